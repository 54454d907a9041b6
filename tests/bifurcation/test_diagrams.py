"""Small systems whose answers are known by construction, and agreement between the methods."""

import math

import numpy as np
import pytest
from pytest import approx

import trophic as tr


def found(diagram):
    return [(point.kind, approx(point.value, abs=1e-9)) for point in diagram.points]


# A positive factor moves no special point, but one that is not rational forces a search.
both_methods = pytest.mark.parametrize("factor", ["1", "(2 + sin(p))"], ids=["exact", "search"])


@both_methods
def test_hopf_point_just_beside_a_fold(make, factor):
    # On p = x², the pair (x - c) ± i crosses at p = c² = 3.0e-6.
    rates = {"x": f"(p - x^2)*{factor}", "u": "(x - 0.00173)*u - v - u^3", "v": "u + (x - 0.00173)*v"}
    diagram = tr.bifurcations(make(rates, populations=False, p=1), "p", (-1, 0.9))
    assert found(diagram) == [("fold", 0), ("hopf", 0.00173**2)]
    assert diagram.complete == (factor == "1")


@both_methods
def test_two_hopf_points_within_one_step(make, factor):
    rates = {"u": f"(p - 3)*(p - 3.0001)*u*{factor} - v", "v": "u"}
    diagram = tr.bifurcations(make(rates, populations=False, p=1), "p", (0.001, 50))
    assert found(diagram) == [("hopf", 3), ("hopf", 3.0001)]
    (branch,) = diagram.branches
    assert list(branch.stable) == list((branch.values > 3 + 1e-8) & (branch.values < 3.0001 - 1e-8))
    assert branch.stable.any()


@both_methods
def test_hopf_points_at_both_ends_of_a_wide_range(make, factor):
    rates = {"u": f"(p - 0.00101)*(p - 49.999)*u*{factor} - v", "v": "u"}
    diagram = tr.bifurcations(make(rates, populations=False, p=1), "p", (0.001, 50))
    assert found(diagram) == [("hopf", 0.00101), ("hopf", 49.999)]


@both_methods
def test_an_isola_is_one_closed_branch(make, factor):
    diagram = tr.bifurcations(make({"x": f"(1 - (x - 3)^2 - (p - 5)^2)*{factor}"}, p=0), "p", (0, 10))
    assert found(diagram) == [("fold", 4), ("fold", 6)]
    (branch,) = diagram.branches
    assert branch.states[0] == branch.states[-1]
    assert list(branch.stable) == list(branch.states[:, 0] > 3 + 1e-6)


def test_elimination_finds_an_isola_too_thin_to_sample(make):
    diagram = tr.bifurcations(make({"x": "1 - (x - 3)^2 - 1e6*(p - 5)^2"}, p=0), "p", (0, 50))
    assert found(diagram) == [("fold", 4.999), ("fold", 5.001)]
    assert len(diagram.branches) == 1


def test_a_branch_with_both_ends_at_infinity(make):
    (branch,) = tr.bifurcations(make({"x": "1 - (p - 1)*(2 - p)*x"}, p=0.5), "p", (0, 10)).branches
    assert (branch.values.min(), branch.values.max()) == approx((1, 2), abs=1e-4)


@both_methods
@pytest.mark.parametrize(("rate", "kind"), [("p*x - x^2", "transcritical"), ("p*x - x^3", "pitchfork")])
def test_branch_points_of_signed_variables(make, factor, rate, kind):
    diagram = tr.bifurcations(make({"x": f"({rate})*{factor}"}, populations=False, p=1), "p", (-1, 2))
    assert found(diagram) == [(kind, 0)]
    assert [branch.points for branch in diagram.branches] == [diagram.points] * 2


@pytest.mark.parametrize("rate", ["p - x^3", "x^2 + p^2", "x^2 - p^3"])
def test_other_singular_points_are_called_degenerate(make, rate):
    diagram = tr.bifurcations(make({"x": rate}, populations=False, p=1), "p", (-math.inf, math.inf))
    assert found(diagram) == [("degenerate", 0)]
    assert diagram.complete


def test_a_pair_that_only_touches_the_axis_is_degenerate(make):
    model = make({"x": "(p - 1)^2*x - y - x^3", "y": "x"}, populations=False, p=0)
    assert [point.criticality for point in tr.bifurcations(model, "p", (0, 3)).hopf] == ["degenerate"]


@pytest.mark.parametrize("cubic", [-2, 0, 0.5])
def test_lyapunov_coefficient_of_the_normal_form(make, cubic):
    rates = {"x": "2*p*x - 3*y + c*x*(x^2 + y^2)", "y": "3*x + 2*p*y + c*y*(x^2 + y^2)"}
    (point,) = tr.bifurcations(make(rates, populations=False, p=1, c=cubic), "p", (-1, 1)).points
    assert (point.omega, point.speed, point.l1) == approx((3, 2, 2 * cubic / 3))


@pytest.mark.parametrize(
    ("term", "third_derivative"),
    [("sin(x)", -1), ("tan(x)", 2), ("sinh(x)", 1), ("tanh(x)", -2), ("atan(x)", -2), ("x*cosh(x)", 3)],
)
def test_lyapunov_coefficient_of_each_function(make, term, third_derivative):
    model = make({"x": f"p*x - y + {term} - x", "y": "x"}, populations=False, p=0.1)
    (point,) = tr.bifurcations(model, "p", (-0.1, 0.2)).hopf
    assert point.l1 == approx(third_derivative / 8)


