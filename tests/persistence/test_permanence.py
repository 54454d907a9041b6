import numpy as np
import pytest

import trophic as tr
from trophic import proof
from trophic.analysis.persistence import permanence
from trophic.analysis.persistence.flow import Unproved

MAY_LEONARD = {"x": "x*(1 - x - a*y - b*z)", "y": "y*(1 - b*x - y - a*z)", "z": "z*(1 - a*x - b*y - z)"}
# Without z, x and y cycle. The top predator z invades by eating y.
CHAIN = {"x": "x*(1 - x/4 - y/(1 + x))", "y": "y*(x/(1 + x) - 1/2 - z/(1 + y))", "z": "z*(y/(1 + y) - d - z)"}


@pytest.mark.parametrize(("b", "holds"), [(1.1, True), (1.19, True), (1.2, False), (1.3, False)])
def test_may_and_leonard(b, holds, build, recheck):
    result = proof.permanence(build(MAY_LEONARD, a=0.8, b=b))
    assert (result.finding.verdict == "holds") == bool(result) == holds
    assert not holds or recheck(result.certificate) is None


def test_a_cycling_community_is_permanent(enrichment, recheck):
    assert recheck(proof.permanence(enrichment.with_values(K=6)).certificate) is None


def test_a_cycle_on_a_face_counts_through_its_invasion_rate(build):
    """At rest y/(1 + y) is 0.6. Its mean over the cycle is less, and that is what z must beat."""
    cycle = tr.limit_cycle(build(CHAIN, d=0), [1, 1, 0])
    mean = cycle.invasion_rates["z"]
    assert mean < 0.59
    assert proof.permanence(build(CHAIN, d=round(mean - 0.1, 3)))
    close = proof.permanence(build(CHAIN, d=round(mean - 1e-5, 6))).finding
    assert (close.verdict, close.evidence) == ("holds", "numerical")
    lost = proof.permanence(build(CHAIN, d=0.595))
    assert (lost.finding.verdict, lost.finding.evidence) == ("refuted", "numerical")
    assert lost.rival.cycle.present == ("x", "y")


@pytest.mark.parametrize(
    ("equations", "values", "reason"),
    [
        (MAY_LEONARD, {"a": 0.7, "b": 1.2}, "Lotka-Volterra"),
        (CHAIN | {"x": "x*(1 - x/2 - y/(1 + x))"}, {"d": 0.3}, "No face has a cycle"),
    ],
)
def test_equilibria_suffice_where_the_boundary_has_no_other_limit(
    equations, values, reason, build, monkeypatch
):
    def give_up(*arguments):
        raise Unproved("no function")

    monkeypatch.setattr(permanence, "repelling", give_up)
    model = build(equations, **values)
    result = proof.permanence(model)
    assert result and reason in result.finding.detail
    weights = dict(zip(model.variables, result.weights, strict=True))
    for point in tr.equilibria(model)[:-1]:
        assert sum(weights[name] * rate for name, rate in point.invasion_rates.items()) > 0


@pytest.mark.parametrize("seed", range(10))
def test_two_competitors_persist_exactly_when_each_invades_the_other(seed, build):
    a, b = np.random.default_rng(seed).uniform(0.2, 1.5, 2).round(3)
    result = proof.permanence(build({"x": "x*(1 - x - a*y)", "y": "y*(1 - y - b*x)"}, a=a, b=b)).finding
    assert (result.verdict, result.evidence) == ("holds" if max(a, b) < 1 else "refuted", "exact")


def test_only_populations_can_persist(build):
    with pytest.raises(tr.NoSubject, match="populations"):
        proof.permanence(build({"x": "-x"}, populations=False))


def test_the_report_has_both_results(enrichment, recheck):
    results = tr.Report(enrichment).results
    for key in ("global_stability", "permanence"):
        assert (results[key]["verdict"], results[key]["evidence"]) == ("holds", "exact")
        assert recheck(results[key]["certificate"]) is None


def test_a_boundary_cycle_with_a_thin_basin_refutes():
    model = tr.load("generalist").with_values(alpha=5)
    result = proof.permanence(model)
    assert (result.finding.verdict, result.rival.present) == ("refuted", ("x", "y"))
    assert result.start.min() > 0
    assert tr.simulate(model, 3000, result.start).final[2] < 1e-3 * result.start[2]
