"""Chooses what a diagram shows: which subsystems are opened, and which stay one block."""

from __future__ import annotations

import heapq
import itertools
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cache, partial
from typing import Literal, assert_never

from reldsl import limits
from reldsl.drawing import labels
from reldsl.drawing.diagram import wording
from reldsl.drawing.diagram.weights import Weights, acts_as_one, has_beta
from reldsl.structure import blocks
from reldsl.structure.blocks import (
    Block,
    BurnIn,
    DutyCycle,
    Group,
    Member,
    Negation,
    Network,
    Part,
    Standby,
)

# What stays legible on a page, when no depth is asked for.
_BOXES, _BRANCHES, _LEVELS = (40, 28, 20, 14, 8), 12, 5
_IN_SERIES, _IN_STACK, _IN_NETWORK = 24, 8, 30
# A subsystem that is too long to show whole is opened only if it has this share.
_WORTH = 0.05
# So many copies in a redundant group are each given a branch.
_REPEATED = 4
_DEEPEST = 60
_LONGEST_NAME = 26

Form = Literal["box", "chain", "stack", "standby", "network"]


@dataclass(eq=False)
class OutlineNode:
    """A box, until it is opened. `share` is for all that it stands for at this place.

    `repeats` counts the branches on which it is drawn, and `drawn` the times in the whole picture.
    """

    block: Block | None
    title: str = ""
    share: float | None = None
    # The members of a group that acts as one have no shares, and wear the group's shade.
    shade: float | None = None
    copies: int = 1
    repeats: int = 1
    drawn: int = 1
    shared: bool = False
    is_pooled: bool = False
    form: Form = "box"
    lines: list[str] = field(default_factory=list)
    caption: str = ""
    vote: str = ""
    children: list[OutlineNode] = field(default_factory=list)
    common_cause: OutlineNode | None = None

    @property
    def is_folded(self) -> bool:
        return self.form == "box" and self.block is not None and not isinstance(self.block, Part)


def outlines(weights: Weights, time: float, depth: int | None = None) -> Iterator[OutlineNode]:
    """The fullest first, and then ever smaller ones, for a page that it does not fit.

    With a `depth` there is one, which opens that many levels of named subsystems in full.
    """
    outliner = _Outliner(weights, time, depth)
    return map(outliner.root, _BOXES if depth is None else _BOXES[:1])


