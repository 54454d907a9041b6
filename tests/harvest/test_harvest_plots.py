import pytest
from numpy.testing import assert_allclose, assert_array_equal

import trophic as tr


def renders(figure):
    return figure.png(40).startswith(b"\x89PNG")


def test_policy_shows_effort_stocks_and_switching(optimal_path):
    policy = optimal_path("competitor")
    figure = tr.plot.policy(policy)
    effort, stocks, switching = figure.axes
    assert_array_equal(effort.lines[1].get_ydata(), policy["E2"])
    assert_array_equal(stocks.lines[2].get_ydata(), policy["N3"])
    assert_array_equal(switching.lines[0].get_ydata(), policy.switching["E1"])
    assert renders(figure)


def test_policies_are_labelled_with_their_values(swept):
    figure = tr.plot.policies({"optimal": swept, "today": tr.harvest.follow(swept.model)}, ["z"])
    labels = [text.get_text() for text in figure.legends[0].get_texts()]
    assert labels == ["optimal: $J$ = 152.32", "today: $J$ = 145.12"]
    assert renders(figure)
    with pytest.raises(tr.InputError, match="from 1 to"):
        tr.plot.policies({})


def test_sweep_history_takes_results_and_errors(swept):
    with pytest.raises(tr.harvest.SweepError) as caught:
        tr.harvest.forward_backward_sweep(swept.model, max_sweeps=5)
    figure = tr.plot.sweep_history({"long": swept, "short": caught.value})
    assert "long converges and short does not converge" in figure.alt
    assert renders(figure)


def test_yield_marks_lie_inside_the_axes():
    curve = tr.harvest.yield_curve(tr.load("competitor"), "E2")
    figure = tr.plot.yield_and_rent(curve)
    catch, rent = figure.axes
    (mark,) = [line for line in catch.lines if line.get_label() == "optimal"]
    assert_allclose(mark.get_xydata(), [[59.213861828, 0.01 * 59.213861828 * 2.7431389634]])
    assert rent.get_ylim()[0] < curve.rent_at(curve.maximum_yield) < 0
    assert renders(figure)


def test_open_access_is_marked_only_where_every_effort_earns_nothing(clark):
    alone = tr.plot.yield_and_rent(tr.harvest.yield_curve(clark))
    assert "open access" in alone.alt and "breaks even" not in alone.alt
    # The bionomic equilibrium of both fisheries has E2 = 13.
    shared = tr.plot.yield_and_rent(tr.harvest.yield_curve(tr.load("competitor"), "E2"))
    labels = [text.get_text() for text in shared.legends[0].get_texts()]
    assert "breaks even" in labels and "open access" not in labels
    assert "breaks even at 126" in shared.alt


def test_discounting_draws_the_optimal_stock(clark, golden_rule):
    figure = tr.plot.discounting(tr.harvest.discount_curve(clark))
    rates, stocks = max((line.get_xydata() for line in figure.axes[1].lines), key=len).T
    assert_allclose(stocks, golden_rule(clark, rates))
    assert renders(figure)
