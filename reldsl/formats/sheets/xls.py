"""Workbooks in the xls format of Excel 97 to 2003.

xlrd reads them, since calamine shows neither a percentage nor an error as such.
"""

from __future__ import annotations

import io
from collections.abc import Iterator

import xlrd

from reldsl import limits
from reldsl.formats.sheets import grid
from reldsl.formats.sheets.rows import Sheet


def read_xls(data: bytes, name: str, title: str | None) -> Iterator[Sheet]:
    with grid.refusing_damage(name, "xls"):
        book = xlrd.open_workbook(
            file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
        )
    visible = {sheet.name: not sheet.visibility for sheet in book.sheets()}
    for found in grid.chosen_titles(visible, name, title):
        with grid.refusing_damage(name, "xls"):
            sheet = book.sheet_by_name(found)
            limits.SHEET_CELLS.check(sum(map(sheet.row_len, range(sheet.nrows))), f"`{name}`")
            cells = [[_text(book, cell) for cell in row] for row in sheet.get_rows()]
        limits.WORKBOOK_SIZE.check(sum(len(c) for row in cells for c in row), f"`{name}`")
        merges = [((top, left), (end - 1, left)) for top, end, left, _ in sheet.merged_cells]
        yield grid.sheet_of(name, found, cells, merges)


def _text(book: xlrd.Book, cell: xlrd.sheet.Cell) -> str:
    if cell.ctype == xlrd.XL_CELL_ERROR:
        return str(xlrd.error_text_from_code[cell.value])
    if cell.ctype == xlrd.XL_CELL_BOOLEAN:
        return str(bool(cell.value))
    if cell.ctype == xlrd.XL_CELL_DATE:
        # As text, so that a date is never taken for a number of hours.
        return str(xlrd.xldate_as_datetime(cell.value, book.datemode)).removesuffix(" 00:00:00")
    if cell.ctype == xlrd.XL_CELL_NUMBER:
        shown = book.format_map.get(book.xf_list[cell.xf_index].format_key)
        if shown and grid.shows_percent(shown.format_str or ""):
            return grid.percent_text(cell.value)
    return grid.cell_text(cell.value)
