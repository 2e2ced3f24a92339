"""A structure as the engines need it: a tree of modules that fail independently.

Sharing, duty cycles and common cause have been worked out by `decompose`. Wherever a module
occurs it is an independent item, even if the same object occurs elsewhere too: that is how a
million copies cost what one does.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from reldsl.structure.blocks import Block, Part
from reldsl.structure.laws import Law, parameters
from reldsl.structure.terms import Scalar


@dataclass(eq=False, repr=False, slots=True, weakref_slot=True)
class Module:
    # What engines have worked out. It leads back here, so a weak dictionary would never let go.
    program: Any = field(default=None, init=False)
    convolutions: Any = field(default=None, init=False)

    def children(self) -> tuple[Module, ...]:
        return ()

    def scalars(self) -> list[Scalar]:
        """This module's own numbers, without those of its children."""
        return []


@dataclass(eq=False, repr=False, slots=True)
class Leaf(Module):
    """One part. `laws` match `part.causes` one for one, after duty cycles and common cause."""

    part: Part
    laws: tuple[Law, ...]
    # Set by `locate` alone: this part lies inside the item that was asked for.
    marked: bool = False

    def scalars(self) -> list[Scalar]:
        return [scalar for law in self.laws for scalar in parameters(law).values()]


@dataclass(eq=False, repr=False, slots=True)
class Vote(Module):
    """Works while `needed` of its members work. `counts` says how many there are of each."""

    needed: int
    members: tuple[Module, ...]
    counts: tuple[int, ...]
    # Set by `locate` alone: this is the item that was asked for, so it is not merged away.
    marked: bool = False

    @property
    def is_series(self) -> bool:
        return self.needed == sum(self.counts)

    def children(self) -> tuple[Module, ...]:
        return self.members


# An empty series, and a parallel or a network with no way through.
ALWAYS, NEVER = Vote(0, (), ()), Vote(1, (), ())


@dataclass(eq=False, repr=False, slots=True, kw_only=True)
class CommonCause(Part):
    """The event that fails all members of a group with `beta`. It is no physical part."""


class Gate(NamedTuple):
    """Works while `needed` of its operands work. An operand that is listed twice counts twice."""

    needed: int
    operands: tuple[int, ...]


class Paths(NamedTuple):
    """Works while working operands join `START` to `END`. Links join positions in `operands`."""

    operands: tuple[int, ...]
    links: tuple[tuple[int, int], ...]


@dataclass(eq=False, repr=False, slots=True)
class Logic(Module):
    """Gates over inputs that they share, which is what a decision diagram is needed for.

    Operand i is `inputs[i]`, and after the inputs come the gates, each of which reads only
    what stands before it. The last gate is the output.
    """

    inputs: tuple[Module, ...]
    gates: tuple[Gate | Paths, ...]

    def children(self) -> tuple[Module, ...]:
        return self.inputs


@dataclass(eq=False, repr=False, slots=True)
class Succession(Module):
    """Standby: the members take over in this order, `counts[i]` times `members[i]`."""

    members: tuple[Module, ...]
    counts: tuple[int, ...]
    switch: Scalar
    dormant: Scalar
    # The group as it was written, for its name.
    block: Block | None = None

    def children(self) -> tuple[Module, ...]:
        return self.members

    def scalars(self) -> list[Scalar]:
        return [self.switch, self.dormant]


@dataclass(eq=False, repr=False, slots=True)
class Aged(Module):
    """Burn-in: R(t + age) / R(age)."""

    member: Module
    age: Scalar

    def children(self) -> tuple[Module, ...]:
        return (self.member,)

    def scalars(self) -> list[Scalar]:
        return [self.age]


@dataclass(eq=False, repr=False, slots=True)
class Coupled(Module):
    """A vote in which a failure speeds up the survivors. Only simulation can evaluate it.

    `correlation[i][j]` holds between any one of `members[i]` and any other of `members[j]`.
    """

    needed: int
    members: tuple[Module, ...]
    counts: tuple[int, ...]
    correlation: tuple[tuple[Scalar, ...], ...]
    block: Block | None = None

    def children(self) -> tuple[Module, ...]:
        return self.members

    def scalars(self) -> list[Scalar]:
        return [scalar for row in self.correlation for scalar in row]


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


def leaves(root: Module) -> list[Leaf]:
    return [module for module in walk(root) if isinstance(module, Leaf)]


def copies_of(root: Module) -> dict[Module, int]:
    """How many independent copies there are of each module, in the order written."""
    copies = dict.fromkeys(walk(root), 0)
    copies[root] = 1
    for module in reversed(copies):
        if children := module.children():
            counts = None if isinstance(module, Logic) else getattr(module, "counts", None)
            for child, count in zip(children, counts or (1,) * len(children), strict=True):
                copies[child] += copies[module] * count
    return copies
