"""Notice results that were made from values which a reader has since changed.

A number does not know what it was computed from, so this follows names through the cells as they run. Each
global name carries the parameter values that went into it.
"""

import ast
import sys
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from numbers import Real
from typing import Any

import sympy
from IPython.core.getipython import get_ipython
from IPython.display import Markdown, display

from trophic.errors import InputError, unknown_name
from trophic.model.model import Model
from trophic.model.spelling import read_number, start_name
from trophic.model.wording import listing, number
from trophic.presentation import dataflow
from trophic.presentation.catalogue import cell_name

MARK = "⚠ Out of date"
INJECTED = "# Parameters\n"  # how papermill begins the cell that it adds

Origins = frozenset[tuple[str, float]]
Used = dict[str, Origins]


def model_values(model: Model) -> dict[str, float]:
    """The parameters and the start, by the names that a parameters cell gives them."""
    return dict(zip(map(start_name, model.variables), model.initial or (), strict=False)) | dict(
        model.parameters
    )


@dataclass(frozen=True)
class Name:
    """The values that went into a name and, for a function, what it will read when it is called."""

    origins: Origins = frozenset()
    later: frozenset[dataflow.Read] = frozenset()


@dataclass
class Flow:
    """One cell followed from `names`, as they stood before it. `used` has what each statement read."""

    watch: "Watch"
    names: dict[str, Name]
    used: list[tuple[ast.stmt, Used]] = field(default_factory=list)

    def follow(self, statements: Iterable[ast.stmt], certain: bool) -> Used:
        """Follow statements that are, or are not, `certain` to have run. Returns all that they read."""
        everything: Used = {}
        for statement in statements:
            used = self._statement(statement, certain)
            self.used.append((statement, used))
            everything = _merged(everything, used)
        return everything

    def _statement(self, statement: ast.stmt, certain: bool) -> Used:
        match statement:
            case ast.With(items=items):
                used: Used = {}
                for item in items:
                    used = _merged(used, self._header(item.context_expr, item.optional_vars, certain))
                return _merged(used, self.follow(statement.body, certain))
            case ast.For(iter=source, target=target):
                used = self._header(source, target, certain)
                return _merged(used, self.follow([*statement.body, *statement.orelse], certain))
            case ast.If(test=test) | ast.While(test=test):
                used = self._header(test, None, certain)
                return _merged(used, self.follow([*statement.body, *statement.orelse], False))
            case ast.FunctionDef(name=name):
                reads = dataflow.reads(statement)
                # A decorator may remember results, and a default is worked out at once.
                eager = statement.decorator_list or statement.args.defaults
                self.names[name] = Name(_all(self._read(reads)) if eager else frozenset(), frozenset(reads))
                return {}
        reads = dataflow.reads(statement)
        used = self._read(reads)
        for name in dataflow.binds(statement):
            self._bind(name, used, reads, certain)
        for name in dataflow.alters(statement):
            if isinstance(self.watch.namespace.get(name), list | dict | set):
                self.names[name] = Name(self.names.get(name, Name()).origins | _all(used))
        return used

    def _header(self, source: ast.expr, target: ast.expr | None, certain: bool) -> Used:
        used = self._read(reads := dataflow.reads(source))
        for node in ast.walk(target) if target else ():
            if isinstance(node, ast.Name):
                self._bind(node.id, used, reads, certain)
        return used

    def _read(self, reads: Iterable[dataflow.Read]) -> Used:
        used: Used = {}
        waiting, seen = list(reads), set(reads)
        for name, attribute in waiting:
            known = self.names.get(name, Name())
            origins = self.watch.given_by(name, attribute)
            used[name] = used.get(name, frozenset()) | (known.origins if origins is None else origins)
            waiting += known.later - seen
            seen |= known.later
        return used

    def _bind(self, name: str, used: Used, reads: set[dataflow.Read], certain: bool) -> None:
        value = self.watch.namespace.get(name)
        # A statement that was skipped leaves the old object in place. Plain values may merely be shared.
        shared = value is None or isinstance(value, int | str | sympy.Basic)
        if not certain and not shared and value is self.watch.before.get(name):
            return
        # In `with_values(K=2*K)` the old K counts, although the new model does not show it.
        if any(attribute in ("parameters", "exact_values", "evaluate") for _, attribute in reads):
            self.names[name] = Name(_all(used))
        else:
            direct = frozenset(origin for origin in _all(used) if origin[0] in used)
            self.names[name] = Name(direct | _may_hold(value, _all(used)))


