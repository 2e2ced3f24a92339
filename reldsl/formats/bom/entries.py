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
    """Something about the count of a row that its reader should know.

    Remarks of one `kind` are told together. `parts` is how many the count may be out by.
    """

    row: Row
    column: int | None
    message: str
    help: str
    kind: str = ""
    parts: int = 1


@dataclass(eq=False)
class Assembly:
    """A row that holds other rows, or a titled board. `quantity` is the number in its parent."""

    name: str
    line: int
    quantity: int = 1
    parent: Assembly | None = None
    designators: tuple[str, ...] = ()

    @property
    def copies(self) -> int:
        """How many the whole list has."""
        return self.quantity * (self.parent.copies if self.parent else 1)

    @property
    def path(self) -> tuple[str, ...]:
        return (*(self.parent.path if self.parent else ()), self.name)


@dataclass(slots=True, eq=False)
class Entry:
    """A row of parts. `designators` leaves out those that an earlier row has given.

    `listed` is the number of parts that the row states, and `count` the number that are its own.
    Both are for one copy of its `assembly`.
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
    assembly: Assembly | None = None
    # Its designators are names, such as `GND` or `LEDs`, that stand once for each part.
    shares_names: bool = False

    @property
    def copies(self) -> int:
        return self.assembly.copies if self.assembly else 1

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

    def remark(
        self, column: int | None, message: str, help: str, kind: str = "", parts: int = 1
    ) -> None:
        self.remarks += (Remark(self.row, column, message, help, kind, parts),)


@dataclass
class PartsList:
    """`asides` are the rows below the header that list no parts: totals, headings and notes."""

    sheet: Sheet
    layouts: list[Layout] = field(default_factory=list)
    entries: list[Entry] = field(default_factory=list)
    asides: list[Row] = field(default_factory=list)
    remarks: list[Remark] = field(default_factory=list)
    second_sources: list[Row] = field(default_factory=list)
    # Parents come before their children.
    assemblies: list[Assembly] = field(default_factory=list)

    @property
    def rows(self) -> int:
        """How many rows were read. One may have become several entries, or an assembly."""
        listed = {(entry.row.line, *entry.row.cells[:1]) for entry in self.entries}
        others = {row.line for row in (*self.asides, *self.second_sources)}
        first = self.layouts[0].header.line
        others |= {one.line for one in self.assemblies if one.line > first}
        return len(listed) + len(others - {line for line, *_ in listed})
