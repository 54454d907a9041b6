"""A theorem checked at the model's values, by a search, at a stored witness, and by proof."""

from collections.abc import Iterable, Mapping, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace
from fractions import Fraction
from numbers import Integral

import flint
import sympy

from trophic.analysis.findings import Evidence, Finding, judge
from trophic.analysis.proof.conditions import ConditionsLike, Inequality, Stability, read_conditions, truth
from trophic.analysis.proof.counterexamples import reports
from trophic.analysis.proof.counterexamples.cases import Instance, Statement, instances
from trophic.analysis.proof.counterexamples.draws import Ranges, Space, read_ranges
from trophic.analysis.proof.counterexamples.search import Search, search, shortened
from trophic.analysis.proof.equilibrium_families import At, face
from trophic.analysis.proof.notation import Where, bar, vocabulary
from trophic.analysis.proof.proving.argument import Argument, Deduction, StepsLike
from trophic.analysis.proof.proving.deduction import derive
from trophic.analysis.proof.proving.domain import Domain
from trophic.analysis.proof.results import Proof, Result
from trophic.errors import InputError, NoSubject, SolverError
from trophic.model.model import Model
from trophic.model.spelling import Number, plain, read_number

# A proved theorem gets only this many draws, as a check on the prover and a source of examples.
SHORT_SEARCH = 500

Stored = Model | Mapping[str, Number] | None


@dataclass(frozen=True)
class Theorem(Result):
    """A theorem, checked at the model's values, by a search and perhaps by proof.

    Attributes
    ----------
    finding : Finding
        The `verdict`, the kind of `evidence`, and the `detail` in words.
    here : tuple of Instance
        The theorem at each relevant equilibrium of the model as given, with its margins.
    applies : bool
        Whether the hypothesis holds there.
    search : Search
        The counts of the search.
    counterexample : Instance or None
        Its `model` and `equilibrium` are ready to simulate and draw.
    proof : Deduction or None
        The attempt at a proof, if one was made. It can be a step of another.
    """

    here: tuple[Instance, ...]
    search: Search
    counterexample: Instance | None
    _space: Space | None = field(repr=False, compare=False)
    proof: Deduction | None = field(default=None, repr=False, compare=False)

    @property
    def statement(self) -> Statement | None:
        """The hypothesis and conclusion, to try at other values; None if there was nothing to search."""
        return self._space.statement if self._space else None

    @property
    def applies(self) -> bool:
        """Whether the hypothesis holds at the model's own values."""
        return any(instance.applies for instance in self.here)

    def find_example(self) -> Instance:
        """Find short decimal parameters at which both the hypothesis and the conclusion hold.

        Returns
        -------
        Instance
            One of the search's draws, rounded and rechecked. Its `model` can be stored as the theorem's
            `example`.

        Raises
        ------
        NoSubject
            If the search met none.

        Examples
        --------
        >>> model = tr.loads('''
        ... equations = { x = "x*(1 - x/K) - x*y/(1 + x)", y = "x*y/(1 + x) - d*y" }
        ... parameters = { K = 2, d = 0.5 }''')
        >>> example = tr.proof.theorem(model, "K < 1 + x", tr.proof.stable, draws=200).find_example()
        >>> example.equilibrium.stable
        True
        """
        for instance in shortened(self._space, self.search.examples, failing=False) if self._space else ():
            if instance.applies and truth(instance.conclusion):
                return instance
        raise NoSubject("The search found no parameters at which the theorem applies and is borne out.")


