"""The comments that describe a declaration or a field."""

from __future__ import annotations

from collections.abc import Iterable

from reldsl import ast
from reldsl.diagnostics import Span


class Descriptions:
    """The comments of one file, by what they stand beside."""

    def __init__(self, tree: ast.File) -> None:
        self._by_line = {comment.span.line: comment for comment in tree.comments}

    def of(self, node: ast.Node) -> list[str]:
        """Paragraphs: the comment after a node that has its line to itself, or those above it."""
        span = node.span
        line = span.source.line_span(span.line)
        if span.source.text[line.start : span.start].strip():
            return []
        after = self._by_line.get(Span(span.source, span.end, span.end).line)
        if after and not span.source.text[span.end : after.span.start].strip(" \t,;"):
            return _paragraphs([after])
        first = span.line
        while (above := self._by_line.get(first - 1)) and above.alone:
            first -= 1
        return _paragraphs(self._by_line[number] for number in range(first, span.line))

    def of_file(self) -> list[str]:
        """The paragraphs of the comment that opens the file."""
        end = 1
        while (comment := self._by_line.get(end)) and comment.alone:
            end += 1
        return _paragraphs(self._by_line[number] for number in range(1, end))


def _paragraphs(comments: Iterable[ast.Comment]) -> list[str]:
    lines = [comment.text.lstrip("#").strip() for comment in comments]
    text = "\n".join(line for line in lines if not line.startswith("allow("))
    return [" ".join(paragraph.split()) for paragraph in text.split("\n\n") if paragraph.strip()]
