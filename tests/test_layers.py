import ast
from pathlib import Path

import pytest

import trophic
from trophic.presentation.catalogue import papers

PACKAGE = Path(trophic.__file__).parent
FORBIDDEN = {
    "numerics": ("trophic.model", "trophic.analysis", "trophic.presentation", "matplotlib", "IPython"),
    "model": ("trophic.analysis", "trophic.presentation", "matplotlib", "IPython"),
    "analysis": ("trophic.presentation", "matplotlib", "IPython", "rich"),
}


def imports(path):
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


@pytest.mark.parametrize("layer", FORBIDDEN)
def test_a_layer_imports_only_from_those_before_it(layer):
    found = [(path.name, name) for path in (PACKAGE / layer).rglob("*.py") for name in imports(path)]
    assert found and [pair for pair in found if pair[1].startswith(FORBIDDEN[layer])] == []


def test_the_lib_names_no_paper():
    texts = {path.name: path.read_text(encoding="utf-8") for path in PACKAGE.rglob("*.py")}
    assert papers() and [(name, paper) for name in texts for paper in papers() if paper in texts[name]] == []


@pytest.mark.parametrize("name", trophic.__all__)
def test_every_public_name_resolves_and_is_documented(name):
    assert getattr(trophic, name).__doc__
