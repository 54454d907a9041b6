import html
import io
import re

import numpy as np
import pytest
from nbconvert.filters import markdown2html
from PIL import Image

import trophic as tr


@pytest.mark.parametrize(
    ("value", "text"),
    [
        (-0.0, "0"),
        (1.234567e-10, "1.2346e−10"),
        (1 - 2j, "1 − 2i"),
        (np.array([1, 0.5]), "(1, 0.5)"),
        (123456, "123456"),
    ],
)
def test_numbers(value, text):
    assert tr.show.number(value) == text


def test_the_last_bit_does_not_decide_a_tie():
    assert len({tr.show.number(0.515625 + noise) for noise in (-1e-13, 0, 1e-13)}) == 1


def test_a_file_s_text_stays_text():
    words = r"<b>bold</b> *a* [link](page) `c` $5 and $6 | \(x\) &amp;"
    page = markdown2html(tr.show.escape(words))
    assert set(re.findall(r"<(\w+)", page)) == {"p", "span"}
    assert html.unescape(re.sub("<.*?>", "", page)).strip() == words


def test_bars_do_not_split_table_cells():
    assert markdown2html(tr.show.table([["$|x|$ or |y|", 1]], ["a", "b"]).data).count("<td") == 2


def test_a_searched_list_says_so():
    found = tr.equilibria(tr.loads('[equations]\nx = "x*(2 - exp(x))"'))
    assert "may be incomplete" in tr.show.equilibria(found).data


def test_a_species_keeps_its_colour_and_the_caption_its_line_styles():
    runs = [tr.simulate(tr.load("refuge").with_values(r=r), 20) for r in (0.8, 1.1)]
    alone = tr.plot.time_series(runs[0], ["z"]).axes[0].lines[0]
    panel = tr.plot.sensitivity(runs, "r", styles=[":", "-"]).axes[4]
    assert {line.get_color() for line in panel.lines} == {alone.get_color()}
    assert [line.get_linestyle() for line in panel.lines] == [":", "-"]
    np.testing.assert_array_equal(panel.lines[1].get_ydata(), runs[1]["z"])


def test_close_runs_are_told_apart_by_their_gaps():
    decay = tr.loads('equations = {x = "-r*x"}\nparameters = {r = 1}\ninitial = {x = 1}')
    runs = [tr.simulate(decay.with_values(r=r), 2) for r in (0.99, 1, 1.01)]
    t, gap = tr.plot.sensitivity(runs, "r", gaps=True).axes[1].lines[0].get_data()
    np.testing.assert_allclose(gap, np.exp(-0.99 * t) - np.exp(-t), atol=1e-7)
    with pytest.raises(tr.InputError, match="same times"):
        tr.plot.sensitivity([runs[0], tr.simulate(decay, 3)], "r", gaps=True)


@pytest.mark.parametrize(("capacity", "filled"), [(9.8, True), (12, False)])
def test_equilibria_are_filled_only_if_stable(capacity, filled):
    model = tr.load("food-chain").with_values(m=0.4, K=capacity)
    rest = tr.equilibria(model).interior
    lines = tr.plot.phase_portrait(tr.simulate(model, 50), ["x", "y"]).axes[0].lines
    (marker,) = [line for line in lines if np.array_equal(line.get_xydata(), [rest.state[:2]])]
    assert (marker.get_markerfacecolor() != "white") == filled


def test_a_crowded_orbit_is_pale_under_its_cycle_or_a_few_whole_turns():
    model = tr.load("food-chain").with_values(m=0.4, K=12)
    cycle = tr.limit_cycle(model)
    run = tr.simulate(model, 60 * cycle.period, tr.attractor(model).state)
    orbit, *others = tr.plot.phase_portrait(run, ["x", "y"]).axes[0].lines
    *turns, end = [line.get_xydata() for line in others if len(line.get_xydata()) > 1]
    assert orbit.get_alpha() < 1 and len(turns) == 7
    np.testing.assert_array_equal(end[-1], run.final[:2])
    for turn in turns:
        np.testing.assert_allclose(np.ptp(turn, axis=0), (cycle.maxima - cycle.minima)[:2], rtol=0.05)
    *_, bold = tr.plot.phase_portrait(run, ["x", "y"], cycle=cycle).axes[0].lines
    np.testing.assert_array_equal(bold.get_xdata(), cycle["x"])
    short = tr.simulate(model, 3 * cycle.period)
    assert tr.plot.phase_portrait(short, ["x", "y"]).axes[0].lines[0].get_alpha() is None


def test_runs_side_by_side_have_an_envelope_only_where_crowded():
    spring = tr.loads('populations = false\nequations = { x = "v", v = "-x" }\ninitial = { x = 2, v = 0 }')
    runs = [tr.simulate(spring, t_end) for t_end in (20, 1000)]
    short, long = tr.plot.side_by_side(runs, ["x"], labels=["short", "long"]).axes
    assert (short.get_title(), len(short.lines)) == ("short", 1)
    middles = [np.interp([300, 500, 700], *line.get_data()) for line in long.lines[1:]]
    np.testing.assert_allclose(middles, [[-2] * 3, [2] * 3], rtol=0.02)


def test_a_label_in_space_points_at_its_equilibrium():
    run = tr.simulate(tr.load("food-chain"), 300)
    figure = tr.plot.phase_portrait(run, face_names={"x y z": "E"})
    figure.png()
    space, rest = figure.axes[0], tr.equilibria(run.model).interior
    (marker,) = [line for line in space.lines if np.array_equal(np.ravel(line.get_data_3d()), rest.state)]
    (label,) = space.child_axes[0].texts
    on_page = space.transData.transform(marker.get_xydata()[0])
    np.testing.assert_allclose(label.axes.transData.transform(label.xy), on_page, atol=1)


def test_a_pale_tint_and_the_white_page_both_survive_the_palette():
    figure, (axes,) = tr.plot.new_figure()
    axes.set_facecolor("#F4F4F4")
    picture = Image.open(io.BytesIO(figure.png())).convert("RGB")
    assert picture.getpixel((0, 0)) == (255, 255, 255)
    assert picture.getpixel((picture.width // 2, picture.height // 2)) == (244, 244, 244)
