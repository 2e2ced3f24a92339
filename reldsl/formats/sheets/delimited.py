"""CSV and TSV: the encoding, the separator, and each row's line."""

from __future__ import annotations

import codecs
import csv
import re
from collections.abc import Callable, Iterator, Sequence
from itertools import islice

from reldsl import files, limits
from reldsl.diagnostics import Refusal, Source
from reldsl.formats.sheets.rows import Row, Sheet

HeaderScore = Callable[[Sequence[str]], int]

_SEPARATORS = ",;\t|"
# For a file of one column, whose commas belong to its cells.
_NO_SEPARATOR = "\x1f"
_DECLARATION = re.compile(r'"?sep=(.)"?[,;\t ]*', re.I)
_INVISIBLE = re.compile("[\u200b\u2060\ufeff\xad]")
_NONSENSE = re.compile("[^\x00-\x7f]{4}")
_CODE_PAGES = ["gb18030", "cp932", "cp949", "big5", "cp1251", "cp1250", "cp850", "mac_roman"]
_FILLED_ROW = re.compile(r"\w.*")
HEADER_ROWS = 200


def read_delimited(data: bytes, name: str, score: HeaderScore) -> Sheet:
    """The separator is the one under which some row looks most like the header."""
    source = Source(name, _INVISIBLE.sub("", _decode(data, name)).replace("\xa0", " "))
    limits.SHEET_CELLS.check(
        sum(source.text.count(mark) for mark in _SEPARATORS + "\n"), f"`{name}`"
    )
    # Excel can leave a million empty rows under a list, and those cost little.
    filled = sum(1 for _ in _FILLED_ROW.finditer(source.text))
    limits.SHEET_ROWS.check(filled, f"`{name}`")
    lines = [line + "\n" for line in source.text.split("\n")]
    try:
        return _sheet(source, lines, score)
    except (csv.Error, Refusal):
        if len(source.text) < csv.field_size_limit():
            raise
    # A cell may be too long. The limit is the whole process's, so it is raised only at need.
    outer = csv.field_size_limit(len(source.text) + 1)
    try:
        return _sheet(source, lines, score)
    finally:
        csv.field_size_limit(outer)


def _sheet(source: Source, lines: list[str], score: HeaderScore) -> Sheet:
    declared = _DECLARATION.fullmatch(lines[0][:-1])
    if declared and declared[1] != '"':
        separator, lines = declared[1], ["\n", *lines[1:]]
    else:
        separator = _separator(lines, score)
    return Sheet(source, list(_rows(source, lines, separator)), separator)


def _decode(data: bytes, name: str) -> str:
    """Windows-1252 is the rule for text that is not Unicode, unless it makes nonsense."""
    try:
        text, style = files.decode_with_style(data, name)
    except Refusal:
        if guess := _in_other_code_page(data, name):
            return guess
        raise
    if style.encoding == "cp1252" and _NONSENSE.search(text):
        return _in_other_code_page(data, name) or text
    return text


def _in_other_code_page(data: bytes, name: str) -> str | None:
    if b"\0" in data or data.startswith(codecs.BOM_UTF8):
        return None
    from charset_normalizer import from_bytes

    best = from_bytes(data, cp_isolation=_CODE_PAGES).best()
    return None if best is None else files.decode(str(best).encode(), name)


def _separator(lines: list[str], score: HeaderScore) -> str:
    def merit(separator: str) -> tuple[int, int]:
        rows = csv.reader(lines, delimiter=separator, skipinitialspace=separator != " ")
        filled = islice(filter(any, rows), HEADER_ROWS)
        return max(((score([c.strip() for c in row]), len(row)) for row in filled), default=(0, 0))

    merits = {separator: merit(separator) for separator in _SEPARATORS}
    best = max(merits, key=merits.__getitem__)
    return best if merits[best][1] > 1 else _NO_SEPARATOR


def _rows(source: Source, lines: list[str], separator: str) -> Iterator[Row]:
    reader = csv.reader(lines, delimiter=separator, skipinitialspace=separator != " ", strict=True)
    while True:
        line = reader.line_num + 1
        try:
            cells = next(reader, None)
        except csv.Error:
            if len(lines[line - 1]) > csv.field_size_limit():
                raise
            cells = _loosely(lines[line - 1], separator) if reader.line_num == line else None
            if cells is None:
                raise Refusal(
                    "syntax",
                    "a double quote opens a cell on this line, and nothing closes it",
                    'close the quote; inside a quoted cell, write a quote twice: `"0.1"" header"`',
                    source.line_span(line),
                ) from None
        if cells is None:
            return
        cells = [cell.strip() for cell in cells]
        if any(cells):
            yield Row(line, cells)


def _loosely(line: str, separator: str) -> list[str] | None:
    """Some exporters leave an inch mark single: a quote then closes only before a separator."""
    mark = re.escape(separator)
    cell = re.compile(rf' *(?:"(.*?)" *|([^"{mark}\n][^{mark}\n]*|))(?:{mark}|\n)')
    cells, position = [], 0
    while position < len(line):
        match = cell.match(line, position)
        if not match:
            return None
        cells.append(match[2] if match[1] is None else match[1].replace('""', '"'))
        position = match.end()
    return cells
