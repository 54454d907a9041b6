import itertools

import numpy as np
import pytest
import sympy

from trophic.numerics.algebra import NotRational, solve_exactly

x, y, z = unknowns = sympy.symbols("x y z")


@pytest.mark.parametrize("seed", range(12))
def test_planted_irrational_roots_are_all_found(seed):
    """Three quadratics in mixed coordinates, with the equations mixed too, so that nothing factors."""
    random = np.random.default_rng(seed)
    mixing = sympy.Matrix(random.integers(-2, 3, (3, 3)) + 7 * np.eye(3, dtype=int))
    squares = random.choice([2, 3, 5, 7], 3).tolist()
    f, g, h = (u**2 - square for u, square in zip(mixing * sympy.Matrix(unknowns), squares, strict=True))
    solved = solve_exactly([f + g, g - 2 * h, f + 3 * h], unknowns)
    signs = np.array(list(itertools.product([-1, 1], repeat=3)))
    expected = np.linalg.solve(np.array(mixing, dtype=float), (signs * np.sqrt(squares)).T).T
    assert solved.complete and len(solved.roots) == 8
    for point in expected:
        assert any(np.allclose(root.values, point, atol=1e-13) for root in solved.roots)


def test_a_tower_of_algebraic_numbers():
    solved = solve_exactly([x**2 - 2, y**2 - 3, z**2 - x - y], unknowns, positive=unknowns)
    (root,) = solved.roots
    assert root.values == pytest.approx((2**0.5, 3**0.5, (2**0.5 + 3**0.5) ** 0.5), rel=1e-15)
    assert root.sign((z**4 - 5) ** 2 - 24) == 0


def test_a_double_root_counts_once():
    solved = solve_exactly([x**2 - 2, y**2 - 2 * x * y + 2], [x, y])
    np.testing.assert_allclose([root.values for root in solved.roots], [[-(2**0.5)] * 2, [2**0.5] * 2])


def test_a_solution_where_the_leading_coefficient_vanishes():
    solved = solve_exactly([x * y + x - 1 - y * z, x * y - y + z - 1, x**2 + y**2 + z**2 - 6], unknowns)
    assert {(1, -2, 1), (1, 2, 1)} <= {root.values for root in solved.roots}


def test_signs_are_exact_beyond_floating_point():
    (root,) = solve_exactly([x**2 - 2], [x], positive=[x]).roots
    below = sympy.Rational(sympy.integer_nthroot(2 * 10**200, 2)[0], 10**100)
    assert (root.sign(x - below), root.sign(x - below - sympy.Rational(1, 10**100))) == (1, -1)


def test_poles_and_excluded_points_are_no_roots():
    assert solve_exactly([x * (x - 1) / (y - 1), y - x], [x, y]).roots[0].values == (0, 0)
    assert not solve_exactly([x * (x - 1) / (y - 1), y - x], [x, y], nonzero=[x + y]).roots


def test_a_short_stretch_of_a_line_is_found():
    tiny = sympy.Rational(1, 10**12)
    (sample,) = solve_exactly([y - x + 1, z - 1 - tiny + x], unknowns, positive=unknowns).families
    assert sample.sign(x - 1) == sample.sign(1 + tiny - x) == 1


def test_a_circle_is_sampled_and_not_called_complete():
    solved = solve_exactly([x**2 + y**2 - 1], [x, y])
    assert not solved.complete and np.hypot(*solved.families[0].values) == pytest.approx(1)


def test_other_functions_are_refused():
    with pytest.raises(NotRational):
        solve_exactly([sympy.exp(x) - 2], [x])
