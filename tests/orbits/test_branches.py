from types import SimpleNamespace

import numpy as np
import pytest
from pytest import approx

import trophic as tr


def from_hopf(model, name, span, near):
    hopfs = [point for point in tr.bifurcations(model, name, span).points if point.kind == "hopf"]
    hopf = min(hopfs, key=lambda point: (round(abs(point.value - near), 6), -len(point.present)))
    branch = tr.cycle_branch(model, name, span, hopf)
    # Stability may change only at a special point.
    changes = np.flatnonzero(np.diff(branch.stable))
    assert all({p.value for p in branch.points} & set(branch.values[i : i + 2]) for i in changes)
    return branch


def at_origin(size, value=0.0):
    return SimpleNamespace(value=value, state=np.zeros(size), omega=1.0)


def test_intraguild_agrees_with_auto():
    branch = from_hopf(tr.load("intraguild"), "k", (0, 0.9), 0.07)
    (fold,) = branch.points
    assert (fold.kind, branch.beginning, branch.ending, branch.values[-1]) == ("fold", "hopf", "range", 0)
    assert (fold.value, fold.period) == approx((0.226067279881967, 7.2338101144428), abs=1e-9)
    assert branch.maxima[-1, 1] == approx(2.830, abs=5e-4)
    inner, outer = branch.at(0.22)
    assert (inner.period, outer.period) == approx((7.30788423687798, 7.0947164772576), abs=1e-9)
    assert inner.multipliers == approx([1, 1.12404703006485, 0.0948407471744938], abs=1e-9)
    assert (inner.stable, outer.stable, inner.model.parameters["k"]) == (False, True, 0.22)
    assert [len(branch.at(k)) for k in (0, branch.values[0], fold.value, 0.2276)] == [1, 1, 1, 0]


@pytest.mark.parametrize(
    ("name", "values", "parameter", "span", "near", "ending", "end", "folds"),
    [
        ("intraguild", {"k": 0.21}, "beta", (0, 0.9), 0.25, "hopf", 0.36173695741, [0.184287503038644]),
        ("intraguild", {"k": 0.21}, "beta", (0, 0.9), 0.36, "hopf", 0.24865981062, [0.184287503038644]),
        ("generalist", {}, "E", (0, 2), 0.022, "hopf", 0.30293707204, []),
        ("generalist", {}, "E", (0, 2), 0.013, "hopf", 0.30186679709, []),
        ("generalist", {}, "E", (0, 2), 1.63, "boundary", 0.91003142176, []),
        ("generalist", {}, "alpha", (0.5, 10), 6.56, "boundary", 4.880727032904, []),
        ("food-chain", {"K": 11}, "m", (0.001, 50), 0.46, "range", 0.001, []),
    ],
)
def test_endings(name, values, parameter, span, near, ending, end, folds):
    branch = from_hopf(tr.load(name).with_values(values), parameter, span, near)
    assert (branch.ending, branch.values[-1]) == (ending, approx(end, abs=1e-6))
    assert [point.value for point in branch.points] == approx(folds, abs=1e-9)


def test_refuge_without_migration_passes_through_the_simulated_cycle():
    branch = from_hopf(tr.load("refuge").with_values(sigma1=0, sigma2=0), "n", (0.3, 1.5), 0.7965)
    assert [cycle.period for cycle in branch.at(0.8)] == approx([23.162768946668], abs=1e-9)
    assert branch.minima[:, 0] == approx(branch.maxima[:, 0])


def test_a_parameter_that_starts_at_zero_keeps_its_terms():
    model = tr.load("refuge").with_values(sigma1=0, sigma2=0)
    branch = tr.cycle_branch(model, "sigma1", (0, 1), tr.limit_cycle(model))
    assert (branch.beginning, branch.ending) == ("range", "hopf")
    assert branch.values[[0, -1]] == approx([0, 0.007130413639757848], abs=1e-8)


def test_period_doubling_agrees_with_matcont(benchmark_model):
    (point,) = from_hopf(benchmark_model("adaptive_control"), "a", (0.5, 2), 1).points
    assert point.kind == "period-doubling"
    assert (point.value, point.period) == approx((0.6303020, 6.364071), abs=5e-7)


