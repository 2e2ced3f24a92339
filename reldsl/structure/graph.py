"""The Boolean graph between blocks and modules, with one vertex for each physical item."""

from __future__ import annotations

from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass
from enum import Enum, auto

from reldsl.scalars.arithmetic import ONE
from reldsl.scalars.terms import Scalar
from reldsl.structure.blocks import Block
from reldsl.structure.modules import ALWAYS, NEVER, Module, Vote

# Flattening a long chain level by level would take quadratic time, and counts must fit a float.
_MOST_FLATTENED = 200
_LARGEST_COUNT = 2**53


class Kind(Enum):
    ITEM = auto()
    ALL = auto()
    ANY = auto()
    VOTE = auto()
    NETWORK = auto()
    NOT = auto()
    STANDBY = auto()
    BURN_IN = auto()
    DEPENDENT = auto()
    # Passes on the state of its one child, which is to stay a module of its own.
    KEPT = auto()


ITEM, ALL, ANY, VOTE, NETWORK, NOT, STANDBY, BURN_IN, DEPENDENT, KEPT = Kind
# The state of these kinds does not follow from the present states of their children.
DYNAMIC = (STANDBY, BURN_IN, DEPENDENT)


@dataclass(eq=False, repr=False, slots=True)
class Vertex:
    """A finished module, or a way to combine children. A node with two parents is one item.

    `counts` belongs to the kinds that count their children. Where one is over 1, the child is
    an `ITEM` with no other parent, and stands for so many copies. The kinds with history keep
    their `block`, and a `DEPENDENT` group the position in it of each child, as `places`.
    """

    kind: Kind
    children: Sequence[Vertex] = ()
    module: Module = ALWAYS
    needed: int = 0
    counts: Sequence[int] = ()
    links: tuple[tuple[int, int], ...] = ()
    block: Block | None = None
    places: Sequence[int] = ()
    age: Scalar = ONE


WORKS, FAILS = Vertex(ALL), Vertex(ANY)


class NotAModuleError(Exception):
    """What a `KEPT` node holds shares an item with the rest."""


def item(module: Module) -> Vertex:
    return Vertex(ITEM, (), module)


def gate(kind: Kind, children: Iterable[Vertex]) -> Vertex:
    """A series (`ALL`) or a parallel (`ANY`), without repeats or constants."""
    neutral, decisive = (WORKS, FAILS) if kind is ALL else (FAILS, WORKS)
    kept = dict.fromkeys(children)
    if decisive in kept:
        return decisive
    kept.pop(neutral, None)
    return Vertex(kind, list(kept)) if len(kept) > 1 else next(iter(kept), neutral)


def vote(needed: int, children: Sequence[Vertex], counts: Sequence[int]) -> Vertex:
    """At least `needed` of the children, as the simplest kind that says so."""
    if WORKS in children or FAILS in children:
        pairs = list(zip(children, counts, strict=True))
        needed -= sum(count for child, count in pairs if child is WORKS)
        pairs = [pair for pair in pairs if pair[0] is not WORKS and pair[0] is not FAILS]
        children, counts = [child for child, _ in pairs], [count for _, count in pairs]
    size = sum(counts)
    if not 0 < needed <= size:
        return WORKS if needed <= 0 else FAILS
    if 1 < needed < size:
        return Vertex(VOTE, children, needed=needed, counts=counts)
    kind = ALL if needed == size else ANY
    if size > len(children):
        children = [
            child if n == 1 else item(Vote(n if kind is ALL else 1, (child.module,), (n,)))
            for child, n in zip(children, counts, strict=True)
        ]
    return gate(kind, children)


def negated(child: Vertex) -> Vertex:
    if child is WORKS or child is FAILS:
        return FAILS if child is WORKS else WORKS
    return Vertex(NOT, [child])


def with_children(node: Vertex, children: Sequence[Vertex]) -> Vertex:
    """A new node that does the same with other children."""
    if node.kind is ALL or node.kind is ANY:
        return gate(node.kind, children)
    if node.kind is VOTE:
        return vote(node.needed, children, node.counts)
    if node.kind is NOT:
        return negated(children[0])
    # A constant is one object everywhere, which would read as sharing.
    children = [
        item(ALWAYS) if child is WORKS else item(NEVER) if child is FAILS else child
        for child in children
    ]
    return Vertex(
        node.kind,
        children,
        node.module,
        node.needed,
        node.counts,
        node.links,
        node.block,
        node.places,
        node.age,
    )


def needed_by(node: Vertex) -> int:
    """How many children a series, a parallel or a vote needs."""
    return len(node.children) if node.kind is ALL else 1 if node.kind is ANY else node.needed


def bottom_up(root: Vertex, closed: Container[Vertex] = ()) -> list[Vertex]:
    """Each node once, after its children. Nodes in `closed` are listed but not entered."""
    if root in closed:
        return [root]
    order, seen = [], {root}
    stack = [(root, iter(root.children))]
    while stack:
        node, rest = stack[-1]
        for child in rest:
            if child not in seen:
                seen.add(child)
                if child.children and child not in closed:
                    stack.append((child, iter(child.children)))
                    break
                order.append(child)
        else:
            order.append(node)
            stack.pop()
    return order


def unrelated(nodes: Sequence[Vertex], closed: Container[Vertex] = ()) -> list[list[Vertex]]:
    """Splits `nodes` into the most groups that have nothing beneath them in common."""
    leader = list(range(len(nodes)))

    def find(index: int) -> int:
        while leader[index] != index:
            leader[index] = leader[leader[index]]
            index = leader[index]
        return index

    finder: dict[Vertex, int] = {}
    for index, start in enumerate(nodes):
        stack = [start]
        while stack:
            node = stack.pop()
            if node in finder:
                leader[find(finder[node])] = find(index)
            else:
                finder[node] = index
                if node not in closed:
                    stack += node.children
    groups: dict[int, list[Vertex]] = {}
    for index, node in enumerate(nodes):
        groups.setdefault(find(index), []).append(node)
    return list(groups.values())


def voted(needed: int, members: Sequence[Module], counts: Sequence[int]) -> Module:
    """A vote of independent modules, with like members counted together and nesting undone."""
    size = sum(counts)
    in_series = needed == size
    merged: dict[Module, int] = {}
    for member, count in zip(members, counts, strict=True):
        if (
            isinstance(member, Vote)
            and not (member.marked or member.crews)
            and 0 < len(member.members) <= _MOST_FLATTENED
            and (member.needed == sum(member.counts) if in_series else needed == member.needed == 1)
            and count * max(member.counts) <= _LARGEST_COUNT
        ):
            for inner, inner_count in zip(member.members, member.counts, strict=True):
                merged[inner] = merged.get(inner, 0) + count * inner_count
        else:
            merged[member] = merged.get(member, 0) + count
    size = sum(merged.values())
    if size == 1:
        return next(iter(merged))
    if size == 0:
        return ALWAYS if in_series else NEVER
    return Vote(size if in_series else needed, tuple(merged), tuple(merged.values()))
