"""Workbooks in the OpenDocument format, as LibreOffice saves them.

A few bytes can repeat a cell a billion times, so sizes are checked before anything is laid out.
"""

from __future__ import annotations

import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, field

from reldsl import limits
from reldsl.formats.sheets import grid
from reldsl.formats.sheets.grid import Attributes, Grid, Merge
from reldsl.formats.sheets.rows import Sheet

_CELLS = ("table:table-cell", "table:covered-table-cell")
# A comment or a drawing in a cell has paragraphs too, which are not the cell's.
_INSERTS = ("office:annotation", "draw:frame", "draw:custom-shape", "table:shapes")
_SPACES = {"text:s": " ", "text:tab": " ", "text:line-break": "\n", "text:p": "\n"}


@dataclass
class _Table:
    is_visible: bool
    cells: Grid = field(default_factory=list)
    merges: list[Merge] = field(default_factory=list)


def read_ods(archive: zipfile.ZipFile, name: str, title: str | None) -> Iterator[Sheet]:
    content = _Content(name)
    with grid.refusing_damage(name, "ods"):
        grid.scan(archive, "content.xml", content.start, content.text, content.end)
    visible = {found: table.is_visible for found, table in content.tables.items()}
    for found in grid.chosen_titles(visible, name, title):
        table = content.tables[found]
        yield grid.sheet_of(name, found, table.cells, table.merges)


class _Content:
    def __init__(self, name: str) -> None:
        self.name = name
        self.tables: dict[str, _Table] = {}
        self._table = _Table(False)
        self._style, self._hidden_styles = "", set[str]()
        self._row: list[str] = []
        self._cell: Attributes | None = None
        self._words: list[str] = []
        self._line = self._column = self._inserts = self._size = self._characters = 0
        self._repeats = 1

    def start(self, tag: str, attributes: Attributes) -> None:
        self._inserts += tag in _INSERTS
        if self._inserts:
            return
        if tag == "style:style":
            self._style = attributes.get("style:name", "")
        elif tag == "style:table-properties" and attributes.get("table:display") == "false":
            self._hidden_styles.add(self._style)
        elif tag == "table:table":
            self._table = _Table(attributes.get("table:style-name") not in self._hidden_styles)
            self.tables[attributes.get("table:name", "")], self._line = self._table, 0
        elif tag == "table:table-row":
            self._row, self._column = [], 0
            self._repeats = _number(attributes, "rows-repeated")
        elif tag in _CELLS:
            self._cell, self._words = attributes, []
        elif tag in _SPACES:
            self.text(_SPACES[tag])

    def text(self, content: str) -> None:
        if self._cell is not None and not self._inserts:
            self._words.append(content)

    def end(self, tag: str) -> None:
        if self._inserts:
            self._inserts -= tag in _INSERTS
        elif tag in _CELLS and self._cell is not None:
            self._end_cell(self._cell)
            self._cell = None
        elif tag == "table:table-row":
            if self._row:
                cells = self._table.cells
                self._grow(self._line - len(cells), 0)
                self._grow(self._repeats * len(self._row), self._repeats * sum(map(len, self._row)))
                cells += [[] for _ in range(len(cells), self._line)]
                cells += [self._row.copy() for _ in range(self._repeats)]
            self._line += self._repeats

    def _end_cell(self, attributes: Attributes) -> None:
        repeats = _number(attributes, "columns-repeated")
        if text := _text(attributes, "".join(self._words)):
            limits.SHEET_CELLS.check(self._column + repeats, f"a row of `{self.name}`")
            self._row += [""] * (self._column - len(self._row)) + [text] * repeats
            if (rows := _number(attributes, "rows-spanned")) > 1:
                top, bottom = self._line, self._line + rows - 1
                self._table.merges.append(((top, self._column), (bottom, self._column)))
        self._column += repeats

    def _grow(self, cells: int, characters: int) -> None:
        self._size += cells
        self._characters += characters
        limits.SHEET_CELLS.check(self._size, f"`{self.name}`")
        limits.WORKBOOK_SIZE.check(self._characters, f"the text of `{self.name}`")


def _number(attributes: Attributes, what: str) -> int:
    return max(int(attributes.get(f"table:number-{what}", 1)), 1)


def _text(attributes: Attributes, shown: str) -> str:
    """The number that is stored, and not its rounded display."""
    kind, shown = attributes.get("office:value-type"), grid.cell_text(shown)
    if attributes.get("calcext:value-type") == "error":
        return shown or grid.UNCOMPUTED
    if kind == "percentage":
        return grid.percent_text(float(attributes["office:value"]))
    if kind in ("float", "currency"):
        return grid.cell_text(float(attributes["office:value"]))
    if kind == "boolean":
        return attributes["office:boolean-value"].capitalize()
    if kind == "date":
        return attributes["office:date-value"].replace("T", " ")
    if kind is None and not shown and "table:formula" in attributes:
        return grid.UNCOMPUTED
    return shown or grid.cell_text(attributes.get("office:string-value", ""))
