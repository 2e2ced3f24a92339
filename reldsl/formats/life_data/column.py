"""Times to failure, or times survived, from one column of a sheet."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction

from reldsl.diagnostics import Refusal, Span, did_you_mean
from reldsl.formats.life_data.time_unit import how_to_give_unit, unit_of_times
from reldsl.formats.life_data.unread_columns import UnreadColumn, unread_columns
from reldsl.formats.sheets.delimited import HEADER_ROWS
from reldsl.formats.sheets.headers import key_of
from reldsl.formats.sheets.numerals import Numerals, check_decimal, is_number
from reldsl.formats.sheets.quantities import read_quantity
from reldsl.formats.sheets.rows import (
    Row,
    Sheet,
    brief,
    columns_named,
    find_column,
    folded,
    listed,
)
from reldsl.formats.sheets.sheet import read_sheet
from reldsl.units import TIME, Unit
from reldsl.wording import quoted

_SUMMARY = re.compile(
    r"(?:(?:grand |sub-?)?totals?|sum|mean|average|median|min|max)(?: (?:age|hours|times?))?:?"
)
# Headers under which grouped data say how many units a row stands for. The second kind may
# number the rows instead.
_COUNT = re.compile(
    r"count|quantity|qty|freq(?:uency)?|units|failures|(?:number|no)(?:instate|of(?:units|failures))"
)
_COUNT_OR_SERIAL = re.compile("n|no|number")


@dataclass
class Account:
    """What a reading of one column left out.

    `passed_over` has the cell and text of each row that has a time, but not the wanted text.
    `read` has the headers of the columns that were read, and `unread` the others that may matter.
    """

    passed_over: dict[Span, str] = field(default_factory=dict)
    read: list[str] = field(default_factory=list)
    unread: list[UnreadColumn] = field(default_factory=list)


def read_times(
    data: bytes,
    name: str,
    column: str,
    *,
    unit: str | None = None,
    where: tuple[str, str] | None = None,
    sheet: str | None = None,
    decimal: str | None = None,
    account: Account | None = None,
) -> list[Fraction]:
    """The times in a column, in hours. `where` keeps the rows that have a value in a column.

    What is left out goes into `account`.
    """
    check_decimal(decimal)
    wanted = [column, where[0]] if where else [column]

    def score(cells: Sequence[str]) -> int:
        return sum(bool(columns_named(cells, header)) for header in wanted)

    table = read_sheet(data, name, score, sheet)
    if not table.rows:
        raise Refusal("unreadable-file", f"`{name}` is empty", "give it a header and some rows")
    header = max(table.rows[:HEADER_ROWS], key=lambda r: (score(r.cells), sum(map(bool, r.cells))))
    index = find_column(header.cells, column, name)
    bare = unit_of_times(header.cells[index], unit)
    rows = [row for row in table.rows if row.line > header.line and row.cells != header.cells]
    for row in rows:
        table.check_width(row, header)
    numerals = Numerals(lambda: (row.cell(index) for row in rows), table.separator, decimal)
    kept = _kept(table, header, rows, index, where) if where else rows
    account, read = account or Account(), [index]
    if where:
        state, lines = find_column(header.cells, where[0], name), {row.line for row in kept}
        others = [row for row in rows if row.cell(index) and row.line not in lines]
        read.append(state)
        account.passed_over |= {table.span(row, state): row.cell(state) for row in others}
    _refuse_groups(table, header, rows, [row for row in kept if row.cell(index)], index)
    times = []
    for row in kept:
        if row.cell(index) or where:
            try:
                times.append(_time(row, index, bare, numerals, header.cells[index]))
            except Refusal as refusal:
                refusal.span = table.span(row, index)
                raise
    if not where and len(times) > 2 and times[-1] == sum(times[:-1]):
        *above, last = [row for row in kept if row.cell(index)]
        if sum(map(bool, last.cells)) == 1 < sum(map(bool, above[-1].cells)):
            raise _summary(table.span(last, index))
    timed = list(zip((row for row in kept if row.cell(index)), times, strict=True))
    account.read += [header.cells[position] for position in read]
    account.unread += unread_columns(table, header, timed, read, bare, decimal)
    return times


def _kept(
    table: Sheet, header: Row, rows: list[Row], times: int, where: tuple[str, str]
) -> list[Row]:
    index, value = find_column(header.cells, where[0], table.source.name), _word(where[1])
    kept = [row for row in rows if _word(row.cell(index)) == value]
    values = list(dict.fromkeys(row.cell(index) for row in rows if row.cell(times)))
    if not kept:
        raise Refusal(
            "unknown-name",
            f"no row of `{table.source.name}` has `{brief(where[1])}` under `{brief(where[0])}`",
            did_you_mean(where[1], values) or f"that column holds {listed(values) or 'nothing'}",
        )
    return kept


def _refuse_groups(table: Sheet, header: Row, rows: list[Row], kept: list[Row], times: int) -> None:
    """Read as one unit, a row of fifty survivors would change a fit in silence."""
    for index, title in enumerate(header.cells):
        key, cells = key_of(title), (row.cell(index) for row in rows)
        is_count = _COUNT.fullmatch(key) or (
            _COUNT_OR_SERIAL.fullmatch(key) and not _are_serials(cells)
        )
        # Under `Failures`, 0 and 1 only say whether the one unit failed.
        one = "[01]" if key == "failures" else "1"
        for row in kept if is_count and index != times else ():
            if is_number(count := row.cell(index)) and not re.fullmatch(f"{one}([.,]00?)?", count):
                raise Refusal(
                    "unsupported",
                    f"this row has {count} under `{brief(title)}`, but a row is read as one unit",
                    f"read the file with `life_data(…, count = {quoted(brief(title))})`; "
                    "if that column counts something else, give it another header",
                    table.span(row, index),
                )


def _are_serials(cells: Iterable[str]) -> bool:
    numbers = sorted(int(cell) for cell in cells if cell.isdecimal() and len(cell) < 20)
    in_a_run = numbers and (numbers[0] > 100 or numbers[-1] - numbers[0] < 2 * len(numbers))
    return bool(in_a_run) and len(set(numbers)) == len(numbers)


def _word(text: str) -> str:
    return folded(text).rstrip(".!")


def _summary(span: Span | None = None) -> Refusal:
    message = "this row sums up the others, and is not the time of one unit"
    return Refusal("out-of-range", message, "remove it, or choose rows with `where`", span)


def _time(row: Row, index: int, bare: Unit | None, numerals: Numerals, header: str) -> Fraction:
    text = row.cell(index)
    if not text:
        raise Refusal("syntax", "this row has no time", "fill it in, or remove the row")
    if any(_SUMMARY.fullmatch(folded(cell)) for cell in row.cells):
        raise _summary()
    time = read_quantity(text, TIME, bare, numerals)
    if time is None:
        raise Refusal(
            "unit-mismatch",
            f"`{brief(text)}` has no unit, and its header has none that is known",
            how_to_give_unit(header),
        )
    if time < 0:
        raise Refusal("out-of-range", f"the time `{brief(text)}` is negative", "correct the cell")
    return time
