import numpy as np
import pytest
from pytest import approx

import trophic as tr

SPROTT = [0.90563, 0, -14.57219]


def test_lorenz_agrees_with_sprott(benchmark_model):
    spectrum = tr.lyapunov_spectrum(benchmark_model("lorenz"))
    assert spectrum.error < 0.02
    assert spectrum.exponents == approx(SPROTT, abs=1.5 * spectrum.error)
    assert (spectrum.exponents.sum(), spectrum.divergence) == approx((-41 / 3, -41 / 3), abs=1e-6)
    assert spectrum.chaotic


def test_the_error_covers_the_truth(benchmark_model):
    model, starts = benchmark_model("lorenz"), np.random.default_rng(0).uniform(1, 20, (12, 3))
    spectra = [tr.lyapunov_spectrum(model, start, effort=0.05) for start in starts]
    assert sum(abs(each.exponents - SPROTT).max() < each.error for each in spectra) >= 10


def test_figure_18_has_the_exponents_of_a_plain_cycle(figure_18):
    spectrum = tr.lyapunov_spectrum(figure_18)
    assert spectrum.exponents == approx([0, -0.00159919749569526, -0.0609452320296336], abs=1e-10)
    assert spectrum.running[-1] == approx(spectrum.exponents, abs=1e-3)
    assert (spectrum.method, spectrum.chaotic) == ("multipliers", False)


def test_figure_19_has_the_exponents_of_its_equilibrium(figure_18):
    spectrum = tr.lyapunov_spectrum(figure_18.with_values(a4=0.7, gamma1=12))
    assert spectrum.exponents == approx([-0.0017704075799, -0.12304056476, -0.12304056476], abs=1e-10)
    assert spectrum.running[-1] == approx(spectrum.exponents, abs=1e-3)


def test_an_extinct_species_contributes_its_decay_rate():
    spectrum = tr.lyapunov_spectrum(tr.load("intraguild").with_set("II"))
    assert spectrum.exponents == approx([-0.15, -0.33235294118, -1.65])


def test_a_multiplier_lost_in_rounding_still_has_its_exponent(rotor):
    model = rotor("20*(1 - s)")
    assert tr.limit_cycle(model).multipliers[1] == 0
    assert tr.lyapunov_spectrum(model).exponents == approx([0, -40], abs=1e-6)


def test_chaos_on_a_face(typed):
    model = typed(
        [0.8, 0.2, 8, 1],
        x="x*(1 - x) - 5*x*y/(1 + 3*x)",
        y="5*x*y/(1 + 3*x) - 0.1*y*z/(1 + 2*y) - 0.4*y",
        z="0.1*y*z/(1 + 2*y) - 0.01*z",
        w="-0.2*w",
    )
    found = tr.attractor(model, effort=0.5)
    assert (found.kind, found.present) == ("chaos", ("x", "y", "z"))
    assert found.spectrum.exponents[1:3] == approx([0, -0.2], abs=found.spectrum.error)


def test_a_heteroclinic_cycle_has_none(may_leonard):
    with pytest.raises(tr.SolverError, match="do not converge"):
        tr.lyapunov_spectrum(may_leonard, effort=0.1)
