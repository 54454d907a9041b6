"""What the site's pages show of a notebook and a ledger."""

import re

import nbformat
import pytest
from bs4 import BeautifulSoup

from trophic import shipped
from trophic.presentation import catalogue
from trophic.presentation.claims import Claim, FigureEntry, Ledger
from trophic.presentation.site.maths import typeset
from trophic.presentation.site.notebook import render_notebook
from trophic.presentation.site.pages import write_index, write_notebook_page, write_paper_page

TAGS = "<script>go()</script><b onclick='go()'>bold</b>"


def read(folder):
    return BeautifulSoup((folder / "index.html").read_text(encoding="utf-8"), "html.parser")


def write_notebook(path, prose="", outputs=()):
    shown = [nbformat.v4.new_output("display_data", data) for data in outputs]
    cells = [nbformat.v4.new_markdown_cell(prose), nbformat.v4.new_code_cell("model", outputs=shown)]
    path.parent.mkdir(exist_ok=True)
    nbformat.write(nbformat.v4.new_notebook(cells=cells), path)


@pytest.fixture
def render(tmp_path):
    def page(prose="", outputs=()):
        write_notebook(tmp_path / "tiny.ipynb", prose, outputs)
        write_notebook_page(tmp_path / "tiny.ipynb", "Tiny")
        return read(tmp_path)

    return page


@pytest.fixture
def two_papers(tmp_path, monkeypatch):
    monkeypatch.setattr(
        catalogue, "papers", lambda: {"a": tmp_path / "01_a.ipynb", "b": tmp_path / "02_b.ipynb"}
    )


def test_only_maths_is_marked_as_maths(render):
    page = render(
        r"It costs \$3 or \$4 if $a_1 < b_1 * c$. `$code$`",
        [{"text/latex": r"$\displaystyle x^2$"}, {"text/html": "<table><tr><td>$y$</td></tr></table>"}],
    )
    assert [math.text for math in page.select("math")] == ["a1<b1∗c", "x2", "y"]
    assert "It costs $3 or $4" in page.main.text


def test_tex_that_mathjax_takes_is_typeset(render):
    page = render(
        r"$$\begin{aligned} a &= {\color{#C00000} b} \\[4pt] c &= \boxed{d} \end{aligned} \tag{2.6}$$"
        + "\n\n<details><summary>Why $e$</summary>\n\n$\\textcolor{teal}{\\underline{f}}$\n\n</details>"
    )
    assert [row.text for row in page.select("mtr")] == ["a=b", "c=d"]
    assert page.select_one(".number").text == "(2.6)"
    assert [tag["style"] for tag in page.select(".coloured")] == ["--colour:#C00000", "--colour:#008080"]
    assert len(page.select("main details math")) == 2


def test_a_long_formula_may_end_a_line_only_after_an_outermost_sign(render):
    page = render(r"$\frac{a + b}{c} + \left(d - e\right) f = -\sqrt{g + h}$")
    assert [math.text for math in page.select("math")] == ["a+bc+", "(d−e)f=", "−g+h"]


def test_tex_that_cannot_be_typeset_is_shown_as_written_and_stays_text(render):
    page = render(r"$\unheard{<i>}$ and $\text{<script>go()</script>}$")
    assert page.select_one(".untypeset").text == r"\unheard{<i>}"
    assert page.math.text == "<script>go()</script>"
    assert page.main.select("i, script") == []


@pytest.mark.parametrize("notebook", sorted(shipped.NOTEBOOKS.glob("*.ipynb")), ids=lambda path: path.stem)
def test_all_the_maths_of_the_notebooks_is_typeset(notebook):
    html = typeset(render_notebook(notebook, lambda name: None).html)
    assert re.findall(r'untypeset" title="(.*?)</code>', html, re.DOTALL) == []
    assert "<math" in html


def test_verdicts_are_coloured(render):
    verdicts = ["✓ holds", "✎ misprint", "✗\u00a0refuted", "∅ vacuous", "? undecided"]
    page = render(
        "**holds**", [{"text/markdown": f'<a id="{text[2:]}"></a>**{text}** So.'} for text in verdicts]
    )
    assert [tag["class"][1] for tag in page.select("a[id] + .verdict")] == [text[2:] for text in verdicts]
    assert len(page.select(".verdict")) == 5


def test_headings_have_jupyters_anchors_and_each_its_own(render):
    page = render("# Title\n## 2.1 The model\n### Checks\n## Varying $K$\n### Checks")
    assert page.h1.text == "Title"
    anchors = ["2.1-The-model", "Checks", "Varying-$K$", "Checks-"]
    assert [tag["id"] for tag in page.select("main h2, main h3")] == anchors
    assert len(page.select(".contents a")) == 4


