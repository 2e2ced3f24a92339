"""The lines being written, and the alignment of neighbours into columns."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from itertools import groupby

WIDTH = 100
INDENT = 2

# A name much longer than its neighbours starts a new column and does not push them all aside.
_MOST_PADDING = 16
_MOST_CELL_PADDING = 24
_MOST_COMMENT_PADDING = 32


def width_of(text: str) -> int:
    if text.isascii():
        return len(text)
    from rich.cells import cell_len

    return cell_len(text)


@dataclass(slots=True)
class Line:
    """Neighbouring lines of one `family` are aligned by their `cells`, which make up `code`."""

    indent: int
    code: str = ""
    comment: str = ""
    family: str = ""
    cells: list[str] = field(default_factory=list)

    @property
    def width(self) -> int:
        return self.indent + width_of(self.code)


def text_of(lines: list[Line]) -> str:
    for run in _families(lines):
        if run[0].family.startswith("row"):
            _align_rows(run)
        else:
            _align_values(run)
    for commented, neighbours in groupby(lines, lambda line: bool(line.code and line.comment)):
        if commented:
            _align_comments(list(neighbours))
    return "".join(
        f"{' ' * line.indent}{line.code}{line.comment}".rstrip(" ") + "\n" for line in lines
    )


def _families(lines: list[Line]) -> Iterator[list[Line]]:
    """Runs of lines that are alike. A comment between them does not end a run."""
    code = (line for line in lines if line.code or not line.comment)
    for (family, _), run in groupby(code, lambda line: (line.family, line.indent)):
        if family:
            yield list(run)


def _padded(cell: str, width: int) -> str:
    return cell + " " * (width - width_of(cell))


def _columns(
    lines: list[Line], sizes: Callable[[Line], tuple[int, int]], most_padding: int
) -> Iterator[tuple[list[Line], int]]:
    """Splits lines into stretches that can share a column, given the width either side of it."""
    stretch: list[Line] = []
    least = most = tail = 0
    for line in lines:
        left, right = sizes(line)
        if left + right > WIDTH and left < WIDTH // 2:
            right = 0  # too long as it stands, and no reason to leave the others ragged
        wide = max(most, left)
        if stretch and (wide - min(least, left) > most_padding or wide + max(tail, right) > WIDTH):
            yield stretch, most
            stretch = []
        if not stretch:
            least, most, tail = left, left, right
        least, most, tail = min(least, left), max(most, left), max(tail, right)
        stretch.append(line)
    if stretch:
        yield stretch, most


def _align_values(run: list[Line]) -> None:
    def sizes(line: Line) -> tuple[int, int]:
        return line.indent + width_of(line.cells[0]), 1 + width_of(line.cells[1])

    for stretch, column in _columns([line for line in run if line.cells], sizes, _MOST_PADDING):
        for line in stretch:
            line.code = f"{_padded(line.cells[0], column - line.indent)} {line.cells[1]}"


def _align_rows(run: list[Line]) -> None:
    """Lines up keys and values, or the keys alone where the rest would cost too much room."""
    keys = int(run[0].family.removeprefix("row"))
    widths = []
    for place in range(max(len(line.cells) for line in run) - 1):
        column = sorted(width_of(line.cells[place]) for line in run if place < len(line.cells) - 1)
        usual = column[(len(column) - 1) // 2]
        widths.append(max(width for width in column if width <= usual + _MOST_CELL_PADDING))
    rows = [_row(line.cells, widths) for line in run]
    room = WIDTH - run[0].indent
    pushed_over = [
        line.width <= WIDTH and width_of(row) > room for line, row in zip(run, rows, strict=True)
    ]
    wide_anyway = sum(line.width > WIDTH for line in run) * 2 > len(run)
    for line, row, over in zip(run, rows, pushed_over, strict=True):
        if over and not wide_anyway:
            row = _row(line.cells, widths[:keys])
            row = row if width_of(row) <= room else line.code
        line.code = row


def _row(cells: list[str], widths: list[int]) -> str:
    """A cell that overruns its column takes up the padding of those after it."""
    row, column = "", 0
    for cell, width in zip(cells[:-1], widths, strict=False):
        column += width + 1
        row = _padded(row + cell + " ", column)
    return row + " ".join(cells[min(len(widths), len(cells) - 1) :])


def _align_comments(run: list[Line]) -> None:
    def sizes(line: Line) -> tuple[int, int]:
        return line.width, 2 + width_of(line.comment)

    for stretch, column in list(_columns(run, sizes, _MOST_COMMENT_PADDING)):
        for line in stretch:
            line.code = _padded(line.code, column + 2 - line.indent)
