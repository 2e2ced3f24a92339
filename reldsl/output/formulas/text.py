"""Formulas for the terminal."""

from __future__ import annotations

import textwrap
from collections.abc import Sequence

from reldsl.output.formulas import wording
from reldsl.output.formulas.linear import Ascii, Linear, Unicode
from reldsl.output.formulas.sheet import Sheet
from reldsl.output.formulas.wrapping import wrapped
from reldsl.wording import printable

_USUAL_WIDTH, _NARROWEST = 100, 40
# A longer name or value in the legend does not push all the other lines to the right.
_WIDEST_COLUMN = 44


def plain_text(sheets: Sequence[Sheet], width: int | None = None, encoding: str = "utf-8") -> str:
    """In Unicode, or all in ASCII if the `encoding` cannot hold it."""
    width = width or _USUAL_WIDTH
    text = "\n\n".join(_page(sheet, Unicode(wording.symbols_of(sheet)), width) for sheet in sheets)
    try:
        text.encode(encoding)
    except (UnicodeError, LookupError):
        pages = [_page(sheet, Ascii(wording.symbols_of(sheet)), width) for sheet in sheets]
        text = wording.ascii_text("\n\n".join(pages))
    return text + "\n"


def _page(sheet: Sheet, notation: Linear, width: int) -> str:
    signs = [wording.sign_of(sheet, entry) for entry in sheet.entries]
    if isinstance(notation, Ascii):
        signs = list(map(wording.ascii_text, signs))
    margin = " " * (max(map(len, signs)) + 2)
    room = max(_NARROWEST, width - len(margin) - 3)
    lines = [sheet.name]
    for sign, entry in zip(signs, sheet.entries, strict=True):
        formula = entry.outlined
        expr = wording.shown(sheet, entry)
        sides = [] if expr is None else [wrapped(notation(expr), room)]
        number = wording.number_of(entry, sheet.time)
        if number and [[number]] != sides:
            sides.append([number])
        rows = [f"{' ' if at else '='} {row}" for side in sides for at, row in enumerate(side)]
        if entry.is_approximate and expr is not None:
            rows[0] = f"≈{rows[0][1:]}"
        provisos = wording.provisos(formula.conditions, notation.condition)
        notes = [f"{words} {', '.join(written)}" for words, written in provisos]
        for note in [*notes, *wording.remarks(sheet, entry)]:
            rows += [f"  {row}" for row in textwrap.wrap(note, room, break_on_hyphens=False)]
        lines += [f"  {sign}".ljust(len(margin)) + f" {rows[0]}"]
        lines += [f"{margin} {row}" for row in rows[1:]]
    for words, written in wording.validity(sheet, notation.truth):
        note = f"{words} {', '.join(written)}"
        lines += textwrap.wrap(note, width, initial_indent="  ", subsequent_indent="    ")
    for caveat in sheet.caveats:
        lines += textwrap.wrap(caveat, width, initial_indent="  ", subsequent_indent="  ")
    lines += _definitions(sheet, notation, width)
    return "\n".join(map(printable, [*lines, *_legend(sheet, notation)]))


def _definitions(sheet: Sheet, notation: Linear, width: int) -> list[str]:
    named = wording.definitions(sheet)
    signs = [notation.symbol(symbol) + "(t)" * symbol.timed for symbol, _ in named]
    margin = min(_WIDEST_COLUMN, max(map(len, signs), default=0))
    lines = []
    for sign, (_, formula) in zip(signs, named, strict=True):
        first, *rest = wrapped(notation(formula), max(_NARROWEST, width - margin - 7))
        lines += [
            f"    {sign.ljust(margin)} = {first}",
            *(" " * (margin + 7) + row for row in rest),
        ]
    return ["  with", *lines] if lines else []


def _legend(sheet: Sheet, notation: Linear) -> list[str]:
    symbols = wording.legend_of(sheet, notation)
    names = list(map(notation.symbol, symbols))
    name_width = min(_WIDEST_COLUMN, max(map(len, names), default=0))
    values = [
        name.ljust(name_width) + (f" = {value}" if (value := wording.value_of(symbol)) else "")
        for name, symbol in zip(names, symbols, strict=True)
    ]
    value_width = min(2 * _WIDEST_COLUMN, max(map(len, values), default=0))
    rows = [
        f"    {value.ljust(value_width)}   {wording.meaning_of(symbol)}"
        for value, symbol in zip(values, symbols, strict=True)
    ]
    return ["  where", *rows] if rows else []