def theorem(
    model: Model,
    hypothesis: "ConditionsLike",
    conclusion: "ConditionsLike",
    *,
    at: At = "interior",
    where: Where = None,
    witness: Stored = None,
    example: Stored = None,
    prove: bool = False,
    by: "StepsLike" = (),
    letters: str = "",
    proved: Proof | None = None,
    impossible: Proof | None = None,
    draws: int = 4000,
    seed: int = 0,
    trials: int = 16,
    t_end: float = 1000,
    aim: "ConditionsLike" = (),
    ranges: Mapping[str, Sequence[float]] | None = None,
    fixed: str | Iterable[str] = (),
    executor: Executor | None = None,
) -> Theorem:
    """Check whether a hypothesis implies a conclusion, by a search for a counterexample and by proof.

    Parameters
    ----------
    model : Model
        The equations. The hypothesis is also tried at its own values.
    hypothesis, conclusion : condition, or a list or dict of them
        A condition is inequalities in text, such as "0 < k <= 1"; one of `proof.stable`, `unstable`,
        `unique`, `globally_stable` and `bounded`; or a function of a `Case` that gives a truth value, a
        margin (positive if it holds), a dict of them, or None for "cannot tell". A dict's keys are labels.
    at : str or None, default "interior"
        The equilibrium that the variables stand for: "interior", "origin", or those present, as in "x z".
        With "anywhere" they are any state, and bars are the interior equilibrium. None is for a theorem on
        the parameters alone.
    where : mapping, optional
        Abbreviations, such as `{"D": "1 + x"}`. Each may use those before it.
    witness : Model or mapping, optional
        A stored counterexample: a model, or changes in which a variable's name sets its start. It is
        rechecked, and refutes nothing if it no longer works.
    example : Model or mapping, optional
        A stored set to which the theorem applies, also rechecked. The result's `find_example()` offers one.
    prove : bool, default False
        Attempt a proof or, if nothing meets the hypothesis, a proof that nothing can.
    by : step or list, optional
        Steps for that proof, as for `proof.prove`. Giving any implies `prove=True`.
    letters : str, optional
        Abbreviations that the proof tries as plain numbers, as for `proof.prove`.
    proved, impossible : Proof, optional
        One more step: an earlier result of `proof.prove`, or of `proof.impossible`. Its links are checked
        too.
    draws : int, default 4000
        The size of the search. A theorem that is proved gets at most 500.
    seed : int, default 0
        The seed of the draws.
    trials : int, default 16
        How many draws go to conditions that need a solver.
    t_end : float, default 1000
        The length of a case's `run`.
    aim : condition or list, optional
        Cheap conditions that steer the draws without being part of the hypothesis.
    ranges : mapping, optional
        Where to draw parameters or variables, as in `{"K": (1, 20)}`. It can also widen the proof's domain.
    fixed : str or iterable of str, optional
        Parameters to keep at the model's values: "r K", or `model.parameters` for all.
    executor : concurrent.futures.Executor, optional
        Spreads the search. The result does not depend on it.

    Returns
    -------
    Theorem
        With its `finding`, and any `counterexample` or `proof`. With neither a refutation nor a proof, the
        evidence is only `sampled`.

    Notes
    -----
    The search draws an equilibrium and solves for parameters that occur linearly. Differential evolution
    (Storn and Price 1997) moves the draws towards the hypothesis, and then towards failure. A failing draw is
    rounded and rechecked before it counts, in exact or ball arithmetic where the conditions allow.

    Examples
    --------
    >>> model = tr.loads('''
    ... equations = { x = "x*(1 - x/K) - x*y/(1 + x)", y = "x*y/(1 + x) - d*y" }
    ... parameters = { K = 2, d = 0.5 }''')
    >>> wrong = tr.proof.theorem(model, "K < 1 + 3*x", tr.proof.stable, draws=500)
    >>> wrong.finding.verdict, wrong.counterexample.equilibrium.stable
    ('refuted', False)
    >>> right = tr.proof.theorem(model, "K < 1 + 2*x", tr.proof.stable, prove=True)
    >>> right.finding.verdict, right.finding.evidence
    ('holds', 'exact')
    """
    for name, value in (("draws", draws), ("seed", seed), ("trials", trials)):
        if isinstance(value, bool) or not isinstance(value, Integral) or value < 0:
            raise InputError(f"{name} must be a whole number, zero or more; got {value!r}")
    for name, given, verdict in (("proved", proved, "holds"), ("impossible", impossible, "vacuous")):
        if given is not None and (
            not isinstance(given, Proof) or (given and given.finding.verdict != verdict)
        ):
            raise InputError(
                f"`{name}` takes the result of a proof, whose verdict if it succeeds is {verdict!r}"
            )
    statement = _statement(model, hypothesis, conclusion, aim, at, where, t_end)
    stored, applied = (
        None if s is None else instances(statement, _stored(model, s)) for s in (witness, example)
    )
    here = instances(statement, model) if model.initial or not statement.anywhere else ()
    held = fixed.replace(",", " ").split() if isinstance(fixed, str) else list(fixed)
    spans = read_ranges(model, ranges or {})
    met = [instance for instance in (*(stored or ()), *here, *(applied or ())) if instance.applies]
    counterexample = max((i for i in met if i.refutes), key=lambda instance: instance.exact, default=None)
    space, found, searched = None, Search(), ""
    try:
        space = Space.of(statement, spans, held)
    except NoSubject as obstacle:
        searched = f"No search was made. {obstacle}"

    steps = [
        s for s in (proved, impossible, *(by if isinstance(by, list | tuple) else [by])) if s is not None
    ]
    proof = None
    if counterexample is None and (prove or steps):
        if space is not None:
            found = search(space, min(draws, SHORT_SEARCH), 0, seed, executor)
            counterexample = _rechecked(space, found)
        if counterexample is None:
            domain = Domain.of(model, statement.present, held, spans)
            resting = at not in (None, "anywhere")
            argument = Argument(model, domain, statement.present, resting, where, letters=letters)
            possible = bool(found.met) or any(instance.model is model for instance in met)
            proof = derive(argument, statement.hypothesis, statement.conclusion, steps, met=possible)
            if proof.finding.verdict == "refuted":
                counterexample = _from_prover(statement, argument.witness, spans)
    if proof and proof.finding.verdict == "vacuous" and any(i.model is model for i in met):
        raise SolverError("The hypothesis was proved impossible, yet the values in use meet it.")
    if space is not None and not proof:
        found = search(space, draws, trials, seed, executor)
        # The search's counterexamples have shorter decimals than the prover's.
        if counterexample is None or proof is not None:
            counterexample = _rechecked(space, found) or counterexample

    context = [
        "" if any(each is counterexample for each in here) else reports.here(here, statement),
        reports.lapsed(stored),
        reports.example(applied, model),
        "" if proof else searched or reports.searched(found),
    ]
    finding = _finding(model, counterexample, proof, bool(steps), found, context)
    return Theorem(finding, here, found, counterexample, space, proof)


