"""Breaks a long formula into the lines of a page, since TeX breaks none in a display."""

from __future__ import annotations

from collections.abc import Sequence

from reldsl.algebra.expressions import (
    Compound,
    Expr,
    Symbol,
    base_and_exponent,
    coefficient_of,
    factors,
    neg,
    operands,
    power,
    product,
    size_of,
)
from reldsl.algebra.logic import as_choices, cases_of
from reldsl.output.formulas.latex_notation import Latex
from reldsl.output.formulas.mathml import MathML
from reldsl.output.formulas.mathml_breaks import width_of
from reldsl.output.formulas.notation import PRODUCT, SUM

# In ems, as `width_of` counts them: what an article has room for beside the equals sign.
_LINE, _SIGN = 38.0, 1.2
_SURELY_TOO_LONG = 400
Piece = tuple[str, float]


class LineBreaker:
    def __init__(self, notation: Latex, symbols: Sequence[Symbol]) -> None:
        self.notation, self._measure = notation, MathML(symbols)

    def lines(self, expr: Expr) -> list[str]:
        lines, used = [""], 0.0
        for text, width in self._pieces(expr):
            if used and used + width > _LINE:
                lines.append("{}")
                used = 0
                text = r"\cdot " + text[2:] if text.startswith(r"\,") else text
            lines[-1] += f" {text}" if text[0] in "+-" else text
            used += width
        return [line.strip() for line in lines]

    def _width(self, expr: Expr) -> float:
        return width_of(self._measure(expr)) if size_of(expr) < _SURELY_TOO_LONG else 2 * _LINE

    def _pieces(self, expr: Expr, level: int = SUM) -> list[Piece]:
        """A line may start with any but the first. No `\\left` stands apart from its `\\right`."""
        width = self._width(expr)
        if width > _LINE and isinstance(expr, Compound) and (cut := self._cut(expr)):
            return _fenced(cut) if level > SUM and expr.op in ("add", "sum", "product") else cut
        return [(self.notation.tight(expr, level), width)]

    def _cut(self, node: Compound) -> list[Piece] | None:
        if node.op == "add" or coefficient_of(node) < 0:
            parts = list(operands(node, "add") or [node])
            leading = next((part for part in parts if coefficient_of(part) >= 0), parts[0])
            found: list[Piece] = []
            for part in sorted(parts, key=lambda part: part is not leading):
                is_negative = coefficient_of(part) < 0
                sign = "- " if is_negative else "+ " if found else ""
                found += _led(sign, self._pieces(neg(part) if is_negative else part, PRODUCT))
            return found
        if node.op == "exp":
            return _led(r"\exp", _fenced(self._pieces(node.args[0])))
        if node.op == "sum":
            ranges = self.notation.ranges(node)
            signs = "".join(f"\\sum_{{{name}={low}}}^{{{high}}} " for name, low, high in ranges)
            return _led(signs, self._pieces(node.args[0], PRODUCT), 4 * len(ranges))
        if node.op in ("if", "entry"):
            return self._cases(node)
        return self._quotient(node) if node.op in ("mul", "pow") else None

    def _cases(self, node: Compound) -> list[Piece] | None:
        """In words, since a `cases` table cannot be broken."""
        if node.op == "entry" and r"\begin{cases}" not in self.notation(node):
            return None
        cases, otherwise = cases_of(as_choices(node) if node.op == "entry" else node)
        found: list[Piece] = []
        for truth, then in cases:
            found += self._pieces(then)
            found.append((f"\\text{{ if }} {self.notation(truth)}", self._width(truth) + 2))
            found.append((r"\text{, else }", 3))
        return _fenced([*found, *self._pieces(otherwise)])

    def _quotient(self, node: Compound) -> list[Piece] | None:
        pairs = [base_and_exponent(factor) for factor in factors(node)]
        below = [(base, n) for base, n in pairs if not isinstance(n, Compound) and n < 0]
        if below:
            top = product(power(*pair) for pair in pairs if pair not in below)
            bottom = product(power(base, neg(n)) for base, n in below)
            above = self._pieces(top, PRODUCT)
            return _fenced([*above, *_led(r"\Big/", _fenced(self._pieces(bottom)))], "[]")
        if node.op == "pow":
            *inside, (last, width) = _fenced(self._pieces(node.args[0]))
            return [*inside, (f"{last}^{{{self.notation(node.args[1])}}}", width + _SIGN)]
        found: list[Piece] = []
        for factor in node.args:
            found += _led(r"\," if found else "", self._pieces(factor, PRODUCT), 0)
        return found


def _led(start: str, pieces: list[Piece], room: float = _SIGN) -> list[Piece]:
    (text, width), *rest = pieces
    start = r" \cdot " if start == r"\," and text[0].isdigit() else start
    return [(start + text, width + room), *rest]


def _fenced(pieces: list[Piece], fences: str = "()") -> list[Piece]:
    *rest, (text, width) = _led(f"\\Bigl{fences[0]}", pieces)
    return [*rest, (f"{text}\\Bigr{fences[1]}", width + _SIGN)]
