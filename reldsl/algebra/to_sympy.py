"""A formula as a SymPy expression."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import Any

import sympy

from reldsl import limits
from reldsl.algebra.export import decimal_exponent, unrolled
from reldsl.algebra.expressions import DUMMY, INDEX, Compound, Expr, Symbol, nodes_in


class NestedSum(sympy.Sum):  # type: ignore[misc]
    """A Σ whose index is a bound of a Σ or Π inside it.

    SymPy's `doit` starts inside, where that bound is still a symbol. It then gets a partial sum
    of binomial terms wrong, and may search for minutes. So this one starts outside.
    """

    def doit(self, **hints: Any) -> Any:
        [(index, first, last)] = self.limits
        if not (first.is_Integer and last.is_Integer):
            return self
        terms = (self.function.subs(index, at) for at in range(first, last + 1))
        return sympy.Add(*[term.doit(**hints) for term in terms])


def _sum(body: Any, *bounds: Any) -> Any:
    whole = sympy.Sum(body, *zip(*[iter(bounds)] * 3, strict=True))
    inner = [limit for each in body.atoms(sympy.Sum, sympy.Product) for limit in each.limits]
    is_nested = len(whole.limits) == 1 and any(limit.has(bounds[0]) for limit in inner)
    return NestedSum(body, bounds) if is_nested else whole


_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "add": sympy.Add,
    "mul": sympy.Mul,
    "log": sympy.log,
    "abs": sympy.Abs,
    "min": sympy.Min,
    "max": sympy.Max,
    "floor": sympy.floor,
    "ceil": sympy.ceiling,
    "erfc": sympy.erfc,
    "lt": sympy.Lt,
    "le": sympy.Le,
    "eq": sympy.Eq,
    "ne": sympy.Ne,
    "and": sympy.And,
    "or": sympy.Or,
    "R": sympy.Function("R"),
    "if": lambda condition, a, b: sympy.Piecewise((a, condition), (b, True)),
    "entry": lambda index, *values: sympy.Piecewise(
        *[(value, sympy.Eq(index, place)) for place, value in enumerate(values[:-1], 1)],
        (values[-1], True),
    ),
    "sum": _sum,
    "product": lambda body, *bounds: sympy.Product(body, bounds),
    "integral": lambda body, *bounds: sympy.Integral(body, bounds),
    "number": lambda number: number,
    "pi": lambda: sympy.pi,
    "infinity": lambda: sympy.oo,
}
# Given numbers, SymPy would work these out in full, however long that takes.
_LEFT_ALONE = {
    "pow": sympy.Pow,
    "exp": sympy.exp,
    "gamma": sympy.gamma,
    "uppergamma": sympy.uppergamma,
    "binomial": sympy.binomial,
    "factorial": sympy.factorial,
}


def to_sympy(expr: Expr) -> sympy.Expr:
    """Symbols carry no assumptions, so that `Symbol("lam")` or just "lam" finds them."""
    names = {n.name for n in nodes_in([expr]) if isinstance(n, Symbol) and n not in (INDEX, DUMMY)}
    done: dict[Expr, Any] = {}

    def convert(node: Expr) -> Any:
        if not isinstance(node, Compound):
            return sympy.Rational(node.numerator, node.denominator)
        if node not in done:
            done[node] = symbol(node) if isinstance(node, Symbol) else operation(node)
        return done[node]

    def symbol(node: Symbol) -> Any:
        clashes = node in (INDEX, DUMMY) and node.name in names
        return sympy.Dummy(node.name) if clashes else sympy.Symbol(node.name)

    def operation(node: Compound) -> Any:
        args = [convert(arg) for arg in node.args]
        if node.op == "pow" and (digits := decimal_exponent(*node.args)):
            return sympy.Pow(args[0], sympy.Float(digits, 30))
        if node.op not in _LEFT_ALONE:
            return _FUNCTIONS[node.op](*args)
        in_numbers = not any(arg.free_symbols for arg in args[:1]) if node.op == "pow" else True
        return _LEFT_ALONE[node.op](*args, evaluate=not in_numbers or _is_short(node))

    with limits.deep_stack():
        limits.make_room(30 * expr.depth if isinstance(expr, Compound) else 0)
        return convert(unrolled(expr))


def _is_short(node: Compound) -> bool:
    """Whether evaluating it is quick: a small number, or a power with symbols in its exponent."""
    if node.op == "pow" and isinstance(node.args[1], Compound):
        return True
    return all(
        not isinstance(arg, Compound) and max(abs(arg.numerator), arg.denominator) < 50
        for arg in node.args
    )


def in_cases(cases: Sequence[tuple[Expr, Sequence[Expr]]]) -> sympy.Expr:
    """The first formula all of whose truths hold. Where none does, it has no value."""
    if not cases[0][1]:
        return to_sympy(cases[0][0])
    pieces = [(to_sympy(expr), sympy.And(*map(to_sympy, truths))) for expr, truths in cases]
    return sympy.Piecewise(*pieces)
