import numpy as np
import pytest
from numpy.testing import assert_allclose

import trophic as tr


def test_schaefers_parabola(clark, golden_rule):
    curve = tr.harvest.yield_curve(clark)
    (fished,) = [each for each in curve.stretches if each.present]
    assert fished.stable
    assert_allclose(fished.catch, 5 * fished.efforts * (1 - fished.efforts / 1.6), atol=1e-9)
    assert_allclose(fished.rent, 2 * fished.catch - 1.5 * fished.efforts, atol=1e-9)
    assert (curve.maximum_yield["E"], curve.maximum_yield.catch["E"]) == pytest.approx((0.8, 2), rel=1e-12)
    assert curve.optimal["x"] == pytest.approx(golden_rule(clark))
    assert (curve.open_access["E"], curve.open_access.rent) == pytest.approx((1.36, 0))


def test_depensation_folds_the_curve(fishery):
    curve = tr.harvest.yield_curve(fishery(rate="4*x^2*(1 - x) - E*x"))
    assert [point.value for point in curve.points if point.kind == "fold"] == pytest.approx([1])
    for stretch in (each for each in curve.stretches if each.present):
        assert np.all((stretch.states - 0.5) * (1 if stretch.stable else -1) > -1e-6)
    assert curve.maximum_yield["x"] == pytest.approx(2 / 3)
    assert not curve.open_access.stable


def test_each_of_two_curves_passes_through_the_optimum():
    model = tr.load("competitor")
    with pytest.raises(tr.InputError, match="say which"):
        tr.harvest.yield_curve(model)
    first, second = (tr.harvest.yield_curve(model, name) for name in ("E1", "E2"))
    assert first.held["E2"] == pytest.approx(59.213861828)
    assert first.rent_at(first.optimal) + second.rent_at(second.optimal) == pytest.approx(5.6699241492)
    assert second.open_access["N2"] == pytest.approx(2)
    assert second.open_access["E1"] == pytest.approx(8.5158111844)
    # The prey's yield peaks at a corner, where the predator is lost.
    assert first.maximum_yield["N2"] == pytest.approx(0, abs=1e-9)


def test_the_discount_curve_is_the_golden_rule(clark, golden_rule):
    curve = tr.harvest.discount_curve(clark)
    (branch,) = curve.branches
    assert_allclose(branch["x"], golden_rule(clark, curve.rates), rtol=1e-9)
    assert branch["E"][-1] == pytest.approx(curve.open_access["E"], rel=0.01)
    assert np.all(np.diff(branch.rent) < 0)


def test_the_discount_curve_moves_on_and_off_bounds():
    model = tr.load("competitor").with_values(E_max=70)
    (branch,) = tr.harvest.discount_curve(model, [0, 0.02, 0.2, 0.5, 3, 50]).branches
    assert len({tuple(point.at_bound) for point in branch.points}) == 3
    for rate, point in zip(branch.rates, branch.points, strict=True):
        exact = tr.optimal_equilibria(model.with_values(delta=rate), boundary=False).optimum
        assert_allclose(list(point.effort.values()), list(exact.effort.values()), rtol=1e-9)


@pytest.mark.parametrize("rates", [[], [-1, 1], [np.inf]])
def test_bad_rates(clark, rates):
    with pytest.raises(tr.InputError, match="discount rate"):
        tr.harvest.discount_curve(clark, rates)


def test_tracking_follows_small_and_large_changes(clark, golden_rule):
    optimum = None
    for cost in (1.5, 1.6, 9, 8.9):
        model = clark.with_values(c=cost)
        optimum = tr.harvest.track_optimum(model, optimum)
        assert optimum["x"] == pytest.approx(golden_rule(model), rel=1e-10)
    assert tr.harvest.track_optimum(clark.with_values(c=10.5), optimum).at_bound["E"] == "lower"
