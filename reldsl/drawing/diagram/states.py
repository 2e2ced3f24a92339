"""The state diagram of a `markov` block: states by their distance from the start, and arrows."""

from __future__ import annotations

import math
from collections import Counter
from typing import NamedTuple

from reldsl.components.phase_type import Link, PhaseType
from reldsl.diagnostics import Refusal
from reldsl.drawing import labels
from reldsl.drawing.diagram.shapes import Line, Point, Rectangle, Sketch, Words, text_width
from reldsl.drawing.palette import INK, MUTED, PAPER, SHADES

_MOST_STATES, _MOST_TRANSITIONS = 60, 200
_MARGIN, _STATE_HEIGHT, _NAME, _RATE = 12.0, 30.0, 12.0, 10.5
_WIDEST = 1000.0
_BENDS = (0, 0.16, -0.16, 0.3, -0.3, 0.45, -0.45, 0.65, -0.65, 0.9, -0.9)
_SAMPLES, _CELL = 60, 8
_DOWN = SHADES[-1][1]


class _Box(NamedTuple):
    x: float
    y: float
    width: float
    height: float

    def holds(self, point: Point, gap: float = 0.0) -> bool:
        x, y = abs(point[0] - self.x), abs(point[1] - self.y)
        return x < self.width / 2 + gap and y < self.height / 2 + gap

    def meets(self, other: _Box) -> bool:
        grown = self._replace(width=self.width + other.width, height=self.height + other.height)
        return grown.holds(other[:2], 2)

    def shape(self, fill: str, stroke: str, weight: float, radius: float) -> Rectangle:
        left, top = self.x - self.width / 2, self.y - self.height / 2
        return Rectangle(left, top, self.width, self.height, fill, stroke, weight, radius)


def state_diagram(chain: PhaseType, title: str) -> Sketch:
    if len(chain.states) > _MOST_STATES or len(chain.links) > _MOST_TRANSITIONS:
        raise Refusal(
            "too-large",
            f"a state diagram can show {_MOST_STATES} states and {_MOST_TRANSITIONS} transitions, "
            f"but this chain has {len(chain.states):,} and {len(chain.links):,}",
            "plot its reliability instead",
        )
    names = [labels.plain(name, 24) for name in chain.states]
    rates = [labels.plain(link.written.replace(" * ", "·"), 48) for link in chain.links]
    boxes = _placed(chain, names, max(text_width(rate, _RATE) for rate in rates))
    routes = _routes(chain.links, boxes)
    tags = _tags(routes, rates, boxes)
    start = boxes[0]
    tip = start.x - start.width / 2, start.y
    drawn = Sketch(0, 0)
    for route in [*routes, [(tip[0] - 22, tip[1]), tip]]:
        drawn.shapes += [Line(tuple(route)), _arrowhead(*route[-2:])]
    for tag, rate in zip(tags, rates, strict=True):
        words = Words(tag.x, tag.y + 3.5, rate, _RATE, anchor="middle")
        drawn.shapes += [tag.shape(PAPER, PAPER, 0, 3), words]
    for state, (box, name) in enumerate(zip(boxes, names, strict=True)):
        is_down = state in chain.down
        outline = box.shape(_DOWN if is_down else PAPER, INK, 2.2 if is_down else 1.2, 14)
        drawn.shapes += [outline, Words(box.x, box.y + 4, name, _NAME, anchor="middle")]
    points = [(tip[0] - 22, tip[1]), *(point for route in routes for point in route)]
    points += [
        (box.x + side * box.width / 2, box.y + side * box.height / 2)
        for box in (*boxes, *tags)
        for side in (-1, 1)
    ]
    return _page(drawn, points, labels.plain(title, 80))


def _page(drawn: Sketch, points: list[Point], title: str) -> Sketch:
    xs, ys = zip(*points, strict=True)
    key = "down; an arrow from nowhere marks the start, and each other carries its rate"
    width = max(max(xs) - min(xs), text_width(title, 14, True), 22 + text_width(key, 10))
    top = _MARGIN + 30
    bottom = top + max(ys) - min(ys) + 16
    page = Sketch(width + 2 * _MARGIN, bottom + 12 + _MARGIN)
    page.shapes += [
        Words(_MARGIN, _MARGIN + 12, title, 14, INK, True),
        Rectangle(_MARGIN, bottom, 17, 11, _DOWN, INK, 1.8, 5),
        Words(_MARGIN + 22, bottom + 9, key, 10, MUTED),
    ]
    page.pieces.append((_MARGIN - min(xs), top - min(ys), drawn))
    return page


