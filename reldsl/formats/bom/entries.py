"""What a parts list is read into."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from reldsl.diagnostics import Refusal, Span
from reldsl.formats.bom.columns import Layout
from reldsl.formats.bom.do_not_populate import Doubt
from reldsl.formats.sheets.rows import Row, Sheet, brief, listed


class Remark(NamedTuple):
    """Something about the count of a row that its reader should know."""

    row: Row
    column: int | None
    message: str
    help: str


@dataclass(slots=True, eq=False)
class Entry:
    """A row of parts. `designators` leaves out those that an earlier row has given.

    `listed` is the number of parts that the row states, and `count` the number that are its own.
    """

    layout: Layout
    row: Row
    designators: list[str]
    listed: int
    count: int
    fitted: bool = True
    doubt: Doubt | None = None
    remarks: tuple[Remark, ...] = ()
    # Why the row cannot be counted. It matters only if the row is fitted and not skipped.
    fault: Refusal | None = None

    @property
    def label(self) -> str:
        """What a row with no designators is called."""
        return self.row.cell(self.layout.label)

    def subject(self, names: Sequence[str]) -> str:
        """The start of a sentence about these designators, or with none, about the row."""
        if names:
            return f"{listed(names, 5)} {'is' if len(names) == 1 else 'are'}"
        return f"`{brief(self.label)}` is" if self.label else "this row is"

    def rate(self) -> Fraction | None:
        return self.layout.rate(self.row, self.listed) if self.layout.rates else None

    def span(self, column: int | None = None) -> Span:
        return self.layout.sheet.span(self.row, column)

    def remark(self, column: int | None, message: str, help: str) -> None:
        self.remarks += (Remark(self.row, column, message, help),)


@dataclass
class PartsList:
    """`asides` are the rows below the header that list no parts: totals, headings and notes."""

    sheet: Sheet
    layouts: list[Layout] = field(default_factory=list)
    entries: list[Entry] = field(default_factory=list)
    asides: list[Row] = field(default_factory=list)
    remarks: list[Remark] = field(default_factory=list)
