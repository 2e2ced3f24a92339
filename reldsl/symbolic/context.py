"""The size budget of one formula, and the conditions under which it holds."""

from __future__ import annotations

from typing import Literal, TypeVar

from reldsl import limits
from reldsl.algebra import simplify
from reldsl.algebra.expressions import (
    Compound,
    Condition,
    Expr,
    Symbol,
    base_and_exponent,
    coefficient_of,
    definitions_in,
    factors,
    neg,
    nodes_in,
    operands,
    size_of,
    sub,
    terms,
    total,
)
from reldsl.algebra.rewriting import tidy
from reldsl.algebra.values import present_value
from reldsl.diagnostics import Refusal
from reldsl.scalars import arithmetic

# For each term of the limit: the signs and symbols of the result, and those made on the way.
_SIZE_PER_TERM = 24
_WORK_PER_TERM = 60
# Rewriting and printing recurse through a formula, with about this many calls for each level.
_FRAMES_PER_LEVEL, _SHALLOW = 12, 10

_Kept = TypeVar("_Kept", bound=Expr)


def no_formula(reason: str) -> Refusal:
    return Refusal("unsupported", reason, "its numbers need no formula: see `reldsl eval`")


class Context:
    """With `general`, a coincidence among the present values is not relied on."""

    def __init__(self, general: bool = False, terms: int | None = None) -> None:
        self.general = general
        self.most_terms = limits.FORMULA_TERMS.value if terms is None else terms
        self.conditions: dict[Condition, None] = {}
        self._rewritten: list[Expr] = []
        self._deepest = limits.FORMULA_DEPTH.value
        self._work = self.most_terms * _WORK_PER_TERM

    def count(self, terms: int) -> None:
        if terms > self.most_terms:
            raise limits.FORMULA_TERMS.refusal("writing this out")

    def foresee(self, size: int) -> None:
        """Declines before a formula of this size is made."""
        self.count(size // _SIZE_PER_TERM)

    def spend(self, work: int) -> None:
        self._work -= work
        if self._work < 0:
            raise limits.FORMULA_TERMS.refusal("writing this out")

    def fit(self, expr: _Kept) -> _Kept:
        self.foresee(size_of(expr))
        if isinstance(expr, Compound):
            self.descend(expr.depth)
        return expr

    def descend(self, depth: int) -> None:
        if depth > _SHALLOW:
            limits.make_room(_FRAMES_PER_LEVEL * depth)
        if depth > self._deepest:
            raise limits.FORMULA_DEPTH.refusal("writing this out")

    def coincide(self, a: Expr, b: Expr) -> bool:
        """Whether `a` equals `b`, if only at the present values; the formula then says so."""
        difference = tidy(sub(a, b))
        if difference == 0:
            return True
        if self.general:
            return False
        for left, right in map(_sides, _zeros(difference)):
            x, y = present_value(left), present_value(right)
            if x is not None and y is not None and arithmetic.same_value(x, y):
                if _has_symbols(left, right):
                    self._note(left, right, "=")
                return True
        return False

    def divides_by(self, divisor: Expr, positive: Expr = 1) -> None:
        """Notes where `divisor` is zero, leaving out the factors of what is `positive`."""
        for factor in _zeros(divisor):
            left, right = _sides(factor)
            may_vanish = right != 0 or not operands(factor, "add")
            if may_vanish and factor not in factors(positive) and _has_symbols(factor):
                self._note(left, right, "≠")

    def requires_above(self, value: Expr, bound: Expr) -> None:
        if _has_symbols(value):
            self.conditions[Condition(value, bound, ">")] = None

    def unnested(self, expr: Expr) -> Expr:
        """A divisor that is multiplied away leaves 0/0 behind, so its condition still counts."""
        found = simplify.unnested(expr)
        if found != expr:
            self._rewritten.append(expr)
        return found

    def conditions_of(self, expr: Expr) -> tuple[Condition, ...]:
        """Without those about a divisor that has since cancelled."""
        if not self.conditions:
            return ()
        roots = [expr, *(each.formula for each in definitions_in([expr])), *self._rewritten]
        powers = [node.args for node in nodes_in(roots) if node.op == "pow"]
        divisors = {frozenset(_sides(base)) for base, n in powers if coefficient_of(n) < 0}
        return tuple(c for c in self.conditions if c.sign != "≠" or frozenset(c[:2]) in divisors)

    def _note(self, left: Expr, right: Expr, sign: Literal["=", "≠"]) -> None:
        if not isinstance(left, Compound):
            left, right = right, left
        if Condition(right, left, sign) not in self.conditions:
            self.conditions[Condition(left, right, sign)] = None


def _has_symbols(*roots: Expr) -> bool:
    return any(isinstance(node, Symbol) for node in nodes_in(roots))


def _zeros(expr: Expr) -> list[Expr]:
    """The factors that can make `expr` zero."""
    powers = map(base_and_exponent, factors(expr))
    return [
        base
        for base, exponent in powers
        if isinstance(base, Compound) and base.op != "exp" and coefficient_of(exponent) > 0
    ]


def _sides(difference: Expr) -> tuple[Expr, Expr]:
    parts = terms(difference)
    return (
        total(part for part in parts if coefficient_of(part) > 0),
        total(neg(part) for part in parts if coefficient_of(part) < 0),
    )
