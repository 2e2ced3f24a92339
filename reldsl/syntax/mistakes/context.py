"""The error context: what is known where the parser stopped."""

from __future__ import annotations

from typing import NamedTuple

from reldsl.diagnostics import Source
from reldsl.syntax.tokens import CLOSER, END, FINISH, Token
from reldsl.wording import clipped

STOPS = (END, FINISH, "}")
_LONGEST_QUOTE = 40


class Mistake(NamedTuple):
    message: str
    cure: str
    token: Token | None = None


class ErrorContext:
    """The token that cannot come next, and what surrounds it."""

    def __init__(self, source: Source, tokens: list[Token], place: int, keyword: str | None):
        self.source, self.keyword = source, keyword
        self.token, self.kind = tokens[place], tokens[place].kind
        self.before = tokens[place - 1] if place else Token("", 0, 0)
        self.after = tokens[min(place + 1, len(tokens) - 1)]
        # `level` holds the tokens since the innermost open bracket, less those of inner ones.
        levels: list[list[Token]] = [[]]
        for token in tokens[:place]:
            if token.kind in CLOSER.values() and len(levels) > 1:
                levels.pop()
            levels[-1].append(token)
            if token.kind in CLOSER:
                levels.append([])
        self.level = levels[-1]
        self.kinds = [token.kind for token in self.level]
        self.outer = levels[-2] if len(levels) > 1 else []
        self.bracket = self.outer[-1].kind if self.outer else ""
        self.in_list = self.bracket in ("(", "[")

    def spelt(self, token: Token) -> str:
        text = " ".join(self.source.text[token.start : token.end].split())
        return clipped(text, _LONGEST_QUOTE)

    @property
    def word(self) -> str:
        return self.spelt(self.token)

    @property
    def last(self) -> str:
        return self.spelt(self.before)