def test_centres_are_not_certified_and_give_no_hopf_point(benchmark_model):
    diagram = tr.bifurcations(benchmark_model("lotka_volterra_fishing"), "w", (0, 2))
    assert not diagram.points
    assert not diagram.complete
    assert "centres" in diagram.notes[0]
    assert not diagram.interior.branches[0].stable.any()


def test_a_continuum_spoils_completeness_only_inside_the_range(make):
    model = make({"x": "x*(1 - x - a*y)", "y": "y*(1 - y - a*x)"}, a=0.5)
    across = tr.bifurcations(model, "a", (0, 2))
    assert not across.complete
    assert found(across) == [("transcritical", 1), ("transcritical", 1), ("degenerate", 1)]
    assert tr.bifurcations(model, "a", (0, 1)).complete


def test_stages_invade_together(make):
    diagram = tr.bifurcations(make({"j": "b*a - 2*j", "a": "j - a - a^2"}, b=1), "b", (0, 5))
    (point,) = diagram.points
    assert (point.value, point.invader, point.speed) == (2, "j and a", approx(1 / 3))
    assert diagram.interior.branches[0].points == (point,)


def test_constant_harvest_runs_into_the_boundary(make):
    diagram = tr.bifurcations(make({"x": "x*(1 - x) - H"}, H=0.1), "H", (-1, 1))
    assert found(diagram) == [("fold", 0.25)]
    assert diagram.branches[0].states.min() == 0


def test_a_parameter_outside_the_equations_changes_nothing(benchmark_model):
    diagram = tr.bifurcations(benchmark_model("clark"), "p", (0, 3))
    assert diagram.complete
    assert not diagram.points
    assert diagram.interior.branches[0].states == approx(7.5)


def test_a_long_chain_is_searched(make):
    rates = {"x0": "x0*(p - x0 - x1)"} | {
        f"x{i}": f"x{i}*(x{i - 1} - 1 - x{i} - x{i + 1})" for i in range(1, 6)
    }
    diagram = tr.bifurcations(make(rates | {"x6": "x6*(x5 - 1 - x6)"}, p=1), "p", (0, 100))
    # With the top species at zero, each level below is 1 + the two above it.
    assert found(diagram) == [("transcritical", p) for p in (1, 3, 6, 11, 19, 32)]
    assert not diagram.complete


@pytest.mark.parametrize("seed", range(6))
def test_diagram_agrees_with_equilibria_at_random_parameters(seed):
    random = np.random.default_rng(seed)
    paper, name, span = [("intraguild", "k", (0, 1.2)), ("generalist", "E", (0, 4))][seed % 2]
    model = tr.load(paper)
    model = model.with_values({n: f"{v * random.uniform(0.7, 1.4):.3g}" for n, v in model.parameters.items()})
    diagram = tr.bifurcations(model, name, span)
    for value in np.round(random.uniform(*span, 6), 4):
        crossed = [
            (branch.present, bool(branch.stable[i : i + 2].any()))
            for branch in diagram.branches
            for i in np.flatnonzero(np.diff(branch.values > value))
        ]
        solved = tr.equilibria(model.with_values({name: value}))
        assert sorted(crossed) == sorted((each.present, each.stable) for each in solved)
    for branch in diagram.branches:
        rates = [
            model.with_values({name: v}).rates(x) for v, x in zip(branch.values, branch.states, strict=True)
        ]
        assert np.abs(rates).max() < 1e-9
        assert all(point.value in branch.values for point in branch.points)
    assert {point for branch in diagram.branches for point in branch.points} == set(diagram.points)


@pytest.mark.parametrize(
    ("name", "span", "message"),
    [
        ("kk", (0, 1), "did you mean 'k'"),
        ("k", (1, 0), "must rise"),
        ("k", (0, 1, 2), "must be a pair"),
        ("k", 3, "must be a pair"),
        ("k", (0, math.nan), "not a finite number"),
        ("a1", None, "give a range"),
    ],
)
def test_bad_input(name, span, message):
    with pytest.raises(tr.InputError, match=message):
        tr.bifurcations(tr.load("intraguild"), name, span)


def test_a_diagram_shows_itself():
    diagram = tr.bifurcations(tr.load("intraguild"), "k").interior
    assert "subcritical Hopf point at k = 0.0702894" in repr(diagram)
    assert "| 0.106996 | fold |" in diagram._repr_markdown_()
    assert "complete" in diagram._repr_markdown_()


@pytest.mark.parametrize("span", [(0, 10), (1e-20, 1e3)])
def test_level_branch_keeps_its_points_and_their_stability(make, span):
    # The prey rests at 1 whatever p is, and can be invaded only for p between 2 and 2.001.
    model = make({"x": "x*(1 - x - y)", "y": "y*(x*(p - 2)*(2.001 - p) - y)"}, p=1)
    (level,) = (branch for branch in tr.bifurcations(model, "p", span).branches if branch.present == ("x",))
    assert [point.value for point in level.points] == approx([2, 2.001])
    assert (level.values[0], level.values[-1]) == span
    assert (np.diff(level.values) > 0).all()
    assert (level.states == [1, 0]).all()
    assert level.stable.tolist() == [not 2 <= p <= 2.001 for p in level.values]


def test_a_fold_is_a_fold_however_wide_the_range():
    model = tr.loads('[equations]\nx = "x*(1 - x) - h"\n[parameters]\nh = 0.1')
    assert [(p.kind, p.value) for p in tr.bifurcations(model, "h", (0, 1e12)).points] == [("fold", 0.25)]
