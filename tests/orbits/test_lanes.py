import numpy as np
import pytest
from pytest import approx

from trophic.analysis.orbits.lanes import ends_of
from trophic.errors import SolverError


@pytest.mark.parametrize("count", [1, 3, 8, 19])
def test_each_stretch_has_its_own_start_and_duration(typed, count):
    model = typed([0], {"a": 2}, populations=False, x="a*exp(-x)")
    starts, durations = np.linspace(-1, 1, count)[:, None], np.linspace(3, 0.5, count)
    ends = ends_of(model.system, model.parameter_values, starts, durations.tolist(), 1e-13, together=True)
    assert ends[:, 0] == approx(np.log(np.exp(starts[:, 0]) + 2 * durations), abs=1e-10)


def test_one_stretch_that_blows_up_is_an_error(typed):
    model = typed([0], populations=False, x="exp(x)")
    with pytest.raises(SolverError, match="t = 1"):
        ends_of(model.system, model.parameter_values, np.zeros((2, 1)), [0.5, 2.0], 1e-13, together=True)


def test_a_stretch_too_long_for_one_leg_still_arrives(typed):
    model = typed([1, 0], populations=False, x="y", y="-x")
    starts, durations = np.array([[1.0, 0.0]] * 2), [1.0, 5e4]
    ends = ends_of(model.system, model.parameter_values, starts, durations, 1e-13, together=True)
    assert ends[:, 0] == approx(np.cos(durations), abs=1e-7)


def test_a_series_with_gaps_is_not_taken_in_one_stride(typed):
    model = typed([0], populations=False, x="1 - x^5")
    ends = ends_of(model.system, model.parameter_values, np.zeros((2, 1)), [20.0, 30.0], 1e-12, together=True)
    assert ends[:, 0] == approx(1, abs=1e-10)
