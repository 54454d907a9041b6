"""From a SymPy system to compiled heyoka integrators, which are kept and lent out."""

import copy
import threading
from functools import cache, lru_cache, reduce
from operator import mul, truediv
from typing import Any

import heyoka as hy
import sympy

from trophic.model.integrators.functions import in_exponents
from trophic.model.integrators.logarithms import larger
from trophic.model.system import System

# Every failure is reported by an exception, so heyoka's own warnings would only litter a notebook.
hy.set_logger_level_critical()

LANES: int = hy.recommended_simd_size()
# Past so many operations, optimising and then unrolling take longer than they are likely to save.
_MOST_OPTIMISED, _MOST_UNROLLED = 120, 200
_compiling = threading.Lock()


class Unsupported(Exception):
    """The system has a function that heyoka lacks."""


class Compiled:
    """Integrators for one system. Each is used by one thread at a time: `take` it, then `give_back`.

    The state has one more entry than the system, the pacer (see `_pacer`). With `events`, every sign
    change of a rate goes to `integrator.turns[lane][variable]`. If not `paced`, the last entry only
    witnesses: it stays 0 for as long as no step has needed the pacer.

    A single orbit of a small system skips LLVM's optimiser: it compiles ten times as fast, and steps slower.
    Optimised code rounds differently, so the choice must never depend on what ran before.
    """

    def __init__(
        self, system: System, tolerance: float, batch: bool, events: bool, paced: bool = True
    ) -> None:
        self._recipe = system, tolerance, batch, events, paced
        # With an exponential in the equations, a series has no long runs of zeros.
        self.may_have_gaps = not sympy.Tuple(*system.rhs).has(sympy.exp)
        self._original: Any = None
        self._idle: list[Any] = []

    def take(self) -> Any:
        """An integrator that nobody else is using."""
        try:
            return self._idle.pop()
        except IndexError:
            with _compiling:
                if self._original is None:
                    self._original = _compile(*self._recipe)
                return copy.copy(self._original)

    def give_back(self, integrator: Any) -> None:
        """Let the next caller have `integrator`."""
        self._idle.append(integrator)


compiled = lru_cache(maxsize=256)(Compiled)


def _compile(system: System, tolerance: float, batch: bool, events: bool, paced: bool) -> Any:
    rhs = [sympy.sympify(rate, strict=True) for rate in system.rhs]
    translate = _translator(system)
    equations = [(translate(x), translate(rate)) for x, rate in zip(system.variables, rhs, strict=True)]
    pacer = (hy.expression("pacer"), _pacer(system, rhs, translate) if paced else _witness(system, translate))
    operations = translate.cache_info().currsize
    compact = operations > _MOST_UNROLLED
    # Compact code is loops, which are slow unless optimised.
    optimised = compact or (batch and operations <= _MOST_OPTIMISED)
    options: dict[str, Any] = {"tol": tolerance, "compact_mode": compact, "opt_level": 3 if optimised else 0}
    if not batch:
        return hy.taylor_adaptive([*equations, pacer], [0.0] * (len(rhs) + 1), **options)
    if events:
        options["nt_events"] = [
            hy.nt_event_batch(translate(rate), _recorder(index))
            for index, rate in enumerate(rhs)
            if rate.has(*system.variables)
        ]
    return hy.taylor_adaptive_batch([*equations, pacer], [[0.0] * LANES] * (len(rhs) + 1), **options)


def _recorder(variable: int) -> Any:
    def record(integrator: Any, time: float, _sign: int, lane: int) -> None:
        if turns := integrator.turns[lane]:
            turns[variable].add(integrator.update_d_output(time).item(variable, lane))

    return record


