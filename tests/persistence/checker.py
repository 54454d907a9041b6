"""Rechecks a saved certificate. It imports nothing from trophic, and uses no floating point.

Inequalities on polytopes are checked by Bernstein subdivision in whole numbers, and the rest by Z3.
"""

import json
from fractions import Fraction
from itertools import combinations, product
from math import comb, lcm, prod

import numpy as np
import sympy
import z3
from sympy import QQ, Matrix, Rational


class Rejected(Exception):
    """The message names the part of the certificate that fails."""


def require(truth, part):
    if not truth:
        raise Rejected(part)


def check(text):
    """Raise `Rejected` unless the certificate in this JSON proves its claim about its rates."""
    data = json.loads(text)
    names, positive = data["variables"], data["populations"]
    field, *X = sympy.field(sympy.symbols(f"X:{len(names)}"), QQ)
    scale = [Rational(s) for s in data["scale"]]
    require(min(scale) > 0, "scale")
    stretched = {name: s * x for name, s, x in zip(names, scale, field.symbols, strict=True)}
    written = [sympy.sympify(rate, stretched) / s for rate, s in zip(data["rates"], scale, strict=True)]
    rates = [field(rate) for rate in written]
    orthant = [(x, ">") for x in X] if positive else []
    for power in set().union(*(rate.atoms(sympy.Pow) for rate in written)):
        require(power.exp > 0 or impossible([*orthant, (field(power.base), "==")]), "poles")

    def along(function):
        return sum(function.diff(x) * rate for x, rate in zip(X, rates, strict=True))

    def total(terms, bases):
        return sum((QQ(*ratio(c)) * prod(map(pow, bases, powers)) for powers, c in terms), field(0))

    def size(quantity):
        require(min(map(Fraction, quantity["weights"])) >= 0, "weights")
        return sum(
            QQ(*ratio(w)) * x ** quantity["power"] for w, x in zip(quantity["weights"], X, strict=True)
        )

    gauge, finite = field(1), set()
    for step in data["growth"]:
        Q = size(step["quantity"])
        room = QQ(*ratio(step["rate"])) * (1 + Q) * gauge ** step["exponent"] - along(Q)
        require(nonnegative(room, *polytope([], len(X))), "growth")
        gauge += Q
        finite |= {
            (i, step["quantity"]["power"]) for i, w in enumerate(step["quantity"]["weights"]) if Fraction(w)
        }
    require(len(finite) == 2 * len(X) * positive, "growth")

    for k, bound in enumerate(data["bounds"]):
        low, high, totals = polytope(data["bounds"][:k], len(X))
        weights, limit = (
            np.array([Fraction(w) for w in bound["quantity"]["weights"]]),
            Fraction(bound["limit"]),
        )
        i, *others = np.flatnonzero(weights)
        if bound["quantity"]["power"] == -1:
            require(not others, "bounds")
            high[i] = min(high[i], weights[i] / limit)
        elif others:
            totals.append((-weights, -limit))
        else:
            low[i] = max(low[i], limit / weights[i])
        margin = QQ(*ratio(bound["margin"]))
        require(
            margin > 0 and nonnegative(-along(size(bound["quantity"])) - margin, low, high, totals), "bounds"
        )

    V, basin = data["function"], data["basin"]
    centre, logs = [QQ(*ratio(c)) for c in V["centre"]], [QQ(*ratio(w)) for w in V["logs"]]
    margin = QQ(*ratio(V["margin"]))
    require(margin > 0, "margin")
    if data["claim"] == "global stability":
        require(basin and (data["strip"] is None or data["multiplier"] is not None), "claim")
        check_basin([rate.as_expr() for rate in rates], field.symbols, V["centre"], basin)
        core = Fraction(basin["core"])
        beyond = [
            (sign * (x - c) - QQ(*ratio(core)), ">")
            for x, c in zip(X, centre, strict=True)
            for sign in (1, -1)
        ]
    else:
        require(data["strip"] and positive, "claim")

    if not positive:
        Y = [x - c for x, c in zip(X, centre, strict=True)]
        squares = [term for term in V["monomials"] if sum(term[0]) == 2]
        require(sympy.hessian(total(squares, X).as_expr(), field.symbols).is_positive_definite, "function")
        require(
            all(max(k) == sum(k) == 4 and Fraction(c) > 0 for k, c in V["monomials"] if sum(k) != 2),
            "function",
        )
        rise = along(total(V["monomials"], Y)) + margin
        require(all(impossible([side, (rise, ">")]) for side in beyond), "fall")
        return

    require(min(logs) >= 0 and all(Fraction(c) >= 0 for _, c in V["monomials"]), "function")
    require(all(min(powers) >= 0 for powers, _ in V["polynomial"]), "function")
    u = [(x - c) / (x + 1) for x, c in zip(X, centre, strict=True)]
    fall = sum(w * rate / x for w, rate, x in zip(logs, rates, X, strict=True)) - margin
    fall -= along(total(V["monomials"], X)) + along(total(V["polynomial"], u))
    low, high, totals = polytope(data["bounds"], len(X))
    require(np.inf not in high, "bounds")
    if data["strip"] is None:
        hole = [(Fraction(c) - core, Fraction(c) + core) for c in V["centre"]]
        require(nonnegative(fall, low, high, totals, hole), "fall")
        return
    strip = Fraction(data["strip"])
    require(strip > 0 and min(logs) > 0, "function")
    for i in range(len(X)):
        thin = [min(side, strip) if j == i else side for j, side in enumerate(high)]
        require(nonnegative(fall, low, thin, totals), "fall")

    if data["claim"] == "global stability":
        require(len(X) == 2 and min(centre) > QQ(*ratio(basin["radius"])), "claim")
        divergence = sum(rate.diff(x) for rate, x in zip(rates, X, strict=True))
        for terms, power in data["multiplier"]:
            require(impossible([*orthant, (factor := total(terms, X), "==")]), "multiplier")
            divergence += QQ(*ratio(power)) * along(factor) / factor
        require(
            divergence != 0 and any(impossible([*orthant, (divergence, sign)]) for sign in "><"), "multiplier"
        )
        require(
            all(impossible([*orthant, side, *((rate, "==") for rate in rates)]) for side in beyond), "rests"
        )


