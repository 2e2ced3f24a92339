"""The formulas of one cause of failure."""

from __future__ import annotations

from typing import NamedTuple

from reldsl.algebra.calculus import X, Y, antiderivative, derivative
from reldsl.algebra.expressions import (
    DUMMY,
    Compound,
    Expr,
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
from reldsl.algebra.rewriting import at_time, decay, expand, factored, substitute, tidy
from reldsl.components.distributions import (
    Distribution,
    HazardCurve,
)
from reldsl.components.hazard_share import HazardShare
from reldsl.components.interface import Parametric, PowerLaw
from reldsl.components.phase_type import PhaseType
from reldsl.symbolic.context import Context, no_formula
from reldsl.symbolic.symbols import Symbols


class Probabilities(NamedTuple):
    """The chances of working and of having failed, each in its own best form."""

    working: Expr
    failed: Expr

    @classmethod
    def of(cls, working: Expr) -> Probabilities:
        return cls(working, sub(1, working))


def probabilities(distribution: Distribution, symbols: Symbols, context: Context) -> Probabilities:
    if isinstance(distribution, HazardCurve):
        return Probabilities.of(decay(cumulative_hazard(distribution, symbols, context)))
    if isinstance(distribution, HazardShare):
        return Probabilities.of(decay(_hazard_share(distribution, symbols, context)))
    if isinstance(distribution, PhaseType):
        raise no_formula("a `markov` block has no formula in this place")
    return Probabilities(*distribution.formulas(*map(symbols, distribution.scalars())))


def cumulative_hazard(
    distribution: PowerLaw | HazardCurve, symbols: Symbols, context: Context
) -> Expr:
    if isinstance(distribution, HazardCurve):
        return _integrated(symbols(distribution.curve), context)
    return distribution.cumulative_hazard_formula(*map(symbols, distribution.scalars()))


def hazard(distribution: Distribution, symbols: Symbols) -> Expr:
    if isinstance(distribution, HazardCurve):
        return symbols(distribution.curve)
    if isinstance(distribution, HazardShare):
        return derivative(_hazard_share(distribution, symbols, Context()))
    if isinstance(distribution, PhaseType):
        raise no_formula("a `markov` block has no formula in this place")
    return distribution.hazard_formula(*map(symbols, distribution.scalars()))


def _hazard_share(share: HazardShare, symbols: Symbols, context: Context) -> Expr:
    """Its cumulative hazard."""

    def own(life: Parametric) -> Expr:
        if isinstance(life, PowerLaw):
            return cumulative_hazard(life, symbols, context)
        return neg(log(probabilities(life, symbols, context).working))

    wholes = [total(mul(copies, own(life)) for life, copies in each) for each in share.members]
    common = mul(symbols(share.beta), call("min", *wholes) if wholes[1:] else wholes[0])
    if share.own is None:
        return common
    member, life = share.own
    alone = own(share.members[member][life][0])
    return sub(alone, mul(common, div(alone, wholes[member])))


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
    raised = add(exponent, 1)
    if inner:
        outer = exp(X)
    elif start == 0:
        # A hazard that cannot be integrated from 0 is for the numbers to refuse.
        if not isinstance(raised, Compound) and raised <= 0:
            return None
        outer = power(X, Y)
    elif context.coincide(raised, 0):
        # As one logarithm, of a ratio that has no unit.
        return div(
            substitute(antiderivative(power(X, -1)), {X: add(1, div(mul(slope, T), start))}), slope
        )
    else:
        outer = power(X, Y)
    primitive = substitute(antiderivative(outer), {Y: exponent})
    at_start = substitute(primitive, {X: start}) if inner or start != 0 else 0
    return div(factored(sub(substitute(primitive, {X: base}), at_start)), slope)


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
    if isinstance(step, Compound) or step < 0:
        step = call("max", step, 0)
    before, after = _integrated(early, context), _integrated(late, context)
    return add(
        at_time(before, call("min", T, step)),
        sub(at_time(after, call("max", T, step)), at_time(after, step)),
    )
