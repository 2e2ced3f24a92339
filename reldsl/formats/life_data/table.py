"""A sheet of life data: its header, the rows under it, and those that a `where` keeps."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence
from fractions import Fraction
from typing import NamedTuple

from reldsl.diagnostics import Refusal, Span, did_you_mean
from reldsl.formats.life_data.time_unit import how_to_give_unit
from reldsl.formats.sheets.delimited import HEADER_ROWS
from reldsl.formats.sheets.numerals import Numerals, check_decimal
from reldsl.formats.sheets.quantities import read_quantity, written_unit
from reldsl.formats.sheets.rows import Row, brief, columns_named, find_column, folded, listed
from reldsl.formats.sheets.sheet import read_sheet
from reldsl.units import NUMBER, TIME_SCALES, Dimension, Unit

SUMMARY = re.compile(
    r"(?:(?:grand |sub-?)?totals?|sum|mean|average|median|min|max)(?: (?:age|hours|times?))?:?"
)
_ERROR_CELLS = ("##", "#N/A", "#VALUE", "#REF", "#DIV", "#NUM", "#NAME", "#NULL")
_NUMBER = re.compile(r"\+?(-?)0*(\d+?)(?:[.,](?:0*|(\d*[1-9])0*))?")


class Filter(NamedTuple):
    """The rows that have one of `texts` under `header`."""

    header: str
    texts: tuple[str, ...]


class PassedOver(NamedTuple):
    """The rows that one filter alone kept out, by their cells in its column, with their texts."""

    column: str
    wanted: str
    others: tuple[Filter, ...]
    cells: dict[Span, str]


class LifeTable:
    """The header is the row that holds most of the `wanted` headers, whatever stands above it."""

    def __init__(
        self, data: bytes, name: str, wanted: Sequence[str], sheet: str | None, decimal: str | None
    ) -> None:
        check_decimal(decimal)

        def score(cells: Sequence[str]) -> int:
            return sum(bool(columns_named(cells, header)) for header in wanted)

        self.sheet, self.decimal = read_sheet(data, name, score, sheet), decimal
        if not self.sheet.rows:
            raise Refusal("unreadable-file", f"`{name}` is empty", "give it a header and some rows")
        top = self.sheet.rows[:HEADER_ROWS]
        self.header = header = max(top, key=lambda r: (score(r.cells), sum(map(bool, r.cells))))
        self.names = list(header.cells)
        self._numerals: dict[int, Numerals] = {}
        self.rows = [
            row for row in self.sheet.rows if row.line > header.line and row.cells != header.cells
        ]
        self._take_units(self.column(wanted[0]))
        for row in self.rows:
            if len(row.cells) > len(header.cells):
                self.sheet.check_width(row, header)

    def _take_units(self, times: int) -> None:
        """Loggers write the units in a row of their own, under the names."""
        units = [cell.strip("()[] ") for cell in self.rows[0].cells] if self.rows else []
        if times < len(units) and not any(char.isdigit() for cell in units for char in cell):
            found = [written_unit(units[times], time_scale) for time_scale in TIME_SCALES]
            if any(unit and unit.dimension in TIME_SCALES for unit in found):
                for index, unit in enumerate(units[: len(self.names)]):
                    self.names[index] += f" ({unit})" * bool(unit.strip("-"))
                del self.rows[0]

    def column(self, name: str) -> int:
        return find_column(self.header.cells, name, self.sheet.source.name)

    def title(self, column: int) -> str:
        return brief(self.header.cell(column))

    def numerals(self, column: int) -> Numerals:
        if column not in self._numerals:
            self._numerals[column] = Numerals(
                lambda: (row.cell(column) for row in self.rows), self.sheet.separator, self.decimal
            )
        return self._numerals[column]

    def matching(self, rows: Sequence[Row], wanted: Filter) -> list[bool]:
        column, words = self.column(wanted.header), set(map(word, wanted.texts))
        cells = [row.cell(column) for row in rows]
        found = {cell for cell in set(cells) if word(cell) in words}
        return [cell in found for cell in cells]

    def select(
        self, filters: Sequence[Filter], filled: Collection[int]
    ) -> tuple[list[Row], list[PassedOver]]:
        """The rows that all the filters keep. Others count if they have a `filled` cell."""
        if not filters:
            return self.rows, []
        matches = [self.matching(self.rows, one) for one in filters]
        misses = [len(filters) - sum(flags) for flags in zip(*matches, strict=True)]
        passed_over = []
        for wanted, flags in zip(filters, matches, strict=True):
            column = self.column(wanted.header)
            if not any(flags):
                raise self._no_match(wanted, [r for r in self.rows if any(map(r.cell, filled))])
            cells = {
                self.sheet.span(row, column): row.cell(column)
                for row, flag, missed in zip(self.rows, flags, misses, strict=True)
                if missed == 1 and not flag and any(map(row.cell, filled))
            }
            others = tuple(one for one in filters if one is not wanted)
            texts = " or ".join(wanted.texts)
            passed_over.append(PassedOver(self.header.cell(column), texts, others, cells))
        if all(misses):
            message = f"no row of `{self.sheet.source.name}` meets all of `where` at once"
            raise Refusal("unknown-name", message, "check the filters against the file")
        return [
            row for row, missed in zip(self.rows, misses, strict=True) if not missed
        ], passed_over

    def _no_match(self, wanted: Filter, rows: list[Row]) -> Refusal:
        column, text = self.column(wanted.header), wanted.texts[0] if wanted.texts else ""
        values = list(dict.fromkeys(row.cell(column) for row in rows))
        return Refusal(
            "unknown-name",
            f"no row of `{self.sheet.source.name}` has `{brief(text)}` "
            f"under `{brief(wanted.header)}`",
            did_you_mean(text, values) or f"that column holds {listed(values) or 'nothing'}",
        )

    def is_note(self, row: Row) -> bool:
        """A comment or a sentence that stands alone in its row, or a rule such as `-----`."""
        if len(row.cells) - row.cells.count("") > 1:
            return row.cells[0][:3] in ("---", "===") and not any(
                map(str.isalnum, "".join(row.cells))
            )
        first, *others = "".join(row.cells).split()
        is_prose = bool(others) and not first[0].isdigit() and not others[0].isdigit()
        is_rule = len(first) > 2 and not first.strip("-=_`")
        return (
            (first[0] == "#" and not first.upper().startswith(_ERROR_CELLS))
            or is_rule
            or (is_prose and sum(map(bool, self.header.cells)) > 1)
        )

    def refusal(self, row: Row, column: int | None, rule: str, message: str, cure: str) -> Refusal:
        return Refusal(rule, message, cure, self.sheet.span(row, column))

    def amount(self, row: Row, column: int, time_scale: Dimension, bare: Unit | None) -> Fraction:
        """An age, or for a plain number a count. `bare` is the unit of a number that has none."""
        text, noun = row.cell(column), "count" if time_scale == NUMBER else "time"
        try:
            if not text:
                raise Refusal("syntax", f"this row has no {noun}", "fill it in, or remove the row")
            value = read_quantity(text, time_scale, bare, self.numerals(column))
            if value is None:
                message = f"`{brief(text)}` has no unit, and its header has none that is known"
                raise Refusal(
                    "unit-mismatch", message, how_to_give_unit(self.names[column], time_scale)
                )
            if value < 0:
                message = f"the {noun} `{brief(text)}` is negative"
                raise Refusal("out-of-range", message, "correct the cell")
        except Refusal as refusal:
            refusal.span = self.sheet.span(row, column)
            if text.endswith("+"):
                refusal.help = (
                    "give the time alone, and mark the survivors in a column for `failed`"
                )
            elif time_scale != NUMBER and (own := self._own_unit(text, column, time_scale)):
                refusal.help = f'say what these lives are measured in: `unit = "{own}"`'
            raise
        return value

    def _own_unit(self, text: str, column: int, time_scale: Dimension) -> str | None:
        written = text.lstrip("0123456789., ")
        units = [written_unit(written, other) for other in TIME_SCALES if other != time_scale]
        is_other = any(
            u and u.dimension != time_scale and u.dimension in TIME_SCALES for u in units
        )
        return written if is_other else None


class LifeEntry(NamedTuple):
    """One row, as `cell` reads it."""

    layout: LifeTable
    row: Row

    def span(self, column: int | None = None) -> Span:
        return self.layout.sheet.span(self.row, column)


def word(text: str) -> str:
    """A cell as it is matched: in any case, and with `1.0` the same as `1`."""
    text = folded(text).rstrip(".!")
    # `1,000` may be a thousand.
    number = None if text[-4:-3] == "," or len(text) > 40 else _NUMBER.fullmatch(text)
    if number is None or (text[:1] == "0" and text.isdigit() and len(text) > 1):
        return text
    return f"{number[1]}{number[2]}" + (f".{number[3]}" if number[3] else "")
