"""Formulas as a Python module that needs no reldsl."""

from __future__ import annotations

import re
import textwrap
from collections.abc import Sequence

from reldsl.algebra.expressions import INFINITY, Expr, Symbol, T, is_timed, nodes_in
from reldsl.output.formulas import python_support, wording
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
    MTBF,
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
_LONGEST_SUM = 20_000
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
        self.entries.insert(1, sheet.entry(UNRELIABILITY))
        if any(entry.quantity is AVAILABILITY for entry in sheet.entries):
            self.entries.insert(-1, sheet.entry(UNAVAILABILITY))
        self.formulas = {entry.quantity: self._for_all_values(entry) for entry in self.entries}
        self.symbols = sheet.formulas.legend(self.formulas.values())
        reserved = {*_RESERVED, f"{prefix}_{RELIABILITY.key}"}
        self.names = identifiers(self.symbols, reserved, ascii_only=True)

    def _for_all_values(self, entry: Entry) -> Formula:
        """Callers may change any value, so no coincidence among the present ones is relied on."""
        if any(condition.equal for condition in entry.formula.conditions):
            return self.sheet.formulas.formula(entry.quantity.key, general=True)
        return entry.formula

    def blocks(self) -> list[str]:
        heading = _comment(self.sheet.name)
        for symbol in self.symbols:
            unit = f", in {symbol.unit}" if symbol.unit else ""
            heading += _comment(f"  {self.names[symbol]}: {symbol.meaning}{unit}")
        return ["\n".join(heading), *map(self._function, self.entries)]

    def _function(self, entry: Entry) -> str:
        quantity, formula = entry.quantity, self.formulas[entry.quantity]
        curve = self.formulas[RELIABILITY].expr
        if formula.declined is None and formula.expr is not None and _is_runnable(formula.expr):
            return self._closed(entry, formula.expr)
        is_finite_mean = quantity is MTBF and not _is_infinite(entry)
        if is_finite_mean and curve is not None and _is_runnable(curve, integrals=False):
            arguments = self._arguments(curve)
            passed = ", ".join(["t", *(self.names[symbol] for symbol in arguments)])
            body = f"_mean(lambda t: {self.prefix}_{RELIABILITY.key}({passed}))"
            return self._definition(entry, "@_each", arguments, [], body)
        why = formula.declined.message if formula.declined else "its sum has too many terms"
        number = wording.number_of(entry, self.sheet.time)
        ending = f" Its value is {number}." if number else ""
        return "\n".join(_comment(f"There is no {self.prefix}_{quantity.key}: {why}.{ending}"))

    def _closed(self, entry: Entry, expr: Expr) -> str:
        arguments = [T] * entry.quantity.is_curve + self._arguments(expr)
        may_be_singular = entry.formula.conditions or (_is_infinite(entry) and expr is not INFINITY)
        stable = None if may_be_singular else for_floats(expr)
        if stable is None:
            body = MpmathText(self.symbols, self.names)(with_guarded_divisors(expr))
            return self._definition(entry, "@_precisely", arguments, [], body)
        body = NumPyText(self.symbols, self.names)(stable)
        steps = ["t = np.asarray(t, dtype=float)"] if entry.quantity.is_curve else []
        if steps and not is_timed(stable):
            body += " + np.zeros_like(t)"
        is_quiet = any(node.op in ("log", "log1p", "pow") for node in nodes_in([stable]))
        decorator = '@np.errstate(divide="ignore", over="ignore")' if is_quiet and steps else ""
        return self._definition(entry, decorator, arguments, steps, body)

    def _arguments(self, expr: Expr) -> list[Symbol]:
        used = set(nodes_in([expr]))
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
        rows = wrapped(body, _WIDTH - 11)
        result = (
            ["return (", *(f"    {row}" for row in rows), ")"] if rows[1:] else [f"return {body}"]
        )
        lines = [f'"""{wording.ascii_text(summary)}"""', *steps, *result]
        return "\n".join([*filter(None, [decorator]), head, *(f"    {line}" for line in lines)])


def _is_infinite(entry: Entry) -> bool:
    return entry.number is not None and entry.number.value == float("inf")


def _default(symbol: Symbol) -> str:
    if symbol.value is None:
        return ""
    value = repr(float(symbol.value))
    return f"={value.replace('inf', 'math.inf')}"


def _is_runnable(expr: Expr, integrals: bool = True) -> bool:
    for node in nodes_in([expr]):
        if node.op == "integral" and not integrals:
            return False
        if node.op == "product" or (node.op == "sum" and node.args[0] != HARMONIC_TERM):
            first, last = node.args[2:]
            if isinstance(first, int) and isinstance(last, int) and last - first > _LONGEST_SUM:
                return False
    return True
