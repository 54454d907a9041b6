import io
import json
import re

import numpy as np
import pytest
from bs4 import BeautifulSoup
from nbconvert.filters import markdown2html_mistune
from PIL import Image

import trophic as tr
from trophic.model.markdown import split_lead
from trophic.presentation import catalogue
from trophic.presentation.claims import read_ledger
from trophic.presentation.tables import paragraph, stored_verdicts


def check_instability(paper):
    with paper.claim("figure-2.4", "coexistence is unstable") as claim:
        growth = tr.equilibria(paper.model.with_values(m=0.4)).interior.growth_rate
        claim.check(growth > 0, growth_rate=growth)
    return paper.claims["figure-2.4"]


@pytest.mark.parametrize(("capacity", "verdict"), [(9.8, "refuted"), (11, "holds"), (1, "undecided")])
def test_the_verdict_follows_the_parameters(capacity, verdict):
    claim = check_instability(tr.Paper("food-chain", {"K": capacity}))
    assert claim.verdict == verdict
    assert ("Nothing to judge" in claim.detail) == (verdict == "undecided")


@pytest.mark.parametrize(
    ("truths", "verdict"),
    [({"corrected": True}, "misprint"), ({"corrected": False}, "refuted"), ({"impossible": True}, "vacuous")],
)
def test_other_verdicts(truths, verdict):
    paper = tr.Paper("food-chain")
    with paper.claim("eq-1", "something") as claim:
        claim.check(False, **truths)
    assert paper.claims["eq-1"].verdict == verdict


def test_a_claim_needs_one_real_check():
    paper = tr.Paper("food-chain")
    with pytest.raises(tr.InputError, match="never checked"), paper.claim("eq-1", "something"):
        pass
    with pytest.raises(tr.InputError, match="true or false"), paper.claim("eq-1", "something") as claim:
        claim.check([False])
    with pytest.raises(ZeroDivisionError), paper.claim("eq-1", "something") as claim:
        claim.check(1 / 0 > 0)
    assert not paper.claims


def test_files_of_a_run(tmp_path, monkeypatch):
    monkeypatch.setenv("TROPHIC_OUTPUT", str(tmp_path))
    paper = tr.Paper("food-chain", {"K": "21/2", "x0": 3})
    paper.figure("2.4", tr.plot.time_series(tr.simulate(paper.model, 10)), "a run")
    check_instability(paper)
    paper.ledger()
    ledger = read_ledger(tmp_path / "claims.json")
    assert (ledger.parameters["K"], ledger.changed) == (10.5, {"K": 9.8, "x0": 8})
    assert (tmp_path / "figures/figure-2.4.pdf").read_bytes().startswith(b"%PDF")
    picture = np.array(
        Image.open(io.BytesIO((tmp_path / ledger.figures[0].file).read_bytes())).convert("RGB")
    )
    assert (picture[0, 0] == 255).all() and picture.min() < 60


def test_the_smallest_file_of_format_1_opens_whole(tmp_path):
    claim = {"id": "lemma-2", "statement": "S", "verdict": "refuted", "evidence": "exact", "detail": "D"}
    stored = {"format": 1, "paper": "refuge", "parameters": {"n": 0.8}, "claims": [claim], "mine": 1}
    path = tmp_path / "claims.json"
    path.write_text(json.dumps(stored), encoding="utf-8")
    assert read_ledger(path).model_dump(exclude_unset=True) == stored
    path.write_text(json.dumps(stored | {"format": 2}), encoding="utf-8")
    with pytest.raises(tr.InputError, match="later trophic"):
        read_ledger(path)


def test_our_statements_are_counted_apart(tmp_path, monkeypatch):
    monkeypatch.setenv("TROPHIC_OUTPUT", str(tmp_path))
    paper = tr.Paper("food-chain", {"draws": 100})
    paper.formula("eq-1", "Theirs", "r", "K")
    paper.prove("eq-1/repaired", "Mended", "r > 0")
    paper.theorem("extra", "Added", [], tr.proof.unstable, at="origin", ours=True, headline=True)
    paper.possible("section-1", "Some", "r > K")
    closing = paper.ledger().data
    assert "**2 claims of the paper:** ✓ 1 holds" in closing and "**2 claims of ours" in closing
    assert paper.results["extra"].search.draws == 100
    stored = json.loads((tmp_path / "claims.json").read_text(encoding="utf-8"))
    assert [claim["ours"] for claim in stored["claims"]] == [False, True, True, False]
    for claim in stored["claims"]:
        del claim["ours"], claim["baseline"]
    (tmp_path / "old.json").write_text(json.dumps(stored), encoding="utf-8")
    old = read_ledger(tmp_path / "old.json")
    assert [claim.id for claim in old.additions] == ["eq-1/repaired"]
    assert old.model_dump(exclude_unset=True) == stored


