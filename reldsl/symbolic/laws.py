"""The formulas of one cause of failure."""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple

from reldsl.structure.laws import Exponential, Hazard, Law, Lognormal, Probability, Weibull
from reldsl.symbolic.algebra import at_time, decay, derivative, expand, tidy
from reldsl.symbolic.context import Context
from reldsl.symbolic.expressions import (
    DUMMY,
    PI,
    Expr,
    Node,
    T,
    add,
    base_and_exponent,
    call,
    div,
    exp,
    factors,
    integral,
    is_timed,
    log,
    mul,
    neg,
    operands,
    power,
    product,
    sub,
    terms,
    total,
)
from reldsl.symbolic.symbols import Symbols

_HALF = Fraction(1, 2)


class Chances(NamedTuple):
    """The chances of working and of having failed, each in its own best form."""

    working: Expr
    failed: Expr

    @classmethod
    def of(cls, working: Expr) -> Chances:
        return cls(working, sub(1, working))


def chances(law: Law, symbols: Symbols, context: Context) -> Chances:
    if isinstance(law, Probability):
        failed = symbols(law.probability)
        return Chances(sub(1, failed), failed)
    if isinstance(law, Lognormal):
        ratio = div(T, symbols(law.median))
        score = div(log(ratio), mul(power(2, _HALF), symbols(law.sigma)))
        return Chances(div(call("erfc", score), 2), div(call("erfc", neg(score)), 2))
    return Chances.of(decay(cumulative_hazard(law, symbols, context)))


def cumulative_hazard(
    law: Exponential | Weibull | Hazard, symbols: Symbols, context: Context
) -> Expr:
    if isinstance(law, Exponential):
        return mul(symbols(law.rate), T)
    if isinstance(law, Weibull):
        return _aged(symbols(law.scale), symbols(law.shape))
    return _integrated(symbols(law.curve), context)


def hazard(law: Law, symbols: Symbols, context: Context) -> Expr:
    match law:
        case Exponential():
            return symbols(law.rate)
        case Weibull():
            shape, scale = symbols(law.shape), symbols(law.scale)
            return mul(div(shape, scale), _aged(scale, sub(shape, 1)))
        case Lognormal():
            sigma, logarithm = symbols(law.sigma), log(div(T, symbols(law.median)))
            bell = exp(div(power(logarithm, 2), mul(-2, power(sigma, 2))))
            density = div(bell, mul(power(mul(2, PI), _HALF), sigma, T))
            return div(density, chances(law, symbols, context).working)
        case Hazard():
            return symbols(law.curve)
    return 0


def _aged(scale: Expr, exponent: Expr) -> Expr:
    """(t/η)^β, with the bracket kept even where β is a whole number."""
    ratio = div(T, scale)
    return power(ratio, exponent) if exponent in (0, 1) else Node("pow", (ratio, exponent))


def _integrated(curve: Expr, context: Context) -> Expr:
    """The integral of a hazard curve from 0 to t. Terms that no rule fits stay under the sign."""
    done: list[Expr] = []
    left: list[Expr] = []
    for term in terms(expand(curve)):
        fixed = product(factor for factor in factors(term) if not is_timed(factor))
        found = _antiderivative(product(filter(is_timed, factors(term))), context)
        if found is None:
            left.append(term)
        else:
            done.append(mul(fixed, found))
    if left:
        done.append(integral(at_time(total(left), DUMMY), DUMMY, T))
    return total(done)


def _antiderivative(shape: Expr, context: Context) -> Expr | None:
    if shape == 1:
        return T
    if branches := operands(shape, "if"):
        return _in_steps(branches, context)
    inner = operands(shape, "exp")
    base, exponent = (inner[0], 1) if inner else base_and_exponent(shape)
    if is_timed(exponent):
        if is_timed(base):
            return None
        inner, base = (shape,), mul(exponent, log(base))
    line = _line(base)
    if line is None:
        return None
    start, slope = line
    if context.coincide(slope, 0):
        return mul(at_time(shape, 0), T)
    context.divides_by(slope)
    if inner:
        return div(sub(shape, at_time(shape, 0)), slope)
    raised = add(exponent, 1)
    if start == 0:
        # A hazard that cannot be integrated from 0 is for the numbers to refuse.
        if not isinstance(raised, Node) and raised <= 0:
            return None
        return div(power(base, raised), mul(raised, slope))
    if context.coincide(raised, 0):
        return div(log(add(1, div(mul(slope, T), start))), slope)
    return div(sub(power(base, raised), power(start, raised)), mul(raised, slope))


def _line(expr: Expr) -> tuple[Expr, Expr] | None:
    """a and b, if `expr` is a + b·t."""
    parts = terms(expand(expr))
    if any([f for f in factors(part) if is_timed(f)] not in ([], [T]) for part in parts):
        return None
    slope = tidy(derivative(total(parts)))
    return total(part for part in parts if not is_timed(part)), slope


def _in_steps(branches: tuple[Expr, ...], context: Context) -> Expr | None:
    """For `if t < c then a else b`, and the same the other way round."""
    condition, early, late = branches
    sides = operands(condition, "lt") or operands(condition, "le")
    if T not in sides or all(map(is_timed, sides)):
        return None
    step = sides[1]
    if step is T:
        step, early, late = sides[0], late, early
    if isinstance(step, Node) or step < 0:
        step = call("max", step, 0)
    before, after = _integrated(early, context), _integrated(late, context)
    return add(
        at_time(before, call("min", T, step)),
        sub(at_time(after, call("max", T, step)), at_time(after, step)),
    )
