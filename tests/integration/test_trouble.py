import os
import signal
import subprocess
import sys
import time

import numpy as np
import pytest
from numpy.testing import assert_allclose

import trophic as tr


@pytest.mark.parametrize(
    ("rate", "populations", "message"),
    [
        ("x^2", True, "blows up at t = 1: x"),
        ("x^2", False, "blows up at t = 1: x"),
        ("x^10", True, "blows up at t = 0.11111: x"),
        ("1000*x", True, r"by t = 0\.7\d*, x is too large"),
        ("1/(2 - x)", True, "singular at t = 0.5, where 2 - x reaches zero"),
        ("1/(2 - x)^2", True, "singular at t = 0.33333, where 2 - x reaches zero"),
        ("1/(1 - x)", True, "singular at t = 0, where 1 - x"),
        ("-1/x", False, "singular at t = 0.5, where x reaches zero"),
        ("-sqrt(x)", False, "singular at t = 2, where x reaches zero"),
        ("sqrt(3/2 - x)", False, r"singular at t = 1.414\d, where 3/2 - x reaches zero"),
        ("tan(x)", True, r"singular at t = 0.1726, where cos\(x\)"),
        ("-1", True, "x reaches zero at t = 1, and the equations drive it on below zero"),
        # The time is the integral of 1/((x - 1/2)^2 + 1/4) from 0 to 1, which is pi.
        ("x*(1 - x) - 1/2", True, "x reaches zero at t = 3.1416, and the equations drive"),
    ],
)
def test_a_solution_that_ends_says_when_and_why(make, integrator, capfd, rate, populations, message):
    with pytest.raises(tr.SolverError, match=message):
        tr.simulate(make({"x": rate}, [1], populations), 4, integrator=integrator)
    assert capfd.readouterr() == ("", "")


def test_an_empty_population_cannot_be_harvested(make):
    with pytest.raises(tr.SolverError, match="reaches zero at t = 0, and"):
        tr.simulate(make({"x": "x - h"}, [0], h=0.1), 1)
    assert not tr.simulate(make({"x": "x - h"}, [0], h=0), 1).states.any()


def test_equations_that_are_undefined_from_the_outset(make):
    with pytest.raises(tr.SolverError, match="divide by zero at K = 0"):
        tr.simulate(tr.load("refuge").with_values(K=0), 1)
    with pytest.raises(tr.SolverError, match="equation for y is undefined at x = 0"):
        tr.simulate(make({"x": "x*(1 - y)", "y": "y*(1 - y/x)"}, [0, 1]), 1)


@pytest.mark.parametrize("tolerance", [1e-6, 1e-10, 1e-12])
def test_extinction_in_finite_time_leaves_the_others_going(make, integrator, tolerance):
    model = make({"x": "-x^n", "y": "x^n"}, [1, 1], n=0.5)
    run = tr.simulate(model, 3, samples=8, tolerance=tolerance, integrator=integrator)
    exact = np.maximum(1 - run.t / 2, 0) ** 2
    assert_allclose(run.states, np.column_stack([exact, 2 - exact]), atol=1000 * tolerance)
    assert run.final[0] == 0


def test_a_square_root_at_zero(make, integrator):
    assert not tr.simulate(make({"x": "sqrt(x)"}, [0]), 3, integrator=integrator).states.any()
    root = np.sqrt(tr.simulate(make({"x": "1 + sqrt(x)"}, [0], False), 3, integrator=integrator).final[0])
    assert 2 * (root - np.log1p(root)) == pytest.approx(3, rel=1e-8)


def test_a_series_with_gaps_is_not_taken_in_one_stride(make, integrator):
    model = make({"x": "1 - x^3"}, [0], False)
    assert tr.simulate(model, 30, integrator=integrator).final == pytest.approx(1)
    for tolerance in (1e-10, 1e-12):
        swept = tr.sweep(model, {"x": np.arange(16) / 8}, 30, tolerance=tolerance, integrator=integrator)
        assert_allclose(swept["x"], 1, rtol=1e-8)


@pytest.mark.parametrize("options", [{"tolerance": 1e-11}, pytest.param({}, marks=pytest.mark.slow)])
def test_robertsons_stiff_system(make, integrator, options):
    # The reference solution of ROBER in the Bari test set for initial value problem solvers.
    equations = {"a": "-0.04*a + 1e4*b*c", "b": "0.04*a - 1e4*b*c - 3e7*b^2", "c": "3e7*b^2"}
    run = tr.simulate(make(equations, [1, 0, 0]), 1e11, samples=2, integrator=integrator, **options)
    assert_allclose(run.final, [2.083340149701255e-8, 8.333360770334713e-14, 0.9999999791665050], rtol=1e-6)
    assert run.integrator == "scipy"


def test_a_lull_late_in_an_orbit_does_not_start_it_again_by_bdf(monkeypatch):
    monkeypatch.delattr("trophic.model.integrators.lsoda.solve_ivp")
    model = tr.load("intraguild").with_values(a1=0.1, a4=0.7, gamma1=12, gamma2=0.01, k=0.2)
    run = tr.simulate(model, 7000, [0.37, 0.45, 0.04], samples=16_001, integrator="scipy")
    assert min(abs(run.final - rest.state).max() for rest in tr.equilibria(model).interiors) < 1e-3


def test_an_endless_span_is_refused(integrator):
    with pytest.raises(tr.SolverError, match="more than 1e9"):
        tr.simulate(tr.load("intraguild").with_values(k=0.05), 1e13, integrator=integrator)


@pytest.mark.skipif(os.name == "nt", reason="needs POSIX signals")
def test_ctrl_c_stops_a_run_and_a_sweep(integrator):
    script = """
import signal, sys, numpy as np, trophic as tr
signal.signal(signal.SIGINT, signal.default_int_handler)
model = tr.load("intraguild").with_values(k=0.05)
grid = {"k": np.linspace(0.01, 0.1, 640)}
for work in (lambda t: tr.simulate(model, t, samples=2), lambda t: tr.sweep(model, grid, t)):
    before = work(1).final
    try:
        print("ready", flush=True)
        work(float(sys.argv[1]))
    except KeyboardInterrupt:
        print("stopped", np.array_equal(work(1).final, before), flush=True)
"""
    span = "3e7" if integrator == "heyoka" else "2e6"  # minutes of work
    environment = os.environ | {"TROPHIC_INTEGRATOR": integrator}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT, "text": True}
    with subprocess.Popen([sys.executable, "-c", script, span], env=environment, **pipes) as child:
        try:
            for _ in range(2):
                assert child.stdout.readline() == "ready\n"
                time.sleep(0.3)
                child.send_signal(signal.SIGINT)
                assert child.stdout.readline() == "stopped True\n"
            assert child.wait(60) == 0
        finally:
            child.kill()
