"""The closed form of a root that `solve` found, from SymPy."""

from __future__ import annotations

import math
from fractions import Fraction
from functools import reduce
from typing import Any

from reldsl.diagnostics import Refusal
from reldsl.scalars import arithmetic
from reldsl.scalars.terms import Result, Scalar, number, walk

_MOST_OPERATIONS = 200


def closed_form(root: Result) -> Scalar | None:
    """The same number as a term in the other params, if the equation can be inverted."""
    if root.equation is None:
        return None
    import sympy

    gap, unknown = root.equation
    constants: dict[Scalar, Any] = {}
    variable, inner, target = sympy.symbols("x u v", positive=True)
    side = _in_sympy(gap, {unknown: variable}, constants)
    if side is None or not side.has(variable):
        return None
    # One step at a time, from the outside: given a whole equation, SymPy may never finish.
    value: Scalar = arithmetic.ZERO
    try:
        while side != variable:
            cores = _cores(side, variable)
            outer = side.xreplace(dict.fromkeys(cores, inner))
            if len(cores) > 1 or ((side.is_Add or side.is_Mul) and outer.diff(inner).has(inner)):
                return None
            roots = sympy.solve(outer - target, inner, check=False, simplify=False)
            if len(roots) != 1:
                return None
            names = {symbol: term for term, symbol in constants.items()} | {target: value}
            side, value = cores.pop(), _as_term(roots[0], names)
        # The algebra knows nothing of the range, nor of a jump, so it may have found another root.
        return value if math.isclose(number(value), number(root), rel_tol=1e-10) else None
    except (Refusal, NotImplementedError):
        return None


def _in_sympy(gap: Scalar, varying: dict[Scalar, Any], constants: dict[Scalar, Any]) -> Any:
    """With a symbol for each largest term free of the unknown. None if a step has no inverse."""
    import sympy

    operations: dict[str, Any] = {
        "param": lambda a: a,
        "label": lambda a: a,
        "add": sympy.Add,
        "sub": lambda a, b: a - b,
        "mul": sympy.Mul,
        "div": lambda a, b: a / b,
        "neg": lambda a: -a,
        "pow": sympy.Pow,
        "exp": sympy.exp,
        "expm1": lambda a: sympy.exp(a) - 1,
        "ln": sympy.log,
        "log10": lambda a: sympy.log(a) / sympy.log(10),
    }

    def operand(arg: Scalar) -> Any:
        if arg in varying:
            return varying[arg]
        return constants.setdefault(arg, sympy.Symbol(f"c{len(constants):04}"))

    (unknown,) = varying
    for term in walk([gap], lambda term: term is not unknown):
        if term is not unknown and any(arg in varying for arg in term.args):
            if term.op not in operations or len(varying) > _MOST_OPERATIONS:
                return None
            varying[term] = operations[term.op](*map(operand, term.args))
    return varying.get(gap)


def _cores(side: Any, variable: Any) -> set[Any]:
    """What holds the unknown one level down, where sums and products count as one level."""
    holding = [arg for arg in side.args if arg.has(variable)]
    if not (side.is_Add or side.is_Mul):
        return set(holding)
    return set().union(*[_cores(a, variable) if a.is_Add or a.is_Mul else {a} for a in holding])


def _as_term(expr: Any, names: dict[Any, Scalar]) -> Scalar:
    import sympy

    if expr in names:
        return names[expr]
    if expr.is_Rational:
        return Fraction(int(expr.p), int(expr.q))
    args = [_as_term(arg, names) for arg in expr.args]
    if expr.is_Add:
        return arithmetic.total(args)
    if expr.is_Mul:
        return reduce(arithmetic.mul, args)
    functions = {sympy.Pow: arithmetic.power, sympy.exp: arithmetic.exp, sympy.log: arithmetic.ln}
    if expr.func not in functions:
        raise NotImplementedError(expr.func)
    term: Scalar = functions[expr.func](*args)  # type: ignore[operator]
    return term
