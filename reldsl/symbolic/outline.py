"""Formulas that follow the model's own structure: each named subsystem is one symbol.

A subsystem that fails independently of its surroundings is cut out and replaced by a part that
stands in for it. The usual rules then give R_station = R_supply·R_pumping·R_control.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from typing import Literal

from reldsl import limits
from reldsl.algebra.expressions import (
    Compound,
    Defined,
    Expr,
    is_timed,
    mul,
    nodes_in,
    size_of,
    total,
)
from reldsl.algebra.values import present_value
from reldsl.components.distributions import Exponential
from reldsl.scalars.arithmetic import ONE
from reldsl.scalars.parameters import RATE
from reldsl.scalars.terms import Label
from reldsl.structure import blocks
from reldsl.structure.blocks import Block, Cause, Group, Network, Part, Standby
from reldsl.structure.dependence import constant_rate
from reldsl.structure.modules import Leaf, Module, Vote, walk
from reldsl.symbolic.context import Context, no_formula
from reldsl.symbolic.curves import Curves
from reldsl.symbolic.distributions import Probabilities
from reldsl.symbolic.symbols import Symbols, subscript

# Which subsystems may be cut out. One of constant rate can be that rate anywhere. Any other must
# lie under gates alone, since a group with history needs more than its members' present state.
Cut = Literal["under gates", "of constant rate", "both"]

# Each subsystem is compared with all that surrounds it.
_MOST_WORK, _DEEPEST = 1_000_000, 30
# A longer R(t) is written in its parts' own, if that is shorter.
_LONGEST_IN_RATES = 70


@dataclass(eq=False, repr=False, slots=True, kw_only=True)
class StandIn(Part):
    """For the block `inner`. Unless `is_opaque`, it is nothing but its constant rate."""

    inner: Block
    is_opaque: bool


def subsystem_of(module: Module) -> Block | None:
    part = module.part if isinstance(module, Leaf) else None
    return part.inner if isinstance(part, StandIn) and part.is_opaque else None


class Outline:
    """`decompose` makes a block's module, with the counts that are symbols."""

    def __init__(self, symbols: Symbols, decompose: Callable[[Block], Module]) -> None:
        self.symbols, self._decompose = symbols, decompose
        self._modules: dict[tuple[Block, Cut], Module] = {}
        self._rates: dict[Block, Label | None] = {}
        self._names: dict[tuple[str, Expr], Defined] = {}
        self._work, self._depth = _MOST_WORK, 0

    def spend(self, work: int) -> None:
        self._work -= work
        if self._work < 0 or self._depth > _DEEPEST:
            raise no_formula("it has too many subsystems to name each")

    def module(self, root: Block, cut: Cut) -> Module:
        if (root, cut) not in self._modules:
            self._modules[root, cut] = self._decompose(_Cutter(self, root, cut).result())
        return self._modules[root, cut]

    def define(self, letter: str, owner: str | None, formula: Expr) -> Expr:
        """A name for it, unless it is a plain number."""
        if not isinstance(formula, Compound):
            return formula
        name = f"{letter}_{subscript(owner or '')}"
        if (name, formula) not in self._names:
            value = None if is_timed(formula) else present_value(formula)
            found = self._names[name, formula] = Defined(
                self.symbols.free_name(name), formula, value
            )
            found.meaning = owner or ""
        return self._names[name, formula]

    def probabilities(self, letters: str, owner: str | None, found: Probabilities) -> Probabilities:
        """By name. `letters` has one for the chance of working, and one for that of failure."""
        working = self.define(letters[0], owner, found.working)
        failed = self.define(letters[1], owner, found.failed)
        if isinstance(working, Defined) and isinstance(failed, Defined):
            working.complement = failed
        return Probabilities.of(working)

    def summed(self, letter: str, root: Block, term: Callable[[Module], Expr]) -> Expr:
        """A figure that adds up over a series, with a name for that of each subsystem in it."""
        module = self.module(root, "under gates")
        is_series = isinstance(module, Vote) and module.is_series
        members = (
            zip(module.children(), module.copies(), strict=True) if is_series else [(module, 1)]
        )
        found = []
        for member, count in members:
            if (block := subsystem_of(member)) is not None:
                found.append(
                    mul(count, self.define(letter, block.name, self.summed(letter, block, term)))
                )
            elif any(map(subsystem_of, walk(member))):
                return term(self._decompose(root))
            else:
                found.append(mul(count, term(member)))
        return total(found)

    def rate(self, block: Block) -> Label | None:
        """λ of a subsystem, as a label that reads as its name, if it is constant."""
        if block not in self._rates:
            self._depth += 1
            try:
                module, label = self.module(block, "of constant rate"), None
            finally:
                self._depth -= 1
            if (rate := constant_rate(module)) is not None:
                label = Label(RATE, block.name or "", rate)
                formula = Curves(self.symbols, Context()).hazard(module)
                self.symbols.define(label, self.define("λ", block.name, formula))
            self._rates[block] = label
        return self._rates[block]


