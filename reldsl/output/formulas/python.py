"""Formulas as a Python module that needs no reldsl."""

from __future__ import annotations

import math
import re
import textwrap
from collections.abc import Sequence

from reldsl.algebra.expressions import (
    INFINITY,
    Defined,
    Expr,
    Symbol,
    T,
    call,
    definitions_in,
    is_timed,
    nodes_in,
    operands,
    ranges_of,
    symbols_in,
)
from reldsl.output.formulas import python_support, wording
from reldsl.output.formulas.linear import Ascii, Linear
from reldsl.output.formulas.names import distinct, identifier, identifiers
from reldsl.output.formulas.python_notation import (
    HARMONIC_TERM,
    MpmathText,
    NumPyText,
    for_floats,
    with_guarded_divisors,
)
from reldsl.output.formulas.sheet import (
    AVAILABILITY,
    FIRST_ORDER,
    MTBF,
    PFD,
    RELIABILITY,
    UNAVAILABILITY,
    UNRELIABILITY,
    Entry,
    Sheet,
)
from reldsl.output.formulas.wrapping import wrapped
from reldsl.symbolic.formulas import Formula
from reldsl.wording import printable

_WIDTH = 96
_LONGEST_SUM, _LONGEST_MULTIPLE_SUM = 20_000, 1_000
_IMPORTS = {
    "functools": "import functools",
    "inspect": "import inspect",
    "itertools": "import itertools",
    "math": "import math",
    "mp": "import mpmath as mp",
    "np": "import numpy as np",
    "integrate": "from scipy import integrate",
    "special": "from scipy import special",
}
# Each needs only those that stand before it.
_SUPPORT = {
    "_require": python_support.REQUIRE,
    "_each": python_support.EACH,
    "_precisely": python_support.PRECISELY,
    "_divisor": python_support.DIVISOR,
    "_integral": python_support.INTEGRAL,
    "_mean": python_support.MEAN,
}
_RESERVED = {*_IMPORTS, *_SUPPORT, "sum", "min", "max", "abs", "float"}
_HEADER = '''"""Reliability formulas, written by reldsl.

Times are in hours and rates per hour. Any argument may be a NumPy array.
"""'''


def python_module(sheets: Sequence[Sheet]) -> str:
    names = [sheet.name for sheet in sheets]
    prefixes = distinct([identifier(name, ascii_only=True) for name in names], names, ())
    blocks = [
        block
        for sheet, prefix in zip(sheets, prefixes, strict=True)
        for block in _System(sheet, prefix).blocks()
    ]
    for name, source in reversed(_SUPPORT.items()):
        if any(re.search(rf"(?<![\w.]){name}[(\n]", block) for block in blocks):
            blocks.insert(0, source.strip())
    code = "\n\n\n".join(blocks)
    imports = [line for name, line in _IMPORTS.items() if re.search(rf"\b{name}\.\w", code)]
    return "\n\n\n".join(["\n\n".join([_HEADER, "\n".join(imports)]).rstrip(), code]) + "\n"


def _comment(text: str) -> list[str]:
    plain = printable(wording.ascii_text(text))
    return textwrap.wrap(plain, _WIDTH, initial_indent="# ", subsequent_indent="#   ")


