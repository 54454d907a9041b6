"""The section on bifurcations in one parameter, or two."""

from dataclasses import replace

import numpy as np

from trophic.analysis.bifurcation import Diagram, Point, bifurcation_curves, bifurcations
from trophic.analysis.bifurcation.collapses import collapses
from trophic.analysis.orbits import Cycle, CycleBranch, cycle_branch
from trophic.analysis.scales import time_span
from trophic.model.sweeps import Sweep, sweep
from trophic.model.wording import listing, number, tex
from trophic.presentation import plot, show
from trophic.presentation.plot.bifurcation import CYCLE_POINTS
from trophic.presentation.plot.maps import CORNERS
from trophic.presentation.report.section import Section, counted, fields
from trophic.presentation.report.study import Study

MOST_ROWS = 20
MOST_NAMED = 4
MOST_BRANCHES = 3
MOST_DRAWN = 12
SWEPT_VALUES = 240
_ENDS = {
    "range": "the end of the range",
    "hopf": "a Hopf point",
    "boundary": "the loss of a species",
    "period": "a period that grows without bound",
    "closed": "its own beginning",
    "stalled": "a place where it could not be followed further",
}


def describe_bifurcations(study: Study, section: Section) -> None:
    _one_parameter(study, section)
    if study.request.vary and study.request.second:
        with section.attempt("The map of two parameters"):
            _two_parameters(study, section, [study.request.vary, study.request.second])


def _two_parameters(study: Study, section: Section, varied: list[tuple[str, float, float]]) -> None:
    found = bifurcation_curves(study.model, {name: (low, high) for name, low, high in varied})
    section.results["map"] = {
        **fields(found, "parameters ranges notes"),
        "curves": [fields(curve, "kind present invaders values") for curve in found.curves],
        "points": [fields(point, "kind values state present") for point in found.points],
    }
    plane = f"In the plane of {listing(found.parameters)}"
    places = [number(dict(zip(found.parameters, point.values, strict=True))) for point in found.points]
    named = [f"a {CORNERS[p.kind]} point at {place}" for p, place in zip(found.points, places, strict=True)]
    if named:
        section.find(f"{plane} lie{'s' * (len(named) == 1)} {listing(dict.fromkeys(named))}.")
    else:
        section.doubt(f"{plane}, a search found no cusp, Bogdanov–Takens or generalised Hopf point.")
    if found.notes:
        section.doubt(f"Whether the map has all its curves. {' '.join(found.notes[:MOST_NAMED])}")
    own = [study.model.parameters[name] for name in found.parameters]
    inside = all(low <= value <= high for value, (low, high) in zip(own, found.ranges, strict=True))
    figure = plot.parameter_map(found, marks={"this report": own} if inside else None, boundary=True)
    section.draw("parameter-map", figure, "Where coexistence is stable, and the curves on which that changes")


def _one_parameter(study: Study, section: Section) -> None:
    if study.request.vary is None:
        section.say(
            "No parameter was varied. For a diagram, add `--vary NAME LOW HIGH` to the command, or set "
            "`vary` in the notebook."
        )
        return
    name, low, high = study.request.vary
    with section.attempt("The bifurcation diagram"):
        study.diagram = bifurcations(study.model, name, (low, high))
        _points(study.diagram, section)
    if (diagram := study.diagram) is None:
        return
    cycles = _cycles(study, section, diagram)
    with section.attempt("The picture of the bifurcations"):
        own = study.model.parameters[name]
        mark = {"this report": own} if low < own < high else None
        caption = f"Equilibria {'and cycles ' * bool(cycles)}against ${tex(name)}$, solid where stable"
        if len(diagram.branches) > MOST_DRAWN:
            diagram = _thinned(diagram)
            caption += ". Branches that lack a species and are never stable are left out"
        section.draw("bifurcations", plot.bifurcation_diagram(diagram, cycles=cycles, mark=mark), caption)
    chaotic = study.known_fate and study.known_fate.kind == "chaos"
    if chaotic or any(point.kind in ("period-doubling", "torus") for each in cycles for point in each.points):
        with section.attempt("The orbit diagram"):
            caption = "The orbit's late maxima and minima. A smear of them suggests chaos or a torus"
            section.draw("orbit-diagram", plot.orbit_diagram(_swept(study, name, low, high)), caption)


def _thinned(diagram: Diagram) -> Diagram:
    everyone = diagram.model.variables
    return replace(
        diagram,
        branches=tuple(each for each in diagram.branches if each.stable.any() or each.present == everyone),
        points=tuple(each for each in diagram.points if each.others_stable or each.present == everyone),
    )


