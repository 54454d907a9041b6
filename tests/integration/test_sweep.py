import time
from concurrent.futures import Executor, ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context

import numpy as np
import psutil
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.special import lambertw

import trophic as tr
from trophic.model.parallel import map_chunks


def test_a_grid_of_parameters_and_starts(make, integrator):
    rates, starts = np.linspace(-1, 2, 13), np.array([0, 0.1, 1, 5, 9])
    model = make({"x": "r*x*(1 - x/10)"}, [1], r=1)
    swept = tr.sweep(model, {"r": rates, "x": starts}, 3, integrator=integrator)
    growth = np.exp(3 * rates)[:, None]
    assert swept.final.shape == (13, 5, 1)
    assert_allclose(swept["x"], starts * growth / (1 + starts * (growth - 1) / 10), rtol=1e-8)
    assert np.isneginf(swept.log_final[:, 0]).all()
    assert not swept.failed.any()
    assert swept.maxima is None


def test_points_with_different_zeros_match_single_runs(integrator):
    model, grid = tr.load("refuge"), {"sigma2": [0, 0.15], "x": [0, 11], "y": [0, 10], "E": [0, 1]}
    swept = tr.sweep(model, grid, 20, integrator=integrator)
    for at in np.ndindex(swept.failed.shape):
        sigma2, x, y, effort = (values[i] for values, i in zip(grid.values(), at, strict=True))
        varied = model.with_values(sigma2=sigma2, E=effort)
        run = tr.simulate(varied, 20, {"x": x, "y": y}, samples=2, integrator="scipy")
        assert_allclose(swept.final[at], run.final, rtol=1e-7)


@pytest.mark.parametrize("count", [2, 19])
def test_extrema_of_lotka_volterra_follow_from_its_invariant(make, integrator, count):
    starts = np.linspace(1.5, 6, count)
    model = make({"x": "x*(1 - y)", "y": "y*(x - 1)", "z": "z"}, [1, 1, 0])
    swept = tr.sweep(model, {"x": starts}, 45, extrema=True, discard=5, keep=3, integrator=integrator)
    lowest = -lambertw(-starts * np.exp(-starts)).real
    assert_allclose(swept.maxima[:, :2], np.tile(starts[:, None, None], (2, 3)), rtol=1e-6)
    assert_allclose(swept.minima[:, :2], np.tile(lowest[:, None, None], (2, 3)), rtol=1e-6)
    assert np.isnan(swept.maxima[:, 2]).all()


def test_the_last_extrema_are_kept_in_order(make, integrator):
    # x = exp(-a t) cos(t) peaks at 2 pi n - atan(a), where it is exp(-a t)/sqrt(1 + a^2).
    model = make({"x": "-a*x - y", "y": "x - a*y"}, [1, 0], False, a=0.1)
    a = np.linspace(0.01, 0.1, 16)[:, None]
    peaks = np.exp(-a * (2 * np.pi * np.arange(2, 6) - np.arctan(a))) / np.hypot(1, a)
    for keep in (2, 6):
        swept = tr.sweep(model, {"a": a[:, 0]}, 33, extrema=True, discard=7, keep=keep, integrator=integrator)
        assert_allclose(swept.maxima[:, 0, :4], peaks[:, -keep:], rtol=1e-7)
        assert np.isnan(swept.maxima[:, 0, 4:]).all()


@pytest.mark.parametrize("count", [2, 16])
def test_an_orbit_at_rest_has_no_extrema(make, integrator, count):
    model = make({"x": "x*(2 - x - y)", "y": "y*(x - d)", "z": "-z*x"}, [1, 2, 1], d=1)
    grid = {"d": np.linspace(0.8, 1.3, count)}
    swept = tr.sweep(model, grid, 600, extrema=True, discard=200, integrator=integrator)
    assert np.isnan(swept.maxima).all()
    assert np.isnan(swept.minima).all()
    assert_allclose(swept["x"], grid["d"], rtol=1e-6)


def test_the_orbit_diagram_of_intraguild_ends_at_the_fold_of_cycles(heyoka):
    # AUTO-07p puts the fold of cycles at k = 0.226067.
    k = np.linspace(0, 0.9, 400)
    swept = tr.sweep(tr.load("intraguild"), {"k": k}, 5200, extrema=True, discard=5000)
    assert_array_equal(~np.isnan(swept.maxima[:, 0, 0]), k < 0.226067)


