"""Orders in which a decision diagram can test its inputs. A good one keeps related inputs close."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from itertools import accumulate

from reldsl.structure.modules import Logic, Paths
from reldsl.structure.networks import neighbours

Adjacent = dict[int, list[int]]


def orders(logic: Logic) -> Iterator[list[int]]:
    """Orders of the inputs, the most promising first. No one rule is best for every case."""
    size = len(logic.inputs)
    tours = {
        place: _tour(gate)
        for place, gate in enumerate(logic.gates, size)
        if isinstance(gate, Paths)
    }
    given: list[list[int]] = []
    for rank in _rankings(logic):
        order = _depth_first(logic, rank, tours)
        if order not in given:
            given.append(order)
            yield order


def _rankings(logic: Logic) -> Iterator[Callable[[int], float]]:
    """Rules for which of a gate's operands to enter first."""
    size = len(logic.inputs)
    # The share of the output that each operand carries, if every gate splits its own evenly.
    weight = [0.0] * (size + len(logic.gates) - 1) + [1.0]
    for place in reversed(range(size, len(weight))):
        operands = logic.gates[place - size].operands
        for operand in operands:
            weight[operand] += weight[place] / len(operands)
    yield lambda operand: -weight[operand]
    leaves = [1] * size
    for gate in logic.gates:
        leaves.append(sum(leaves[operand] for operand in gate.operands))
    yield lambda operand: -leaves[operand]
    yield lambda operand: 0


def _depth_first(
    logic: Logic, rank: Callable[[int], float], tours: Mapping[int, list[int]]
) -> list[int]:
    size = len(logic.inputs)
    order: dict[int, None] = {}
    stack = [size + len(logic.gates) - 1]
    while stack:
        place = stack.pop()
        if place not in order:
            order[place] = None
            if place in tours:
                stack += reversed(tours[place])
            elif place >= size:
                stack += reversed(sorted(logic.gates[place - size].operands, key=rank))
    return [place for place in order if place < size] + [i for i in range(size) if i not in order]


def _tour(paths: Paths) -> list[int]:
    """A network's operands, in the order that keeps the fewest of them half connected."""
    after, before = neighbours(paths.links)
    # The two ends cannot fail, so links to them cost nothing.
    adjacent = {
        place: [other for other in after[place] | before[place] if other >= 0]
        for place in after
        if place >= 0
    }
    tours = [_by_distance(adjacent), sorted(adjacent), _by_branch(adjacent)]
    best = min(tours, key=lambda tour: _cost(tour, adjacent))
    return [paths.operands[place] for place in best]


def _cost(tour: list[int], adjacent: Adjacent) -> int:
    """A diagram's width grows exponentially with the items that still wait for a neighbour."""
    turn = {place: step for step, place in enumerate(tour)}
    change = [0] * len(tour)
    for step, place in enumerate(tour):
        change[step] += 1
        change[max(turn[other] for other in [place, *adjacent[place]])] -= 1
    return sum(1 << waiting for waiting in accumulate(change))


def _by_distance(adjacent: Adjacent) -> list[int]:
    """Sweeps each connected piece from one far end, so that the front stays narrow."""

    def spread(start: int) -> list[int]:
        queue, seen = [start], {start}
        for place in queue:
            fresh = [other for other in adjacent[place] if other not in seen]
            seen.update(fresh)
            queue += fresh
        return queue

    order: dict[int, None] = {}
    for place in adjacent:
        if place not in order:
            order.update(dict.fromkeys(reversed(spread(spread(place)[-1]))))
    return list(order)


def _by_branch(adjacent: Adjacent) -> list[int]:
    """Follows each branch to its end, which suits a network that fans out like a tree."""
    order: dict[int, None] = {}
    stack = list(reversed(adjacent))
    while stack:
        place = stack.pop()
        if place not in order:
            order[place] = None
            stack += reversed(adjacent[place])
    return list(order)
