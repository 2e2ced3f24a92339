"""Text whose columns are lined up with spaces, as in Eagle's Partlist."""

from __future__ import annotations

import re
from itertools import pairwise

from reldsl.diagnostics import Refusal, Source
from reldsl.formats.bom.designators import looks_typical
from reldsl.formats.sheets.delimited import HEADER_ROWS, HeaderScore
from reldsl.formats.sheets.rows import Row, Sheet

_WORD = re.compile(r"\S+")
_LONGEST_HEADER = 1000


def read_fixed_width(source: Source, score: HeaderScore) -> Sheet | None:
    """None unless some line, cut at its spaces, is a header."""
    lines = [(n, line.rstrip()) for n, line in enumerate(source.text.split("\n"), 1)]
    lines = [(n, line) for n, line in lines if any(map(str.isalnum, line))]
    merits = [
        score(line.split()) if len(line) < _LONGEST_HEADER and not re.search("[\t;,|]", line) else 0
        for _, line in lines[:HEADER_ROWS]
    ]
    if max(merits, default=0) < 2:
        return None
    top = merits.index(max(merits))
    starts = _column_starts(lines[top][1], [line for _, line in lines[top + 1 :]])
    if len(starts) < 2:
        return None
    rows = [Row(n, [line.strip()]) for n, line in lines[:top]]
    for n, line in lines[top:]:
        if not any(_is_cut(line, start) for start in starts):
            rows.append(Row(n, [line[a:b].strip() for a, b in pairwise([*starts, len(line)])]))
        elif looks_typical(first := line.split()[0]) or first.isdigit():
            raise Refusal(
                "syntax",
                f"this row does not line up with the header on line {lines[top][0]}",
                "line its cells up with spaces, or export the list as CSV",
                source.line_span(n),
            )
        else:
            rows.append(Row(n, [line.strip()]))
    return Sheet(source, rows)


def _column_starts(header: str, lines: list[str]) -> list[int]:
    """A word of the header starts a column, unless it only goes on a title, as in `Part Number`."""
    starts = [0]
    for word in list(_WORD.finditer(header))[1:]:
        at = word.start()
        cuts = sum(_is_cut(line, at) for line in lines)
        begun = sum(line[at - 1 : at] == " " and line[at : at + 1].strip() != "" for line in lines)
        if header[at - 2 : at] == "  " or begun > 4 * cuts:
            starts.append(at)
    return starts


def _is_cut(line: str, at: int) -> bool:
    """Whether a column that starts here would cut a word in two."""
    return 0 < at < len(line) and " " not in line[at - 1 : at + 1]
