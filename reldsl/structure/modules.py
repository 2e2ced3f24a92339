"""A structure as the engines need it: a tree of modules that fail independently.

Sharing, duty cycles and common cause have been worked out by `decompose`. Wherever a module
occurs it is an independent item, even if the same object occurs elsewhere too: that is how a
million copies cost what one does.
"""

from __future__ import annotations

from abc import abstractmethod
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, Self

from reldsl.components.component import Component, NoRepair, Policy, Repair, RepairByCause
from reldsl.components.distributions import Distribution
from reldsl.components.proof_tests import ProofTested
from reldsl.scalars.terms import Scalar
from reldsl.structure.blocks import Block, Part


@dataclass(eq=False, repr=False, slots=True, weakref_slot=True)
class _Module:
    # What engines have worked out. It leads back here, so a weak dictionary would never let go.
    evaluators: Any = field(default=None, init=False)
    convolutions: Any = field(default=None, init=False)

    @abstractmethod
    def children(self) -> tuple[Module, ...]: ...

    @abstractmethod
    def with_children(self, children: tuple[Module, ...]) -> Self: ...

    @abstractmethod
    def copies(self) -> Sequence[int]:
        """How many independent copies there are of each child."""

    @abstractmethod
    def scalars(self) -> list[Scalar]:
        """This module's own numbers, without those of its children."""

    @abstractmethod
    def with_scalars(self, change: Callable[[Scalar], Scalar]) -> Self: ...

    @property
    @abstractmethod
    def is_dynamic(self) -> bool:
        """Whether its state depends on its children's history, and not only on their state."""

    @property
    @abstractmethod
    def is_coherent(self) -> bool:
        """Whether no child's failure can ever restore it. Its children answer for themselves."""

    @property
    @abstractmethod
    def is_redundant(self) -> bool:
        """Whether it may outlast the failure of a child."""


@dataclass(eq=False, repr=False, slots=True)
class Leaf(_Module):
    """One part. `distributions` match `part.causes`, after duty cycles and common cause."""

    part: Part
    distributions: tuple[Distribution, ...]
    # Set by `locate` alone: this part lies inside the item that was asked for.
    marked: bool = False
    testing: ProofTested | None = None

    is_dynamic, is_coherent, is_redundant = False, True, False

    @property
    def component(self) -> Component:
        part = self.part
        policy: Policy = NoRepair() if part.mdt is None else Repair(part.mdt)
        if any(cause.mdt is not None for cause in part.causes):
            policy = RepairByCause(part.down_times)
        return Component(
            part.name,
            part.span,
            self.distributions,
            policy,
            isinstance(part, CommonCause),
            self.testing,
        )

    @property
    def down_times(self) -> list[Scalar | None]:
        """Of the causes that play out in time."""
        times = self.part.down_times
        return [times[cause] for cause in self.component.timed_causes]

    def children(self) -> tuple[Module, ...]:
        return ()

    def with_children(self, children: tuple[Module, ...]) -> Leaf:
        return self

    def copies(self) -> Sequence[int]:
        return ()

    def scalars(self) -> list[Scalar]:
        return [scalar for each in self.distributions for scalar in each.scalars()]

    def with_scalars(self, change: Callable[[Scalar], Scalar]) -> Leaf:
        changed = [each.mapped(lambda _, scalar: change(scalar)) for each in self.distributions]
        return replace(self, distributions=tuple(changed))


@dataclass(eq=False, repr=False, slots=True)
class Vote(_Module):
    """k out of n: works while `needed` members work. `counts` says how many there are of each."""

    needed: int
    members: tuple[Module, ...]
    counts: tuple[int, ...]
    # Set by `locate` alone: this is the item that was asked for, so it is not merged away.
    marked: bool = False
    # With this it has one member, at most so many of whose parts are under repair at once.
    crews: int | None = None

    is_dynamic, is_coherent = False, True

    @property
    def is_series(self) -> bool:
        return self.needed == sum(self.counts)

    @property
    def is_redundant(self) -> bool:
        return self.needed < sum(self.counts)

    def children(self) -> tuple[Module, ...]:
        return self.members

    def with_children(self, children: tuple[Module, ...]) -> Vote:
        return replace(self, members=children) if children else self

    def copies(self) -> Sequence[int]:
        return self.counts

    def scalars(self) -> list[Scalar]:
        return []

    def with_scalars(self, change: Callable[[Scalar], Scalar]) -> Vote:
        return self