def ratio(text):
    return Fraction(text).as_integer_ratio()


def impossible(conditions):
    """Whether no real point meets all the conditions, each a rational function and its relation to 0."""
    context = z3.Context()
    solver = z3.SolverFor("QF_NRA", ctx=context)
    solver.set("rlimit", 20_000_000)
    X = [z3.Real(str(x), context) for x in conditions[0][0].field.symbols]

    def value(polynomial):
        terms = ([z3.RealVal(str(c), context), *np.repeat(X, powers)] for powers, c in polynomial.terms())
        return sum(map(prod, terms), z3.RealVal(0, context))

    for function, relation in conditions:
        # No denominator vanishes in the connected domain, so its sign is that at (1, ..., 1).
        top = value(function.numer) * (1 if sum(function.denom.coeffs()) > 0 else -1)
        solver.add({">": top > 0, "<": top < 0, ">=": top >= 0, "<=": top <= 0, "==": top == 0}[relation])
    return solver.check() == z3.unsat


def polytope(bounds, count):
    """The sides of a box that holds the absorbing set, and its weighted totals."""
    low, high, totals = [Fraction(0)] * count, [np.inf] * count, []
    for bound in bounds:
        weights, limit = [Fraction(w) for w in bound["quantity"]["weights"]], Fraction(bound["limit"])
        totals += [(weights, limit)] * (bound["quantity"]["power"] == 1 and sum(map(bool, weights)) > 1)
        for i in np.flatnonzero(weights):
            if bound["quantity"]["power"] == 1:
                high[i] = min(high[i], limit / weights[i])
            else:
                low[i] = max(low[i], weights[i] / limit)
    return low, high, totals


def check_basin(rates, X, centre, basin):
    """The flow contracts the form in the cube, and the ellipsoid is invariant, between core and cube."""
    P = Matrix(basin["form"]).applyfunc(Rational)
    rate, radius, level, core = (Rational(basin[key]) for key in ("rate", "radius", "level", "core"))
    require(P.is_symmetric() and P.is_positive_definite and min(rate, radius, core) > 0, "basin")
    require(core**2 * sum(abs(P)) <= level and level * max(P.inv().diagonal()) <= radius**2, "basin")
    shifted = Matrix(rates).xreplace({x: x + Rational(c) for x, c in zip(X, centre, strict=True)})
    field, *Y = sympy.field(X, QQ)

    def enclose(function):
        """The value at the centre, and how far from it the function may be in the cube."""
        top, bottom = function.numer, function.denom
        require(bottom.const() != 0, "basin")
        value = top.const() / bottom.const()
        reach = [
            sum(abs(c) * radius ** sum(k) for k, c in p.terms() if any(k))
            for p in (top - bottom * value, bottom)
        ]
        require(reach[1] < abs(bottom.const()), "basin")
        return Rational(value), Rational(reach[0] / (abs(bottom.const()) - reach[1]))

    drift = Matrix([enclose(field(f))[0] for f in shifted])
    slopes = np.array([[enclose(field(f).diff(y)) for y in Y] for f in shifted])
    J, spread = Matrix(slopes[..., 0]), abs(P) * Matrix(slopes[..., 1])
    worst = sympy.diag(*(spread + spread.T) * sympy.ones(len(X), 1))
    require((-P * J - J.T * P - 2 * rate * P - worst).is_positive_definite, "basin")
    require(drift.dot(P * drift) < rate**2 * level, "basin")


