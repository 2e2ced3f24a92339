"""Modules in which a number of copies, or the k of a vote, stays a symbol."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from fractions import Fraction

from reldsl.algebra.expressions import Expr, total
from reldsl.scalars.arithmetic import ONE, add, apply, div, mul, sub
from reldsl.scalars.guards import Count
from reldsl.scalars.terms import Scalar
from reldsl.structure import blocks, dependence
from reldsl.structure.blocks import (
    Block,
    BurnIn,
    Crews,
    DutyCycle,
    Group,
    Member,
    Network,
    Part,
    Standby,
)
from reldsl.structure.decompose import Builder, Scope
from reldsl.structure.graph import ALL, ANY, DEPENDENT, ITEM, Vertex, bottom_up, gate, item
from reldsl.structure.modules import Module, StandbyModule, Vote, walk
from reldsl.symbolic.symbols import Symbols

# Two of three: the smallest vote that is neither a series nor a parallel.
_SOME, _SEVERAL = 2, 3
# Of a vote among unlike members, which lists each way for k or fewer to work.
_MOST_TERMS = 40


class SymbolicCount(int):
    """Stands in a module for `scalar`. As a number it tells only which kind of vote this is."""

    scalar: Scalar

    @classmethod
    def of(cls, number: int, scalar: Scalar) -> SymbolicCount:
        count = cls(number)
        count.scalar = scalar
        return count


class NoSymbolError(Exception):
    """This count cannot be a symbol. If it is a k, `size` is the most that it can be."""

    def __init__(self, count: Count, size: int | None = None) -> None:
        self.count, self.size = count, size


def is_counted(module: Module) -> bool:
    return any(isinstance(count, SymbolicCount) for count in module.copies())


def has_counted(root: Module) -> bool:
    return any(map(is_counted, walk(root)))


def formula_of(count: int, symbols: Symbols) -> Expr:
    return symbols(count.scalar) if isinstance(count, SymbolicCount) else count


def size_formula(module: Module, symbols: Symbols) -> Expr:
    return total(formula_of(count, symbols) for count in module.copies())


def vote_formulas(vote: Vote, symbols: Symbols) -> tuple[Expr, Expr]:
    """k and n."""
    return formula_of(vote.needed, symbols), size_formula(vote, symbols)


def counts_in(root: Block) -> Iterator[Count]:
    for block in blocks.walk(root):
        yield from blocks.own_counts(block)


def _is_dependent(group: Group) -> bool:
    return dependence.has_common_cause(group) or group.correlation is not None


def _has_like_rates(group: Standby) -> bool:
    """Whether its members are copies of one part of constant rate."""
    member, *others = group.members
    part = member.block
    if others or member.copies is None or not isinstance(part, Part) or part.shared:
        return False
    return all(cause.distribution.constant_rate is not None for cause in part.causes)


class CountingBuilder(Builder):
    """The counts whose ids are in `kept` stay symbols, and those in `given` get another value.

    `limits` gains what the symbols must meet, such as k ≤ n. `holds_with_repair` turns false if
    the module has the life of the block, but would be repaired in another way.
    """

    def __init__(self, kept: Collection[int], given: Mapping[int, int] | None = None) -> None:
        super().__init__()
        self.kept, self.given = kept, given or {}
        self.limits: list[Scalar] = []
        self.holds_with_repair = True
        self._uses = Counter[int]()
        self._spares: dict[Block, Standby] = {}

    def module(self, block: Block) -> Module:
        if self.kept:
            self._check_surroundings(block)
        root = super().module(block)
        for module in walk(root) if self._spares else ():
            if isinstance(module, StandbyModule) and module.block in self._spares:
                self._count_spares(module, self._spares[module.block])
        return root

    def _kept(self, number: int | None) -> bool:
        return id(number) in self.kept

    def _kept_in(self, block: Block) -> list[Count]:
        return [count for count in blocks.own_counts(block) if self._kept(count)]

    def _check_surroundings(self, root: Block) -> None:
        """Any other kind of block works on the numbers of all that lies beneath it."""
        for block in blocks.walk(root):
            self._uses.update(member.block.key for member in block.members if member.copies is None)
            if isinstance(block, Standby) and self._runs_several(block):
                if _has_like_rates(block):
                    continue
                # With that one fixed at 1, the others may yet be symbols.
                inside = sorted(counts_in(block), key=lambda count: count is not block.running)
            elif isinstance(block, Group) and _is_dependent(block):
                inside = [count for member in block.members for count in counts_in(member.block)]
            elif isinstance(block, Group | Standby | Network | DutyCycle | BurnIn):
                continue
            else:
                inside = list(counts_in(block))
            for count in filter(self._kept, inside):
                raise NoSymbolError(count)

    def _runs_several(self, block: Standby) -> bool:
        return block.running > 1 or self._kept(block.running)

    def group(self, block: Group, scope: Scope, speed: Scalar) -> Vertex:
        if isinstance(block, Crews) and any(map(self._kept, counts_in(block))):
            self.holds_with_repair = False
            return self.all_of(block.members[0], scope, speed)
        if id(block.needed) in self.given:
            block = replace(block, needed=self.given[id(block.needed)])
        kept = self._kept_in(block)
        if not kept:
            return super().group(block, scope, speed)
        members, needed = block.members, block.needed
        is_lone = len(members) == 1 and members[0].copies is not None
        if is_lone and block.correlation is None:
            [member] = members
            if block.form == "series":
                needed = member.number
            else:
                self._require(ONE, self._term(needed))
                self._require(self._term(needed), self._term(member.number))
            if _is_dependent(block):
                return self._with_common_cause(block, needed, speed)
            return self.some_of(needed, member, scope, speed)
        if not _is_dependent(block) and block.form == "series":
            return gate(ALL, [self.all_of(member, scope, speed) for member in members])
        if not _is_dependent(block) and needed == 1 and not self._kept(needed):
            self._require_a_member(block)
            return gate(ANY, [self.some_of(1, member, scope, speed) for member in members])
        is_small = (
            not self._kept(needed) and math.comb(len(members) + needed, needed) <= _MOST_TERMS
        )
        if is_small and not _is_dependent(block) and all(map(self._is_alone, members)):
            return self._mixed_vote(block, speed)
        raise NoSymbolError(kept[0], block.size if kept[0] is needed else None)

    def some_of(self, needed: int, member: Member, scope: Scope, speed: Scalar) -> Vertex:
        kept = [n for n in (member.copies, needed) if isinstance(n, Count) and self._kept(n)]
        if not kept:
            return super().some_of(needed, member, scope, speed)
        pattern = self.pattern(member, speed)
        if not pattern.factors_out or (pattern.outer and not member.number):
            raise NoSymbolError(kept[0], member.number if kept[0] is not member.copies else None)
        if pattern.outer:
            self._require(ONE, self._term(member.number))
        copy, outer = self.copy(pattern, scope, member.span), set(pattern.outer)
        for node in bottom_up(copy, outer):
            if node.kind is ITEM and node not in outer:
                node.module = self._vote(needed, node.module, member.number)
        return copy

    def _vote(self, needed: int, member: Module, copies: int) -> Vote:
        """It is marked, so that it is merged with no vote around it."""
        size = SymbolicCount.of(_SEVERAL, self._term(copies))
        if needed is copies and self._kept(copies):
            needed = size
        elif self._kept(needed) or needed != 1:
            needed = SymbolicCount.of(_SOME, self._term(needed))
        return Vote(needed, (member,), (size,), marked=True)

    def _is_alone(self, member: Member) -> bool:
        """Whether nothing in it is used anywhere else."""
        inside = list(blocks.walk(member.block))
        if member.copies is None:
            inner = Counter(
                m.block.key for each in inside for m in each.members if m.copies is None
            )
            inner[member.block.key] += 1
            if any(self._uses[key] != count for key, count in inner.items()):
                return False
        return not any(each.shared for each in inside)

    def _mixed_vote(self, block: Group, speed: Scalar) -> Vertex:
        patterns = [self.pattern(member, speed) for member in block.members]
        if not all(pattern.is_private for pattern in patterns):
            raise NoSymbolError(self._kept_in(block)[0])
        numbers = [member.number for member in block.members]
        self._require(Fraction(block.needed), add(*map(self._term, numbers)))
        # More than k, so that it does not pass for a series.
        counts = [SymbolicCount.of(block.needed + 1, self._term(number)) for number in numbers]
        modules = tuple(pattern.root.module for pattern in patterns)
        return item(Vote(int(block.needed), modules, tuple(counts), marked=True))

    def _term(self, number: int) -> Scalar:
        return (
            number.scalar if isinstance(number, Count) and self._kept(number) else Fraction(number)
        )

    def _require(self, least: Scalar, most: Scalar) -> None:
        self.limits.append(apply("le", least, most))

    def _require_a_member(self, block: Block) -> None:
        if all(self._kept(member.number) or not member.number for member in block.members):
            self._require(ONE, add(*[self._term(member.number) for member in block.members]))

    def _with_common_cause(self, block: Group, needed: int, speed: Scalar) -> Vertex:
        [member] = block.members
        pattern = self.pattern(member, speed)
        sample = replace(block, needed=_SOME, members=(member._replace(copies=_SEVERAL),))
        if pattern.is_private:
            node = Vertex(DEPENDENT, counts=[_SEVERAL], block=sample, places=[0])
            whole = dependence.dynamic_module(node, [pattern.root.module])
            vote, *causes = whole.children()
            if isinstance(vote, Vote) and (vote.needed, vote.counts) == (_SOME, (_SEVERAL,)):
                self._require(ONE, self._term(member.number))
                counted = self._vote(needed, vote.members[0], member.number)
                return item(whole.with_children((counted, *causes)))
        raise NoSymbolError(self._kept_in(block)[0])

    def standby(self, block: Standby, scope: Scope, speed: Scalar) -> Vertex:
        kept = self._kept_in(block)
        if not kept:
            return super().standby(block, scope, speed)
        if self._runs_several(block):
            return self._several_running(block, speed)
        self._require_a_member(block)
        members = [
            m._replace(copies=_SEVERAL) if self._kept(m.copies) else m for m in block.members
        ]
        sample = replace(block, members=tuple(members))
        self._spares[sample] = block
        return super().standby(sample, scope, speed)

    def _several_running(self, block: Standby, speed: Scalar) -> Vertex:
        """The k that run fail as one part of k times the rate would, with n − k spares."""
        [member] = block.members
        assert isinstance(member.block, Part)
        k, n = self._term(block.running), self._term(member.number)
        self._require(ONE, k)
        self._require(k, n)
        self.holds_with_repair = False
        leaf = self.leaf(member.block, mul(speed, k))
        turns = SymbolicCount.of(_SEVERAL, add(sub(n, k), ONE))
        return item(StandbyModule((leaf,), (turns,), block.switch, div(block.dormant, k)))

    def _count_spares(self, module: StandbyModule, written: Standby) -> None:
        numbers = [member.number for member in written.members]
        if module.counts != tuple(_SEVERAL if self._kept(n) else n for n in numbers):
            raise NoSymbolError(self._kept_in(written)[0])
        module.counts = tuple(
            SymbolicCount.of(_SEVERAL, self._term(n)) if self._kept(n) else n for n in numbers
        )
