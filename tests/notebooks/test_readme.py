import re
from collections import Counter
from pathlib import Path

import pytest

from trophic.presentation.catalogue import papers
from trophic.presentation.claims import VERDICTS

ROOT = Path(__file__).parents[2]
README = " ".join((ROOT / "README.md").read_text(encoding="utf-8").split())
SENSITIVITY = {"generalist": r"figure-3\.([7-9]|1\d)/[xyz]", "refuge": r"figure-4\.([6-9]|1\d)/[xyzu]"}


@pytest.mark.parametrize("paper", papers())
def test_the_table_has_the_ledger_s_counts(paper, stored):
    counted = Counter(stored(paper).verdicts.values())
    (row,) = re.findall(rf"\| \[`{paper}`\][^|]*((?:\| \d+ ){{6}})\|", README)
    assert list(map(int, re.findall(r"\d+", row))) == [
        len(stored(paper).figures),
        *(counted[v] for v in VERDICTS),
    ]


def test_the_counts_in_the_prose(stored):
    repairs = sum(claim.endswith("/repaired") for paper in papers() for claim in stored(paper).verdicts)
    assert f"our {repairs} repaired statements" in README
    trends = [
        verdict
        for paper, pattern in SENSITIVITY.items()
        for claim, verdict in stored(paper).verdicts.items()
        if re.fullmatch(pattern, claim)
    ]
    assert f"{trends.count('refuted')} of its {len(trends)} sensitivity claims fail" in README


@pytest.mark.parametrize(
    "page", [ROOT / "README.md", *sorted(ROOT.glob("docs/*.md"))], ids=lambda page: page.name
)
def test_links_lead_to_files(page):
    targets = re.findall(r"\]\(([\w./-]+\.(?:md|ipynb|png|toml))[#)]", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).is_file()] == []
