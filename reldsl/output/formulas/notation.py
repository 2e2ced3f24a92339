"""What all ways of writing a formula share: signs, fractions and brackets."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from decimal import Decimal
from fractions import Fraction
from itertools import groupby
from typing import NamedTuple

from reldsl.algebra.expressions import (
    INDEX,
    RANGES,
    Compound,
    Condition,
    Expr,
    Rational,
    Symbol,
    T,
    base_and_exponent,
    coefficient_of,
    factors,
    is_timed,
    neg,
    nodes_in,
    operands,
    ranges_of,
)
from reldsl.algebra.logic import as_choices, joined_by
from reldsl.units import BOLTZMANN

# How tightly a piece of writing holds together.
TRUTH, SUM, PRODUCT, POWER, ATOM = range(5)
HALF = Fraction(1, 2)
BOLTZMANN_SYMBOL = Symbol("k_B", "Boltzmann's constant", BOLTZMANN, "eV/K")


class Written(NamedTuple):
    text: str
    level: int = ATOM


class Notation(ABC):
    minus, ellipsis = "-", "..."
    # Whether numbers are written for people: 0.7/k_B and 1/328.15, and not as whole numbers.
    decimals = True
    stacks_fractions = False
    shows_boltzmann = False

    def __init__(self, symbols: Iterable[Symbol]) -> None:
        self._k_is_free = all(symbol.name != BOLTZMANN_SYMBOL.name for symbol in symbols)

    def __call__(self, expr: Expr) -> str:
        return self.write(expr).text

    def write(self, expr: Expr, in_ratio: bool = False) -> Written:
        """`in_ratio` prefers t/50000 to 0.00002·t."""
        if isinstance(expr, Symbol):
            return Written(self.symbol(expr))
        if not isinstance(expr, Compound) or expr.op == "mul" or _is_divisor(expr):
            return self._product(expr, in_ratio)
        if expr.op == "add":
            return Written(self.terms(self.signed_terms(expr)), SUM)
        if expr.op == "pow":
            return self.root(expr.args[0]) if expr.args[1] == HALF else self.power(*expr.args)
        if expr.op == "number":
            return self.write(expr.args[0])
        if expr.op == "entry":
            index, *values = expr.args
            # A param chooses among whole formulas, which read better as cases.
            is_bound = not any(isinstance(n, Symbol) and n.meaning for n in nodes_in([index]))
            listed = self.listed(self(index), list(map(self, values))) if is_bound else None
            return listed or self.write(as_choices(expr))
        if expr.op in ("lt", "le") and not isinstance(expr.args[0], Compound):
            return self.operation(Compound("gt" if expr.op == "lt" else "ge", expr.args[::-1]))
        return self.operation(expr)

    def sides(self, node: Compound) -> list[str]:
        """Of a comparison, or of a whole chain of `and` or of `or`."""
        if node.op not in ("and", "or"):
            return [self.tight(arg, SUM) for arg in node.args]
        return [
            self.tight(part, SUM if operands(part, "and") or operands(part, "or") else TRUTH)
            for part in joined_by(node.op, node)
        ]

    def listed(self, index: str, values: list[str]) -> Written | None:
        """The value at that index, in a notation that has lists."""
        return None

    def ranges(self, node: Compound) -> list[tuple[str, str, str]]:
        """The variables of a Σ with their bounds. Neighbours that have the same are joined."""
        found = []
        for (first, last), run in groupby(ranges_of(node), key=lambda each: each[1:]):
            names = [self(variable) for variable, _, _ in run]
            found.append((self.several(names), self(first), self(last)))
        return found

    def several(self, names: list[str]) -> str:
        return ", ".join([names[0], self.ellipsis, names[-1]] if names[3:] else names)

    def tight(self, expr: Expr, level: int, in_ratio: bool = False) -> str:
        return self.held(self.write(expr, in_ratio), level)

    def held(self, written: Written, level: int) -> str:
        return written.text if written.level >= level else self.brackets(written.text)

    def signed_terms(self, expr: Expr) -> list[tuple[bool, str]]:
        """Each term without its sign, after whether it is negative. A positive one leads."""
        parts = list(operands(expr, "add") or [expr])
        first = next((index for index, part in enumerate(parts) if coefficient_of(part) >= 0), 0)
        parts.insert(0, parts.pop(first))
        return [
            (True, self.tight(neg(part), PRODUCT))
            if coefficient_of(part) < 0
            else (False, self.tight(part, SUM))
            for part in parts
        ]

    def terms(self, parts: Sequence[tuple[bool, str]]) -> str:
        (negative, first), *rest = parts
        later = [f" {self.minus if is_negative else '+'} {text}" for is_negative, text in rest]
        return "".join([self.minus if negative else "", first, *later])

    def condition(self, condition: Condition) -> str:
        return self.truth(condition.truth)

    def truth(self, expr: Expr) -> str:
        """A condition that stands beside a formula."""
        return self(expr)

    def _product(self, expr: Expr, in_ratio: bool) -> Written:
        number = coefficient_of(expr)
        above: list[Expr] = []
        below: list[Expr] = []
        for factor in sorted((f for f in factors(expr) if isinstance(f, Compound)), key=_rank):
            if _is_divisor(factor):
                base, exponent = base_and_exponent(factor)
                below.append(base if exponent == -1 else Compound("pow", (base, neg(exponent))))
            else:
                above.append(factor)
        size = abs(Fraction(number))
        while self.decimals and self._k_is_free and size:
            if size.denominator % BOLTZMANN.numerator == 0:
                size, side = size * BOLTZMANN, below
            elif size.numerator % BOLTZMANN.numerator == 0:
                size, side = size / BOLTZMANN, above
            else:
                break
            side.insert(0, BOLTZMANN_SYMBOL)
            self.shows_boltzmann = True
        is_quotient = bool(below or (in_ratio and above)) and BOLTZMANN_SYMBOL not in below
        top, bottom = self.spell(size, bool(above), is_quotient)
        beside: list[Expr] = []
        if self.stacks_fractions and (bottom or below) and not any(map(is_timed, below)):
            beside = [factor for factor in above if _is_tall(factor)]
            above = [factor for factor in above if not _is_tall(factor)]
        written = self._quotient(
            top + [self.write(factor) for factor in above] or [self.number(1)],
            bottom + [self.write(factor) for factor in below],
        )
        if beside:
            written = self.factors([written, *map(self.write, beside)])
        if number < 0:
            return Written(self.terms([(True, self.held(written, PRODUCT))]), SUM)
        return written

    def spell(
        self, size: Fraction, has_above: bool, has_below: bool
    ) -> tuple[list[Written], list[Written]]:
        """The number in front of a product, as what stands above the line and what below."""
        top: Rational = size.numerator
        bottom: Rational = size.denominator
        if self.decimals and size:
            small = max(top, bottom) < (
                1000 if has_below else 9 if has_above and bottom != 5 else 0
            )
            # A fraction such as 199/100 was a decimal in the model.
            small = small and (top == 1 or bottom % 5 != 0 or not _terminates(size))
            small = small and not (top % 10 == 0 and _terminates(1 / size))
            if _terminates(size) and not small and not (top == 1 and has_below):
                top, bottom = size, 1
            elif (
                _terminates(1 / size) and (max(top, bottom) >= 1000 or top % 10 == 0) and not small
            ):
                top, bottom = 1, 1 / size
        above = [] if top == 1 and has_above else [self.number(top)]
        return above, [] if bottom == 1 else [self.number(bottom)]

    def _quotient(self, above: list[Written], below: list[Written]) -> Written:
        top = self.factors(above) if above[1:] else above[0]
        if not below:
            return top
        return self.fraction(top, self.factors(below) if below[1:] else below[0])

    def number(self, value: Rational) -> Written:
        """A positive number whose decimals end."""
        if not self.decimals:
            return Written(str(value))
        digits, exponent = scientific(value)
        if -4 <= exponent < 7 or 0 <= exponent < len(digits) + 3:
            return Written(f"{Decimal(f'{digits}e{exponent}'):f}")
        return self.times_ten(digits, exponent)

    def times_ten(self, digits: str, exponent: int) -> Written:
        return Written(f"{digits}e{exponent}")

    def brackets(self, text: str) -> str:
        return f"({text})"

    @abstractmethod
    def symbol(self, symbol: Symbol) -> str: ...

    @abstractmethod
    def factors(self, parts: list[Written]) -> Written: ...

    @abstractmethod
    def fraction(self, above: Written, below: Written) -> Written: ...

    @abstractmethod
    def power(self, base: Expr, exponent: Expr) -> Written: ...

    @abstractmethod
    def root(self, expr: Expr) -> Written: ...

    @abstractmethod
    def operation(self, node: Compound) -> Written:
        """A function, a constant, a comparison, a Σ or an integral."""


def _is_divisor(factor: Expr) -> bool:
    """(a + b)^(−1/β) is none: a symbolic exponent keeps its sign."""
    exponent = base_and_exponent(factor)[1]
    return not isinstance(exponent, Compound) and exponent < 0


def _is_tall(factor: Expr) -> bool:
    """Whether it reads better after a fraction than on top of it, as in (β/η)·(t/η)^(β − 1)."""
    base = base_and_exponent(factor)[0]
    return isinstance(base, Compound) and (
        base.op in (*RANGES, "erfc") or (base.op == "mul" and base.timed)
    )


def _rank(factor: Compound) -> int:
    base = base_and_exponent(factor)[0]
    if factor.op in RANGES:
        return 4
    if factor.op == "gamma":
        return 1
    return 2 if base is T else 3 if is_timed(factor) and base is not INDEX else 0


def _terminates(value: Fraction) -> bool:
    """Whether its decimals end, and soon enough to be read."""
    return 10**400 % value.denominator == 0 and len(scientific(value)[0]) <= 18


def scientific(value: Rational) -> tuple[str, int]:
    """The digits, as in 1.25, and the power of ten, of a number whose decimals end."""
    places = value.denominator.bit_length()
    whole = str(value.numerator * 10**places // value.denominator)
    digits = whole.rstrip("0") or "0"
    return f"{digits[0]}.{digits[1:]}".rstrip("."), len(whole) - 1 - places if value else 0
