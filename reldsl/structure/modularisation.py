"""Modularisation: finds the subgraphs that fail independently, and makes modules of them.

A gate is such a piece when a depth-first walk meets all that lies beneath it only between
entering it and leaving it (Dutuit and Rauzy's linear-time test).
"""

from __future__ import annotations

import math
from collections import Counter

from reldsl.structure import dependence
from reldsl.structure.blocks import Crews
from reldsl.structure.graph import (
    ALL,
    ANY,
    BURN_IN,
    DYNAMIC,
    ITEM,
    KEPT,
    NETWORK,
    NOT,
    STANDBY,
    Kind,
    NotAModuleError,
    Vertex,
    bottom_up,
    gate,
    item,
    needed_by,
    unrelated,
    voted,
    with_children,
)
from reldsl.structure.modules import (
    AtLeast,
    BooleanDag,
    CrewPool,
    Gate,
    Module,
    Not,
    Paths,
    SpareGates,
    Vote,
)
from reldsl.structure.rewriting import flattened, operands, simplified
from reldsl.structure.spare_gates import share_only_spares, spare_gates


def tree_module(root: Vertex) -> Module:
    """The module of a graph in which no node has two parents."""
    for node in bottom_up(flattened(root)):
        if node.kind is not ITEM:
            module = _of_independent(node, [child.module for child in node.children])
            if not node.children:
                return module
            node.module = module
    return root.module


def reduced(root: Vertex, outer: set[Vertex]) -> Vertex:
    """The graph with an `ITEM` for each independent piece. With no `outer`, that is all of it.

    `outer` holds the nodes that are also used beyond this graph, and gains those made of them.
    """
    root = simplified(root, outer)
    if any(node.kind is BURN_IN for node in bottom_up(root, outer)):
        root = simplified(_with_burn_in_spread(root, outer), outer)
    if not root.children:
        return root
    visits = _Visits(root, outer)
    new: dict[Vertex, Vertex] = {}
    for node in visits.gates:
        if node.kind is ALL or node.kind is ANY:
            private, others = visits.split(node)
            pieces = [_of_related(node.kind, [new.get(c, c) for c in group]) for group in private]
            children = [new.get(child, child) for child in others]
            if pieces:
                needed = len(pieces) if node.kind is ALL else 1
                children.insert(
                    node.children.index(private[0][0]),
                    item(voted(needed, pieces, [1] * len(pieces))),
                )
            result = Vertex(node.kind, children) if len(children) > 1 else children[0]
        else:
            result = with_children(node, [new.get(child, child) for child in node.children])
            if visits.is_module(node):
                result = item(_module(result))
        determined = result.kind is BURN_IN or result.kind not in DYNAMIC
        if result.children and determined and outer.issuperset(result.children):
            outer.add(result)
        new[node] = result
    return new.get(root, root)


class _Visits:
    """When a depth-first walk meets each node."""

    def __init__(self, root: Vertex, outer: set[Vertex]) -> None:
        self.gates: list[Vertex] = []
        # For each gate, the time at which the walk turns to each child, and then leaves.
        self.turns: dict[Vertex, list[int]] = {root: []}
        first: dict[Vertex, float] = {root: 0}
        last: dict[Vertex, float] = {root: 0}
        stack = [] if root in outer else [(root, iter(root.children))]
        clock = 0
        while stack:
            node, rest = stack[-1]
            clock += 1
            self.turns[node].append(clock)
            child = next(rest, None)
            if child is None:
                self.gates.append(node)
                stack.pop()
                continue
            last[child] = clock
            if child not in first:
                first[child] = -math.inf if child in outer else clock
                if child.children and child not in outer:
                    self.turns[child] = []
                    stack.append((child, iter(child.children)))
        # From here on, these span the visits to a node and to all beneath it.
        self.first, self.last = first, last
        self.beneath: dict[Vertex, tuple[float, float]] = {}
        for node in self.gates:
            earliest = min(first[child] for child in node.children)
            latest = max(last[child] for child in node.children)
            self.beneath[node] = earliest, latest
            first[node], last[node] = min(first[node], earliest), max(last[node], latest)

    def is_module(self, node: Vertex) -> bool:
        earliest, latest = self.beneath[node]
        return self.turns[node][0] <= earliest and latest <= self.turns[node][-1]

    def split(self, node: Vertex) -> tuple[list[list[Vertex]], list[Vertex]]:
        """Groups of children that share nothing beyond their own group, and the other children."""
        turns = self.turns[node]
        private: list[tuple[int, list[Vertex]]] = []
        stretches: list[tuple[float, float, int, bool]] = []
        for position, child in enumerate(node.children):
            first, last = self.first[child], self.last[child]
            start, end = turns[position], turns[position + 1] - 1
            if start <= first and last <= end:
                private.append((position, [child]))
            elif turns[0] <= first and last <= turns[-1]:
                stretches.append((first, last, position, True))
            else:
                stretches.append((start, end, position, False))
        runs: list[list[tuple[int, bool]]] = []
        reach = -math.inf
        for first, last, position, within in sorted(stretches):
            if first > reach:
                runs.append([])
            runs[-1].append((position, within))
            reach = max(reach, last)
        others: list[int] = []
        for run in runs:
            positions = sorted(position for position, _ in run)
            if all(within for _, within in run):
                private.append((positions[0], [node.children[p] for p in positions]))
            else:
                others += positions
        private.sort(key=lambda entry: entry[0])
        return [group for _, group in private], [node.children[p] for p in sorted(others)]


