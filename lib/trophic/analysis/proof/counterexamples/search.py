"""A seeded search for counterexamples that aims at the hypothesis."""

from collections import Counter
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import partial

import numpy as np

from trophic.analysis.proof.conditions import Condition, Predicate, truth
from trophic.analysis.proof.counterexamples.cases import Case, Instance, instances
from trophic.analysis.proof.counterexamples.draws import Batch, Space
from trophic.errors import NoSubject, SolverError
from trophic.model.parallel import map_chunks
from trophic.model.system import Array

ISLAND = 2000
GENERATIONS = 16
PLAIN_SHARE = 0.2
PARENTS = 40
EDGE = 1e-4
KEPT = 150
RECHECKS = 2


@dataclass(frozen=True)
class Search:
    """The counts of a search. The draws are steered, so these do not say how common anything is.

    Attributes
    ----------
    draws, met : int
        The sets of values that were drawn, and those that met the hypothesis.
    passed, failed, unclear : int
        Of those, where the conclusion held, seemed to fail, or was left open. For the rest it was not tried.
    trials, errors : int
        The draws that went to a solver, and those on which it gave up.
    costly_hypothesis : bool
        Whether the hypothesis itself needs a solver.
    failures, examples : tuple of ndarray
        A few draws that failed, and a few that passed.
    """

    draws: int = 0
    met: int = 0
    passed: int = 0
    failed: int = 0
    unclear: int = 0
    trials: int = 0
    errors: int = 0
    costly_hypothesis: bool = False
    failures: tuple[Array, ...] = field(default=(), repr=False, compare=False)
    examples: tuple[Array, ...] = field(default=(), repr=False, compare=False)


