import math

import numpy as np
import pytest
from pytest import approx

import trophic as tr


def centres(plane):
    shares = (np.arange(len(plane.coexistence)) + 0.5) / len(plane.coexistence)
    return np.meshgrid(*(low + (high - low) * shares for low, high in plane.ranges), indexing="ij")


def test_rosenzweig_macarthur_has_its_closed_form(benchmark_model):
    plane = tr.bifurcation_curves(benchmark_model("rosenzweig_macarthur"), {"K": (0, 8), "m": (0.05, 0.55)})
    (hopf,), (invasion,) = plane.hopf, plane.transcritical
    K, m = hopf.values.T
    assert approx(2 * m / (0.6 - m) + 1, rel=1e-10) == K
    assert (m.min(), K.max()) == (0.05, 8)
    assert (hopf.l1 < 0).all()
    K, m = invasion.values.T
    assert approx(m / (0.6 - m), rel=1e-10) == K
    K, m = centres(plane)
    prey = m / (0.6 - m)
    expected = np.select([prey > K, 2 * prey + 1 > K], ["absent", "stable"], "unstable")
    assert np.mean(plane.coexistence == expected) > 0.995
    assert not plane.notes


def test_a_hopf_curve_ends_at_the_bogdanov_takens_point(make):
    model = make({"x": "y", "y": "a + b*x + x^2 - x*y"}, populations=False, a=0, b=-1)
    plane = tr.bifurcation_curves(model, {"a": (-1, 1), "b": (-1.5, 1.5)})
    (hopf,), (fold,), (corner,) = plane.hopf, plane.folds, plane.points
    assert (corner.kind, corner.values) == ("bogdanov-takens", approx((0, 0), abs=1e-9))
    assert hopf.omega**2 == approx(-hopf.values[:, 1], abs=1e-9)
    assert 4 * fold.values[:, 0] == approx(fold.values[:, 1] ** 2, abs=1e-10)


def test_cusp(make):
    model = make({"x": "a + b*x - x^3"}, populations=False, a=0.1, b=1)
    (corner,) = tr.bifurcation_curves(model, {"a": (-1, 1), "b": (-1, 2)}).points
    assert (corner.kind, corner.values) == ("cusp", approx((0, 0), abs=1e-9))


def test_generalised_hopf_point_on_a_closed_curve(make):
    growth = "(1 - a^2 - b^2 + (b - 0.6)*(x^2 + y^2)*exp(a))"
    model = make({"x": f"{growth}*x - y", "y": f"x + {growth}*y"}, populations=False, a=0, b=0)
    plane = tr.bifurcation_curves(model, {"a": (-2, 2), "b": (-2, 2)})
    (hopf,) = plane.hopf
    assert np.hypot(*hopf.values.T) == approx(1)
    assert {point.kind for point in plane.points} == {"generalised-hopf"}
    assert np.array(sorted(p.values for p in plane.points)) == approx(np.array([[-0.8, 0.6], [0.8, 0.6]]))


def test_shading_leads_to_a_curve_that_the_first_cuts_miss(make):
    model = make({"x": "(0.01 - (a - 0.2)^2 - (b - 0.8)^2)*x - y", "y": "x"}, populations=False, a=0.5, b=0.5)
    plane = tr.bifurcation_curves(model, {"a": (0, 1), "b": (0, 1)})
    assert len(plane.hopf) == 1
    assert np.mean(plane.coexistence == "unstable") == approx(math.pi / 100, rel=0.05)


def test_migration_removes_the_refuge_models_hopf_point():
    model = tr.load("refuge").tied(sigma1="0.27*mu", sigma2="0.15*mu", mu=1)
    (hopf,) = tr.bifurcation_curves(model, {"n": (0.3, 1.5), "mu": (0, 1.2)}).interior.hopf
    assert hopf.values[hopf.values[:, 1].argmin()] == approx([0.79653923905, 0], abs=1e-9)
    assert hopf.values[:, 1].max() < 1
    n, mu = hopf.values[len(hopf.values) // 2]
    assert tr.equilibria(model.with_values(n=n, mu=mu)).interior.growth_rate == approx(0, abs=1e-10)


@pytest.mark.parametrize(
    ("ranges", "message"),
    [({"K": (1, 2)}, "two parameters"), (["K", "m"], "two"), ({"K": (1, math.inf), "m": None}, "finite")],
)
def test_bad_input(ranges, message):
    with pytest.raises(tr.InputError, match=message):
        tr.bifurcation_curves(tr.load("food-chain"), ranges)
