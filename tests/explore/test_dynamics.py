"""The dynamics explorer, worked through its widgets."""

import asyncio
import threading
from fractions import Fraction

import pytest

import trophic as tr
from trophic.presentation.explore import pacing
from trophic.presentation.explore.controls import OWN
from trophic.presentation.explore.hypotheses import Hypotheses
from trophic.presentation.explore.settings import POSITIONS


def labels(axes):
    return [text.get_text() for text in axes.texts]


def test_crossing_the_hopf_point_and_resetting(pair, live):
    controls = live(pair, ["K"], diagram="K", hypotheses={"Theorem 1": "K < h + 2*x"})
    opening = controls.picture.value, controls.status.value
    assert "stable equilibrium (x, y) = (1, 1.2)" in opening[1]
    assert "hold here: Theorem 1." in opening[1]

    controls.sliders["K"].value = POSITIONS
    assert "stable cycle" in controls.status.value
    assert "hold here: none. Not met: Theorem 1." in controls.status.value
    assert "upper end of the slider" in controls.notice.value
    assert (controls.boxes["K"].value, controls.menu.value) == ("5", OWN)
    assert controls.picture.value != opening[0]
    _, _, eigenvalues, diagram = controls.explorer.scene.canvas.panels
    # Half the trace, x (K - h - 2x) / 2K(h + x).
    assert eigenvalues.lines[-1].get_xdata() == pytest.approx([0.1, 0.1])
    assert list(diagram.lines[-1].get_xdata()) == [5, 5]

    controls.sliders["K"].value = 0
    assert "without y" in controls.status.value

    controls.reset.click()
    assert (controls.picture.value, controls.status.value) == opening


def test_a_preset_is_exact_and_widens_its_slider(pair, live):
    controls = live(pair, ["K"], presets={"Far": {"K": "22/3", "h": 6.54321}})
    controls.menu.value = "Far"
    assert controls.settings.model == pair.with_values(K="22/3", h=6.54321)
    assert [controls.boxes[name].value for name in ("K", "h")] == ["22/3", "6.54321"]
    assert controls.scales["K"].high > Fraction(22, 3)
    assert controls.menu.value == "Far"
    controls.reset.click()
    assert controls.scales["K"].high == 5


@pytest.mark.parametrize(
    ("name", "typed", "cause"),
    [
        ("K", "2,5", "comma"),
        ("K", "<b>", "&lt;b&gt;"),
        ("x0", "-1", "negative"),
        ("t_end", "1e12", "at most"),
    ],
)
def test_a_bad_value_is_explained_and_changes_nothing(pair, live, name, typed, cause):
    controls = live(pair, ["K"])
    before = controls.boxes[name].value
    controls.boxes[name].value = typed
    assert cause in controls.notice.value
    assert (controls.settings, controls.boxes[name].value) == (controls.explorer.first, before)


def test_a_diagram_is_veiled_until_it_is_true_again(pair):
    explorer = tr.explore.dynamics(pair, ["K", "h"], diagram=tr.bifurcations(pair, "K").interior)
    scene, first = explorer.scene, explorer.first
    axes = scene.canvas.panels[-1]
    assert not scene.draw(first.with_value("K", 2).with_value("x0", 3), {}, "moving").unfinished
    assert "Hopf 3" in labels(axes)

    # Now x = h, so the Hopf point is at K = 3h.
    frame = scene.draw(first.with_value("h", 1.5), {}, "moving")
    assert frame.unfinished and "out of date" in frame.lines[-1]
    assert labels(axes)[-1].startswith("Out of date")
    assert not scene.draw(first.with_value("h", 1.5), {}, "paused").unfinished
    assert "Hopf 4.5" in labels(axes) and "Hopf 3" not in labels(axes)
    assert not any(label.startswith("Out of date") for label in labels(axes))

    assert not scene.draw(first, {}, "moving").unfinished
    assert "Hopf 3" in labels(axes)
    assert scene.draw(first.with_value("K", 8), {}, "moving").unfinished
    scene.draw(first.with_value("K", 8), {}, "paused")
    assert axes.get_xlim()[1] > 8


def test_a_diagram_for_other_values_is_not_shown(pair):
    explorer = tr.explore.dynamics(pair, diagram=tr.bifurcations(pair.with_values(h=1.5), "K"))
    explorer.scene.draw(explorer.first, {}, "still")
    assert "Hopf 3" in labels(explorer.scene.canvas.panels[-1])


