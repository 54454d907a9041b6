"""No result changes with units, the time scale, a fast variable, or a variable that closes a total."""

import os

import numpy as np
import pytest
from pytest import approx

import trophic as tr

KINDS = ["units", "time", "fast", "closed", "signed"]
# Each response, with two species and with three. TROPHIC_SEEDS=60 makes a long trial of it.
SEEDS = range(int(os.environ.get("TROPHIC_SEEDS", 6)))
every = pytest.mark.parametrize(("seed", "kind"), [(seed, kind) for seed in SEEDS for kind in KINDS])
# Orbits need compiling, so they get each response once, and all but the first count as slow.
some = pytest.mark.parametrize(
    ("seed", "kind"),
    [
        pytest.param(s, kind, marks=[pytest.mark.slow] if s else [])
        for s in SEEDS
        if s % 6 < 3
        for kind in KINDS
    ],
)


@every
def test_equilibria(disguise, seed, kind):
    case = disguise(seed, kind)
    expected, found = tr.equilibria(case.original), tr.equilibria(case.model)
    # States that are not populations have negative equilibria too.
    found = [point for point in found if case.plain(point.state).min() > -1e-9]
    assert len(found) == len(expected)
    for point in expected:
        twin = min(found, key=lambda other: abs(case.plain(other.state) - point.state).max())
        assert case.plain(twin.state) == approx(point.state, rel=1e-9, abs=1e-9)
        slow = twin.eigenvalues[: len(point.eigenvalues)] / case.speed
        assert slow == approx(point.eigenvalues, abs=case.accuracy)
        assert twin.stable == point.stable


@every
def test_diagrams(disguise, seed, kind):
    case = disguise(seed, kind)
    expected, found = (tr.bifurcations(model, "K", (0.1, 10)) for model in (case.original, case.model))
    points = [point for point in found.points if case.plain(point.state).min() > -1e-9]
    assert expected.points and [p.kind for p in points] == [p.kind for p in expected.points]
    assert found.complete == expected.complete or kind == "signed"
    for twin, point in zip(points, expected.points, strict=True):
        assert twin.value == approx(point.value, rel=case.accuracy)
        assert (twin.others_stable, twin.criticality) == (point.others_stable, point.criticality)
        if twin.speed is not None:
            assert twin.speed / case.speed == approx(point.speed, rel=10 * case.accuracy)
        if point.omega:
            assert twin.omega / case.speed == approx(point.omega, rel=case.accuracy)


@some
def test_orbits(disguise, seed, kind):
    case = disguise(seed, kind)
    final = tr.simulate(case.original, 20).final
    assert case.plain(tr.simulate(case.model, 20 / case.speed).final) == approx(final, rel=10 * case.accuracy)
    swept = tr.sweep(case.model, {"K": [case.model.parameters["K"]]}, 20 / case.speed)
    assert case.plain(swept.final[0]) == approx(final, rel=1e-4)
    expected, found = (tr.attractor(model) for model in (case.original, case.model))
    assert found.kind == expected.kind != "undecided"
    if expected.cycle:
        assert found.cycle.period * case.speed == approx(expected.cycle.period, rel=case.accuracy)
        assert abs(found.cycle.multipliers[1]) == approx(abs(expected.cycle.multipliers[1]), abs=1e-5)
        assert case.plain(found.cycle.maxima) == approx(expected.cycle.maxima, rel=1e-4, abs=1e-9)
        assert found.cycle.stable
    else:
        assert case.plain(found.equilibrium.state) == approx(expected.equilibrium.state, abs=1e-9)
    exponents = tr.lyapunov_spectrum(case.original).exponents
    assert tr.lyapunov_spectrum(case.model).exponents[: len(exponents)] / case.speed == approx(
        exponents, abs=1e-5
    )


@some
def test_branches_of_cycles(disguise, seed, kind):
    case = disguise(seed, kind)
    hopf = next(p for p in tr.bifurcations(case.original, "K", (0.1, 30)).hopf if p.others_stable)
    twin = min(tr.bifurcations(case.model, "K", (0.1, 30)).hopf, key=lambda p: abs(p.value - hopf.value))
    span = 0.8 * hopf.value, 1.02 * hopf.value
    expected = tr.cycle_branch(case.original, "K", span, hopf)
    found = tr.cycle_branch(case.model, "K", span, twin)
    assert (found.ending, found.stable[-1]) == (expected.ending, expected.stable[-1])
    assert [p.value for p in found.points] == approx([p.value for p in expected.points], rel=1e-5)
    assert found.periods[-1] * case.speed == approx(expected.periods[-1], rel=case.accuracy)
    assert np.count_nonzero(np.diff(found.stable)) == np.count_nonzero(np.diff(expected.stable))
