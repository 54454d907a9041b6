"""The section on orbits: the one from the start, what it settles on, and where others go."""

from contextlib import suppress
from typing import Any

import numpy as np

from trophic.analysis import scales
from trophic.analysis.orbits import Attractor, Cycle, Spectrum, attractor
from trophic.errors import SolverError
from trophic.model.simulation import Run, simulate
from trophic.model.system import Array
from trophic.model.wording import listing, number, sentence, tex
from trophic.presentation import plot, show
from trophic.presentation.report.section import Section, fields
from trophic.presentation.report.study import Study

OTHER_STARTS = 6
OTHER_EFFORT = 0.03


def describe_orbit(study: Study, section: Section) -> None:
    with section.attempt("What the orbit settles on"):
        fate = study.fate
        section.results |= _fate_data(fate)
        words = _from(study, study.model.state(), fate)
        (section.doubt if fate.kind == "undecided" else section.find)(words)
    starts = scales.scattered_starts(study.model, study.points, OTHER_STARTS)
    run = None
    with section.attempt("The time series"):
        run = _time_series(study, section)
    if run:
        with section.attempt("The phase portrait"):
            _portraits(study, section, run, starts)
    with section.attempt("The evidence on the attractor"):
        if study.known_fate and study.fate.cycle:
            _cycle(section, study.fate.cycle)
        if study.known_fate and study.fate.spectrum:
            _spectrum(section, study.fate.spectrum)
    with section.attempt("Where other starts lead"):
        _other_starts(study, section, starts)


def _from(study: Study, start: Array, fate: Attractor) -> str:
    words = fate.description
    if fate.equilibrium:
        names = ", ".join(study.model.variables)
        words = words.replace(
            f"({names}) = {number(fate.equilibrium.state)}", study.spelt(fate.equilibrium.state)
        )
    return f"From {study.spelt(start)}, {words[0].lower()}{words[1:]}"


def _fate_data(fate: Attractor) -> dict[str, Any]:
    return {
        **fields(fate, "kind description present"),
        "equilibrium": fate.equilibrium and fields(fate.equilibrium, "state eigenvalues stable"),
        "cycle": fate.cycle and fields(fate.cycle, "period multipliers errors stable minima maxima means"),
        "spectrum": fate.spectrum and fields(fate.spectrum, "exponents error divergence"),
    }


def _time_series(study: Study, section: Section) -> Run:
    run, obstacle = scales.longest_run(study.model, study.t_end)
    section.results["run"] = {"t_end": run.t[-1], "final": run.final}
    caption = f"The orbit up to $t$ = {number(run.t[-1], 3 if obstacle else 10)}"
    if obstacle:
        words = f"The time series stops early. {sentence(obstacle)}"
        told = study.known_fate and study.known_fate.kind == "undecided"
        section.say(show.escape(words)) if told else section.doubt(words)
    elif study.request.t_end is None:
        caption += ", a span chosen from the model's time scales; `t_end` sets another"
    sizes = abs(run.states).max(axis=0)
    apart = len(sizes) > 1 and (sizes.max() > 5 * sizes.min() or (len(sizes) > 2 and _restless(study)))
    section.draw("time-series", plot.time_series(run, apart=apart), caption)
    return run


def _restless(study: Study) -> bool:
    return study.known_fate is None or study.known_fate.kind != "equilibrium"


def _portraits(study: Study, section: Section, run: Run, starts: list[Array]) -> None:
    names, key = study.model.variables, "Equilibria are filled if stable and hollow if not"
    if len(names) == 1:
        caption = f"The phase line: ${tex(names[0])}$ rises where the curve is above zero. {key}"
        section.draw("phase-portrait", plot.phase_line(run, study.points), caption)
    elif len(names) == 2:
        others = []
        for start in starts:
            with suppress(SolverError):
                others.append(simulate(study.model, run.t[-1] / 2, start, tolerance=1e-8))
        caption = f"The phase plane. On a nullcline, one variable neither rises nor falls. {key}"
        section.draw("phase-portrait", plot.phase_plane(run, study.points, others=others), caption)
    else:
        # The last three overlap those before, so that every variable is in a portrait.
        for count, first in enumerate(range(0, len(names), 3), 1):
            shown = names[min(first, len(names) - 3) :][:3]
            caption = f"The orbit in {listing(f'${tex(name)}$' for name in shown)}. {key}"
            name = "phase-portrait" + f"-{count}" * (count > 1)
            section.draw(name, plot.phase_portrait(run, shown), caption)


