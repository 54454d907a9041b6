"""No stability and no special point rests on less than the multipliers' error."""

import numpy as np
import pytest
from pytest import approx

import trophic as tr
from trophic.analysis.orbits.floquet import floquet

ALLEE = {"x": "x*(x - 0.5)*(1 - x) - x*y", "y": "y*(x - m)"}


def first_branch(model, name, span):
    return tr.cycle_branch(model, name, span, tr.bifurcations(model, name, span).hopf[-1])


@pytest.mark.parametrize("more", [{}, {"z": "x - z"}, {"z": "z*(x - z)/20"}])
def test_a_cycle_is_stable_up_to_a_heteroclinic_loop(typed, more):
    branch = first_branch(typed([1] * (2 + len(more)), {"m": 0.74}, **ALLEE, **more), "m", (0.6, 1))
    assert (branch.ending, branch.points) == ("period", ())
    assert branch.stable.all() and branch.values[-1] == approx(0.735442, abs=2e-5)


def test_a_homoclinic_loop_in_the_plane(typed):
    model = typed([0, 0], {"b": -0.1}, populations=False, x="y", y="b - 0.1*x + x^2 - x*y")
    branch = first_branch(model, "b", (-0.01, 0.002))
    # Near a Bogdanov-Takens point the loop lies at -6/25 of the other coefficient's square.
    assert (branch.ending, branch.values[-1]) == ("period", approx(-6 / 25 * 0.01, rel=0.03))
    assert branch.stable.all() and not branch.points


def test_van_der_pols_canards_are_stable_and_double_no_period(typed):
    model = typed([1, 1], {"a": 1.1}, populations=False, x="(y - x^3/3 + x)/0.02", y="a - x")
    branch = first_branch(model, "a", (0.9, 1.5))
    assert (branch.ending, branch.points) == ("range", ()) and branch.stable.all()
    exploding = branch.values[(branch.minima[:, 0] < 0) & (branch.minima[:, 0] > -1.5)]
    assert exploding == approx(1 - 0.02 / 8 - 3 * 0.02**2 / 32, abs=3e-6)


def test_a_fold_within_a_canard_is_found(typed):
    model = typed([1, 1], {"I": 0.1}, populations=False, v="v - v^3/3 - w + I", w="0.03*(v + 0.7 - 0.8*w)")
    branch = first_branch(model, "I", (0, 0.5))
    (fold,) = branch.points
    row = np.flatnonzero(branch.periods == fold.period)[0]
    assert fold.kind == "fold" and not branch.stable[:row].any() and branch.stable[row:].all()


@pytest.mark.parametrize(
    ("rates", "value"),
    [
        (
            {"x": "x*(1 - x - 0.8*y - b*z)", "y": "y*(1 - b*x - y - 0.8*z)", "z": "z*(1 - 0.8*x - b*y - z)"},
            1.2,
        ),
        ({"x": "x*(1 - (b - 1.25)*x - y)", "y": "y*(x - 1)"}, 1.25),
    ],
)
def test_neutral_cycles_have_no_folds(typed, rates, value):
    branch = first_branch(typed([1] * len(rates), {"b": 1.3}, **rates), "b", (1, 1.5))
    assert branch.values == approx(value, abs=1e-8)
    assert branch.neutral.all() and not branch.stable.any() and not branch.points


def test_errors_hold_the_closed_forms(typed):
    size = "(x^2 + y^2)"
    rates = {"x": f"x*(0.25 - {size}) - y", "y": f"y*(0.25 - {size}) + x", "z": f"{size} - 0.3*z"}
    cycle = tr.limit_cycle(typed([0.1, 0, 0], populations=False, **rates))
    assert (abs(cycle.multipliers - np.exp(-2 * np.pi * np.array([0, 0.3, 0.5]))) <= cycle.errors).all()
    assert cycle.errors.max() < 1e-6


@pytest.mark.parametrize(("volume", "sure"), [(np.log(0.9 * 0.5), True), (np.log(0.9 * 0.7), False)])
def test_multipliers_that_miss_liouvilles_formula_decide_nothing(volume, sure):
    found = floquet(np.diag([1, 0.9, 0.5])[None], np.eye(3)[:1], np.zeros((1, 0, 3)), np.array([volume]), 0.0)
    assert found.values == approx([0.9, 0.5])
    assert (found.margins[0] < 0, found.vague) == (sure, not sure)
