"""Formulas as Python: for NumPy where floats are safe, and for mpmath where terms cancel."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import ClassVar

from reldsl.output.formulas.linear import LONGEST_FLAT, Linear
from reldsl.output.formulas.notation import SUM, TRUTH, Written
from reldsl.symbolic.algebra import rebuilt
from reldsl.symbolic.expressions import (
    INDEX,
    Expr,
    Node,
    Symbol,
    base_and_exponent,
    call,
    coefficient_of,
    div,
    factors,
    is_timed,
    log,
    mul,
    neg,
    operands,
    terms,
    total,
)

_NEED_MPMATH = ("sum", "integral", "uppergamma", "binomial", "factorial", "number")
HARMONIC_TERM = div(1, INDEX)


class _UnsafeError(Exception):
    """Floats would lose the value."""


def for_floats(expr: Expr) -> Expr | None:
    """The same formula with no subtraction that can cancel, if there is such a form."""
    try:
        return _stable(expr)
    except _UnsafeError:
        return None


def _stable(expr: Expr, in_exponent: bool = False) -> Expr:
    if not isinstance(expr, Node) or not expr.args:
        return expr
    if expr.op in _NEED_MPMATH:
        raise _UnsafeError
    if expr.op == "pow":
        base, exponent = expr.args
        # Late in life R is 0 in floats, and so is a scale to the power of minus a large shape.
        if coefficient_of(exponent) < 0 and (
            is_timed(base) or (operands(base, "add") and exponent != -1)
        ):
            raise _UnsafeError
    if expr.op == "add" and any(coefficient_of(term) < 0 for term in expr.args):
        negative = [neg(term) for term in expr.args if coefficient_of(term) < 0]
        is_input = expr.depth <= 3 and len(expr.args) == 2 and not all(map(_is_node, expr.args))
        if len(negative) < len(expr.args) and not (not expr.timed and (in_exponent or is_input)):
            if len(expr.args) != 2 or 1 not in expr.args:
                raise _UnsafeError
            return neg(call("expm1", _logarithm(negative[0])))
    in_exponent = in_exponent or expr.op == "exp"
    args = [_stable(arg, in_exponent) for arg in expr.args]
    return Node("pow", tuple(args)) if expr.op == "pow" else rebuilt(expr, args)


def _is_node(expr: Expr) -> bool:
    return isinstance(expr, Node)


def _logarithm(chance: Expr) -> Expr:
    """Of a product of chances, with none of them taken from 1 first."""
    found: list[Expr] = []
    for base, exponent in map(base_and_exponent, factors(chance)):
        parts = terms(base)
        if coefficient_of(exponent) < 0:
            raise _UnsafeError
        if inner := operands(base, "exp"):
            found.append(_stable(inner[0], in_exponent=True))
        elif len(parts) == 2 and 1 in parts and min(map(coefficient_of, parts)) < 0:
            rest = _stable(total(part for part in parts if part != 1))
            found.append(mul(exponent, call("log1p", rest)))
        elif (isinstance(base, Symbol) and not base.timed) or (
            not isinstance(base, Node) and base < 1
        ):
            found.append(mul(exponent, log(base)))
        else:
            raise _UnsafeError
    return total(found)


class _Python(Linear):
    raised = "**"

    def __init__(self, symbols: Sequence[Symbol], names: dict[Symbol, str]) -> None:
        super().__init__(symbols, names)
        self._k_is_free = False

    def terms(self, parts: Sequence[tuple[bool, str]]) -> str:
        if len(parts) <= LONGEST_FLAT:
            return super().terms(parts)
        return f"sum([{', '.join(self.terms([part]) for part in parts)}])"

    def factors(self, parts: list[Written]) -> Written:
        if len(parts) <= LONGEST_FLAT:
            return super().factors(parts)
        return Written(f"math.prod([{', '.join(part.text for part in parts)}])")


class NumPyText(_Python):
    words: ClassVar[dict[str, str]] = {
        **{op: f"np.{op}" for op in ("exp", "expm1", "log", "log1p", "sqrt", "abs", "pi")},
        **{op: f"np.{op}" for op in ("floor", "ceil")},
        **{op: f"np.logical_{op}" for op in ("and", "or", "not")},
        "min": "np.minimum",
        "max": "np.maximum",
        "infinity": "np.inf",
        "erfc": "special.erfc",
        "gamma": "special.gamma",
    }
    infixes: ClassVar[dict[str, str]] = {"lt": "<", "le": "<=", "eq": "=="}

    def function(self, op: str, args: Iterable[str]) -> Written:
        args = list(args)
        if op in ("min", "max") and args[2:]:
            listed = f"np.broadcast_arrays({', '.join(args)})"
            return Written(f"{self.words[op]}.reduce({listed})")
        return super().function(op, args)

    def choice(self, condition: str, then: str, otherwise: str) -> Written:
        return Written(f"np.where({condition}, {then}, {otherwise})")

    def spell(
        self, size: Fraction, has_above: bool, has_below: bool
    ) -> tuple[list[Written], list[Written]]:
        """NumPy cannot take a whole number of more than 64 bits."""
        above, below = super().spell(size, has_above, has_below)
        if any(len(part.text) > 18 for part in above + below):
            return [Written(repr(float(size)))], []
        return above, below


class MpmathText(_Python):
    """Every number in it is whole or an `mpf`, so that nothing is rounded to a float."""

    decimals = False
    words: ClassVar[dict[str, str]] = {
        **{op: f"mp.{op}" for op in ("exp", "log", "sqrt", "floor", "ceil", "erfc", "gamma", "pi")},
        **{op: f"mp.{op}" for op in ("binomial", "factorial")},
        "infinity": "mp.inf",
        "uppergamma": "mp.gammainc",
    }

    def spell(
        self, size: Fraction, has_above: bool, has_below: bool
    ) -> tuple[list[Written], list[Written]]:
        above, below = super().spell(size, has_above, has_below)
        if below and not has_above:
            above = [Written(f"mp.mpf({size.numerator})")]
        return above, below

    def power(self, base: Expr, exponent: Expr) -> Written:
        if isinstance(base, Node):
            return super().power(base, exponent)
        return self.function("mp.power", [self(base), self(exponent)])

    def operation(self, node: Node) -> Written:
        if node.op == "not":
            return Written(f"not {self.tight(node.args[0], SUM)}", TRUTH)
        written = super().operation(node)
        is_whole = node.op in ("min", "max", "if", "number")
        return Written(f"mp.mpf({written.text})") if is_whole else written

    def choice(self, condition: str, then: str, otherwise: str) -> Written:
        return Written(f"({then} if {condition} else {otherwise})")

    def ranging(self, node: Node, body: str, variable: str, first: str, last: str) -> Written:
        if node.op == "integral":
            return Written(f"_integral(lambda {variable}: {body}, {last})")
        if node.args[0] == HARMONIC_TERM:
            return Written(f"mp.harmonic({last}) - mp.harmonic({first} - 1)", SUM)
        return Written(f"mp.fsum({body} for {variable} in mp.arange({first}, {last} + 1))")