def _rechecked(space: Space, found: Search) -> Instance | None:
    return next((each for each in shortened(space, found.failures, failing=True) if each.refutes), None)


def _from_prover(
    statement: Statement, point: Mapping[sympy.Symbol, flint.fmpq], spans: Ranges
) -> Instance | None:
    """The theorem rechecked from scratch at the prover's point, if that lies within the ranges."""
    model = statement.model
    values = {s: Fraction(int(value.numerator), int(value.denominator)) for s, value in point.items()}
    if any(not low <= values.get(s, low) <= high for s, (low, high) in spans.items()):
        return None
    given = {s.name: value for s, value in values.items() if s in model.system.parameters}
    try:
        there = model.with_values(given)
        if statement.anywhere:
            there = there.with_start([values.get(x, 1) for x in model.system.variables])
        return next((each for each in instances(statement, there) if each.refutes), None)
    except (SolverError, InputError):  # such as a value beyond floating point
        return None


def _finding(
    model: Model,
    counterexample: Instance | None,
    proof: Deduction | None,
    argued: bool,
    found: Search,
    context: list[str],
) -> Finding:
    def detail(*first: str) -> str:
        return "\n\n".join(filter(None, [*first, *context]))

    if counterexample is not None:
        evidence: Evidence = "exact" if counterexample.exact else "numerical"
        return judge(False, evidence, detail(reports.counterexample(counterexample, model)))
    if proof is not None and proof.finding.verdict != "undecided":
        return replace(proof.finding, detail=detail(proof.finding.detail))
    tried = "" if proof is None else proof.finding.detail
    if argued:
        tried = f"A link of the argument is prose, which the machine could not check. {tried}"
    if found.failed:
        reason = "Some random values seemed to break the conclusion, but none did when rechecked."
        return Finding("undecided", "sampled", detail(reason, tried))
    if found.passed <= found.errors + found.unclear:
        reason = "The search tested the conclusion too seldom to tell."
        reason = reason if found.draws else "There is no proof, and no search for a counterexample was made."
        return Finding("undecided", "sampled", detail(reason, tried))
    return judge(True, "sampled", detail("No counterexample was found, but there is no proof.", tried))


def _statement(
    model: Model,
    hypothesis: ConditionsLike,
    conclusion: ConditionsLike,
    aim: ConditionsLike,
    at: At,
    where: Where,
    t_end: float,
) -> Statement:
    names = vocabulary(model, where)
    first, second, third = (read_conditions(side, names) for side in (hypothesis, conclusion, aim))
    if not second:
        raise InputError("the theorem has no conclusion")
    if read_number(t_end) <= 0:
        raise InputError(f"t_end must be positive; got {t_end!r}")
    variables, conditions = model.system.variables, (*first, *second, *third)
    stated = [c.margin for c in conditions if isinstance(c, Inequality)]
    bars = [bar(x) for x in variables]
    resting = any(isinstance(c, Stability) for c in conditions) or any(margin.has(*bars) for margin in stated)
    if at is None and (resting or any(margin.has(*variables) for margin in stated)):
        raise InputError('the theorem speaks of a state or an equilibrium; say which, as in at="interior"')
    if at == "anywhere":
        resting = resting or any(names[name].has(*bars) for name in where or () if name in names)
    present = None if at is None or (at == "anywhere" and not resting) else face(model, at)
    if not model.populations and present not in (None, variables):
        raise InputError("the states are not populations, so there are no faces; use the default `at`")
    return Statement(model, names, first, second, third, present, at == "anywhere", float(read_number(t_end)))


def _stored(model: Model, given: Model | Mapping[str, Number]) -> Model:
    if isinstance(given, Model):
        if given.system != model.system:
            raise InputError("a stored model must have the same equations as the theorem's")
        return given
    start = {name: value for name, value in given.items() if plain(name) in model.variables}
    changed = model.with_values({name: value for name, value in given.items() if name not in start})
    return changed.with_start(start) if start else changed
