"""Says what a token that the grammar cannot take most likely means."""

from __future__ import annotations

from reldsl.diagnostics import Diagnostic, Source, Span, error
from reldsl.syntax.tokens import Token


def explain(source: Source, tokens: list[Token], place: int, keyword: str | None) -> Diagnostic:
    span = Span(source, tokens[place].start, tokens[place].end)
    return error("syntax", f"`{span.text}` cannot stand here", span)
