import pickle
import tomllib
from pathlib import Path

import numpy as np
import pytest
import sympy

import trophic as tr
from trophic import proof

ZOO = tomllib.loads(Path(__file__).with_name("zoo.toml").read_text(encoding="utf-8"))


def verdict(result):
    return result.finding.verdict, result.finding.evidence


@pytest.mark.parametrize("name", ZOO)
def test_textbook_models(name, build, recheck):
    equations = dict(ZOO[name])
    absent = equations.pop("absent", [])
    model = build(equations)
    result, lasting = proof.global_stability(model), proof.permanence(model)
    assert verdict(result) == ("holds", "exact")
    assert result.equilibrium.present == tuple(x for x in equations if x not in absent)
    assert recheck(result.certificate) is None
    assert verdict(lasting) == ("refuted" if absent else "holds", "exact")
    assert absent or recheck(lasting.certificate) is None


@pytest.mark.parametrize("paper", ["food-chain", "generalist", "refuge", "intraguild", "competitor"])
def test_coexistence_is_globally_stable_in_each_paper(paper, recheck):
    model = tr.load(paper)
    result = proof.global_stability(model)
    assert result.equilibrium.present == model.variables
    assert recheck(result.certificate) is None
    written = [sympy.sympify(rate, dict(model.symbols)) for rate in result.certificate.rates]
    assert model.evaluate(sympy.Matrix(written), model.initial).ravel() == pytest.approx(
        model.rates(model.initial)
    )
    assert proof.permanence(model)


@pytest.mark.parametrize(("name", "present"), [("II", ("z",)), ("III", ("x", "z"))])
def test_boundary_equilibria_of_intraguild(name, present):
    assert proof.global_stability(tr.load("intraguild").with_set(name)).equilibrium.present == present


def test_a_cycle_beside_a_stable_equilibrium_refutes():
    model = tr.load("intraguild").with_values(k=0.22)
    result = proof.global_stability(model)
    assert verdict(result) == ("refuted", "numerical")
    assert result.rival.cycle.period == pytest.approx(7.0947, abs=1e-4)
    assert tr.attractor(model, result.start).kind == "cycle"
    assert (result.certificate, result.function) == (None, None)


def test_a_second_equilibrium_refutes_exactly(build):
    result = proof.global_stability(build({"x": "x*(x - 0.2)*(1 - x) - x*y", "y": "y*(x - 0.7)"}))
    assert verdict(result) == ("refuted", "exact")
    assert result.rival.state == pytest.approx([0.7, 0.15])


@pytest.mark.parametrize(
    "equations",
    [
        {"x": "10*(y - x)", "y": "x*(0.5 - z) - y", "z": "x*y - 8/3*z"},
        {"x": "y", "y": "-y - x - x^3"},
        {"v": "v - v^3/3 - w", "w": "2*(v + 0.7 - 0.8*w)"},
        {"x": "y - x + 3", "y": "-y - x/(1 + x^2)"},
    ],
)
def test_states_of_either_sign(equations, build, recheck):
    result = proof.global_stability(build(equations, populations=False))
    assert result
    assert recheck(result.certificate) is None


@pytest.mark.parametrize(
    ("equations", "populations"),
    [
        # y blows up while x is still large, though every bound would hold in the end.
        ({"x": "x*(1 - x)", "y": "y*(1 + y*(x - 2))"}, True),
        # From a small x and a large y, x reaches zero.
        ({"x": "1 - x - y/2", "y": "y*(1 - y)"}, True),
        # The pole lies far outside any absorbing set.
        ({"x": "x*(1 - x)", "y": "y*(1 - y)/(x - 50)^2"}, True),
        # The origin attracts a sector, though it is no equilibrium.
        ({"x": "x*(1 - x) - 1.7*x*y/(x + y)", "y": "y*(x/(x + y) - 0.65)"}, True),
        # Van der Pol's oscillator, backwards: orbits beyond the unstable cycle escape.
        ({"x": "-y", "y": "x - (1 - x^2)*y"}, False),
        # Orbits with x y > 2 escape, though the origin is the only equilibrium.
        ({"x": "-x + x^2*y", "y": "-y"}, False),
    ],
)
def test_false_statements_that_look_true(equations, populations, build):
    model = build(equations, populations)
    assert len(tr.equilibria(model).stable) == 1
    assert proof.global_stability(model).finding.verdict != "holds"
    assert not populations or proof.permanence(model).finding.verdict != "holds"


def test_what_is_out_of_reach_says_why(build):
    ivlev = build({"x": "x*(1 - x/2) - y*(1 - exp(-x))", "y": "y*(0.5 - exp(-x))"})
    conserved = build({"S": "I - 2*S*I", "I": "2*S*I - I"})
    for ask in (proof.global_stability, proof.permanence):
        assert ask(ivlev).finding.verdict == ask(conserved).finding.verdict == "undecided"
        assert "not rational" in ask(ivlev).finding.detail
        assert "conserved" in ask(conserved).finding.detail


