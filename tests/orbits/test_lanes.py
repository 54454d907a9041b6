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