# An empty series, and a parallel or a network with no way through.
ALWAYS, NEVER = Vote(0, (), ()), Vote(1, (), ())


@dataclass(eq=False, repr=False, slots=True, kw_only=True)
class CommonCause(Part):
    """The event that fails all members of a group with `beta`. It is no physical part.

    `group` is the key of that group.
    """

    group: int


class AtLeast(NamedTuple):
    """Works while `needed` of its operands work. An operand that is listed twice counts twice."""

    needed: int
    operands: tuple[int, ...]

    @property
    def is_coherent(self) -> bool:
        return True


class Paths(NamedTuple):
    """Works while working operands join `START` to `END`. Links join positions in `operands`."""

    operands: tuple[int, ...]
    links: tuple[tuple[int, int], ...]

    @property
    def is_coherent(self) -> bool:
        return True


class Not(NamedTuple):
    """Works while its one operand is failed."""

    operands: tuple[int, ...]

    @property
    def is_coherent(self) -> bool:
        return False


Gate = AtLeast | Paths | Not


class CrewPool(NamedTuple):
    """At most `crews` of the parts in these inputs are under repair at once."""

    crews: int
    inputs: frozenset[int]


@dataclass(slots=True)
class CompiledGates:
    """The BDD of some gates, or the number of nodes that was too few to make it."""

    outcome: Any = 0


@dataclass(eq=False, repr=False, slots=True)
class BooleanDag(_Module):
    """Gates over inputs that they share, which is what a BDD is needed for.

    Operand i is `inputs[i]`, and after the inputs come the gates, each of which reads only
    what stands before it. The last gate is the output.
    """

    inputs: tuple[Module, ...]
    gates: tuple[Gate, ...]
    # A copy with other inputs shares this.
    compiled: CompiledGates = field(default_factory=CompiledGates)
    crews: tuple[CrewPool, ...] = ()

    is_dynamic, is_redundant = False, True

    @property
    def is_coherent(self) -> bool:
        return all(gate.is_coherent for gate in self.gates)

    def children(self) -> tuple[Module, ...]:
        return self.inputs

    def with_children(self, children: tuple[Module, ...]) -> BooleanDag:
        return replace(self, inputs=children)

    def copies(self) -> Sequence[int]:
        return (1,) * len(self.inputs)

    def scalars(self) -> list[Scalar]:
        return []

    def with_scalars(self, change: Callable[[Scalar], Scalar]) -> BooleanDag:
        return self


@dataclass(eq=False, repr=False, slots=True)
class StandbyModule(_Module):
    """The members take over in this order, `counts[i]` times `members[i]`."""

    members: tuple[Module, ...]
    counts: tuple[int, ...]
    switch: Scalar
    dormant: Scalar
    # The group as it was written, for its name.
    block: Block | None = None

    is_dynamic, is_coherent, is_redundant = True, True, True

    def children(self) -> tuple[Module, ...]:
        return self.members

    def with_children(self, children: tuple[Module, ...]) -> StandbyModule:
        return replace(self, members=children)

    def copies(self) -> Sequence[int]:
        return self.counts

    def scalars(self) -> list[Scalar]:
        return [self.switch, self.dormant]

    def with_scalars(self, change: Callable[[Scalar], Scalar]) -> StandbyModule:
        return replace(self, switch=change(self.switch), dormant=change(self.dormant))


class SpareGate(NamedTuple):
    """A standby group: the first `running` of its operands run, and the others wait."""

    operands: tuple[int, ...]
    running: int
    switch: Scalar
    dormant: Scalar


