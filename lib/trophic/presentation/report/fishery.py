"""The section on harvesting."""

from dataclasses import replace
from typing import Any

from trophic.analysis import harvest
from trophic.analysis.harvest import terms
from trophic.analysis.harvest.steady_states import SteadyState, SteadyStates
from trophic.analysis.harvest.yields import open_access_state
from trophic.analysis.scales import FEW_VARIABLES
from trophic.model.wording import listing, number, tex
from trophic.presentation import plot, show
from trophic.presentation.report.section import Section, fields, latex
from trophic.presentation.report.study import Study

MOST_ROWS = 10
_STATE = "state effort present rent catch stable feasible reason"


def describe_harvest(study: Study, section: Section) -> None:
    if (table := study.model.harvest) is None:
        section.say("The model has no `[harvest]` table. With one, this section finds the best efforts.")
        return
    with section.attempt("The conditions of the maximum principle"):
        _conditions(study, section)
    section.say("### Open access")
    with section.attempt("The open-access state"):
        _open_access(study, section)
    section.say("### The optimal steady state")
    steady = None
    if table.discount is None:
        section.doubt("The optimal harvest: the [harvest] table has no discount.")
    else:
        with section.attempt("The optimal steady state"):
            steady = _optimum(study, section)
    if _is_small(study):
        with section.attempt("Catch and rent against effort"):
            _yields(study, section)
    else:
        section.doubt(
            f"Steady harvests that lose a species, and yield curves: with more than {FEW_VARIABLES} "
            "variables the report leaves them out, as they take long."
        )
    if table.discount is None:
        return
    section.say("### The best path")
    if table.horizon is None:
        section.doubt("The best path: the [harvest] table has no horizon.")
    else:
        with section.attempt("The best path"):
            _path(study, section, steady)


def _is_small(study: Study) -> bool:
    return len(study.model.variables) <= FEW_VARIABLES


def _conditions(study: Study, section: Section) -> None:
    conditions = harvest.pontryagin(study.model)
    prices = zip(conditions.costates, conditions.adjoint.values(), strict=True)
    sides = {
        r"\Pi": terms.harvest_table(study.model).profit,
        **{rf"\frac{{d{tex(price.name)}}}{{dt}}": rate for price, rate in prices},
        **{rf"\frac{{\partial H}}{{\partial {tex(e)}}}": each for e, each in conditions.switching.items()},
    }
    section.say(
        r"The Hamiltonian $H$ is the profit in unit time, $\Pi$, plus each stock's rate times its shadow "
        "price. In current value, the prices and the marginal worth of effort follow",
        show.math({left: latex(right) for left, right in sides.items()}),
    )
    if conditions.linear:
        section.say("$H$ is linear in effort, so an optimal effort is at a bound or on a singular arc.")


def _list(section: Section, key: str, states: SteadyStates[Any], columns: str) -> None:
    section.results[key] = {
        **fields(states, "complete caveat"),
        "points": [fields(point, f"{_STATE} {columns}") for point in states],
    }
    section.say(
        replace(states, points=states.points[:MOST_ROWS], continua=states.continua[:3])._repr_markdown_()
    )
    if len(states) > MOST_ROWS:
        section.say(f"`results.json` has {len(states) - MOST_ROWS} more.")
    if not states.complete:
        section.unsettled.append(f"There may be another {states.kind}: {states.caveat}.")


def _place(study: Study, point: SteadyState) -> str:
    lost = [name for name in study.model.variables if name not in point.present]
    words = f"{number(point.effort)} with {study.spelt(point.state)}"
    return words + f", without {listing(lost)}" * bool(lost)


def _open_access(study: Study, section: Section) -> None:
    states = harvest.bionomic_equilibria(study.model, boundary=_is_small(study))
    point = open_access_state(study.model) if _is_small(study) else next(iter(states.feasible), None)
    # One that lacks a species and is unstable is still where open access leaves no rent.
    point = point or next((each for each in states.feasible if each.active), None)
    if point is None and states.complete and _is_small(study):
        section.find("No feasible steady state under open access has any effort, or is stable without it.")
    elif point is None:
        section.doubt("Whether open access has a steady state: a search found none.")
    elif not point.active:
        unstable = " That state is not stable." * (not point.stable)
        section.find(f"Under open access no effort pays at {study.spelt(point.state)}.{unstable}")
    else:
        remarks = " It is not stable at constant effort." * (not point.stable)
        remarks += " That effort is outside the bounds." * (not point.within_bounds)
        section.find(f"Open access leaves no rent at {_place(study, point)}.{remarks}")
    _list(section, "bionomic", states, "within_bounds")


def _optimum(study: Study, section: Section) -> SteadyState | None:
    states = harvest.optimal_equilibria(study.model, boundary=_is_small(study))
    passing = [point for point in states if point.locally_optimal and (point.coexisting or point.stable)]
    best = max(passing, key=lambda point: (point.coexisting, point.rent), default=None)
    if best:
        words = f"A locally optimal steady harvest, of rent {number(best.rent)}, is {_place(study, best)}."
        section.find(words + " It is not stable at constant effort." * (not best.stable))
    elif states.complete and _is_small(study):
        section.find("No steady harvest passes the checks for a local optimum.")
    else:
        section.doubt(
            "Whether there is an optimal steady harvest: none that a search found passes the checks."
        )
    section.say(
        "These steady states meet Pontryagin's conditions. One is locally optimal if it is feasible, meets "
        "the Legendre–Clebsch condition, and is a saddle of the flow of stocks and prices."
    )
    _list(section, "optimal", states, "shadow_prices at_bound legendre_clebsch saddle locally_optimal")
    return best


def _yields(study: Study, section: Section) -> None:
    curves = [harvest.yield_curve(study.model, name) for name in terms.effort_names(study.model)]
    section.results["maximum_yield"] = {
        curve.effort: curve.maximum_yield and fields(curve.maximum_yield, _STATE) for curve in curves
    }
    for curve in curves:
        if peak := curve.maximum_yield:
            held = f", with {number(curve.held)}" if curve.held else ""
            words = f"The greatest stable catch by {curve.effort} is {number(peak.catch[curve.effort])}"
            section.say(show.escape(f"{words}, at {curve.effort} = {number(peak[curve.effort])}{held}."))
    section.draw("yield", plot.yield_and_rent(*curves), "Steady catch and rent against a constant effort")


def _path(study: Study, section: Section, steady: SteadyState | None) -> None:
    path = harvest.optimal_harvest(study.model)
    section.results["path"] = fields(path, "value residual minima collapsed t effort states")
    lost = f" On it {listing(path.collapsed)} all but vanish{'es' * (len(path.collapsed) == 1)}." * bool(
        path.collapsed
    )
    section.find(
        f"The best path found up to t = {number(path.t[-1])} earns {number(path.value, 4)}, discounted.{lost}"
    )
    section.doubt("Whether a very different policy earns more: the optimal path is a local optimum.")
    caption = (
        "The best path. Stocks left at the horizon are worth nothing, so a path may end in a burst of effort"
    )
    section.draw("optimal-path", plot.policy(path, steady), caption)
