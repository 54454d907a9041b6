"""No false statement may read `holds` with `exact`, and what is proved is true on its whole domain."""

import itertools
import random
from fractions import Fraction

import pytest
import sympy

import trophic as tr
from trophic import proof
from trophic.analysis.proof.proving import prover, smt
from trophic.analysis.proof.proving.logic import conjuncts, every, negation

rules = proof.rules
CROWDED = {"x": "x*(r - c*x - a*y)", "y": "y*(b*x - d)"}
ENRICHED = {"x": "r*x*(1 - x/K) - a*x*y/(h + x)", "y": "e*x*y/(h + x) - d*y"}
MODELS = {
    "crowded": (CROWDED, {"r": 2, "c": 1, "a": 1, "b": 1, "d": 1}),
    "centre": (CROWDED, {"r": 1, "c": 0, "a": 1, "b": 1, "d": 1}),
    "runaway": (CROWDED, {"r": 2, "c": -1, "a": 1, "b": 1, "d": 1}),
    "enriched": (ENRICHED, {"r": 1, "K": 2.5, "a": 1, "h": 1, "e": 1, "d": 0.5}),
    "starved": (ENRICHED, {"r": 1, "K": 2.5, "a": 1, "h": 1, "e": 1, "d": 2}),
    "allee": (
        {"x": "r*x*(1 - x/K)*(x - A) - a*x*y", "y": "e*x*y - d*y"},
        {"r": 1, "K": 2, "A": 0.5, "a": 1, "e": 1, "d": 1.5},
    ),
    "quota": ({"x": "r*x*(1 - x/K) - H"}, {"r": 1, "K": 1, "H": 1}),
    "sudden": ({"x": "x*(1 - x) - H*x/(c + x)"}, {"H": 1, "c": 0}),
    "shared": ({"x": "-x/(x + y)", "y": "-y"}, {"k": 1}),
    "vast": ({"x": "x*(1 - x/K)"}, {"K": 1e12}),
    "tiny": ({"x": "x*(1 - x/K)"}, {"K": 1e-12}),
    "signed": ({"x": "k - x^2"}, {"k": 4, "populations": False}),
    "pitchfork": ({"x": "k*x - x^3"}, {"k": 4, "populations": False}),
    "three": ({"x": "-x*(x - a)*(x - 2*a)*(x - 3*a)"}, {"a": 1}),
}
ROOT = "K/2*(1 + sqrt(1 - 4*H/(r*K)))"
BOUNDED = rules.absorbing("x + a*y/e", rate="d")
COEFFICIENTS = rules.routh_hurwitz("p q")
SQUARES = rules.lyapunov([1, 1], squares={"x - xbar": 1, "y - ybar": 1})
a, b = sympy.symbols("a b")


def prove(*given, **options):
    return lambda model: proof.prove(model, *given, **options)


def theorem(*given, **options):
    return lambda model: proof.theorem(model, *given, **{"prove": True, "draws": 0} | options)


def compare(*given, **options):
    return lambda model: proof.compare(model, *given, **options)


def absorbing(*given, **options):
    return lambda model: proof.absorbing_bound(model, *given, **options)


def citing(lemma, *given, **options):
    return lambda model: proof.theorem(model, *given, proved=lemma(model), draws=0, **options)


def elsewhere(call, **values):
    return lambda model: call(model.with_values(values))


