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


def lacks_encoding(call):
    name, keywords = getattr(call.func, "attr", ""), {keyword.arg for keyword in call.keywords}
    reads_or_writes = len(call.args) == {"read_text": 0, "write_text": 1}.get(name)
    runs = name in ("run", "Popen", "check_output") and "text" in keywords
    return (reads_or_writes or runs) and "encoding" not in keywords


def test_text_is_read_and_written_in_a_named_encoding():
    # Windows' default is a code page that lacks our signs.
    assert lacks_encoding(ast.parse("path.read_text()").body[0].value)
    root = Path(__file__).parents[1]
    files = [path for folder in ("lib", "tests", "benchmarks") for path in (root / folder).rglob("*.py")]
    calls = [(path.name, node) for path in files for node in ast.walk(ast.parse(path.read_bytes()))]
    assert [(name, n.lineno) for name, n in calls if isinstance(n, ast.Call) and lacks_encoding(n)] == []
