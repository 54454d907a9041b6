"""The sections on equilibria: where they are, their stability, and their response to the parameters."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from trophic.analysis.equilibria import Equilibria, Equilibrium
from trophic.analysis.faces import face_equations
from trophic.analysis.proof.stability import RouthHurwitz, routh_hurwitz
from trophic.analysis.response import elasticities
from trophic.errors import NoSubject
from trophic.model.wording import listing, number, tex
from trophic.presentation import show
from trophic.presentation.plot.responses import response_map
from trophic.presentation.report.section import Section, counted, fields
from trophic.presentation.report.study import Study

MOST_ROWS = 16
MOST_NAMED = 3
MOST_PARAMETERS = 28
_HURWITZ = {True: "**stable**", False: "unstable", None: "does not decide"}


def describe_equilibria(study: Study, section: Section) -> None:
    with section.attempt("The equilibria"):
        found = study.equilibria
        section.results = {
            **fields(found, "complete caveat"),
            "points": [_point_data(point) for point in found],
            "continua": [fields(sample, "state present") for sample in found.continua],
            "totals": [fields(total, "formula weights value") for total in found.totals],
        }
        (section.find if found or found.continua or found.complete else section.doubt)(_census(study, found))
        if not found.complete:
            section.unsettled.append(f"The list of equilibria may be incomplete: {found.caveat}.")
        fullest = sorted(found, key=lambda point: (not point.stable, -len(point.present)))[:MOST_ROWS]
        shown = tuple(point for point in found if point in fullest)
        if len(shown) < len(found):
            section.say(
                f"The tables show {len(shown)} of the {len(found)}: the stable ones, and those with most "
                "species. `results.json` and `tr.equilibria(report.model)` have them all."
            )
        table = show.equilibria(replace(found, points=shown, continua=found.continua[:MOST_NAMED])).data
        section.say(table.replace("no others.", f"just {len(found)}.") if len(shown) < len(found) else table)
        if _origin_is_singular(study):
            section.say(
                "The rates are undefined at the origin, so it is not listed. Orbits may still tend to it."
            )
    if study.points:
        with section.attempt("The Routh–Hurwitz test"):
            _tests(study, section, shown)


def _origin_is_singular(study: Study) -> bool:
    return study.model.populations and face_equations(study.model, ()) is None


def _point_data(point: Equilibrium) -> dict[str, Any]:
    return fields(point, "state present eigenvalues stable kind invasion_rates")


def _census(study: Study, found: Equilibria) -> str:
    words = "The model has " if found.complete else "A search finds "
    if found.totals:
        words = f"With {listing(map(str, found.totals))}, {words[0].lower()}{words[1:]}"
    if found.not_isolated:
        words += f"a continuum of equilibria through {study.spelt(found.not_isolated[0].state)}"
        if not found:
            return f"{words}."
        words += f", and {counted(len(found), 'listed point')}"
    else:
        words += counted(len(found), "equilibrium", "equilibria")
        if found and study.model.populations and len(study.model.variables) > 1:
            words += f" ({len(found.interiors) or 'none'} with every species present)"
    if len(stable := found.stable) > MOST_NAMED:
        return f"{words}. {len(stable)} are stable."
    if stable:
        states = [study.spelt(point.state) for point in stable]
        return f"{words}. The stable {'one is' if len(stable) == 1 else 'ones are'} {listing(states)}."
    if all(point.growth_rate > 0 for point in found):
        return (
            f"{words}. {'It is unstable' if len(found) == 1 else 'All are unstable'}."
            if found
            else f"{words}."
        )
    return f"{words}. The eigenvalues show none to be stable."


def _hurwitz(point: Equilibrium) -> RouthHurwitz | None:
    try:
        return routh_hurwitz(point)
    except NoSubject:
        return None


def _tests(study: Study, section: Section, shown: Sequence[Equilibrium]) -> None:
    tests = {point: _hurwitz(point) for point in study.points}
    for data, test in zip(section.results["points"], tests.values(), strict=True):
        data["routh_hurwitz"] = test and fields(test, "coefficients determinants stable exact")
    rows = []
    for point in shown:
        rates = ", ".join(f"${tex(x)}$:\u00a0{number(rate, 4)}" for x, rate in point.invasion_rates.items())
        if (test := tests[point]) is None:
            rows.append([point.state, "", "", "no Jacobian", ""])
        else:
            numbers = (number(each, 4)[1:-1] for each in (test.coefficients, test.determinants))
            rows.append([point.state, *numbers, _HURWITZ[test.stable], rates])
    headers = [
        "Equilibrium",
        "Coefficients $a_i$",
        r"Determinants $\Delta_i$",
        "Routh–Hurwitz",
        "Invasion rates",
    ]
    columns = 5 if any(row[4] for row in rows) else 4
    exact = all(test.exact for test in tests.values() if test)
    section.say(
        r"With $\det(\lambda I - J) = \lambda^n + a_1 \lambda^{n-1} + \dots + a_n$, an equilibrium is "
        r"stable if every Hurwitz determinant $\Delta_i$ is positive. "
        + ("Their signs are certified in ball arithmetic." if exact else "Their signs are numerical.")
        + " An absent species can invade where its growth rate when rare is positive." * (columns == 5),
        show.table([row[:columns] for row in rows], headers[:columns]),
    )
    if unclear := [point for point, test in tests.items() if test is None or test.stable is None]:
        more = f" and {counted(len(unclear) - 1, 'other')}" if len(unclear) > 1 else ""
        section.doubt(
            f"The stability of {study.spelt(unclear[-1].state)}{more}: linearisation does not decide."
        )


def describe_response(study: Study, section: Section) -> None:
    with section.attempt("The response to the parameters"):
        if not study.model.system.active_parameters:
            raise NoSubject("the equations have no parameters")
        point = _responding(study)
        table = elasticities(point)
        section.results = {**fields(point, "state stable"), "elasticities": table}
        sizes = {name: np.nan_to_num(abs(values)).max() for name, values in table.items()}
        # Rounded, so that ties keep the file's order on every processor.
        ranked = sorted(table, key=lambda name: -float(f"{sizes[name]:.6g}"))
        kind = "stable" if point.stable else "unstable" if point.growth_rate > 0 else "neutral"
        where = f"the {kind} equilibrium {study.spelt(point.state)}"
        if sizes[strongest := ranked[0]]:
            index = int(np.nanargmax([float(f"{abs(each):.6g}") for each in table[strongest]]))
            change = table[strongest][index]
            section.find(
                f"At {where}, {study.model.variables[index]} {'rises' if change > 0 else 'falls'} by "
                f"{number(abs(change), 3)}% for a 1% rise in {strongest}. No response is stronger."
            )
        else:
            section.find(f"No parameter moves {where}, to first order.")
        _qualify(study, section, point)
        shown = {name: table[name] for name in table if name in ranked[:MOST_PARAMETERS]}
        caption = "The per cent change at that equilibrium for a 1% rise in each parameter"
        if len(shown) < len(table):
            caption += f", for the {len(shown)} of {len(table)} parameters that matter most"
        if not point.state.all():
            caption += ". A variable that is zero there has no per cent change"
        section.draw("response", response_map(study.model, shown), caption)


def _responding(study: Study) -> Equilibrium:
    """The equilibrium that the orbit reaches, or else the one that tells most."""
    fate = study.known_fate
    if fate and fate.equilibrium and fate.equilibrium.stable and fate.equilibrium.state.any():
        return fate.equilibrium
    regular = [
        point for point in study.equilibria if point.state.any() and (abs(point.eigenvalues) > 0).all()
    ]
    if not regular:
        raise NoSubject("no isolated equilibrium away from zero has a regular Jacobian")
    return max(regular, key=lambda point: (point.stable, len(point.present), point.kind != "saddle"))


def _qualify(study: Study, section: Section, point: Equilibrium) -> None:
    if not point.stable:
        section.doubt(
            "How the long-run averages respond: they need not follow an equilibrium that is not stable."
        )
    model = study.model
    if idle := [f"${tex(p.name)}$" for p in model.system.active_parameters if not model.parameters[p.name]]:
        section.say(f"A 1% rise in zero is no change, so the map says nothing of {listing(idle)}.")
