"""Points published with AUTO and MatCont, closed forms, and values computed separately to 40 digits."""

import math

import numpy as np
import pytest
from pytest import approx

import trophic as tr


def values(points):
    return [point.value for point in points]


def test_pp3_matches_auto(benchmark_model):
    diagram = tr.bifurcations(benchmark_model("pp3"), "p", (0, 1))
    assert values(diagram.hopf) == approx([0.106415, 0.229357, 0.459600], abs=1e-6)
    assert values(diagram.transcritical) == approx([0.319340, 0.75], abs=1e-6)
    assert [point.invader for point in diagram.transcritical] == ["z", "y"]
    assert [point.criticality for point in diagram.interior.hopf] == ["supercritical"]
    assert not diagram.complete
    assert "not rational" in diagram.notes[0]


def test_lorenz_has_a_pitchfork_and_two_subcritical_hopf_points(benchmark_model):
    diagram = tr.bifurcations(benchmark_model("lorenz"), "rho", (0, math.inf))
    assert [point.kind for point in diagram.points] == ["pitchfork", "hopf", "hopf"]
    assert values(diagram.points) == approx([1, 470 / 19, 470 / 19], rel=1e-12)
    assert diagram.hopf[0].omega == approx(math.sqrt(8 / 3 * (10 + 470 / 19)))
    assert {point.criticality for point in diagram.hopf} == {"subcritical"}
    assert len(diagram.branches) == 2
    assert diagram.complete


def test_adaptive_control_has_matconts_coefficient(benchmark_model):
    (point,) = tr.bifurcations(benchmark_model("adaptive_control"), "a", (0, 2)).points
    assert (point.value, point.omega, point.l1, point.speed) == approx((1, 1, -0.3, -0.25), rel=1e-12)


@pytest.mark.parametrize("span", [(0, 1), (-1, 3)])
def test_bratus_neutral_saddle_is_no_hopf_point(benchmark_model, span):
    diagram = tr.bifurcations(benchmark_model("bratu"), "a", span)
    assert [point.kind for point in diagram.points] == ["pitchfork", "fold"]
    assert values(diagram.points) == approx([3 * math.exp(-3), math.exp(-1)], abs=1e-10)
    assert len(diagram.branches) == 2


@pytest.mark.parametrize("span", [(0, 3), (0.001, 1e6), (0.499999, 2.000001)])
def test_rosenzweig_macarthur_in_any_range(benchmark_model, span):
    diagram = tr.bifurcations(benchmark_model("rosenzweig_macarthur"), "K", span)
    assert values(diagram.points) == approx([0.5, 2], rel=1e-13)
    assert diagram.complete


def test_intraguild_in_effort():
    diagram = tr.bifurcations(tr.load("intraguild"), "k", (0, 1))
    (hopf,) = diagram.hopf
    expected = 0.0702894034328005, 1.05766354275353, 1243.71618901176, -69.5628775377984
    assert (hopf.value, hopf.omega, hopf.l1, hopf.speed) == approx(expected, rel=1e-9)
    assert hopf.state == approx([0.538536751627706, 0.241382316213097, 0.149791528726396], rel=1e-12)
    assert values(diagram.folds) == approx([0.0699365912978556, 0.106996181834398], rel=1e-12)
    assert values(diagram.transcritical) == approx([0.806756756756757, 0.85, 0.997297297297297])
    assert diagram.complete


@pytest.mark.parametrize(
    ("paper", "changes", "name", "span", "expected"),
    [
        ("food-chain", {"m": 0.5}, "K", (0, 20), [11.108245365]),
        ("food-chain", {"K": 11}, "m", (0, 2), [0.46193843078]),
        ("generalist", {}, "E", (0, 10), [0.021862457725, 0.30293707204, 1.6323158523]),
        ("generalist", {}, "alpha", (0.001, 50), [6.5619141051]),
        ("generalist", {}, "n", (0.001, 50), [0.31487402439]),
        ("intraguild", {"k": 0.21}, "beta", (0, 0.9), [0.24865981062, 0.36173695741]),
        ("refuge", {"sigma1": 0, "sigma2": 0}, "n", (0.01, 3), [0.79653923905]),
        ("refuge", {"L": 100}, "n", (0.01, 0.85), [0.8099013127]),
        ("refuge", {}, "a", (0.5, 10), [0.69565865261, 2.3368254852]),
    ],
)
def test_interior_hopf_points_of_the_papers(paper, changes, name, span, expected):
    diagram = tr.bifurcations(tr.load(paper).with_values(changes), name, span)
    assert values(diagram.interior.hopf) == approx(expected, rel=1e-9)


@pytest.mark.parametrize(
    ("paper", "name"), [("food-chain", "m"), ("refuge", "n"), ("refuge", "E"), ("competitor", "E1")]
)
def test_no_hopf_point_for_any_positive_value(paper, name):
    diagram = tr.bifurcations(tr.load(paper), name, (0, math.inf))
    assert diagram.complete
    assert not diagram.interior.hopf
    assert np.isfinite(diagram.interior.branches[0].values).all()


def test_a_hopf_point_on_a_saddle_branch_says_so():
    hopf = tr.bifurcations(tr.load("generalist"), "E", (0, 10)).interior.hopf
    assert [point.others_stable for point in hopf] == [True, True, False]
    assert [p.l1 for p in hopf] == approx([-0.026265350566213, -0.05531003690787, -0.031642491253815])


def test_equal_efforts_remove_the_predator_and_then_the_prey():
    model = tr.load("competitor").tied(E1="E", E2="E", E=10)
    felt = [point for point in tr.bifurcations(model, "E", (0, 200)).points if point.others_stable]
    assert [point.invader for point in felt] == ["N2", "N1"]
    assert values(felt) == approx([81.05616606, 132.75])
    assert all(point.speed < 0 for point in felt)
