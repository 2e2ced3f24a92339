"""What a diagram is drawn with. Lengths are in CSS pixels, and y runs down."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Literal, NamedTuple
from unicodedata import combining, east_asian_width

from reldsl.drawing.palette import INK, MUTED

Point = tuple[float, float]
PIXELS_AN_INCH = 96

# Widths in Helvetica, in ems, rounded up by class.
_WIDTHS = {
    character: width
    for characters, width in {
        " .,:;!|'/\\()[]-ijlftrI": 0.31,
        '0123456789abcdeghknopqsuvxyz_$#?*"{}JL': 0.56,
        "mwMW%@…": 0.92,
    }.items()
    for character in characters
}


class Rectangle(NamedTuple):
    x: float
    y: float
    width: float
    height: float
    fill: str = "none"
    stroke: str = MUTED
    weight: float = 1.0
    radius: float = 4.0
    dashed: bool = False
    tip: str | None = None


class Line(NamedTuple):
    """Straight from point to point; or if `curved`, by Bézier curves of three points each."""

    points: tuple[Point, ...]
    curved: bool = False
    dashed: bool = False
    fill: str = "none"
    stroke: str = MUTED
    weight: float = 1.3


class Words(NamedTuple):
    """`y` is the baseline."""

    x: float
    y: float
    text: str
    size: float = 11.0
    colour: str = INK
    bold: bool = False
    anchor: Literal["start", "middle", "end"] = "start"


Shape = Rectangle | Line | Words


@dataclass
class Sketch:
    """A piece of a diagram. Its wire comes in at (0, `entry`) and leaves at (`width`, `exit`)."""

    width: float
    height: float
    entry: float = 0.0
    exit: float = 0.0
    shapes: list[Shape] = field(default_factory=list)
    pieces: list[tuple[float, float, Sketch]] = field(default_factory=list)

    def wire(self, *points: Point, dashed: bool = False) -> None:
        self.shapes.append(Line(points, dashed=dashed))

    def arrow(self, x: float, y: float, direction: int = 1) -> None:
        """An arrowhead with its tip there, which points right, or with -1, left."""
        back = x - 7 * direction
        self.shapes.append(
            Line(((x, y), (back, y - 3), (back, y + 3), (x, y)), fill=MUTED, weight=0)
        )

    def dot(self, x: float, y: float, radius: float = 3.5, fill: str = MUTED) -> None:
        side = 2 * radius
        self.shapes.append(Rectangle(x - radius, y - radius, side, side, fill, radius=radius))

    def placed(self, x: float = 0, y: float = 0) -> Iterator[tuple[float, float, Shape]]:
        """Every shape with its offset, from the back to the front."""
        for shape in self.shapes:
            yield x, y, shape
        for right, down, piece in self.pieces:
            yield from piece.placed(x + right, y + down)


def text_width(text: str, size: float, bold: bool = False) -> float:
    ems = sum(
        _WIDTHS.get(c) or (0 if combining(c) else 1 if east_asian_width(c) in "WF" else 0.73)
        for c in text
    )
    return ems * size * (1.1 if bold else 1.02)