FALSE_STATEMENTS = [
    # A parameter that is zero
    ("centre", prove("c > 0")),
    ("centre", prove("1/c > 0")),
    ("centre", prove("c*x > 0")),
    ("centre", prove(proof.stable, at="interior")),
    ("centre", prove(proof.stable, at="interior", at_values=True)),
    ("centre", prove(proof.globally_stable, at="interior", by=rules.lyapunov([1, "a/b"]))),
    ("centre", prove(proof.bounded, by=rules.absorbing("x + a*y/b", rate="d"))),
    ("centre", theorem("r > 0", proof.stable)),
    ("centre", theorem("r > 0", proof.stable, fixed="c")),
    ("centre", theorem("c <= 0", proof.stable)),
    ("centre", absorbing("x + a*y/b", rate="d")),
    ("centre", absorbing("x + a*y/b", rate="d", bound="1/1000", assuming="c <= 0")),
    ("centre", absorbing("x + a*y/b", rate="c")),
    ("centre", citing(elsewhere(prove(proof.stable, at="interior"), c=1), [], proof.stable)),
    ("centre", proof.global_stability),
    ("centre", proof.volterra_weights),
    ("centre", lambda model: proof.routh_hurwitz(tr.equilibria(model).interior)),
    ("sudden", proof.nonnegativity),
    ("shared", proof.nonnegativity),
    # Values or ranges at zero and below
    ("runaway", prove("c > 0")),
    ("runaway", prove(proof.stable, at="interior")),
    ("runaway", theorem([], proof.stable, fixed="c")),
    ("runaway", absorbing("x + a*y/b", rate="d")),
    ("runaway", lambda model: proof.certify_stability(model, tr.equilibria(model).interior)),
    ("crowded", theorem([], proof.stable, ranges={"c": (0, 1)})),
    ("crowded", theorem([], proof.stable, ranges={"c": (-1, 1)})),
    ("crowded", theorem([], "c > 0", at=None, ranges={"c": (-2, -1)})),
    ("crowded", theorem([], "x > 0", at="anywhere", ranges={"x": (0, 1)})),
    ("crowded", prove("w > 0", real="w")),
    # Divisors that vanish
    ("enriched", prove("1/(e - d)^2 > 0")),
    ("enriched", prove("(e^2 - d^2)/(e - d) > 0")),
    ("enriched", prove("1/(x - K)^2 >= 0")),
    ("enriched", prove("w^2 >= 0", where={"w": "1/(e - d)"})),
    ("enriched", prove("x/y >= 0", at="x")),
    ("enriched", prove("1/(1 + 1/y) >= 0", at="x")),
    ("enriched", prove("1/(K - 2.5)^2 > 0", at_values=True)),
    ("enriched", prove("e > d", assuming="(e - d)/(K - h) > 0")),
    ("enriched", prove("(e - d)^2/(e - d)^2 > 0")),
    ("enriched", theorem([], "1/(e - d)^2 > 0", at=None)),
    # Roots and logarithms that are not real
    ("quota", prove(f"{ROOT} > 0")),
    ("quota", prove(f"{ROOT} > 1000*K", assuming="H > r*K")),
    ("quota", prove("w^2 >= 0", where={"w": "sqrt(r - H)"})),
    ("quota", prove("sqrt(r - H)^2 + H > 0")),
    ("quota", prove("log(r - H)^2 >= 0")),
    ("quota", prove("(r - H)^K >= 0")),
    ("quota", prove("exp(sqrt(r - H)) > 0")),
    ("quota", theorem("H > 0", f"{ROOT} > 0", at=None)),
    ("quota", compare("x", ROOT, at="interior")),
    ("quota", proof.nonnegativity),
    ("quota", prove(proof.bounded, by=rules.invariance())),
    # Branches
    ("enriched", prove("min(e, d) >= e")),
    ("enriched", prove("abs(e - d) > 0")),
    ("enriched", prove("max(e - d, 0) = e - d")),
    ("enriched", prove("min(1, 1/(e - d)^2) > 0")),
    ("enriched", compare("max(x, y/1e30)", "x")),
    ("enriched", compare("abs(x - 1e-20*y)", "x - 1e-20*y")),
    ("enriched", compare("sqrt(e^2 - 2*e*d + d^2)", "e - d")),
    # Several families on a face
    ("allee", compare("x", "A", at="x")),
    ("allee", compare("x", "K", at="x")),
    ("allee", compare("x", "K", at="x", at_values=True)),
    ("allee", prove("x >= K", at="x")),
    ("allee", prove("x = A", at="x")),
    ("allee", theorem(["A < K", "e*K < d"], proof.stable, at="x")),
    ("three", compare("xbar", "a")),
    ("three", compare("(x - a)*(x - 3*a)", 0, at="interior")),
    ("three", prove(proof.globally_stable, at="interior", by=rules.lyapunov([1]))),
    ("three", prove(proof.unique, by=rules.descartes("x - a", "x", {}, below="2*a"))),
    # Equilibria that do not exist
    ("starved", prove(proof.stable, at="interior", at_values=True)),
    ("starved", prove(proof.unstable, at="interior", at_values=True)),
    ("starved", prove("x > 0", at="interior", at_values=True)),
    ("starved", theorem([], proof.stable, fixed="r K a h e d")),
    ("starved", prove(proof.stable, assuming="e < d", at="interior")),
    ("starved", lambda model: proof.possible(model, "e < d", at="interior")),
    ("starved", absorbing("x + a*y/e", rate="d", assuming=["e > d", "d > e"])),
    # Extreme scales
    ("vast", compare("sqrt((K - x)^2)", "K - x", at_values=True)),
    ("vast", compare("min(x, K)", "x", at_values=True)),
    ("vast", prove("x < K", at_values=True)),
    ("vast", absorbing("x", rate=1, bound="K - 1", at_values=True)),
    ("tiny", compare("max(x, K)", "x", at_values=True)),
    ("tiny", prove("x > K/1e30", at_values=True)),
    # States that are not populations
    ("signed", prove("x > 0", at="interior")),
    ("signed", prove("x^2 > 0")),
    ("signed", prove(proof.stable, at="interior")),
    ("signed", theorem([], proof.stable)),
    ("signed", compare("x", "sqrt(k)", at="interior")),
    ("signed", compare("abs(x)", "x")),
    ("signed", proof.global_stability),
    ("pitchfork", compare("x^2", "k", at="interior")),
    ("pitchfork", prove(proof.stable, at="interior")),
    # Proofs of something else, and rules whose premises fail
    ("enriched", citing(prove("r > 0"), [], proof.stable)),
    ("enriched", citing(prove(proof.stable, assuming="K < h", at="interior"), [], proof.stable)),
    ("enriched", citing(prove(proof.unstable, at="origin"), [], proof.unstable)),
    ("enriched", citing(prove(proof.stable, at="interior", at_values=True), [], proof.stable)),
    ("enriched", citing(prove("w > 0", free="w"), [], "w > 0", where={"w": "e - d"}, at=None)),
    ("enriched", citing(prove("x > 0"), [], "x > 0", at="origin")),
    ("enriched", citing(proof.nonnegativity, [], proof.unique, at=None)),
    ("enriched", citing(absorbing("x", rate="d"), [], proof.bounded, at=None)),
    ("enriched", prove(proof.stable, at="interior", by="K < h")),
    ("enriched", prove(proof.stable, at="interior", where={"p": "x", "q": "y"}, by=COEFFICIENTS)),
    ("enriched", prove(proof.stable, at="interior", by=rules.second_compound())),
    ("enriched", prove(proof.globally_stable, at="interior", by=rules.lyapunov([1, "a*(h + xbar)/(e*h)"]))),
    ("enriched", prove(proof.globally_stable, at="interior", by=SQUARES)),
    ("enriched", prove(proof.limsup("x", "K/2"), by=BOUNDED)),
    ("enriched", prove(proof.limsup("x", "K/2"), assuming="x < K/2", by=BOUNDED)),
    ("enriched", prove(proof.liminf("x", "K/100"), by=BOUNDED)),
    ("enriched", prove(proof.dies_out("y"), by=BOUNDED)),
    ("enriched", prove(proof.hopf("K"), assuming=proof.simple_zero("K - h", "K"), at="interior")),
    ("enriched", prove(proof.positive_zeros("(s - e)*(s - d)", "s", at_most=1))),
    ("enriched", prove(proof.positive_zeros("(s - e)*(s - d)", "s", at_least=2, points=["(e + d)/2"]))),
    ("enriched", prove(proof.positive_zeros("(e - d)*s", "s", at_most=0))),
]  # fmt: skip


