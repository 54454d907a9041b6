import re
from collections import Counter
from pathlib import Path

import pytest

from trophic.presentation.catalogue import papers
from trophic.presentation.claims import VERDICTS

ROOT = Path(__file__).parents[2]
README = " ".join((ROOT / "README.md").read_text(encoding="utf-8").split())
SENSITIVITY = {"generalist": r"figure-3\.([7-9]|1\d)/[xyz]", "refuge": r"figure-4\.([6-9]|1\d)/[xyzu]"}
GLOBALLY_STABLE = {
    "food-chain": ["figure-2.4/global", "figure-2.5/global"],
    "generalist": [f"section-3.7/global-{number}" for number in (1, 2, 3, 4)],
    "refuge": ["section-4.10/global"],
    "intraguild": ["global/set-I"],
    "competitor": ["figure-8.1.2/global"],
}


@pytest.mark.parametrize("paper", papers())
def test_the_table_has_the_ledger_s_counts(paper, stored):
    counted = Counter(v for claim, v in stored(paper).verdicts.items() if claim not in stored(paper).ours)
    (row,) = re.findall(rf"\| \[`{paper}`\][^|]*((?:\| \d+ ){{6}})\|", README)
    assert list(map(int, re.findall(r"\d+", row))) == [
        len(stored(paper).figures),
        *(counted[v] for v in VERDICTS),
    ]


def test_the_counts_in_the_prose(stored):
    assert f"Our {sum(len(stored(paper).ours) for paper in papers())} repairs and additions" in README
    trends = [
        verdict
        for paper, pattern in SENSITIVITY.items()
        for claim, verdict in stored(paper).verdicts.items()
        if re.fullmatch(pattern, claim)
    ]
    assert f"{trends.count('refuted')} of {len(trends)} claims on how populations respond" in README


@pytest.mark.parametrize("paper", papers())
def test_the_headlines_on_evidence(paper, stored):
    ledger = stored(paper)
    assert "sampled" not in ledger.evidence.values()
    assert {(ledger.verdicts[c], ledger.evidence[c]) for c in GLOBALLY_STABLE[paper]} == {("holds", "exact")}


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.name
)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\(([\w./-]+\.(?:md|ipynb|gif|png|toml))[#)]", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).is_file()] == []
