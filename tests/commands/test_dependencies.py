"""A short way through the dependencies, which CI also takes at their lowest versions."""

import json
import subprocess
import sys
from pathlib import Path

import sympy
from pytest import approx

import trophic as tr
from trophic import proof

CLARK = Path(__file__).parents[1] / "benchmarks/clark.toml"


def test_a_report_with_a_proof_a_diagram_and_a_harvest(tmp_path):
    command = [sys.executable, "-m", "trophic", "report", CLARK, "--vary", "E", "0", "3", "--out", tmp_path]
    done = subprocess.run(command, capture_output=True, encoding="utf-8")
    assert (done.returncode, done.stderr) == (0, "")
    results = json.loads((tmp_path / "results.json").read_bytes())
    assert [each["text"] for each in results["unsettled"] if "local optimum" not in each["text"]] == []
    assert results["global_stability"]["state"] == [7.5]
    assert [point["value"] for point in results["bifurcations"]["points"]] == approx([1.6])
    assert results["harvest"]["maximum_yield"]["E"]["state"] == approx([5])
    assert results["harvest"]["path"]["residual"] < 1e-3
    assert "Logistic fishery" in (tmp_path / "index.html").read_text(encoding="utf-8")


def test_a_site_of_results(tiny_project):
    done = tiny_project.run("reproduce", "food-chain", "-p", "K", "11")
    assert (done.returncode, done.stderr) == (0, "")
    assert "Orbits are bounded" in (tiny_project.results / "index.html").read_text(encoding="utf-8")


def test_both_integrators_find_a_cycle_and_sweep():
    model = tr.load("intraguild").with_values(k=0.22)
    assert tr.limit_cycle(model).period == approx(7.0947, abs=1e-4)
    swept = tr.sweep(model, {"k": [0.22, 0.3]}, 10)
    assert swept.final[0] == approx(tr.simulate(model, 10, integrator="scipy").final, rel=1e-6)


def test_an_inequality_is_proved_and_a_false_one_is_not():
    a, b = sympy.symbols("a b")
    assert proof.is_positive(a**2 - a * b + b**2)
    assert not proof.is_positive(a**2 - 3 * a * b + b**2)