def _cycle(section: Section, cycle: Cycle) -> None:
    sizes = listing("below 1e-6" if size < 1e-6 else number(size, 3) for size in abs(cycle.multipliers[1:]))
    rows = zip(cycle.model.variables, cycle.minima, cycle.means, cycle.maxima, strict=True)
    section.say(
        f"Shooting closes the cycle with period {number(cycle.period, 6)}. A cycle is stable if each Floquet "
        f"multiplier but the trivial one is smaller than 1. Here, in modulus: {sizes}.",
        show.table(
            [[f"${tex(x)}$", *rest] for x, *rest in rows],
            ["On the cycle", "Least", "Mean", "Greatest"],
            digits=4,
        ),
    )


def _spectrum(section: Section, spectrum: Spectrum) -> None:
    digits = int(np.clip(np.ceil(-np.log10(spectrum.error)), 0, 8))
    *values, total, divergence = (
        number(round(value, digits), 9)
        for value in (*spectrum.exponents, spectrum.exponents.sum(), spectrum.divergence)
    )
    section.say(
        f"The Lyapunov exponents are {listing(values)}, each to about ±{number(spectrum.error, 1)}. "
        f"Their sum is {total}, and the mean divergence of the flow, found separately, is {divergence}. "
        "A chaotic transient that outlasts the run would look the same."
    )
    section.draw("exponents", plot.exponents(spectrum), "The running estimates of the exponents")


def _alike(one: Attractor, other: Attractor) -> bool:
    if one.equilibrium and other.equilibrium:
        ends = one.equilibrium.state, other.equilibrium.state
        return bool(np.allclose(*ends, rtol=1e-5, atol=1e-9 * one.model.units))
    if one.cycle and other.cycle:
        close = np.isclose(one.cycle.maxima, other.cycle.maxima, rtol=1e-3, atol=1e-6 * one.model.units)
        return bool(close.all() and np.isclose(one.cycle.period, other.cycle.period, rtol=1e-5))
    return (one.kind, one.present) == (other.kind, other.present)


def _other_starts(study: Study, section: Section, starts: list[Array]) -> None:
    fates = [(start, attractor(study.model, start, effort=OTHER_EFFORT)) for start in starts]
    section.results["other_starts"] = [{"start": start, **_fate_data(fate)} for start, fate in fates]
    own = [study.known_fate] if study.known_fate and study.known_fate.kind != "undecided" else []
    # So short a run cannot tell chaos from a long transient.
    decided = [(start, fate) for start, fate in fates if fate.equilibrium or fate.cycle]
    new: list[tuple[Array, Attractor]] = []
    for start, fate in decided:
        if not any(_alike(fate, seen) for seen in (*own, *(each for _, each in new))):
            new.append((start, fate))
    same = sum(_alike(fate, seen) for _, fate in decided for seen in own)
    outcomes = {"the same end": same, "another end": len(decided) - same} if own else {"an end": len(decided)}
    outcomes["no equilibrium or cycle in a short run"] = len(fates) - len(decided)
    shares = listing(f"{count} reach{'es' * (count == 1)} {end}" for end, count in outcomes.items() if count)
    section.say(f"Of {len(starts)} other starts, {shares}. An attractor with a small basin could be missed.")
    if new:
        section.find("The outcome depends on the start. " * bool(own or new[1:]) + _from(study, *new[0]))
        section.say(*(show.escape(_from(study, *each)) for each in new[1:]))
