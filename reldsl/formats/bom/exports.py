"""The kinds of file that hold a parts list, and how to export one from those that do not."""

from __future__ import annotations

import re
from collections.abc import Callable, Sequence
from pathlib import PurePath

from reldsl import files, limits
from reldsl.diagnostics import Refusal, Source
from reldsl.formats.bom.fixed_width import read_fixed_width
from reldsl.formats.sheets import sheet as sheets
from reldsl.formats.sheets.delimited import HEADER_ROWS, HeaderScore
from reldsl.formats.sheets.rows import Sheet

# These endings do not promise a table. Such a file is not quoted in a message until it has shown
# itself to be a parts list, so that a model cannot put other files into a CI log.
_OTHER_ENDINGS = (".txt", ".bom", ".rpt", ".xml", ".sch", ".brd")
EXTENSIONS = (*sheets.EXTENSIONS, *_OTHER_ENDINGS)

_ANY_TOOL = "export the list from your CAD tool as CSV, with a header such as `Designator,Value`"
_KICAD = "in KiCad's schematic editor, choose Tools > Generate Bill of Materials, and export CSV"
_BY_COPYING = "copy its table into a spreadsheet, and save that as xlsx or CSV"
_BY_SAVING = "open it in a spreadsheet, and save it as xlsx or CSV"
# What a file is, the endings and the first bytes that show it, and the way to a list.
_NO_LISTS = [
    (
        "a KiCad design",
        ".kicad_sch .kicad_pcb .kicad_pro .net",
        rb"\((?:kicad_|export )|EESchema",
        _KICAD,
    ),
    (
        "an Altium design",
        ".schdoc .pcbdoc .prjpcb .bomdoc",
        None,
        "in Altium, choose Reports > Bill of Materials, and export CSV or xlsx",
    ),
    (
        "an OrCAD design",
        ".dsn .opj",
        None,
        "in Capture, choose Tools > Bill of Materials, which writes a .BOM file",
    ),
    ("a PDF", ".pdf", rb"%PDF", f"ask for the spreadsheet that it was made from, or {_BY_COPYING}"),
    ("a web page", ".html .htm", rb"(?i:<!doctype html|<html|<table)", _BY_SAVING),
    ("a document", ".doc .docx .odt .rtf .md", rb"\{\\rtf", _BY_COPYING),
    ("a spreadsheet of another format", ".numbers .xlsb .fods", None, _BY_SAVING),
    ("an archive", ".zip .gz .7z .rar", None, "unpack it, and name the list inside"),
    ("JSON", ".json", rb'\[?\s*\{\s*"', _ANY_TOOL),
]


def endings_for(name: str) -> Sequence[str]:
    """What a link of this name may lead to: one called `list.csv` must not open any text file."""
    return sheets.EXTENSIONS if _ending(name) in sheets.EXTENSIONS else EXTENSIONS


def check_ending(name: str) -> None:
    if _ending(name) not in EXTENSIONS:
        for kind, endings, _, cure in _NO_LISTS:
            if _ending(name) in endings.split():
                raise _no_list(name, kind, cure)
        cure = f"a parts list ends in {', '.join(EXTENSIONS)}; {_ANY_TOOL}"
        raise Refusal("unreadable-file", f"`{name}` is not a parts list", cure)


def read_export(
    data: bytes,
    name: str,
    score: HeaderScore,
    is_sure_header: Callable[[Sequence[str]], bool],
    title: str | None,
) -> Sheet:
    """The contents decide how a file is read, since many an `.xls` is text."""
    limits.FILE_SIZE.check(len(data), f"`{name}`")
    head = _head(data)
    for kind, _, start, cure in _NO_LISTS:
        if start and re.match(start, head):
            raise _no_list(name, kind, cure)
    if sheets.is_workbook(data) or title is not None:
        if _ending(name) in (".sch", ".brd"):
            raise _no_list(name, "a design in a binary format", _ANY_TOOL)
        return sheets.read_sheet(data, name, score, title)
    if re.match(rb"<(?:\?xml|!DOCTYPE|!--|export\b|eagle\b)", head):
        return _read_xml(data, name)
    if _ending(name) in sheets.EXTENSIONS:
        return _read_text(data, name, score)
    try:
        sheet = _read_text(data, name, score)
    except Refusal as refusal:
        if refusal.span:
            refusal.message += f" (line {refusal.span.line} of `{name}`)"
            refusal.span = None
        raise
    if not any(is_sure_header(row.cells) for row in sheet.rows[:HEADER_ROWS]):
        message = f"`{name}` has no header with designators or quantities, and values"
        cure = f"if it is a table, end its name in .csv; if not, {_ANY_TOOL}"
        raise Refusal("unreadable-file", message, cure)
    return sheet


def _read_text(data: bytes, name: str, score: HeaderScore) -> Sheet:
    def merit(sheet: Sheet) -> int:
        return max((score(row.cells) for row in sheet.rows[:HEADER_ROWS]), default=0)

    delimited = sheets.read_sheet(data, name, score)
    lined_up = None if merit(delimited) else read_fixed_width(delimited.source, score)
    return lined_up if lined_up and merit(lined_up) else delimited


def _read_xml(data: bytes, name: str) -> Sheet:
    from reldsl.formats.bom.cad_xml import read_cad_xml

    text = files.decode(data, name)
    if "urn:schemas-microsoft-com:office:spreadsheet" in text[:2000]:
        raise _no_list(name, "a spreadsheet in Excel's XML format of 2003", _BY_SAVING)
    if "<opsa-mef" in text[:2000]:
        raise _no_list(name, "a fault tree", "make a model of it with `reldsl import`")
    sheet = read_cad_xml(Source(name, text)) if re.search(r"<(?:export|eagle)\b", text) else None
    if sheet is None:
        raise _no_list(name, "XML from neither KiCad nor Eagle", _ANY_TOOL)
    return sheet


def _head(data: bytes) -> bytes:
    """The first characters, whatever the encoding."""
    return data[:400].replace(b"\0", b"").lstrip(b"\xef\xbb\xbf\xff\xfe \t\r\n")


def _ending(name: str) -> str:
    return PurePath(name).suffix.lower()


def _no_list(name: str, kind: str, cure: str) -> Refusal:
    return Refusal("unreadable-file", f"`{name}` is {kind}, and cannot be read as a list", cure)