def _merged(one: Used, other: Used) -> Used:
    return {name: one.get(name, frozenset()) | other.get(name, frozenset()) for name in one | other}


def _all(used: Used) -> Origins:
    return frozenset().union(*used.values())


def _may_hold(value: Any, origins: Origins, depth: int = 3) -> Origins:
    """Those `origins` that `value` may depend on. It does not where it has another value, or the symbol."""
    model = value if isinstance(value, Model) else getattr(value, "__dict__", {}).get("model")
    if isinstance(model, Model):
        own = model_values(model)
        return frozenset((name, old) for name, old in origins if own.get(name, old) == old)
    if origins and isinstance(value, sympy.Expr | sympy.MatrixBase):
        kept = _symbol_names(value.values() if isinstance(value, sympy.MatrixBase) else [value])
        return frozenset(o for o in origins if o[0] not in kept and not isinstance(value, sympy.Symbol))
    if depth and isinstance(value, dict | list | tuple) and 0 < len(value) <= 100:
        parts = value.values() if isinstance(value, dict) else value
        return frozenset().union(*(_may_hold(each, origins, depth - 1) for each in parts))
    return origins


def _symbol_names(expressions: Iterable[sympy.Basic]) -> set[str]:
    # `free_symbols` would visit a shared part again at each use, which can take seconds.
    waiting, seen = list(expressions), set()
    for part in waiting:
        if part not in seen:
            seen.add(part)
            waiting += part.args
    return {part.name for part in seen if isinstance(part, sympy.Symbol)}


class Watch:
    """Follows the cells of one IPython shell. `wanted` has the values that the reader last set."""

    def __init__(self, shell: Any) -> None:
        self.shell, self.namespace = shell, shell.user_ns
        self.wanted: dict[str, float] = {}
        self.names: dict[str, Name] = {}
        self.before: dict[str, Any] = {}
        self.cut_short = self.told = self._changed = False
        self._papers: list[Any] = []
        self._cell = ast.Module([], [])
        shell.events.register("pre_run_cell", self._begin)
        shell.events.register("post_run_cell", self._end)

    def set_up(self, paper: Any) -> None:
        """Take a new `Paper`'s values as the ones wanted."""
        self._papers.append(paper)
        self._want(paper.parameters)

    def _want(self, values: Mapping[str, float]) -> None:
        self._changed |= any(self.wanted.get(name, value) != value for name, value in values.items())
        self.wanted |= values
        for name, value in values.items():
            self.names[cell_name(name, self.namespace)] = Name(frozenset([(name, value)]))

    def given_by(self, name: str, attribute: str) -> Origins | None:
        """What an attribute of a `Paper` depends on, or None if `name` is no `Paper` of this notebook."""
        paper: Any = self.namespace.get(name)
        if not any(paper is each for each in self._papers):
            return None
        if attribute in ("model", "results"):
            return frozenset(model_values(paper.model).items())
        return frozenset(paper.parameters.items() if attribute == "parameters" else ())

    def _begin(self, info: Any) -> None:
        self._cell, self.before = _parsed(self.shell, info.raw_cell), dict(self.namespace)
        self.cut_short = self.told = False

    def _end(self, result: Any) -> None:
        if result is None or result.error_before_exec:
            return
        cell = _parsed(self.shell, result.info.raw_cell)
        flow = Flow(self, dict(self.names))
        used = flow.follow(cell.body, result.success and not self.cut_short)
        self.names, self.before, self._cell = flow.names, {}, ast.Module([], [])
        if given := dataflow.settings(cell):
            self._want(
                _numbers(self.namespace, [name for name in self.wanted if cell_name(name, given) in given])
            )
        elif not self.told and (note := self._note(used, cell)):
            display(Markdown(f"**{MARK}.** {note}"))

    def note(self, also: Mapping[str, float]) -> str:
        """Why the running statement, which reads the values `also`, is out of date; "" if it is not."""
        if not self._changed:
            return ""
        frame: Any = sys._getframe()
        while frame and not (frame.f_globals is self.namespace and frame.f_code.co_name == "<module>"):
            frame = frame.f_back
        line = frame.f_lineno if frame else 0
        flow = Flow(self, dict(self.names))
        flow.follow(self._cell.body, not self.cut_short)
        # Inner statements are listed first.
        used = next((used for s, used in flow.used if s.lineno <= line <= (s.end_lineno or 0)), {})
        note = self._note(used | {"": frozenset(also.items())}, self._cell)
        self.told |= bool(note)
        return note

    def _note(self, used: Used, cell: ast.Module) -> str:
        old = {
            name: {o for o in origins if self.wanted.get(o[0], o[1]) != o[1]}
            for name, origins in used.items()
        }
        values = dict(sorted(set().union(*old.values())))
        if not values:
            return ""
        if any(
            self._papers[-1].parameters.get(name, self.wanted[name]) != self.wanted[name] for name in values
        ):
            return _explained(values, self.wanted, _RERUN_SET_UP)
        carriers = {name for name in old if name and old[name]}
        made_here = {name for statement in cell.body for name in dataflow.binds(statement)}
        names = listing(f"`{name}`" for name in sorted(carriers - made_here or carriers))
        advice = f"The older values came through {names}. Run the set-up and this whole section again."
        return _explained(values, self.wanted, advice)


