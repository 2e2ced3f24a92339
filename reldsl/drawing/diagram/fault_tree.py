"""A structure as a fault tree, folded until it fits a page: which events are shown, and how."""

from __future__ import annotations

import heapq
import itertools
from dataclasses import dataclass, field
from typing import Literal, assert_never

from reldsl import limits
from reldsl.analyses.reliability import ReliabilityAnalysis
from reldsl.components.distributions import Probability
from reldsl.diagnostics import Refusal
from reldsl.drawing import labels
from reldsl.drawing.diagram import wording
from reldsl.scalars.terms import is_fixed_at
from reldsl.structure import blocks, census
from reldsl.structure.blocks import Block, Group, Member, Negation, Part
from reldsl.structure.ccf import CcfMember
from reldsl.wording import counted

Symbol = Literal[
    "or", "and", "vote", "not", "xor", "nand", "nor", "iff", "other",
    "basic", "house", "transfer", "more",
]  # fmt: skip

_COLUMNS, _LEVELS = 8, 7
_IN_STACK, _SIDE_BY_SIDE = 5, 5
# A gate's probability is a help to the reader, and not worth a long wait.
_NODES, _MOST_WEIGHED = 1 << 17, 40
_DEEPEST = 100


@dataclass(eq=False)
class Event:
    """`mark` stands in the symbol. The `stack` of basic events hangs in one column."""

    title: str
    symbol: Symbol
    block: Block | None = None
    lines: list[str] = field(default_factory=list)
    mark: str = ""
    probability: float | None = None
    is_repeated: bool = False
    children: list[Event] = field(default_factory=list)
    stack: list[Event] = field(default_factory=list)

    @property
    def columns(self) -> int:
        return max(sum(child.columns for child in self.children) + bool(self.stack), 1)


def fault_tree(name: str, life: ReliabilityAnalysis, time: float, depth: int | None) -> Event:
    """With a `depth`, that many levels of gates are opened in full."""
    return _Unfolder(life, time, depth).tree(name)


class _Unfolder:
    def __init__(self, life: ReliabilityAnalysis, time: float, depth: int | None) -> None:
        self.life, self.time, self.depth = life, time, depth
        self.routes: dict[int, int] = {}
        for block in {block.key: block for block in blocks.walk(life.block)}.values():
            for member in block.members:
                key = member.block.key
                self.routes[key] = self.routes.get(key, 0) + (member.copies is None)
        self.has_copies = any(m.copies for block in blocks.walk(life.block) for m in block.members)
        self.probabilities: dict[Block, float | None] = {}

    def tree(self, name: str) -> Event:
        top = self.event(Member(self.life.block))
        top.title = top.title if self.life.block.name else labels.plain(name, 40)
        opened: set[int] = set()
        order, shown = itertools.count(), 1
        waiting = [(0, 0.0, next(order), top)]
        while waiting:
            level, _, _, event = heapq.heappop(waiting)
            block = event.block
            if block is None or event.symbol != "transfer":
                continue
            if block.key in opened:
                event.lines[-1] = "drawn elsewhere"
                continue
            if level >= (_LEVELS if self.depth is None else min(self.depth, _DEEPEST)):
                continue
            event.children, event.stack = self.causes(block)
            are_leaves = not any(member.block.members for member in block.members)
            if top.columns > _COLUMNS and are_leaves and isinstance(block, Group):
                event.children, event.stack = [], [*event.stack, *event.children]
            if self.depth is None and event is not top and top.columns > _COLUMNS:
                event.children, event.stack = [], []
                continue
            shown += len(event.children) + len(event.stack)
            limits.DIAGRAM_BLOCKS.check(shown, "a fault tree of this depth")
            opened.add(block.key)
            event.symbol, event.mark, event.lines[-1:] = _gate(block)
            for child in event.children:
                heapq.heappush(waiting, (level + 1, -(child.probability or 0), next(order), child))
        return top

    def causes(self, block: Block) -> tuple[list[Event], list[Event]]:
        """Those side by side, and those in the stack."""
        members = [member for member in block.members if member.number]
        gates = [member for member in members if member.block.members]
        if isinstance(block, Negation) and block.form == "imply":
            return [self.event(member) for member in members], []
        weigh = len(gates) <= _MOST_WEIGHED
        children = self.foremost(gates, _SIDE_BY_SIDE, weigh, "gate")
        leaves = [member for member in members if not member.block.members]
        stack = self.foremost(leaves, _IN_STACK, len(leaves) <= 10 * _MOST_WEIGHED, "event")
        if len(stack) + len(children) <= 2:
            return stack + children, []
        return children, stack

    def foremost(self, members: list[Member], most: int, weigh: bool, noun: str) -> list[Event]:
        if self.depth is not None or len(members) <= most:
            return [self.event(member) for member in members]
        if weigh:
            members = sorted(members, key=lambda m: -m.number * (self.probability(m.block) or 0))
        rest = Event(f"{len(members) - most + 1:,} more {noun}s", "more")
        return [*map(self.event, members[: most - 1]), rest]

    def event(self, member: Member) -> Event:
        block = member.block
        title = labels.plain(block.name or "", 40)
        if isinstance(block, CcfMember) and not title:
            title = labels.plain(f"{block.ccf.part.name} {block.ccf.names[block.index]}", 40)
        copies = f"{member.number:,} × " * (member.number > 1)
        event = Event(copies + (title or "copies" * bool(copies)), "transfer", block)
        event.is_repeated = member.copies is None and self.routes.get(block.key, 0) > 1
        event.is_repeated |= block.shared and self.has_copies and block is not self.life.block
        event.probability = self.probability(block)
        if event.probability is not None:
            event.lines.append(labels.chance(event.probability) + " each" * bool(copies))
        if isinstance(block, Part):
            event.symbol = "house" if _is_house(block) else "basic"
        elif block.members:
            event.lines.append(counted(census.count(block), "event"))
        else:
            event.symbol = "house"
        return event

    def probability(self, block: Block) -> float | None:
        if block not in self.probabilities:
            is_top = block is self.life.block
            life = self.life if is_top else ReliabilityAnalysis(block)
            try:
                with limits.lowered(limits.DIAGRAM_NODES, _NODES << (7 * is_top)):
                    is_exact = life.method != "simulation"
                    found = life.unreliability(self.time).value if is_exact else None
            except Refusal:
                found = None
            self.probabilities[block] = found
        return self.probabilities[block]


def _is_house(part: Part) -> bool:
    return all(
        isinstance(each := cause.distribution, Probability)
        and (is_fixed_at(each.probability, 0) or is_fixed_at(each.probability, 1))
        for cause in part.causes
    )


def _gate(block: Block) -> tuple[Symbol, str, list[str]]:
    """The symbol, its mark, and what neither shows. A gate counts failures."""
    if isinstance(block, Negation):
        match block.form:
            case "negation":
                return "not", "", []
            case "nand" | "nor" | "xor" | "iff":
                return block.form, "", []
            case "imply":
                return "other", "imply", ["left implies right"]
            case "cardinality":
                return "other", f"{block.least}–{block.most}", [f"of {block.size:,} failed"]
            case _:
                assert_never(block.form)
    if not isinstance(block, Group):
        return "other", wording.kind(block), wording.settings(block)
    remarks = [wording.beta(block)] if block.beta is not None else []
    remarks += ["correlated"] * (block.correlation is not None)
    fatal = block.size - block.needed + 1
    if 1 < fatal < block.size:
        return "vote", f"{fatal:,}/{block.size:,}", remarks
    return "or" if fatal == 1 else "and", "", remarks
