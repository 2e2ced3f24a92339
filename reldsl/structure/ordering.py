"""Orders in which a decision diagram can test its inputs. A good one keeps related inputs close."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping

from reldsl.structure.modules import Logic, Paths
from reldsl.structure.routes import tour


def orders(logic: Logic) -> Iterator[list[int]]:
    """Orders of the inputs, the most promising first. No one rule is best for every case."""
    size = len(logic.inputs)
    tours = {
        place: [gate.operands[i] for i in tour(gate.links)]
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
                stack += sorted(logic.gates[place - size].operands, key=rank)[::-1]
    return [place for place in order if place < size] + [i for i in range(size) if i not in order]
