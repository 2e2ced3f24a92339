"""Formulas for a web page, in MathML, which needs no script, font or network."""

from __future__ import annotations

import re
from html import escape

from reldsl.algebra.expressions import Expr, Symbol, nodes_in, operands, size_of
from reldsl.output.formulas import wording
from reldsl.output.formulas.mathml import MathML
from reldsl.output.formulas.mathml_breaks import lines_of, pieces
from reldsl.output.formulas.sheet import Entry, Sheet

# A browser is slow to set more, and nobody reads it there.
_LONGEST = 1500
# Brackets and signs stretch only in a font made for mathematics.
STYLE = """
.formulas math {
  font-family: "STIX Two Math", "Cambria Math", "Latin Modern Math", "DejaVu Math TeX Gyre", math;
}
.formula { margin: 0.5em 0; padding: 0.25em 0; overflow: auto hidden; }
.formula > math { margin: 0.2em 0; }
.formulas .remark { font-size: 0.875em; opacity: 0.75; }
.formula summary { font-size: 0.875em; opacity: 0.75; cursor: pointer; }
@media print { .formula details:not([open]) { display: none; } }
.formulas .legend td { padding-right: 1em; }
"""
_LEFT = {
    "R(t)": "<mi>R</mi><mo>(</mo><mi>t</mi><mo>)</mo>",
    "λ(t)": "<mi>λ</mi><mo>(</mo><mi>t</mi><mo>)</mo>",
    "MTBF_r": "<msub><mi>MTBF</mi><mtext>r</mtext></msub>",
}
_OF_TIME = '<mo stretchy="false">(</mo><mi>t</mi><mo stretchy="false">)</mo>'
_TOO_LONG = "too long to show here: <code>reldsl formula</code> prints it"
_EQUALS = '<mo form="infix">=</mo>'
_R = f"<mrow>{_LEFT['R(t)']}</mrow>"
_SLOPE = "<mrow><mi>R</mi><mtext>′</mtext><mo>(</mo><mi>t</mi><mo>)</mo></mrow>"
_DEFINITIONS = {
    "λ(t)": f'<mo form="prefix">−</mo><mfrac>{_SLOPE}{_R}</mfrac>',
    "MTBF": f"<msubsup><mo>∫</mo><mn>0</mn><mi>∞</mi></msubsup>{_R}<mtext>d</mtext><mi>t</mi>",
}
# A longer formula is folded away behind its definition. One that has none may be twice as long.
_LINES = 3


def html_fragment(sheet: Sheet) -> str:
    """A `div.formulas` of `div.formula`s, each with its `.number` and `.remark`s, and then a
    `table.legend`. All text in it is escaped.
    """
    notation = MathML(wording.symbols_of(sheet))
    shown = [wording.shown(sheet, entry) or 0 for entry in sheet.entries if _is_shown(sheet, entry)]
    parts = [_formula(sheet, entry, notation) for entry in sheet.entries]
    for words, written in wording.validity(sheet, notation.truth):
        conditions = ", ".join(map(_math, written))
        parts.append(f'<div class="formula"><div class="remark">{words} {conditions}</div></div>')
    named = wording.definitions(sheet)
    if named:
        rows = [_definition(symbol, formula, notation) for symbol, formula in named]
        parts += ['<div class="remark">with</div>', *rows]
    shown += [formula for _, formula in named if size_of(formula) <= _LONGEST]
    used = set(nodes_in([*shown, *sheet.formulas.validity.frozen, *sheet.formulas.validity.limits]))
    hidden = set(sheet.legend) - used
    rows = [
        f"<tr><td>{_math(notation.symbol(symbol))}</td>"
        f"<td>{escape(wording.value_of(symbol) or '')}</td>"
        f"<td>{escape(wording.meaning_of(symbol))}</td></tr>"
        for symbol in wording.legend_of(sheet, notation)
        if symbol not in hidden
    ]
    legend = [f'<table class="legend">{"".join(rows)}</table>'] if rows else []
    return "\n".join(['<div class="formulas">', *parts, *legend, "</div>"])


def _is_shown(sheet: Sheet, entry: Entry) -> bool:
    expr = wording.shown(sheet, entry)
    return expr is not None and size_of(expr) <= _LONGEST


def _math(content: str) -> str:
    return f'<math displaystyle="true">{content}</math>'


def _pieces(expr: Expr, notation: MathML) -> list[str]:
    """One `math` element for each term of a sum, since a browser breaks no line inside one."""
    if not operands(expr, "add"):
        return pieces(notation(expr))
    found = []
    for at, (negative, term) in enumerate(notation.signed_terms(expr)):
        first, *rest = pieces(term)
        sign = f'<mo form="infix">{"−" if negative else "+"}</mo>' * bool(at or negative)
        found += [sign + first, *rest]
    return found


def _definition(symbol: Symbol, formula: Expr, notation: MathML) -> str:
    left = _math(f"<mrow>{notation.symbol(symbol)}{_OF_TIME * symbol.timed}</mrow>")
    if size_of(formula) > _LONGEST:
        return f'<div class="formula">{left}<div class="remark">{_TOO_LONG}</div></div>'
    first, *rest = _pieces(formula, notation)
    whole = "<wbr>".join([left, *map(_math, [f"{_EQUALS}{first}", *rest])])
    if lines_of([first, *rest]) > 2 * _LINES:
        whole = f"{left}<details><summary>written out</summary>{whole}</details>"
    return f'<div class="formula">{whole}</div>'


def _with_code(text: str) -> str:
    return re.sub(r"`([^`]+)`", r"<code>\1</code>", escape(text))


def _formula(sheet: Sheet, entry: Entry, notation: MathML) -> str:
    sign, expr = wording.sign_of(sheet, entry), wording.shown(sheet, entry)
    parts = [_math(f"<mrow>{_LEFT.get(sign, f'<mi>{sign}</mi>')}</mrow>")]
    remarks, folded = list(map(_with_code, wording.remarks(sheet, entry))), ""
    if expr is not None and _is_shown(sheet, entry):
        first, *rest = _pieces(expr, notation)
        equals = _EQUALS.replace(">=<", ">≈<") if entry.is_approximate else _EQUALS
        whole = list(map(_math, [f"{equals}{first}", *rest]))
        definition = _DEFINITIONS.get(sign)
        if lines_of([first, *rest]) <= (_LINES if definition else 2 * _LINES):
            parts += whole
        else:
            in_full = "<wbr>".join([*parts, *whole])
            folded = f"<details><summary>written out</summary>{in_full}</details>"
            parts += [_math(_EQUALS + definition)] if definition else []
        for words, written in wording.provisos(entry.outlined.conditions, notation.condition):
            remarks.insert(0, f"{words} {', '.join(map(_math, written))}")
    elif expr is not None:
        remarks.insert(0, _TOO_LONG)
    if number := wording.number_of(entry, sheet.time):
        parts.append(f' <span class="number">= {escape(number)}</span>')
    below = "".join(f'<div class="remark">{remark}</div>' for remark in remarks)
    return f'<div class="formula">{"<wbr>".join(parts)}{below}{folded}</div>'
