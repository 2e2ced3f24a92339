"""What a formula needs before SymPy reads it, as an object or as text."""

from __future__ import annotations

import math
from contextlib import suppress
from decimal import Context

from reldsl.algebra.expressions import (
    Compound,
    Expr,
    Symbol,
    factors,
    nodes_in,
    operands,
    product,
    size_of,
    total,
)
from reldsl.algebra.rewriting import substitute
from reldsl.diagnostics import Refusal

_MOST_UNROLLED = 200
_LARGEST_UNROLLED = 2_000
_FINEST_ROOT = 100
_HIGHEST_POWER = 10_000
_DIGITS = 30


def can_unroll(first: int, last: int) -> bool:
    return last - first <= _MOST_UNROLLED and last <= _LARGEST_UNROLLED


def unrolled(expr: Expr) -> Expr:
    """With each short Σ and Π that is free of t written out, so that SymPy has it exactly.

    SymPy's own `doit` takes tenths of a second for 150 terms, and loses the order and the factors.
    """
    written: dict[Expr, Expr] = {}
    for node in nodes_in([expr]):
        if node.op not in ("sum", "product") or node.timed or len(node.args) > 4:
            continue
        body, index, first, last = node.args
        if not (isinstance(first, int) and isinstance(last, int) and can_unroll(first, last)):
            continue
        is_nested = any(inner.op in ("sum", "product", "entry") for inner in nodes_in([body]))
        if not is_nested and size_of(body) <= _MOST_UNROLLED:
            steps = (_counted(substitute(body, {index: j})) for j in range(first, last + 1))
            with suppress(Refusal):
                written[node] = (total if node.op == "sum" else product)(steps)
    with suppress(Refusal):
        expr = substitute(expr, written) if written else expr
    return expr


def _counted(term: Expr) -> Expr:
    """With the binomial coefficients worked out."""
    found: list[Expr] = []
    for factor in factors(term):
        match operands(factor, "binomial"):
            case int(number), int(chosen):
                found.append(math.comb(number, chosen))
            case _:
                found.append(factor)
    return product(found)


def decimal_exponent(base: Expr, exponent: Expr) -> str | None:
    """The exponent in decimals, if SymPy would not finish working out the exact power.

    It takes 9000^1.234567 apart into whole numbers of millions of digits.
    """
    if isinstance(exponent, Compound):
        return None
    if exponent.denominator <= _FINEST_ROOT and (
        abs(exponent.numerator) <= _HIGHEST_POWER
        or any(isinstance(node, Symbol) for node in nodes_in([base]))
    ):
        return None
    digits = f"{Context(prec=_DIGITS).divide(exponent.numerator, exponent.denominator):f}"
    return digits if "." in digits else f"{digits}.0"
