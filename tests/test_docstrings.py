"""What Shift-Tab shows of each public name is complete, and its example runs."""

import dataclasses
import doctest
import inspect
import typing

import numpy as np
import pytest
from IPython.core.oinspect import Inspector
from numpydoc.docscrape import ClassDoc, FunctionDoc
from numpydoc.validate import validate

import trophic as tr
from trophic.presentation import check, paper
from trophic.presentation.plot.style import Figure

PACKAGES = [tr, tr.harvest, tr.proof, tr.proof.rules, tr.plot, tr.explore, tr.show]
# A reader only passes these on, or displays them.
OPAQUE = {"Explorer", "Lemma", "Root", "Statement", "System", "Table"}
OPAQUE |= {"Hopf", "Limit", "Rule", "SimpleZero", "Zeros"}
# The parts of a certificate are a file format, which docs/global-stability.md describes.
OPAQUE |= {"Basin", "Bound", "Function", "Growth"}
# An extended summary and a See Also section are optional.
OPTIONAL = {"ES01", "SA01"}
# A class is described by its attributes, and the function that returns it has the example.
OPTIONAL_FOR_CLASSES = OPTIONAL | {"EX01", "PR01"}

EXPORTED = {
    f"{package.__name__}.{name}": getattr(package, name) for package in PACKAGES for name in package.__all__
}


def public_members(cls):
    return {name: member for name, member in vars(cls).items() if not name.startswith("_")}


def public_fields(cls):
    fields = dataclasses.fields(cls) if dataclasses.is_dataclass(cls) else ()
    return [field for field in fields if not field.name.startswith("_")]


def classes_within(hint, found):
    """Add the library's classes that a type names, and those of their bases and fields in turn."""
    for part in typing.get_args(hint):
        classes_within(part, found)
    cls = typing.get_origin(hint) or hint
    ours = inspect.isclass(cls) and cls.__module__.startswith("trophic.")
    if ours and cls.__name__ not in OPAQUE and (name := f"{cls.__module__}.{cls.__name__}") not in found:
        found[name] = cls
        for part in (*cls.__bases__, *(field.type for field in public_fields(cls))):
            classes_within(part, found)


FUNCTIONS = {name: member for name, member in EXPORTED.items() if inspect.isfunction(member)}
CLASSES = {}
for member in (*EXPORTED.values(), check.Check):
    classes_within(
        inspect.signature(member).return_annotation if inspect.isfunction(member) else member, CLASSES
    )
METHODS = {
    f"{owner}.{name}": member
    for owner, cls in CLASSES.items()
    for name in public_members(cls)
    if inspect.isfunction(member := getattr(cls, name)) and member.__module__.startswith("trophic.")
}
CALLABLES = FUNCTIONS | METHODS
EXAMPLES = {
    name: each.__doc__ for name, each in (CALLABLES | CLASSES).items() if ">>>" in (each.__doc__ or "")
}


def faults(name, optional):
    return [f"{code}: {message}" for code, message in validate(name)["errors"] if code not in optional]


def test_results_and_their_methods_are_reached():
    assert {"Cycle", "CyclePoint", "Finding", "Theorem"} <= {cls.__name__ for cls in CLASSES.values()}
    assert tr.Model.with_values in METHODS.values()


@pytest.mark.parametrize("name", CALLABLES)
def test_a_function_follows_numpydoc(name):
    assert faults(name, OPTIONAL) == []


@pytest.mark.parametrize("name", CLASSES)
def test_a_class_documents_its_fields_and_no_others(name):
    cls = CLASSES[name]
    assert faults(name, OPTIONAL_FOR_CLASSES) == []
    entries = ClassDoc(cls, config={"show_class_members": False})["Attributes"]
    described = {each for entry in entries if entry.desc for each in entry.name.split(", ")}
    fields = {field.name for field in public_fields(cls)}
    assert fields <= described
    if fields:
        assert described <= fields | set(dir(cls))


@pytest.mark.parametrize("name", CALLABLES)
def test_shift_tab_sees_through_decorators(name):
    shown = Inspector(theme_name="nocolor").info(CALLABLES[name], oname="f")
    parameters = FunctionDoc(inspect.unwrap(CALLABLES[name]))["Parameters"]
    assert shown["docstring"] == inspect.getdoc(inspect.unwrap(CALLABLES[name]))
    assert all(f"{each}:" in shown["definition"] for entry in parameters for each in entry.name.split(", "))


def test_signatures_have_real_types():
    def is_vague(hint):
        # NumPy's own aliases leave an array's shape open.
        plain = getattr(typing.get_origin(hint), "__module__", "") in ("builtins", "collections.abc", "types")
        return hint is typing.Any or (plain and any(map(is_vague, typing.get_args(hint))))

    vague = {
        function.__name__
        for function in CALLABLES.values()
        if any(map(is_vague, inspect.get_annotations(function).values()))
    }
    # These give JSON or TOML, a float or an array as the arguments decide, or keywords to matplotlib.
    assert vague == {"as_data", "transcription", "evaluate", "new_figure"}


@pytest.mark.parametrize("name", EXAMPLES)
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("TROPHIC_OUTPUT", raising=False)
    # Outside a notebook, what would be displayed is printed.
    monkeypatch.setattr(paper, "display", lambda shown: None)
    if ".Paper." in name:
        monkeypatch.setattr(Figure, "display", lambda *shown: None)
    example = doctest.DocTestParser().get_doctest(EXAMPLES[name], {"tr": tr, "np": np}, name, None, 0)
    report = []
    runner = doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE)
    failed, attempted = runner.run(example, out=report.append)
    assert attempted and not failed, "".join(report)