def test_the_integrators_draw_the_same_orbit_diagram(heyoka):
    model, grid = tr.load("intraguild"), {"k": np.linspace(0, 0.5, 20)}
    first, second = (
        tr.sweep(model, grid, 80, extrema=True, discard=40, integrator=each) for each in ("heyoka", "scipy")
    )
    assert_allclose(first.maxima, second.maxima, rtol=1e-6)
    assert_allclose(first.minima, second.minima, rtol=1e-6)


@pytest.mark.parametrize("extrema", [False, True])
def test_a_diverging_point_is_marked_and_spoils_no_neighbour(make, integrator, capfd, extrema):
    starts = np.random.default_rng(2).permutation(np.linspace(0.05, 1.95, 20))
    model = make({"x": "x*(x - 1)", "y": "y"}, [1, 0])
    swept = tr.sweep(model, {"x": starts}, 5, extrema=extrema, integrator=integrator)
    assert_array_equal(swept.failed, starts > 1)
    assert np.isnan(swept.final[swept.failed]).all()
    assert np.isnan(swept.log_final[swept.failed]).all()
    assert_allclose(swept["x"][starts < 1], 1 / (1 + (1 / starts[starts < 1] - 1) * np.exp(5)), rtol=1e-8)
    assert capfd.readouterr() == ("", "")


def test_rare_invaders_are_not_stepped_over(make, integrator):
    starts = np.geomspace(1e-300, 0.5, 24)
    swept = tr.sweep(make({"x": "x*(1 - x)"}, [1]), {"x": starts}, 690, integrator=integrator)
    assert_allclose(swept["x"], 1 / (1 + (1 / starts - 1) * np.exp(-690.0)), rtol=1e-6)


def test_a_population_that_becomes_rare_midway_recovers(make, integrator):
    # Beside an oscillator, log x = -a t^2 (300 - t)/2e6 dips to -2a and is back at t = 300.
    equations = {"x": "-a*x*s*(600 - 3*s)/2e6", "s": "1", "u": "u*(1 - v)", "v": "v*(u - 1 + x*w)"}
    model = make(equations, [1, 1e-8, 3, 1], a=1, w=1)
    grid = {"a": np.linspace(1, 200, 16)}
    swept = tr.sweep(model, grid, 300, integrator=integrator)
    assert_allclose(swept["x"], 1, rtol=1e-5)
    assert_allclose(swept.final[-1], tr.simulate(model.with_values(a=200), 300, samples=2).final, rtol=1e-4)


def test_a_pole_is_not_run_through(make, integrator):
    starts = np.linspace(0.1, 1.9, 13)
    swept = tr.sweep(make({"x": "1/(2 - x)^2"}, [1]), {"x": starts}, 1, tolerance=1e-6, integrator=integrator)
    assert_array_equal(swept.failed, (2 - starts) ** 3 < 3)


def test_stiff_points_switch_by_themselves(make, integrator):
    # z follows x = cos(t) with amplitude a/sqrt(1 + a^2).
    model = make({"x": "-y", "y": "x", "z": "a*(x - z)"}, [1, 0, 1], False, a=1)
    a = np.geomspace(3, 1e9, 13)
    swept = tr.sweep(model, {"a": a}, 14, extrema=True, discard=10, integrator=integrator)
    assert_allclose(swept.maxima[:, 2, 0], a / np.hypot(1, a), rtol=1e-6)
    assert_allclose(swept["z"], a * (a * np.cos(14) + np.sin(14)) / (1 + a**2), atol=1e-6)


def test_extinction_in_finite_time_is_a_result(make, integrator):
    model = make({"x": "x*(1 - x) - sqrt(x)*y", "y": "-d*y + sqrt(x)*y"}, [0.5, 0.2], d=0.1)
    swept = tr.sweep(model, {"d": [0.1, 0.3, 0.9]}, 200, extrema=True, integrator=integrator)
    assert_allclose(swept["x"], [0, 0, 0.81], rtol=1e-6)
    assert swept.maxima[0, 1, 0] == pytest.approx(tr.simulate(model, 10)["y"].max(), rel=1e-5)


def same_bits(first, second):
    names = ("final", "log_final", "failed", "maxima", "minima")
    return all(getattr(first, name).tobytes() == getattr(second, name).tobytes() for name in names)


def test_results_do_not_depend_on_the_workers(integrator):
    def run(executor):
        grid = {"k": np.linspace(0, 0.9, 110), "y": np.linspace(0, 1, 10)}
        return tr.sweep(
            tr.load("intraguild"), grid, 8, extrema=True, integrator=integrator, executor=executor
        )

    own = run(None)
    for pool in (ThreadPoolExecutor(1), ThreadPoolExecutor(5), ProcessPoolExecutor(2, get_context("spawn"))):
        with pool:
            assert same_bits(run(pool), own)


