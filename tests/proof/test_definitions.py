"""A model's `[definitions]` change no verdict, and their names serve in any formula."""

import pytest

import trophic as tr
from trophic import proof

NAMED = tr.loads("""
equations = { x = "r*x*(1 - x/K) - a*f*y", y = "e*f*y - d*y" }
definitions = { f = "x/(h + x)", level = "d*h/(e - d)" }
parameters = { r = 1, K = 2.5, a = 1, h = 1, e = 1, d = 0.5 }
initial = { x = 1, y = 1 }
""")
CHECKS = {
    "compare": lambda m, f: proof.compare(m, f"-a*{f}", proof.jacobian(m)[0, 1], free="t"),
    "misprint": lambda m, f: proof.compare(m, f"a*{f}", proof.jacobian(m)[0, 1], corrected=f"-a*{f}"),
    "at": lambda m, f: proof.compare(m, "-a*d/e", proof.formula(m, f"-a*{f}"), at="interior"),
    "theorem": lambda m, f: proof.theorem(m, f"K < h + 2*(h + x)*{f}", proof.stable, prove=True),
    "refuted": lambda m, f: proof.theorem(m, f"{f} < 1", proof.stable, draws=400),
    "prove": lambda m, f: proof.prove(m, "g < 1", where={"g": f}, at="interior"),
    "possible": lambda m, f: proof.possible(m, f"e*{f} > d", at="interior"),
    "bound": lambda m, f: proof.absorbing_bound(m, "x + a*y/e", rate="d"),
    "global": lambda m, f: proof.global_stability(m),
}


@pytest.mark.parametrize("name", CHECKS)
def test_a_check_gives_the_verdict_of_the_model_written_out(name, enrichment):
    named, plain = CHECKS[name](NAMED, "f").finding, CHECKS[name](enrichment, "(x/(h + x))").finding
    assert (named.verdict, named.evidence) == (plain.verdict, "exact")


def test_derivations_take_the_names(enrichment):
    assert proof.along_flow(NAMED, "f") == proof.along_flow(enrichment, "x/(h + x)")
    assert [float(each.value) for each in proof.thresholds(NAMED, "K - h - 2*level", "K")] == [3]
