"""Variable orders for a BDD. A good one keeps related inputs close."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping

from reldsl.structure.modules import BooleanDag, Paths
from reldsl.structure.routes import tour


def orders(dag: BooleanDag) -> Iterator[list[int]]:
    """Orders of the inputs, the most promising first. No one rule is best for every case."""
    size = len(dag.inputs)
    tours = {
        place: [gate.operands[i] for i in tour(gate.links)]
        for place, gate in enumerate(dag.gates, size)
        if isinstance(gate, Paths)
    }
    given: list[list[int]] = []
    for rank in _rankings(dag):
        order = _depth_first(dag, rank, tours)
        if order not in given:
            given.append(order)
            yield order


def _rankings(dag: BooleanDag) -> Iterator[Callable[[int], float]]:
    """Rules for which of a gate's operands to enter first."""
    size = len(dag.inputs)
    # The share of the output that each operand carries, if every gate splits its own evenly.
    weight = [0.0] * (size + len(dag.gates) - 1) + [1.0]
    for place in reversed(range(size, len(weight))):
        operands = dag.gates[place - size].operands
        for operand in operands:
            weight[operand] += weight[place] / len(operands)
    yield lambda operand: -weight[operand]
    leaves = [1] * size
    for gate in dag.gates:
        leaves.append(sum(leaves[operand] for operand in gate.operands))
    yield lambda operand: -leaves[operand]
    yield lambda operand: 0


def _depth_first(
    dag: BooleanDag, rank: Callable[[int], float], tours: Mapping[int, list[int]]
) -> list[int]:
    size = len(dag.inputs)
    order: dict[int, None] = {}
    stack = [size + len(dag.gates) - 1]
    while stack:
        place = stack.pop()
        if place not in order:
            order[place] = None
            if place in tours:
                stack += reversed(tours[place])
            elif place >= size:
                stack += sorted(dag.gates[place - size].operands, key=rank)[::-1]
    return [place for place in order if place < size] + [i for i in range(size) if i not in order]