def test_a_verdict_that_the_parameters_change_is_marked(tmp_path):
    assert check_instability(tr.Paper("food-chain")).baseline is None
    assert not check_instability(tr.Paper("food-chain", {"K": 9.7})).differs
    paper = tr.Paper("food-chain", {"K": 11})
    claim = check_instability(paper)
    assert (claim.verdict, claim.baseline) == ("holds", "refuted")
    # A notebook saved after this run still gives the verdict at the paper's values.
    saved = {"cells": [{"outputs": [{"data": {"text/markdown": paper.ledger().data}}]}]}
    (tmp_path / "saved.ipynb").write_text(json.dumps(saved), encoding="utf-8")
    assert stored_verdicts(tmp_path / "saved.ipynb") == {"figure-2.4": "refuted"}


@pytest.mark.parametrize(
    ("printed", "verdict"),
    [
        ("(0.55, 0, 0)", "holds"),
        ("0.5, 0, 0", "holds"),
        ("0.56, 0, 0", "refuted"),
        ("−0.55, 0, 0", "refuted"),
    ],
)
def test_a_quoted_number_is_judged_at_the_papers_values(printed, verdict):
    paper = tr.Paper("intraguild", {"k": 0.2})
    paper.quoted("E1", "E1 is so", printed, lambda model: [model.evaluate("1 - k"), 0, 0])
    assert paper.claims["E1"].verdict == verdict


def test_captions_and_marks_follow_the_parameters():
    for changes, caption in (({"seed": 5}, "A run. It settles."), ({"K": 15}, "A run.")):
        paper = tr.Paper("food-chain", changes)
        figure = tr.plot.time_series(tr.simulate(paper.model, 1))
        paper.figure(1, figure, "a run", shows="it settles")
        assert paper.figures["figure-1"].caption == caption
    paper.illustration("a", figure, "a run", shows={"it settles": False, "it cycles": True})
    assert paper.figures["extra-a"].caption == "A run. It cycles."
    settings = {"same": paper.model.with_values(m=0.4), "other": paper.model.with_values(b=1)}
    assert paper.marks(paper.model, "K m", settings) == {"same": [15, 0.4]}


def test_an_unstable_second_equilibrium_does_not_hide_coexistence():
    model = tr.loads('[equations]\nx = "x*(x - 1)*(2 - x)"\n[initial]\nx = 3')
    assert tr.Paper.coexistence(model).state == pytest.approx([2])


def test_one_sentence_is_shown_and_the_evidence_is_folded():
    paper = tr.Paper("food-chain")
    paper.theorem("extra", "Always", "r > 1", "K > a", at=None, draws=50)
    page = BeautifulSoup(markdown2html_mistune(paragraph(paper.claims["extra"])), "html.parser")
    assert page.blockquote.get_text().strip().endswith("the hypothesis holds, yet $K > a$ fails.")
    assert page.details.summary.get_text() == "Evidence: exact"
    assert len(page.select("details table")) == len(page.select("table")) > 0
    assert f'id="{page.details.a["href"][1:]}"' in paper.ledger().data


def test_the_lead_ends_at_a_sentence_and_not_inside_one():
    lead = "In Fig. A, $a. B$ is 0.5, as in `c. D`."
    assert split_lead(f"{lead} {'Word ' * 30}ends.") == (lead, f"{'Word ' * 30}ends.")


def test_the_ledger_is_grouped_by_the_notebooks_sections(tmp_path, monkeypatch):
    sources = {"1 First": 'paper.formula("a", ...)', "2 Second": 'paper.formula("b", ...)'}
    cells = [
        {"cell_type": kind, "source": source, "metadata": {}}
        for title, code in sources.items()
        for kind, source in (("markdown", f"Words.\n\n## {title}\n\n### Below"), ("code", code))
    ]
    (tmp_path / "mine.ipynb").write_text(json.dumps({"cells": cells}), encoding="utf-8")
    monkeypatch.setattr(catalogue, "papers", lambda: {"food-chain": tmp_path / "mine.ipynb"})
    paper = tr.Paper("food-chain")
    for claim in ("b", "b/part", "a"):
        paper.formula(claim, "Same", "r", "r")
    closing = paper.ledger().data
    assert re.findall(r"\*\*\*(.*)\*\*\*|^\| \[(\S+)\]", closing, re.MULTILINE) == [
        *(("2 Second", ""), ("", "b"), ("", "b/part")),
        *(("1 First", ""), ("", "a")),
    ]


def test_a_ledger_stored_as_one_table_is_still_read(tmp_path):
    table = (
        "| Claim | Verdict | Evidence | Statement |\n| :-- | :-- | :-- | :-- |\n"
        "| [eq-2.6/c](#claim-eq-2.6--c) | **✎\u00a0misprint** | exact | As printed. |"
    )
    saved = {"cells": [{"outputs": [{"data": {"text/markdown": table}}]}]}
    (tmp_path / "saved.ipynb").write_text(json.dumps(saved), encoding="utf-8")
    assert stored_verdicts(tmp_path / "saved.ipynb") == {"eq-2.6/c": "misprint"}
