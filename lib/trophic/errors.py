"""The errors that trophic raises on purpose."""

from collections.abc import Iterable
from difflib import get_close_matches


class TrophicError(Exception):
    """Base class. The message is a whole explanation, fit to show without a traceback."""


class InputError(TrophicError, ValueError):
    """A model file, name or value is wrong."""


class SolverError(TrophicError, RuntimeError):
    """A numerical method did not reach a result that it can stand behind."""


class NoSubject(TrophicError, LookupError):
    """What was asked for (an interior equilibrium, a cycle) does not exist at these parameters."""


class ModelNotice(UserWarning):
    """A model file was read, but something in it was assumed or left out."""


def unknown_name(kind: str, name: str, known: Iterable[str]) -> InputError:
    """The error for a name that is not among `known`, with the nearest valid one."""
    names = list(known)
    if not names:
        return InputError(f"unknown {kind} {name!r}; there are none")
    nearest = [n for n in names if n.lower() == name.lower()] or get_close_matches(name, names, 1, 0.5)
    hint = f"did you mean {nearest[0]!r}?" if nearest else f"choose from {', '.join(names)}"
    return InputError(f"unknown {kind} {name!r}; {hint}")
