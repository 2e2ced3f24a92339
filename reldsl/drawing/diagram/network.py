"""Lays out a network in columns, so that no link crosses a block."""

from __future__ import annotations

import itertools
from collections import defaultdict
from collections.abc import Sequence
from statistics import fmean

from reldsl.drawing.diagram.shapes import Line, Point, Sketch
from reldsl.structure.blocks import END, START
from reldsl.structure.routes import reachable

_ACROSS, _DOWN, _LANE = 44.0, 16.0, 4.0
_SWEEPS = 6

Link = tuple[int, int]


def network(pieces: Sequence[Sketch], links: Sequence[Link]) -> Sketch:
    """A link takes a lane in each column that it passes. One that leads back turns round twice."""
    links = [(a, b) for a, b in dict.fromkeys(links) if a != b]
    column = _columns(len(pieces), links)
    sketches = {**dict(enumerate(pieces)), START: Sketch(0, 0), END: Sketch(0, 0)}
    routes = []
    for a, b in links:
        ahead = column[a] < column[b]
        passed = range(column[a] + 1, column[b]) if ahead else range(column[a], column[b] - 1, -1)
        lanes = list(range(len(sketches), len(sketches) + len(passed)))
        column |= dict(zip(lanes, passed, strict=True))
        sketches |= {lane: Sketch(0, _LANE, _LANE / 2, _LANE / 2) for lane in lanes}
        routes.append([a, *lanes, b])
    columns = _ordered(column, routes)
    heights = [sum(sketches[n].height + _DOWN for n in nodes) - _DOWN for nodes in columns]
    found = Sketch(-_ACROSS, max(heights))
    # Where the wire meets each node, and where it leaves it.
    ports: dict[int, tuple[Point, Point]] = {}
    for nodes, height in zip(columns, heights, strict=True):
        left, width = found.width + _ACROSS, max((sketches[n].width for n in nodes), default=0)
        top = (found.height - height) / 2
        for node in nodes:
            piece, x = sketches[node], left + (width - sketches[node].width) / 2
            ports[node] = (left, top + piece.entry), (left + width, top + piece.exit)
            found.wire(ports[node][0], (x, top + piece.entry))
            found.wire((x + piece.width, top + piece.exit), ports[node][1])
            found.pieces.append((x, top, piece))
            if node in range(len(pieces)) and any(b == node for _, b in links):
                found.arrow(x, top + piece.entry)
            top += piece.height + _DOWN
        found.width = left + width
    for route in routes:
        _draw(found, route, ports, column[route[0]] < column[route[-1]])
    found.entry, found.exit = ports[START][0][1], ports[END][0][1]
    found.dot(*ports[START][0], 2.5)
    found.dot(*ports[END][0], 2.5)
    return found


def _draw(
    found: Sketch, route: list[int], ports: dict[int, tuple[Point, Point]], ahead: bool
) -> None:
    reach = _ACROSS * 0.6
    for a, b in itertools.pairwise(route):
        rightwards = ahead or a == route[0], ahead or b == route[-1]
        (x0, y0), (x1, y1) = ports[a][rightwards[0]], ports[b][not rightwards[1]]
        out, into = (reach if right else -reach for right in rightwards)
        found.shapes.append(
            Line(((x0, y0), (x0 + out, y0), (x1 - into, y1), (x1, y1)), curved=True)
        )
        if not rightwards[1]:
            found.arrow((ports[b][0][0] + x1) / 2 - 4, y1, -1)


def _columns(size: int, links: Sequence[Link]) -> dict[int, int]:
    """As far right as the longest way to it. In a loop, those nearer the start come first."""
    after: dict[int, list[int]] = defaultdict(list)
    for a, b in links:
        after[a].append(b)
    order = [START]
    for node in order:
        order += [b for b in after[node] if b not in order and b != END]
    order += [node for node in range(size) if node not in order]
    reached = {node: reachable(node, after) for node in order}
    rank = {node: place for place, node in enumerate(order)}
    forward = [
        (a, b)
        for a, b in links
        if END not in (a, b) and b != START and (a not in reached[b] or rank[a] < rank[b])
    ]
    column = dict.fromkeys(range(size), 1) | {START: 0}
    while late := [(a, b) for a, b in forward if column[b] <= column[a]]:
        for a, b in late:
            column[b] = max(column[b], column[a] + 1)
    return column | {END: max(column.values()) + 1}


def _ordered(column: dict[int, int], routes: list[list[int]]) -> list[list[int]]:
    """Each node moves towards the mean place of its neighbours, which undoes most crossings."""
    columns: list[list[int]] = [[] for _ in range(column[END] + 1)]
    beside: dict[int, list[int]] = defaultdict(list)
    for node in dict.fromkeys([*itertools.chain(*routes), *column]):
        columns[column[node]].append(node)
    for route in routes:
        for a, b in itertools.pairwise(route):
            beside[a].append(b)
            beside[b].append(a)
    place = {node: i - len(nodes) / 2 for nodes in columns for i, node in enumerate(nodes)}
    for sweep in range(_SWEEPS):
        for nodes in columns[:: -1 if sweep % 2 else 1]:
            nodes.sort(key=lambda node: fmean([place[n] for n in beside[node] or [node]]))
            place |= {node: i - len(nodes) / 2 for i, node in enumerate(nodes)}
    return columns