def _of_related(kind: Kind, nodes: list[Vertex]) -> Module:
    """The series or parallel of nodes that share nothing with any others."""
    if len(nodes) == 1:
        return _module(nodes[0])
    pieces = [_module(gate(kind, group)) for group in unrelated(nodes)]
    return voted(len(pieces) if kind is ALL else 1, pieces, [1] * len(pieces))


def _module(root: Vertex) -> Module:
    """The module of a node whose independent pieces have all become items."""
    if root.kind is ITEM:
        return root.module
    children = root.children
    if all(child.kind is ITEM for child in children) and len(set(children)) == len(children):
        return _of_independent(root, [child.module for child in children])
    return _boolean_dag(root)


def _of_independent(node: Vertex, members: list[Module]) -> Module:
    if node.kind in DYNAMIC:
        return dependence.dynamic_module(node, members)
    if node.kind is NETWORK:
        return BooleanDag(tuple(members), (Paths(tuple(range(len(members))), node.links),))
    if node.kind is NOT:
        return BooleanDag(tuple(members), (Not((0,)),))
    if node.kind is KEPT:
        return Vote(1, tuple(members), (1,), marked=True)
    return voted(needed_by(node), members, node.counts or [1] * len(members))


def _boolean_dag(root: Vertex) -> BooleanDag | SpareGates:
    order = bottom_up(root)
    gates = [node for node in order if node.kind is not ITEM]
    groups = [node for node in gates if node.kind is STANDBY]
    pools = {node: node.block.count for node in gates if isinstance(node.block, Crews)}
    is_sparing = bool(groups) and not pools and share_only_spares(gates)
    for node in gates:
        if node.kind in DYNAMIC and not (node in pools or (node.kind is STANDBY and is_sparing)):
            raise dependence.sharing_refusal(node, root)
        if node.kind is KEPT:
            raise NotAModuleError
    copies: Counter[Vertex] = Counter()
    for node in gates:
        if node.counts:
            copies.update({c: n for c, n in zip(node.children, node.counts, strict=True) if n > 1})
    dependence.check_expansion(copies.total())
    inputs: list[Module] = []
    places: dict[Vertex, range] = {}
    for node in order:
        if node.kind is ITEM:
            places[node] = range(len(inputs), len(inputs) + copies.get(node, 1))
            inputs += [node.module] * len(places[node])
    built: list[Gate] = []
    places |= {node: range(place, place + 1) for place, node in enumerate(groups, len(inputs))}
    gates = [node for node in gates if node.kind is not STANDBY]
    for place, node in enumerate(gates, len(inputs) + len(groups)):
        read = tuple(operand for child in node.children for operand in places[child])
        if node.kind is NETWORK:
            built.append(Paths(read, node.links))
        elif node in pools:
            built.append(AtLeast(1, read))
        else:
            built.append(Not(read) if node.kind is NOT else AtLeast(needed_by(node), read))
        places[node] = range(place, place + 1)
    if groups:
        counts = (1,) * len(inputs)
        return SpareGates(tuple(inputs), counts, spare_gates(groups, places), tuple(built))
    served = (
        (count, [i for below in bottom_up(node) if below.kind is ITEM for i in places[below]])
        for node, count in pools.items()
    )
    crews = tuple(CrewPool(count, frozenset(own)) for count, own in served)
    return BooleanDag(tuple(inputs), tuple(built), crews=crews)


def _with_burn_in_spread(root: Vertex, outer: set[Vertex]) -> Vertex:
    """Where a burnt-in series shares an item, burns in each of its independent pieces alone.

    The series survived only if each piece did, so the pieces stay independent.
    """
    visits = _Visits(root, outer)
    new: dict[Vertex, Vertex] = {}
    for node in visits.gates:
        children = [new.get(child, child) for child in node.children]
        if node.kind is BURN_IN and not visits.is_module(node):
            series = {n for n in bottom_up(children[0], outer) if n not in outer}
            pieces = []
            for group in unrelated(operands(Vertex(ALL, children), series), outer):
                piece = gate(ALL, group)
                ageless = piece.kind is ITEM and dependence.constant_rate(piece.module) is not None
                pieces.append(piece if ageless else with_children(node, [piece]))
            new[node] = gate(ALL, pieces)
        else:
            new[node] = with_children(node, children)
    return new.get(root, root)
