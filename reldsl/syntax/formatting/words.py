"""How each token is spelt, and whether a blank goes before it."""

from __future__ import annotations

from typing import NamedTuple

from reldsl import ast
from reldsl.diagnostics import Source
from reldsl.syntax.literals import MINUS_SIGNS
from reldsl.syntax.tokens import (
    END,
    ENDS_VALUE,
    NAME,
    NUMBER,
    SUPERSCRIPT,
    TEXT,
    UNIT,
    Token,
)

# The kind of a `-` or `+` that is a sign, and so no place to break a line.
SIGN = "SIGN"

_PLAIN_MINUS = str.maketrans(dict.fromkeys(MINUS_SIGNS, "-"))
_TIGHT_BEFORE = frozenset({",", ")", "]", ".", ":", "^", SUPERSCRIPT, END})
_TIGHT_AFTER = frozenset({"(", "[", ".", "^", SIGN})


class Word(NamedTuple):
    kind: str
    text: str
    spaced: bool
    start: int
    end: int
    starts_line: bool = False


def words_of(source: Source, run: list[Token]) -> list[Word]:
    """The words of one declaration."""
    words: list[Word] = []
    before = Word("", "", False, 0, 0)
    for token in run[:-1]:
        kind = token.kind
        if kind in ("-", "+") and before.kind not in ENDS_VALUE:
            kind = SIGN
        text, spaced = _spelling(source, token), _spaced(before, token)
        starts_line = bool(words) and source.text.find("\n", before.end, token.start) >= 0
        before = Word(kind, text, spaced, token.start, token.end, starts_line)
        words.append(before)
    return words


def flat(words: list[Word]) -> str:
    return "".join([" " * word.spaced + word.text for word in words]).lstrip(" ")


def _spaced(before: Word, token: Token) -> bool:
    if before.kind in (NUMBER, SUPERSCRIPT) and token.kind in (".", SUPERSCRIPT):
        return before.end < token.start  # joined, they would read as one number
    if token.kind == "(" and before.kind in ENDS_VALUE:
        return False
    if (before.kind, token.kind) == ("{", "}"):
        return False
    return token.kind not in _TIGHT_BEFORE and before.kind not in _TIGHT_AFTER


def _spelling(source: Source, token: Token) -> str:
    written = source.text[token.start : token.end]
    if token.kind in (NAME, SUPERSCRIPT):
        return written
    if token.kind == TEXT:
        return f'"{written[1:-1]}"'
    if token.kind == UNIT:
        return ("1" if written[0] == "1" else "") + _unit(token.value, "")
    if token.kind == NUMBER:
        unit = token.value.unit
        if unit is None:
            return written.translate(_PLAIN_MINUS)
        if "#" in written:
            return written
        return _tight(source.text[token.start : unit.span.start]) + _unit(unit, " ")
    return ";" if token.kind == END else token.kind


def _unit(unit: ast.Unit, lead: str) -> str:
    """`5%`, `8 h`, `1e-6 /h`, `40 K/W`, `0.5% /kh`. A blank after a slash may carry meaning."""
    text = ""
    for factor in unit.factors:
        if factor.spaced:
            text += " / " if text or lead else "/ "
        elif factor.divides:
            text += " /" if text.endswith("%") else "/" if text else lead + "/"
        else:
            text += "*" if text else "" if factor.name == "%" else lead
        text += _tight(factor.span.text).replace("**", "^")
    return text


def _tight(written: str) -> str:
    return "".join(written.split()).translate(_PLAIN_MINUS)