def test_outputs_bring_no_script_and_no_remote_picture(render):
    text = f"{TAGS} [link](javascript:go()) ![a fox](http://localhost/fox.png)"
    main = render(outputs=[{"text/markdown": text}, {"text/html": TAGS}, {"text/plain": TAGS}]).main
    assert main.select("script, [onclick], [href], img") == []
    assert "a fox" in main.text
    assert TAGS in main.text


@pytest.mark.usefixtures("two_papers")
def test_a_ledgers_text_stays_text(tmp_path):
    claim = Claim(id=TAGS, statement=TAGS, verdict="holds", evidence="exact", detail=TAGS, headline=True)
    figure = FigureEntry(number=None, file="figures/extra-a.png", caption=TAGS, alt=f'">{TAGS}', anchor="")
    ledger = Ledger(paper="a", title=TAGS, citation=TAGS, parameters={}, claims=[claim], figures=[figure])
    write_index(tmp_path, {"a": ledger})
    main = read(tmp_path).main
    assert main.text.count(TAGS) == 9
    assert main.img["alt"] == f'">{TAGS}'


@pytest.mark.usefixtures("two_papers")
@pytest.mark.parametrize(("present", "address"), [("ab", "../b/index.html#top"), ("a", "../index.html#b")])
def test_links_lead_to_pages_that_exist(tmp_path, present, address):
    prose = "[next](02_b.ipynb#top) [start](00_start_here.ipynb) [manual](../docs/commands.md) [here](#top)"
    write_notebook(tmp_path / "a/01_a.ipynb", prose)
    ledger = Ledger(paper="a", parameters={}, claims=[])
    write_paper_page(tmp_path, "a", this_run={"a": ledger}, present=dict.fromkeys(present, ledger))
    page = read(tmp_path / "a")
    assert [link["href"] for link in page.select("main a")] == [address, "../index.html", "#top"]
    assert "manual" in page.main.text
    assert page.select(".notice") == []


@pytest.mark.usefixtures("two_papers")
def test_the_index_keeps_our_statements_apart_and_marks_changed_verdicts(tmp_path):
    shared = {"statement": "S", "evidence": "exact", "detail": "D"}
    claims = [
        Claim(id="theorem-1", verdict="refuted", baseline="holds", **shared),
        Claim(id="theorem-1/repaired", verdict="holds", baseline="holds", **shared),
    ]
    write_index(tmp_path, {"a": Ledger(paper="a", parameters={}, claims=claims)})
    page = read(tmp_path)
    assert [link.text for link in page.select(".theirs a")] == ["theorem-1"]
    assert [link.text for link in page.select(".additions a")] == ["theorem-1/repaired"]
    assert [item.text.strip() for item in page.select(".tally li")] == ["1 refuted"]
    assert page.select_one(".totals").text.startswith("1 claim and")
    assert [mark.find_parent(["tr", "li"]).a.text for mark in page.select(".differs")] == ["theorem-1"] * 2


ADVICE = """## What the checks find

At the paper's values:

**Rely on**

- The [bound](#claim-lemma-1).

**Do not rely on:**

- Figure 2.
- Theorem 3.

**Use instead** these:

- [The next paper](02_b.ipynb).

## Parameters

- Not a finding.
"""


@pytest.mark.usefixtures("two_papers")
@pytest.mark.parametrize("changed", [{}, {"K": 9.8}])
def test_the_index_shows_what_to_rely_on_and_for_which_values(tmp_path, changed):
    write_notebook(tmp_path / "a/01_a.ipynb", ADVICE)
    citation = "Someone (2022). doi:10.1000/a.b-1."
    ledger = Ledger(paper="a", citation=citation, parameters={"K": 11}, changed=changed, claims=[])
    write_index(tmp_path, {"a": ledger})
    paper = read(tmp_path).select_one("#a")
    assert {
        part.h3.text: [item.text for item in part.select("li")] for part in paper.select(".advice > div")
    } == {
        "Rely on": ["The bound."],
        "Do not rely on": ["Figure 2.", "Theorem 3."],
        "Use instead": ["The next paper."],
    }
    assert [link["href"] for link in paper.select(".advice a")] == [
        "a/index.html#claim-lemma-1",
        "index.html#b",
    ]
    assert paper.select_one(".aside a")["href"] == "https://doi.org/10.1000/a.b-1"
    assert ("are for the paper's values" in paper.text) == bool(changed)


@pytest.mark.usefixtures("two_papers")
@pytest.mark.parametrize("content", ["mine", "[]", "{}", '{"nbformat": 4, "cells": 3}'])
def test_the_index_falls_back_on_the_ledger_where_a_notebook_is_damaged(tmp_path, content):
    (tmp_path / "a").mkdir()
    (tmp_path / "a/01_a.ipynb").write_text(content, encoding="utf-8")
    claim = Claim(
        id="lemma-1", statement="Bounded", verdict="holds", evidence="exact", detail="", headline=True
    )
    write_index(tmp_path, {"a": Ledger(paper="a", parameters={}, claims=[claim])})
    assert "Bounded" in read(tmp_path).select_one("#a details[open]").text
