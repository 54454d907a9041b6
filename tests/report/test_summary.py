"""A report's summary says what matters."""

import pytest
from pytest import approx

import trophic as tr

GROUP_DEFENCE = "x = x*(1 - x/K) - x*y/(1 + x^2); y = y*(x/(1 + x^2) - d)"


def varied(equations, parameters, initial, vary, **options):
    """Only the section on bifurcations."""
    tables = {"equations": equations, "parameters": parameters, "initial": initial}
    text = "".join(f"\n[{name}]\n" + lines.replace(";", "\n") for name, lines in tables.items())
    return tr.Report(tr.loads(text), vary=vary, **options)._section("bifurcations")


def test_a_collapse_into_a_singular_origin():
    taken = "x*y/(y^0.7 + 0.0005*x)"
    equations = f"x = 0.5*x*(1 - x/2000) - 0.005*{taken} - z*x; y = 0.0025*{taken} - 0.1*y"
    section = varied(equations, "z = 0", "x = 2000; y = 250", ("z", 0, 0.6))
    assert [text[:26] for text in section.findings] == ["At z = 0.5, x and y vanish"]
    assert "a search found no point" in section.unsettled[0]


def test_a_fold_is_a_collapse_only_if_nothing_is_left():
    (loss,) = varied("x = x*(1 - x) - h", "h = 0.1", "x = 1", ("h", 0, 1)).results["collapses"]
    assert loss == {"value": approx(0.25), "above": True, "species": ("x",), "sudden": True}
    budworm = varied("x = r*x*(1 - x/10) - x^2/(1 + x^2)", "r = 0.5", "x = 1", ("r", 0.1, 1))
    assert len(budworm.results["points"]) == 2 and not budworm.results["collapses"]
    assert not varied("x = 1 - (1 - p)*x", "p = 0", "x = 1", ("p", 0, 2)).results["collapses"]


def test_a_homoclinic_end_and_a_map_of_two_parameters():
    section = varied(GROUP_DEFENCE, "K = 3; d = 0.4", "x = 1; y = 1", [("K", 0.1, 5), ("d", 0.2, 0.6)])
    assert "The stable cycle ends in a homoclinic loop at K = 2.264." in section.findings
    diagram, plane = (block for block in section.blocks if not isinstance(block, str))
    assert "homoclinic loop 2.264" in [text.get_text() for text in diagram.figure.axes[0].texts]
    # The response peaks at x = 1, where d = 1/2, and the prey's nullcline is level there at K = 2.
    corners = {point["kind"]: point["values"] for point in section.results["map"]["points"]}
    assert corners["bogdanov-takens"] == approx((2, 0.5)) and "generalised-hopf" in corners
    assert plane.name == "parameter-map"


def test_a_loop_through_two_saddles_is_heteroclinic():
    section = varied(
        "x = x*(x - 0.5)*(1 - x) - x*y; y = y*(x - m)", "m = 0.9", "x = 1; y = 0.1", ("m", 0.6, 1)
    )
    assert "The stable cycle ends in a heteroclinic loop at m = 0.7354." in section.findings


@pytest.mark.parametrize(
    ("vary", "message"),
    [([("K", 1, 2), ("K", 2, 3)], "twice"), ([("K", 1, 2), ("d", 0, 1), ("K", 1, 2)], "or two")],
)
def test_bad_maps(vary, message):
    with pytest.raises(tr.InputError, match=message):
        varied(GROUP_DEFENCE, "K = 3; d = 0.4", "x = 1; y = 1", vary)


def test_an_unstable_open_access_state_that_lacks_a_species(analyse):
    top = 'harvest = { profit = "(2*x - 1)*E", efforts = { E = [0, 2] } }\n'
    said = analyse("x = x*(1 - x) - E*x; y = y*x", "E = 0.2", "x = 1; y = 0", top)["said"]
    assert "no rent at E = 0.5 with (x, y) = (0.5, 0), without y. It is not stable" in said


def test_no_stable_node_is_called_uncertain():
    report = tr.Report(tr.loads('[equations]\nx = "x*(2 - exp(x))"'))
    assert report.results["equilibria"]["points"][1]["kind"] == "stable node"
    assert "certainly stable" not in report.results["global_stability"]["detail"]


def test_a_parameter_that_is_gone_gives_a_sentence():
    report = tr.Report(
        tr.loads("[equations]\nx = r - x\n[parameters]\nr = 1"), vary=("E", 0, 1), skip_unknown=True
    )
    assert "no parameter E, so it is not varied. They have r." in report.summary().data
