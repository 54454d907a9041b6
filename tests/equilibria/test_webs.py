import pytest

import trophic as tr
from trophic.analysis.webs import food_web


@pytest.mark.parametrize(
    ("paper", "feeding", "competition", "exchange", "harvested", "levels"),
    [
        ("food-chain", "x>y y>z", "", "", "", [0, 1, 2]),
        ("intraguild", "x>y x>z y>z", "", "", "x", [0, 1, 2]),
        ("refuge", "y>z z>u", "", "x>y", "z", [0, 0, 1, 2]),
        ("competitor", "N1>N2", "N1>N3 N2>N3", "", "N1 N2", [0, 1, 0]),
    ],
)
def test_the_web_is_the_one_that_the_paper_describes(
    paper, feeding, competition, exchange, harvested, levels
):
    web = food_web(tr.load(paper))
    links = [" ".join(map(">".join, pairs)) for pairs in (web.feeding, web.competition, web.exchange)]
    assert links == [feeding, competition, exchange]
    assert (" ".join(web.harvested), list(web.levels.values())) == (harvested, levels)
