"""Boolean identities that remove sharing from a graph, or gather it in fewer places.

Throughout, `outer` holds the nodes that are also used beyond this graph. They are left whole.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Sequence

from reldsl.structure.graph import (
    ALL,
    ANY,
    BURN_IN,
    DYNAMIC,
    FAILS,
    NOT,
    STANDBY,
    VOTE,
    WORKS,
    Kind,
    Vertex,
    bottom_up,
    gate,
    with_children,
)

_MOST_ROUNDS = 12
# A larger gate that arises during a round is merged in the next one, which keeps rounds linear.
_MERGED_AT_ONCE = 16


def simplified(root: Vertex, outer: set[Vertex]) -> Vertex:
    for _ in range(_MOST_ROUNDS):
        sweep = _Round(outer)
        root = sweep.run(root)
        if not (_bundle(root, outer) or sweep.changed):
            break
    return root


def flattened(root: Vertex) -> Vertex:
    """A tree with each series inside a series, and parallel inside a parallel, merged into it."""
    stack = [root]
    while stack:
        node = stack.pop()
        inner = [child for child in node.children if child.children]
        if node.kind in (ALL, ANY) and any(child.kind is node.kind for child in inner):
            node.children = operands(node, None)
            inner = [child for child in node.children if child.children]
        stack += inner
    return root


def operands(node: Vertex, merged: set[Vertex] | None) -> list[Vertex]:
    """The children of a gate, looking through the like gates in `merged`, or through all."""
    found, seen, stack = [], set(), list(node.children)[::-1]
    while stack:
        child = stack.pop()
        if child.kind is not node.kind or not (merged is None or child in merged):
            found.append(child)
        elif child not in seen:
            seen.add(child)
            stack += reversed(child.children)
    return found


class _Round:
    """Rebuilds a graph from the bottom: merges like gates, and takes out common factors."""

    def __init__(self, outer: set[Vertex]) -> None:
        self.outer = outer
        self.changed = False
        self.may_drop = True
        # Taking these apart would copy their logic, not simplify it.
        self.reused = set(outer)
        self.known: dict[Hashable, Vertex] = {}

    def run(self, root: Vertex) -> Vertex:
        gates = [n for n in bottom_up(root, self.outer) if n.children and n not in self.outer]
        # A group with history changes the items in it, even where its own state cannot matter.
        self.may_drop = not any(node.kind in DYNAMIC for node in gates)
        parents = Counter(child for node in gates for child in node.children)
        merged = {
            child
            for node in gates
            if node.kind is ALL or node.kind is ANY
            for child in node.children
            if child.kind is node.kind and parents[child] == 1 and child not in self.outer
        }
        new: dict[Vertex, Vertex] = {}
        for node in gates:
            if node not in merged:
                children = [new.get(child, child) for child in operands(node, merged)]
                new[node] = self.rebuilt(node, children)
                if parents[node] > 1:
                    self.reused.add(new[node])
        return new.get(root, root)

    def rebuilt(self, node: Vertex, children: list[Vertex]) -> Vertex:
        if node.kind is ALL or node.kind is ANY:
            return self.plain(node.kind, children)
        result = with_children(node, children)
        if result.kind is VOTE or result.kind is STANDBY:
            # A standby's supply runs whichever member is on duty, so it runs from t = 0.
            for kind in (ALL, ANY) if result.kind is VOTE else (ALL,):
                common, rests = self.factors(kind, result.children, result.kind is STANDBY)
                if common:
                    return self.plain(kind, [*common, self.rebuilt(result, rests)])
        return self.unique(result)

    def plain(self, kind: Kind, children: Sequence[Vertex]) -> Vertex:
        """A series or parallel, in which children with a common factor are taken together."""
        flat: list[Vertex] = []
        for child in children:
            small = len(child.children) <= _MERGED_AT_ONCE
            flat += self.terms(kind, child) if small else [child]
        dual = ANY if kind is ALL else ALL
        present = dict.fromkeys(flat)
        kept = [
            child
            for child in present
            if not (child.kind is dual and self.may_drop)
            or present.keys().isdisjoint(child.children)
        ]
        self.changed |= len(kept) < len(flat)
        holders: dict[Vertex, list[int]] = {}
        for position, child in enumerate(kept):
            if child.kind is dual and child not in self.reused:
                for term in child.children:
                    holders.setdefault(term, []).append(position)
        placed = dict(enumerate(kept))
        taken: set[int] = set()
        for held in sorted((h for h in holders.values() if len(h) > 1), key=len, reverse=True):
            free = [position for position in held if position not in taken]
            common, rests = self.factors(dual, [kept[position] for position in free])
            if common:
                taken.update(free)
                placed[free[0]] = self.plain(dual, [*common, self.plain(kind, rests)])
                for position in free[1:]:
                    del placed[position]
        return self.unique(gate(kind, placed.values()))

    def terms(self, kind: Kind, node: Vertex) -> Sequence[Vertex]:
        return node.children if node.kind is kind and node not in self.reused else (node,)

    def factors(
        self, kind: Kind, nodes: Sequence[Vertex], keeps_all: bool = False
    ) -> tuple[list[Vertex], list[Vertex]]:
        """What all `nodes` have in series (`ALL`) or in parallel, and what is left of each."""
        if len(nodes) < 2:
            return [], []
        common = set(self.terms(kind, nodes[0]))
        for node in nodes[1:]:
            common.intersection_update(self.terms(kind, node))
        if not common:
            return [], []
        rests = [gate(kind, [t for t in self.terms(kind, n) if t not in common]) for n in nodes]
        if not (self.may_drop or keeps_all) and (WORKS in rests or FAILS in rests):
            return [], []
        self.changed = True
        return [term for term in self.terms(kind, nodes[0]) if term in common], rests

    def unique(self, node: Vertex) -> Vertex:
        """One node for gates that say the same of the same items."""
        key: Hashable
        if node.kind is ALL or node.kind is ANY:
            key = node.kind, frozenset(node.children)
        elif node.kind is VOTE:
            key = node.needed, frozenset(Counter(node.children).items())
        elif node.kind is NOT:
            key = NOT, node.children[0]
        elif node.kind is BURN_IN:
            key = node.children[0], node.age
        else:
            return node
        known = self.known.setdefault(key, node)
        if known is not node:
            self.reused.add(known)
            self.changed = True
        return known


def _bundle(root: Vertex, outer: set[Vertex]) -> bool:
    """Puts under one gate the items that only ever occur together, in gates of one kind."""
    parents: dict[Vertex, list[Vertex]] = {}
    for node in bottom_up(root, outer):
        if node not in outer:
            for child in node.children:
                parents.setdefault(child, []).append(node)
    together: dict[tuple[Vertex, ...], list[Vertex]] = {}
    for child, above in parents.items():
        if len(above) > 1 and child not in outer:
            together.setdefault(tuple(above), []).append(child)
    bundles: dict[Vertex, Vertex] = {}
    touched: set[Vertex] = set()
    for users, children in together.items():
        kind = users[0].kind
        if len(children) > 1 and kind in (ALL, ANY) and all(user.kind is kind for user in users):
            bundles.update(dict.fromkeys(children, Vertex(kind, children)))
            touched.update(users)
    for node in touched:
        node.children = list(dict.fromkeys(bundles.get(child, child) for child in node.children))
    return bool(bundles)
