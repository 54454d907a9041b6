"""A dynamics explorer as plain data, for the script of a page."""

from typing import Any, cast

import numpy as np

from trophic.analysis.bifurcation import Branch, Diagram
from trophic.errors import TrophicError
from trophic.model.model import Model
from trophic.model.wording import tex
from trophic.presentation.explore.diagrams import Diagrams
from trophic.presentation.explore.explorer import Explorer
from trophic.presentation.explore.orbits import ACROSS, UP, Orbits
from trophic.presentation.explore.settings import Scale, Settings
from trophic.presentation.plot import style
from trophic.presentation.site.rates import javascript


def describe(explorer: Explorer) -> dict[str, Any]:
    """The rates, controls, presets and diagrams. A setting is a list of numbers, in the order of `controls`.

    That order is the parameters, the start and the time span, so the script never looks a name up.
    """
    first, scene = explorer.first, cast(Orbits, explorer.scene)
    model = first.model
    presets = explorer.presets or {name: Settings(model.with_set(name), first.t_end) for name in model.sets}
    controls = _controls(first)
    places = {control["name"]: place for place, control in reversed(list(enumerate(controls)))}
    scales = {name: Scale.around(first, name) for name in explorer.sliders}
    return {
        **javascript(model),
        "variables": [
            {"name": x, "tex": tex(x), "label": model.labels.get(x, ""), "colour": style.colour(model, x)}
            for x in model.variables
        ],
        "units": model.units.tolist(),
        "controls": controls,
        "sliders": [
            {"control": places[name], "low": float(scale.low), "high": float(scale.high)}
            for name, scale in scales.items()
        ],
        "opening": _numbers(first),
        "presets": [{"title": title, "values": _numbers(each)} for title, each in presets.items()],
        "portrait": [model.index(scene.views.get(menu, model.variables)[0]) for menu in (ACROSS, UP)],
        "diagrams": [_diagram(diagram) for diagram in _diagrams(explorer, scene)],
    }


def _controls(first: Settings) -> list[dict[str, Any]]:
    model = first.model
    starts = {x: name for name, x in first.starts.items()}
    rows = [
        *(
            (p.name, tex(p.name), model.meanings.get(p.name, ""), p in model.system.active_parameters)
            for p in model.system.parameters
        ),
        *(
            (starts.get(x, f"{x}(0)"), f"{tex(x)}(0)", f"start of {model.labels.get(x, x)}", True)
            for x in model.variables
        ),
        ("t_end", r"t_{\mathrm{end}}", "time span", True),
    ]
    return [dict(zip(("name", "tex", "meaning", "active"), row, strict=True)) for row in rows]


def _numbers(settings: Settings) -> list[float]:
    model = settings.model
    return [*model.parameter_values.tolist(), *model.state().tolist(), float(settings.t_end or 0)]


def _diagrams(explorer: Explorer, scene: Orbits) -> list[Diagram]:
    """The explorer's diagram, again for each preset that needs it, and for a paper one along each slider.

    A reader's own model may be slow to solve, so its page has only the diagram that the report has found.
    """
    first = explorer.first
    sources = [scene.diagrams] if scene.diagrams else []
    if "reproduce" in explorer.command.words:
        wanted = {p.name for p in first.model.system.active_parameters} - {each.parameter for each in sources}
        sources += [Diagrams(first, name) for name in explorer.sliders if name in wanted]
    pairs = [(source, first) for source in sources]
    pairs += [(source, preset) for source in sources[:1] for preset in explorer.presets.values()]
    found = [source.compute(settings.model) for source, settings in pairs]
    return list(dict.fromkeys(each for each in found if not isinstance(each, TrophicError)))


def _diagram(diagram: Diagram) -> dict[str, Any]:
    model = diagram.model
    place = model.system.parameters.index(model.parameter(diagram.parameter))
    return {
        "control": place,
        "range": list(map(float, diagram.range)),
        "fixed": [pair for pair in _shaping(model, bool(diagram.totals)) if pair[0] != place],
        "complete": diagram.complete,
        "interior": model.populations and all(b.present == model.variables for b in diagram.branches),
        "extents": _extents(diagram),
        "branches": list(map(_rows, diagram.branches)),
        "points": [
            {"kind": point.kind, "value": float(point.value), "state": point.state.tolist()}
            for point in diagram.points
            if point.others_stable
        ],
    }


def _shaping(model: Model, conserving: bool) -> list[tuple[int, float]]:
    """The place and value of each number that a diagram depends on. The start sets conserved totals."""
    parameters = model.system.parameters
    pairs = [(parameters.index(p), model.parameters[p.name]) for p in model.system.active_parameters]
    return pairs + list(enumerate(model.state().tolist(), len(parameters))) if conserving else pairs


def _rows(branch: Branch) -> list[list[float]]:
    """Each row is the parameter, 1 if stable, and the state."""
    rows = np.column_stack([branch.values, branch.stable, branch.states])
    return [[float(f"{value:.6g}") for value in row] for row in rows if np.isfinite(row).all()]


def _extents(diagram: Diagram) -> list[list[float]]:
    """The heights to show of each variable. A branch that runs off to infinity is cut short."""
    rows = [[0.0] * len(diagram.model.variables)] * diagram.model.populations
    rows += [point.state.tolist() for point in diagram.points]
    margin = 0.02 * (diagram.range[1] - diagram.range[0])
    for branch in diagram.branches:
        inner = (branch.values > branch.values.min() + margin) & (
            branch.values < branch.values.max() - margin
        )
        rows += branch.states[inner & np.isfinite(branch.states).all(axis=1)].tolist()
    return [[min(column), max(column)] for column in zip(*rows, strict=True)]