def nonnegative(function, low, high, totals, hole=None):
    """Whether the function is ≥ 0 in the box, where each weights · X ≤ limit and outside the hole."""

    def excused(a, b):
        if hole and all(left <= x and y <= right for (left, right), x, y in zip(hole, a, b, strict=True)):
            return True
        least = (
            [w * (x if w > 0 else y) for w, x, y in zip(row, a, b, strict=True) if w] for row, _ in totals
        )
        return any(sum(terms) > limit for terms, (_, limit) in zip(least, totals, strict=True))

    top = function.numer * (1 if sum(function.denom.coeffs()) > 0 else -1)
    if min(top.coeffs(), default=0) >= 0 or any(a > b for a, b in zip(low, high, strict=True)):
        return True
    # Each side is cut into pieces X = scale · t^±1, with floor ≤ t ≤ 1.
    sides = [
        [(b, 1, a / b)] if b < np.inf else [(a + 1, 1, a / (a + 1)), (a + 1, -1, 0 * a)]
        for a, b in zip(low, high, strict=True)
    ]
    pieces = (zip(*piece, strict=True) for piece in product(*sides))
    fenced = np.array([bool(hole) or any(row[i] for row, _ in totals) for i in range(len(low))])
    return all(
        subdivide(top, scale, np.diag(signs), floor, excused, fenced) for scale, signs, floor in pieces
    )


def subdivide(polynomial, scale, chart, floor, excused, fenced, depth=0):
    """For X = scale · t^chart. Where all terms vanish together, each t in turn is taken to be the largest."""
    n = len(scale)
    powers = np.array(polynomial.monoms()) @ chart
    powers -= powers.min(axis=0)
    groups = (g for k in range(2, n + 1) for g in combinations([i for i in range(n) if floor[i] == 0], k))
    if depth < 5 and (corner := next((g for g in groups if powers[:, g].any(axis=1).all()), None)):
        charts = (np.where(np.arange(n) == j, chart[:, corner].sum(axis=1)[:, None], chart) for j in corner)
        return all(subdivide(polynomial, scale, each, floor, excused, fenced, depth + 1) for each in charts)
    form = np.zeros(powers.max(axis=0) + 1, dtype=object)
    for local, (k, c) in zip(powers, polynomial.terms(), strict=True):
        form[tuple(local)] = Fraction(str(c)) * prod(map(pow, scale, k))
    form = whole(form)
    for a, size in zip(floor, form.shape, strict=True):
        # t = a + (1 − a) s, and then from powers of s to the Bernstein basis.
        d = range(size)
        shift = np.array([[comb(k, j) * a ** max(k - j, 0) * (1 - a) ** j for k in d] for j in d])
        basis = np.array([[Fraction(comb(i, j), comb(size - 1, j)) for j in d] for i in d])
        form = np.tensordot(form, whole(basis @ shift), (0, 1))

    def image(a, b):
        """The least X over a ≤ t ≤ b; or the greatest, if they are swapped."""
        rows = [[(x if k > 0 else y, k) for k, x, y in zip(row, a, b, strict=True)] for row in chart.tolist()]
        return [
            s * prod(t**k if t or k >= 0 else np.inf for t, k in row)
            for s, row in zip(scale, rows, strict=True)
        ]

    waiting = [(form, np.array(floor), np.full(n, Fraction(1)))]
    while waiting:
        form, a, b = waiting.pop()
        if form.min() >= 0 or excused(image(a, b), image(b, a)):
            continue
        corners = form[np.ix_(*[[0, -1]] * n)]
        if corners.min() < 0:
            t = np.where(np.unravel_index(corners.argmin(), corners.shape), b, np.maximum(a, b / 2**80))
            if not excused(image(t, t), image(t, t)):
                return False
            axis = ((b - a) * chart[fenced].any(axis=0)).argmax()
        else:
            axis = np.argmax([np.diff(form, 2, axis).max(initial=0) for axis in range(n)])
        if (b - a)[axis] < Fraction(1, 2**60):
            return False
        rows, left, right = form.swapaxes(0, axis), [], []
        while len(rows):
            left.append(rows[0] << len(rows) - 1)
            right.insert(0, rows[-1] << len(rows) - 1)
            rows = rows[:-1] + rows[1:]
        cut = np.where(np.arange(n) == axis, (b - a) / 2, 0)
        waiting += [(np.array(left, object).swapaxes(0, axis), a, b - cut)]
        waiting += [(np.array(right, object).swapaxes(0, axis), a + cut, b)]
    return True


def whole(fractions):
    """A positive multiple in whole numbers."""
    return np.frompyfunc(int, 1, 1)(fractions * lcm(*(Fraction(c).denominator for c in fractions.flat)))
