"""Pairs brackets as they are scanned, and mends the tokens where one is missing."""

from __future__ import annotations

from typing import NamedTuple

from reldsl.diagnostics import Diagnostic, Source, Span, error
from reldsl.syntax.tokens import BROKEN, CLOSER, END, WANTS_MORE, Token

_LOOK_BACK = 8


class _Opener(NamedTuple):
    kind: str
    place: int
    line_start: int


class Brackets:
    """Leaves `tokens` balanced, so that the declarations after a mistake read as they should."""

    def __init__(self, source: Source, tokens: list[Token], problems: list[Diagnostic]) -> None:
        self.opened: list[_Opener] = []
        self._source, self._tokens, self._problems = source, tokens, problems
        self._spoiled: set[int] = set()

    def open(self, token: Token, line_start: int) -> None:
        self.opened.append(_Opener(token.kind, len(self._tokens), line_start))
        self._tokens.append(token)

    def close(self, token: Token) -> None:
        opened = self.opened
        if not opened or CLOSER[opened[-1].kind] != token.kind:
            if any(CLOSER[opener.kind] == token.kind for opener in opened[-_LOOK_BACK:]):
                depth = len(opened)
                while CLOSER[opened[depth - 1].kind] != token.kind:
                    depth -= 1
                self._abandon(depth)
            else:
                self._misplaced(token)
                return
        opened.pop()
        self._tokens.append(token)

    def spoil(self, line_start: int) -> None:
        """A text with no closing quote may have swallowed the brackets that close its line."""
        self._spoiled.add(line_start)

    def declaration_ahead(self, indent: int) -> None:
        """One that is indented inside a block is misplaced. Any other ends all that is open."""
        outermost = self.opened[0]
        margin = self._source.text[outermost.line_start : outermost.line_start + indent]
        inside = (
            outermost.kind == "{" and margin.strip() and outermost.line_start not in self._spoiled
        )
        self._abandon(1 if inside else 0)

    def finish(self) -> None:
        self._abandon(0)

    def _misplaced(self, token: Token) -> None:
        span = Span(self._source, token.start, token.end)
        tokens = self._tokens
        if self.opened and (self.opened[-1].kind != "{" or self._ends_block(token)):
            opener = self.opened.pop()
            first = tokens[opener.place]
            self._problems.append(
                error(
                    "syntax",
                    f"`{token.kind}` cannot close `{opener.kind}`",
                    span,
                    f"write `{CLOSER[opener.kind]}`",
                    [(Span(self._source, first.start, first.end), "opened here")],
                )
            )
            tokens.append(Token(CLOSER[opener.kind], token.start, token.end))
            return
        if not (tokens and tokens[-1].kind == BROKEN):
            opening = next(sign for sign, closer in CLOSER.items() if closer == token.kind)
            cure = f"remove it, or add the `{opening}` that it should close"
            self._problems.append(
                error("syntax", f"this `{token.kind}` closes nothing", span, cure)
            )
        tokens.append(Token(BROKEN, token.start, token.end))

    def _ends_block(self, token: Token) -> bool:
        """Whether a wrong bracket stands just where the block's `}` would."""
        text = self._source.text
        if text[token.end : token.end + 1] not in "\n":
            return False
        one_line = text.find("\n", self.opened[-1].line_start, token.start) < 0
        return one_line or text[token.start - 1] == "\n"

    def _abandon(self, depth: int) -> None:
        """Reports and mends the brackets from `depth` inwards, which will never be closed."""
        lost, tokens = self.opened[depth:], self._tokens
        del self.opened[depth:]
        first_round = next((n for n, opener in enumerate(lost) if opener.kind != "{"), len(lost))
        braces, others = lost[:first_round], lost[first_round:]
        if braces:
            self._report(braces[-1])
        if others:
            self._cut_out(others, bool(braces or (depth and self.opened[-1].kind == "{")))
        end = tokens[-1].end if tokens else 0
        tokens += [Token("}", end, end) for _ in braces]

    def _cut_out(self, lost: list[_Opener], in_block: bool) -> None:
        """Drops each statement that holds an open bracket, and puts back the line ends after it."""
        tokens, text = self._tokens, self._source.text
        openers = {opener.place: opener for opener in lost}
        mended: list[Token] = []
        culprit: _Opener | None = None
        depth = 0
        for place in range(lost[0].place, len(tokens)):
            token, before = tokens[place], tokens[place - 1]
            new_line = token.kind == END or "\n" in text[before.end : token.start]
            unfinished = culprit and (before.kind in WANTS_MORE or before.kind in CLOSER)
            if new_line and in_block and depth == 0 and mended and not unfinished:
                if culprit:
                    self._report(culprit)
                culprit = None
                mended.append(Token(END, before.end, before.end))
            if place in openers:
                if culprit is None:
                    mended.append(Token(BROKEN, token.start, token.end))
                culprit = openers[place]
                continue
            depth += (token.kind in CLOSER) - (token.kind in CLOSER.values())
            if culprit is None:
                mended.append(token)
            else:
                mended[-1].end = token.end
        if culprit:
            self._report(culprit)
        tokens[lost[0].place :] = mended

    def _report(self, opener: _Opener) -> None:
        if opener.line_start in self._spoiled:
            return
        token = self._tokens[opener.place]
        span = Span(self._source, token.start, token.end)
        what = "block" if opener.kind == "{" else "list" if opener.kind == "[" else "bracket"
        cure = f"add `{CLOSER[opener.kind]}` where the {what} ends"
        self._problems.append(error("syntax", f"this `{opener.kind}` is never closed", span, cure))
