"""Formulas in MathML, which a browser sets with no script."""

from __future__ import annotations

import re
from collections.abc import Sequence
from html import escape

from reldsl.algebra.expressions import RANGES, Compound, Expr, Rational, Symbol
from reldsl.algebra.logic import cases_of
from reldsl.output.formulas.names import (
    display_names,
    stem_and_subscript,
)
from reldsl.output.formulas.notation import ATOM, POWER, PRODUCT, SUM, TRUTH, Notation, Written
from reldsl.output.formulas.typeset import FENCES, FUNCTIONS, INFIXES, is_small


def _row(*parts: str) -> str:
    return f"<mrow>{''.join(parts)}</mrow>"


def _sign(sign: str) -> str:
    return f"<mo>{escape(sign)}</mo>"


_THIN = '<mspace width="0.17em"></mspace>'


class MathML(Notation):
    """Each piece of writing is one element."""

    stacks_fractions = True

    def __init__(self, symbols: Sequence[Symbol]) -> None:
        super().__init__(symbols)
        self.names = display_names(symbols, in_greek=True)

    def symbol(self, symbol: Symbol) -> str:
        stem, subscript = map(escape, stem_and_subscript(self.names.get(symbol, symbol.name)))
        if not subscript:
            return f"<mi>{stem}</mi>"
        return f"<msub><mi>{stem}</mi><mtext>{subscript}</mtext></msub>"

    def brackets(self, text: str) -> str:
        return _row(_sign("("), text, _sign(")"))

    def listed(self, index: str, values: list[str]) -> Written:
        listed = _row(_sign("["), _sign(",").join(values), _sign("]"))
        return Written(f"<msub>{listed}{index}</msub>", POWER)

    def several(self, names: list[str]) -> str:
        shown = [names[0], "<mtext>…</mtext>", names[-1]] if names[3:] else names
        return _row(_sign(",").join(shown)) if names[1:] else names[0]

    def terms(self, parts: Sequence[tuple[bool, str]]) -> str:
        signed = [_sign("−" if negative else "+") + text for negative, text in parts]
        return _row(signed[0] if parts[0][0] else parts[0][1], *signed[1:])

    def number(self, value: Rational) -> Written:
        written = super().number(value)
        return Written(f"<mn>{written.text}</mn>") if written.level == ATOM else written

    def times_ten(self, digits: str, exponent: int) -> Written:
        ten = f"<msup><mn>10</mn><mn>{str(exponent).replace('-', '−')}</mn></msup>"
        return Written(ten if digits == "1" else _row(f"<mn>{digits}</mn>", _sign("×"), ten), POWER)

    def factors(self, parts: list[Written]) -> Written:
        first, *rest = [self.held(part, PRODUCT) for part in parts]
        later = [(_sign("·") if re.match(r"(<\w+>)*<mn>", t) else _THIN) + t for t in rest]
        return Written(_row(first, *later), PRODUCT)

    def fraction(self, above: Written, below: Written) -> Written:
        return Written(f"<mfrac>{above.text}{below.text}</mfrac>", PRODUCT)

    def power(self, base: Expr, exponent: Expr) -> Written:
        bottom = self.tight(base, ATOM, in_ratio=True)
        return Written(f"<msup>{bottom}{self(exponent)}</msup>", POWER)

    def root(self, expr: Expr) -> Written:
        return Written(f"<msqrt>{self(expr)}</msqrt>", POWER)

    def operation(self, node: Compound) -> Written:
        op = node.op
        if not node.args:
            return Written(f"<mi>{'π' if op == 'pi' else '∞'}</mi>")
        if op in INFIXES:
            return Written(_row(_sign(INFIXES[op]).join(self.sides(node))), TRUTH)
        if op in RANGES:
            body = self.tight(node.args[0], PRODUCT)
            [(variable, first, last), *_] = ranges = self.ranges(node)
            if op != "integral":
                big = _sign("∑" if op == "sum" else "∏")
                signs = [
                    f"<munderover>{big}{_row(name, _sign('='), low)}{high}</munderover>"
                    for name, low, high in ranges
                ]
                return Written(_row(*signs, body), SUM)
            sign = f"<msubsup><mo>∫</mo>{first}{last}</msubsup>"
            return Written(_row(sign, body, _THIN, "<mtext>d</mtext>", variable), PRODUCT)
        if op == "factorial":
            return Written(_row(self.tight(node.args[0], ATOM), _sign("!")), POWER)
        if op == "if":
            cases, otherwise = cases_of(node)
            rows = [(self(then), f"<mtext>if&#160;</mtext>{self(truth)}") for truth, then in cases]
            rows.append((self(otherwise), "<mtext>otherwise</mtext>"))
            table = "".join(f"<mtr><mtd>{a}</mtd><mtd>{b}</mtd></mtr>" for a, b in rows)
            return Written(_row(_sign("{"), f"<mtable>{table}</mtable>"), SUM)
        args = [self.write(arg, in_ratio=op == "log").text for arg in node.args]
        if op == "exp" and is_small(node.args[0]):
            return Written(f"<msup><mtext>e</mtext>{args[0]}</msup>", POWER)
        if op == "binomial":
            return Written(self.brackets(f'<mfrac linethickness="0">{args[0]}{args[1]}</mfrac>'))
        if op == "prime":
            return Written(_row(args[0], "<mtext>′</mtext>"), POWER)
        if op in FENCES:
            return Written(_row(_sign(FENCES[op][0]), args[0], _sign(FENCES[op][1])))
        name = f"<mtext>{FUNCTIONS.get(op, op)}</mtext>"
        return Written(_row(name, self.brackets(_sign(",").join(args))), POWER)
