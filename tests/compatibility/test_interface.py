"""A program written against the first release still finds every name, and can call it as it did."""

import importlib
import json
import subprocess
import sys
from pathlib import Path

import pytest

SCRIPT = Path(__file__).with_name("interface.py")
BY_POSITION = ("POSITIONAL_ONLY", "POSITIONAL_OR_KEYWORD")


def breaks(old, new):
    """The parameters for which a call that suited the `old` ones may fail, or mean something else."""
    now = {each["name"]: (place, each) for place, each in enumerate(new)}
    faults = []
    for place, was in enumerate(old):
        moved, each = now.pop(was["name"], (None, None))
        if (
            each is None
            or each["kind"] not in (was["kind"], *["POSITIONAL_OR_KEYWORD"] * ("VAR" not in was["kind"]))
            or (was["kind"] in BY_POSITION and moved != place)
            or was["default"] not in (None, each["default"])
        ):
            faults.append(was["name"])
    return faults + [
        name for name, (_, each) in now.items() if not each["default"] and "VAR" not in each["kind"]
    ]


def test_breaks_are_seen():
    a = {"name": "a", "kind": "POSITIONAL_OR_KEYWORD", "default": None}
    b = a | {"name": "b", "default": "1"}
    assert breaks([a], [a, b]) == []
    assert breaks([a, b], [b, a]) == ["a", "b"]
    assert breaks([a, b], [a]) == breaks([a, b], [a, b | {"default": "2"}]) == ["b"]
    assert breaks([], [a]) == breaks([a], [a | {"kind": "KEYWORD_ONLY"}]) == ["a"]


@pytest.fixture(scope="module")
def interfaces(release):
    return json.loads(release.python(SCRIPT)), json.loads(subprocess.check_output([sys.executable, SCRIPT]))


def test_every_name_and_flag_is_still_there(interfaces):
    old, new = interfaces
    assert {"tr.proof.theorem", "Cycle.period", "Paper.claim", "trophic report --vary (3)"} <= set(old)
    assert sorted(set(old) - set(new)) == []


def test_every_signature_takes_the_old_calls(interfaces):
    old, new = interfaces
    faults = {name: breaks(old[name], new.get(name) or []) for name in old if old[name] is not None}
    assert {name: each for name, each in faults.items() if each} == {}


def test_every_module_can_still_be_imported(release):
    lib = release.root / "lib"
    for path in sorted(lib.rglob("[a-z]*.py")):
        name = ".".join(path.relative_to(lib).with_suffix("").parts)
        if not name.endswith((".compiler", ".taylor")) or importlib.util.find_spec("heyoka"):
            assert importlib.import_module(name).__name__ == name
    assert importlib.import_module("trophic.analysis.orbits.watch").watch.__name__ == "windows"