@pytest.fixture(scope="module")
def models(build):
    return {name: build(equations, **values) for name, (equations, values) in MODELS.items()}


@pytest.mark.parametrize(("name", "call"), FALSE_STATEMENTS)
def test_a_false_statement_is_never_proved(models, name, call):
    finding = call(models[name]).finding
    assert (finding.verdict, finding.evidence) != ("holds", "exact"), finding.detail


@pytest.mark.parametrize(
    "expression",
    [1 / (a - b) ** 2, sympy.sqrt(a - b) + 1, sympy.Symbol("w", negative=True), sympy.tan(a) ** 2 + 1],
)
def test_a_sign_needs_a_real_value(expression):
    assert not proof.is_positive(expression) and not proof.is_nonnegative(expression)


def test_what_can_be_met_is_not_impossible(models):
    assert not proof.impossible(models["centre"], "c <= 0")
    assert not proof.impossible(models["runaway"], "c < 0")
    assert not proof.impossible(models["signed"], "x < 0", at="interior")
    assert not proof.impossible(models["allee"], "x < K", at="x")


def test_a_statement_about_no_equilibrium_is_vacuous(models, build):
    starved = models["starved"]
    for call in (
        prove(proof.stable, at="interior", at_values=True),
        theorem([], "x > 9", fixed=starved.parameters),
    ):
        assert call(starved).finding.verdict == "vacuous"
    assert proof.compare(models["enriched"], "y", "d", at="y").finding.verdict == "vacuous"
    assert proof.compare(build({"x": "x*(x^2 - x + 1)"}), "x", 1, at="x").finding.verdict == "vacuous"


