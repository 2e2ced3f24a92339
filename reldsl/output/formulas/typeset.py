"""Formulas in two dimensions: LaTeX, and MathML, which a browser sets with no script."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence
from html import escape

from reldsl.output.formulas.names import display_names, greek_name, in_ascii, stem_and_subscript
from reldsl.output.formulas.notation import ATOM, POWER, PRODUCT, SUM, TRUTH, Notation, Written
from reldsl.symbolic.expressions import Expr, Node, Rational, Symbol

_FUNCTIONS = {"log": "ln", "gamma": "Γ", "uppergamma": "Γ"}
_INFIXES = {"lt": "<", "le": "≤", "eq": "=", "and": "∧", "or": "∨"}
_FENCES = {"abs": "||", "floor": "⌊⌋", "ceil": "⌈⌉"}
# A longer exponent is set as exp(…), at full size.
_LONGEST_EXPONENT = 16

_LATEX_SIGNS = {
    "≤": r"\le",
    "∧": r"\land",
    "∨": r"\lor",
    "⌊": r"\lfloor",
    "⌋": r"\rfloor",
    "⌈": r"\lceil",
    "⌉": r"\rceil",
}
_LATEX_TEXT = {
    **{special: f"\\{special}" for special in "#$%&_{}"},
    "\\": r"\textbackslash{}",
    "^": r"\textasciicircum{}",
    "~": r"\textasciitilde{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "[": "{[}",
    "]": "{]}",
    "`": "'",
}
# LaTeX has no command for a Greek letter that looks like a Latin one.
_LATEX_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"


def latex_text(text: str) -> str:
    """Any text, for LaTeX's text mode, in what pdfLaTeX can set with no package."""
    return "".join(map(_latex_letter, unicodedata.normalize("NFC", text)))


def _latex_letter(letter: str) -> str:
    if letter in _LATEX_GREEK:
        return f"\\ensuremath{{\\{greek_name(letter)}}}"
    if not letter.isprintable():
        return " "
    if letter.isalpha() and "À" <= letter <= "ÿ" and letter not in "ÐðÞþ":
        return letter
    return "".join(_LATEX_TEXT.get(plain, plain) for plain in in_ascii(letter))


def _is_small(exponent: Expr) -> bool:
    return not isinstance(exponent, Node) or (
        exponent.size <= _LONGEST_EXPONENT and exponent.depth <= 3
    )


class Latex(Notation):
    def __init__(self, symbols: Sequence[Symbol]) -> None:
        super().__init__(symbols)
        self.names = display_names(symbols)

    def symbol(self, symbol: Symbol) -> str:
        stem, subscript = stem_and_subscript(self.names.get(symbol, symbol.name))
        if stem.endswith("′"):
            return f"{{{stem.replace('′', chr(39))}}}"
        if stem in tuple(_LATEX_GREEK):
            stem = f"\\{greek_name(stem)}"
        elif not re.fullmatch("[A-Za-z]", stem):
            stem = f"\\text{{{latex_text(stem)}}}"
        return f"{stem}_{{\\text{{{latex_text(subscript)}}}}}" if subscript else stem

    def brackets(self, text: str) -> str:
        return f"\\left({text}\\right)"

    def relation(self, left: str, equal: bool, right: str) -> str:
        sign = "=" if equal else r"\ne"
        return f"{left} {sign} {right}"

    def times_ten(self, digits: str, exponent: int) -> Written:
        return Written(
            ("" if digits == "1" else f"{digits} \\times ") + f"10^{{{exponent}}}", POWER
        )

    def factors(self, parts: list[Written]) -> Written:
        first, *rest = [self.held(part, PRODUCT) for part in parts]
        later = [(r" \cdot " if text[0].isdigit() else r"\,") + text for text in rest]
        return Written("".join([first, *later]), PRODUCT)

    def fraction(self, above: Written, below: Written) -> Written:
        return Written(f"\\frac{{{above.text}}}{{{below.text}}}", PRODUCT)

    def power(self, base: Expr, exponent: Expr) -> Written:
        return Written(f"{self.tight(base, ATOM, in_ratio=True)}^{{{self(exponent)}}}", POWER)

    def root(self, expr: Expr) -> Written:
        return Written(f"\\sqrt{{{self(expr)}}}", POWER)

    def operation(self, node: Node) -> Written:
        op = node.op
        if not node.args:
            return Written(r"\pi" if op == "pi" else r"\infty")
        if op in _INFIXES:
            left, right = [self.tight(arg, SUM) for arg in node.args]
            return Written(f"{left} {_LATEX_SIGNS.get(_INFIXES[op], _INFIXES[op])} {right}", TRUTH)
        if op in ("sum", "integral"):
            body = self.tight(node.args[0], PRODUCT)
            variable, first, last = map(self, node.args[1:])
            if op == "sum":
                return Written(f"\\sum_{{{variable}={first}}}^{{{last}}} {body}", SUM)
            return Written(
                f"\\int_{{{first}}}^{{{last}}} {body}\\,\\mathrm{{d}}{variable}", PRODUCT
            )
        if op == "factorial":
            return Written(f"{self.tight(node.args[0], ATOM)}!", POWER)
        args = [self.write(arg, in_ratio=op == "log").text for arg in node.args]
        if op == "exp" and _is_small(node.args[0]):
            return Written(f"\\mathrm{{e}}^{{{args[0]}}}", POWER)
        if op == "binomial":
            return Written(f"\\binom{{{args[0]}}}{{{args[1]}}}")
        if op == "if":
            cases = f"{args[1]} & \\text{{if }} {args[0]} \\\\ {args[2]} & \\text{{otherwise}}"
            return Written(f"\\begin{{cases}} {cases} \\end{{cases}}", SUM)
        if op in _FENCES:
            left, right = [_LATEX_SIGNS.get(fence, fence) for fence in _FENCES[op]]
            return Written(f"\\left{left} {args[0]} \\right{right}")
        name = _FUNCTIONS.get(op, op)
        name = {"Γ": r"\Gamma", "R": "R"}.get(name, f"\\operatorname{{{name}}}")
        return Written(name + self.brackets(", ".join(args)), POWER)


