"""Sums of terms c·tᵐ·e^(−at), the form in which R(t) can be integrated term by term."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from reldsl.algebra.expressions import (
    Compound,
    Expr,
    T,
    add,
    div,
    exp,
    mul,
    neg,
    operands,
    power,
    product,
    size_of,
    sub,
    terms,
    total,
)
from reldsl.algebra.rewriting import decay, expand, factored, scaled, shortest, tidy
from reldsl.algebra.simplify import one_fraction, over_one_line
from reldsl.bdd.diagram import FAILED, WORKING, Bdd
from reldsl.symbolic.context import Context


class ExponentialTerm(NamedTuple):
    """t to the power `degree`, times e^(−`rate`·t)."""

    rate: Expr
    degree: int = 0


# Each decay with its coefficient. A sum is never changed once it is made.
ExponentialSum = dict[ExponentialTerm, Expr]
STEADY = ExponentialTerm(0)
UNITY: ExponentialSum = {STEADY: 1}


def _times(a: Expr, b: Expr) -> Expr:
    return mul(a, b) if isinstance(a, Compound) or isinstance(b, Compound) else a * b


def _plus(a: Expr, b: Expr) -> Expr:
    return add(a, b) if isinstance(a, Compound) or isinstance(b, Compound) else a + b


def gather(parts: Iterable[tuple[ExponentialTerm, Expr]], context: Context) -> ExponentialSum:
    found: dict[ExponentialTerm, list[Expr]] = {}
    for key, coefficient in parts:
        found.setdefault(key, []).append(coefficient)
        context.count(len(found))
    result: ExponentialSum = {}
    for key, alike in found.items():
        coefficient = context.fit(total(alike)) if alike[1:] else alike[0]
        context.spend(size_of(coefficient))
        if coefficient != 0:
            result[key] = coefficient
    return result


def combine(weighted: Iterable[tuple[Expr, ExponentialSum]], context: Context) -> ExponentialSum:
    return gather(
        ((key, _times(weight, value)) for weight, each in weighted for key, value in each.items()),
        context,
    )


def multiply(a: ExponentialSum, b: ExponentialSum, context: Context) -> ExponentialSum:
    if UNITY in (a, b):
        return b if a == UNITY else a
    context.spend(len(b) * _length(a) + len(a) * _length(b))
    return gather(
        (
            (ExponentialTerm(_plus(x.rate, y.rate), x.degree + y.degree), _times(c, d))
            for x, c in a.items()
            for y, d in b.items()
        ),
        context,
    )


def _length(each: ExponentialSum) -> int:
    return sum(size_of(key.rate) // 2 + 1 for key in each)


def raised(a: ExponentialSum, exponent: int, context: Context) -> ExponentialSum:
    if len(a) == 1 and exponent:
        [(key, value)] = a.items()
        return {
            ExponentialTerm(scaled(key.rate, exponent), key.degree * exponent): power(
                value, exponent
            )
        }
    if not a:
        return {} if exponent else UNITY
    context.count(exponent)
    result = UNITY
    for _ in range(exponent):
        result = multiply(result, a, context)
    return result


def all_of(members: Sequence[tuple[ExponentialSum, int]], context: Context) -> ExponentialSum:
    """Members of one term are joined in one step, so that thousands of parts cost little."""
    powers = [raised(member, count, context) for member, count in members]
    simple = [term for each in powers if len(each) == 1 for term in each.items()]
    key = ExponentialTerm(
        total(key.rate for key, _ in simple), sum(key.degree for key, _ in simple)
    )
    result = {key: product(value for _, value in simple)}
    for each in powers:
        if len(each) != 1:
            result = multiply(result, each, context)
    return result


def at_least(
    needed: int, members: Sequence[tuple[ExponentialSum, int]], context: Context
) -> ExponentialSum:
    """By inclusion and exclusion over the products of `needed` or more members."""
    number = sum(count for _, count in members)
    if needed <= 0 or needed > number:
        return UNITY if needed <= 0 else {}
    if needed == number:
        return all_of(members, context)
    spare = number - needed
    context.count(spare + 1)
    context.foresee(spare * min(number, spare * number.bit_length()) // 40)
    by_absent: dict[int, ExponentialSum] = {0: UNITY}
    for member, count in _merged(members):
        grown: dict[int, list[tuple[Expr, ExponentialSum]]] = {}
        most = min(count, spare)
        present = raised(member, count - most, context)
        for absent in range(most, -1, -1):
            ways = math.comb(count, absent)
            for before, partial in by_absent.items():
                if before + absent <= spare:
                    joint = multiply(partial, present, context)
                    grown.setdefault(before + absent, []).append((ways, joint))
            if absent:
                present = multiply(present, member, context)
        by_absent = {absent: combine(parts, context) for absent, parts in grown.items()}
        context.count(sum(map(len, by_absent.values())) // 2)
    return combine(
        (
            ((-1) ** (spare - absent) * math.comb(number - absent - 1, spare - absent), partial)
            for absent, partial in sorted(by_absent.items(), reverse=True)
        ),
        context,
    )


def _merged(members: Sequence[tuple[ExponentialSum, int]]) -> list[tuple[ExponentialSum, int]]:
    counts: Counter[tuple[tuple[ExponentialTerm, Expr], ...]] = Counter()
    for member, count in members:
        counts[tuple(member.items())] += count
    return [(dict(items), count) for items, count in counts.items()]


def of_bdd(bdd: Bdd, inputs: Sequence[ExponentialSum], context: Context) -> ExponentialSum:
    context.spend(len(bdd.tested))
    failures = [combine([(1, UNITY), (-1, each)], context) for each in inputs]
    found: dict[int, ExponentialSum] = {FAILED: {}, WORKING: UNITY}
    for node in range(2, len(bdd.tested)):
        tested = int(bdd.tested[node])
        working = multiply(inputs[tested], found[int(bdd.if_working[node])], context)
        failed = multiply(failures[tested], found[int(bdd.if_failed[node])], context)
        found[node] = combine([(1, working), (1, failed)], context)
    return found[bdd.root]


def simplified(each: ExponentialSum, context: Context) -> ExponentialSum:
    """Joins the terms whose rates prove equal once multiplied out, and shortens the rates."""
    rates: dict[Expr, Expr] = {}
    parts: list[tuple[ExponentialTerm, Expr]] = []
    for key, value in each.items():
        rate = context.fit(key.rate)
        if any(operands(term, "mul") for term in terms(rate)):
            context.spend(size_of(rate) // 2)
            rate = rates.setdefault(expand(rate), tidy(rate))
        parts.append((ExponentialTerm(rate, key.degree), value))
    return gather(parts, context)


def density(each: ExponentialSum, context: Context) -> ExponentialSum:
    """Minus the derivative."""
    parts = [(key, mul(key.rate, value)) for key, value in each.items()]
    parts += [
        (ExponentialTerm(key.rate, key.degree - 1), mul(-key.degree, value))
        for key, value in each.items()
        if key.degree
    ]
    return gather(parts, context)


def convolve(a: ExponentialSum, b: ExponentialSum, context: Context) -> ExponentialSum:
    parts: list[tuple[ExponentialTerm, Expr]] = []
    for x, c in a.items():
        for y, d in b.items():
            context.spend((size_of(x.rate) + size_of(y.rate) + 8) * (x.degree + y.degree + 4))
            weight = mul(c, d, math.factorial(x.degree), math.factorial(y.degree))
            if context.coincide(x.rate, y.rate):
                degree = x.degree + y.degree + 1
                parts.append((ExponentialTerm(x.rate, degree), div(weight, math.factorial(degree))))
            else:
                gap = one_fraction(tidy(sub(y.rate, x.rate)))
                sign = 1
                if _comes_later(x.rate, y.rate):
                    gap, sign = one_fraction(tidy(sub(x.rate, y.rate))), -1
                context.divides_by(gap, positive=tidy(x.rate))
                parts += _partial_fractions(x, y.degree, weight, mul(sign, gap))
                parts += _partial_fractions(y, x.degree, weight, mul(-sign, gap))
    return gather(parts, context)


def _comes_later(a: Expr, b: Expr) -> bool:
    """Any fixed order will do: it makes a − b and b − a one divisor, so that they can cancel."""
    return (size_of(a), repr(a)) > (size_of(b), repr(b))


def _partial_fractions(
    own: ExponentialTerm, other: int, weight: Expr, gap: Expr
) -> list[tuple[ExponentialTerm, Expr]]:
    """The share of one pole in 1/((s + a)^(m+1)·(s + a + gap)^(other+1)), back in time."""
    return [
        (
            ExponentialTerm(own.rate, own.degree - step),
            div(
                mul((-1) ** step * math.comb(other + step, step), weight),
                mul(math.factorial(own.degree - step), power(gap, other + step + 1)),
            ),
        )
        for step in range(own.degree + 1)
    ]


def at_start(each: ExponentialSum) -> Expr:
    return total(value for key, value in each.items() if not key.degree)


def after(each: ExponentialSum, age: Expr, context: Context) -> ExponentialSum:
    """R(t + age)/R(age)."""
    if len(each) == 1 and not next(iter(each)).degree:
        return dict.fromkeys(each, 1)
    context.count(sum(key.degree + 1 for key in each) // 4)
    shifted = gather(
        (
            (
                ExponentialTerm(key.rate, degree),
                mul(
                    value,
                    math.comb(key.degree, degree),
                    power(age, key.degree - degree),
                    exp(neg(mul(tidy(key.rate), age))),
                ),
            )
            for key, value in each.items()
            for degree in range(key.degree + 1)
        ),
        context,
    )
    return combine([(div(1, at_start(shifted)), shifted)], context)


def shortened(each: ExponentialSum, context: Context) -> ExponentialSum:
    """With the partial fractions in each coefficient added up."""
    context.spend(4 * sum(map(size_of, each.values())))
    return gather(((key, over_one_line(value)) for key, value in each.items()), context)


def _slowest_first(term: tuple[ExponentialTerm, Expr]) -> tuple[int, int]:
    return term[0].degree, size_of(term[0].rate)


def written(each: ExponentialSum, context: Context) -> Expr:
    """The sum as a formula in t, with one polynomial in front of each exponential."""
    by_rate: dict[Expr, list[Expr]] = {}
    for key, value in sorted(simplified(each, context).items(), key=_slowest_first):
        by_rate.setdefault(key.rate, []).append(mul(value, power(T, key.degree)))
    found = total(mul(total(parts), decay(mul(rate, T))) for rate, parts in by_rate.items())
    return context.fit(shortest([found, factored(found)]))
