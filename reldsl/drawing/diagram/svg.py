"""A diagram as SVG, which needs no library, font or script."""

from __future__ import annotations

from html import escape
from math import ceil

from reldsl.drawing import labels
from reldsl.drawing.diagram.shapes import Line, Rectangle, Shape, Sketch
from reldsl.drawing.palette import FONTS, PAPER


def svg(sketch: Sketch, title: str) -> str:
    width, height = ceil(sketch.width), ceil(sketch.height)
    lines = [
        f'<svg xmlns="http://www.w3.org/2000/svg" width="{width}" height="{height}" '
        f'viewBox="0 0 {width} {height}" font-family="{FONTS}" stroke-linejoin="round" '
        f'role="img" aria-label="{escape(labels.plain(title, 300))}">',
        f'<rect width="{width}" height="{height}" fill="{PAPER}"/>',
        *(_element(x, y, shape) for x, y, shape in sketch.placed()),
        "</svg>\n",
    ]
    return "\n".join(lines)


def _length(value: float) -> str:
    return f"{value:.1f}".removesuffix(".0")


def _paint(shape: Rectangle | Line) -> str:
    dashes = ' stroke-dasharray="4 3"' * shape.dashed
    return f'fill="{shape.fill}" stroke="{shape.stroke}" stroke-width="{shape.weight:g}"{dashes}'


def _element(x: float, y: float, shape: Shape) -> str:
    if isinstance(shape, Line):
        first, *rest = (f"{_length(x + a)},{_length(y + b)}" for a, b in shape.points)
        return f'<path d="M{first}{"C" if shape.curved else "L"}{" ".join(rest)}" {_paint(shape)}/>'
    place = f'x="{_length(x + shape.x)}" y="{_length(y + shape.y)}"'
    if isinstance(shape, Rectangle):
        size = f'width="{_length(shape.width)}" height="{_length(shape.height)}"'
        end = f"><title>{escape(shape.tip)}</title></rect>" if shape.tip else "/>"
        return f'<rect {place} {size} rx="{shape.radius:g}" {_paint(shape)}{end}'
    look = f'font-size="{shape.size:g}" fill="{shape.colour}"' + ' font-weight="bold"' * shape.bold
    anchor = f' text-anchor="{shape.anchor}"' * (shape.anchor != "start")
    return f"<text {place} {look}{anchor}>{escape(shape.text)}</text>"
