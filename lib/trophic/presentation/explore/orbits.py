"""The dynamics explorer: an orbit, its equilibrium and its place on a bifurcation diagram."""

import os
from collections.abc import Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

import numpy as np

from trophic.analysis.bifurcation import Diagram
from trophic.analysis.equilibria import Equilibrium, equilibria
from trophic.analysis.orbits.attractors import Attractor, attractor
from trophic.analysis.proof.notation import Where
from trophic.errors import InputError, TrophicError
from trophic.model import arguments
from trophic.model.model import Model
from trophic.model.simulation import Run, simulate
from trophic.model.spelling import Number, read_number
from trophic.model.wording import listing, sentence
from trophic.presentation.explore.canvas import Canvas, say, wipe
from trophic.presentation.explore.commands import command_for
from trophic.presentation.explore.diagrams import Diagrams
from trophic.presentation.explore.explorer import Explorer, read_presets
from trophic.presentation.explore.hypotheses import Hypotheses, HypothesisLike
from trophic.presentation.explore.orbit_panels import DiagramPanel, draw_eigenvalues, draw_phase
from trophic.presentation.explore.scene import Frame, Views
from trophic.presentation.explore.settings import Preset, Settings
from trophic.presentation.plot import style
from trophic.presentation.plot.runs import draw_time_series, in_words

if TYPE_CHECKING:
    from trophic.presentation.paper import Paper

T_END = 200
MOST_SLIDERS = 4
# With more variables than this, there are too many faces to solve at each move.
FEW_VARIABLES = 5
EFFORTS = {"opening": 0.03, "moving": 0.03, "paused": 0.3, "still": 0.03}
QUICK = ("opening", "moving")
ACROSS, UP, SCALE = "Portrait across", "Portrait up", "Time series"


def dynamics(
    model: Model,
    sliders: str | Sequence[str] | None = None,
    *,
    paper: "Paper | None" = None,
    file: str | os.PathLike[str] | None = None,
    t_end: Number | None = None,
    presets: Mapping[str, "Preset | None"] | None = None,
    diagram: Diagram | str | None = None,
    hypotheses: Mapping[str, "HypothesisLike"] | None = None,
    where: Where = None,
    portrait: Sequence[str] | None = None,
) -> Explorer:
    """Make sliders that redraw an orbit and say what it settles on.

    Parameters
    ----------
    model : Model
        The opening settings. Without a start, every variable begins at 1.
    sliders : str or sequence of str, optional
        Parameters, starting values such as "x0", or "t_end". By default up to four parameters: the diagram's
        and those with a range in the model file, or else the first.
    paper : Paper, optional
        The notebook's ledger, for the command that reruns the paper at the reader's settings.
    file : str or path, optional
        The file of a model that is no paper's, for the command that reports on it.
    t_end : float, optional
        The time span. By default the paper's, or 200.
    presets : mapping, optional
        By title: a model, a run (with its start and span), a theorem's `counterexample`, or a dict of
        changes. An entry that is None is left out.
    diagram : str or Diagram, optional
        Adds a bifurcation diagram: a parameter's name, or a result of `tr.bifurcations`. An `interior`
        diagram stays so when it is recomputed.
    hypotheses : mapping, optional
        By name, what to test at each setting: a result of `proof.theorem`, conditions as it takes them, or a
        function whose argument is named `model`.
    where : mapping, optional
        Abbreviations for hypotheses in text.
    portrait : (str, str), optional
        The axes of the phase portrait, by default the first two variables. The diagram shows the second.

    Returns
    -------
    Explorer
        As a cell's last value it has sliders in JupyterLab, and is a still picture elsewhere.

    Examples
    --------
    >>> model = tr.loads('''
    ... equations = { x = "x*(1 - x/K) - x*y/(1 + x)", y = "x*y/(1 + x) - d*y" }
    ... parameters = { K = 2, d = 0.5 }
    ... initial = { x = 1, y = 1 }''')
    >>> explorer = tr.explore.dynamics(model, ["K", "d"], diagram="K", presets={"Rich": {"K": 4}})
    """
    if t_end is None:
        t_end = paper.parameters.get("t_end", T_END) if paper else T_END
    span = arguments.positive("t_end", t_end)
    started = model if model.initial else model.with_start([1] * len(model.variables))
    first = Settings(started, read_number(span))
    diagrams = None if diagram is None else Diagrams(first, diagram)
    active = [p.name for p in model.system.active_parameters]
    if sliders is None:
        ranged = [*([diagrams.parameter] if diagrams else []), *(n for n in model.ranges if n in active)]
        sliders = list(dict.fromkeys(ranged or active))[:MOST_SLIDERS]
    sliders = first.known(sliders)
    groups = {"Other parameters": active, "Start and time span": [*first.starts, "t_end"]}
    folded = {title: [name for name in names if name not in sliders] for title, names in groups.items()}
    scene = Orbits(started, portrait, diagrams, Hypotheses(started, hypotheses or {}, where, span))
    return Explorer(
        scene, first, sliders, folded, read_presets(first, presets), command_for(first, paper, file)
    )


