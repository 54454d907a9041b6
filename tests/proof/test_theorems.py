import multiprocessing
import re
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from pathlib import Path

import numpy as np
import pytest

import trophic as tr
from trophic import proof

TRUE, FALSE = "K < h + 2*x", "K < h + 2.01*x"


def outcome(result):
    return result.finding.verdict, result.finding.evidence


def test_a_planted_true_theorem_passes(enrichment):
    result = proof.theorem(enrichment, TRUE, proof.stable)
    assert outcome(result) == ("holds", "sampled")
    assert result.applies
    assert result.here[0].hypothesis[0].value == pytest.approx(0.5)
    assert f"{result.search.passed} bore the conclusion out" in result.finding.detail
    assert result.search.passed > 1000
    assert tr.equilibria(result.find_example().model).interior.stable
    assert outcome(proof.theorem(enrichment, TRUE, proof.stable, prove=True)) == ("holds", "exact")


@pytest.mark.parametrize("seed", range(5))
def test_a_barely_false_theorem_is_refuted(enrichment, seed):
    result = proof.theorem(enrichment, FALSE, proof.stable, seed=seed, prove=True)
    assert outcome(result) == ("refuted", "exact")
    p = result.counterexample.model.exact_values
    x = p["d"] * p["h"] / (p["e"] - p["d"])
    assert 2 < (p["K"] - p["h"]) / x < 2.01
    assert all(float(f"{float(value):.4g}") == float(value) for value in p.values())


def test_the_search_aims_at_a_rare_hypothesis(enrichment):
    # About one plain draw in a million meets this.
    narrow = ["1 < r < 1.05", "2 < K < 2.1", "3 < h < 3.15"]
    assert proof.theorem(enrichment, narrow, "r*K < h", at=None).search.met > 100


def test_an_unmet_hypothesis_never_holds(enrichment):
    assert proof.theorem(enrichment, "e < d", proof.stable).finding.verdict == "undecided"
    assert proof.theorem(enrichment, TRUE, proof.stable, draws=0).finding.verdict == "undecided"
    assert outcome(proof.theorem(enrichment, "e < d", proof.stable, prove=True)) == ("vacuous", "exact")


def test_a_witness_is_rechecked(enrichment):
    def check(hypothesis, capacity):
        return proof.theorem(enrichment, hypothesis, proof.stable, witness={"K": capacity}, draws=0)

    assert outcome(check(FALSE, 3.005)) == ("refuted", "exact")
    for lapsed in (
        check(TRUE, 3.005),
        check(FALSE, 2),
        check(FALSE, 0.5),
        check(FALSE, 3),
        check(FALSE, 3.01),
    ):
        assert lapsed.finding.verdict == "undecided"
        assert "no counterexample" in lapsed.finding.detail


def test_equality_is_decided_exactly_at_an_irrational_equilibrium(build):
    model = build({"x": "x*(k - x^2)"}, k=2)
    assert proof.theorem(model, "x^2 >= k", proof.stable, draws=0).applies
    assert not proof.theorem(model, "x^2 > k", proof.stable, draws=0).applies


def test_functions_give_numerical_evidence(enrichment):
    def hypothesis(case):
        return {"small capacity": case.h + 3 * case.x - case["K"]}

    result = proof.theorem(enrichment, hypothesis, lambda case: case.eigenvalues.real.max() < 0, draws=1000)
    assert outcome(result) == ("refuted", "numerical")
    assert not result.counterexample.equilibrium.stable
    assert "| small capacity: its margin | 1.5 | $>$ | 0 | holds |" in result.finding.detail


def test_solver_failures_are_counted_and_are_not_passes(enrichment):
    def conclusion(case):
        raise tr.SolverError(f"no orbit for {case.model}")

    result = proof.theorem(enrichment, TRUE, conclusion, trials=6)
    assert result.finding.verdict == "undecided"
    assert (result.search.trials, result.search.errors, result.search.passed) == (6, 6, 0)