@pytest.mark.parametrize(
    "seed", [*range(4), *(pytest.param(k, marks=pytest.mark.slow) for k in range(4, 12))]
)
def test_nothing_is_proved_that_simulation_contradicts(seed, build, recheck):
    random = np.random.default_rng(seed)
    equations = {
        "x": "x*(1 - x/K - a*y/(h + x) - b*z)",
        "y": "y*(a*x/(h + x) - d - c*z/(1 + y))",
        "z": "z*(b*x + c*y/(1 + y) - e - g*z)",
    }
    ranges = {"K": (1, 4), "a": (1, 2), "h": (0.5, 2), "b": (0, 0.4), "c": (0.3, 2), "d": (0.1, 0.5)}
    ranges |= {"e": (0.05, 0.6), "g": (0.05, 0.6)}
    model = build(equations, **{name: round(random.uniform(*span), 2) for name, span in ranges.items()})
    result, lasting = proof.global_stability(model), proof.permanence(model)
    fates = [tr.attractor(model, start, effort=0.1) for start in 10 ** random.uniform(-3, 1, (4, 3))]
    settled = [fate for fate in fates if fate.kind != "undecided"]
    assert settled
    if result:
        assert recheck(result.certificate) is None
        assert all(
            fate.equilibrium.state == pytest.approx(result.equilibrium.state, abs=1e-6) for fate in settled
        )
    if lasting.finding.verdict == "holds":
        assert all(fate.present == model.variables for fate in settled)
    assert "undecided" not in (result.finding.verdict, lasting.finding.verdict)


@pytest.mark.parametrize("populations", [True, False])
def test_the_function_falls_along_an_orbit(populations, build):
    model = (
        tr.load("food-chain")
        if populations
        else build({"v": "v - v^3/3 - w", "w": "2*v + 1.4 - 1.6*w"}, False)
    )
    run = tr.simulate(model, 8, start=[3, 2, 1][: len(model.variables)])
    values = model.evaluate(proof.global_stability(model).function, run.states)
    assert (np.diff(values) < 1e-12).all() and values[0] > values[-1]


def test_a_result_reaches_another_process(enrichment):
    result = proof.global_stability(enrichment)
    assert pickle.loads(pickle.dumps(result)).certificate == result.certificate


def test_dulac_for_all_parameters(build):
    model = build({"H": "(r - a*P - b*H)*H", "P": "(s - c*P/H)*P"}, r=1.3, a=0.1, b=0.1, s=0.8, c=1)
    result = proof.dulac(model)
    assert result.for_all
    assert result.multiplier == model.formula("1/(H*P)")
    assert sympy.simplify(result.divergence + model.formula("b*H + c*P/H")) == 0
    assert "for all positive parameters" in proof.global_stability(model).finding.detail


@pytest.mark.parametrize("capacity", [1.5, 2.5, 2.99])
def test_dulac_reaches_the_hopf_point(capacity, enrichment):
    model = enrichment.with_values(K=capacity)
    result = proof.dulac(model)
    assert result and not result.for_all
    parts = zip(model.system.rhs, model.system.variables, strict=True)
    direct = sum((result.multiplier * rate).diff(x) for rate, x in parts) / result.multiplier
    states = 10 ** np.random.default_rng(0).uniform(-2, 2, (200, 2))
    assert model.evaluate(direct, states) == pytest.approx(model.evaluate(result.divergence, states))
    assert model.evaluate(direct, states).max() < 0


def test_dulac_does_not_rule_out_cycles_that_exist(build, enrichment):
    assert not proof.dulac(enrichment.with_values(K=3.01))
    assert not proof.dulac(build({"x": "x*(a - y)", "y": "y*(x - 1)"}, a=1))
    with pytest.raises(tr.NoSubject):
        proof.dulac(tr.load("food-chain"))


def test_a_scan_and_its_pictures(enrichment):
    scan = proof.stability_scan(enrichment, "K", [4, 0.5, 1.5, 2.5])
    assert scan.outcomes == ("boundary", "global", "global", "unstable")
    figure = tr.plot.stability_scan(scan, {"Goh": "K < 1 + xbar"}, marks={"ours": 2.5})
    assert [list(line.get_xdata()) for line in figure.axes[0].lines[:2]] == [[1.5], [1.5, 2.5]]
    distance, function = tr.plot.lyapunov_function(scan.results[2]).axes
    assert any((np.diff(line.get_ydata()) > 0).any() for line in distance.lines)
    assert all(
        len(line.get_ydata()) > 50 and (np.diff(line.get_ydata()) < 0).all() for line in function.lines
    )
    with pytest.raises(tr.NoSubject):
        tr.plot.lyapunov_function(scan.results[3])
    with pytest.raises(tr.InputError, match="at least one"):
        proof.stability_scan(enrichment, "K", [])


def test_a_threshold_is_left_undecided():
    """The predator's growth rate when rare is exactly zero."""
    model = tr.load("food-chain").with_values(K=2)
    assert proof.global_stability(model).finding.verdict == "undecided"
    assert verdict(proof.permanence(model)) == ("refuted", "exact")
