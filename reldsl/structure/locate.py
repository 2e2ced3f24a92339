"""Decomposes a system so that one of its items can still be found in the modules."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

from reldsl import limits
from reldsl.diagnostics import Refusal
from reldsl.scalars.terms import Scalar
from reldsl.structure.blocks import Block, Combination, Member, Part
from reldsl.structure.decompose import Builder, Pattern, Scope
from reldsl.structure.graph import ITEM, KEPT, NotAModuleError, Vertex, bottom_up, with_children
from reldsl.structure.modules import (
    Leaf,
    Module,
    Vote,
    walk,
)


class Located(NamedTuple):
    """`module` is the system. `inside` has the leaves that lie in some copy of the item.

    Each of `whole` is exactly one copy of the item. There are none if the item shares parts with
    the rest, and so is no module, or if it cannot affect the system.
    """

    module: Module
    whole: tuple[Module, ...]
    inside: tuple[Leaf, ...]


def locate(system: Block, item: Block) -> Located:
    module = None
    # Keeping the item whole can stand in the way of factoring out what it shares.
    with suppress(NotAModuleError, Refusal):
        module = _Marker(item.key, keep=True).module(system)
    if module is None:
        module = _Marker(item.key, keep=False).module(system)
    marked = [found for found in walk(module) if isinstance(found, Leaf | Vote) and found.marked]
    inside = tuple(found for found in marked if isinstance(found, Leaf))
    whole = tuple(found for found in marked if isinstance(found, Vote))
    return Located(module, inside if isinstance(item, Part) else whole, inside)


class _Marker(Builder):
    def __init__(self, key: int, keep: bool) -> None:
        super().__init__()
        self.key, self.keep = key, keep
        self.marked: dict[Module, Module] = {}

    def leaf(self, part: Part, speed: Scalar) -> Leaf:
        leaf = super().leaf(part, speed)
        leaf.marked = part.key == self.key
        return leaf

    def combination(self, block: Combination, scope: Scope, speed: Scalar) -> Vertex:
        node = super().combination(block, scope, speed)
        if block.key != self.key:
            return node
        for inner in bottom_up(node):
            if inner.kind is ITEM:
                inner.module = self.mark(inner.module)
        return with_children(Vertex(KEPT), [node]) if self.keep else node

    def pattern(self, member: Member, speed: Scalar) -> Pattern:
        pattern = super().pattern(member, speed)
        if member.number > 1 and any(node.kind is KEPT for node in pattern.own):
            raise NotAModuleError
        return pattern

    def mark(self, module: Module) -> Module:
        """A twin with marked leaves, since the same module may serve outside the item too."""
        limits.make_room()
        if module not in self.marked:
            children = tuple([self.mark(child) for child in module.children()])
            twin = (
                replace(module, marked=True)
                if isinstance(module, Leaf)
                else module.with_children(children)
            )
            self.marked[module] = self.marked[twin] = twin
        return self.marked[module]