def search(space: Space, draws: int, trials: int, seed: int, executor: Executor | None) -> Search:
    """Differential evolution (Storn and Price 1997) on independent islands, whose size fixes the result."""
    count = -(-draws // ISLAND)
    islands = [(k, (draws + k) // count, (trials + k) // count) for k in range(count)]
    found = list(map_chunks(partial(_island, space, seed), islands, executor))
    counts = ("draws", "met", "passed", "failed", "unclear", "trials", "errors")
    return Search(
        **{name: sum(getattr(each, name) for each in found) for name in counts},
        costly_hypothesis=any(each.costly_hypothesis for each in found),
        failures=tuple(row for each in found for row in each.failures)[: 4 * KEPT],
        examples=tuple(row for each in found for row in each.examples)[: 4 * KEPT],
    )


def _shortfall(margins: Array) -> Array:
    return np.where(margins > 0, 0, 0.1 - margins).sum(axis=1)


def _assess(space: Space, rows: Array, excess: Array, costly: set[Predicate]) -> Array:
    """For each row: its distance from the hypothesis and from the aim, and the least margin of each side."""
    statement, batch = space.statement, Batch(space, rows, costly)
    hypothesis = batch.margins(statement.hypothesis, excess == 0)
    distance = np.where(excess > 0, 2 * len(statement.hypothesis) + excess, 0) + _shortfall(hypothesis)
    aim = _shortfall(batch.margins(statement.aim, distance == 0))
    conclusion = batch.margins(statement.conclusion, distance == 0, undefined=0)
    least = [margins.min(axis=1, initial=1) for margins in (hypothesis, conclusion)]
    # Rounded, so that the last bit of a processor's arithmetic does not reorder the draws.
    return np.round([distance, aim, *least], 11).T


def _evolve(
    space: Space, random: np.random.Generator, draws: int, costly: set[Predicate]
) -> tuple[Array, Array]:
    plain = max(int(draws * PLAIN_SHARE), min(draws, PARENTS))
    sizes = [plain, *((draws - plain + k) // GENERATIONS for k in range(GENERATIONS))]
    width = space.width
    units, rows, scores = np.empty((0, width)), np.empty((0, len(space.low))), np.empty((0, 4))
    for size in filter(None, sizes):
        new = _offspring(random, units, scores, size) if len(units) else random.random((size, width))
        drawn, excess = space.rows(new)
        units, rows = np.vstack([units, new]), np.vstack([rows, drawn])
        scores = np.vstack([scores, _assess(space, drawn, excess, costly)])
    return rows, scores


def _offspring(random: np.random.Generator, units: Array, scores: Array, size: int) -> Array:
    distance, aim, hypothesis, conclusion = scores.T
    chance = random.random(len(units))
    # Once the hypothesis is met, half the parents are any that meet it, and half those nearest to failing.
    varied = np.lexsort((chance, aim, distance))[:PARENTS]
    hostile = np.lexsort((chance, conclusion.clip(0), aim, distance))[: PARENTS // 2]
    parents = units[np.r_[varied[: PARENTS // 2], hostile]]
    base = parents[random.integers(len(parents), size=size)]
    first, second = units[varied[random.integers(len(varied), size=(2, size))]]
    step = random.uniform(0.1, 0.7, (size, 1)) * (first - second) + random.normal(0, 0.02, base.shape)
    moved = base + step * (random.random(base.shape) < 0.7)
    # A theorem that is nearly true fails at the edge of its hypothesis, so some take a secant step there.
    inside = np.flatnonzero((distance == 0) & (hypothesis > EDGE))
    outside = np.flatnonzero((distance > 0) & (hypothesis < 0))
    if len(inside) and len(outside):
        nearest = inside[np.lexsort((chance[inside], hypothesis[inside], aim[inside]))[:PARENTS]]
        near, far = random.choice(nearest, size // 4), random.choice(outside, size // 4)
        share = hypothesis[near] / (hypothesis[near] - hypothesis[far]) * random.uniform(0.5, 1, size // 4)
        moved[: size // 4] = units[near] + share[:, None] * (units[far] - units[near])
    return 1 - abs(1 - abs(moved))


def _island(space: Space, seed: int, island: tuple[int, int, int]) -> Search:
    number, draws, trials = island
    statement, random = space.statement, np.random.default_rng([seed, number])
    costly: set[Predicate] = set()
    with np.errstate(all="ignore"):
        rows, scores = _evolve(space, random, draws, costly)
        distance, aim, hypothesis, conclusion = scores.T
        met = np.flatnonzero(distance == 0)
        outcomes = {row: None if conclusion[row] == 0 else bool(conclusion[row] > 0) for row in met.tolist()}
        before = [c for c in statement.hypothesis if c in costly]
        after = [c for c in statement.conclusion if c in costly]
        counts = Counter(met=0 if before else len(met))
        if before or after:
            cheap, outcomes = outcomes, {} if before else {r: o for r, o in outcomes.items() if o is not True}
            # Draws that already fail come first, since only the costly hypothesis can still excuse them.
            order = met[np.lexsort((random.random(len(met)), conclusion[met] >= 0, aim[met]))].tolist()
            batch = Batch(space, rows, costly)
            for row in [row for row in order if row not in outcomes][:trials]:
                case = batch.case(row, partial(space.model, rows[row]))
                counts["trials"] += 1
                try:
                    if _holds(before, case):
                        counts["met"] += bool(before)
                        outcomes[row] = cheap[row] and _holds(after, case)
                except (SolverError, NoSubject, ArithmeticError):
                    counts["errors"] += 1

    def sturdiest(outcome: bool) -> list[int]:
        found = [row for row, each in outcomes.items() if each is outcome]
        return sorted(found, key=lambda row: -min(hypothesis[row], abs(conclusion[row])))

    failures, examples = sturdiest(False), sturdiest(True)
    return Search(
        draws,
        counts["met"],
        len(examples),
        len(failures),
        len(outcomes) - len(examples) - len(failures),
        counts["trials"],
        counts["errors"],
        bool(before),
        tuple(rows[failures[:KEPT]]),
        tuple(rows[examples[:KEPT]]),
    )


def _holds(conditions: Sequence[Condition], case: Case) -> bool | None:
    return truth(m for c in conditions if isinstance(c, Predicate) for m in c.margins(case))


def shortened(space: Space, found: Sequence[Array], *, failing: bool) -> Iterator[Instance]:
    """The theorem rechecked at these draws rounded to short decimals, the shortest first."""
    for digits in (2, 3, 4, 6, 12) if found else ():
        rows = np.array([[float(f"{value:.{digits}g}") for value in row] for row in found])
        rows = np.where(space.low == space.high, space.low, rows)
        with np.errstate(all="ignore"):
            rows = space.polish(rows)
            distance, _, _, conclusion = _assess(
                space, rows, np.where(np.isnan(rows).any(axis=1), 1.0, 0.0), set()
            ).T
        order = np.argsort((conclusion < 0) != failing, kind="stable")
        for row in rows[order[distance[order] == 0][:RECHECKS]]:
            try:
                yield from instances(space.statement, space.model(row))
                if space.statement.totals and space.statement.present:
                    # The drawn start lies on another level set than the drawn equilibrium.
                    level = [float(f"{value:.{digits}g}") for value in space.split(row)[1]]
                    yield from instances(space.statement, space.model(row).with_start(level))
            except SolverError:
                continue
