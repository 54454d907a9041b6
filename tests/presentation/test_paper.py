import io
import json

import numpy as np
import pytest
from PIL import Image

import trophic as tr
from trophic.presentation.claims import read_ledger


def check_instability(paper):
    with paper.claim("figure-2.4", "coexistence is unstable") as claim:
        growth = tr.equilibria(paper.model.with_values(m=0.4)).interior.growth_rate
        claim.check(growth > 0, growth_rate=growth)
    return paper.claims["figure-2.4"]


@pytest.mark.parametrize(("capacity", "verdict"), [(9.8, "refuted"), (11, "holds"), (1, "undecided")])
def test_the_verdict_follows_the_parameters(capacity, verdict):
    claim = check_instability(tr.Paper("food-chain", {"K": capacity}))
    assert claim.verdict == verdict
    assert ("No subject" in claim.detail) == (verdict == "undecided")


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
    path.write_text(json.dumps(stored))
    assert read_ledger(path).model_dump(exclude_unset=True) == stored
    path.write_text(json.dumps(stored | {"format": 2}))
    with pytest.raises(tr.InputError, match="later trophic"):
        read_ledger(path)