class Orbits:
    """Draws the panels, and finds the sentences that go with them."""

    def __init__(
        self, model: Model, portrait: Sequence[str] | None, diagrams: Diagrams | None, hypotheses: Hypotheses
    ) -> None:
        names = model.variables
        pair = [names[model.index(name)] for name in portrait or names[:2]]
        if len(set(pair)) != len(pair) or len(pair) != min(2, len(names)):
            raise InputError(f"`portrait` takes two different variables, not {listing(pair)}")
        menus = zip((ACROSS, UP), pair, strict=True) if len(names) > 1 else ()
        self.views: Views = {
            **{menu: list(dict.fromkeys([name, *names])) for menu, name in menus},
            **({SCALE: ["linear", "logarithmic"]} if model.populations else {}),
        }
        self._model, self.diagrams, self._hypotheses = model, diagrams, hypotheses
        self._start_afresh(logarithmic=False)

    @style.styled
    def _start_afresh(self, logarithmic: bool) -> None:
        model = self._model
        top = 0.37 if len(model.variables) <= 4 else 0.335
        lower = (0.085, 0.09, 0.49, 0.33), (0.68, 0.09, 0.295, 0.33)
        if self.diagrams:
            boxes = [(0.085, 0.56, 0.49, top), (0.68, 0.56, 0.295, top), lower[1], lower[0]]
        else:
            boxes = [(0.085, 0.56, 0.89, top), *lower]
        self.canvas, self._logarithmic = Canvas(5.2, boxes), logarithmic
        self._diagram = DiagramPanel(self.canvas.panels[-1])
        series = self.canvas.panels[0]
        keys = [series.plot([], [], color=style.colour(model, x))[0] for x in model.variables]
        labels = [style.axis_label(model, x) for x in model.variables]
        self.canvas.figure.legend(keys, labels, loc="upper center", ncols=4, borderaxespad=0.2)

    @style.styled
    @np.errstate(all="ignore")
    def draw(self, settings: Settings, view: Mapping[str, str], pace: str) -> Frame:
        model = settings.model
        if (logarithmic := view.get(SCALE) == "logarithmic") != self._logarithmic:
            self._start_afresh(logarithmic)
        pair = [view.get(menu, model.variables[0]) for menu in (ACROSS, UP)]
        series, phase, plane = self.canvas.panels[:3]
        wipe(series, phase, plane)
        quick = pace in QUICK
        hurried = quick and len(model.variables) > FEW_VARIABLES
        run, fate, words = _follow(settings, pace)
        points = _equilibria(model, fate, hurried)
        if run is None:
            say(series, "There is no orbit to draw.")
            say(phase, "")
        else:
            draw_time_series(series, run, log=logarithmic)
            draw_phase(phase, run, pair, points)
        if hurried and not points:
            say(plane, "The equilibria are found when you pause.")
        else:
            draw_eigenvalues(plane, _nearest(model, points, run, fate))
        stale, trouble = self._place(model, pair[1], fate, pace)
        self.canvas.figure.alt = (
            f"Time series and phase portrait of {in_words(model, model.variables)}, and the "
            "eigenvalues of the nearest equilibrium"
            + (f", with a bifurcation diagram in {self.diagrams.parameter}." if self.diagrams else ".")
        )
        unsure = quick and fate is not None and fate.kind == "undecided"
        words += " It is followed for longer when you pause." if unsure else ""
        # A hypothesis may call for a proof, which the first picture does not wait for.
        waiting = pace == "opening" and bool(self._hypotheses)
        met = "The hypotheses are being tested…" if waiting else self._hypotheses.sentence(model)
        lines = tuple(filter(None, [words, met, trouble]))
        return Frame(lines, unfinished=stale or unsure or hurried or waiting)

    def _place(self, model: Model, variable: str, fate: Attractor | None, pace: str) -> tuple[bool, str]:
        """Mark the diagram. Returns whether it is out of date, and any words about it."""
        if self.diagrams is None:
            return False, ""
        found = self.diagrams.ready(model) if pace in QUICK else self.diagrams.compute(model)
        if found is None and pace == "opening":
            self._diagram.say("The bifurcation diagram is being worked out…")
            return True, ""
        if found is None:
            self._diagram.veil()
            return True, "The bifurcation diagram is out of date until you pause."
        if isinstance(found, TrophicError):
            self._diagram.say("There is no diagram at these settings.")
            return False, f"There is no bifurcation diagram. {sentence(found)}"
        self._diagram.show(found, variable, model, fate)
        return False, ""


def _follow(settings: Settings, pace: str) -> tuple[Run | None, Attractor | None, str]:
    """The orbit, its fate and a sentence on it, as far as each can be had."""
    assert settings.t_end is not None
    run = None
    try:
        run = simulate(settings.model, float(settings.t_end))
        fate = attractor(settings.model, effort=EFFORTS[pace])
    except TrophicError as error:
        return run, None, f"The orbit cannot be followed. {sentence(error)}"
    if pace == "still" and fate.kind in ("chaos", "undecided"):
        # The numbers of an irregular orbit differ between processors, and stored output must not.
        return run, fate, "The orbit reaches no stable equilibrium or cycle in the time it was followed."
    return run, fate, fate.description


def _equilibria(model: Model, fate: Attractor | None, hurried: bool) -> Sequence[Equilibrium]:
    """All of them, or just the one that the orbit has found."""
    if not hurried:
        with suppress(TrophicError):
            return equilibria(model)
    return [fate.equilibrium] if fate and fate.equilibrium else []


def _nearest(
    model: Model, points: Sequence[Equilibrium], run: Run | None, fate: Attractor | None
) -> Equilibrium | None:
    """The equilibrium that the orbit settles on or else circles: one with its species, if there is one."""
    if fate and fate.equilibrium:
        return fate.equilibrium
    centre = model.state() if run is None else run.states[len(run.t) // 2 :].mean(axis=0)
    present = fate.present if fate else model.variables
    return min(points, key=lambda e: (e.present != present, np.linalg.norm(e.state - centre)), default=None)