_RERUN_SET_UP = "Run the set-up cells again, and then this section."


def _explained(old: Mapping[str, float], new: Mapping[str, float], advice: str) -> str:
    def words(values: Mapping[str, float]) -> str:
        return listing(f"`{name}` = {number(values[name], 10)}" for name in old)

    return f"This was made with {words(old)}, but you have since set {words(new)}. {advice}"


def _numbers(namespace: Mapping[str, Any], names: Iterable[str]) -> dict[str, float]:
    values = {}
    for name in names:
        if isinstance(value := namespace.get(cell_name(name, namespace)), Real | str):
            try:
                values[name] = float(read_number(value))
            except InputError:  # The set-up will say what is wrong with it.
                continue
    return values


def _parsed(shell: Any, source: str) -> ast.Module:
    try:
        return ast.parse(shell.transform_cell(source or ""))
    except (SyntaxError, ValueError):
        return ast.Module([], [])


@cache
def _watch_of(shell: Any) -> Watch:
    return Watch(shell)


class Freshness:
    """Tells a `Paper` whether what it is about to show was made from older values."""

    def __init__(self, paper: Any, namespace: Mapping[str, Any] | None) -> None:
        self._namespace, self._values = namespace or {}, dict(paper.parameters)
        shell, self._watch = get_ipython(), None
        if shell is not None and namespace is shell.user_ns:
            cells = self._namespace.get("_ih", ())
            _refuse_unknown([(source, _parsed(shell, source)) for source in cells], self._values)
            self._watch = _watch_of(shell)
            self._watch.set_up(paper)

    def note(self, also: Mapping[str, float] | None) -> str:
        """Why the running statement is out of date, or "". `also` has values that it reads through the paper.

        None says that the result is for the paper's values, whatever this run's are.
        """
        if self._watch:
            return self._watch.note(also or {})
        # With no cells to follow, only a change to the namespace itself can be seen.
        now = _numbers(self._namespace, self._values if also is not None else ())
        old = {name: self._values[name] for name in now if now[name] != self._values[name]}
        return _explained(old, now, _RERUN_SET_UP) if old else ""

    def cut_short(self) -> None:
        """Note that a block ended early, so that names which it binds may still hold older results."""
        if self._watch:
            self._watch.cut_short = True


def _refuse_unknown(cells: Sequence[tuple[str, ast.Module]], parameters: Iterable[str]) -> None:
    """papermill only warns of a name that the parameters cell lacks, and the run would ignore it."""
    declared = {
        name for source, cell in cells if not source.startswith(INJECTED) for name in dataflow.settings(cell)
    }
    if declared.isdisjoint(parameters):
        return
    for source, cell in cells:
        for name in sorted(dataflow.settings(cell) - declared) if source.startswith(INJECTED) else ():
            if name not in parameters and not name.startswith("PAPERMILL_"):
                raise unknown_name("parameter", name, parameters)