class _Cutter:
    def __init__(self, outline: Outline, root: Block, cut: Cut) -> None:
        self.outline, self.root, self.cut = outline, root, cut
        self._done: dict[tuple[Block, bool], Block] = {}

    def result(self) -> Block:
        return self._rebuilt(self.root, self.cut != "of constant rate")

    def _rebuilt(self, block: Block, under_gates: bool) -> Block:
        limits.make_room()
        if isinstance(block, blocks.Tested) and self.cut != "under gates":
            # With no repair, a proof test changes nothing.
            block = blocks.Group(
                key=block.key, shared=block.shared, members=block.members, form="series", needed=1
            )
        if not isinstance(block, Group | Network | Standby | blocks.DutyCycle):
            return block
        under_gates = under_gates and _is_gate(block)
        if not under_gates and (self.cut == "under gates" or _has_policy(block)):
            return block
        members = []
        for member in block.members:
            if (member.block, under_gates) not in self._done:
                self._done[member.block, under_gates] = self._member(member.block, under_gates)
            members.append(member._replace(block=self._done[member.block, under_gates]))
        is_same = all(
            new.block is old.block for new, old in zip(members, block.members, strict=True)
        )
        return block if is_same else replace(block, members=tuple(members))

    def _member(self, block: Block, under_gates: bool) -> Block:
        if isinstance(block, Part):
            return block
        if block.name is not None and self._is_independent(block):
            rate = None if self.cut == "under gates" else self.outline.rate(block)
            if under_gates or rate is not None:
                return StandIn(
                    key=block.key,
                    name=block.name,
                    shared=block.shared,
                    span=block.span,
                    causes=(Cause(Exponential(ONE if rate is None else rate)),),
                    inner=block,
                    is_opaque=under_gates,
                )
        return self._rebuilt(block, under_gates)

    def _is_independent(self, block: Block) -> bool:
        """Whether no item inside it is used anywhere else, or by another copy of it."""
        inside = list(blocks.walk(block))[:-1]
        around = list(_around(self.root, block))
        self.outline.spend(len(inside) + len(around))
        uses = [m for each in around for m in each.members if m.block.key == block.key]
        if any(member.block is not block for member in uses) and any(
            m.copies is None for m in uses
        ):
            return False
        others = [m for each in around for m in each.members if m.block.key != block.key]
        if any(each.shared for each in inside) and not block.shared:
            copied = [m.block for each in around for m in each.members if m.copies is not None]
            if any(block in blocks.walk(each) for each in copied if each.members):
                return False
        own = {each.key for each in inside if each.shared}
        if block.shared or any(member.copies is None for member in uses):
            own |= {
                m.block.key for each in [*inside, block] for m in each.members if m.copies is None
            }
        return own.isdisjoint(m.block.key for m in others if m.copies is None or m.block.shared)


def _around(root: Block, hole: Block) -> Iterator[Block]:
    seen, stack = {root}, [root]
    while stack:
        block = stack.pop()
        yield block
        for member in block.members:
            if member.block not in seen and member.block.key != hole.key:
                seen.add(member.block)
                stack.append(member.block)


def _has_policy(block: Block) -> bool:
    """A kind of group that does more than combine its members, as a proof test does."""
    return isinstance(block, Group) and type(block) not in (Group, blocks.Element)


def _is_gate(block: Block) -> bool:
    if isinstance(block, Group):
        return not block.scalars() and not _has_policy(block)
    return isinstance(block, Network)


class OutlinedCurves:
    """R(t), 1 − R(t) and λ(t) of each subsystem, in those of its own subsystems."""

    def __init__(self, outline: Outline, context: Context) -> None:
        self.outline, self.context = outline, context
        self._curves: dict[Block, tuple[Curves, Module]] = {}

    def of(self, block: Block) -> tuple[Curves, Module]:
        if block not in self._curves:
            limits.make_room(50)
            module = self.outline.module(block, "both")
            curves = _Curves(self, names_parts=False)
            size = size_of(curves.probabilities(module).working)
            if size > _LONGEST_IN_RATES and not any(each.is_dynamic for each in walk(module)):
                by_parts = _Curves(self, names_parts=True)
                working = by_parts.probabilities(module).working
                # Only a part that stands in it more than once is worth a name.
                named = [node for node in nodes_in([working]) if isinstance(node, Defined)]
                own = [each.formula for each in named if each in by_parts.parts]
                if module.children() and sum(map(size_of, [working, *own])) < size:
                    curves = by_parts
            self._curves[block] = curves, module
        return self._curves[block]

    def probabilities(self, block: Block) -> Probabilities:
        if (rate := self.outline.rate(block)) is not None:
            return Probabilities(*Exponential.formulas(self.outline.symbols(rate)))
        curves, module = self.of(block)
        return curves.probabilities(module)

    def hazard(self, block: Block) -> Expr:
        if (rate := self.outline.rate(block)) is not None:
            return self.outline.symbols(rate)
        curves, module = self.of(block)
        return self.outline.define("λ", block.name, curves.hazard(module))


class _Curves(Curves):
    def __init__(self, whole: OutlinedCurves, names_parts: bool) -> None:
        super().__init__(whole.outline.symbols, whole.context)
        self._whole, self._names_parts = whole, names_parts
        self._like_parts: dict[Expr, Probabilities] = {}

    @property
    def parts(self) -> set[Expr]:
        return {each.working for each in self._like_parts.values()}

    def _probabilities_of(self, module: Module) -> Probabilities:
        if (block := subsystem_of(module)) is not None:
            return self._whole.outline.probabilities(
                "RF", block.name, self._whole.probabilities(block)
            )
        found = super()._probabilities_of(module)
        if self._names_parts and isinstance(module, Leaf) and is_timed(found.working):
            if found.working not in self._like_parts:
                self._like_parts[found.working] = self._whole.outline.probabilities(
                    "RF", module.part.name, found
                )
            return self._like_parts[found.working]
        return found

    def _hazard_of(self, module: Module) -> Expr:
        block = subsystem_of(module)
        hazard = super()._hazard_of(module) if block is None else self._whole.hazard(block)
        working = self.probabilities(module).working
        if isinstance(module, Leaf) and isinstance(working, Defined):
            working.slope = mul(-1, hazard, working)
        return hazard
