"""The peers of `make bench` solve the same problems as trophic. Nothing here is timed."""

import os
import subprocess
import sys
from importlib import import_module
from pathlib import Path

import nbformat
import numpy as np
import pytest
import sympy
from numpy.testing import assert_allclose

import trophic as tr
from trophic.analysis.face_equations import Family
from trophic.numerics.algebra import polynomials

HARNESS = Path(__file__).parents[2] / "benchmarks"


@pytest.fixture
def harness(monkeypatch):
    monkeypatch.syspath_prepend(HARNESS)
    return import_module


@pytest.mark.parametrize("peer", ["with_solve_ivp", "with_odeint", "with_heyoka"])
def test_the_integrators_reach_the_same_states(harness, peer):
    if peer == "with_heyoka":
        pytest.importorskip("heyoka")
    sweeps, values = harness("sweeps"), np.linspace(0, 0.9, 11)
    reference = sweeps.with_trophic(values, 30, 1e-13)
    assert_allclose(getattr(sweeps, peer)(values, 30, 1e-11), reference, atol=1e-7)


def test_each_contender_gets_the_loosest_tolerance_that_meets_the_error(harness):
    sweeps, values = harness("sweeps"), np.array([0.0, 30.0, 1.0])

    def errs_by_its_tolerance(values, t_end, tolerance):
        return tolerance * values[:, None]

    assert sweeps.loosest(errs_by_its_tolerance, values, np.zeros((3, 1))) == pytest.approx((1e-8, 3e-7))
    with pytest.raises(sweeps.Mismatch):
        sweeps.loosest(errs_by_its_tolerance, values, np.ones((3, 1)))


def test_the_root_finders_get_the_same_equations(harness):
    roots, model = harness("roots"), tr.load("refuge")
    theirs = harness("problems").refuge(sympy.Rational)(model.system.variables)
    for ours, other in zip(model.system.rhs, theirs, strict=True):
        assert sympy.cancel(model.substitute(ours) - other) == 0
    states, searched = [point.state for point in roots.with_trophic()], roots.with_fsolve()
    assert searched
    assert roots.missed(searched, states) == 0
    assert roots.missed(states, states[1:]) == 1


def test_auto_finds_the_same_points(harness, tmp_path):
    auto, continuation = harness("auto07p"), harness("continuation")
    if missing := auto.lacking():
        pytest.skip(f"{missing} is not installed")
    auto.build(tmp_path)
    starts, ours = continuation.starts(), [(p.kind, p.value) for p in continuation.diagram().points]
    theirs = continuation.auto_diagram(tmp_path, starts)
    assert continuation.gap(ours, theirs) < 1e-6
    assert continuation.gap(ours[1:], theirs) == np.inf
    hopf, branch = auto.keep_hopf(tmp_path, starts[-1], 0.9), continuation.diagram_and_branch()
    assert continuation.cycle_gap(branch, auto.cycles(tmp_path, hopf, 0.9, 40)) < 1e-7
    assert continuation.cycle_gap(branch, auto.cycles(tmp_path, hopf, 0.9, 8)) > 1e-6


def test_matplotlib_draws_the_explorers_picture(harness):
    redraw = harness("redraw")
    explorer, twin = redraw.opened("food-chain"), redraw.opened("food-chain").scene.canvas

    def pixels(canvas):
        return np.array(canvas.figure.canvas.buffer_rgba(), dtype=int)

    redraw.redraw(explorer, explorer.first.with_value("K", 16))
    wanted, stale = pixels(explorer.scene.canvas), pixels(twin)
    redraw.from_ready_numbers(twin, explorer.scene.canvas.panels, {})
    assert abs(pixels(twin) - wanted).sum() < 0.1 * abs(stale - wanted).sum()


def test_warm_calls_do_not_reuse_results(harness):
    model, results = tr.load("intraguild"), []
    harness("timing").warm(
        lambda: results.extend([tr.equilibria(model), tr.bifurcations(model, "k", (0.3, 0.4))]), repeats=1
    )
    assert len(set(map(id, results))) == 4


def test_a_cold_process_starts_with_an_empty_cache(harness):
    pytest.importorskip("heyoka")
    ask = "import heyoka; print(heyoka.llvm_state.get_diskcache_path())"
    with harness("timing").empty_cache() as environment:
        folder = Path(environment["XDG_CACHE_HOME"])
        assert not any(folder.iterdir())
        used = subprocess.check_output([sys.executable, "-c", ask], env=environment, encoding="utf-8")
    assert Path(used.strip()).is_relative_to(folder)


def test_writing_changes_only_what_lies_between_the_markers(harness, tmp_path):
    report, page = harness("report"), tmp_path / "performance.md"
    page.write_text(before := report.PAGE.read_text(encoding="utf-8"), encoding="utf-8")
    jobs = harness("run").JOBS
    for seconds in (0.5, 1234.0):
        report.write({job: [report.Row(job, seconds, 0.01234, met=False)] for job in jobs}, page)
    after = page.read_text(encoding="utf-8")
    assert after.count("| 1,230 s | 12.3 ms |  |  | **no** |") == len(jobs)
    assert "| 500 ms |" not in after
    assert [part.partition("<!--")[0] for part in after.split("-->")[::2]] == [
        part.partition("<!--")[0] for part in before.split("-->")[::2]
    ]
    with pytest.raises(LookupError, match="lacks the markers"):
        report.write({"unknown": []}, page)


def test_the_release_runs_its_own_library(harness, tmp_path):
    release = harness("release")
    assert not release.unpack(tmp_path, "0" * 40)
    if not release.unpack(tmp_path):
        pytest.skip(f"this checkout's history lacks commit {release.COMMIT}")
    ask = [sys.executable, "-c", "from trophic import shipped; print(shipped.NOTEBOOKS)"]
    used = release.printed(ask, release.using(tmp_path, dict(os.environ)))
    assert Path(used.strip()) == tmp_path.resolve() / "notebooks"


def test_the_first_picture_is_that_of_start_here(harness):
    first_picture = harness("first_picture")
    cells = nbformat.read(HARNESS.parent / "notebooks/00_start_here.ipynb", as_version=4).cells
    code = [cell.source for cell in cells if cell.cell_type == "code"]
    assert code[:2] == [cell.strip() for cell in first_picture.SLIDERS]
    with pytest.raises(first_picture.Mismatch, match="ZeroDivisionError"):
        first_picture.wait(["1 / 0"], dict(os.environ))


def test_a_warm_run_solves_again_but_does_not_differentiate_again(harness):
    model = tr.load("refuge")
    first, table = tr.equilibria(model), Family(model, ()).table
    harness("timing").forget_results()
    assert Family(model, ()).table is table
    assert not polynomials._factored.cache_info().currsize
    assert tr.equilibria(model)[0] is not first[0]