def test_hypotheses_of_every_kind(pair):
    def fails(model):
        raise tr.SolverError("no answer")

    given = {
        "parameters": "e > d",
        "equilibrium": "K < limit",
        "case": lambda case: -case.growth_rate,
        "model": lambda model: tr.equilibria(model).interior.stable,
        "theorem": tr.proof.theorem(pair, "e*x/(h + x) < d", tr.proof.stable, at="x", draws=0),
        "solver": fails,
    }
    hypotheses = Hypotheses(pair, given, {"limit": "h + 2*x"}, 100)
    answers = {K: list(hypotheses.at(pair.with_values(K=K)).values()) for K in (0.5, 2, 4)}
    assert answers[0.5] == [True, False, False, False, True, None]
    assert answers[2] == [True, True, True, True, False, None]
    assert answers[4] == [True, False, False, False, False, None]


def test_failures_end_in_a_sentence_and_pass(pair, live):
    controls = live(tr.loads('[equations]\nx = "x*(a*x - 1)"\n[parameters]\na = 0.5'), diagram="a")
    assert "extinct" in controls.status.value
    controls.boxes["a"].value = "2"
    assert "The orbit cannot be followed" in controls.status.value

    controls = live(pair, ["K"], diagram="d")
    opening = controls.picture.value
    controls.boxes["K"].value = "0"
    assert "The orbit cannot be followed" in controls.status.value
    assert "There is no bifurcation diagram" in controls.status.value
    controls.reset.click()
    assert controls.picture.value == opening


def test_a_fault_in_a_hypothesis_hides_the_old_picture(pair, live):
    controls = live(pair, hypotheses={"A": lambda model: {2.5: True}[model.parameters["K"]]})
    controls.boxes["K"].value = "2"
    assert "KeyError" in controls.status.value
    assert controls.picture.layout.visibility == "hidden"


def test_the_view_menus_change_the_axes(pair, live):
    controls = live(pair)
    controls.views["Portrait across"].value = "y"
    controls.views["Time series"].value = "logarithmic"
    series, portrait, _ = controls.explorer.scene.canvas.panels
    assert portrait.get_xlabel() == "$y$"
    assert series.lines[0].get_ydata()[0] == 0  # log 1


def test_eight_species(live):
    equations = "\n".join(f'n{i} = "n{i}*(r - n{i} - c*n{(i + 1) % 8})"' for i in range(8))
    controls = live(tr.loads(f"[equations]\n{equations}\n[parameters]\nr = 1\nc = 0.25"))
    assert f"= ({', '.join(['0.8'] * 8)})" in controls.status.value
    scene = controls.explorer.scene
    assert scene.draw(controls.settings.with_value("r", 2), {}, "moving").unfinished
    # The Jacobian is circulant, and its rightmost eigenvalue is -r (1 - c) / (1 + c).
    assert "largest −1.2" in scene.canvas.panels[2].get_xlabel()


def test_chaos_is_named_live_and_stored_without_numbers(benchmark_model, live):
    controls = live(benchmark_model("lorenz"), t_end=30)
    assert "chaotic" in controls.status.value
    (line,) = controls.explorer.scene.draw(controls.settings, {}, "still").lines
    assert not any(character.isdigit() for character in line)


def test_a_drag_is_drawn_once_on_the_main_thread_and_finished_at_the_pause(monkeypatch):
    monkeypatch.setattr(pacing, "PAUSE", 0.01)
    drawn, position = [], [0]

    async def session():
        finished = asyncio.Event()

        def drag(positions):
            for position[0] in positions:
                pacer.moved()

        def elsewhere(positions):
            thread = threading.Thread(target=drag, args=[positions])
            thread.start()
            thread.join()

        def draw(pace):
            drawn.append((pace, position[0], threading.current_thread()))
            if len(drawn) == 1:
                elsewhere(range(51, 101))
            if pace == "paused":
                finished.set()
            return True

        pacer = pacing.Pacer(draw)
        elsewhere(range(1, 51))
        await asyncio.wait_for(finished.wait(), 60)

    asyncio.run(session())
    here = threading.current_thread()
    assert drawn == [("moving", 50, here), ("moving", 100, here), ("paused", 100, here)]


def test_the_first_picture_waits_for_no_diagram_or_hypothesis(pair, live, monkeypatch):
    monkeypatch.setattr(pacing, "PAUSE", 0)
    asked = []

    async def watch():
        controls = live(pair, diagram="K", hypotheses={"Slow": lambda model: not asked.append(model)})
        diagrams, first = controls.explorer.scene.diagrams, bytes(controls.picture.value)
        assert first.startswith(b"\x89PNG") and "stable equilibrium" in controls.status.value
        assert not asked and diagrams.ready(pair) is None
        await asyncio.sleep(0.01)
        assert "hold here: Slow" in controls.status.value and diagrams.ready(pair).hopf
        assert bytes(controls.picture.value) != first

    asyncio.run(watch())


def test_a_preset_says_what_it_changed(pair, live):
    controls = live(pair, presets={"<Rich>": {"K": 4, "x0": 2, "r": 1}})
    controls.menu.value = "<Rich>"
    assert "“&lt;Rich&gt;” changed K from 2.5 to 4 and x0 from 1 to 2." in controls.notice.value
