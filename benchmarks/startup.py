"""How soon the command answers when it has no work to do."""

import subprocess
import sys
from collections.abc import Iterator
from functools import partial

from report import Row
from timing import Mismatch, warm

AT_ONCE = 0.3


def python(status: int, *arguments: str) -> None:
    ended = subprocess.run([sys.executable, *arguments], capture_output=True, check=False)
    if ended.returncode != status:
        raise Mismatch(f"{' '.join(arguments)} ended with status {ended.returncode}, not {status}")


def measure() -> Iterator[Row]:
    bare, *ours = warm(
        partial(python, 0, "-c", "pass"),
        partial(python, 0, "-m", "trophic", "--help"),
        partial(python, 2, "-m", "trophic", "reproduce", "food-chain", "-p", "K", "plenty"),
    )
    for title, time in zip(("`trophic --help`", "Refusing a bad `-p`"), ours, strict=True):
        yield Row(title, time, target=f"{1000 * AT_ONCE:.0f} ms", met=time <= AT_ONCE)
    yield Row("Python doing nothing", bare)
