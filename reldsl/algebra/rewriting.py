"""The few rewritings that make a formula short."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from fractions import Fraction

from reldsl.algebra.expressions import (
    Compound,
    Expr,
    Rational,
    T,
    base_and_exponent,
    coefficient_of,
    exp,
    factors,
    is_timed,
    log,
    mul,
    neg,
    operands,
    power,
    product,
    size_of,
    split,
    terms,
    total,
)

# Multiplying out is tried only in the hope that terms cancel, which long formulas seldom repay.
_MOST_EXPANDED = 24
_LONGEST_TIDIED = 400


def shortest(candidates: Iterable[Expr]) -> Expr:
    """The first of the shortest."""
    return min(candidates, key=size_of)


def scaled(expr: Expr, number: Rational) -> Expr:
    """`number` times `expr`, term by term."""
    return expr if number == 1 else total(mul(number, term) for term in terms(expr))


def expand(expr: Expr) -> Expr:
    """Multiplies out products of sums, as far as the result stays small."""
    found: list[Expr] = []
    for term in terms(expr):
        sums = [terms(expand(factor)) for factor in operands(term, "mul")]
        if not 1 < math.prod(map(len, sums)) <= _MOST_EXPANDED:
            found.append(term)
            continue
        partial: list[Expr] = [1]
        for choices in sums:
            partial = [mul(before, choice) for before in partial for choice in choices]
        found += partial
    return total(found)


def factored(expr: Expr) -> Expr:
    """A sum with what all its terms have in common taken outside."""
    parts = operands(expr, "add")
    if not parts:
        return expr
    common = _powers(parts[0])
    for part in parts[1:]:
        if not common:
            break
        powers = _powers(part)
        common = {
            base: (min if exponent > 0 else max)(exponent, powers[base])
            for base, exponent in common.items()
            if exponent * powers.get(base, 0) > 0
        }
    numbers = [coefficient_of(part) for part in parts]
    whole = all(number.denominator == 1 for number in numbers)
    content = math.gcd(*[number.numerator for number in numbers]) if whole else 1
    if all(number < 0 for number in numbers):
        content = -content
    if not common and content == 1:
        return expr
    return mul(
        content,
        *[power(base, exponent) for base, exponent in common.items()],
        total(_without(part, content, common) for part in parts),
    )


def _powers(term: Expr) -> dict[Expr, Rational]:
    found: dict[Expr, Rational] = {}
    for factor in factors(split(term)[1]):
        base, exponent = base_and_exponent(factor)
        if (
            not isinstance(base, Compound)
            or isinstance(exponent, Compound)
            or exponent.denominator > 1
        ):
            base, exponent = factor, 1
        if base != 1:
            found[base] = exponent
    return found


def _without(term: Expr, content: int, common: Mapping[Expr, Rational]) -> Expr:
    left = [power(base, exponent - common.get(base, 0)) for base, exponent in _powers(term).items()]
    return mul(Fraction(coefficient_of(term), content), *left)


def tidy(expr: Expr) -> Expr:
    """The shortest of a few ways to write `expr`: (1 − β)·λ + β·λ becomes λ."""
    if not isinstance(expr, Compound) or expr.op not in ("add", "mul"):
        return expr
    if expr.size > _LONGEST_TIDIED or expr.depth <= 2:
        return factored(expr)
    kept, opened = factored(expr), factored(expand(expr))
    return shortest([opened, kept]) if len(terms(opened)) <= len(terms(expr)) else kept


def decay(exponent: Expr) -> Expr:
    """e to the power −`exponent`, with the constant rates gathered in front of one t."""
    rates: list[Expr] = []
    others: list[Expr] = []
    for term in terms(exponent):
        parts = factors(term)
        if [part for part in parts if is_timed(part)] == [T]:
            number, rest = split(product(part for part in parts if part is not T))
            rates.append(scaled(rest, number))
        else:
            others.append(neg(term))
    return exp(total([mul(-1, tidy(total(rates)), T), *others]))


def joined(args: Iterable[Expr]) -> Expr:
    """A product in which the exponentials of time have become one."""
    exponents: list[Expr] = []
    others: list[Expr] = []
    for arg in args:
        for factor in factors(arg):
            inner = operands(factor, "exp")
            if inner and is_timed(factor):
                number, rest = split(inner[0])
                exponents.append(scaled(rest, -number))
            else:
                others.append(factor)
    fixed = [factor for factor in others if not is_timed(factor)]
    return product([*fixed, decay(total(exponents)), *filter(is_timed, others)])


def rebuilt(node: Compound, args: list[Expr]) -> Expr:
    """The same operation on other arguments."""
    if node.op == "add":
        return total(args)
    if node.op == "mul":
        return product(args)
    if node.op == "pow":
        return power(*args)
    if node.op == "exp":
        return exp(*args)
    return log(*args) if node.op == "log" else Compound(node.op, tuple(args))


def substitute(expr: Expr, replacements: Mapping[Expr, Expr]) -> Expr:
    done: dict[Expr, Expr] = dict(replacements)

    def visit(node: Expr) -> Expr:
        if not isinstance(node, Compound):
            return node
        if node not in done:
            args = [visit(arg) for arg in node.args]
            same = all(new is old for new, old in zip(args, node.args, strict=True))
            done[node] = node if same else rebuilt(node, args)
        return done[node]

    return visit(expr)


def at_time(expr: Expr, time: Expr) -> Expr:
    return substitute(expr, {T: time})