@dataclass(eq=False, repr=False, slots=True)
class SpareGates(_Module):
    """Standby in which several members run, or whose groups share spares.

    Operands are numbered as in a `BooleanDag`: the inputs, the groups, and then the gates, which
    read no member of a group. Only a group's own members have `counts` over 1.
    """

    inputs: tuple[Module, ...]
    counts: tuple[int, ...]
    groups: tuple[SpareGate, ...]
    gates: tuple[Gate, ...] = ()
    block: Block | None = None

    is_dynamic, is_coherent, is_redundant = True, True, True

    @staticmethod
    def of(
        members: tuple[Module, ...],
        counts: tuple[int, ...],
        running: int,
        switch: Scalar,
        dormant: Scalar,
    ) -> SpareGates:
        group = SpareGate(tuple(range(len(members))), running, switch, dormant)
        return SpareGates(members, counts, (group,))

    def children(self) -> tuple[Module, ...]:
        return self.inputs

    def with_children(self, children: tuple[Module, ...]) -> SpareGates:
        return replace(self, inputs=children)

    def copies(self) -> Sequence[int]:
        return self.counts

    def scalars(self) -> list[Scalar]:
        return [scalar for group in self.groups for scalar in (group.switch, group.dormant)]

    def with_scalars(self, change: Callable[[Scalar], Scalar]) -> SpareGates:
        groups = (
            g._replace(switch=change(g.switch), dormant=change(g.dormant)) for g in self.groups
        )
        return replace(self, groups=tuple(groups))


@dataclass(eq=False, repr=False, slots=True)
class BurnInModule(_Module):
    """R(t + age) / R(age)."""

    member: Module
    age: Scalar

    is_dynamic, is_coherent, is_redundant = True, True, False

    def children(self) -> tuple[Module, ...]:
        return (self.member,)

    def with_children(self, children: tuple[Module, ...]) -> BurnInModule:
        return BurnInModule(children[0], self.age)

    def copies(self) -> Sequence[int]:
        return (1,)

    def scalars(self) -> list[Scalar]:
        return [self.age]

    def with_scalars(self, change: Callable[[Scalar], Scalar]) -> BurnInModule:
        return BurnInModule(self.member, change(self.age))


@dataclass(eq=False, repr=False, slots=True)
class LoadSharingModule(_Module):
    """A vote in which a failure speeds up the survivors. Only simulation can evaluate it.

    `correlation[i][j]` holds between any one of `members[i]` and any other of `members[j]`.
    """

    needed: int
    members: tuple[Module, ...]
    counts: tuple[int, ...]
    correlation: tuple[tuple[Scalar, ...], ...]
    block: Block | None = None

    is_dynamic, is_coherent = True, True

    @property
    def is_redundant(self) -> bool:
        return self.needed < sum(self.counts)

    def children(self) -> tuple[Module, ...]:
        return self.members

    def with_children(self, children: tuple[Module, ...]) -> LoadSharingModule:
        return replace(self, members=children)

    def copies(self) -> Sequence[int]:
        return self.counts

    def scalars(self) -> list[Scalar]:
        return [scalar for row in self.correlation for scalar in row]

    def with_scalars(self, change: Callable[[Scalar], Scalar]) -> LoadSharingModule:
        return replace(self, correlation=tuple(tuple(map(change, row)) for row in self.correlation))


# A union, so that the type check finds each `match` that a new kind is missing from.
Module = Leaf | Vote | BooleanDag | StandbyModule | SpareGates | BurnInModule | LoadSharingModule


def walk(root: Module) -> Iterator[Module]:
    """Each module object once, after its children."""
    seen = {root}
    stack = [(root, iter(root.children()))]
    while stack:
        for module in stack[-1][1]:
            if module not in seen:
                seen.add(module)
                if children := module.children():
                    stack.append((module, iter(children)))
                    break
                yield module
        else:
            yield stack.pop()[0]


def with_leaves(root: Module, change: Callable[[Leaf], Leaf]) -> Module:
    """The same tree of votes, with each leaf changed."""
    new: dict[Module, Module] = {}
    for module in walk(root):
        if isinstance(module, Leaf):
            new[module] = change(module)
        else:
            assert isinstance(module, Vote)
            new[module] = module.with_children(tuple(new[child] for child in module.members))
    return new[root]


def leaves(root: Module) -> list[Leaf]:
    return [module for module in walk(root) if isinstance(module, Leaf)]


def copies_of(root: Module) -> dict[Module, int]:
    """How many independent copies there are of each module, in the order written."""
    copies = dict.fromkeys(walk(root), 0)
    copies[root] = 1
    for module in reversed(copies):
        for child, count in zip(module.children(), module.copies(), strict=True):
            copies[child] += copies[module] * count
    return copies
