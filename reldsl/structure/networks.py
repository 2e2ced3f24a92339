"""Reduces a network: drops items off every route, and merges those in series or in parallel."""

from __future__ import annotations

from collections.abc import Sequence

from reldsl.structure.blocks import END, START
from reldsl.structure.graph import ALL, ANY, FAILS, NETWORK, WORKS, Vertex, gate, with_children
from reldsl.structure.routes import Links, Neighbours, neighbours


def network(children: Sequence[Vertex], links: Links) -> Vertex:
    after, before = neighbours(_without_constants(children, links))
    if END in after[START] or not after[START]:
        return WORKS if after[START] else FAILS
    nodes = {place: children[place] for place in sorted(after) if place >= 0}
    while _merge_series(nodes, after, before) | _merge_parallel(nodes, after, before):
        pass
    if len(nodes) == 1:
        return next(iter(nodes.values()))
    position = {START: START, END: END} | {place: i for i, place in enumerate(nodes)}
    kept = tuple((position[a], position[b]) for a in after for b in after[a])
    return with_children(Vertex(NETWORK, links=kept), list(nodes.values()))


def _without_constants(children: Sequence[Vertex], links: Links) -> Links:
    """An item that cannot fail is bridged, and one that cannot work is cut out."""
    if WORKS not in children and FAILS not in children:
        return links
    after, before = neighbours(links)
    for place in [place for place in after if place >= 0 and children[place] in (WORKS, FAILS)]:
        for source in before[place] if children[place] is WORKS else ():
            for target in after[place].keys() - {source}:
                after[source][target] = before[target][source] = None
        _remove(place, after, before)
    return [(a, b) for a in after for b in after[a]]


def _remove(place: int, after: Neighbours, before: Neighbours) -> None:
    for following in after.pop(place):
        del before[following][place]
    for preceding in before.pop(place):
        del after[preceding][place]


def _merge_series(nodes: dict[int, Vertex], after: Neighbours, before: Neighbours) -> bool:
    size = len(nodes)
    for place in list(nodes):
        while place in nodes and len(after[place]) == 1:
            [following] = after[place]
            if following == END or len(before[following]) > 1:
                break
            nodes[place] = gate(ALL, [nodes[place], nodes.pop(following)])
            for onward in after[following]:
                if onward != place:
                    after[place][onward] = before[onward][place] = None
            _remove(following, after, before)
    return len(nodes) < size


def _merge_parallel(nodes: dict[int, Vertex], after: Neighbours, before: Neighbours) -> bool:
    size = len(nodes)
    twins: dict[tuple[frozenset[int], frozenset[int]], list[int]] = {}
    for place in nodes:
        twins.setdefault((frozenset(before[place]), frozenset(after[place])), []).append(place)
    for first, *others in twins.values():
        if others:
            nodes[first] = gate(ANY, [nodes[first], *(nodes.pop(place) for place in others)])
            for place in others:
                _remove(place, after, before)
    return len(nodes) < size
