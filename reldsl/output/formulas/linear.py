"""Formulas on one line: for people in Unicode or ASCII, and in SymPy's `str` syntax."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import ClassVar

from reldsl.algebra.export import decimal_exponent, unrolled
from reldsl.algebra.expressions import (
    INFINITY,
    RANGES,
    Compound,
    Expr,
    Symbol,
    nodes_in,
    operands,
    ranges_of,
)
from reldsl.algebra.logic import cases_of
from reldsl.output.formulas.names import display_names, identifiers
from reldsl.output.formulas.notation import ATOM, POWER, PRODUCT, SUM, TRUTH, Notation, Written

_SUPERSCRIPTS = str.maketrans("-0123456789", "⁻⁰¹²³⁴⁵⁶⁷⁸⁹")
# Python's parser recurses once for each operand of a flat sum or product.
LONGEST_FLAT = 200


class Linear(Notation):
    times, raised, prime = "*", "^", "'"
    # Spellings other than an operation's own name.
    words: ClassVar[dict[str, str]] = {"log": "ln", "infinity": "inf", "binomial": "C"}
    infixes: ClassVar[dict[str, str]] = {
        "lt": "<",
        "le": "<=",
        "gt": ">",
        "ge": ">=",
        "eq": "==",
        "ne": "!=",
        "and": "and",
        "or": "or",
    }

    def __init__(self, symbols: Sequence[Symbol], names: dict[Symbol, str]) -> None:
        super().__init__(symbols)
        self.names = names

    def symbol(self, symbol: Symbol) -> str:
        return self.names.get(symbol, symbol.name)

    def factors(self, parts: list[Written]) -> Written:
        return Written(self.times.join(self.held(part, POWER) for part in parts), PRODUCT)

    def fraction(self, above: Written, below: Written) -> Written:
        return Written(f"{self.held(above, PRODUCT)}/{self.held(below, POWER)}", PRODUCT)

    def power(self, base: Expr, exponent: Expr) -> Written:
        bottom = self.tight(base, ATOM, in_ratio=True)
        return Written(f"{bottom}{self.raised}{self.tight(exponent, ATOM)}", POWER)

    def root(self, expr: Expr) -> Written:
        return self.function("sqrt", [self(expr)])

    def function(self, op: str, args: Iterable[str]) -> Written:
        return Written(f"{self.words.get(op, op)}({', '.join(args)})")

    def operation(self, node: Compound) -> Written:
        if not node.args:
            return Written(self.words.get(node.op, node.op))
        if node.op in self.infixes:
            return Written(f" {self.infixes[node.op]} ".join(self.sides(node)), TRUTH)
        if node.op in RANGES:
            return self.ranging(node)
        if node.op == "if":
            cases, otherwise = cases_of(node)
            return self.choice(
                [(self(truth), self(then)) for truth, then in cases], self(otherwise)
            )
        args = [self.write(arg, in_ratio=node.op == "log").text for arg in node.args]
        return Written(args[0] + self.prime) if node.op == "prime" else self.function(node.op, args)

    def truth(self, expr: Expr) -> str:
        if sides := operands(expr, "eq") or operands(expr, "ne"):
            sign = "=" if operands(expr, "eq") else self.infixes.get("ne", "!=")
            return f"{self(sides[0])} {sign} {self(sides[1])}"
        return self(expr)

    def ranging(self, node: Compound) -> Written:
        bounds = [f"{variable} = {first}..{last}" for variable, first, last in self.ranges(node)]
        return self.function(node.op, [self(node.args[0]), *bounds])

    def choice(self, cases: list[tuple[str, str]], otherwise: str) -> Written:
        chain = "".join(f"if {truth} then {then} else " for truth, then in cases)
        return Written(f"({chain}{otherwise})")


class _ForPeople(Linear):
    def listed(self, index: str, values: list[str]) -> Written:
        return Written(f"[{', '.join(values)}][{index}]")


class Ascii(_ForPeople):
    def __init__(self, symbols: Sequence[Symbol]) -> None:
        super().__init__(symbols, identifiers(symbols, ("pi", "inf"), ascii_only=True))


class Unicode(_ForPeople):
    minus, times, prime, ellipsis = "−", "·", "′", "…"
    words: ClassVar[dict[str, str]] = {
        **Linear.words,
        "infinity": "∞",
        "pi": "π",
        "gamma": "Γ",
        "uppergamma": "Γ",
    }
    infixes: ClassVar[dict[str, str]] = {
        **Linear.infixes,
        "le": "≤",
        "ge": "≥",
        "eq": "=",
        "ne": "≠",
    }

    def __init__(self, symbols: Sequence[Symbol]) -> None:
        super().__init__(symbols, display_names(symbols))
        self._taken = set(self.names.values())

    def times_ten(self, digits: str, exponent: int) -> Written:
        ten = f"10{str(exponent).translate(_SUPERSCRIPTS)}"
        return Written(ten, POWER) if digits == "1" else Written(f"{digits}×{ten}", POWER)

    def fraction(self, above: Written, below: Written) -> Written:
        if "×" in below.text and below.level == POWER:
            below = Written(below.text, PRODUCT)
        return super().fraction(above, below)

    def power(self, base: Expr, exponent: Expr) -> Written:
        if isinstance(exponent, Compound) or exponent.denominator > 1 or exponent > 999:
            return super().power(base, exponent)
        raised = str(exponent).translate(_SUPERSCRIPTS)
        return Written(self.tight(base, ATOM, in_ratio=True) + raised, POWER)

    def root(self, expr: Expr) -> Written:
        return Written(f"√{self.tight(expr, ATOM, in_ratio=True)}", POWER)

    def operation(self, node: Compound) -> Written:
        if node.op == "exp" and "e" not in self._taken:
            return Written(f"e^({self(node.args[0])})", POWER)
        if node.op == "pi" and "π" in self._taken:
            return Written("3.14159…")
        if node.op == "factorial":
            return Written(f"{self.tight(node.args[0], ATOM)}!", POWER)
        return super().operation(node)

    def ranging(self, node: Compound) -> Written:
        body, variable = self.tight(node.args[0], PRODUCT), self(node.args[1])
        if node.op != "integral":
            sign = "Σ" if node.op == "sum" else "Π"
            signs = [f"{sign}[{name} = {first}…{last}]" for name, first, last in self.ranges(node)]
            return Written(" ".join([*signs, body]), SUM)
        upper = "∞" if node.args[3] is INFINITY else self.tight(node.args[3], ATOM)
        return Written(f"∫₀^{upper} {body} d{variable}", POWER)


class SymPyText(Linear):
    """What `sympy.sympify` reads, given the symbols as its `locals`."""

    raised, decimals = "**", False
    words: ClassVar[dict[str, str]] = {
        "infinity": "oo",
        "abs": "Abs",
        "min": "Min",
        "max": "Max",
        "ceil": "ceiling",
        "ne": "Ne",
        "eq": "Eq",
        "and": "And",
        "or": "Or",
        "sum": "Sum",
        "product": "Product",
        "integral": "Integral",
        "if": "Piecewise",
    }
    infixes: ClassVar[dict[str, str]] = {"lt": "<", "le": "<=", "gt": ">", "ge": ">="}

    def __init__(self, symbols: Sequence[Symbol], formulas: Iterable[Expr]) -> None:
        """A symbol gives way only to a function that is in use, so `beta` stays `beta`."""
        used = {node.op for node in nodes_in(formulas)} - {"add", "mul", "pow", "symbol", "number"}
        used |= {"if", "eq"} if "entry" in used else set()
        reserved = {self.words.get(op, op) for op in used}
        # SymPy's parser writes calls of these into the text that it reads.
        reserved |= {"Symbol", "Function", "Integer", "Rational", "Float", "pi", "oo", "sqrt"}
        super().__init__(symbols, identifiers(symbols, reserved, ascii_only=False))

    def formula(self, expr: Expr) -> str:
        return self(unrolled(expr))

    def power(self, base: Expr, exponent: Expr) -> Written:
        if digits := decimal_exponent(base, exponent):
            return Written(f"{self.tight(base, ATOM)}**{digits}", POWER)
        return super().power(base, exponent)

    def terms(self, parts: Sequence[tuple[bool, str]]) -> str:
        if len(parts) <= LONGEST_FLAT:
            return super().terms(parts)
        groups = [parts[at : at + LONGEST_FLAT] for at in range(0, len(parts), LONGEST_FLAT)]
        return self.terms([(False, f"({self.terms(group)})") for group in groups])

    def factors(self, parts: list[Written]) -> Written:
        if len(parts) <= LONGEST_FLAT:
            return super().factors(parts)
        starts = range(0, len(parts), LONGEST_FLAT)
        return self.factors([self.factors(parts[at : at + LONGEST_FLAT]) for at in starts])

    def ranging(self, node: Compound) -> Written:
        bounds = [f"({', '.join(map(self, each))})" for each in ranges_of(node)]
        return self.function(node.op, [self(node.args[0]), *bounds])

    def choice(self, cases: list[tuple[str, str]], otherwise: str) -> Written:
        pieces = [f"({then}, {truth})" for truth, then in cases]
        return self.function("if", [*pieces, f"({otherwise}, True)"])
