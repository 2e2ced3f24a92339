"""The value of a formula at its symbols' present values."""

from __future__ import annotations

import math
import threading
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any

from reldsl.algebra.expressions import INFINITY, Compound, Defined, Expr, Symbol, ranges_of
from reldsl.diagnostics import Refusal
from reldsl.scalars import arithmetic
from reldsl.scalars.operations import Operator
from reldsl.scalars.terms import Number, value_of

_AS_NAMED: list[Operator] = ["add", "mul", "pow", "exp", "abs", "min", "max", "floor", "ceil"]
_AS_NAMED += ["lt", "le", "eq", "and", "or"]
_NUMERIC: dict[str, Operator] = {"log": "ln"}
_NUMERIC |= {op: op for op in _AS_NAMED}
_MOST_STEPS, _MOST_DIGITS = 5000, 1000
# Each thread has a context of its own, so that the host's `mpmath.mp` keeps its precision.
_own = threading.local()


def present_value(expr: Expr) -> Number | None:
    """The value of a param's or a rate's formula, if it has one. It is exact where it can be."""
    if not isinstance(expr, Compound):
        return Fraction(expr)
    if isinstance(expr, Symbol):
        return expr.value
    if expr.op == "number":
        return present_value(expr.args[0])
    if expr.op == "if":
        holds = present_value(expr.args[0])
        return None if holds is None else present_value(expr.args[1 if holds else 2])
    if expr.op == "ne":
        equal = present_value(Compound("eq", expr.args))
        return None if equal is None else 1 - equal
    op = _NUMERIC.get(expr.op)
    if op is None:
        return None
    values = [value for arg in expr.args if (value := present_value(arg)) is not None]
    if len(values) < len(expr.args):
        return None
    try:
        while op == "mul" and values[2:]:
            values.append(values.pop() * values.pop())
        return value_of(arithmetic.apply(op, *values))
    except (Refusal, OverflowError):
        return None


class _NoValueError(Exception):
    pass


def precise_value(expr: Expr, given: Mapping[Symbol, float] | None = None) -> float | None:
    """Of any formula, with digits added until its terms no longer cancel.

    None if a symbol has no value, or if a sum has too many terms.
    """
    if not hasattr(_own, "mp"):
        from mpmath import MPContext

        _own.mp = MPContext()
    mp, previous = _own.mp, math.nan
    mp.dps = 25
    while mp.dps <= _MOST_DIGITS:
        try:
            found = float(_Evaluator(mp).value(expr, dict(given or {}), {}))
        except (_NoValueError, ZeroDivisionError, TypeError, ValueError):
            return None
        if math.isclose(found, previous, rel_tol=1e-15) and (found or mp.dps > 400):
            return found
        previous, mp.dps = found, 2 * mp.dps
    return None


class _Evaluator:
    """SymPy's `evalf` would do, but it takes longer to import than `eval` takes to run."""

    def __init__(self, mp: Any) -> None:
        self.mp, self.steps = mp, _MOST_STEPS
        self.functions: dict[str, Callable[..., Any]] = {
            "add": lambda *args: mp.fsum(args),
            "mul": lambda *args: mp.fprod(args),
            "pow": mp.power,
            "number": mp.mpf,
            "uppergamma": mp.gammainc,
            "pi": lambda: +mp.pi,
            "infinity": lambda: mp.inf,
            "abs": abs,
            "min": min,
            "max": max,
            "lt": lambda a, b: a < b,
            "le": lambda a, b: a <= b,
            "eq": lambda a, b: a == b,
            "ne": lambda a, b: a != b,
            "and": lambda a, b: a and b,
            "or": lambda a, b: a or b,
        }
        for name in ("exp", "log", "floor", "ceil", "erfc", "gamma", "binomial", "factorial"):
            self.functions[name] = getattr(mp, name)

    def value(self, expr: Expr, bound: dict[Symbol, Any], known: dict[Expr, Any]) -> Any:
        if not isinstance(expr, Compound):
            return self.mp.mpf(expr.numerator) / expr.denominator
        if expr not in known:
            known[expr] = self._compound(expr, bound, known)
        return known[expr]

    def _compound(self, node: Compound, bound: dict[Symbol, Any], known: dict[Expr, Any]) -> Any:
        if isinstance(node, Defined):
            return self.value(node.formula, bound, known)
        if isinstance(node, Symbol):
            found = bound.get(node, node.value)
            if found is None:
                raise _NoValueError
            return self.value(found, {}, {}) if isinstance(found, Fraction) else self.mp.mpf(found)
        if node.op in ("if", "entry"):
            first = self.value(node.args[0], bound, known)
            place = int(first) if node.op == "entry" else 1 if first else 2
            return self.value(node.args[place], bound, known)
        if node.op in ("sum", "product", "integral"):
            return self._ranging(node, 0, bound)
        if node.op not in self.functions:
            raise _NoValueError
        return self.functions[node.op](*[self.value(arg, bound, known) for arg in node.args])

    def _ranging(self, node: Compound, level: int, bound: dict[Symbol, Any]) -> Any:
        ranges, mp = ranges_of(node), self.mp
        if level == len(ranges):
            self.steps -= 1
            if self.steps < 0:
                raise _NoValueError
            return self.value(node.args[0], bound, {})
        variable, first, last = ranges[level]

        def inner(at: Any) -> Any:
            return self._ranging(node, level + 1, bound | {variable: at})

        start, stop = self.value(first, bound, {}), self.value(last, bound, {})
        if node.op == "integral":
            with mp.workdps(20):
                return mp.quad(inner, [start, stop])
        if last is INFINITY:
            # Each of our series has terms that rise and then fall for good.
            found = [inner(start)]
            while found[-1] and abs(found[-1]) > mp.eps * abs(found[0]):
                found.append(inner(start + len(found)))
            return mp.fsum(found)
        later = [(a, b) for _, a, b in ranges[level + 1 :]]
        sizes = [b - a + 1 for a, b in later if isinstance(a, int) and isinstance(b, int)]
        if (stop - start) * math.prod(sizes) > self.steps:
            raise _NoValueError
        steps = map(inner, range(int(start), int(stop) + 1))
        return mp.fsum(steps) if node.op == "sum" else mp.fprod(steps)
