"""The edge of the library, where a failure that it did not mean becomes an error that names the cause.

Arguments are looked at only once a call has failed, so whatever works is never refused, and costs nothing.
"""

import functools
import inspect
import sys
import sysconfig
import traceback
import typing
from collections.abc import Callable, Iterable, Mapping
from numbers import Integral, Real
from types import UnionType
from typing import Any, ParamSpec, TypeVar

import lazy_loader

from trophic.errors import InputError, SolverError, TrophicError

P = ParamSpec("P")
R = TypeVar("R")
C = TypeVar("C", bound=type)

_SLIPS = (ArithmeticError, AssertionError, AttributeError, LookupError, RecursionError, TypeError, ValueError)
_LIBRARIES = (__file__.removesuffix("public.py"), *map(sysconfig.get_path, ("stdlib", "purelib", "platlib")))
_WORDS = {str: "text", float: "a number", int: "a whole number", bool: "True or False", type(None): "None"}


def attach(package: str, file: str) -> tuple[Callable[[str], Any], Callable[[], list[str]], list[str]]:
    """A package's `__getattr__`, `__dir__` and `__all__`, for the names in its `__init__.pyi`.

    Names resolve on first use, so that the command line starts at once. Functions come `guarded`.
    """
    find, listed, names = lazy_loader.attach_stub(package, file)

    def resolve(name: str) -> Any:
        found = find(name)
        if inspect.isfunction(found):
            found = guarded(found)
            # Pickle looks a function up by its module and name.
            found.__module__, found.__qualname__ = package, name
            setattr(sys.modules[package], name, found)
        return found

    return resolve, listed, names


def guarded(function: Callable[P, R]) -> Callable[P, R]:
    """`function`, raising only `TrophicError` for a wrong kind of argument or a failure inside."""

    @functools.wraps(function)
    def call(*args: P.args, **kwargs: P.kwargs) -> R:
        try:
            return function(*args, **kwargs)
        except TrophicError:
            raise
        except _SLIPS as error:
            if (explained := _explained(error, inspect.unwrap(function), args, kwargs)) is None:
                raise
            raise explained from (None if isinstance(explained, InputError) else error)

    return call


def guarded_methods(cls: C) -> C:
    """A class whose constructor and public methods are `guarded`."""
    for name, member in list(vars(cls).items()):
        if inspect.isfunction(member) and (name == "__init__" or not name.startswith("_")):
            setattr(cls, name, guarded(member))
    return cls


def _explained(
    error: Exception, function: Callable[..., Any], args: tuple[Any, ...], kwargs: Mapping[str, Any]
) -> TrophicError | None:
    """The error to raise instead. None if Python's own says it best, or the caller's own code failed."""
    files = [frame.f_code.co_filename for frame, _ in traceback.walk_tb(error.__traceback__)]
    if any(
        not file.startswith((*_LIBRARIES, "<lambdify", "<frozen", "<string>"))
        and not file.endswith((".pyx", ".pxi"))
        for file in files
    ):
        return None
    signature, name = inspect.signature(function), function.__qualname__.removesuffix(".__init__")
    try:
        given = signature.bind(*args, **kwargs).arguments
    except TypeError:
        return None
    for key, value in given.items():
        parameter, hint = signature.parameters[key], signature.parameters[key].annotation
        if parameter.kind in (parameter.VAR_POSITIONAL, parameter.VAR_KEYWORD):
            values = list(value.values() if isinstance(value, dict) else value)
        else:
            values = [value]
        for each in values:
            if not _fits(each, hint):
                return InputError(f"{name}: `{key}` must be {_wanted(hint)}, not {_described(each, hint)}")
    kind = (
        SolverError
        if isinstance(error, ArithmeticError) or type(error).__name__ == "LinAlgError"
        else TrophicError
    )
    return kind(f"{name} could not be done with these arguments ({type(error).__name__}: {error})")


def _options(hint: Any) -> tuple[Any, ...]:
    return typing.get_args(hint) if typing.get_origin(hint) in (typing.Union, UnionType) else (hint,)


def _fits(value: Any, hint: Any) -> bool:
    """Whether `value` is of the annotated kind, as far as that can be told without consuming it."""
    if len(options := _options(hint)) > 1:
        return any(_fits(value, option) for option in options)
    kind, parts = typing.get_origin(hint) or hint, typing.get_args(hint)
    if (
        hint in (Any, inspect.Parameter.empty)
        or not isinstance(kind, type)
        or getattr(kind, "_is_protocol", False)
    ):
        return True
    if issubclass(kind, Mapping) and parts:
        return isinstance(value, Mapping) and all(
            _fits(k, parts[0]) and _fits(v, parts[-1]) for k, v in value.items()
        )
    if issubclass(kind, Iterable) and parts:
        if isinstance(value, list | tuple):
            return all(any(_fits(each, part) for part in parts if part is not ...) for each in value)
        return isinstance(value, Iterable) and not isinstance(value, str)
    return isinstance(value, Real if kind is float else Integral if kind is int else kind)


def _wanted(hint: Any) -> str:
    def words(option: Any) -> str:
        kind, parts = typing.get_origin(option) or option, typing.get_args(option)
        if parts and isinstance(kind, type) and issubclass(kind, Iterable):
            holder, entry = ("dict", parts[-1]) if issubclass(kind, Mapping) else ("list", parts[0])
            return f"a {holder}" if entry is Any else f"a {holder}, each entry {_wanted(entry)}"
        name = getattr(kind, "__name__", str(kind))
        return _WORDS.get(kind, f"{'an' if name[0] in 'AEIOU' else 'a'} {name}")

    return " or ".join(dict.fromkeys(map(words, _options(hint))))


def _described(value: Any, hint: Any) -> str:
    if isinstance(value, str):
        advice = f"; use tr.load({value[:60]!r})" if "Model" in _wanted(hint) else ""
        return f"the text {value[:60]!r}{advice}"
    return repr(value) if value is None or isinstance(value, Real) else f"this {type(value).__name__}"
