import io

import matplotlib.figure
from matplotlib.axis import Axis

import trophic as tr
from trophic.presentation.plot.style import Figure


def crowded():
    figure, panels = tr.plot.new_figure(2, 2, sharex=True)
    for axes in panels[:2]:
        axes.plot([1, 2, 3], [1, 100, 1e7])
        axes.set(title="$a_1$ = 2", xlabel="$t$", ylabel="prey $x$")
    panels[0].set_yscale("log")
    panels[1].twinx().plot([1, 2], [1e7, 3e7])
    figure.colorbar(panels[2].scatter([1, 2], [3, 4], c=[1, 2]))
    panels[3].set_aspect("equal")
    return figure


def drawn(figure):
    pdf = io.BytesIO()
    png = figure.png(60)
    figure.axes[0].set_xticks([1, 2.5])
    figure.savefig(pdf, format="pdf", metadata={"CreationDate": None})
    return png, pdf.getvalue()


def test_files_are_those_that_matplotlib_draws_unaided(monkeypatch):
    ours = drawn(crowded())
    monkeypatch.setattr(Figure, "draw", matplotlib.figure.Figure.draw)
    assert drawn(crowded()) == ours


def test_an_axis_finds_its_ticks_once_for_each_place_of_its_panel(monkeypatch):
    figure, (axes,) = tr.plot.new_figure()
    axes.set_title("A title")
    asked, find = [], Axis.get_majorticklocs
    monkeypatch.setattr(Axis, "get_majorticklocs", lambda axis: asked.append(axis) or find(axis))
    figure.png(40)
    # The layout moves the panel twice.
    assert 0 < asked.count(axes.yaxis) <= 3