def _placed(chain: PhaseType, names: list[str], widest_rate: float) -> list[_Box]:
    """From left to right, or downwards where that would be too wide for a page."""
    level = {0: 0}
    for origin, target, _ in sorted(chain.links):
        level.setdefault(target, level[origin] + 1)
    sizes, seen = Counter(level.values()), Counter[int]()
    widths = [max(text_width(name, _NAME) + 24, 44) for name in names]
    step = max(widths) + max(widest_rate + 40, 70)
    is_upright = step * (len(sizes) - 1) > _WIDEST and max(sizes.values()) < len(sizes)
    boxes = []
    for state, width in enumerate(widths):
        along = level[state]
        across = seen[along] - (sizes[along] - 1) / 2
        seen[along] += 1
        x, y = (across * step, along * 105.0) if is_upright else (along * step, across * 115)
        boxes.append(_Box(x, y, width, _STATE_HEIGHT))
    return boxes


def _curve(origin: _Box, target: _Box, bend: float) -> list[Point]:
    """A parabola from the rim of one to the rim of the other."""
    dx, dy = target.x - origin.x, target.y - origin.y
    steps = _SAMPLES + int(math.hypot(dx, dy) / 3)
    points = []
    for t in (step / steps for step in range(steps + 1)):
        out = 2 * bend * t * (1 - t)
        points.append((origin.x + t * dx + out * dy, origin.y + t * dy - out * dx))
    return [p for p in points if not origin.holds(p, 1) and not target.holds(p, 1)]


def _cell(point: Point) -> tuple[int, int]:
    return round(point[0] / _CELL), round(point[1] / _CELL)


def _routes(links: tuple[Link, ...], boxes: list[_Box]) -> list[list[Point]]:
    """The shortest first, each bent as little as keeps it clear of states and other arrows."""
    pairs = {link[:2] for link in links}
    taken: set[tuple[int, int]] = set()
    covered = {
        _cell((box.x + i * _CELL, box.y + j * _CELL)): state
        for state, box in enumerate(boxes)
        for i in range(-round(box.width / 2 / _CELL) - 1, round(box.width / 2 / _CELL) + 2)
        for j in range(-3, 4)
    }
    routes: dict[Link, list[Point]] = {}
    for link in sorted(links, key=lambda k: math.dist(boxes[k.origin][:2], boxes[k.target][:2])):
        choices = []
        for bend in _BENDS[(link.target, link.origin) in pairs :]:
            route = _curve(boxes[link.origin], boxes[link.target], bend)
            cells = set(map(_cell, route))
            blocked = sum(covered.get(cell, link.origin) not in link[:2] for cell in cells)
            choices.append((20 * blocked + len(cells & taken) + 14 * abs(bend), route))
        routes[link] = min(choices, key=lambda choice: choice[0])[1]
        taken.update(map(_cell, routes[link]))
    return [routes[link] for link in links]


def _tags(routes: list[list[Point]], rates: list[str], boxes: list[_Box]) -> list[_Box]:
    """Each rate stands on its own arrow, where it hides the least."""
    tags: list[_Box] = []
    for route, rate in zip(routes, rates, strict=True):
        others = [point for other in routes if other is not route for point in other[::3]]
        choices = []
        for share in (0.5, 0.42, 0.58, 0.34, 0.66, 0.26, 0.74):
            tag = _Box(*route[int(share * len(route))], text_width(rate, _RATE) + 6, 14)
            hidden = sum(map(tag.holds, others)) + 30 * sum(map(tag.meets, (*boxes, *tags)))
            choices.append((hidden, tag))
            if not hidden:
                break
        tags.append(min(choices, key=lambda choice: choice[0])[1])
    return tags


def _arrowhead(before: Point, tip: Point) -> Line:
    length = math.dist(before, tip)
    dx, dy = (tip[0] - before[0]) / length, (tip[1] - before[1]) / length
    x, y = tip[0] - 9 * dx, tip[1] - 9 * dy
    corners = tip, (x + 3.6 * dy, y - 3.6 * dx), (x - 3.6 * dy, y + 3.6 * dx), tip
    return Line(corners, fill=MUTED, weight=0)
