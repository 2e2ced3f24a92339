"""CSV that a spreadsheet opens as data: no cell of it can run as a formula."""

from __future__ import annotations

import csv
import io
import math
import re
from collections.abc import Iterable

from reldsl.wording import printable

Cell = str | float | bool | None

# Where a semicolon parts the cells, what follows one starts a cell too. Full-width signs count.
_FORMULA = re.compile(r'(^|;)(?=[\s"]*[=+\-@＝＋－＠])')


def csv_text(rows: Iterable[Iterable[Cell]]) -> str:
    """Numbers have every digit. Text that starts like a formula gets an apostrophe first."""
    buffer = io.StringIO()
    csv.writer(buffer, lineterminator="\n").writerows(map(_cell, row) for row in rows)
    return buffer.getvalue()


def _cell(cell: Cell) -> str:
    if cell is None:
        return ""
    if isinstance(cell, bool):
        return str(cell).lower()
    if isinstance(cell, str):
        return _FORMULA.sub(r"\1'", printable(cell))
    return _cell(repr(cell)) if math.isinf(cell) else repr(cell).removesuffix(".0")