def _row(*parts: str) -> str:
    return f"<mrow>{''.join(parts)}</mrow>"


def _sign(sign: str) -> str:
    return f"<mo>{escape(sign)}</mo>"


_THIN = '<mspace width="0.17em"></mspace>'


class MathML(Notation):
    """Each piece of writing is one element."""

    def __init__(self, symbols: Sequence[Symbol]) -> None:
        super().__init__(symbols)
        self.names = display_names(symbols)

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

    def operation(self, node: Node) -> Written:
        op = node.op
        if not node.args:
            return Written(f"<mi>{'π' if op == 'pi' else '∞'}</mi>")
        if op in _INFIXES:
            left, right = [self.tight(arg, SUM) for arg in node.args]
            return Written(_row(left, _sign(_INFIXES[op]), right), TRUTH)
        if op in ("sum", "integral"):
            body = self.tight(node.args[0], PRODUCT)
            variable, first, last = map(self, node.args[1:])
            if op == "sum":
                start = _row(variable, _sign("="), first)
                return Written(_row(f"<munderover><mo>∑</mo>{start}{last}</munderover>", body), SUM)
            sign = f"<msubsup><mo>∫</mo>{first}{last}</msubsup>"
            return Written(_row(sign, body, _THIN, "<mtext>d</mtext>", variable), PRODUCT)
        if op == "factorial":
            return Written(_row(self.tight(node.args[0], ATOM), _sign("!")), POWER)
        args = [self.write(arg, in_ratio=op == "log").text for arg in node.args]
        if op == "exp" and _is_small(node.args[0]):
            return Written(f"<msup><mtext>e</mtext>{args[0]}</msup>", POWER)
        if op == "binomial":
            return Written(self.brackets(f'<mfrac linethickness="0">{args[0]}{args[1]}</mfrac>'))
        if op == "if":
            then = f"<mtd>{args[1]}</mtd><mtd><mtext>if&#160;</mtext>{args[0]}</mtd>"
            otherwise = f"<mtd>{args[2]}</mtd><mtd><mtext>otherwise</mtext></mtd>"
            table = f"<mtable><mtr>{then}</mtr><mtr>{otherwise}</mtr></mtable>"
            return Written(_row(_sign("{"), table), SUM)
        if op in _FENCES:
            return Written(_row(_sign(_FENCES[op][0]), args[0], _sign(_FENCES[op][1])))
        name = f"<mtext>{_FUNCTIONS.get(op, op)}</mtext>"
        return Written(_row(name, self.brackets(_sign(",").join(args))), POWER)
