"""Tiny stand-ins for the papers' notebooks, and a `trophic` command that sees only those."""

import os
import subprocess
import sys

import nbformat
import pytest

# Writes what a paper's notebook writes, without the seconds that importing the library takes.
FINDINGS = r"""
import io, json, os, pathlib
from IPython.display import Markdown, display
from PIL import Image

out = pathlib.Path(os.environ["TROPHIC_OUTPUT"])
values = {name: globals()[name] for name in defaults}
mark, verdict = ("✓", "holds") if values.get("K", 0) > 10 else ("✗", "refuted")
figure = f"figures/figure-{values.get('draws', 1)}"
(out / "figures").mkdir()
for suffix in (".png", ".pdf"):
    Image.new("RGB", (900, 500), "teal").save(out / (figure + suffix))
display(
    {"image/png": (out / f"{figure}.png").read_bytes()},
    metadata={"image/png": {"alt": "A teal field", "width": 720}},
    raw=True,
)
display(Markdown('<a id="figure"></a>**Figure 1.** All teal'))
claims = [
    dict(id="theorem-1", statement=r"Cycles need $\alpha < K$", verdict=verdict, anchor="cycles"),
    dict(id="lemma-2/x", statement="Orbits are bounded", verdict="holds", anchor="bounded"),
]
claims[0]["headline"] = True
display(Markdown(f'<a id="cycles"></a>**{mark} {verdict}** ' + claims[0]["statement"]))
display(Markdown('<a id="bounded"></a>**✓ holds** Orbits are bounded'))
ledger = dict(
    paper=paper,
    title=f"About {paper}",
    parameters=values,
    changed={name: value for name, value in defaults.items() if value != values[name]},
    claims=[claim | dict(evidence="exact", detail="By algebra.") for claim in claims],
    figures=[dict(number="1", file=f"{figure}.png", caption="All teal", alt="A teal field", anchor="figure")],
)
(out / "claims.json").write_text(json.dumps(ledger));
"""

LAUNCH = """
import pathlib, sys
from trophic import shipped
shipped.NOTEBOOKS = pathlib.Path(sys.argv.pop(1))
from trophic.presentation.cli import main
main(prog_name="trophic")
"""


class TinyProject:
    """A folder with two papers, in which `run` and `start` call the command as a reader would."""

    def __init__(self, root):
        self.root = root
        self.results = root / "results"
        self.notebooks = root / "shipped/notebooks"
        self.notebooks.mkdir(parents=True)
        self.write("food-chain")
        self.write("generalist")

    def write(self, paper, code="pass", prose=""):
        """Give a paper its notebook, which runs `code` before it writes its findings."""
        name, defaults = {
            "food-chain": (
                "01_food_chain",
                {"K": 9.8, "alpha": 1.3, "d0": 1, "x0": 8, "t_end": 100, "draws": 1, "seed": 0},
            ),
            "generalist": ("02_generalist", {"alpha": 0.5, "E": 2, "t_end": 50}),
        }[paper]
        literals = "\n".join(f"{name} = {value}" for name, value in defaults.items())
        cells = [
            nbformat.v4.new_markdown_cell(f"# About {paper}\n\n## The model\n\n{prose}\n\n## The findings"),
            nbformat.v4.new_code_cell(literals, metadata={"tags": ["parameters"]}),
            nbformat.v4.new_code_cell(code),
            nbformat.v4.new_code_cell(f"paper, defaults = {paper!r}, {defaults}\n{FINDINGS}"),
        ]
        kernel = {"name": "not-installed", "display_name": "Someone else's", "language": "python"}
        notebook = nbformat.v4.new_notebook(
            cells=cells, metadata={"trophic": {"paper": paper}, "kernelspec": kernel}
        )
        nbformat.write(notebook, self.notebooks / f"{name}.ipynb")

    def start(self, *arguments, **environment):
        return subprocess.Popen(
            [sys.executable, "-c", LAUNCH, self.notebooks, *arguments],
            cwd=self.root,
            env=os.environ | environment,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            encoding="utf-8",
        )

    def run(self, *arguments, **environment):
        with self.start(*arguments, **environment) as process:
            try:
                output = process.communicate(timeout=300)
            finally:
                process.kill()
        return subprocess.CompletedProcess(arguments, process.returncode, *output)


@pytest.fixture(scope="session")
def new_tiny_project(tmp_path_factory):
    return lambda: TinyProject(tmp_path_factory.mktemp("project"))


@pytest.fixture
def tiny_project(new_tiny_project):
    return new_tiny_project()
