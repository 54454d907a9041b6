import itertools
import json
import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy.special import lambertw

import trophic as tr
from trophic.analysis import equilibria as module
from trophic.numerics.algebra import budget

HERE = Path(__file__).parent
# Model-computed by separate code at 40 digits.
REFERENCE = json.loads((HERE / "reference.json").read_text(encoding="utf-8"))
CASES = [pytest.param(i, c, id=f"{i}-{k}") for i, cases in REFERENCE.items() for k, c in enumerate(cases)]


def system(populations=True, **equations):
    rates = "\n".join(f'{name} = "{rate}"' for name, rate in equations.items())
    return tr.loads(f"populations = {str(populations).lower()}\n[equations]\n{rates}")


def in_order(states):
    return np.array(sorted((list(state) for state in states), key=lambda state: np.round(state, 7).tolist()))


def lotka_volterra(growth, matrix, names):
    rates = [
        " - ".join([str(r), *(f"({a})*{x}" for a, x in zip(row, names, strict=True))])
        for r, row in zip(growth, matrix, strict=True)
    ]
    return {name: f"{name}*({rate})" for name, rate in zip(names, rates, strict=True)}


@pytest.mark.parametrize(("paper", "case"), CASES)
def test_reference_values(paper, case):
    model = tr.load(paper)
    found = tr.equilibria(
        model.with_values({k: v for k, v in case["parameters"].items() if k in model.parameters})
    )
    assert found.complete and not found.continua
    expected = [[*state, rate] for state, rate in zip(case["states"], case["growth_rates"], strict=True)]
    np.testing.assert_allclose(
        in_order([*e.state, e.growth_rate] for e in found), in_order(expected), atol=1e-10
    )


@pytest.mark.parametrize("seed", range(15))
def test_lotka_volterra_agrees_with_linear_algebra(seed):
    random = np.random.default_rng(seed)
    size = 1 + seed % 5
    growth, matrix = random.uniform(-1, 2, size).round(3), random.uniform(-1, 2, (size, size)).round(3)
    expected = []
    for face in map(np.array, itertools.product([False, True], repeat=size)):
        state = np.zeros(size)
        state[face] = np.linalg.solve(matrix[face][:, face], growth[face])
        if (state[face] > 0).all():
            expected.append(state)
    found = tr.equilibria(system(**lotka_volterra(growth, matrix, "abcde"[:size])))
    assert found.complete
    np.testing.assert_allclose(in_order(e.state for e in found), in_order(expected), rtol=1e-9)


@pytest.mark.parametrize("order", list(itertools.permutations(range(3))))
def test_renaming_and_reordering_change_nothing(order):
    model = tr.load("intraguild").with_values(k=0.09)
    names = dict(zip(model.variables, ["E", "lambda", "I"], strict=True))
    rates = [str(model.substitute(rate)).translate(str.maketrans(names)) for rate in model.system.rhs]
    renamed = system(**{names[model.variables[i]]: rates[i] for i in order})
    np.testing.assert_allclose(
        in_order([*e.state, e.growth_rate] for e in tr.equilibria(renamed)),
        in_order([*e.state[list(order)], e.growth_rate] for e in tr.equilibria(model)),
        atol=1e-12,
    )


@pytest.mark.parametrize("paper", ["refuge", "intraguild", "generalist"])
def test_the_search_finds_what_elimination_finds(paper, monkeypatch):
    exact = tr.equilibria(tr.load(paper))
    monkeypatch.setattr(budget, "WORK", -1)
    searched = module._equilibria.__wrapped__(tr.load(paper))
    assert not searched.complete and "too long" in searched.caveat
    np.testing.assert_allclose(
        in_order(e.state for e in searched), in_order(e.state for e in exact), rtol=1e-9
    )


def test_a_continuum_is_reported_as_such():
    found = tr.equilibria(system(x="x*(1 - x - y)", y="2*y*(1 - x - y)"))
    (sample,) = found.continua
    assert found.complete and sample.state.sum() == pytest.approx(1) and sample.state.min() > 0
    with pytest.raises(tr.NoSubject, match="continuum"):
        _ = found.interior


def test_a_line_outside_the_orthant_is_no_continuum():
    found = tr.equilibria(system(x="x*(y - z - 1)", y="y*(z - x - y)", z="z*(x + 1)"))
    assert found.complete and not found.continua and not found.interiors


