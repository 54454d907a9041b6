"""Today's trophic beside its first release. Each runs in processes of its own, in the same environment."""

import io
import subprocess
import sys
import tarfile
import tempfile
from collections.abc import Callable, Iterator
from functools import partial
from importlib.util import find_spec
from pathlib import Path
from statistics import median

import first_picture
from report import Row, beside
from timing import Mismatch, command, empty_cache, seconds, warm

COMMIT = "68aab14"
CHECKOUT = Path(__file__).parents[1]
EXAMPLES = ("harvested-predator", "hastings-powell")
EARLIER = f"At {COMMIT}"

Environment = dict[str, str]


def unpack(folder: Path, commit: str = COMMIT) -> bool:
    """Write the commit's files into `folder`. False if git is missing or the history lacks the commit."""
    try:
        archive = subprocess.run(["git", "archive", commit], cwd=CHECKOUT, capture_output=True, check=True)
    except (OSError, subprocess.CalledProcessError):
        return False
    with tarfile.open(fileobj=io.BytesIO(archive.stdout)) as files:
        files.extractall(folder, filter="data")
    return True


def printed(line: list[str], environment: Environment) -> str:
    return subprocess.check_output(line, env=environment, encoding="utf-8")


def using(root: Path, environment: Environment) -> Environment:
    """An environment that imports the library under `root`, compiled to bytecode as pip would leave it."""
    chosen = environment | {"PYTHONPATH": str(root / "lib"), "PYTHONUTF8": "1"}
    printed([sys.executable, "-m", "compileall", "-q", str(root / "lib")], chosen)
    found = printed([sys.executable, "-c", "import trophic; print(trophic.__file__)"], chosen).strip()
    if not Path(found).resolve().is_relative_to(root.resolve()):
        raise Mismatch(f"the library in {root} is hidden by {found}")
    return chosen


def trophic(environment: Environment, *arguments: str) -> float:
    """The time of one command, which writes into a new folder."""
    with tempfile.TemporaryDirectory() as folder:
        line = [sys.executable, "-m", "trophic", *arguments, "--out", str(Path(folder, "out"))]
        return seconds(partial(printed, line, environment))


def cold_and_warm(*timers: Callable[[], float], repeats: int) -> list[tuple[float, float]]:
    """The first time of each, and the median of the later ones. They take turns."""
    rounds = [[timer() for timer in timers] for _ in range(1 + repeats)]
    return [(first, median(later)) for first, *later in zip(*rounds, strict=True)]


def compared(ours: tuple[float, float], theirs: tuple[float, float]) -> str:
    return f"{beside(ours[1], theirs[1])} (cold: {beside(ours[0], theirs[0])})"


def reproductions(now: Environment, then: Environment) -> Iterator[Row]:
    ours, theirs = trophic(now, "reproduce"), trophic(then, "reproduce")
    yield Row("`trophic reproduce`", ours)
    yield Row(EARLIER, theirs, "", beside(ours, theirs), "1.5× faster", 1.5 * ours <= theirs)
    if not find_spec("heyoka"):
        yield Row("On SciPy alone", notes="as above: heyoka is not installed")
        return
    scipy = {"TROPHIC_INTEGRATOR": "scipy"}
    our_scipy, their_scipy = trophic(now | scipy, "reproduce"), trophic(then | scipy, "reproduce")
    ratio, met = f"{beside(our_scipy, ours)} than with heyoka", our_scipy <= 1.5 * ours
    yield Row("On SciPy alone", our_scipy, "", ratio, "within 1.5×", met)
    notes = f"{beside(their_scipy, theirs)} than with heyoka"
    yield Row(EARLIER, their_scipy, "", beside(our_scipy, their_scipy), notes=notes)


def first_pictures(now: Environment, then: Environment) -> Iterator[Row]:
    ours, bare, theirs = cold_and_warm(
        partial(first_picture.wait, first_picture.SLIDERS, now),
        partial(first_picture.wait, first_picture.BARE, now),
        partial(first_picture.wait, first_picture.SLIDERS, then),
        repeats=3,
    )
    yield Row("First slider's picture", *ours)
    yield Row("Bare imports and one plot", *bare, compared(ours, bare), "within 2×", ours[1] <= 2 * bare[1])
    yield Row(EARLIER, *theirs, compared(ours, theirs))


def reports(now: Environment, then: Environment) -> Iterator[Row]:
    for example in EXAMPLES:
        timers = (partial(trophic, each, "report", example) for each in (now, then))
        ours, theirs = cold_and_warm(*timers, repeats=3)
        yield Row(f"`trophic report {example}`", *ours)
        yield Row(EARLIER, *theirs, compared(ours, theirs), "2× faster", 2 * ours[1] <= theirs[1])


def print_call_times() -> None:
    """The warm times of the `sweep` job's sweep and of the `continuation` job's branch of cycles."""
    import continuation
    import sweeps

    sweep = partial(sweeps.with_trophic, sweeps.VALUES, sweeps.T_END, 1e-7)
    print(*warm(sweep, partial(continuation.branch, continuation.diagram().hopf[0])))


def calls(now: Environment, then: Environment) -> Iterator[Row]:
    times = (map(float, printed(command(print_call_times), each).split()) for each in (now, then))
    for title, ours, theirs in zip(("`tr.sweep`", "`tr.cycle_branch`"), *times, strict=True):
        yield Row(title, "", ours)
        yield Row(EARLIER, "", theirs, beside(ours, theirs))


def measure() -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        if not unpack(Path(folder)):
            yield Row(EARLIER, notes="skipped: git's history here lacks this commit")
            return
        for rows in (reproductions, first_pictures, reports, calls):
            with empty_cache() as ours, empty_cache() as theirs:
                yield from rows(using(CHECKOUT, ours), using(Path(folder), theirs))
