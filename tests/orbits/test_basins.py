import numpy as np
import pytest
from pytest import approx

import trophic as tr


def test_the_boundary_is_the_unstable_cycle(rotor):
    axis = np.linspace(-1.5, 1.5, 12)
    found = tr.basins(rotor("(s - 1)*(4 - s)/10"), {"x": axis, "y": axis})
    kinds = np.array([each.kind for each in found.attractors])[found.labels]
    assert (kinds == np.where(np.hypot(*np.meshgrid(axis, axis)) < 1, "equilibrium", "cycle")).all()
    assert (len(found.attractors), found.undecided) == (2, 0)
    assert found.shares[0] > found.shares[1]


def test_starts_on_a_face_stay_there_and_rare_invaders_do_not(typed):
    model = typed([1, 1], x="x*(1 - x - 0.5*y)", y="y*(1 - y - 0.5*x)")
    found = tr.basins(model, {"y": [0, 1e-40, 1], "x": [0, 1]})
    reached = [["".join(found.attractors[label].present) for label in row] for row in found.labels]
    assert reached == [["", "x"], ["y", "xy"], ["y", "xy"]]


def test_two_basins_agree_with_long_runs(bistable):
    ys, zs = np.linspace(0.05, 1.2, 5), np.linspace(0.02, 0.2, 5)
    found = tr.basins(bistable, {"y": ys, "z": zs})
    assert {each.kind for each in found.attractors} == {"cycle", "equilibrium"}
    assert dict(found.fixed) == {"x": 0.3}
    for (i, j), label in np.ndenumerate(found.labels):
        run = tr.simulate(bistable, 3000, {"y": ys[i], "z": zs[j]}, times=np.linspace(2980, 3000, 50))
        assert (np.ptp(run["y"]) > 0.5) == (found.attractors[label].kind == "cycle")


def test_chaos_beside_two_equilibria(benchmark_model):
    model = benchmark_model("lorenz").with_values(rho=24.4)
    found = tr.basins(model, {"x": [-7.9, 1, 7.9], "y": [-7.9, 2, 7.9]}, {"z": 23.4}, effort=0.2)
    assert [each.kind for each in found.attractors] == ["chaos", "equilibrium", "equilibrium"]
    assert found.shares == approx([7 / 9, 1 / 9, 1 / 9])


@pytest.mark.parametrize(
    ("grid", "message"),
    [({"k": [1]}, "unknown variable"), ({"x": [-1]}, "negative"), ({"x": []}, "finite"), ({}, "by variable")],
)
def test_bad_grids(bistable, grid, message):
    with pytest.raises(tr.InputError, match=message):
        tr.basins(bistable, grid)


def test_a_slow_attractor_that_the_probes_miss_is_still_filled_in(typed):
    # z alone is stable, but x fades there four times more slowly than the spiral at (3, 1, 4) closes.
    rates = {
        "x": "x*(3.6 - 0.2*x - y - 0.5*z)",
        "y": "y*(3.4 + 0.6*x - 2*y - 0.8*z)",
        "z": "z*(7.4 - 0.8*x - y - z)",
    }
    found = tr.basins(
        typed([1, 1, 1], **rates), {"x": np.linspace(0.02, 4, 80), "z": np.linspace(0.1, 9, 80)}
    )
    assert [each.present for each in found.attractors] == [("x", "y", "z"), ("z",)]
    assert found.undecided == 0
