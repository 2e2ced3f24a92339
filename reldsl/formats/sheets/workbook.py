"""Workbooks in the xlsx format."""

from __future__ import annotations

import io
import posixpath
import re
import zipfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from xml.parsers import expat

from python_calamine import CalamineWorkbook, SheetTypeEnum, SheetVisibleEnum

from reldsl import limits
from reldsl.diagnostics import Refusal, Source, did_you_mean
from reldsl.formats.sheets.rows import Row, Sheet, Stored, listed

_REFERENCE = re.compile(r"([A-Za-z]{1,7})([0-9]{1,9})")
_UNCOMPUTED = "#UNCOMPUTED"
# What a number format shows as it stands, without scaling the number.
_LITERAL = re.compile(r'"[^"]*"|[\\_*].')

Attributes = dict[str, str]


def read_workbook(data: bytes, name: str, title: str | None) -> Iterator[Sheet]:
    """The sheet of that title, or else each visible one."""
    with _damage(name):
        archive = zipfile.ZipFile(io.BytesIO(data))
        limits.WORKBOOK_SIZE.check(sum(i.file_size for i in archive.infolist()), f"`{name}`")
        members = _sheet_members(archive)
        time_grid = _Survey(name, _string_lengths(archive), _percent_styles(archive))
        book = CalamineWorkbook.from_filelike(io.BytesIO(data))
        worksheets = [s for s in book.sheets_metadata if s.typ == SheetTypeEnum.WorkSheet]
    if title is None:
        titles = [sheet.name for sheet in worksheets if sheet.visible == SheetVisibleEnum.Visible]
    else:
        known = [sheet.name for sheet in worksheets]
        titles = [found for found in known if found.casefold() == title.casefold()]
        if not titles:
            help = did_you_mean(title, known) or f"its sheets are {listed(known)}"
            raise Refusal("unknown-name", f"`{name}` has no sheet `{title}`", help)
    for found in titles:
        with _damage(name):
            overrides = time_grid.take(archive, members[found])
            sheet = book.get_sheet_by_name(found)
            grid = [[_text(v) for v in row] for row in sheet.to_python(skip_empty_area=False)]
            merges = sheet.merged_cell_ranges or []
        for (row, column), shown in overrides.items():
            grid += [[] for _ in range(len(grid), row)]
            grid[row - 1] += [""] * (column - len(grid[row - 1]))
            grid[row - 1][column - 1] = shown
        yield _sheet(name, found, grid, _fill_down(grid, merges, name))


@contextmanager
def _damage(name: str) -> Iterator[None]:
    try:
        yield
    except (Refusal, KeyboardInterrupt, SystemExit):
        raise
    # A panic in calamine arrives as a BaseException, and zip and XML faults have no common type.
    except BaseException:
        raise Refusal(
            "unreadable-file",
            f"`{name}` is damaged, or is not an xlsx workbook",
            "open it in a spreadsheet, and save it again as xlsx or CSV",
        ) from None


def _scan(
    archive: zipfile.ZipFile,
    member: str,
    start: Callable[[str, Attributes], None],
    text: Callable[[str], None] | None = None,
) -> None:
    def refuse(*_: object) -> None:
        raise ValueError("a workbook declares no entities")

    parser = expat.ParserCreate()
    parser.buffer_text = True
    parser.StartElementHandler, parser.StartDoctypeDeclHandler = start, refuse
    if text:
        parser.CharacterDataHandler = text
    with archive.open(member) as stream:
        parser.ParseFile(stream)


def _sheet_members(archive: zipfile.ZipFile) -> dict[str, str]:
    targets: dict[str, str] = {}
    members: dict[str, str] = {}

    def start(tag: str, attributes: Attributes) -> None:
        if "Target" in attributes:
            path = posixpath.normpath(posixpath.join("/xl", attributes["Target"]))
            targets[attributes["Id"]] = path.lstrip("/")
        elif tag.rpartition(":")[2] == "sheet":
            link = next(value for key, value in attributes.items() if key.endswith(":id"))
            members[attributes["name"]] = targets.get(link, "")

    _scan(archive, "xl/_rels/workbook.xml.rels", start)
    _scan(archive, "xl/workbook.xml", start)
    return members


def _string_lengths(archive: zipfile.ZipFile) -> list[int]:
    lengths: list[int] = []

    def start(tag: str, attributes: Attributes) -> None:
        if tag.rpartition(":")[2] == "si":
            lengths.append(0)
        elif not lengths:
            stated = int(attributes.get("uniqueCount", 0))
            limits.SHEET_CELLS.check(stated, "the workbook's table of texts")

    def text(content: str) -> None:
        if lengths:
            lengths[-1] += len(content)

    for member in archive.namelist():
        if member.lower() == "xl/sharedstrings.xml":
            _scan(archive, member, start, text)
    return lengths


