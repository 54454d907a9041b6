import numpy as np
import pytest
import sympy

import trophic as tr
from trophic import proof


def verdict(*arguments, **options):
    return proof.compare(*arguments, **options).finding.verdict


def test_a_misprint_needs_a_checked_correction(enrichment):
    slope = enrichment.system.jacobian[1, 0]
    assert verdict(enrichment, "e*h*y/(h^2 + 2*h*x + x^2)", slope) == "holds"
    assert verdict(enrichment, "e*y/(h + x)^2", slope) == "refuted"  # though h = 1 in the model
    assert verdict(enrichment, "e*y/(h + x)^2", slope, at_values=True) == "holds"
    assert verdict(enrichment, "e*y/(h + x)^2", slope, corrected="e*h*y/(h + x)^2") == "misprint"
    assert verdict(enrichment, "e*y/(h + x)^2", slope, corrected="e*h*y/(h + x)") == "refuted"


@pytest.mark.parametrize(
    ("printed", "corrected", "slips"),
    [
        ("r*x - a*y + d", "r*x + a*y - d", 2),
        ("-r - a - d - e", "r + a + d + e", 1),
        (["r/K", "a/h"], ["K/r", "h/a"], 1),
        (["e*x/(h + x)", "e*y/(h + x)^2"], ["a*x/(h + x)", "a*y/(h + x)^2"], 1),
        ("r*x", "r*x - a*x*y/(h + x)", 1),
        ("r*x^2 + 2*a", "r*x^3 + 3*a", 2),
        (["r", "a", "d", "e"], ["K", "h", "x", "y"], 4),
        ("r + a + d + e + K", "r + a + d + e + K + h + x + y + x*y", 4),
    ],
)
def test_a_misprint_has_at_most_three_slips(enrichment, printed, corrected, slips):
    result = proof.compare(enrichment, printed, corrected, corrected=corrected)
    assert (result.slips, result.finding.verdict) == (slips, "misprint" if slips <= 3 else "refuted")


def test_a_tiny_difference_is_found(enrichment):
    assert verdict(enrichment, "x + 1e-200", "x") == "refuted"


def test_a_matrix_that_is_right_only_at_equilibrium(enrichment):
    printed = [["a*x*y/(h + x)^2 - r*x/K", "-a*d/e"], ["e*h*y/(h + x)^2", 0]]
    general = proof.jacobian(enrichment)
    assert proof.compare(enrichment, printed, general).differing == ((1, 1), (1, 2), (2, 2))
    assert verdict(enrichment, printed, general, at="interior") == "holds"
    assert verdict(enrichment, proof.jacobian(enrichment, at="interior"), general, at="interior") == "holds"
    assert verdict(enrichment, [["-r", "-a*K/(h + K)"], [0, "e*K/(h + K) - d"]], general, at="x") == "holds"


def test_groups_name_the_wrong_entry_and_take_a_corrected_definition(enrichment):
    derived = proof.characteristic(proof.jacobian(enrichment, at="interior"))
    printed = {"h1": "r*x/K - a*x*y/D^2", "h2": "a*e*h*x*y/F^3"}
    result = proof.compare(
        enrichment, printed, derived, where={"D": "h + x", "F": "h - x"}, corrected={"F": "D"}
    )
    assert (result.finding.verdict, result.differing) == ("misprint", ("h2",))
    assert "$h_{2}$" in result.finding.detail
    assert r"F = h \boxed{- x}" in result.finding.detail


def test_the_difference_is_typeset(enrichment):
    result = proof.compare(enrichment, "r - r*x/K", "r - 2*r*x/K")
    assert result.differences[None] == enrichment.formula("-r*x/K")
    assert r"\frac{r x}{K}" in result.finding.detail


def test_free_symbols_and_transcendental_terms(enrichment):
    options = {"free": "t lambda1"}
    assert verdict(enrichment, "exp(-d*t)*exp(r*t)*lambda1", "lambda1*exp((r - d)*t)", **options) == "holds"
    assert verdict(enrichment, "exp(-d*t)*lambda1", "exp(d*t)*lambda1", **options) == "refuted"
    finding = proof.compare(enrichment, "sin(x)^2 + cos(x)^2", 1).finding
    assert (finding.verdict, finding.evidence) == ("holds", "numerical")