@pytest.fixture
def client(tmp_path):
    distributed = pytest.importorskip("distributed")
    cluster = distributed.LocalCluster(
        n_workers=2,
        threads_per_worker=1,
        host="127.0.0.1",
        dashboard_address=None,
        scheduler_kwargs={"dashboard": False, "dashboard_address": "127.0.0.1:0"},
        local_directory=str(tmp_path),
    )
    with cluster, distributed.Client(cluster) as connected:
        yield connected


def end_the_busiest_worker(client):
    """Returns how many tasks it held."""
    address, tasks = max(client.processing().items(), key=lambda item: len(item[1]))
    nanny = next(each for each in client.cluster.workers.values() if each.worker_address == address)
    psutil.Process(nanny.pid).kill()
    return len(tasks)


@pytest.mark.slow
def test_a_dask_cluster_that_loses_a_worker(heyoka, client):
    model, grid = tr.load("intraguild"), {"k": np.linspace(0, 0.9, 640)}
    options = {"extrema": True, "discard": 1900}
    busy_at_the_end = []

    def end_one_worker(done, total):
        if not busy_at_the_end:
            busy_at_the_end.append(end_the_busiest_worker(client))

    spread = tr.sweep(model, grid, 2000, executor=client.get_executor(), progress=end_one_worker, **options)
    assert busy_at_the_end[0] > 0
    assert same_bits(spread, tr.sweep(model, grid, 2000, **options))


@pytest.mark.slow
def test_a_counterexample_search_on_a_dask_cluster_that_loses_a_worker(client):
    cluster, held = client.get_executor(), []

    class Unlucky(Executor):
        def submit(self, function, island):
            future = cluster.submit(function, island)
            while island[0] == 3 and not future.done() and not any(client.processing().values()):
                time.sleep(0.01)
            if island[0] == 3:
                held.append(end_the_busiest_worker(client))
            return future

    def search(executor):
        # A lambda reaches a Dask worker, though it could not reach a ProcessPoolExecutor.
        hypothesis = ["K < 3*x + a", lambda case: case.y > case.z]
        result = tr.proof.theorem(
            tr.load("food-chain"), hypothesis, tr.proof.stable, draws=12000, executor=executor
        )
        return result.finding, result.search, np.array(result.search.failures).tolist()

    finding, counts, failures = search(Unlucky())
    assert held[0] > 0
    assert finding.verdict == "refuted"
    assert (finding, counts, failures) == search(None)


def test_chunks_are_mapped_in_order_and_drawn_lazily():
    chunks = iter(range(10**6))
    with ThreadPoolExecutor(3) as pool:
        results = map_chunks(abs, chunks, pool)
        assert [next(results) for _ in range(300)] == list(range(300))
        results.close()
    assert next(chunks) < 1000


def test_progress_is_reported_and_drawn_only_on_request(capfd):
    model, grid, calls = tr.load("intraguild"), {"k": np.linspace(0, 1, 3000)}, []
    tr.sweep(model, grid, 0.1, progress=lambda done, total: calls.append((done, total)))
    assert len(calls) > 1
    assert calls == sorted(calls)
    assert calls[-1] == (3000, 3000)
    tr.sweep(model, grid, 0.1)
    assert capfd.readouterr() == ("", "")
    tr.sweep(model, grid, 0.1, progress=True)
    assert "100%" in capfd.readouterr().err


@pytest.mark.parametrize(
    ("grid", "options", "message"),
    [
        ({}, {}, "one or more names"),
        ([0.1], {}, "one or more names"),
        ({"gama1": [1]}, {}, "did you mean 'gamma1'"),
        ({"beta": [1], "β": [2]}, {}, "names beta twice"),
        ({"k": 0.1}, {}, "values of k must be a flat list"),
        ({"k": [[1], [1, 2]]}, {}, "flat list"),
        ({"k": [0, np.nan]}, {}, "values of k: nan is not a finite"),
        ({"x": [1, -1]}, {}, "cannot be negative"),
        ({"k": [1]}, {"discard": 10}, "less than t_end"),
        ({"k": [1]}, {"extrema": True, "keep": 0}, "keep must be"),
        ({"k": [1]}, {"executor": "dask"}, "get_executor"),
        ({"k": [1]}, {"progress": "yes"}, "progress must be"),
        (dict.fromkeys(["k", "a1", "a2"], range(10**5)), {}, "1,000,000,000,000,000 points would need"),
    ],
)
def test_bad_sweeps_are_refused_before_they_start(grid, options, message):
    with pytest.raises(tr.InputError, match=message):
        tr.sweep(tr.load("intraguild"), grid, 10, **options)