class _System:
    def __init__(self, sheet: Sheet, prefix: str) -> None:
        self.sheet, self.prefix = sheet, prefix
        self.entries = [*sheet.entries]
        if not sheet.approximate:
            self.entries.insert(1, sheet.entry(UNRELIABILITY))
        if AVAILABILITY in sheet.quantities:
            self.entries.insert(-1, sheet.entry(UNAVAILABILITY))
        self.formulas = {entry.quantity: self._for_all_values(entry) for entry in self.entries}
        self.symbols = sheet.formulas.legend(self.formulas.values())
        named = [each for formula in self.formulas.values() for each in formula.definitions]
        named += definitions_in(each.complement for each in named if each.complement)
        named += [each.complement for each in named if each.complement]
        reserved = {*_RESERVED, f"{prefix}_{RELIABILITY.key}"}
        self.names = identifiers([*self.symbols, *dict.fromkeys(named)], reserved, ascii_only=True)
        self.plain = Ascii(self.symbols)
        self.plain.names = self.names

    def _for_all_values(self, entry: Entry) -> Formula:
        """Callers may change any value, so no coincidence among the present ones is relied on.

        Where there is no other formula, the function checks that the coincidence still holds.
        """
        if not any(
            condition.equal for condition in (*entry.formula.conditions, *entry.outlined.conditions)
        ):
            return entry.outlined
        make = self.sheet.formulas.formula if self.sheet.flat else self.sheet.formulas.outlined
        if entry.quantity.key in (PFD.key, FIRST_ORDER):
            return entry.outlined
        general = make(entry.quantity.key, True, entry.is_approximate)
        if general.declined and entry.quantity is MTBF:
            curve = make(RELIABILITY.key, True).expr
            return general if curve is not None and _is_runnable(curve, False) else entry.outlined
        return entry.outlined if general.declined else general

    def blocks(self) -> list[str]:
        heading = _comment(self.sheet.name)
        for symbol in self.symbols:
            unit = f", in {symbol.unit}" if symbol.unit else ""
            heading += _comment(f"  {self.names[symbol]}: {symbol.meaning}{unit}")
        for words, written in wording.validity(self.sheet, self.plain.truth):
            heading += _comment(f"{words.capitalize()} {', '.join(written)}.")
        for caveat in self.sheet.caveats:
            heading += _comment(caveat)
        return ["\n".join(heading), *map(self._function, self.entries)]

    def _function(self, entry: Entry) -> str:
        quantity, formula = entry.quantity, self.formulas[entry.quantity]
        if formula.declined is None and formula.expr is not None and _is_runnable(formula.expr):
            return self._closed(entry, formula)
        if quantity is MTBF and not _is_infinite(entry):
            curve = self.formulas[RELIABILITY]
            if curve.expr is not None and _is_runnable(curve.expr, integrals=False):
                arguments = self._arguments(curve)
                passed = ", ".join(["t", *(self.names[symbol] for symbol in arguments)])
                body = f"_mean(lambda t: {self.prefix}_{RELIABILITY.key}({passed}))"
                return self._definition(entry, "@_each", arguments, [], body)
        why = formula.declined.message if formula.declined else "its sum has too many terms"
        number = wording.number_of(entry, self.sheet.time)
        ending = f" Its value is {number}." if number else ""
        return "\n".join(_comment(f"There is no {self.prefix}_{quantity.key}: {why}.{ending}"))

    def _closed(self, entry: Entry, formula: Formula) -> str:
        expr = formula.expr
        assert expr is not None
        arguments = [T] * entry.quantity.is_curve + self._arguments(formula)
        may_be_singular = formula.conditions or (_is_infinite(entry) and expr is not INFINITY)
        stable = None if may_be_singular else _in_floats(expr)
        if stable is None:
            precise = MpmathText(self.symbols, self.names)
            named = {
                each: with_guarded_divisors(each.formula) for each in formula.definitions[::-1]
            }
            steps = [*self._checks(formula, precise), *self._assignments(named, precise)]
            body = precise(with_guarded_divisors(expr))
            return self._definition(entry, "@_precisely", arguments, steps, body)
        expr, named = stable
        notation = NumPyText(self.symbols, self.names)
        body, is_curve = notation(expr), entry.quantity.is_curve
        if is_curve and not is_timed(expr):
            body += " + np.zeros_like(t)"
        steps = ["t = np.asarray(t, dtype=float)"] * is_curve
        steps += [*self._checks(formula, notation), *self._assignments(named, notation)]
        is_quiet = any(n.op in ("log", "log1p", "pow") for n in nodes_in([expr, *named.values()]))
        decorator = '@np.errstate(divide="ignore", over="ignore")' if is_quiet and is_curve else ""
        return self._definition(entry, decorator, arguments, steps, body)

    def _assignments(self, named: dict[Defined, Expr], notation: Linear) -> list[str]:
        statements = [(f"{self.names[each]} =", notation(expr)) for each, expr in named.items()]
        return [line for statement in statements for line in _statement(*statement)]

    def _truths(self, formula: Formula) -> list[Expr]:
        """What the arguments must meet."""
        frozen, limits, _, counts = self.sheet.formulas.validity
        own = [condition.truth for condition in formula.conditions if condition.sign != "≠"]
        used = symbols_in([formula.expr or 0, *own])
        whole = [call("eq", count, call("abs", call("floor", count))) for count in counts]
        shared = [each for each in (*frozen, *limits, *whole) if used & symbols_in([each])]
        return [*own, *shared]

    def _checks(self, formula: Formula, notation: Linear) -> list[str]:
        return [
            f"_require({notation(truth)}, {wording.ascii_text(self._described(truth))!r})"
            for truth in self._truths(formula)
        ]

    def _described(self, truth: Expr) -> str:
        sides = operands(truth, "eq")
        is_count = (
            sides and sides[0] in self.sheet.formulas.validity.counts and operands(sides[1], "abs")
        )
        return f"a whole number {self.plain(sides[0])}" if is_count else self.plain.truth(truth)

    def _arguments(self, formula: Formula) -> list[Symbol]:
        used = symbols_in([formula.expr or 0, *self._truths(formula)])
        found = [symbol for symbol in self.symbols if symbol in used]
        return sorted(found, key=lambda symbol: symbol.value is not None)

    def _definition(
        self, entry: Entry, decorator: str, arguments: list[Symbol], steps: list[str], body: str
    ) -> str:
        quantity = entry.quantity
        listed = [self.names[symbol] + _default(symbol) for symbol in arguments]
        head = f"def {self.prefix}_{quantity.key}({', '.join(listed)}):"
        if len(head) > _WIDTH:
            rows = textwrap.wrap(", ".join(listed), _WIDTH - 4, break_on_hyphens=False)
            opening = f"def {self.prefix}_{quantity.key}("
            head = "\n".join([opening, *(f"    {row}" for row in rows), "):"])
        number = wording.number_of(entry, self.sheet.time)
        summary = quantity.title.capitalize() + (f"; by default {number}." if number else ".")
        if entry.is_approximate:
            summary = f"{summary[:-1]}, for rare events."
            summary += "".join(f" It is {note}." for note in wording.error_of(entry))
        result = _statement("return", body)
        lines = [f'"""{wording.ascii_text(summary)}"""', *steps, *result]
        return "\n".join([*filter(None, [decorator]), head, *(f"    {line}" for line in lines)])


