"""The command line that runs a whole notebook at an explorer's settings."""

import os
import shlex
import subprocess
import sys
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING

from trophic import shipped
from trophic.errors import InputError
from trophic.model.files import read_file
from trophic.model.model import Model
from trophic.model.spelling import read_number
from trophic.presentation import catalogue
from trophic.presentation.explore.settings import Settings, spelt

if TYPE_CHECKING:
    from trophic.presentation.paper import Paper

PLACEHOLDER = "MODEL.toml"

NOTEBOOK_PLACEHOLDER = "NOTEBOOK.ipynb"


def shell_line(words: Sequence[str]) -> str:
    """`words` quoted for this system's shell. Windows' shells know only double quotes."""
    return subprocess.list2cmdline(words) if sys.platform == "win32" else shlex.join(words)


@dataclass(frozen=True)
class Command:
    """`words`, then `-p` for each setting that is not among the `defaults` of the run.

    `carried` holds what the notebook itself has changed. `words` is empty if no command has these equations.
    """

    words: tuple[str, ...]
    defaults: dict[str, Fraction]
    carried: dict[str, Fraction]
    first: Settings
    note: str = ""

    def line(self, settings: Settings) -> str:
        """The command for `settings`."""
        values = settings.values
        # An explorer opens on a span that suits its picture, which is no reason to change every figure.
        if settings.t_end is not None and settings.t_end == self.first.t_end:
            del values["t_end"]
        changed = {n: v for n, v in (self.carried | values).items() if v != self.defaults.get(n)}
        options = [word for name, value in changed.items() for word in ("-p", name, spelt(value))]
        return shell_line([*self.words, *options]) if self.words else ""


def _source_of(model: Model) -> str | None:
    """The running notebook if these equations are saved in it, or else the id of a model that has them."""
    for source in filter(None, [os.environ.get("JPY_SESSION_NAME"), *shipped.model_files()]):
        with suppress(InputError):
            if read_file(source)[0].system == model.system:
                return source
    return None


def command_for(first: Settings, paper: "Paper | None", file: str | os.PathLike[str] | None) -> Command:
    """`trophic reproduce` for a paper, and `trophic report` for a model file."""
    if paper is not None and file is not None:
        raise InputError("give `paper` or `file`, not both")
    carried: dict[str, Fraction] = {}
    file = file if paper or file else _source_of(first.model)
    if paper is not None:
        ours = paper.notebook and paper.notebook == catalogue.papers().get(paper.id)
        place = paper.id if ours else str(paper.notebook or NOTEBOOK_PLACEHOLDER)
        words, model = ("trophic", "reproduce", place), paper.model
        note = "" if paper.notebook else f"{NOTEBOOK_PLACEHOLDER} stands for this notebook's path."
        defaults = {name: read_number(value) for name, value in (paper.parameters | paper.changed).items()}
        defaults |= paper.published.exact_values
        carried = {name: read_number(paper.parameters[name]) for name in paper.changed}
    elif file is not None:
        # The command may be typed in any folder, and a notebook's is seldom the terminal's.
        place = str(Path(file).resolve()) if Path(file).is_file() else os.fspath(file)
        words, model, note = ("trophic", "report", place), read_file(file)[0], ""
        defaults = Settings(model).values
    else:
        words, model, defaults = ("trophic", "report", PLACEHOLDER), first.model, Settings(first.model).values
        note = f"{PLACEHOLDER} stands for a file of this model, with the values that the explorer opened on."
    if model.system != first.model.system:
        return Command(
            (), {}, {}, first, "No command runs these equations, as they differ from the model file's."
        )
    return Command(words, defaults, carried, first, note)
