from itertools import combinations

import numpy as np
import pytest
from matplotlib.text import Text

import trophic as tr


@pytest.fixture(scope="module")
def enrichment(benchmark_model):
    return tr.bifurcations(benchmark_model("rosenzweig_macarthur"), "K", (0, 4))


def test_lines_are_solid_just_where_stable(enrichment):
    (axes,) = tr.plot.bifurcation_diagram(enrichment.interior, "C").axes
    spans = {line.is_dashed(): line.get_xdata() for line in axes.lines if len(line.get_xdata()) > 1}
    assert (spans[False].min(), spans[False].max(), spans[True].min(), spans[True].max()) == (0.5, 2, 2, 4)


def test_cycles_and_marks_are_drawn(enrichment):
    branch = tr.cycle_branch(enrichment.model, "K", (0, 4), enrichment.hopf[0])
    figure = tr.plot.bifurcation_diagram(enrichment, cycles=branch, mark={"claimed": 3})
    axes = figure.axes[0]
    assert any(np.array_equal(line.get_ydata(), branch.maxima[:, 0]) for line in axes.lines)
    assert {"claimed", "Hopf 2"} <= {text.get_text() for text in axes.texts}
    assert "supercritical Hopf point at K = 2" in figure.alt


def test_a_sweep_of_another_parameter_is_refused(enrichment):
    sweep = tr.sweep(enrichment.model, {"m": [0.1, 0.2]}, 10, extrema=True)
    with pytest.raises(tr.InputError, match="varies K"):
        tr.plot.bifurcation_diagram(enrichment, orbits=sweep)


@pytest.mark.parametrize(("paper", "name"), [("intraguild", "k"), ("generalist", "E")])
def test_labels_do_not_collide(paper, name):
    figure = tr.plot.bifurcation_diagram(tr.bifurcations(tr.load(paper), name))
    figure.png()
    boxes = [Text.get_window_extent(text) for text in figure.axes[0].texts]
    assert len(boxes) >= 4
    assert not any(a.overlaps(b) for a, b in combinations(boxes, 2))


def test_labels_cover_no_curve_of_a_crowded_diagram():
    diagram = tr.bifurcations(model := tr.load("generalist"), "E")
    cycles = [tr.cycle_branch(model, "E", (0, 2), hopf) for hopf in diagram.interior.hopf[::2]]
    figure = tr.plot.bifurcation_diagram(diagram, ["x", "z"], cycles=cycles)
    figure.png()
    axes = figure.axes[0]
    curves = [line.get_transform().transform_path(line.get_path()) for line in axes.lines]
    curves = [path for path, line in zip(curves, axes.lines, strict=True) if line.get_linestyle() != "None"]
    assert len(axes.texts) >= 5
    for text in axes.texts:
        box = Text.get_window_extent(text)
        assert not any(path.intersects_bbox(box, filled=False) for path in curves), text


def test_a_branch_that_runs_to_infinity_does_not_flatten_the_rest():
    diagram = tr.bifurcations(tr.load("generalist"), "alpha", (0.001, 10))
    assert max(branch.states[:, 1].max() for branch in diagram.branches) > 1000
    assert tr.plot.bifurcation_diagram(diagram, "y").axes[0].get_ylim()[1] < 20


def test_map_names_its_regions_and_marks(benchmark_model):
    plane = tr.bifurcation_curves(benchmark_model("rosenzweig_macarthur"), {"K": (0, 8), "m": (0.05, 0.55)})
    figure = tr.plot.parameter_map(plane, marks={"here": (3, 0.2)})
    legend = {text.get_text() for text in figure.legends[0].texts}
    assert {"stable coexistence", "no coexistence", "Hopf, supercritical"} <= legend
    assert [text.get_text() for text in figure.axes[0].texts] == ["here"]
    with pytest.raises(tr.InputError, match="each of K and m"):
        tr.plot.parameter_map(plane, marks={"here": 3})
