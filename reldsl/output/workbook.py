"""Tables as an xlsx workbook. Text stays text: no cell of it can run as a formula."""

from __future__ import annotations

import io
import math
import re
from collections.abc import Sequence
from datetime import datetime
from functools import cache
from textwrap import wrap
from typing import Any, NamedTuple

from reldsl.diagnostics import Refusal
from reldsl.output.spreadsheet import Cell
from reldsl.wording import clipped, printable

# Excel's own limits.
_MOST_ROWS = 1_048_576
_LONGEST_TEXT = 32_767
_LONGEST_NAME = 31
_DEEPEST_LEVEL = 7
_LINE_HEIGHT, _HIGHEST_ROW = 15, 409
_KINDS: dict[str, dict[str, object]] = {
    "plain": {},
    "bold": {"bold": True, "bg_color": "#F2F4F7"},
    "header": {"bold": True, "bottom": 1, "bg_color": "#DDE4EC"},
}
# A fixed date, so that the same model gives the same bytes.
_CREATED = datetime(2000, 1, 1)


class Column(NamedTuple):
    """`width` is in characters, and `number_format` is Excel's, such as "0.0%"."""

    title: str
    width: float = 12
    number_format: str = "General"
    wraps: bool = False


class Row(NamedTuple):
    """Rows of a deeper `level` fold away under the row above them."""

    cells: Sequence[Cell]
    bold: bool = False
    level: int = 0
    # In place of the columns' own.
    number_format: str | None = None


class Worksheet(NamedTuple):
    """`heading` is the lines above the table, of which the first is its title.

    A printout has only the first `printed` columns, if that is given, so that it can be read.
    """

    name: str
    columns: Sequence[Column]
    rows: Sequence[Row | list[Cell]]
    heading: Sequence[str] = ()
    printed: int | None = None


def workbook_bytes(sheets: Sequence[Worksheet]) -> bytes:
    import xlsxwriter

    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        book.set_properties({"created": _CREATED})
        for sheet, name in zip(sheets, _tab_names(sheets), strict=True):
            _write_sheet(book, sheet, name)
    return buffer.getvalue()


def _tab_names(sheets: Sequence[Worksheet]) -> list[str]:
    """Excel wants them short, unlike in any letter case, and free of some signs."""
    names: dict[str, str] = {}
    for sheet in sheets:
        whole = re.sub(r"[][:*?/\\']", " ", printable(sheet.name)).strip() or "Sheet"
        name, copy = whole[:_LONGEST_NAME], 1
        while name.lower() in names:
            copy += 1
            name = whole[: _LONGEST_NAME - len(f" {copy}")] + f" {copy}"
        names[name.lower()] = name
    return list(names.values())


def _write_sheet(book: Any, sheet: Worksheet, name: str) -> None:
    header = len(sheet.heading) + bool(sheet.heading)
    if header + len(sheet.rows) >= _MOST_ROWS:
        message = f"the sheet `{name}` would have {len(sheet.rows):,} rows, more than Excel holds"
        raise Refusal("too-large", message, "write a .csv file instead")
    page = book.add_worksheet(name)
    title = book.add_format({"bold": True, "font_size": 14})
    for line, text in enumerate(sheet.heading):
        _write_cell(page, line, 0, text, None if line else title)

    @cache
    def style(number_format: str | None, wraps: bool, kind: str) -> Any:
        """A text has no `number_format`."""
        aligned = (
            {"align": "right", "num_format": number_format}
            if number_format
            else {"align": "left", "indent": 1}
        )
        return book.add_format({**aligned, "text_wrap": wraps, "valign": "top", **_KINDS[kind]})

    for place, column in enumerate(sheet.columns):
        page.set_column(place, place, column.width + 2)
        over_numbers = None if column.number_format == "General" else "General"
        _write_cell(page, header, place, column.title, style(over_numbers, True, "header"))
    page.set_row(header, _height([(column.title, column) for column in sheet.columns]))
    for line, given in enumerate(sheet.rows, header + 1):
        row = given if isinstance(given, Row) else Row(given)
        cells = list(zip(row.cells, sheet.columns, strict=False))
        height = _height([(cell, column) for cell, column in cells if column.wraps])
        if row.level or height:
            page.set_row(line, height, None, {"level": min(row.level, _DEEPEST_LEVEL)})
        for place, (cell, column) in enumerate(cells):
            if cell is not None or row.bold:
                shown = None if isinstance(cell, str) else row.number_format or column.number_format
                chosen = style(shown, column.wraps, "bold" if row.bold else "plain")
                _write_cell(page, line, place, cell, chosen)
    if sheet.printed:
        page.print_area(0, 0, header + len(sheet.rows), sheet.printed - 1)
    page.outline_settings(symbols_below=False)
    page.freeze_panes(header + 1, 0)
    page.repeat_rows(header)
    page.set_landscape()
    page.fit_to_pages(1, 0)


def _height(cells: Sequence[tuple[Cell, Column]]) -> float | None:
    """Not every spreadsheet program makes a row as high as its wrapped text."""
    lines = [len(wrap(cell, int(column.width))) for cell, column in cells if isinstance(cell, str)]
    return min(_LINE_HEIGHT * max(lines), _HIGHEST_ROW) if max(lines, default=1) > 1 else None


def _write_cell(page: Any, line: int, place: int, cell: Cell, style: Any) -> None:
    """Each type by its own method, since the general one reads `=…` as a formula."""
    if cell is None or cell == "":
        page.write_blank(line, place, None, style)
    elif isinstance(cell, bool):
        page.write_boolean(line, place, cell, style)
    elif isinstance(cell, str):
        text = printable(cell)
        # XlsxWriter would pass text between these tags on as markup.
        text += " " * (text.startswith("<r>") and text.endswith("</r>"))
        shown = clipped(text, _LONGEST_TEXT)
        page.write_string(line, place, shown, style)
    elif math.isfinite(cell):
        page.write_number(line, place, cell, style)
    else:
        page.write_string(line, place, repr(cell), style)
