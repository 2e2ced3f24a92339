"""Reverse-mode automatic differentiation of terms. `eval` needs it, and must not load SymPy."""

from __future__ import annotations

from collections.abc import Collection
from fractions import Fraction
from typing import assert_never

from reldsl.scalars.arithmetic import ONE, ZERO, apply, div, exp, ln, mul, neg, power, sub, total
from reldsl.scalars.terms import Scalar, Term, walk


def derivatives(scalar: Scalar, variables: Collection[Term]) -> dict[Term, Scalar] | None:
    """∂scalar/∂variable for each variable. None if one of them lies behind a query's result."""
    order = list(walk([scalar], lambda term: term not in variables))
    varying = set(variables)
    for term in order:
        if term not in varying and any(isinstance(a, Term) and a in varying for a in term.args):
            if term.op == "result":
                return None
            varying.add(term)
    found: dict[Term, Scalar] = dict.fromkeys(variables, ZERO)
    parts: dict[Scalar, list[Scalar]] = {scalar: [ONE]}
    for term in reversed(order):
        slope = total(parts.pop(term, ()))
        if term in variables:
            found[term] = slope
        elif isinstance(slope, Term) or slope != 0:
            for index, arg in enumerate(term.args):
                if isinstance(arg, Term) and arg in varying:
                    parts.setdefault(arg, []).append(mul(slope, _partial(term, index)))
    return found


def _partial(term: Term, index: int) -> Scalar:
    a, b = term.args[0], term.args[-1]
    match term.op:
        case "add" | "param" | "label":
            return ONE
        case "sub":
            return -ONE if index else ONE
        case "neg":
            return -ONE
        case "mul":
            return a if index else b
        case "div":
            return neg(div(term, b)) if index else div(ONE, b)
        case "pow":
            return mul(term, ln(a)) if index else mul(b, power(a, sub(b, ONE)))
        case "exp" | "expm1":
            return exp(a)
        case "ln":
            return div(ONE, a)
        case "log10":
            return div(ONE, mul(a, ln(Fraction(10))))
        case "abs":
            return apply("if", apply("lt", a, ZERO), -ONE, ONE)
        case "min" | "max":
            # Of equal arguments, only the first counts.
            chosen = apply("eq", term, term.args[index])
            for earlier in term.args[:index]:
                chosen = apply("and", chosen, apply("not", apply("eq", term, earlier)))
            return apply("if", chosen, ONE, ZERO)
        case "if":
            return apply("if", a, Fraction(index == 1), Fraction(index == 2)) if index else ZERO
        case "floor" | "ceil" | "lt" | "le" | "eq" | "and" | "or" | "not":
            return ZERO
        case "time" | "result":
            raise TypeError(f"a {term.op} has no argument to differentiate by")
        case _:
            assert_never(term.op)
