"""Models that conserve a total are analysed on the level set of the start."""

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import solve_ivp
from scipy.special import lambertw

import trophic as tr
from trophic.analysis.response import elasticities

SIS = {"S": "-beta*S*I + gamma*I", "I": "beta*S*I - gamma*I"}
PLANKTON = {
    "N": "-2*N*P/(1 + N) + 0.1*P + g*Z + 0.45*(1 - exp(-P))*Z",
    "P": "2*N*P/(1 + N) - 0.1*P - 1.5*(1 - exp(-P))*Z",
    "Z": "1.05*(1 - exp(-P))*Z - g*Z",
}


@pytest.fixture(scope="module")
def epidemic(write):
    return write(SIS, [999999, 1], {"beta": 3e-7, "gamma": 0.1})


def test_the_endemic_state_and_its_threshold(epidemic):
    found = tr.equilibria(epidemic)
    assert found.complete and found.continua and not found.not_isolated
    assert [str(total) for total in found.totals] == ["S + I = 1000000"]
    assert found.interior.state == approx([1e6 / 3, 2e6 / 3])
    assert found.interior.eigenvalues == approx([-0.2])
    assert dict(found.on("S").invasion_rates) == approx({"I": 0.2})
    assert tr.proof.routh_hurwitz(found.interior).stable
    assert tr.proof.routh_hurwitz(found.on("S")).stable is False
    diagram = tr.bifurcations(epidemic, "beta", (1e-8, 1e-6))
    (point,) = diagram.points
    assert (point.kind, point.value, point.speed) == ("transcritical", approx(1e-7, rel=1e-14), approx(1e6))
    assert (
        diagram.complete
        and "S + I = 1000000" in repr(diagram)
        and "S + I = 1000000" in tr.show.equilibria(found).data
    )


def test_responses_keep_the_total(epidemic):
    assert tr.response(epidemic, "beta", [2e-7, 4e-7]).trend("I") == "rises"
    # S = gamma/beta, and I = N - S is twice as large.
    assert elasticities(tr.equilibria(epidemic).interior)["beta"] == approx([-1, 0.5])


def test_the_threshold_curve(epidemic):
    (curve,) = tr.bifurcation_curves(epidemic, {"beta": (1e-8, 1e-6), "gamma": (0.05, 0.5)}).curves
    assert curve.values[:, 1] == approx(1e6 * curve.values[:, 0])


def test_without_a_start_one_is_asked_for():
    model = tr.loads('[equations]\nS = "-b*S*I + I"\nI = "b*S*I - I"\n[parameters]\nb = 2')
    with pytest.raises(tr.InputError, match=r"conserve S \+ I, so a start is needed"):
        tr.bifurcations(model, "b", (0, 3))
    found = tr.equilibria(model)
    assert found.continua and "a start is needed" in tr.show.equilibria(found).data
    with pytest.raises(tr.NoSubject, match=r"continuum.*a start is needed"):
        _ = found.interior
    assert "A start is needed" in tr.Report(model).summary().data


def test_a_closed_web_has_a_hopf_point_and_a_limit_cycle(write):
    model = write(PLANKTON, [1.6, 0.3, 0.1], {"g": 0.15})
    diagram = tr.bifurcations(model, "g", (0.05, 1))
    assert [point.kind for point in diagram.points] == ["hopf", "transcritical"]
    # Grazers can invade the state with N = 1/19.
    assert [p.value for p in diagram.points] == approx(
        [0.19730375, 1.05 * (1 - np.exp(1 / 19 - 2))], abs=1e-7
    )
    cycle = tr.limit_cycle(model)
    assert cycle.stable and len(cycle.multipliers) == 2 and cycle.states.sum(axis=1) == approx(2)

    def rates(_, state):
        return [*model.rates(state[:3]), model.jacobian(state[:3]).trace()]

    end = solve_ivp(rates, (0, cycle.period), [*cycle.states[0], 0], "DOP853", rtol=1e-12, atol=1e-12).y[
        :, -1
    ]
    assert (*end[:3], np.exp(end[3])) == approx((*cycle.states[0], cycle.multipliers[1].real), rel=1e-8)
    branch = tr.cycle_branch(model, "g", (0.14, 1), diagram.hopf[0])
    assert branch.stable.all() and branch.at(0.15)[0].period == approx(cycle.period)
    assert tr.limit_cycle(model, [2, 0.3, 0.1]).totals[0].value == approx(2.4)


def test_two_totals_are_found_with_positive_weights(write):
    rates = {"S": "-S*E + C + P", "E": "-S*E + 2*C", "C": "S*E - 2*C", "P": "C - P"}
    found = tr.equilibria(write(rates, [10, 1, 0, 0], {}))
    assert sorted(map(str, found.totals)) == ["E + C = 1", "S + C + P = 10"]
    assert found.interior["C"] == approx((7 - 29**0.5) / 2) and found.interior.stable


def test_weights_may_follow_the_parameter(write):
    model = write({"N": "(0.3*P - N*P/(1 + N))/Y", "P": "N*P/(1 + N) - 0.3*P"}, [0.2, 0.1], {"Y": 0.2})
    # The nutrient must reach 3/7 with all the plankton dead.
    (point,) = tr.bifurcations(model, "Y", (0.1, 3)).points
    assert point.value == approx(0.1 / (3 / 7 - 0.2))


def test_a_total_that_only_nearly_holds_is_none(write):
    assert not tr.equilibria(
        write(SIS | {"I": SIS["I"] + " - 1e-30*I"}, [9, 1], {"beta": 1, "gamma": 1})
    ).totals


def test_a_line_of_equilibria_within_the_level_set_makes_no_folds(write):
    model = write({"S": "-b*S*I", "I": "b*S*I - I/10", "R": "I/10"}, [990, 10, 0], {"b": 3e-4})
    diagram = tr.bifurcations(model, "b", (1e-5, 1e-3))
    assert not diagram.complete and not diagram.folds and tr.equilibria(model).not_isolated
    final = -lambertw(-3e-3 * 990 * np.exp(-3)).real / 3e-3
    assert tr.attractor(model).equilibrium.state == approx([final, 0, 1000 - final])


def test_a_centre_within_the_level_set_is_still_one(write):
    model = write({"x": "x*(y - z)", "y": "y*(z - x)", "z": "z*(x - y)"}, [0.2, 0.3, 0.5], {})
    with pytest.raises(tr.NoSubject, match="centre"):
        tr.limit_cycle(model)


def test_basins_share_one_level_set(write):
    # With x + y = 1, x' = x (1 - x) (x - 0.3).
    model = write({"x": "x*y*(x - 0.3)", "y": "-x*y*(x - 0.3)"}, [0.5, 0.5], {})
    found = tr.basins(model, {"x": [0.1, 0.2, 0.4, 0.6, 0.9, 1.5]})
    assert found.labels.tolist() == [1, 1, 0, 0, 0, -1] and found.attractors[0].present == ("x",)
    with pytest.raises(tr.InputError, match="conserve x"):
        tr.basins(model, {"x": [0.1], "y": [0.2]})


def test_the_report_names_the_total(epidemic):
    summary = tr.Report(epidemic, vary=("beta", 1e-8, 1e-6)).summary().data
    assert "S + I = 1000000" in summary and "beta = 1e−7" in summary
    assert "continuum" not in summary and "depends on the start" not in summary
