"""Formulas as they are written down: exact, and with their terms in the order given.

SymPy sorts terms, multiplies out brackets and works out powers of any size as it builds. So
formulas are built here, where each knows its length, and become SymPy's only on request.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator
from fractions import Fraction
from typing import Literal, NamedTuple

from reldsl.diagnostics import Refusal

Rational = int | Fraction

# A power of a number stays a power once its value would be longer than this.
_POWER_BITS = 200
# Python refuses to print a whole number of more than 4,300 digits.
_NUMBER_BITS = 10_000
_BITS_PER_NODE = 40
# Fractions are added up only while their common denominator is this short.
FOLDED_BITS = 160
RANGES = ("sum", "product", "integral")


class Compound:
    """`op` applied to `args`. Build one with the functions below, which gather like terms.

    Beside "add", "mul", "pow" and the functions, there are the `RANGES`, whose
    arguments are the body, and then each variable with its two bounds.
    """

    __slots__ = ("_hash", "args", "depth", "op", "size", "timed")

    def __init__(self, op: str, args: tuple[Expr, ...]) -> None:
        self.op, self.args = op, args
        size, depth, timed = 1, 0, False
        for arg in args:
            if isinstance(arg, Compound):
                size += arg.size
                depth = max(depth, arg.depth)
                timed = timed or arg.timed
            else:
                size += size_of(arg)
        self.size: int = size
        self.depth: int = depth + 1
        self.timed: bool = timed
        self._hash = hash((op, self._operands()))

    def _operands(self) -> object:
        return frozenset(self.args) if self.op in ("add", "mul") else self.args

    def __hash__(self) -> int:
        return self._hash

    def __eq__(self, other: object) -> bool:
        return self is other or (
            type(other) is Compound is type(self)
            and self._hash == other._hash
            and self.op == other.op
            and self._operands() == other._operands()
        )

    def __repr__(self) -> str:
        return f"{self.op}({', '.join(map(str, self.args))})"


class Symbol(Compound):
    """A named quantity, with its line of the legend. `value` is in the base `unit`."""

    __slots__ = ("meaning", "name", "unit", "value")

    def __init__(
        self, name: str, meaning: str = "", value: Fraction | float | None = None, unit: str = ""
    ) -> None:
        super().__init__("symbol", ())
        self.name, self.meaning, self.value, self.unit = name, meaning, value, unit
        self._hash = id(self) >> 4

    def __repr__(self) -> str:
        return self.name


class Defined(Symbol):
    """A name for `formula`, such as R_pump(t). `slope` is its derivative, if that is needed."""

    __slots__ = ("complement", "formula", "slope")

    def __init__(
        self, name: str, formula: Expr, value: Fraction | float | None = None, timed: bool = False
    ) -> None:
        super().__init__(name, value=value)
        self.formula, self.timed = formula, timed or is_timed(formula)
        self.slope: Expr | None = None
        # For a probability: the name of 1 minus it, which keeps the digits of a small one.
        self.complement: Defined | None = None


Expr = Rational | Compound
Range = tuple[Symbol, Expr, Expr]

T = Symbol("t", "time", unit="h")
T.timed = True
# Bound by a sum and by an integral. A writer renames them if a param has the same name.
INDEX, DUMMY = Symbol("j"), Symbol("u")
INFINITY, PI = Compound("infinity", ()), Compound("pi", ())


class Condition(NamedTuple):
    """A formula holds only while `left` stands in this relation to `right`."""

    left: Expr
    right: Expr
    sign: Literal["=", "≠", ">"]

    @property
    def equal(self) -> bool:
        return self.sign == "="

    @property
    def truth(self) -> Expr:
        if self.sign == ">":
            return call("lt", self.right, self.left)
        return call("eq" if self.equal else "ne", self.left, self.right)


def _bits(value: Rational) -> int:
    return value.numerator.bit_length() + value.denominator.bit_length()


def size_of(expr: Expr) -> int:
    if isinstance(expr, Compound):
        return expr.size
    bits = _bits(expr)
    if bits > _NUMBER_BITS:
        raise Refusal("too-large", "the formula would hold a number of over 3,000 digits")
    return 1 + bits // _BITS_PER_NODE


def is_timed(expr: Expr) -> bool:
    return isinstance(expr, Compound) and expr.timed


def operands(expr: Expr, op: str) -> tuple[Expr, ...]:
    """The arguments of `expr` if it is an `op`, and otherwise none."""
    return expr.args if isinstance(expr, Compound) and expr.op == op else ()


def terms(expr: Expr) -> tuple[Expr, ...]:
    return operands(expr, "add") or (expr,)


def factors(expr: Expr) -> tuple[Expr, ...]:
    return operands(expr, "mul") or (expr,)


def base_and_exponent(expr: Expr) -> tuple[Expr, Expr]:
    found = operands(expr, "pow")
    return (found[0], found[1]) if found else (expr, 1)


def coefficient_of(expr: Expr) -> Rational:
    first = factors(expr)[0]
    return 1 if isinstance(first, Compound) else first


def split(expr: Expr) -> tuple[Rational, Expr]:
    """The number in front, and the rest."""
    if not isinstance(expr, Compound):
        return expr, 1
    if expr.op == "mul" and not isinstance(first := expr.args[0], Compound):
        return first, expr.args[1] if len(expr.args) == 2 else Compound("mul", expr.args[1:])
    return 1, expr


def _times(coefficient: Rational, rest: Expr) -> Expr:
    if not isinstance(rest, Compound):
        return coefficient * rest
    return rest if coefficient == 1 else Compound("mul", (coefficient, *factors(rest)))


def add(*args: Expr) -> Expr:
    return total(args)


def total(args: Iterable[Expr]) -> Expr:
    gathered: dict[Expr, Rational] = {}
    for arg in args:
        sign, inner = 1, operands(arg, "mul")
        if len(inner) == 2 and inner[0] == -1:
            sign, arg = -1, inner[1]
        for term in terms(arg):
            coefficient, rest = split(term)
            if not coefficient:
                continue
            coefficient = coefficient if sign > 0 else -coefficient
            before = gathered.get(rest, 0)
            after = before + coefficient if before else coefficient
            longest = max(before.denominator, coefficient.denominator)
            if after.denominator.bit_length() > FOLDED_BITS and after.denominator > longest:
                rest = mul(held(max(coefficient, -coefficient)), rest)
                after = gathered.get(rest, 0) + (1 if coefficient > 0 else -1)
            gathered[rest] = after
    kept = tuple([_times(number, rest) for rest, number in gathered.items() if number])
    if len(kept) < 2:
        return kept[0] if kept else 0
    return total(kept) if any(operands(term, "add") for term in kept) else Compound("add", kept)


def mul(*args: Expr) -> Expr:
    return product(args)


def product(args: Iterable[Expr]) -> Expr:
    coefficient: Rational = 1
    by_base: dict[Expr, list[Expr]] = {}
    for arg in args:
        for factor in factors(arg):
            if isinstance(factor, Compound):
                by_base.setdefault(base_and_exponent(factor)[0], []).append(factor)
            else:
                coefficient *= factor
    if coefficient == 0:
        return 0
    if any(len(alike) > 1 for alike in by_base.values()):
        merged = [
            power(base, total(base_and_exponent(factor)[1] for factor in alike))
            if alike[1:]
            else alike[0]
            for base, alike in by_base.items()
        ]
        return product([coefficient, *merged])
    kept = [alike[0] for alike in by_base.values()]
    if coefficient != 1 or not kept:
        kept.insert(0, coefficient.numerator if coefficient.denominator == 1 else coefficient)
    return kept[0] if len(kept) == 1 else Compound("mul", tuple(kept))


def neg(a: Expr) -> Expr:
    return mul(-1, a)


def sub(a: Expr, b: Expr) -> Expr:
    return add(a, neg(b))


def div(a: Expr, b: Expr) -> Expr:
    return mul(a, power(b, -1))


def power(base: Expr, exponent: Expr) -> Expr:
    """Only rules that hold for bases of any sign are used, since a param may be negative."""
    if exponent == 0 or base == 1:
        return 1
    if exponent == 1:
        return base
    if isinstance(base, Compound):
        if base.op == "exp":
            return exp(mul(exponent, base.args[0]))
        if not isinstance(exponent, Compound) and exponent.denominator == 1:
            if base.op == "mul":
                return product(power(factor, exponent) for factor in base.args)
            if base.op == "pow":
                return power(base.args[0], mul(base.args[1], exponent))
    elif not isinstance(exponent, Compound):
        return _number_power(Fraction(base), Fraction(exponent))
    return Compound("pow", (base, exponent))


def _number_power(base: Fraction, exponent: Fraction) -> Expr:
    if base == 0:
        if exponent < 0:
            raise Refusal("out-of-range", "the formula would divide by zero")
        return 0
    if exponent == -1 or base == -1 or _bits(base) * abs(exponent) <= _POWER_BITS:
        if exponent.denominator == 1:
            return base**exponent.numerator
        if exponent.denominator == 2 and base > 0:
            root = Fraction(math.isqrt(base.numerator), math.isqrt(base.denominator))
            if root * root == base:
                return root**exponent.numerator
    return Compound("pow", (base, exponent))


def exp(a: Expr) -> Expr:
    return 1 if a == 0 else Compound("exp", (a,))


def log(a: Expr) -> Expr:
    return 0 if a == 1 else Compound("log", (a,))


def call(function: str, *args: Expr) -> Expr:
    return Compound(function, args)


def held(number: Rational) -> Expr:
    """A number that is not to be merged with its neighbours."""
    return Compound("number", (number,))


def summation(body: Expr, first: Expr, last: Expr) -> Expr:
    return Compound("sum", (body, INDEX, first, last))


def multiple_sum(body: Expr, ranges: Iterable[Range]) -> Expr:
    bounds = [part for each in ranges for part in each]
    return Compound("sum", (body, *bounds)) if bounds else body


def ranges_of(node: Compound) -> list[Range]:
    found = []
    for at in range(1, len(node.args), 3):
        variable, first, last = node.args[at : at + 3]
        assert isinstance(variable, Symbol)
        found.append((variable, first, last))
    return found


def repeated_product(body: Expr, first: Expr, last: Expr) -> Expr:
    return Compound("product", (body, INDEX, first, last))


def integral(body: Expr, variable: Symbol, upper: Expr) -> Expr:
    return Compound("integral", (body, variable, 0, upper))


def nodes_in(roots: Iterable[Expr]) -> Iterator[Compound]:
    """Each node once, from left to right."""
    seen: set[int] = set()
    stack = list(roots)[::-1]
    while stack:
        node = stack.pop()
        if isinstance(node, Compound) and id(node) not in seen:
            seen.add(id(node))
            yield node
            stack += reversed(node.args)


def definitions_in(roots: Iterable[Expr]) -> list[Defined]:
    """Each name that these use, or that its formula uses, after all that use it."""
    found: dict[Defined, None] = {}

    def visit(exprs: Iterable[Expr]) -> None:
        for node in reversed(list(nodes_in(exprs))):
            if isinstance(node, Defined) and node not in found:
                visit([node.formula])
                found[node] = None

    visit(roots)
    return list(found)[::-1]


def symbols_in(roots: Iterable[Expr]) -> set[Symbol]:
    """With those of the formulas that they name."""
    listed = list(roots)
    listed += [each.formula for each in definitions_in(listed)]
    return {node for node in nodes_in(listed) if isinstance(node, Symbol)}
