"""From what an .ode file declares to the tables of a model file, with notices of what was decided."""

from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import sympy

from trophic.errors import InputError, unknown_name
from trophic.model.definitions import Definitions
from trophic.model.expressions import tokenize
from trophic.model.spelling import read_number
from trophic.model.wording import listing
from trophic.model.xpp.formulas import Rewriter
from trophic.model.xpp.statements import Source, check_number, read_source
from trophic.numerics.symbolic import lambdify

DRAWS = 4000


def translate(text: str, most_variables: int) -> tuple[dict[str, Any], list[str], list[str]]:
    """The tables, notices of how the file was read, and those notices that mean a loss."""
    source = read_source(text)
    if not 1 <= len(source.rates) <= most_variables:
        raise InputError(f"there are {len(source.rates)} equations; the limits are 1 and {most_variables}")
    spelt, rewriter = source.spelling, Rewriter(source)
    equations, parts = _formulas(source, rewriter)
    symbols = {
        name: sympy.Symbol(name) for name in (*map(spelt.__getitem__, source.rates), *rewriter.obstacles)
    }
    values = {spelt[name]: read_number(value) for name, value in source.parameters.items()}
    definitions = Definitions(parts, symbols | {name: sympy.Symbol(name) for name in values})
    zeros, obstacles = [name for name, value in values.items() if not value], rewriter.obstacles
    dropped: set[str] = set()
    rates = {}
    for key, formula in source.rates.items():
        x = spelt[key]
        with _on_line(formula.line):
            rates[x] = definitions.parse(equations[x])
            if _obstacles_in(rates[x], obstacles):
                rates[x], amplitudes = _without_forcing(rates[x], zeros, obstacles)
                equations[x], dropped = str(rates[x]), dropped | amplitudes
    starts = _starts(source)
    parts = {
        name: part
        for name, part in parts.items()
        if not _obstacles_in(definitions.expressions[name], obstacles)
    }
    sets, losses = _sets(source, dropped)
    if dropped:
        names = listing(name for name in values if name in dropped)
        losses.insert(0, f"Forcing or noise is dropped, as its amplitude is 0 ({names}).")
    reason = "some are angles" if source.wraps else _reason_for_signs(rates, values, starts)
    tables = {
        "populations": not reason,
        "equations": equations,
        "definitions": parts | {name: "0" for name in values if name in dropped},
        "parameters": {name: value for name, value in values.items() if name not in dropped},
        "initial": starts,
        "sets": sets,
    }
    notices = [
        f"The states are taken to have either sign, as {reason}."
        if reason
        else "The states are taken to be populations: none starts below zero, or is seen to be driven there."
    ]
    notices += ["Angles are not folded back into one period, as they are in XPPAUT."] * source.wraps
    return tables, notices + losses, losses


@contextmanager
def _on_line(number: int) -> Iterator[None]:
    try:
        yield
    except InputError as error:
        raise InputError(f"line {number}: {error}") from None


def _formulas(source: Source, rewriter: Rewriter) -> tuple[dict[str, str], dict[str, str]]:
    """The equations, and the fixed quantities that they use. Others may serve a picture, and are left out."""
    texts: dict[str, str] = {}
    waiting = list(source.rates)
    for key in waiting:
        formula = source.rates.get(key) or source.fixed[key]
        with _on_line(formula.line):
            texts[key] = rewriter.rewrite(formula.text)
            used = [token.lower() for token in tokenize(texts[key]) if token.lower() in source.fixed]
            if key in source.fixed and (later := [u for u in used if source.fixed[u].line >= formula.line]):
                raise InputError(
                    f"{source.spelling[later[0]]} is used before it is defined, so XPPAUT would take its "
                    "value from the step before; move its line up"
                )
        waiting += [name for name in dict.fromkeys(used) if name not in waiting]
    equations, parts = (
        {source.spelling[key]: texts[key] for key in table if key in texts}
        for table in (source.rates, source.fixed)
    )
    return equations, parts


def _obstacles_in(expression: sympy.Expr, obstacles: Mapping[str, str]) -> list[str]:
    names = {symbol.name for symbol in expression.free_symbols}
    return [cause for name, cause in obstacles.items() if name in names]


def _without_forcing(
    rate: sympy.Expr, zeros: list[str], obstacles: Mapping[str, str]
) -> tuple[sympy.Expr, set[str]]:
    """The rate without what cannot be had, and the fewest parameters whose being zero removes that."""

    def without(names: set[str]) -> sympy.Expr:
        return sympy.sympify(rate.xreplace({sympy.Symbol(name): sympy.S.Zero for name in names}), strict=True)

    amplitudes = set(zeros)
    if causes := _obstacles_in(without(amplitudes), obstacles):
        raise InputError(causes[0])
    # A frequency of zero would do too, but an amplitude is the natural choice, and stands outside.
    inner = {s.name for call in rate.atoms(sympy.Function) for s in call.free_symbols}
    for name in sorted(zeros, key=lambda name: name not in inner):
        if not _obstacles_in(without(amplitudes - {name}), obstacles):
            amplitudes.remove(name)
    return without(amplitudes), amplitudes


def _starts(source: Source) -> dict[str, str]:
    """Every variable's start. XPPAUT's default is 0."""
    for name, value in source.starts.items():
        if name not in source.rates:
            raise unknown_name("variable with a start,", name, map(source.spelling.__getitem__, source.rates))
        try:
            check_number(value)
        except InputError as error:
            raise InputError(f"the start of {source.spelling[name]}: {error}") from None
    return {source.spelling[name]: source.starts.get(name, "0") for name in source.rates}


def _sets(source: Source, dropped: set[str]) -> tuple[dict[str, dict[str, str]], list[str]]:
    """Each set's parameter values, and what else they held. Options for plots and solvers are no loss."""
    sets, losses = {}, []
    for title, entries in source.sets.items():
        values = {source.spelling[n]: check_number(v) for n, v in entries.items() if n in source.parameters}
        if any(name in dropped and read_number(value) for name, value in values.items()):
            losses.append(f"The set {title} is left out, as it turns forcing or noise on.")
            continue
        sets[title] = {name: value for name, value in values.items() if name not in dropped}
        if not entries.keys().isdisjoint(source.rates):
            losses.append(f"The set {title} keeps its parameters, but not its start.")
    return sets, losses


@np.errstate(all="ignore")
def _reason_for_signs(
    rates: Mapping[str, sympy.Expr], values: Mapping[str, Any], starts: Mapping[str, str]
) -> str:
    """Why the states are no populations, from the start and from seeded states on each face; or nothing."""
    if negative := [name for name, start in starts.items() if read_number(start) < 0]:
        return f"{negative[0]} starts below zero"
    groups = [[sympy.Symbol(name) for name in names] for names in (rates, values)]
    function, random = lambdify(groups, list(rates.values()), [np]), np.random.default_rng(0)
    for index, name in enumerate(rates):
        states = 10 ** (random.uniform(-1, 1, (len(rates), DRAWS)) * random.choice([1, 3, 9], DRAWS))
        # A hair above zero, where x log x is still a number.
        states[index] = 1e-200
        if np.any(np.asarray(function(states, np.array(list(values.values()), dtype=float))[index]) < -1e-40):
            return f"the equations can drive {name} below zero"
    return ""