def _points(diagram: Diagram, section: Section) -> None:
    name, (low, high), model = diagram.parameter, diagram.range, diagram.model
    columns = "kind value state present invaders others_stable omega l1 criticality"
    section.results = {
        **fields(diagram, "parameter range complete notes"),
        "points": [fields(point, columns) for point in diagram.points],
        "cycles": [],
    }
    telling = [point for point in diagram.points if point.others_stable]
    named = list(dict.fromkeys(f"a {p.description} at {name} = {number(p.value)}" for p in telling))
    if len(named) > MOST_NAMED:
        named[MOST_NAMED - 1 :] = [f"{len(named) - MOST_NAMED + 1} more points"]
    span = f"For {name} from {number(low)} to {number(high)}"
    if named:
        section.find(f"{span}, stability changes at {listing(named)}.")
    elif diagram.complete:
        section.find(f"{span}, no equilibrium changes stability.")
    else:
        section.doubt(f"{span}, a search found no point at which an equilibrium changes stability.")
    _collapses(diagram, section)
    shown = diagram.points if len(diagram.points) <= MOST_ROWS else telling[:MOST_ROWS]
    if shown:
        state = "$(" + ", ".join(map(tex, model.variables)) + ")$"
        rows = [[number(p.value, 6), show.escape(p.description), p.state, _remarks(p)] for p in shown]
        section.say(show.table(rows, [f"${tex(name)}$", "Point", state, "Remarks"]))
    if rest := len(diagram.points) - len(shown):
        section.say(f"`results.json` has {counted(rest, 'more point')}.")
    if diagram.complete:
        section.say("Exact elimination shows that the range holds no other bifurcation of equilibria.")
    else:
        section.doubt(f"Whether there are other bifurcations. {' '.join(diagram.notes[:MOST_NAMED])}")


def _collapses(diagram: Diagram, section: Section) -> None:
    losses = collapses(diagram)
    section.results["collapses"] = [fields(loss, "value above species sudden") for loss in losses]
    for loss in sorted(losses, key=lambda loss: (-len(loss.species), not loss.sudden))[:MOST_NAMED]:
        several, side = len(loss.species) > 1, "above" if loss.above else "below"
        verb = ("collapse" if loss.sudden else "vanish") + ("" if several else "s" if loss.sudden else "es")
        place = f"At {diagram.parameter} = {number(loss.value, 4)}"
        who, exists = (
            "any of them" if several else loss.species[0],
            "exists" if diagram.complete else "was found",
        )
        section.find(
            f"{place}, {listing(loss.species)} {verb}: just {side} it no equilibrium with {who} {exists}."
        )


def _remarks(point: Point) -> str:
    remarks = [] if point.others_stable else ["unstable on both sides"]
    if point.omega and point.l1 is not None and np.isfinite(point.l1):
        remarks += [f"period at birth {number(2 * np.pi / point.omega)}", f"$l_1$ = {number(point.l1, 4)}"]
    return "; ".join(remarks)


def _cycles(study: Study, section: Section, diagram: Diagram) -> list[CycleBranch]:
    """The branches from the Hopf points, and the one through the orbit's own cycle if it is another."""
    name, (low, high), own = diagram.parameter, diagram.range, study.model.parameters[diagram.parameter]
    hopf = [point for point in diagram.hopf if point.others_stable and point.criticality != "degenerate"]
    origins: list[Point | Cycle] = [*hopf[:MOST_BRANCHES]]
    if study.known_fate and study.known_fate.cycle and low <= own <= high:
        origins.append(study.known_fate.cycle)
    for point in diagram.hopf:
        if point.others_stable and point not in origins:
            why = "the point is degenerate" if point not in hopf else f"only {MOST_BRANCHES} are followed"
            section.doubt(f"The cycles from the Hopf point at {name} = {number(point.value)}: {why}.")
    branches: list[CycleBranch] = []
    for origin in origins:
        source = f"at {name} = {number(own if isinstance(origin, Cycle) else origin.value)}"
        with section.attempt(f"The branch of cycles {source}"):
            if not any(_holds(branch, origin, own, high - low) for branch in branches):
                branches.append(cycle_branch(study.model, name, (low, high), origin))
                _branch(section, branches[-1], source)
    return branches


def _holds(branch: CycleBranch, origin: Point | Cycle, own: float, width: float) -> bool:
    if isinstance(origin, Cycle):
        return any(np.isclose(cycle.period, origin.period, rtol=1e-5) for cycle in branch.at(own))
    return branch.ending == "hopf" and abs(branch.values[-1] - origin.value) < 1e-3 * width


def _branch(section: Section, branch: CycleBranch, source: str) -> None:
    name = branch.parameter
    data = fields(branch, "beginning ending loops values periods stable")
    section.results["cycles"].append(
        data | {"points": [fields(p, "kind value period") for p in branch.points]}
    )
    first, last = (
        f"{_ENDS[end]} ({name} = {number(branch.values[row], 4)})"
        for end, row in ((branch.beginning, 0), (branch.ending, -1))
    )
    words = f"A branch of cycles runs from {first} to {last}."
    for row, kind in branch.loops:
        cycle, article = "stable" if branch.stable[row] else "unstable", "an" if kind[0] == "i" else "a"
        cycle = "" if branch.neutral[row] else f"{cycle} "
        section.find(
            f"The {cycle}cycle ends in {article} {kind} at {name} = {number(branch.values[row], 4)}."
        )
    if turns := [f"{CYCLE_POINTS[p.kind][1]} at {name} = {number(p.value)}" for p in branch.points]:
        more = [f"{len(turns) - MOST_NAMED} more"] * (len(turns) > MOST_NAMED)
        section.find(f"{words} On it: {listing(turns[:MOST_NAMED] + more)}.")
    else:
        section.say(show.escape(words))
    if "stalled" in (branch.beginning, branch.ending):
        section.doubt(f"Where the branch of cycles {source} ends: continuation stalled.")


def _swept(study: Study, name: str, low: float, high: float) -> Sweep:
    span = 4 * (study.t_end if study.request.t_end is None else time_span(study.model, study.known_fate))
    values = np.linspace(low, high, SWEPT_VALUES)
    return sweep(study.model, {name: values}, span, extrema=True, discard=span / 2, progress=False)
