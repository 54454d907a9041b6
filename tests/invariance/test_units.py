"""Published and closed-form values, in awkward units and with fast variables."""

import numpy as np
import pytest
from pytest import approx
from scipy.linalg import expm

import trophic as tr

CHAIN = {
    "x": "x*(1 - x/u) - 5*x*(y/v)/(1 + b*x/u)",
    "y": "5*(x/u)*y/(1 + b*x/u) - 0.1*y*z/(1 + 2*y/v) - 0.4*y",
    "z": "0.1*(y/v)*z/(1 + 2*y/v) - 0.01*z",
}


@pytest.mark.parametrize(("u", "v"), [(1, 1), (1e8, 1), (1e6, 1e-6)])
def test_crossing_speeds_are_differences_of_eigenvalues(write, u, v):
    model = write(CHAIN, [1, 1, 1], {"b": 2.2, "u": u, "v": v})
    points = tr.bifurcations(model, "b", (1, 6)).hopf
    assert [point.speed for point in points] == approx([0.0321471, 0.119623], abs=1e-6)
    for point in points:
        sides = [tr.equilibria(model.with_values(b=point.value + step)) for step in (-1e-5, 1e-5)]
        pairs = [max(side.on(*point.present).eigenvalues, key=lambda z: z.imag) for side in sides]
        assert point.speed == approx((pairs[1] - pairs[0]).real / 2e-5, rel=1e-6)


@pytest.mark.parametrize("k", [1e7, 1e14])
@pytest.mark.parametrize("tracking", ["k*(x/(1 + x) - z)", "k*z*(x/(1 + x) - z)", "k*tanh(x/(1 + x) - z)"])
def test_a_fast_variable_hides_no_hopf_point(write, k, tracking):
    rates = {"x": "x*(1 - x/K) - x*y/(1 + x)", "y": "y*(z - 0.5)", "z": tracking}
    model = write(rates, [1, 1, 1], {"K": 4, "k": k})
    (point,) = tr.bifurcations(model, "K", (0, 10)).hopf
    assert (point.value, point.omega, point.speed) == approx((3, (1 / 6) ** 0.5, 1 / 12), rel=1e-5)
    assert (point.criticality, point.others_stable) == ("supercritical", True)
    assert [tr.equilibria(model.with_values(K=K)).interior.stable for K in (2.99, 3.01)] == [True, False]


@pytest.mark.parametrize("unit", [1e-6, 1, 1e6])
@pytest.mark.parametrize(
    ("rate", "kind"),
    [("p*{s} - {s}^3", "pitchfork"), ("p*{s} - {s}^2", "transcritical"), ("p - {s}^2", "fold")],
)
@pytest.mark.parametrize("coupling", ["{s}", "sin({s})"])
def test_normal_forms_keep_their_kinds(write, unit, rate, kind, coupling):
    rates = {"x": f"{unit}*({rate})", "y": f"1e7*({coupling}/{unit} - y)"}
    rates = {name: text.format(s=f"(x/{unit})") for name, text in rates.items()}
    diagram = tr.bifurcations(write(rates, [1, 1], {"p": 0.5}, populations=False), "p", (-1, 1))
    assert [(point.kind, point.value) for point in diagram.points] == [(kind, approx(0, abs=1e-7))]


@pytest.mark.parametrize("start", [1e-9, 87, 1e9])
def test_equilibria_do_not_depend_on_the_start(write, start):
    found = tr.equilibria(write({"x": "x*(2 - exp(x/100))"}, [start], {}))
    assert [point["x"] for point in found] == approx([0, 100 * np.log(2)])


@pytest.mark.parametrize("integrator", ["heyoka", "scipy"])
@pytest.mark.parametrize(("u", "v"), [(1e-12, 1e-12), (1e9, 1e-9)])
def test_signed_states_are_integrated_in_their_own_units(write, integrator, u, v):
    pytest.importorskip(integrator)
    model = write({"x": "u*y/v", "y": "-v*x/u - y/10"}, [u, 0], {"u": u, "v": v}, populations=False)
    exact = expm(np.array([[0, 1], [-1, -0.1]]) * 30)[:, 0]
    assert tr.simulate(model, 30, integrator=integrator).final / [u, v] == approx(exact, abs=1e-10)
    swept = tr.sweep(model, {"u": [u]}, 30, integrator=integrator, extrema=True)
    assert swept.final[0] / [u, v] == approx(exact, abs=1e-7)
    assert swept.minima[0, 0, 0] / u == approx(-np.exp(-0.05 * np.pi / np.sqrt(1 - 0.05**2)), rel=1e-5)


def test_large_units_do_not_blur_a_small_start(write):
    model = write({"x": "x*(1 - x/1e12)"}, [1], {}, populations=False)
    assert tr.simulate(model, 27).final[0] == approx(1e12 / (1 + (1e12 - 1) * np.exp(-27)), rel=1e-9)


def test_a_stiff_system_can_start_at_rest(disguise):
    for seed in range(3):
        model = disguise(seed, "fast").model.with_values(K=2)
        rest = tr.equilibria(model).interior
        assert tr.simulate(model, 10, rest, samples=50).final == approx(rest.state, rel=1e-8)
