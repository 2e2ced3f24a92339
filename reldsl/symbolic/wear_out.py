"""The MTBF of constant rates together with Weibull lives of one shape: defects plus wear-out."""

from __future__ import annotations

import math
from collections.abc import Iterable
from fractions import Fraction

from reldsl.algebra.expressions import (
    INDEX,
    INFINITY,
    PI,
    Expr,
    add,
    call,
    div,
    exp,
    mul,
    neg,
    operands,
    power,
    split,
    summation,
    terms,
    total,
)
from reldsl.algebra.rewriting import factored, scaled
from reldsl.algebra.values import present_value
from reldsl.components.distributions import Distribution, gamma_factor
from reldsl.symbolic.context import Context, no_formula
from reldsl.symbolic.expansion import power_law_hazards
from reldsl.symbolic.symbols import Symbols


def lifetime(rate: Expr, shape: Expr) -> Expr:
    """The scale of a Weibull life whose cumulative hazard is `rate`·t^`shape`."""
    if shape == 1:
        return power(factored(rate), -1)
    opened = terms(scaled(*split(rate)[::-1]))
    parts = [(number, operands(wear, "wear")) for number, wear in map(split, opened)]
    root = div(-1, shape)
    if len(parts) == 1:
        return mul(parts[0][1][1], power(parts[0][0], root))
    return power(total(mul(number, wear[0]) for number, wear in parts), root)


def wear_shape(lives: Iterable[Distribution], symbols: Symbols, context: Context) -> Expr | None:
    """The one shape, known to be above 1, of all the lives that have no constant rate."""
    shapes = dict.fromkeys(
        w.shape for each in lives for w in power_law_hazards(each, symbols, context)
    )
    shape, *others = [each for each in shapes if each != 1] or [1]
    value = present_value(shape)
    if 1 not in shapes or value is None or value <= 1:
        return None
    return shape if all(context.coincide(other, shape) for other in others) else None


def term_integral(exponent: Expr, shape: Expr, context: Context) -> Expr:
    """∫₀^∞ e^(−λt − (t/η)^β) dt, where `exponent` adds λ to the "wear" nodes that make η."""
    opened = terms(scaled(*split(exponent)[::-1]))
    wear = total(term for term in opened if operands(split(term)[1], "wear"))
    rate = factored(total(term for term in opened if not operands(split(term)[1], "wear")))
    if wear == 0:
        return div(1, rate)
    scale = lifetime(wear, shape)
    if rate == 0:
        return mul(scale, gamma_factor(shape))
    if context.coincide(shape, 2):
        scale = lifetime(wear, 2)
        half = div(mul(rate, scale), 2)
        root = mul(Fraction(1, 2), power(PI, Fraction(1, 2)))
        return mul(root, scale, exp(power(half, 2)), call("erfc", half))
    context.requires_above(shape, 1)
    _check_convergence(mul(rate, scale), shape, context)
    # e^(−λt) as its power series, whose terms are moments of the Weibull life.
    order = add(INDEX, 1)
    moment = div(call("gamma", add(1, div(order, shape))), call("factorial", order))
    return mul(scale, summation(mul(power(neg(mul(rate, scale)), INDEX), moment), 0, INFINITY))


def _check_convergence(ratio: Expr, shape: Expr, context: Context) -> None:
    """The terms grow until j is about β·(λη/β)^(β/(β − 1))."""
    x, beta = present_value(ratio), present_value(shape)
    if x and beta and not context.general:
        peak = math.log(beta) + math.log(x / beta) * beta / (beta - 1)
        if peak > math.log(context.most_terms):
            raise no_formula("its series converges too slowly to be of use at these values")