class _Outliner:
    def __init__(self, weights: Weights, time: float, depth: int | None) -> None:
        self.weights, self.time, self.depth = weights, time, depth
        self._details = cache(partial(wording.details, time=time))
        # An item can have several blocks, and each lists the same members.
        everything = {block.key: block for block in blocks.walk(weights.block)}.values()
        self.routes = Counter(
            member.block.key
            for block in everything
            for member in block.members
            if member.copies is None
        )

    def root(self, most: int) -> OutlineNode:
        root = self._node(Member(self.weights.block), None)
        order, boxes, branches = itertools.count(), 1, 0
        waiting = [(0, 0.0, next(order), 0, root)]
        while waiting:
            level, _, _, nesting, node = heapq.heappop(waiting)
            if node.block is None or not self._may_open(node.block, level, nesting):
                continue
            children = self._children(node, node.block)
            added = node.drawn * (has_beta(node.block) - 1) + sum(c.drawn for c in children)
            stacked = _form(node.block) in ("stack", "standby")
            higher = stacked * (sum(child.drawn for child in children) - node.drawn)
            fits = boxes + added <= most and branches + higher <= _BRANCHES
            tells = children[-1].block is not None or (node.shade or 0) >= _WORTH
            if self.depth is not None:
                limits.DIAGRAM_BLOCKS.check(boxes + added, "a diagram of this depth")
            elif node is not root and not (fits and tells):
                continue
            boxes, branches = boxes + added, branches + higher
            self._open(node, node.block, children)
            for child in children:
                named = bool(child.block and child.block.name)
                entry = level + named, -(child.shade or 0), next(order), nesting + 1, child
                heapq.heappush(waiting, entry)
        self._describe(root)
        return root

    def _may_open(self, block: Block, level: int, nesting: int) -> bool:
        # Blocks and lines cannot show a failure that helps.
        if isinstance(block, blocks.Negation) or not any(m.number for m in block.members):
            return False
        if self.depth is not None:
            return level < self.depth and nesting < _DEEPEST
        return nesting < _LEVELS and not (
            isinstance(block, Network) and len(block.members) > _IN_NETWORK
        )

    def _node(self, member: Member, parent: OutlineNode | None, repeats: int = 1) -> OutlineNode:
        block = member.block
        hidden = parent is not None and (parent.is_pooled or acts_as_one(parent.block))
        node = OutlineNode(
            block, copies=member.number // repeats, repeats=repeats, is_pooled=hidden
        )
        node.drawn = repeats * (parent.drawn if parent else 1)
        node.shared = member.copies is None and (block.shared or self.routes[block.key] > 1)
        node.share = None if hidden else self.weights.of(block, node.drawn)
        node.shade = parent.shade if parent and hidden else node.share
        if not (self.weights.adds_up or hidden):
            node.shade = self.weights.highest_in(block)
        where = self.weights.designators.get(block)
        node.title = labels.plain(block.name or "", _LONGEST_NAME)
        if where and where != block.name:
            node.lines.append(labels.plain(where, _LONGEST_NAME))
        return node

    def _children(self, node: OutlineNode, block: Block) -> list[OutlineNode]:
        if isinstance(block, Network):
            return [self._node(member, node) for member in block.members]
        members = [member for member in block.members if member.number]
        stacked = _form(block) != "chain"
        few = stacked and sum(member.number for member in members) <= _REPEATED
        children = [
            self._node(member, node, member.number if few and self._repeats(member, node) else 1)
            for member in members
        ]
        most = _IN_STACK if stacked else _IN_SERIES
        if len(children) <= most or self.depth is not None:
            return children
        # Standby members keep their turns; elsewhere the biggest contributors stay.
        ranked = sorted(range(len(children)), key=lambda i: -(children[i].shade or 0))
        kept = sorted(ranked[: most - 1])
        rest = [members[i] for i in sorted(ranked[most - 1 :])]
        return [*(children[i] for i in kept), self._rest(rest, node, stacked)]

    def _repeats(self, member: Member, parent: OutlineNode) -> bool:
        """Whether each copy can have a branch. Shared items must not be divided among them."""
        if member.block.members and parent.drawn > 1:
            return False
        inside = list(itertools.islice(blocks.walk(member.block), _IN_STACK + 1))
        return len(inside) <= _IN_STACK and not any(b.shared and b.members for b in inside)

    def _rest(self, members: list[Member], parent: OutlineNode, stacked: bool) -> OutlineNode:
        together = blocks.series(*members)
        node = self._node(Member(together), parent)
        node.block, node.title = None, f"{together.needed:,} more"
        node.lines = (
            ["on branches of their own"] if stacked else wording.details(together, self.time)
        )
        return node

    def _open(self, node: OutlineNode, block: Block, children: list[OutlineNode]) -> None:
        node.form, node.children, node.caption = _form(block), children, wording.caption(block)
        if isinstance(block, Group) and block.form == "k_of_n":
            node.vote = f"{block.needed:,}/{block.size:,}"
        if len(children) == 1 and children[0].repeats > 1 and children[0].title:
            node.caption += f": {children[0].title} ×{children[0].repeats}"
        if node.copies > 1 and not node.title:
            node.title = "copies"
        if isinstance(block, Group) and has_beta(block):
            share = None if node.is_pooled else self.weights.of_common_cause(block)
            share = share and share / node.drawn
            node.common_cause = OutlineNode(None, "common cause", share, share)
            node.common_cause.lines = [wording.beta(block)]
            if self.weights.is_by_pfd:
                # Left white, it would read as under 1%, though it is often most of the PFD.
                node.common_cause.shade = node.shade
                node.common_cause.lines.append("in its parts' shares")

    def _describe(self, node: OutlineNode) -> None:
        if node.form == "box" and node.block is not None:
            node.title = node.title or wording.form(node.block)
            node.lines += self._details(node.block)
            if node.is_folded and node.block.name and not wording.is_plain_series(node.block):
                node.lines[-1] += f", {wording.form(node.block)}"
            elif node.is_folded and not node.block.name and (names := wording.members(node.block)):
                node.lines.insert(0, labels.plain(names, _LONGEST_NAME))
        for child in node.children:
            self._describe(child)


def _form(block: Block) -> Form:
    if isinstance(block, Group):
        return "chain" if block.form == "series" else "stack"
    if isinstance(block, Network):
        return "network"
    if isinstance(block, Standby):
        return "standby"
    if isinstance(block, Part | DutyCycle | BurnIn | Negation):
        return "chain"
    assert_never(block)
