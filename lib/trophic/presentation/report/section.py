"""What one section of a report has gathered, and how a step of it fails without ending the rest."""

import ctypes
import logging
import math
import threading
import time
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

import numpy as np
import sympy
from IPython.display import Markdown

from trophic.errors import NoSubject, SolverError, TrophicError
from trophic.model.wording import is_word, number, sentence, tex
from trophic.presentation import show
from trophic.presentation.plot.style import Figure


@dataclass(frozen=True)
class Picture:
    """A figure that has been drawn. `name` is its anchor and its file's stem."""

    name: str
    figure: Figure
    png: bytes
    caption: str


@dataclass
class Section:
    """`blocks` are shown in order. `findings` and `unsettled` are plain sentences for the summary."""

    seconds: float
    blocks: list[str | Picture] = field(default_factory=list)
    findings: list[str] = field(default_factory=list)
    unsettled: list[str] = field(default_factory=list)
    results: dict[str, Any] = field(default_factory=dict)

    def say(self, *paragraphs: str | Markdown) -> None:
        """Add Markdown."""
        self.blocks += [each if isinstance(each, str) else each.data for each in paragraphs]

    def find(self, words: str) -> None:
        """State a finding, here and in the summary."""
        self.findings.append(words)
        self.say(f"**{show.escape(words)}**")

    def doubt(self, words: str) -> None:
        """State what could not be established, here and in the summary."""
        self.unsettled.append(words)
        self.say(f"*Not established.* {show.escape(words)}")

    def draw(self, name: str, figure: Figure, caption: str) -> None:
        """Add a figure, with a caption in Markdown."""
        self.blocks.append(Picture(name, figure, figure.png(), sentence(caption)))

    @contextmanager
    def attempt(self, subject: str) -> Iterator[None]:
        """A step that ends in a sentence about its `subject` if it fails or takes too long."""
        try:
            with limited(self.seconds):
                yield
        except NoSubject as absence:
            self.say(show.escape(f"{subject}: nothing to show. {sentence(absence)}"))
        except TrophicError as obstacle:
            self.doubt(f"{subject} could not be worked out. {sentence(obstacle)}")


@contextmanager
def quietly() -> Iterator[None]:
    """Without warnings: a reader's model may overflow, and its labels have letters that the font lacks."""
    log = logging.getLogger("matplotlib")
    level = log.level
    log.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings(action="ignore"), np.errstate(all="ignore"):
            yield
    finally:
        log.setLevel(level)


class _OutOfTime(BaseException):
    """Like Ctrl-C, it passes through a solver's `except Exception`."""


@contextmanager
def limited(seconds: float) -> Iterator[None]:
    """Run a block quietly for at most `seconds` of processor time. Whatever goes wrong is a TrophicError."""
    done, expired = threading.Event(), threading.Event()
    worker, limit = ctypes.c_ulong(threading.get_ident()), time.process_time() + seconds

    def watch() -> None:
        deadline = limit
        while not done.wait(0.1):
            if time.process_time() > deadline:
                expired.set()
                # A signal would reach only the main thread, and a background job ignores it.
                ctypes.pythonapi.PyThreadState_SetAsyncExc(worker, ctypes.py_object(_OutOfTime))
                # Again later, since Python drops an exception that lands in a destructor.
                deadline = time.process_time() + 1

    watcher = threading.Thread(target=watch, daemon=True)
    try:
        try:
            watcher.start()
            with quietly():
                yield
        finally:
            done.set()
            if watcher.is_alive():
                watcher.join()
    except (_OutOfTime, Exception) as error:
        done.set()  # the stop may have landed just before the first
        if expired.is_set():
            raise SolverError(f"it was stopped after {number(seconds)} s of processor time") from None
        if isinstance(error, _OutOfTime | TrophicError):
            raise
        # Models are too various for every step to foresee, and the other steps are still worth having.
        cause = " ".join(str(error).split())[:200]
        raise SolverError(f"trophic met an unexpected {type(error).__name__}: {cause}") from error


def as_data(value: Any) -> Any:
    """`value` in JSON's types. NaN and infinity become None, and a complex number [real, imaginary]."""
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, Mapping):
        return {name: as_data(each) for name, each in value.items()}
    if isinstance(value, complex):
        value = value.real, value.imag
    if isinstance(value, list | tuple):
        return [as_data(each) for each in value]
    return None if isinstance(value, float) and not math.isfinite(value) else value


def fields(result: object, names: str) -> dict[str, Any]:
    """The attributes of `result` that `names` lists."""
    return {name: getattr(result, name) for name in names.split()}


def latex(expression: sympy.Expr) -> str:
    """An expression in TeX, with a gap round each name that is a word."""
    names = {symbol: tex(symbol.name) for symbol in expression.atoms(sympy.Symbol)}
    words = {symbol: rf"{{\,{name}\,}}" for symbol, name in names.items() if is_word(name)}
    return str(sympy.latex(expression, symbol_names=names | words))


def counted(count: int, one: str, many: str = "") -> str:
    """`no folds`, `1 fold`, `3 folds`."""
    return f"{count or 'no'} {one if count == 1 else many or one + 's'}"
