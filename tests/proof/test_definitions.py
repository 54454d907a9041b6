"""A model's `[definitions]` change no verdict, and their names serve in any formula."""

import pytest

import trophic as tr
from trophic import proof
from trophic.presentation.runner.parameters import plan
from trophic.presentation.scaffold import write_companion
from trophic.presentation.values import run_values

TEXT = """
equations = { x = "r*x*(1 - x/K) - a*f*y", y = "e*f*y - d*y" }
definitions = { f = "x/(h + x)", level = "d*h/(e - d)" }
parameters = { r = 1, K = 2.5, a = 1, h = 1, e = 1, d = 0.5 }
initial = { x = 1, y = 1 }
"""
NAMED = tr.loads(TEXT)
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


def defining(**definitions):
    table = ", ".join(f'{name} = "{text}"' for name, text in definitions.items())
    return tr.loads(f"""
        equations = {{ x = "x*(r - x - y - E)", y = "y*(x - d1 - d2 - d3 - d4)" }}
        definitions = {{ {table} }}
        parameters = {{ r = 9, E = 1, d1 = 1, d2 = 1, d3 = 1, d4 = 1 }}
        harvest = {{ profit = "E*x", discount = 0.1, efforts = {{ E = [0, 2] }} }}
    """)


def test_a_slip_on_a_name_is_one_slip():
    model = defining(d="d1 + d2 + d3 + d4")
    result = proof.compare(model, "x + d", proof.jacobian(model)[1, 1], corrected="x - d")
    assert (result.finding.verdict, result.slips) == ("misprint", 1)


def test_rules_take_the_names():
    model, rule = defining(h1="x", h2="x*y"), proof.rules.routh_hurwitz("h1 h2")
    assert proof.prove(model, proof.stable, at="interior", by=rule, letters="h1")


def test_a_name_wins_over_a_bar_and_a_costate():
    model = defining(xbar="r/2", mu1="2*r")
    assert proof.formula(model, "xbar") == model.formula("r/2")
    assert tr.harvest.pontryagin(model).formula("mu1") == model.formula("2*r")


def test_a_tied_model_quotes_no_parameter_that_is_gone():
    with pytest.raises(tr.InputError, match=r"defined as x/\(2\*u \+ x\)"):
        NAMED.tied(h="2*u", u=1).with_values(f=1)


def test_a_report_s_data_has_the_names_that_its_equations_use():
    report = tr.Report(NAMED)
    report.show("model")
    assert report.results["model"]["definitions"] == {"f": "x/(h + x)", "level": "d*h/(e - d)"}


@pytest.mark.parametrize(
    "call",
    [
        lambda _: tr.sweep(NAMED, {"level": [1, 2]}, 5),
        lambda _: tr.explore.dynamics(NAMED, ["level"]),
        lambda _: tr.Report(NAMED, changes={"level": 2}),
        lambda _: proof.theorem(NAMED, "K < h", proof.stable, ranges={"level": (0, 1)}),
        lambda _: run_values(NAMED, {"level": 2}, {}),
        lambda notebook: plan([str(notebook)], [("level", "2")]),
    ],
)
def test_setting_a_definition_is_refused_with_its_formula(call, tmp_path):
    file = tmp_path / "named.toml"
    file.write_text(TEXT, encoding="utf-8")
    with pytest.raises(tr.InputError, match=r"level is no free parameter: it is defined as d\*h"):
        call(write_companion(str(file), tmp_path))
