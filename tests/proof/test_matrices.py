from itertools import combinations

import numpy as np
import pytest
import sympy
from scipy.linalg import expm

import trophic as tr
from trophic import proof


@pytest.mark.parametrize("size", range(1, 8))
def test_characteristic_and_hurwitz_agree_with_eigenvalues(size):
    stack = np.random.default_rng(size).normal(size=(60, size, size)) - 0.8 * np.sqrt(size) * np.eye(size)
    coefficients = proof.characteristic(stack)
    assert np.transpose(coefficients) == pytest.approx(np.array([np.poly(m)[1:] for m in stack]))
    stable = np.linalg.eigvals(stack).real.max(axis=1) < 0
    assert 0 < stable.sum() < 60
    assert ((np.array(proof.hurwitz_determinants(coefficients)) > 0).all(axis=0) == stable).all()


def test_hurwitz_determinants_of_a_quartic():
    a, b, c, d = sympy.symbols("a b c d")
    third = a * b * c - c**2 - a**2 * d
    found = map(sympy.expand, proof.hurwitz_determinants([a, b, c, d]))
    assert list(found) == [a, a * b - c, third, sympy.expand(d * third)]


@pytest.mark.parametrize("size", range(2, 6))
def test_compound_has_the_sums_of_eigenvalues(size):
    matrix = np.random.default_rng(size).normal(size=(size, size))
    sums = [a + b for a, b in combinations(np.linalg.eigvals(matrix), 2)]
    assert np.poly(proof.second_compound(matrix)) == pytest.approx(np.poly(sums))


def test_symbolic_compound_has_the_standard_form():
    (a, b, c), (d, e, f), (g, h, i) = rows = sympy.symarray("j", (3, 3)).tolist()
    expected = sympy.Matrix([[a + e, f, -c], [h, a + i, b], [-g, d, e + i]])
    assert proof.second_compound(sympy.Matrix(rows)) == expected


@pytest.mark.parametrize("norm", [1, 2, np.inf])
def test_measure_is_the_slope_of_the_norm(norm):
    matrix = np.random.default_rng(0).integers(-5, 6, (4, 4))
    slope = (np.linalg.norm(np.eye(4) + 1e-7 * matrix, norm) - 1) / 1e-7
    assert proof.lozinskii(matrix, norm) == pytest.approx(slope, abs=1e-4)
    assert float(proof.lozinskii(sympy.Matrix(matrix), norm)) == pytest.approx(slope, abs=1e-4)


def test_block_measure_bounds_growth_in_its_norm():
    assert proof.lozinskii([[-9, 2, -3], [1, -4, 5], [-2, 1, -7]], blocks=(1, 2)) == max(
        -9 + 3, 3 + max(-3, -2)
    )
    random = np.random.default_rng(1)
    matrices, vectors = random.normal(size=(200, 3, 3)), random.normal(size=(200, 3))

    def norm(u):
        return np.maximum(abs(u[:, 0]), abs(u[:, 1:]).sum(axis=1))

    moved = (expm(0.01 * matrices) @ vectors[..., None])[..., 0]
    assert (norm(moved) <= np.exp(0.01 * proof.lozinskii(matrices, blocks=(1, 2))) * norm(vectors)).all()


@pytest.mark.parametrize("options", [{"norm": 3}, {"blocks": (1, 1)}, {"norm": 2, "blocks": (1, 2)}])
def test_bad_norms_are_refused(options):
    with pytest.raises(tr.InputError):
        proof.lozinskii(np.eye(3), **options)


def test_routh_hurwitz_resolves_what_floats_cannot(enrichment):
    def verdict(capacity):
        return proof.routh_hurwitz(tr.equilibria(enrichment.with_values(K=capacity)).interior)

    below, at, above = verdict("2." + "9" * 30), verdict(3), verdict("3." + "0" * 29 + "1")
    assert (below.stable, at.stable, above.stable) == (True, None, False)
    assert [each.finding.verdict for each in (below, at, above)] == ["holds", "undecided", "refuted"]
    assert below.exact


def test_routh_hurwitz_on_lorenz(lorenz):
    # The outer equilibria lose stability at rho = 470/19.
    for rho, stable in ((24.73, True), (24.74, False)):
        model = lorenz.with_values(rho=rho)
        result = proof.certify_stability(model, max(tr.equilibria(model), key=lambda point: point["x"]))
        assert result.stable is stable
        assert result.coefficients == pytest.approx((41 / 3, 8 / 3 * (10 + rho), 160 / 3 * (rho - 1)))
    with pytest.raises(tr.InputError):
        proof.certify_stability(lorenz, tr.equilibria(model)[0])


def test_a_saddle_whose_determinants_all_vanish_is_unstable(build):
    saddle = build({"x": "k*y", "y": "x"}, populations=False, k=1)
    assert proof.routh_hurwitz(tr.equilibria(saddle)[0]).stable is False