def test_conclusions_that_need_a_solver(enrichment, build):
    result = proof.theorem(enrichment, "K < h", proof.globally_stable, trials=8)
    assert outcome(result) == ("holds", "sampled")
    assert result.search.passed <= result.search.trials == 8
    assert (
        outcome(proof.theorem(enrichment, ["e > d", "K*(e - d) > d*h"], proof.unique, at=None))[0] == "holds"
    )
    assert outcome(proof.theorem(enrichment, "e > d", proof.unique, at=None)) == ("refuted", "exact")
    for rate, verdict in (("r*x*(1 - x)", "holds"), ("r*x", "refuted")):
        found = proof.theorem(build({"x": rate}, r=1), [], proof.bounded, at=None, t_end=200, trials=4)
        assert found.finding.verdict == verdict


def test_a_coexisting_cycle_refutes_global_stability():
    model = tr.load("intraguild").with_values(k=0.2).with_start([0.3, 0.003, 0.031])
    result = proof.theorem(model, proof.stable, proof.globally_stable, draws=0)
    assert outcome(result) == ("refuted", "numerical")


def test_a_statement_about_every_state(enrichment):
    change = proof.along_flow(enrichment, proof.volterra_function(enrichment, [1, "a*(h + xbar)/(e*h)"]))
    options = {"at": "anywhere", "where": {"dV": change}}
    assert proof.theorem(enrichment, "K < h + xbar", "dV <= 0", **options).finding.verdict == "holds"
    assert outcome(proof.theorem(enrichment, "K < h + 2*xbar", "dV <= 0", **options)) == ("refuted", "exact")


def test_states_that_are_not_populations(lorenz):
    assert proof.theorem(lorenz, ["z > 0", "sigma < beta + 1"], proof.stable).finding.verdict == "holds"
    assert outcome(proof.theorem(lorenz.with_values(rho=2), "z > 0", proof.stable)) == ("refuted", "exact")


def test_fixed_parameters_and_ranges_are_kept(enrichment):
    result = proof.theorem(enrichment, "r > 0", proof.stable, fixed="r h", ranges={"K": (5, 6)})
    found = result.counterexample.model.parameters
    assert (found["r"], found["h"]) == (1, 1)
    assert 5 <= found["K"] <= 6


def test_a_proof_of_something_else_hides_no_counterexample(enrichment):
    proved = proof.prove(enrichment, proof.stable, assuming=TRUE, at="interior")
    assert outcome(proof.theorem(enrichment, FALSE, proof.stable, proved=proved)) == ("refuted", "exact")
    conflict = proof.impossible(enrichment, "r < 0")
    assert proof.theorem(enrichment, TRUE, proof.stable, impossible=conflict).finding.verdict == "holds"


def test_results_do_not_depend_on_the_executor(enrichment):
    def run(executor, seed=0):
        hypothesis = "K < min(h + 3*x, 50)"
        result = proof.theorem(enrichment, hypothesis, proof.stable, draws=7001, seed=seed, executor=executor)
        return result.finding, result.search, np.array(result.search.failures).tolist()

    alone = run(None)
    assert alone[1].draws == 7001
    assert alone != run(None, seed=1)
    with (
        ThreadPoolExecutor(3) as threads,
        ProcessPoolExecutor(2, multiprocessing.get_context("spawn")) as pool,
    ):
        assert run(threads) == alone == run(pool)


@pytest.mark.parametrize(
    "changes",
    [
        {"hypothesis": "K = 2"},
        {"hypothesis": "K"},
        {"hypothesis": True},
        {"hypothesis": lambda case: case.kappa},
        {"conclusion": []},
        {"at": None},
        {"draws": -1},
        {"draws": 1.5},
        {"proved": True},
        {"witness": {"kappa": 1}},
        {"ranges": {"K": (2, 1)}},
        {"fixed": "kappa"},
    ],
)
def test_bad_theorems_are_refused(enrichment, changes):
    with pytest.raises(tr.InputError):
        proof.theorem(enrichment, **{"hypothesis": TRUE, "conclusion": proof.stable} | changes)


def test_the_manual_gives_the_verdicts_that_it_states():
    manual = (Path(__file__).parents[2] / "docs" / "theorems.md").read_text(encoding="utf-8")
    names, checked = {}, 0
    for block in re.findall(r"```python\n(.*?)```", manual, re.DOTALL):
        for piece in re.split(r"(?m)^(?=\S.*# \w+, \w+$)", block):
            if stated := re.match(r"(.*)  # (\w+), (\w+)\n", piece):
                assert outcome(eval(stated[1], names)) == stated.groups()[1:], stated[1]
                checked += 1
            exec(piece[stated.end() if stated else 0 :], names)
    assert checked >= 8
