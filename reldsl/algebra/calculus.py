"""Derivatives and antiderivatives in time.

SymPy differentiates and integrates each function, on plain symbols. The chain rule then puts the
results together term by term, which keeps the order in which the formula was written.
"""

from __future__ import annotations

from functools import cache

from reldsl.algebra.expressions import (
    DUMMY,
    Compound,
    Defined,
    Expr,
    Symbol,
    T,
    is_timed,
    mul,
    product,
    total,
)
from reldsl.algebra.rewriting import factored, substitute, tidy
from reldsl.diagnostics import Refusal

# The arguments of a function while SymPy works on it.
X, Y = Symbol("x"), Symbol("y")
_DIFFERENTIABLE = frozenset({"pow", "exp", "log", "erfc", "uppergamma"})


def derivative(expr: Expr) -> Expr:
    if not isinstance(expr, Compound) or not expr.timed:
        return 0
    if expr is T:
        return 1
    if isinstance(expr, Defined):
        return derivative(expr.formula) if expr.slope is None else expr.slope
    args = expr.args
    timed = [index for index, arg in enumerate(args) if is_timed(arg)]
    if expr.op == "add":
        return total(map(derivative, args))
    if expr.op == "mul":
        return total(
            product([*args[:i], factored(derivative(args[i])), *args[i + 1 :]]) for i in timed
        )
    if expr.op == "integral" and not is_timed(args[0]):
        return mul(derivative(args[3]), substitute(args[0], {DUMMY: args[3]}))
    if expr.op not in _DIFFERENTIABLE:
        raise Refusal("unsupported", "the hazard of this structure has no formula")
    given: dict[Expr, Expr] = dict(zip((X, Y), args, strict=False))
    steps: list[Expr] = []
    for index in timed:
        constant, outer = _partial_derivative(expr.op, len(args), index)
        inner = tidy(derivative(args[index])) if expr.op == "exp" else derivative(args[index])
        steps.append(mul(substitute(constant, given), inner, substitute(outer, given)))
    return total(steps)


@cache
def _partial_derivative(function: str, arity: int, index: int) -> tuple[Expr, Expr]:
    """Its constant factor, and the factor that holds the argument."""
    import sympy

    from reldsl.algebra.from_sympy import from_sympy
    from reldsl.algebra.to_sympy import to_sympy

    symbols = {to_sympy(X): X, to_sympy(Y): Y}
    variable = list(symbols)[index]
    # `powsimp` writes y·xʸ/x as y·xʸ⁻¹, which has a value at x = 0.
    slope = sympy.powsimp(to_sympy(Compound(function, (X, Y)[:arity])).diff(variable))
    constant, rest = slope.as_independent(variable, as_Add=False)
    return from_sympy(constant, symbols), from_sympy(rest, symbols)


@cache
def antiderivative(function: Expr) -> Expr:
    """Of a function of `X` and `Y`, by `X`. The caller sees to a `Y` at which it divides by 0."""
    import sympy

    from reldsl.algebra.from_sympy import from_sympy
    from reldsl.algebra.to_sympy import to_sympy

    x, y = to_sympy(X), to_sympy(Y)
    return from_sympy(sympy.integrate(to_sympy(function), x, conds="none"), {x: X, y: Y})