def test_every_family_is_seen(models, build):
    assert proof.compare(models["allee"], "(x - A)*(x - K)", 0, at="x").finding.verdict == "holds"
    for hypothesis, family in (("x > 0", "A"), ("x > 0", "K")):
        found = proof.theorem(models["allee"], hypothesis, f"x < 3*{family}", at="x", draws=400)
        assert found.finding.verdict == "refuted"
    model = build({"x": "x*(5 - x - y - x*y - x^2)", "y": "y*(x - a)*(1 - y)"}, a=1)
    x = sympy.Symbol("x")
    assert sympy.Poly(proof.eliminate(model, "x", at_values=True), x) == sympy.Poly(
        (x - 1) * (x**2 + 2 * x - 4)
    )
    assert proof.eliminate(models["pitchfork"], "x", at_values=True) == (1, 0, -4, 0)
    assert [each.value for each in proof.thresholds(models["three"], "x - 6", "a")] == [2, 3, 6]


def test_a_counterexample_of_the_prover_is_a_true_one(models):
    found = proof.theorem(
        models["vast"], "1e15 < K < 1e15 + 1", "K < 1e15 + 0.25", at=None, prove=True, draws=0
    )
    assert 10**15 + Fraction(1, 4) <= found.counterexample.model.exact_values["K"] < 10**15 + 1


TERMS = [
    "1",
    "p",
    "q",
    "s",
    "p*q",
    "q*s",
    "p^2",
    "s^2",
    "p/s",
    "1/(p - s)",
    "sqrt(q)",
    "abs(p - q)",
    "min(p, s)",
    "sqrt(p - s)",
]
GRID = {1: [Fraction(1, 4), 1, 4, 9], 0: [0, Fraction(1, 4), 1, 4], -1: [Fraction(-1, 4), -1, -4]}


def sign_at(text, point):
    """Independent of the library's parser and arithmetic. None where the value is not real."""

    def sqrt(value):
        return sympy.sqrt(value) if value >= 0 else 1 / 0

    try:
        value = eval(text.replace("^", "**"), {"sqrt": sqrt}, {k: Fraction(v) for k, v in point.items()})
    except ZeroDivisionError:
        return None
    return bool(value > 0) - bool(value < 0)


def test_whatever_is_proved_is_true_on_its_domain_zeros_included(build):
    draw, proved = random.Random(1), 0
    for _ in range(70):
        values = {name: draw.choice([1, 1, 0, 0, -1]) for name in "pqs"}
        goal, fact = (
            " + ".join(f"{draw.choice([-1, 1, 1, 2])}*{t}" for t in draw.sample(TERMS, 2)) for _ in "gf"
        )
        relation = draw.choice([">", ">="])
        result = proof.prove(build({"x": "-x"}, **values), f"{goal} {relation} 0", assuming=f"{fact} >= 0")
        points = [
            dict(zip("pqs", each, strict=True)) for each in itertools.product(*map(GRID.get, values.values()))
        ]
        signs = (
            {sign_at(goal, point) for point in points if sign_at(fact, point) in (0, 1)} if result else set()
        )
        allowed = set() if result.finding.verdict == "vacuous" else {1} if relation == ">" else {0, 1}
        assert signs <= allowed, (values, goal, relation, fact)
        proved += bool(signs)
    assert proved > 8


def test_z3_confirms_the_proofs_by_slacks(monkeypatch, models):
    own, confirmed = prover.by_slacks, []

    def checked(ring, goal, facts, work):
        if (found := own(ring, goal, facts, work)) is not None:
            denied = every([*conjuncts(facts), negation(goal)])
            confirmed.append(any(smt.solve(ring, denied, 10**5, order=k) is False for k in range(4)))
        return found

    monkeypatch.setattr(prover, "by_slacks", checked)
    draw, terms = random.Random(2), [t for t in TERMS if "(" not in t]
    for _ in range(25):
        first, second, factor, extra = draw.sample(terms, 4)
        goal = f"({first})*({factor}) + {extra} > ({second})*({factor})"
        assert proof.prove(models["vast"], goal, assuming=f"{first} >= {second}", free="p q s")
    assert proof.prove(models["enriched"], proof.stable, assuming="K < h + x", at="interior")
    assert len(confirmed) > 12 and all(confirmed)


def test_a_proof_does_not_depend_on_earlier_calls(models):
    def detail():
        return proof.prove(models["enriched"], "e^3 + d^3 > 1.01*e*d*(e + d)").finding

    first = detail()
    proof.prove(models["allee"], "A^2 + K^2 + r^2 >= A*K + K*r + r*A")
    assert first.verdict == "refuted" and detail() == first
