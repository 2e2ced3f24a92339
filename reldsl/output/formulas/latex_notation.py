"""Formulas in LaTeX."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Sequence

from reldsl.algebra.expressions import RANGES, Compound, Expr, Symbol
from reldsl.algebra.logic import cases_of
from reldsl.output.formulas.names import (
    GREEK,
    display_names,
    greek_name,
    in_ascii,
    stem_and_subscript,
)
from reldsl.output.formulas.notation import ATOM, POWER, PRODUCT, SUM, TRUTH, Notation, Written
from reldsl.output.formulas.typeset import FENCES, FUNCTIONS, INFIXES, is_small

_LATEX_SIGNS = {
    "≤": r"\le",
    "≥": r"\ge",
    "≠": r"\ne",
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


def latex_text(text: str) -> str:
    """Any text, for LaTeX's text mode, in what pdfLaTeX can set with no package."""
    return "".join(map(_latex_letter, unicodedata.normalize("NFC", text)))


def _latex_letter(letter: str) -> str:
    if letter in GREEK:
        return f"$\\{greek_name(letter)}$"
    if not letter.isprintable():
        return " "
    if letter.isalpha() and "À" <= letter <= "ÿ" and letter not in "ÐðÞþ":
        return letter
    return "".join(_LATEX_TEXT.get(plain, plain) for plain in in_ascii(letter))


class Latex(Notation):
    stacks_fractions = True
    ellipsis = r"\dots"

    def __init__(self, symbols: Sequence[Symbol]) -> None:
        super().__init__(symbols)
        self.names = display_names(symbols, in_greek=True)

    def symbol(self, symbol: Symbol) -> str:
        stem, subscript = stem_and_subscript(self.names.get(symbol, symbol.name))
        if stem.endswith("′"):
            return f"{{{stem.replace('′', chr(39))}}}"
        if stem in tuple(GREEK):
            stem = f"\\{greek_name(stem)}"
        elif not re.fullmatch("[A-Za-z]", stem):
            stem = f"\\text{{{latex_text(stem)}}}"
        return f"{stem}_{{\\text{{{latex_text(subscript)}}}}}" if subscript else stem

    def brackets(self, text: str) -> str:
        return f"\\left({text}\\right)"

    def listed(self, index: str, values: list[str]) -> Written:
        return Written(f"\\left[{', '.join(values)}\\right]_{{{index}}}", POWER)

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

    def operation(self, node: Compound) -> Written:
        op = node.op
        if not node.args:
            return Written(r"\pi" if op == "pi" else r"\infty")
        if op in INFIXES:
            sign = _LATEX_SIGNS.get(INFIXES[op], INFIXES[op])
            return Written(f" {sign} ".join(self.sides(node)), TRUTH)
        if op in RANGES:
            body = self.tight(node.args[0], PRODUCT)
            [(variable, first, last), *_] = ranges = self.ranges(node)
            if op != "integral":
                sign = r"\sum" if op == "sum" else r"\prod"
                signs = [f"{sign}_{{{name}={low}}}^{{{high}}}" for name, low, high in ranges]
                return Written(" ".join([*signs, body]), SUM)
            return Written(
                f"\\int_{{{first}}}^{{{last}}} {body}\\,\\mathrm{{d}}{variable}", PRODUCT
            )
        if op == "factorial":
            return Written(f"{self.tight(node.args[0], ATOM)}!", POWER)
        if op == "if":
            cases, otherwise = cases_of(node)
            rows = [f"{self(then)} & \\text{{if }} {self(truth)}" for truth, then in cases]
            table = " \\\\ ".join([*rows, f"{self(otherwise)} & \\text{{otherwise}}"])
            return Written(f"\\begin{{cases}} {table} \\end{{cases}}", SUM)
        args = [self.write(arg, in_ratio=op == "log").text for arg in node.args]
        if op == "exp" and is_small(node.args[0]):
            return Written(f"\\mathrm{{e}}^{{{args[0]}}}", POWER)
        if op == "binomial":
            return Written(f"\\binom{{{args[0]}}}{{{args[1]}}}")
        if op == "prime":
            return Written(f"{args[0]}'", POWER)
        if op in FENCES:
            left, right = [_LATEX_SIGNS.get(fence, fence) for fence in FENCES[op]]
            return Written(f"\\left{left} {args[0]} \\right{right}")
        name = FUNCTIONS.get(op, op)
        name = {"Γ": r"\Gamma", "R": "R"}.get(name, f"\\operatorname{{{name}}}")
        return Written(name + self.brackets(", ".join(args)), POWER)
