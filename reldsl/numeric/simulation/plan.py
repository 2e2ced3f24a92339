"""How to draw a module's life, as plain data that can travel to another process.

A plan is a list of nodes, which name their members by position. Each use of a node draws
afresh, as each occurrence of a module is an independent item.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from reldsl.numeric.simulation.sources import Source
from reldsl.numeric.survival import Array
from reldsl.structure.modules import Gate, Paths


class Ranked(NamedTuple):
    """The `rank`-th failure among `copies` lives from one source, drawn without the others."""

    source: Source
    rank: int = 1
    copies: int = 1


class Voting(NamedTuple):
    needed: int
    members: tuple[int, ...]
    counts: tuple[int, ...]


class Wiring(NamedTuple):
    members: tuple[int, ...]
    gates: tuple[Gate | Paths, ...]


class Relay(NamedTuple):
    """Standby."""

    members: tuple[int, ...]
    counts: tuple[int, ...]
    switch: float
    dormant: float


class Survivor(NamedTuple):
    """What is left of a life that has outlasted `age`."""

    member: int
    age: float


class Coupling(NamedTuple):
    """Ends at the `fatal`-th failure. A failure of i leaves j `kept[i, j]` of its remaining life.

    `kept` is one number where it is the same for every two members.
    """

    fatal: int
    members: tuple[int, ...]
    counts: tuple[int, ...]
    kept: float | Array


class Crowd(NamedTuple):
    """A coupling of so many copies that the first few failures take all the time there is."""

    source: Source
    copies: int
    failures: int
    kept: float


class Doomed(NamedTuple):
    """A coupling, given that enough members have lives short enough for it to fail early.

    Member i's life is short below the cumulative hazard `exposures[i]`. `chances[i, k]` is the
    chance of that, given that k or more of the members from i on are to be short.
    """

    fatal: int
    sources: tuple[Source, ...]
    exposures: Array
    chances: Array
    kept: float | Array


Node = Ranked | Voting | Wiring | Relay | Survivor | Coupling | Crowd | Doomed


@dataclass(frozen=True, slots=True, repr=False)
class Plan:
    """`work` is about the random numbers that one life takes, and `width` those held at once."""

    nodes: tuple[Node, ...]
    root: int
    work: float
    width: float
