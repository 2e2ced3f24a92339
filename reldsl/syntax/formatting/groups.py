"""Words gathered by their brackets, with the comments that stand between items."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple

from reldsl.syntax.formatting.words import SIGN, Word
from reldsl.syntax.tokens import ENDS_VALUE, NUMBER

NUMERIC = (NUMBER, SIGN)


class Note(NamedTuple):
    """A comment. `beside` says that it follows code on its line."""

    text: str
    beside: bool


@dataclass(slots=True)
class Group:
    """A pair of brackets. `notes[n]` stand before item n, and the last before the closer.

    It is `open` if its items must start on a new line, as when the author put them there. It is
    `stacked` if each needs a line of its own: for a comment, a trailing comma or an open item.
    """

    kind: str
    spaced: bool
    takes_commas: bool
    items: list[list[Piece]] = field(default_factory=lambda: [[]])
    notes: dict[int, list[Note]] = field(default_factory=dict)
    open: bool = False
    stacked: bool = False
    trailing_comma: bool = False
    text: str = ""


Piece = Word | Group


def joined(pieces: list[Piece]) -> str:
    return "".join([" " * piece.spaced + piece.text for piece in pieces]).lstrip(" ")


def is_open(pieces: list[Piece]) -> bool:
    """Whether pieces cannot be joined into one line. A choice that was laid out stays so."""
    return any(
        piece.open if isinstance(piece, Group) else piece.kind == "else" and piece.starts_line
        for piece in pieces
    )


def grouped(words: list[Word], notes: dict[int, list[Note]]) -> list[Piece] | None:
    """`notes[n]` follow word n. None if one stands where no line would end."""
    stack = [Group("", False, False)]
    for place, word in enumerate(words):
        group = stack[-1]
        if group.kind and word.starts_line and not group.items[-1] and word.kind not in ")]":
            group.open |= len(group.items) == 1
            group.stacked |= group.open and len(group.items) > 1 and word.kind not in NUMERIC
        if word.kind in ("(", "["):
            called = place > 0 and words[place - 1].kind in ENDS_VALUE
            stack.append(Group(word.kind, word.spaced, called or word.kind == "["))
            group.items[-1].append(stack[-1])
        elif word.kind in (")", "]"):
            _close(stack.pop(), word)
        elif word.kind == "," and group.kind:
            group.items.append([])
        else:
            group.items[-1].append(word)
        if place in notes:
            group = stack[-1]
            between = not group.items[-1]
            if not group.kind or not (between or words[place + 1].kind in (")", "]")):
                return None
            group.notes[len(group.items) - between] = notes[place]
    return stack[0].items[0]


def _close(group: Group, closer: Word) -> None:
    group.trailing_comma = len(group.items) > 1 and not group.items[-1]
    if not group.items[-1]:
        group.items.pop()
    # In `(a,)` the comma makes a tuple, and so asks for nothing.
    lone_comma = group.trailing_comma and len(group.items) == 1 and not group.takes_commas
    group.takes_commas |= group.trailing_comma or len(group.items) > 1
    group.stacked |= bool(group.notes) or (group.trailing_comma and not lone_comma)
    group.stacked = group.stacked or any(is_open(item) for item in group.items)
    group.open |= group.stacked
    inside = ", ".join([joined(item) for item in group.items])
    group.text = group.kind + inside + "," * lone_comma + closer.text