def test_the_lorenz_cycle_ends_at_the_homoclinic_orbit(benchmark_model):
    branch = from_hopf(benchmark_model("lorenz"), "rho", (1, 30), 24.7)
    assert (branch.ending, branch.values[-1]) == ("period", approx(13.926557, abs=1e-5))
    assert not branch.stable.any()


def test_a_boundary_cycle_is_followed_both_ways_to_where_it_resists_invasion():
    model = tr.load("generalist")
    branch = tr.cycle_branch(model, "alpha", (0.5, 10), tr.limit_cycle(model, {"z": 0}))
    (point,) = branch.points
    assert (point.kind, point.species, point.value) == ("invasion", "z", approx(4.880727032904, abs=1e-9))
    assert (branch.values[0], branch.values[-1]) == (0.5, 10)
    assert (branch.stable == (branch.values >= point.value)).all()
    assert [len(branch.at(alpha)) for alpha in (0.5, 2, 4.2, 10, 11)] == [1, 1, 1, 1, 0]


@pytest.mark.parametrize("integrator", ["heyoka", "scipy"])
def test_the_bautin_fold_has_its_closed_form(rotor, integrator, monkeypatch):
    pytest.importorskip(integrator)
    monkeypatch.setenv("TROPHIC_INTEGRATOR", integrator)
    branch = tr.cycle_branch(rotor("mu + s - s^2", mu=1), "mu", (-1, 0.1), at_origin(2))
    assert [point.value for point in branch.points] == approx([-0.25], abs=1e-9)
    squares = branch.maxima[:, 0] ** 2
    assert branch.values == approx(squares**2 - squares, abs=1e-6)
    assert (branch.stable == (squares > 0.5 - 1e-6)).all()


def test_an_isolated_branch_closes(rotor):
    model = rotor("0.1*(0.25 - mu^2 - (s - 1)^2)", mu=0.1, start=(1.2, 0))
    branch = tr.cycle_branch(model, "mu", (-1, 1), tr.limit_cycle(model))
    assert (branch.beginning, branch.ending) == ("closed", "closed")
    assert [point.value for point in branch.points] == approx([0.5, -0.5], abs=1e-9)
    assert [len(branch.at(mu)) for mu in (0.1, -0.2)] == [2, 2]


def test_a_torus_point_has_its_closed_form(typed):
    size = "(x^2 + y^2)"
    model = typed(
        [0.1, 0, 0, 0],
        {"mu": 0.1},
        populations=False,
        x=f"x*(mu - {size}) - y",
        y=f"y*(mu - {size}) + x",
        u=f"u*({size} - 0.3) - 0.37*v",
        v=f"v*({size} - 0.3) + 0.37*u",
    )
    (point,) = tr.cycle_branch(model, "mu", (-1, 0.5), at_origin(4)).points
    assert (point.kind, point.value) == ("torus", approx(0.3, abs=1e-9))


def test_bad_input(rotor):
    model = rotor("mu - s", "w", mu=1, w=1)
    for name, span, origin, message in [
        ("nu", (0, 1), at_origin(2), "unknown parameter"),
        ("mu", (1, 0), at_origin(2), "must rise"),
        ("mu", 3, at_origin(2), "two numbers"),
        ("mu", (1, 2), at_origin(2), "outside the range"),
        ("mu", (0, 1), 0.0, "starts from a Hopf point"),
        ("mu", (0, 1), at_origin(2, 0.5), "no Hopf point"),
        ("mu", (0, 2), tr.limit_cycle(model.with_values(w=2)), "differs"),
    ]:
        with pytest.raises(tr.InputError, match=message):
            tr.cycle_branch(model, name, span, origin)


def test_a_huge_multiplier_does_not_drown_the_others(typed):
    size = "(x^2 + y^2)"
    model = typed(
        [0.1, 0, 0, 0],
        {"mu": 0.1},
        populations=False,
        x=f"x*(mu - {size}) - y",
        y=f"y*(mu - {size}) + x",
        u=f"(3.5 + 4.5*0.6)*(u - {size} + mu) + 4.5*0.8*v",
        v=f"4.5*0.8*(u - {size} + mu) + (3.5 - 4.5*0.6)*v",
    )
    branch = tr.cycle_branch(model, "mu", (-1, 0.2), at_origin(4))
    assert (branch.ending, branch.points) == ("range", ())
    exponents = np.log(branch.at(0.1)[0].multipliers.real) / (2 * np.pi)
    assert exponents == approx([0, 8, -0.2, -1], abs=1e-6)