def test_a_continuum_of_a_model_that_is_not_rational():
    (sample,) = tr.equilibria(system(x="x*(2 - exp(x + y))", y="y*(2 - exp(x + y))")).continua
    assert sample.state.sum() == pytest.approx(np.log(2))


def test_both_branches_of_the_lambert_function():
    found = tr.equilibria(system(False, x="0.2*exp(x) - x"))
    assert not found.complete and "not rational" in found.caveat
    np.testing.assert_allclose(
        [e["x"] for e in found], [-lambertw(-0.2, k).real for k in (0, -1)], rtol=1e-12
    )
    assert [e.stable for e in found] == [True, False]


def test_a_face_where_the_rates_are_undefined_has_no_equilibrium():
    found = tr.equilibria(system(x="x*(1 - x) - x*y/(x + y)", y="-y/2 + 0.75*x*y/(x + y)"))
    np.testing.assert_allclose(in_order(e.state for e in found), [[2 / 3, 1 / 3], [1, 0]])


def test_a_centre_is_not_called_stable():
    centre = tr.equilibria(system(x="x*(1.1 - 0.7*y)", y="y*(0.3*x - 0.9)")).interior
    assert (centre.stable, centre.kind) == (False, "neutral")


def test_invasion_rates():
    found = tr.equilibria(tr.load("refuge"))
    y = found.on("x", "y")["y"]
    assert found.on("x", "y").invasion_rates == pytest.approx({"z": 0.8 * y / (3.8 + y) - 0.428, "u": -0.02})
    together = max(np.linalg.eigvals([[0.53, 0.15], [0.27, 0.75]]))
    assert found.on().invasion_rates == pytest.approx({"x": together, "y": together, "z": -0.428, "u": -0.02})


def test_interior_needs_exactly_one():
    with pytest.raises(tr.NoSubject, match="no equilibrium with all species"):
        _ = tr.equilibria(tr.load("refuge").with_values(E=5)).interior
    with pytest.raises(tr.NoSubject, match="3 equilibria"):
        _ = tr.equilibria(tr.load("intraguild").with_values(k=0.09)).interior


def test_division_by_a_zero_parameter_is_an_error():
    with pytest.raises(tr.SolverError, match="divide by zero"):
        tr.equilibria(tr.load("food-chain").with_values(K=0))


def test_a_system_too_large_to_eliminate_is_searched():
    found = tr.equilibria(system(x="x*((1 + x + y)^90/3^90 - y^80)", y="y*((x + 2*y)^70/3^70 - x^99)"))
    assert not found.complete
    assert any(np.allclose(e.state, 1) for e in found)


@pytest.mark.parametrize("analyse", [tr.attractor, lambda model: tr.bifurcations(model, "m", (0, 1))])
def test_other_analyses_refuse_that_division_too(analyse):
    with pytest.raises(tr.SolverError, match="divide by zero"):
        analyse(tr.load("food-chain").with_values(K=0))


@pytest.mark.parametrize(("r", "q"), [(0.3, 0.1), (0.9, 0.3)])
def test_a_stock_harvested_at_exactly_its_growth_rate_is_neutral(r, q):
    model = tr.loads(f'[equations]\nx = "r*x*(1 - x/7) - q*E*x"\n[parameters]\nr = {r}\nq = {q}\nE = 3')
    (origin,) = tr.equilibria(model)
    assert (origin.kind, origin.invasion_rates["x"]) == ("neutral", 0)
    assert tr.equilibria(model.with_values(E=3 + 1e-11))[0].stable


def test_a_double_root_is_neutral_though_no_float_holds_it():
    assert [point.kind for point in tr.equilibria(system(x="-(x^2 - 2)^2"))] == ["neutral"]


@pytest.mark.parametrize("rate", ["exp(-x)", "exp(-x^2)", "1 - tanh(x)"])
def test_a_rate_that_underflows_is_not_at_rest(rate):
    found = tr.equilibria(system(x=rate))
    assert not found.points and not found.continua


def test_equilibria_pickle_with_their_exact_roots():
    found = tr.equilibria(system(x="2 - 3*x^2"))
    root = pickle.loads(pickle.dumps(found)).interior.root
    assert root.sign(3 * root.unknowns[0] ** 2 - 2) == 0
    assert root.values == pytest.approx([(2 / 3) ** 0.5])
