"""What the readers of xlsx, xls and ods share: from a grid of cells to a sheet."""

from __future__ import annotations

import re
import zipfile
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from xml.parsers import expat

from reldsl import limits
from reldsl.diagnostics import Refusal, Source, did_you_mean
from reldsl.formats.sheets.rows import Row, Sheet, Stored, listed

Attributes = dict[str, str]
Grid = list[list[str]]
# The first and the last cell, each as row and column from 0.
Merge = tuple[tuple[int, int], tuple[int, int]]

UNCOMPUTED = "#UNCOMPUTED"
# What a number format shows as it stands, without scaling the number.
_LITERAL = re.compile(r'"[^"]*"|[\\_*].')


@contextmanager
def refusing_damage(name: str, kind: str) -> Iterator[None]:
    try:
        yield
    except (Refusal, KeyboardInterrupt, SystemExit):
        raise
    # A panic in calamine arrives as a BaseException, and zip and XML faults have no common type.
    except BaseException:
        raise Refusal(
            "unreadable-file",
            f"`{name}` is damaged, has a password, or is not an {kind} workbook",
            "open it in a spreadsheet, and save it again as xlsx or CSV, with no password",
        ) from None


def scan(
    archive: zipfile.ZipFile,
    member: str,
    start: Callable[[str, Attributes], None],
    text: Callable[[str], None] | None = None,
    end: Callable[[str], None] | None = None,
) -> None:
    def refuse(*_: object) -> None:
        raise ValueError("a workbook declares no entities")

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler, parser.StartDoctypeDeclHandler = start, refuse
    parser.CharacterDataHandler, parser.EndElementHandler = text, end
    with archive.open(member) as stream:
        parser.ParseFile(stream)


def chosen_titles(visible: Mapping[str, bool], name: str, title: str | None) -> list[str]:
    """The sheet of that title, or else each visible one."""
    if title is None:
        return [found for found in visible if visible[found]]
    if titles := [found for found in visible if found.casefold() == title.casefold()]:
        return titles
    help = did_you_mean(title, list(visible)) or f"its sheets are {listed(list(visible))}"
    raise Refusal("unknown-name", f"`{name}` has no sheet `{title}`", help)


def shows_percent(number_format: str) -> bool:
    return "%" in _LITERAL.sub("", number_format)


def percent_text(share: float) -> str:
    """A bare 0.5 under a header such as `Stress (%)` would be read as 0.5%."""
    return Stored(f"{100 * share:.15g}%")


def cell_text(value: object) -> str:
    if isinstance(value, str):
        return value.replace("\xa0", " ").replace("\r\n", "\n").strip()
    if isinstance(value, float):
        # A spreadsheet keeps 15 digits; the rest is the noise of binary fractions.
        return Stored(f"{value:.15g}")
    return str(value)


def sheet_of(name: str, title: str, grid: Grid, merges: Sequence[Merge]) -> Sheet:
    """Messages quote a text with one line for each row, so that lines are row numbers."""
    merged = _fill_down(grid, merges, name)
    text = "\n".join(" | ".join(cells).replace("\n", " ").rstrip(" |") for cells in grid)
    rows = [
        Row(index + 1, cells, frozenset(merged[index]))
        if index in merged
        else Row(index + 1, cells)
        for index, cells in enumerate(grid)
        if any(cells)
    ]
    return Sheet(Source(name, text), rows, title=title)


def _fill_down(grid: Grid, merges: Sequence[Merge], name: str) -> dict[int, set[int]]:
    """A cell merged over several rows speaks for each of them."""
    merged: dict[int, set[int]] = {}
    filled = [any(cells) for cells in grid]
    size = 0
    for (top, column), (bottom, _) in merges:
        if top < len(grid) and column < len(grid[top]) and grid[top][column]:
            below = range(top + 1, min(bottom + 1, len(grid)))
            size += len(below) * (len(grid[top][column]) + 20)
            limits.WORKBOOK_SIZE.check(size, f"the text of `{name}`")
            for row in below:
                if filled[row]:
                    grid[row] += [""] * (column + 1 - len(grid[row]))
                    grid[row][column] = grid[top][column]
                    merged.setdefault(row, set()).add(column)
    return merged