def _pacer(system: System, rhs: list[sympy.Expr], translate: Any) -> Any:
    """The rate of an extra variable whose only use is to shorten steps that would be wrong.

    A Taylor method judges a step from its beginning alone. At u = -100 it cannot see exp(u), and would
    step over the recovery of a rare population; and it would follow sqrt(b) smoothly through b = 0.
    The series of log(20 - u) and log(b) do not converge that far, so they hold the step back.
    """
    rates, whole = dict(zip(system.variables, rhs, strict=True)), sympy.Tuple(*rhs)
    hidden = [system.variables[index] for index in in_exponents(system)]
    terms = [translate(rates[u]) / (translate(u) - 20.0 - hy.relu(translate(u))) for u in hidden]
    roots = {power.base for power in whole.atoms(sympy.Pow) if not power.exp.is_Integer}
    for base in sorted(roots, key=sympy.default_sort_key):
        if base.has(*rates) and not base.has(larger):
            terms.append(
                translate(sympy.Add(*(base.diff(x) * f for x, f in rates.items()))) / translate(base)
            )
    return hy.sum(terms)


def _witness(system: System, translate: Any) -> Any:
    """A rate that is positive in steps that begin with a population too rare to see. It has no series."""
    return hy.sum([hy.lt(translate(system.variables[i]), -20.0) for i in in_exponents(system)])


@lru_cache(maxsize=256)
def can_go_unpaced(system: System) -> bool:
    """Whether the pacer is there for rare populations alone, and so can be left out while none is rare."""
    powers = sympy.Tuple(*system.rhs).atoms(sympy.Pow)
    return bool(in_exponents(system)) and all(power.exp.is_Integer for power in powers)


def _translator(system: System) -> Any:
    """A function from SymPy to heyoka that spends few series products, and none that divides by zero."""
    # Names by position, so that the disk cache serves the same equations under any names.
    leaves = {x: hy.expression(f"x{index:04}") for index, x in enumerate(system.variables)}
    leaves |= {p: hy.par[index] for index, p in enumerate(system.parameters)}
    variables = set(system.variables)

    def whole_power(base: Any, exponent: int) -> Any:
        # heyoka's series for a power other than the square divides by the base.
        if exponent == 1:
            return base
        square = whole_power(base, exponent // 2) ** 2.0
        return square * base if exponent % 2 else square

    def product(factors: tuple[sympy.Expr, ...]) -> Any:
        # Constants go last and one by one: scaling a series is far cheaper than multiplying two.
        result = None
        for varying in (True, False):
            group = [f for f in factors if bool(f.free_symbols & variables) == varying]
            below = [f for f in group if f.is_Pow and f.exp.is_negative]
            above = [translate(f) for f in group if f not in below]
            if above:
                result = reduce(mul, above if result is None else [result, *above])
            if below:
                divisors = (translate(f.base**-f.exp) for f in below)
                result = reduce(truediv, divisors, hy.expression(1.0) if result is None else result)
        return result

    @cache
    def translate(part: sympy.Expr) -> Any:
        if part in leaves:
            return leaves[part]
        if not isinstance(part, sympy.Expr):
            raise Unsupported
        if part.is_number:
            return hy.expression(float(part))
        if part.is_Add:
            return hy.sum([translate(term) for term in part.args])
        if part.is_Mul or (part.is_Pow and part.exp.is_negative):
            return product(sympy.Mul.make_args(part))
        if part.is_Pow:
            base, exponent = part.args
            if exponent.is_Integer:
                return whole_power(translate(base), int(exponent))
            if exponent.free_symbols & variables:
                return hy.exp(translate(exponent) * hy.log(translate(base)))
            return translate(base) ** translate(exponent)
        if isinstance(part, sympy.exp) and part.exp / 2 in variables:
            return translate(sympy.exp(part.exp / 2)) ** 2.0
        arguments = [translate(argument) for argument in part.args]
        if isinstance(part, larger):
            return hy.select(hy.gt(*arguments), *arguments)
        if not (part.is_Function and hasattr(hy, part.func.__name__)):
            raise Unsupported
        return getattr(hy, part.func.__name__)(*arguments)

    return translate
