"""The times since the last proof tests, and means of powers and exponentials of them."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import Any, NamedTuple

from reldsl import units
from reldsl.algebra.expressions import (
    Compound,
    Condition,
    Expr,
    Symbol,
    T,
    add,
    call,
    div,
    exp,
    mul,
    neg,
    power,
    product,
    sub,
    total,
)
from reldsl.algebra.rewriting import expand, factored
from reldsl.components.proof_tests import ProofTest
from reldsl.scalars.parameters import Parameter
from reldsl.scalars.terms import HAS_PARAM, Label, exact, flags_of, value_of
from reldsl.symbolic.context import Context, no_formula
from reldsl.symbolic.symbols import Symbols

_INTERVAL = Parameter("every", "T", "proof-test interval", units.TIME, "positive")


class Age(NamedTuple):
    """The time since the last of the tests at `phase` + k·`every`. `hours` has their values.

    `name` stands for it in a formula. For failures that no test finds, `every` is the time t.
    """

    name: Symbol
    every: Expr
    phase: Expr
    hours: tuple[Fraction, Fraction] | None


class AgesSinceTests:
    def __init__(self, symbols: Symbols, context: Context) -> None:
        self.symbols, self.context = symbols, context
        self.since_new = Age(Symbol("s"), T, 0, None)
        self._ages: dict[tuple[Expr, Expr], Age] = {}
        self._intervals = symbols.intervals
        # Whether each first test comes one interval after new, as a mean from new needs.
        self.start_in_step = True

    @property
    def all(self) -> list[Age]:
        return [*self._ages.values(), self.since_new]

    def of(self, tests: Sequence[ProofTest], owner: str) -> Age:
        """For failures that any of these tests finds."""
        if not tests:
            return self.since_new
        shortest, *others = sorted((self._age(test, owner) for test in tests), key=_length)
        for other in others:
            self._require_nested(shortest, other)
        return shortest

    def _age(self, test: ProofTest, owner: str) -> Age:
        is_param = bool(flags_of(test.every) & HAS_PARAM)
        key = test.every if is_param else exact(test.every)
        if key not in self._intervals:
            shown = test.every if is_param else Label(_INTERVAL, owner, test.every)
            self._intervals[key] = self.symbols(shown)
        every = self._intervals[key]
        if test.first is test.every and is_param and value_of(test.every) is None:
            return self._ages.setdefault((every, 0), Age(Symbol("s"), every, 0, (_OPEN, _ZERO)))
        length, first = _fraction(exact(test.every)), _fraction(exact(test.first))
        self.start_in_step &= first in (0, length)
        phase: Expr = mul(first % length / length, every)
        if is_param or flags_of(test.first) & HAS_PARAM:
            phase = expand(sub(self.symbols(test.first), mul(first // length, every)))
        age = Age(Symbol("s"), every, phase, (length, first % length))
        return self._ages.setdefault((every, phase), age)

    def _require(self, left: Expr, right: Expr) -> None:
        if isinstance(expand(sub(left, right)), Compound):
            self.context.conditions[Condition(left, right, "=")] = None

    def _require_nested(self, inner: Age, outer: Age) -> None:
        """Each of the `outer` tests must fall on one of the `inner` ones."""
        assert inner.hours is not None
        if outer.hours is None:
            self._require(div(T, inner.every), call("floor", div(T, inner.every)))
            if inner.hours[1]:
                raise _no_pattern()
            self._require(inner.phase, 0)
            return
        (short, early), (long, late) = inner.hours, outer.hours
        if _OPEN in (short, long) or long % short or (late - early) % short:
            raise _no_pattern()
        self._require(outer.every, mul(long // short, inner.every))
        self._require(outer.phase, add(inner.phase, mul((late - early) // short, inner.every)))

    def _pattern(self, ages: Sequence[Age]) -> tuple[list[Age], bool]:
        """In order, and whether they are staggered. If not, each lies within the next."""
        ordered = sorted(ages, key=_length)
        first, phases = ordered[0], {age.hours[1] for age in ordered if age.hours}
        if len(phases) > 1 and len({_length(age)[0] for age in ordered}) == 1:
            for age in ordered:
                self._require(age.every, first.every)
            for early, late in pairwise([*(age.phase for age in ordered), _next(first)]):
                if not _is_multiple(sub(late, early), first.every):
                    self.context.requires_above(sub(late, early), 0)
            return ordered, True
        for inner, outer in pairwise(ordered):
            self._require_nested(inner, outer)
        return ordered, False

    def _pieces(self, ordered: list[Age]) -> list[tuple[Expr, list[Expr]]]:
        """Between staggered tests: each piece's length, and the ages at its start."""
        ends, every = [*(age.phase for age in ordered), _next(ordered[0])], ordered[0].every
        return [
            (
                sub(ends[at + 1], start.phase),
                [
                    add(sub(start.phase, age.phase), every if other > at else 0)
                    for other, age in enumerate(ordered)
                ],
            )
            for at, start in enumerate(ordered)
        ]

    def mean_exponential(self, rates: Mapping[Age, Expr]) -> Expr:
        """Of exp(−Σ rate·age)."""
        if not rates:
            return 1
        ordered, is_staggered = self._pattern(list(rates))
        whole = factored(total(rates.values()))
        if is_staggered:
            pieces = [
                mul(
                    exp(neg(total(map(mul, starts, map(rates.__getitem__, ordered))))),
                    _lost(whole, length),
                )
                for length, starts in self._pieces(ordered)
            ]
            return div(total(pieces), mul(whole, ordered[0].every))
        # Within each longer interval, the shorter ones make a geometric series.
        ratios = []
        for at, (inner, outer) in enumerate(pairwise(ordered), 1):
            slow = factored(total(rates[age] for age in ordered[at:]))
            ratios.append(div(_lost(slow, outer.every), _lost(slow, inner.every)))
        first = div(_lost(whole, ordered[0].every), mul(whole, ordered[-1].every))
        return mul(first, product(ratios))

    def mean_power(self, powers: Mapping[Age, int]) -> Expr:
        """Of Π age^power."""
        if len(powers) < 2:
            return product(div(power(age.every, n), n + 1) for age, n in powers.items())
        import sympy

        from reldsl.algebra.from_sympy import from_sympy

        ordered, is_staggered = self._pattern(list(powers))
        known: dict[Any, Expr] = {}

        def named(expr: Expr) -> Any:
            known[symbol := sympy.Dummy()] = expr
            return symbol

        s, exponents = sympy.Dummy(), [powers[age] for age in ordered]

        def integrated(starts: Sequence[Any], length: Any) -> Any:
            body = sympy.Mul(
                *[(s + start) ** n for start, n in zip(starts, exponents, strict=True)]
            )
            return sympy.Poly(body, s).integrate().as_expr().subs(s, length)

        if is_staggered:
            pieces = self._pieces(ordered)
            whole = sum(integrated([*map(named, starts)], named(size)) for size, starts in pieces)
            return div(_multiplied_out(from_sympy(sympy.expand(whole), known)), ordered[0].every)
        lengths, turns = [named(age.every) for age in ordered], sympy.symbols(f"k1:{len(ordered)}")
        starts = [
            sum(k * size for k, size in zip(turns[:at], lengths, strict=False))
            for at in range(len(ordered))
        ]
        whole = integrated(starts, lengths[0])
        for k, (short, long) in zip(turns, pairwise(lengths), strict=True):
            n = sympy.Dummy(integer=True)
            whole = sympy.summation(sympy.expand(whole), (k, 0, n - 1)).subs(n, long / short)
        return from_sympy(sympy.expand(whole / lengths[-1]), known)


# The length of an interval that is a param with no value.
_OPEN, _ZERO = Fraction(-1), Fraction(0)


def _length(age: Age) -> tuple[float | Fraction, Fraction]:
    return age.hours or (math.inf, _ZERO)


def _next(age: Age) -> Expr:
    return add(age.phase, age.every)


def _is_multiple(expr: Expr, of: Expr) -> bool:
    return not isinstance(div(expand(expr), of), Compound)


def _multiplied_out(expr: Expr) -> Expr:
    return factored(expand(expr))


def _lost(rate: Expr, time: Expr) -> Expr:
    return sub(1, exp(neg(mul(rate, time))))


def _fraction(value: Fraction | float) -> Fraction:
    return Fraction(value).limit_denominator(10**9)


def _no_pattern() -> Exception:
    return no_formula("these proof tests neither nest nor share one interval")
