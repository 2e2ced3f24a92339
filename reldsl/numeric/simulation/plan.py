"""How to draw a module's life, as plain data that can travel to another process.

A plan is a list of nodes, which name their members by position. Each use of a node draws
afresh, as each occurrence of a module is an independent item.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

from reldsl.numeric.simulation.sources import Source
from reldsl.scalars.arrays import Array
from reldsl.structure.modules import Gate


class OrderStatistic(NamedTuple):
    """The `rank`-th failure among `copies` lives from one source, drawn without the others."""

    source: Source
    rank: int = 1
    copies: int = 1


class VoteNode(NamedTuple):
    needed: int
    members: tuple[int, ...]
    counts: tuple[int, ...]


class BooleanDagNode(NamedTuple):
    members: tuple[int, ...]
    gates: tuple[Gate, ...]


class StandbyNode(NamedTuple):
    """Standby."""

    members: tuple[int, ...]
    counts: tuple[int, ...]
    switch: float
    dormant: float


class SpareGroup(NamedTuple):
    members: tuple[int, ...]
    running: int
    switch: float
    dormant: float


class SpareGatesNode(NamedTuple):
    """`groups` name positions in `members`, and the gates read the members and then the groups."""

    members: tuple[int, ...]
    groups: tuple[SpareGroup, ...]
    gates: tuple[Gate, ...]


class BurnInNode(NamedTuple):
    """What is left of a life that has outlasted `age`."""

    member: int
    age: float


class LoadSharingNode(NamedTuple):
    """Ends at the `fatal`-th failure. A failure of i leaves j `kept[i, j]` of its remaining life.

    `kept` is one number where it is the same for every two members.
    """

    fatal: int
    members: tuple[int, ...]
    counts: tuple[int, ...]
    kept: float | Array


class LargeLoadSharingNode(NamedTuple):
    """A load-sharing group of many copies, sampled through its first order statistics."""

    source: Source
    copies: int
    failures: int
    kept: float


class RareEventNode(NamedTuple):
    """Rare-event sampling of a load-sharing group: only lives that can end early are drawn.

    Member i's life is short below `cumulative_hazards[i]`. `chances[i, k]` is the
    chance of that, given that k or more of the members from i on are to be short.
    """

    fatal: int
    sources: tuple[Source, ...]
    cumulative_hazards: Array
    chances: Array
    kept: float | Array


PlanNode = (
    OrderStatistic
    | VoteNode
    | BooleanDagNode
    | StandbyNode
    | SpareGatesNode
    | BurnInNode
    | LoadSharingNode
    | LargeLoadSharingNode
    | RareEventNode
)


@dataclass(frozen=True, slots=True, repr=False)
class Plan:
    """`work` is about the random numbers that one life takes, and `width` those held at once."""

    nodes: tuple[PlanNode, ...]
    root: int
    work: float
    width: float
