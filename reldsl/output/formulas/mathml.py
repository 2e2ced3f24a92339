"""Formulas in MathML, which a browser sets with no script."""

from __future__ import annotations

import re
from collections.abc import Sequence
from html import escape

from reldsl.algebra.expressions import RANGES, Compound, Expr, Rational, Symbol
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

    def relation(self, left: str, equal: bool, right: str) -> str:
        return _row(left, _sign("=" if equal else "≠"), right)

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
            left, right = [self.tight(arg, SUM) for arg in node.args]
            return Written(_row(left, _sign(INFIXES[op]), right), TRUTH)
        if op in RANGES:
            body = self.tight(node.args[0], PRODUCT)
            variable, first, last = map(self, node.args[1:])
            if op != "integral":
                start = _sign("∑" if op == "sum" else "∏") + _row(variable, _sign("="), first)
                return Written(_row(f"<munderover>{start}{last}</munderover>", body), SUM)
            sign = f"<msubsup><mo>∫</mo>{first}{last}</msubsup>"
            return Written(_row(sign, body, _THIN, "<mtext>d</mtext>", variable), PRODUCT)
        if op == "factorial":
            return Written(_row(self.tight(node.args[0], ATOM), _sign("!")), POWER)
        args = [self.write(arg, in_ratio=op == "log").text for arg in node.args]
        if op == "exp" and is_small(node.args[0]):
            return Written(f"<msup><mtext>e</mtext>{args[0]}</msup>", POWER)
        if op == "binomial":
            return Written(self.brackets(f'<mfrac linethickness="0">{args[0]}{args[1]}</mfrac>'))
        if op == "if":
            then = f"<mtd>{args[1]}</mtd><mtd><mtext>if&#160;</mtext>{args[0]}</mtd>"
            otherwise = f"<mtd>{args[2]}</mtd><mtd><mtext>otherwise</mtext></mtd>"
            table = f"<mtable><mtr>{then}</mtr><mtr>{otherwise}</mtr></mtable>"
            return Written(_row(_sign("{"), table), SUM)
        if op in FENCES:
            return Written(_row(_sign(FENCES[op][0]), args[0], _sign(FENCES[op][1])))
        name = f"<mtext>{FUNCTIONS.get(op, op)}</mtext>"
        return Written(_row(name, self.brackets(_sign(",").join(args))), POWER)
