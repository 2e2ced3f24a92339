"""`# allow(rule)` comments."""

from __future__ import annotations

import re
from bisect import bisect_left
from collections.abc import Iterator
from dataclasses import dataclass

from reldsl import ast
from reldsl.checks.program import ModelFile
from reldsl.diagnostics import Diagnostic, Span, related_of, span_of

_ALLOW = re.compile(r"#\s*allow\s*\(([^)]*)\)")
_NAME = re.compile(r"[^\s,]+")
_BLANK_OR_COMMENT = re.compile(r"(?:\s+|#.*)*+")


@dataclass(eq=False)
class Allowance:
    """Silences `rule` within `covers`."""

    rule: str
    span: Span
    covers: Span
    used: bool = False


class Allowances:
    def __init__(self, files: list[ModelFile]) -> None:
        self.all = [one for file in files if not file.bundled for one in _allowances(file)]
        self._by_line: dict[tuple[str, object, int], list[Allowance]] = {}
        for one in self.all:
            source = one.covers.source
            for line in range(one.covers.line, source.position(one.covers.end)[0] + 1):
                self._by_line.setdefault((one.rule, source, line), []).append(one)

    def silence(self, warning: Diagnostic) -> bool:
        """Whether one covers any of the places that the warning marks."""
        places = [span_of(warning), *(span for span, _ in related_of(warning))]
        found = [
            one for s in places for one in self._by_line.get((warning.rule, s.source, s.line), ())
        ]
        for one in found:
            one.used = True
        return bool(found)


def _allowances(file: ModelFile) -> Iterator[Allowance]:
    source = file.source
    starts: list[int] = []
    for comment in file.tree.comments:
        for match in _ALLOW.finditer(comment.text):
            starts = starts or [node.span.start for node in file.tree.declarations]
            covers = _covered(file, comment, starts)
            for name in _NAME.finditer(match[1]):
                start = comment.span.start + match.start(1) + name.start()
                yield Allowance(name[0], Span(source, start, start + len(name[0])), covers)


def _covered(file: ModelFile, comment: ast.Comment, starts: list[int]) -> Span:
    """The comment's line, or the next if it stands alone; with a declaration that starts there."""
    source, offset = file.source, comment.span.start
    if comment.alone and (skipped := _BLANK_OR_COMMENT.match(source.text, offset)):
        offset = skipped.end()
    line = source.line_span(source.position(offset)[0])
    first, last = bisect_left(starts, line.start), bisect_left(starts, line.end)
    ends = [node.span.end for node in file.tree.declarations[first:last]]
    return Span(source, line.start, max([line.end, *ends]))
