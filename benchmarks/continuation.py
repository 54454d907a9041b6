"""`tr.bifurcations` and `tr.cycle_branch` beside AUTO-07p."""

import tempfile
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from math import inf
from pathlib import Path
from typing import Any

import auto07p
import problems
from report import Row, beside
from timing import Mismatch, cold, warm

SPAN = 0, 0.9
ERROR = 1e-6
MESHES = (10, 15, 20, 30, 40, 60, 100)


def diagram() -> Any:
    import trophic as tr

    return tr.bifurcations(problems.loaded("intraguild"), "k", SPAN)


def branch(hopf: Any) -> Any:
    import trophic as tr

    return tr.cycle_branch(hopf.model, "k", SPAN, hopf)


def diagram_and_branch() -> Any:
    return branch(diagram().hopf[0])


def starts() -> list[list[float]]:
    """The equilibria at k = 0, the interior one last. AUTO cannot find them, so it is given them."""
    import trophic as tr

    return [point.state.tolist() for point in tr.equilibria(problems.loaded("intraguild").with_values(k=0))]


def auto_diagram(folder: Path, states: Sequence[Sequence[float]]) -> list[tuple[str, float]]:
    """The special points with no negative population, each once though two branches meet there."""
    found: list[tuple[str, float]] = []
    for state in states:
        for kind, _, value, numbers in auto07p.equilibria(folder, state, SPAN[1]):
            if kind and min(numbers) > -ERROR and all(abs(value - other) > ERROR for _, other in found):
                found.append((kind, value))
    return sorted(found, key=lambda point: point[1])


def gap(ours: Sequence[tuple[str, float]], theirs: Sequence[tuple[str, float]]) -> float:
    """The largest difference between two lists of named numbers; infinite if the names differ."""
    if [name for name, _ in ours] != [name for name, _ in theirs]:
        return inf
    return max(abs(a - b) for (_, a), (_, b) in zip(ours, theirs, strict=True))


def cycle_gap(ours: Any, theirs: Sequence[auto07p.Point]) -> float:
    """The gap in the value and period of each special point, and of the last cycle."""
    mine = [(p.kind, p.value, p.period) for p in ours.points] + [("end", ours.values[-1], ours.periods[-1])]
    other = [(p.kind or "end", p.value, p.numbers[-1]) for p in theirs if p.kind or p is theirs[-1]]
    return gap(*([(kind, n) for kind, *numbers in points for n in numbers] for points in (mine, other)))


def coarsest(folder: Path, hopf: auto07p.Point, ours: Any) -> tuple[int, float]:
    """The fewest mesh intervals on which AUTO agrees with `ours`, and the gap there."""
    for intervals in MESHES:
        if (found := cycle_gap(ours, auto07p.cycles(folder, hopf, SPAN[1], intervals))) <= ERROR:
            return intervals, found
    raise Mismatch(f"AUTO's cycles differ from trophic's by {found:.1e}")


def measure() -> Iterator[Row]:
    points, cycles = diagram().points, diagram_and_branch()
    ours: list[Callable[[], object]] = [diagram, partial(branch, diagram().hopf[0])]
    colds = cold(diagram), cold(diagram_and_branch)
    titles = "`tr.bifurcations`", "`tr.cycle_branch`"
    if missing := auto07p.lacking():
        yield from map(Row, titles, colds, warm(*ours))
        yield Row("AUTO-07p", notes=f"skipped: {missing} is not installed")
        return
    with tempfile.TemporaryDirectory() as name:
        auto07p.build(folder := Path(name))
        states = starts()
        apart = gap([(point.kind, point.value) for point in points], auto_diagram(folder, states))
        hopf = auto07p.keep_hopf(folder, states[-1], SPAN[1])
        intervals, cycles_apart = coarsest(folder, hopf, cycles)
        auto_cycles = partial(auto07p.cycles, folder, hopf, SPAN[1], intervals)
        steps = len(auto_cycles())
        our_diagram, our_cycles, building, their_diagram, their_cycles = warm(
            *ours, partial(auto07p.build, folder), partial(auto_diagram, folder, states), auto_cycles
        )

    def with_compiling(work: str, bare: float, our_cold: float, our_warm: float) -> Row:
        whole = building + bare
        ratio = f"{beside(our_warm, whole)} (cold: {beside(our_cold, whole)})"
        return Row(f"AUTO, {work}, compiling first", whole, "", ratio, "faster", our_warm < whole)

    notes = f"{len(points)} points; AUTO's differ by {apart:.0e}".replace("e-0", "e-")
    yield Row(titles[0], colds[0], our_diagram, "", "the same points", apart <= ERROR, notes)
    notes = f"{len(states)} branches, from given starts"
    yield Row("AUTO, equilibria", "", their_diagram, beside(our_diagram, their_diagram), notes=notes)
    yield with_compiling("equilibria", their_diagram, colds[0], our_diagram)

    notes = f"{len(cycles.values)} cycles; AUTO's points differ by {cycles_apart:.0e}".replace("e-0", "e-")
    yield Row(titles[1], colds[1], our_cycles, "", "the same points", cycles_apart <= ERROR, notes)
    ratio, notes = beside(our_cycles, their_cycles), f"{steps} cycles, on {intervals} mesh intervals"
    yield Row("AUTO, cycles", "", their_cycles, ratio, "within 2×", our_cycles <= 2 * their_cycles, notes)
    yield with_compiling("both", their_diagram + their_cycles, colds[1], our_diagram + our_cycles)
