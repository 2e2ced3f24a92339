"""Formulas as a piece of a LaTeX document. It needs only the package amsmath."""

from __future__ import annotations

import re
from collections.abc import Sequence

from reldsl.output.formulas import wording
from reldsl.output.formulas.latex_breaks import LineBreaker
from reldsl.output.formulas.latex_notation import Latex, latex_text
from reldsl.output.formulas.sheet import Entry, Sheet

_SIGNS = {
    "λ": r"\lambda",
    "λ(t)": r"\lambda(t)",
    "PFD": r"\mathrm{PFD}",
    "PFD(t)": r"\mathrm{PFD}(t)",
    "MTBF": r"\mathrm{MTBF}",
    "MTBF_r": r"\mathrm{MTBF_r}",
}


def latex_fragment(sheets: Sequence[Sheet]) -> str:
    return "\n\n".join([r"% Needs \usepackage{amsmath}.", *map(_section, sheets)]) + "\n"


def _prose(text: str) -> str:
    """With powers of ten and signs set as mathematics."""
    pieces = re.split(r"(?<![\w.])([\d.]+)e(-?\d+)\b|([±−])", text)
    found = [latex_text(pieces[0])]
    for at in range(1, len(pieces), 4):
        digits, power, sign, rest = pieces[at : at + 4]
        math = {"±": r"\pm", "−": "-"}[sign] if sign else f"{digits} \\times 10^{{{int(power)}}}"
        found += [f"${math}$", latex_text(rest)]
    return "".join(found)


def _section(sheet: Sheet) -> str:
    symbols = wording.symbols_of(sheet)
    notation = Latex(symbols)
    breaker = LineBreaker(notation, symbols)
    rows = [row for entry in sheet.entries for row in _rows(sheet, entry, breaker)]
    lines = [f"\\paragraph{{{latex_text(sheet.name)}}}"]
    lines += _aligned(rows)
    for entry in sheet.entries:
        provisos = wording.provisos(entry.outlined.conditions, notation.condition)
        notes = [f"{words} ${'$, $'.join(written)}$" for words, written in provisos]
        notes += map(_prose, wording.remarks(sheet, entry))
        if notes:
            lines += [f"\\noindent ${_sign(sheet, entry)}$: {'; '.join(notes)}.", ""]
    for words, written in wording.validity(sheet, notation.truth):
        lines += [f"\\noindent {words.capitalize()} ${'$, $'.join(written)}$.", ""]
    for caveat in sheet.caveats:
        lines += [f"\\noindent {latex_text(caveat)}", ""]
    rows = []
    for named, formula in wording.definitions(sheet):
        first, *rest = breaker.lines(formula)
        rows.append(f"  {notation.symbol(named)}{'(t)' * named.timed} &= {first}")
        rows += [f"  &\\quad {line}" for line in rest]
    lines += [r"\noindent with", *_aligned(rows)] if rows else []
    legend = wording.legend_of(sheet, notation)
    if legend:
        lines += [r"\noindent where", r"\begin{itemize}"]
        for symbol in legend:
            value = f" = {_prose(shown)}" if (shown := wording.value_of(symbol)) else ""
            meaning = latex_text(wording.meaning_of(symbol))
            lines.append(f"  \\item ${notation.symbol(symbol)}${value}: {meaning}")
        lines.append(r"\end{itemize}")
    return "\n".join(lines).rstrip()


def _aligned(rows: list[str]) -> list[str]:
    body = " \\\\\n".join(rows)
    return [r"{\allowdisplaybreaks\begin{align*}", body, r"\end{align*}}"] if rows else []


def _sign(sheet: Sheet, entry: Entry) -> str:
    sign = wording.sign_of(sheet, entry)
    return _SIGNS.get(sign, sign)


def _rows(sheet: Sheet, entry: Entry, breaker: LineBreaker) -> list[str]:
    rows: list[str] = []
    if (expr := wording.shown(sheet, entry)) is not None:
        first, *rest = breaker.lines(expr)
        sign = r"\approx" if entry.is_approximate else "="
        rows += [f"&{sign} {first}", *(f"&\\quad {line}" for line in rest)]
    if number := wording.number_of(entry, sheet.time):
        rows.append(f"&= \\text{{{_prose(number)}}}")
    return [f"  {'' if at else _sign(sheet, entry)} {row}" for at, row in enumerate(rows)]
