import numpy as np
import pytest
import sympy

import trophic as tr
from trophic import proof


def test_weights_exist_for_a_two_by_two_matrix_exactly_when_it_is_a_p_matrix():
    random = np.random.default_rng(2)
    for matrix in random.integers(-9, 10, (40, 2, 2)):
        matrix[[0, 1], [0, 1]] = random.integers(1, 6, 2)
        assert proof.volterra_weights(matrix).definite == (round(np.linalg.det(matrix)) > 0)


@pytest.mark.parametrize("size", [3, 5, 8])
def test_planted_weights_are_found(size):
    random = np.random.default_rng(size)
    root, skew = random.normal(size=(2, size, size))
    matrix = (root @ root.T + np.eye(size) + 3 * (skew - skew.T)) * 10 ** random.uniform(-2, 2, (size, 1))
    form = np.array(proof.volterra_weights(matrix).weights, dtype=float)[:, None] * matrix
    assert np.linalg.eigvalsh(form + form.T).min() > 0


def test_semidefinite_weights_need_lasalle():
    result = proof.global_stability(tr.load("competitor"))
    assert result
    assert result.weights == (sympy.Rational(31, 29), 1, 1)
    assert proof.volterra_weights([[1, 1], [-1, 0]])
    assert not proof.volterra_weights([[0, 1], [-1, 0]])  # closed orbits
    assert not proof.volterra_weights([[1, 1], [1, 1]])  # a line of equilibria


def test_global_stability_beyond_lotka_volterra(build, enrichment):
    crowded = {"x": "x*(1 - x) - x*y/(h + x)", "y": "y*(x/(h + x) - d - g*y)"}
    for g in (0, 0.3):
        model = build(crowded, h=2, d=0.1, g=g)
        result = proof.global_stability(model)
        assert tr.simulate(model, 3000, start=[5, 0.01]).final == pytest.approx(result.equilibrium.state)
    assert proof.global_stability(enrichment.with_values(K=4)).finding.verdict == "refuted"
    assert proof.global_stability(build({"x": "1 + x*(1 - x)"}))
    assert proof.global_stability(
        build({"x": "x*(2 - x - y)", "y": "y*(1 - x - 2*y)"})
    ).equilibrium.present == ("x",)


def test_no_certificate_where_another_attractor_exists(build):
    assert proof.global_stability(build({"x": "x*(x - 1)*(2 - x)"})).finding.verdict == "refuted"
    assert not proof.global_stability(build({"x": "x*(1 - x)/(2 - x)"}))
    # A stable cycle surrounds the stable equilibrium here.
    assert proof.global_stability(tr.load("intraguild").with_values(k=0.22)).finding.verdict == "refuted"
