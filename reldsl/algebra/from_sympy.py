"""A SymPy expression as a formula."""

from __future__ import annotations

from collections.abc import Mapping
from fractions import Fraction
from typing import Any

import sympy

from reldsl.algebra.expressions import PI, Compound, Expr
from reldsl.algebra.rewriting import rebuilt
from reldsl.diagnostics import Refusal

_OPERATIONS = {
    sympy.Add: "add",
    sympy.Mul: "mul",
    sympy.Pow: "pow",
    sympy.exp: "exp",
    sympy.log: "log",
    sympy.erfc: "erfc",
    sympy.gamma: "gamma",
    sympy.uppergamma: "uppergamma",
    sympy.binomial: "binomial",
    sympy.factorial: "factorial",
}


def from_sympy(expr: Any, symbols: Mapping[Any, Expr]) -> Expr:
    """With each of SymPy's symbols replaced by the formula that it stands for."""
    if expr in symbols:
        return symbols[expr]
    if expr.is_Rational:
        return int(expr.p) if expr.q == 1 else Fraction(int(expr.p), int(expr.q))
    if expr is sympy.pi:
        return PI
    if expr.func not in _OPERATIONS:
        raise Refusal("unsupported", "this has no formula in the functions that reldsl writes")
    args = [from_sympy(arg, symbols) for arg in expr.args]
    return rebuilt(Compound(_OPERATIONS[expr.func], ()), args)
