import pytest

import trophic as tr
from trophic import proof

EQUATIONS = """
[equations]
x = "x*(1 - x/K) - x*y/(h + x)"
y = "x*y/(h + x) - d*y"
[parameters]
K = 2
h = 1
d = 0.5
"""
MODEL = tr.loads(EQUATIONS)
TRACE = {"trace": proof.jacobian(MODEL).trace()}


def test_the_trace_vanishes_at_the_paradox_of_enrichment():
    # The prey rests at x = 1, and the Hopf point is K = h + 2x.
    (point,) = proof.thresholds(MODEL, "trace", "K", where=TRACE)
    assert (point.value, point.model.parameters["K"]) == (3, 3)
    assert point.state == pytest.approx([1, 4 / 3])
    assert point.eigenvalues == pytest.approx([1j / 6**0.5, -1j / 6**0.5])
    assert [point.sign(text) for text in ("trace", "3*ybar - 4", "y - 1", "x - K")] == [0, 0, 1, -1]


def test_zeros_rise_and_need_an_interior_equilibrium():
    found = proof.thresholds(MODEL, "(K - 5)*(K - 2)*(2*K - 1)", "K")
    assert [point.value for point in found] == [2, 5]


@pytest.mark.parametrize("formula", ["x - 1", "exp(x) - K"])
def test_a_list_that_cannot_be_complete_is_an_error(formula):
    with pytest.raises(tr.SolverError, match="zeros of the formula"):
        proof.thresholds(MODEL, formula, "K")
