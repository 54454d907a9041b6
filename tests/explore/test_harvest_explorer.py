"""The harvest explorer, against the closed forms of the Gordon-Schaefer fishery."""

import math

import pytest

import trophic as tr
from trophic.presentation.explore.controls import Controls

SCHAEFER = """
[equations]
x = "r*x*(1 - x) - E*x"
[parameters]
r = 1
E = 0.2
p = 2
c = 0.5
delta = 0.1
[harvest]
profit = "(p*x - c)*E"
discount = "delta"
efforts = { E = [0, 2] }
"""


def marks(axes):
    return {
        line.get_marker(): tuple(line.get_xydata()[0]) for line in axes.lines if len(line.get_xdata()) == 1
    }


@pytest.mark.parametrize(("r", "p", "delta"), [(1, 5, 0.1), (1, 2, 0.7), (1.5, 3, 0.1)])
def test_the_marks_follow_clark_s_formula(r, p, delta):
    controls = Controls(tr.explore.harvest(tr.loads(SCHAEFER)))
    assert list(controls.sliders) == ["p", "c", "delta"]
    for name, value in {"r": r, "p": p, "delta": delta}.items():
        controls.boxes[name].value = str(value)

    open_stock = 0.5 / p
    middle = open_stock + 1 - delta / r
    stock = (middle + math.sqrt(middle**2 + 8 * open_stock * delta / r)) / 4
    effort = r * (1 - stock)
    _, rent, _ = controls.explorer.scene.canvas.panels
    assert marks(rent)["o"] == pytest.approx((effort, (p * stock - 0.5) * effort))
    assert marks(rent)["s"] == pytest.approx((r * (1 - open_stock), 0), abs=1e-12)
    assert marks(rent)["^"] == pytest.approx((r / 2, (p / 2 - 0.5) * r / 2))
    efforts, rents = rent.lines[0].get_data()
    stocks = (1 - efforts / r).clip(0)
    assert rents == pytest.approx((p * stocks - 0.5) * efforts, abs=1e-8)
    assert f"Optimal: effort E = {effort:.4g}" in controls.status.value


def test_prices_at_which_nothing_pays_and_a_bad_discount():
    controls = Controls(tr.explore.harvest(tr.loads(SCHAEFER)))
    controls.boxes["p"].value = "0.25"
    assert controls.status.value.count("fishing does not pay") == 2
    controls.boxes["delta"].value = "-1"
    assert "the discount rate cannot be -1" in controls.status.value


def test_two_efforts_move_in_their_plane():
    controls = Controls(tr.explore.harvest(tr.load("competitor"), ["c1"]))
    controls.boxes["c1"].value = "0.35"
    # N1 = 3.5 and N2 = 2 break even, which leaves N3 = 15.075 and fixes both efforts.
    assert marks(controls.explorer.scene.canvas.panels[0])["s"] == pytest.approx((39.925, 28.5))


def test_a_model_without_a_harvest_table_is_refused(pair):
    with pytest.raises(tr.InputError, match=r"no \[harvest\] table"):
        tr.explore.harvest(pair)
