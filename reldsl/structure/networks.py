"""Reduces a network: drops items off every route, and merges those in series or in parallel."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence

from reldsl.structure.blocks import END, START
from reldsl.structure.graph import ALL, ANY, FAILS, NETWORK, WORKS, Node, gate, with_children

# Dictionaries serve as ordered sets, so that the result follows the order written.
Neighbours = dict[int, dict[int, None]]


def neighbours(links: Iterable[tuple[int, int]]) -> tuple[Neighbours, Neighbours]:
    """What follows and what precedes each position, along links that can lie on a route."""
    useful = [(a, b) for a, b in links if a != b and a != END and b != START]
    after, before = _both_ways(useful)
    on_route = _reached(START, after) & _reached(END, before)
    return _both_ways([(a, b) for a, b in useful if a in on_route and b in on_route])


def _both_ways(links: list[tuple[int, int]]) -> tuple[Neighbours, Neighbours]:
    places = dict.fromkeys([START, END, *(place for link in links for place in link)])
    after: Neighbours = {place: {} for place in places}
    before: Neighbours = {place: {} for place in places}
    for a, b in links:
        after[a][b] = before[b][a] = None
    return after, before


def _reached(start: int, following: Mapping[int, Iterable[int]]) -> set[int]:
    seen, stack = {start}, [start]
    while stack:
        fresh = [place for place in following[stack.pop()] if place not in seen]
        seen.update(fresh)
        stack += fresh
    return seen


def network(children: Sequence[Node], links: Iterable[tuple[int, int]]) -> Node:
    after, before = neighbours(links)
    if END in after[START] or not after[START]:
        return WORKS if after[START] else FAILS
    nodes = {place: children[place] for place in sorted(after) if place >= 0}
    while _merge_series(nodes, after, before) | _merge_parallel(nodes, after, before):
        pass
    if len(nodes) == 1:
        return next(iter(nodes.values()))
    position = {START: START, END: END} | {place: i for i, place in enumerate(nodes)}
    kept = tuple((position[a], position[b]) for a in after for b in after[a])
    return with_children(Node(NETWORK, links=kept), list(nodes.values()))


def _remove(place: int, after: Neighbours, before: Neighbours) -> None:
    for following in after.pop(place):
        del before[following][place]
    for preceding in before.pop(place):
        del after[preceding][place]


def _merge_series(nodes: dict[int, Node], after: Neighbours, before: Neighbours) -> bool:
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


def _merge_parallel(nodes: dict[int, Node], after: Neighbours, before: Neighbours) -> bool:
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
