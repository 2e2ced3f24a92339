"""One way in for CSV, TSV and xlsx."""

from __future__ import annotations

from reldsl import limits
from reldsl.diagnostics import Refusal
from reldsl.formats.sheets.delimited import HEADER_ROWS, HeaderScore, read_delimited
from reldsl.formats.sheets.options import NeedsSheet
from reldsl.formats.sheets.rows import Sheet, listed

EXTENSIONS = (".csv", ".tsv", ".xlsx")

_ZIP = b"PK\x03\x04"
_OLD_OFFICE = b"\xd0\xcf\x11\xe0"


def read_sheet(data: bytes, name: str, score: HeaderScore, title: str | None = None) -> Sheet:
    """`score` says how much a row looks like the header that is sought: 0 for not at all.

    It picks the separator of a text file and, unless `title` does, the sheet of a workbook.
    """
    limits.FILE_SIZE.check(len(data), f"`{name}`")
    if data.startswith(_OLD_OFFICE):
        raise Refusal(
            "unreadable-file",
            f"`{name}` is a workbook in the old xls format, or one with a password",
            "save it as xlsx or CSV, with no password",
        )
    if not data.startswith(_ZIP):
        if title is not None:
            message = f"`{name}` is a text file, so it has no sheet `{title}`"
            raise Refusal("unknown-name", message, "leave out `sheet`")
        return read_delimited(data, name, score)

    from reldsl.formats.sheets.workbook import read_workbook

    sheets = list(read_workbook(data, name, title))
    if not sheets:
        message = f"`{name}` has no visible sheet"
        raise NeedsSheet("unreadable-file", message, 'name a hidden one with `sheet = "..."`')
    fitting = [s for s in sheets if any(score(row.cells) for row in s.rows[:HEADER_ROWS])]
    if len(fitting) > 1:
        titles = [sheet.title or "" for sheet in fitting]
        raise NeedsSheet(
            "unreadable-file",
            f"`{name}` has {len(titles)} sheets that could be meant: {listed(titles)}",
            f'choose one, as in `sheet = "{titles[0]}"`',
        )
    return fitting[0] if fitting else max(sheets, key=lambda sheet: len(sheet.rows))
