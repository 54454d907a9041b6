"""Print the public interface of whichever trophic Python finds, as JSON.

That is every name reached through `tr.`, the members of the classes returned, and the commands' flags.
"""

import dataclasses
import inspect
import json
import typing

import trophic as tr
from trophic.presentation.cli import main

found = {}


def parameters(function):
    return [
        {"name": p.name, "kind": p.kind.name, "default": None if p.default is p.empty else repr(p.default)}
        for p in inspect.signature(function).parameters.values()
    ]


def is_ours(thing):
    return (getattr(thing, "__module__", None) or "").startswith("trophic")


def add_types(hint):
    for part in typing.get_args(hint):
        add_types(part)
    cls = typing.get_origin(hint) or hint
    if inspect.isclass(cls) and is_ours(cls) and cls.__name__ not in found:
        found[cls.__name__] = None
        for base in cls.__bases__:
            add_types(base)
        for field in dataclasses.fields(cls) if dataclasses.is_dataclass(cls) else ():
            if not field.name.startswith("_"):
                found[f"{cls.__name__}.{field.name}"] = None
                add_types(field.type)
        for name in dir(cls):
            if not name.startswith("_"):
                add(f"{cls.__name__}.{name}", getattr(cls, name, None))


def add(name, thing):
    found[name] = None
    if inspect.ismodule(thing):
        for member in thing.__all__:
            add(f"{name}.{member}", getattr(thing, member))
    elif inspect.isclass(thing) and is_ours(thing):
        add_types(thing)
        found[name] = None if issubclass(thing, Exception) else parameters(thing)
    elif inspect.isfunction(thing) and is_ours(thing):
        found[name] = parameters(thing)
        add_types(inspect.signature(thing).return_annotation)


if __name__ == "__main__":
    add("tr", tr)
    for command in main.commands.values():
        for option in command.params:
            found |= {f"trophic {command.name} {flag} ({option.nargs})": None for flag in option.opts}
    print(json.dumps(found))