def _statement(start: str, value: str) -> list[str]:
    rows = wrapped(value, _WIDTH - 5 - len(start))
    return (
        [f"{start} (", *(f"    {row}" for row in rows), ")"] if rows[1:] else [f"{start} {value}"]
    )


def _in_floats(expr: Expr) -> tuple[Expr, dict[Defined, Expr]] | None:
    """The formula and those that it names, each after its own, if floats are safe for all."""
    named: dict[Defined, Expr] = {}

    def stable(formula: Expr) -> Expr | None:
        found = for_floats(formula)
        for node in nodes_in([found or 0]):
            if isinstance(node, Defined) and node not in named:
                if (inner := stable(node.formula)) is None:
                    return None
                named[node] = inner
        return found

    whole = stable(expr)
    return None if whole is None else (whole, named)


def _is_infinite(entry: Entry) -> bool:
    return entry.number is not None and entry.number.value == float("inf")


def _default(symbol: Symbol) -> str:
    if symbol.value is None:
        return ""
    value = repr(float(symbol.value))
    return f"={value.replace('inf', 'math.inf')}"


def _is_runnable(expr: Expr, integrals: bool = True) -> bool:
    for node in nodes_in([expr, *(each.formula for each in definitions_in([expr]))]):
        if node.op == "integral" and not integrals:
            return False
        if node.op == "product" or (node.op == "sum" and node.args[0] != HARMONIC_TERM):
            spans = [(first, last) for _, first, last in ranges_of(node)]
            steps = (b - a + 1 for a, b in spans if isinstance(a, int) and isinstance(b, int))
            most = _LONGEST_MULTIPLE_SUM if spans[1:] else _LONGEST_SUM
            if spans[0][1] is INFINITY or math.prod(steps) > most:
                return False
    return True
