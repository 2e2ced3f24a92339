"""What a report is made of, in no particular markup. All its text is plain."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from reldsl.output.formulas.sheet import Sheet

Tone = Literal["", "good", "bad", "doubt"]
_LONGEST_WORD = 24


class Cell(NamedTuple):
    """`below` holds further lines, in smaller type."""

    text: str
    below: tuple[str, ...] = ()
    is_code: bool = False
    tone: Tone = ""

    @property
    def has_long_word(self) -> bool:
        """Whether its table would be too wide unless a word may be broken."""
        words = (word for line in (self.text, *self.below) for word in line.split())
        return any(len(word) > _LONGEST_WORD for word in words)


class Table(NamedTuple):
    """`right` lists the columns of numbers."""

    header: list[str]
    rows: list[list[Cell]]
    right: tuple[int, ...] = ()


class Heading(NamedTuple):
    text: str


class Prose(NamedTuple):
    """The model's author's own words."""

    text: str


class Note(NamedTuple):
    """Our words, in which names stand between backticks."""

    text: str
    tone: Tone = ""


class Points(NamedTuple):
    """A list of notes."""

    texts: list[str]


class KeyFigures(NamedTuple):
    """Each has a label, a value and a method."""

    figures: Sequence[tuple[str, str, str]]


class Picture(NamedTuple):
    """`name` is fit for a file. Two that are `half` stand side by side."""

    name: str
    title: str
    svg: str
    half: bool = False


class Formulas(NamedTuple):
    sheet: Sheet


Element = Table | Heading | Prose | Note | Points | KeyFigures | Picture | Formulas


@dataclass
class Chapter:
    title: str
    remark: str = ""
    elements: list[Element] = field(default_factory=list)


@dataclass
class Document:
    """`opening` follows the verdict straight away, with the requirements that it rests on."""

    title: str
    byline: str
    verdict: Note
    opening: list[Element]
    chapters: list[Chapter]

    @property
    def pictures(self) -> list[Picture]:
        elements = (element for chapter in self.chapters for element in chapter.elements)
        return [element for element in elements if isinstance(element, Picture)]


def table(header: list[str], rows: list[list[Cell | str]], numeric: tuple[str, ...] = ()) -> Table:
    """Without the columns that are empty all the way down."""
    cells = [[cell if isinstance(cell, Cell) else Cell(cell) for cell in row] for row in rows]
    kept = [i for i in range(len(header)) if any(row[i].text or row[i].below for row in cells)]
    right = tuple(place for place, i in enumerate(kept) if header[i] in numeric)
    return Table([header[i] for i in kept], [[row[i] for i in kept] for row in cells], right)


def code(text: str, *below: str) -> Cell:
    return Cell(text, tuple(filter(None, below)), is_code=True)


def spans(text: str) -> list[tuple[str, bool]]:
    """A note's pieces, each with whether it is a name. An odd backtick is just text."""
    pieces = text.split("`")
    if len(pieces) % 2 == 0:
        return [(text, False)]
    return [(piece, place % 2 == 1) for place, piece in enumerate(pieces) if piece]
