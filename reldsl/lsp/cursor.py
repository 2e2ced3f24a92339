"""What is being typed at the cursor. It is read from the text, which has no tree as yet."""

from __future__ import annotations

import re
from dataclasses import dataclass
from typing import NamedTuple

from reldsl import ast
from reldsl.syntax.tokens import CLOSER

_TEXT_OR_COMMENT = re.compile(r'["“](?:[^"”\\\n]|\\.)*(["”]?)|#.*')
_LOOK_BACK = 200


class Bracket(NamedTuple):
    """One that is open at the cursor, with the code that leads up to it and the code it holds."""

    sign: str
    before: str
    inside: str


@dataclass(frozen=True)
class Cursor:
    """`word` is the name typed so far, and `lead` the code of this statement or argument before it.

    `quoted` is the comment or text that the cursor stands in, as far as the cursor.
    """

    word: str
    lead: str
    brackets: list[Bracket]
    declaration: str
    quoted: str


def cursor_at(tree: ast.File, offset: int) -> Cursor:
    text = tree.span.source.text
    around = [node.span for node in tree.declarations if node.span.start <= offset]
    start, end = (around[-1].start, max(around[-1].end, offset)) if around else (0, offset)
    code, rest = _blanked(text[start:offset]), _blanked(text[offset:end])
    quoted = ""
    for found in _TEXT_OR_COMMENT.finditer(text, start, offset):
        quoted = found[0] if found.end() == offset and not found[1] else ""
    typed = re.search(r"(?:[^\W\d]|°)\w*\Z", code[-_LOOK_BACK:])
    if quoted:
        typed = re.search(r"[\w-]+\Z", quoted[-_LOOK_BACK:])  # the name of a rule
    word = typed[0] if typed else ""
    opened: list[tuple[str, int, int]] = []
    statement = 0
    for found in re.finditer(r"[][(){},;\n]", code):
        sign = found[0]
        listing = bool(opened) and opened[-1][0] != "{"
        if sign in CLOSER:
            opened.append((sign, statement, found.start()))
            statement = found.end()
        elif sign in CLOSER.values():
            statement = opened.pop()[1] if opened else statement
        elif sign == "\n":
            unfinished = re.search(r"[-+*/^=<>,]\s*\Z", code[statement : found.start()])
            statement = statement if listing or unfinished else found.end()
        elif (sign == ",") == listing:
            statement = found.end()
    brackets = [
        Bracket(sign, code[first:place].strip(), code[place + 1 :] + rest)
        for sign, first, place in opened
    ]
    lead = code[statement : len(code) - len(word)].lstrip()[-_LOOK_BACK:]
    return Cursor(word, lead, brackets, code + rest, quoted)


def _blanked(text: str) -> str:
    return _TEXT_OR_COMMENT.sub(lambda found: "" if found[0][0] == "#" else '""', text)
