"""Tries each kind of mistake in turn, the most telling first."""

from __future__ import annotations

from collections.abc import Callable

from reldsl.diagnostics import Diagnostic, Source, Span, error
from reldsl.syntax.mistakes import declarations, expressions
from reldsl.syntax.mistakes.context import ErrorContext, Mistake
from reldsl.syntax.tokens import Token

_GUESSES: tuple[Callable[[ErrorContext], Mistake | None], ...] = (
    declarations.no_declaration,
    declarations.reserved_name,
    declarations.heading,
    declarations.parameters,
    declarations.import_,
    declarations.transition,
    declarations.kind,
    declarations.member,
    expressions.conditional,
    expressions.sign,
    expressions.missing_value,
    expressions.two_values,
)


def explain(source: Source, tokens: list[Token], place: int, keyword: str | None) -> Diagnostic:
    """`keyword` is that of the declaration, or `query` for an expression on its own."""
    context = ErrorContext(source, tokens, place, keyword)
    mistake = next((found for guess in _GUESSES if (found := guess(context))), None)
    example = declarations.EXAMPLES.get(keyword or "", "85 degC")
    message, cure, token = mistake or Mistake(
        f"`{context.word or context.last}` cannot stand here", f"the usual form is `{example}`"
    )
    token = token or (context.token if context.word else context.before)
    return error("syntax", message, Span(source, token.start, token.end), cure)
