import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose
from scipy.linalg import expm

import trophic as tr
from trophic.model.integrators import flow, in_logarithms
from trophic.model.system import make_system

x, y, w = sympy.symbols("x y w")
ROTATION = make_system((x, y), (w,), (-w * y, w * x), False)


@pytest.mark.parametrize("times", [[0, 7], [5, 4, 4, -3], [2, 2], [1], [0, 0, 1, 1]])
def test_times_run_either_way_and_may_repeat(integrator, times):
    angle = 3 * (np.array(times) - times[0])
    states = flow(ROTATION, [3], [1, 0], times, integrator=integrator)
    assert_allclose(states, np.column_stack([np.cos(angle), np.sin(angle)]), atol=1e-9)


@pytest.mark.parametrize("end", [5e4, -5e4])
def test_no_sample_is_lost_between_legs(heyoka, end):
    times = np.linspace(0, end, 400_001)
    assert_allclose(flow(ROTATION, [1], [1, 0], times)[:, 1], np.sin(times), atol=1e-7)


def test_a_large_linear_system_gives_the_matrix_exponential(integrator):
    matrix = np.random.default_rng(1).integers(-9, 10, (14, 14))
    names = sympy.symbols("v:14")
    system = make_system(names, (), tuple(sympy.Matrix(matrix) * sympy.Matrix(names) / 30), False)
    assert_allclose(
        flow(system, [], np.ones(14), [0, 1], integrator=integrator)[-1], expm(matrix / 30).sum(1), atol=1e-9
    )


def test_a_function_that_heyoka_lacks_goes_to_scipy(integrator):
    system = make_system((x,), (), (-sympy.Abs(x),), False)
    assert flow(system, [], [-1], [0, 1], integrator=integrator)[-1] == pytest.approx(-np.e)


def test_threads_may_share_a_system(integrator):
    speeds = np.linspace(1, 2, 24)
    with ThreadPoolExecutor(6) as pool:
        ends = list(
            pool.map(lambda v: flow(ROTATION, [v], [1, 0], [0, 50], integrator=integrator)[-1, 0], speeds)
        )
    assert_allclose(ends, np.cos(50 * speeds), atol=1e-8)


def test_blow_up_in_the_past(integrator):
    with pytest.raises(tr.SolverError, match="blows up at t = −1: x"):
        flow(make_system((x,), (), (-(x**2),), False), [], [1], [0, -2], integrator=integrator)


def test_bad_calls():
    with pytest.raises(tr.InputError, match="all rise or all fall"):
        flow(ROTATION, [1], [1, 0], [0, 2, 1])
    with pytest.raises(tr.InputError, match="2 variables and 1 parameters"):
        flow(ROTATION, [1], [1], [0, 1])
    with pytest.raises(tr.SolverError, match="not finite"):
        flow(ROTATION, [1], [np.nan, 0], [0, 1])


def test_coordinates_log_what_factors_out():
    model = tr.load("refuge")
    chart = in_logarithms(model, (1, 2, 3, 0))
    assert (chart.logged.tolist(), chart.absent.tolist()) == ([0, 0, 1, 0], [0, 0, 0, 1])
    assert in_logarithms(model.with_values(sigma2=0)).logged.tolist() == [1, 0, 1, 1]
    end = flow(chart.system, model.parameter_values, chart.encode((1, 2, 3, 0)), [0, 9])[-1]
    assert_allclose(chart.decode(end), tr.simulate(model, 9, (1, 2, 3, 0)).final, rtol=1e-9)


def test_a_zero_parameter_changes_the_system_only_if_it_must():
    model = tr.load("refuge")
    assert in_logarithms(model.with_values(E=0, m=0)).system is in_logarithms(model).system
    closed = model.with_values(sigma1=0, sigma2=0)
    assert in_logarithms(closed.with_values(E=0)).system is in_logarithms(closed).system
    assert in_logarithms(closed).logged.all()


def test_everything_works_without_heyoka():
    script = """
import sys
sys.modules["heyoka"] = None
import trophic as tr
from trophic.model.integrators import default_integrator
model = tr.load("intraguild")
swept = tr.sweep(model, {"k": range(20)}, 1)
print(default_integrator(), tr.simulate(model, 1).integrator, swept.failed.any())
"""
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, encoding="utf-8", check=True)
    assert (done.stdout, done.stderr) == ("scipy scipy False\n", "")
