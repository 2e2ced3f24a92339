"""Between character offsets and the protocol's lines and columns."""

from __future__ import annotations

from lsprotocol import types as lsp

from reldsl.diagnostics import Source, Span

_CODECS = {"utf-8": ("utf-8", 1), "utf-16": ("utf-16-le", 2), "utf-32": ("utf-32-le", 4)}


class Positions:
    """Columns count the code units of the encoding agreed with the editor, by default UTF-16."""

    def __init__(self, encoding: str | None) -> None:
        self._codec, self._unit = _CODECS.get(encoding or "", _CODECS["utf-16"])

    def range_of(self, span: Span) -> lsp.Range:
        return lsp.Range(self._at(span.source, span.start), self._at(span.source, span.end))

    def offset_of(self, source: Source, position: lsp.Position) -> int:
        if position.line >= source.position(len(source.text))[0]:
            return len(source.text)
        line = source.line_span(position.line + 1)
        before = line.text.encode(self._codec, "replace")[: position.character * self._unit]
        return line.start + len(before.decode(self._codec, "ignore"))

    def _at(self, source: Source, offset: int) -> lsp.Position:
        line, column = source.position(offset)
        before = source.text[offset - column + 1 : offset]
        return lsp.Position(line - 1, len(before.encode(self._codec, "replace")) // self._unit)
