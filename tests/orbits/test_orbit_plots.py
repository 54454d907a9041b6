import numpy as np
import pytest

import trophic as tr


def test_unstable_cycles_are_dashed(bistable):
    cycles = tr.cycle_branch(bistable, "k", (0.2, 0.3), tr.limit_cycle(bistable)).at(0.22)
    figure = tr.plot.cycles(cycles, mark=tr.equilibria(bistable).interiors)
    assert [line.get_linestyle() for line in figure.axes[0].lines[:2]] == ["-", "--"]
    assert "unstable cycle, period 7.3079" in figure.alt
    with pytest.raises(tr.NoSubject):
        tr.plot.cycles(())


def test_the_default_plane_skips_a_constant_variable():
    cycle = tr.limit_cycle(tr.load("refuge").with_values(sigma1=0, sigma2=0))
    assert tr.plot.cycles(cycle).alt.startswith("The plane of y and z")


def test_basins_fill_the_axes(bistable):
    found = tr.basins(bistable, {"y": np.linspace(0.1, 0.5, 5), "z": [0.2, 0.1, 0.05]})
    figure = tr.plot.basins(found)
    assert figure.axes[0].get_xlim() == pytest.approx((0.05, 0.55))
    assert (figure.axes[0].collections[0].get_array() == found.labels.T[::-1] + 1).all()
    assert "cycle of period 7.095" in figure.alt
    assert figure.png().startswith(b"\x89PNG")


def test_exponents_have_a_panel_each(bistable):
    figure = tr.plot.exponents(tr.lyapunov_spectrum(bistable))
    assert len(figure.axes) == 3
    assert "0.000000, −0.008076 and −0.373085" in figure.alt