def _percent_styles(archive: zipfile.ZipFile) -> set[str]:
    """The styles, by number, that show 0.5 as 50%."""
    percent, styles, inside = {"9", "10"}, list[str](), ""

    def start(tag: str, attributes: Attributes) -> None:
        nonlocal inside
        tag = tag.rpartition(":")[2]
        if tag in ("numFmts", "cellStyleXfs", "cellXfs", "dxfs"):
            inside = tag
        elif tag == "numFmt" and inside == "numFmts":
            if "%" in _LITERAL.sub("", attributes["formatCode"]):
                percent.add(attributes["numFmtId"])
        elif tag == "xf" and inside == "cellXfs":
            styles.append(attributes.get("numFmtId", "0"))

    if "xl/styles.xml" in archive.namelist():
        _scan(archive, "xl/styles.xml", start)
    return {str(number) for number, style in enumerate(styles) if style in percent}


class _Survey:
    """A look at each sheet before calamine reads it.

    Calamine lays a sheet out in full, so two far corners or one long text in many cells would
    exhaust memory. It also gives `#REF!` and a formula never computed as an empty cell, and 50%
    as a bare 0.5, which a header such as `Stress (%)` would turn into 0.5%.
    """

    def __init__(self, name: str, lengths: list[int], percent_styles: set[str]) -> None:
        self.name, self.lengths, self.percent_styles = name, lengths, percent_styles
        self.cells = self.characters = 0

    def take(self, archive: zipfile.ZipFile, member: str) -> dict[tuple[int, int], str]:
        """Refuses a sheet that is too large, and gives the text of such cells by row and column."""
        overrides: dict[tuple[int, int], str] = {}
        row = column = height = width = 0
        kind = inside = ""

        def start(tag: str, attributes: Attributes) -> None:
            nonlocal row, column, kind, inside, height, width
            inside = tag.rpartition(":")[2]
            if inside == "c":
                kind = attributes.get("t", "n")
                kind = "%" if kind == "n" and attributes.get("s") in self.percent_styles else kind
                row, column = _position(attributes["r"]) if "r" in attributes else (row, column + 1)
            elif inside == "row":
                row, column = int(attributes.get("r", row + 1)), 0
            elif inside in ("v", "is", "f"):
                height, width = max(height, row), max(width, column)
                if inside == "f" and kind != "str":
                    overrides[row, column] = _UNCOMPUTED

        def text(content: str) -> None:
            if inside == "v" and content.strip():
                overrides.pop((row, column), None)
                if kind == "s":
                    self.characters += self.lengths[int(content)]
                elif kind == "e":
                    overrides[row, column] = content
                elif kind == "%":
                    overrides[row, column] = Stored(f"{100 * float(content):.15g}%")

        _scan(archive, member, start, text)
        self.cells += height * width
        limits.SHEET_CELLS.check(self.cells, f"`{self.name}`, with {height:,} by {width:,} cells,")
        limits.WORKBOOK_SIZE.check(self.characters, f"the text of `{self.name}`")
        return overrides


def _position(reference: str) -> tuple[int, int]:
    match = _REFERENCE.fullmatch(reference)
    if not match:
        raise ValueError(reference)
    column = 0
    for letter in match[1].upper():
        column = column * 26 + ord(letter) - ord("A") + 1
    return int(match[2]), column


def _text(value: object) -> str:
    if isinstance(value, str):
        return value.replace("\xa0", " ").replace("\r\n", "\n").strip()
    if isinstance(value, float):
        # A spreadsheet keeps 15 digits; the rest is the noise of binary fractions.
        return Stored(f"{value:.15g}")
    return str(value)


def _fill_down(
    grid: list[list[str]], merges: list[tuple[tuple[int, int], tuple[int, int]]], name: str
) -> dict[int, set[int]]:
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
                if filled[row] and column < len(grid[row]):
                    grid[row][column] = grid[top][column]
                    merged.setdefault(row, set()).add(column)
    return merged


def _sheet(name: str, title: str, grid: list[list[str]], merged: dict[int, set[int]]) -> Sheet:
    """Messages quote a text with one line for each row, so that lines are row numbers."""
    text = "\n".join(" | ".join(cells).replace("\n", " ").rstrip(" |") for cells in grid)
    rows = [
        Row(index + 1, cells, frozenset(merged[index]))
        if index in merged
        else Row(index + 1, cells)
        for index, cells in enumerate(grid)
        if any(cells)
    ]
    return Sheet(Source(name, text), rows, title=title)