def test_branches_are_decided(enrichment):
    finding = proof.compare(enrichment, "max(x, y)", "(x + y + abs(x - y))/2").finding
    assert (finding.verdict, finding.evidence) == ("holds", "exact")
    assert verdict(enrichment, "max(x, y/30)", "x") == "refuted"
    large = {"f": "(x - y + r - K)^5", "g": "(x + y - a)^4/(h + x)", "k": "(e - d*x)^3"}
    nested = proof.compare(
        enrichment, "max(f + abs(-x), g + max(k, 0))", "-min(-f - x, -g - k, -g)", where=large
    )
    assert (nested.finding.verdict, nested.finding.evidence) == ("holds", "exact")


def test_volterra_function_along_the_flow(build):
    model = build({"x": "x*(r - s*x - a*y)", "y": "y*(b*x - d)"}, r=2, s=1, a=3, b=5, d=1)
    change = proof.along_flow(model, proof.volterra_function(model, [1, "a/b"]))
    assert verdict(model, "-s*(x - xbar)^2", change) == "holds"
    assert verdict(model, "-a*(x - xbar)^2", change) == "refuted"


def test_along_flow_matches_an_orbit(enrichment):
    run = tr.simulate(enrichment, 2, samples=2001)
    slope = np.gradient(run["x"] ** 2 * np.log(run["y"]), run.t)
    derived = enrichment.evaluate(proof.along_flow(enrichment, "x^2*log(y)"), run.states)
    assert derived[1:-1] == pytest.approx(slope[1:-1], abs=1e-6)


def test_scaling(enrichment):
    rates = proof.change_variables(enrichment, {"x": "K*u", "y": "r*K*v/a"}, new="u v", time="1/r")
    printed = {"u": "u*(1 - u) - u*v/(H + u)", "v": "e/r*u*v/(H + u) - d/r*v"}
    assert verdict(enrichment, printed, rates, where={"H": "h/K"}) == "holds"
    assert verdict(enrichment, printed, rates, where={"H": "h*K"}) == "refuted"


def test_coefficients(enrichment):
    found = proof.coefficients(enrichment, "r/a*(1 - x/K)*(h + x)", "x")
    assert verdict(enrichment, ["-r/(a*K)", "r*(1 - h/K)/a", "r*h/a"], found) == "holds"


@pytest.mark.parametrize(
    ("paper", "variable", "at", "degree", "root"),
    [
        ("food-chain", "x", "interior", 9, 5.5346172018),
        ("intraguild", "y", "interior", 5, 0.10119333215),
        ("refuge", "x", "x y z", 7, 16.720630),
        ("refuge", "x", "interior", 17, 17.767056),
    ],
)
def test_eliminated_polynomials(paper, variable, at, degree, root):
    found = proof.eliminate(tr.load(paper), variable, at=at, at_values=True)
    assert len(found) == degree + 1
    assert (
        sympy.Poly(found, sympy.Dummy()).count_roots(*(sympy.Rational(root + e) for e in (-1e-6, 1e-6))) == 1
    )


def test_elimination_by_resultant(build):
    model = build({"x": "x*(a - x^2 - y^2)", "y": "y*(x^2 - 2*y^2)"}, a=3)
    x = model.symbols["x"]
    assert model.substitute(sympy.Poly(proof.eliminate(model, "x"), x).as_expr()).subs(x, sympy.sqrt(2)) == 0


@pytest.mark.parametrize(
    ("printed", "derived", "options"),
    [
        (["x", "y"], ["x"], {}),
        ([["x", "y"]], [["x"], ["y"]], {}),
        ({"a1": "x"}, {"a2": "x"}, {}),
        ({"a1": "x"}, ["y"], {"corrected": {"a3": "y"}}),
        ("min(x, y", "x", {}),
        ("w", "x", {}),
        ("x", "x", {"at": "w"}),
    ],
)
def test_bad_comparisons_are_refused(enrichment, printed, derived, options):
    with pytest.raises(tr.InputError):
        proof.compare(enrichment, printed, derived, **options)


def test_comparison_at_the_models_own_equilibrium(build):
    model, options = build({"x": "x*(k - x^2)"}, k=2), {"at": "interior", "at_values": True}
    assert verdict(model, "x^4", 4, **options) == "holds"
    assert verdict(model, "x", "1.41421356237309505", **options) == "refuted"
    with pytest.raises(tr.NoSubject):
        verdict(model.with_values(k=-1), "x", "x", **options)


@pytest.mark.parametrize(("printed", "derived"), [("sqrt(x^2)", "K"), ("exp(x)", "exp(K)")])
def test_a_formula_that_is_not_rational_is_judged_where_a_species_is_absent(printed, derived):
    pond = tr.load("food-chain")
    assert verdict(pond, printed, derived, at="x") == "holds"
    assert verdict(pond, printed, f"2*{derived}", at="x") == "refuted"
