"""Turns a module into a plan.

A small structure is drawn part by part, so that simulation owes nothing to the exact engine.
A large stretch without coupling is drawn in one step, from a table of its exact life.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from itertools import accumulate
from typing import NamedTuple, assert_never

import numpy as np

from reldsl import limits
from reldsl.diagnostics import Refusal
from reldsl.numeric.curves import survival
from reldsl.numeric.simulation.inversion import distribution_source, first_failures, table_source
from reldsl.numeric.simulation.paths import path_source
from reldsl.numeric.simulation.plan import (
    BooleanDagNode,
    BurnInNode,
    LargeLoadSharingNode,
    LoadSharingNode,
    OrderStatistic,
    Plan,
    PlanNode,
    RareEventNode,
    SpareGatesNode,
    SpareGroup,
    StandbyNode,
    VoteNode,
)
from reldsl.numeric.simulation.sources import ChanceSource, Source
from reldsl.numeric.standby.method import only_simulated
from reldsl.scalars.arrays import Array
from reldsl.scalars.parameters import CORRELATION, DORMANT, SWITCH
from reldsl.scalars.replay import in_range
from reldsl.scalars.terms import number
from reldsl.structure.modules import (
    BooleanDag,
    BurnInModule,
    Leaf,
    LoadSharingModule,
    Module,
    SpareGates,
    StandbyModule,
    Vote,
    walk,
)

# More random numbers than this for one life, and a table is the better way.
_MOST_DIRECT = 500
# A table of a fault tree needs its decision diagram, which may be out of reach.
_MOST_DIRECT_LOGIC = 20_000
_FEW_COPIES = 8
_MOST_MATRIX = 2000
_MOST_RARE_EVENT_MEMBERS = 64


class _Cost(NamedTuple):
    work: float
    width: float


def compile_plan(root: Module) -> Plan:
    compiler = _Compiler(root)
    with limits.deep_stack():
        return compiler.plan(compiler.node(root))


class _Compiler:
    def __init__(self, root: Module) -> None:
        self.nodes: list[PlanNode] = []
        self.costs: list[_Cost] = []
        self.done: dict[Module, int] = {}
        self.tables: dict[Module, Source] = {}
        self.simulated: set[Module] = set()
        self.with_logic: set[Module] = set()
        # The lives drawn for one of each module, if nothing were merged or tabled.
        self.size: dict[Module, float] = {}
        for module in walk(root):
            children = module.children()
            if only_simulated(module) or not self.simulated.isdisjoint(children):
                self.simulated.add(module)
            if isinstance(module, BooleanDag) or not self.with_logic.isdisjoint(children):
                self.with_logic.add(module)
            counts = module.copies()
            if isinstance(module, Vote) and (len(children) == 1 or _is_extreme(module)):
                counts = [count if count <= _FEW_COPIES else 0 for count in counts]
            sizes = (count * self.size[c] or 1 for c, count in zip(children, counts, strict=True))
            self.size[module] = min(max(1.0, sum(sizes)), 1e30)

    def plan(self, root: int) -> Plan:
        return Plan(tuple(self.nodes), root, *self.costs[root])

    def add(self, node: PlanNode, work: float = 1.0, width: float = 1.0) -> int:
        self.nodes.append(node)
        self.costs.append(_Cost(min(work, 1e30), width))
        return len(self.nodes) - 1

    def over(
        self,
        node: PlanNode,
        members: Sequence[int],
        counts: Sequence[int],
        held: float,
        extra: float,
    ) -> int:
        """A node that holds `held` lives at once, and does `extra` work beside its members'."""
        costs = [self.costs[member] for member in members]
        work = sum(count * cost.work for count, cost in zip(counts, costs, strict=True))
        return self.add(node, work + extra, held + max(cost.width for cost in costs))

    def node(self, module: Module) -> int:
        if module not in self.done:
            self.done[module] = self._new(module)
        return self.done[module]

    def _new(self, module: Module) -> int:
        limits.make_room()
        if isinstance(module, Leaf):
            return self._leaf(module)
        most = _MOST_DIRECT_LOGIC if module in self.with_logic else _MOST_DIRECT
        if module not in self.simulated and self.size[module] > most:
            merged = self._merged(module)
            return self.add(OrderStatistic(self.table(module))) if merged is None else merged
        match module:
            case Vote():
                return self._vote(module)
            case BurnInModule():
                return self._burn_in(module)
            case LoadSharingModule():
                return self._load_sharing(module)
            case BooleanDag():
                members = tuple([self.node(child) for child in module.inputs])
                node, held = BooleanDagNode(members, module.gates), len(members) + len(module.gates)
                return self.over(node, members, module.copies(), held, held)
            case StandbyModule():
                return self._standby(module)
            case SpareGates():
                return self._spare_gates(module)
            case _:
                assert_never(module)

    def _standby(self, module: StandbyModule) -> int:
        members = tuple([self.node(child) for child in module.members])
        switch = in_range(SWITCH, number(module.switch))
        dormant = in_range(DORMANT, number(module.dormant))
        node = StandbyNode(members, module.counts, switch, dormant)
        return self.over(node, members, module.counts, 4, sum(module.counts))

    def _spare_gates(self, module: SpareGates) -> int:
        size = sum(module.counts)
        limits.STRUCTURE_SIZE.check(size**2, "simulating this `standby`")
        firsts = [0, *accumulate(module.counts)]
        runs = zip(module.inputs, module.counts, strict=True)
        members = tuple([self.node(child) for child, count in runs for _ in range(count)])
        groups = tuple(
            SpareGroup(
                tuple(place for i in group.operands for place in range(firsts[i], firsts[i + 1])),
                group.running,
                in_range(SWITCH, number(group.switch)),
                in_range(DORMANT, number(group.dormant)),
            )
            for group in module.groups
        )
        node = SpareGatesNode(members, groups, module.gates)
        return self.over(node, members, [1] * size, 6 * size, size**2)

    def table(self, module: Module) -> Source:
        if module not in self.tables:
            self.tables[module] = table_source(module)
        return self.tables[module]

    def source(self, module: Module) -> Source:
        """One source for a whole module, which must not be a simulated one."""
        found = _sources(module) if isinstance(module, Leaf) else None
        if found is not None and len(merged := first_failures(found)) == 1 and merged[0][1] == 1:
            return merged[0][0]
        return self.table(module)

    def _leaf(self, leaf: Leaf) -> int:
        if (chain := leaf.component.chain) is not None and (paths := path_source(chain)):
            return self.add(OrderStatistic(paths), paths.work, paths.work)
        found = _sources(leaf)
        if found is None:
            return self.add(OrderStatistic(self.table(leaf)))
        return self._first_of(first_failures(found))

    def _first_of(self, sources: list[tuple[Source, int]]) -> int:
        members = [self.add(OrderStatistic(source, 1, count)) for source, count in sources]
        return self._voting(len(members), members, [1] * len(members))

    def _merged(self, module: Module) -> int | None:
        """A long series of parts, if their distributions merge into a few."""
        if not isinstance(module, Vote) or not module.is_series:
            return None
        sources: list[tuple[Source, int]] = []
        for member, count in zip(module.members, module.counts, strict=True):
            found = _sources(member) if isinstance(member, Leaf) else None
            if found is None:
                return None
            sources += [(source, count) for source, _ in found]
        merged = first_failures(sources)
        return self._first_of(merged) if len(merged) <= _MOST_DIRECT else None

    def _voting(self, needed: int, members: Sequence[int], counts: Sequence[int]) -> int:
        size = sum(counts)
        if size == 1:
            return members[0]
        held = max(counts) + 1 if needed in (1, size) else 2 * size
        return self.over(VoteNode(needed, tuple(members), tuple(counts)), members, counts, held, 0)

    def _vote(self, vote: Vote) -> int:
        size = sum(vote.counts)
        if not 0 < vote.needed <= size:
            return self.add(OrderStatistic(ChanceSource(float(vote.needed > 0))))
        pairs = list(zip(vote.members, vote.counts, strict=True))
        if len(pairs) > 1 and not _is_extreme(vote):
            return self._voting(vote.needed, [self.node(m) for m in vote.members], vote.counts)

        plain = [(member, count) for member, count in pairs if member not in self.simulated]
        if 1 < len(plain) < len(pairs) and sum([self.size[m] for m, _ in plain]) > _MOST_DIRECT:
            counts = tuple([count for _, count in plain])
            rest = Vote(min(vote.needed, sum(counts)), tuple([m for m, _ in plain]), counts)
            self.size[rest] = math.inf
            pairs = [(rest, 1), *[pair for pair in pairs if pair[0] in self.simulated]]
        members: list[int] = []
        for member, count in pairs:
            needed = min(vote.needed, count)
            if count > _FEW_COPIES and member not in self.simulated:
                members.append(
                    self.add(OrderStatistic(self.source(member), count - needed + 1, count))
                )
            else:
                members.append(self._voting(needed, [self.node(member)], [count]))
        return self._voting(len(members) if vote.needed == size else 1, members, [1] * len(members))

    def _burn_in(self, burn_in: BurnInModule) -> int:
        age, tries = number(burn_in.age), 2.0
        if burn_in.member not in self.simulated:
            log_survival = survival(burn_in.member, np.array([age])).log_reliability[0]
            if log_survival < -2:
                return self.add(OrderStatistic(self.table(burn_in)))
            tries = math.exp(-log_survival)
        member = self.node(burn_in.member)
        return self.over(BurnInNode(member, age), [member], [1], 2, self.costs[member].work * tries)

    def _load_sharing(self, group: LoadSharingModule) -> int:
        size = sum(group.counts)
        fatal, kept = size - group.needed + 1, _kept(group)
        first = group.members[0]
        alike = len(group.members) == 1 and first not in self.simulated
        if alike and size > _MOST_DIRECT and isinstance(kept, float):
            source = self.source(first)
            # Later gaps between failures are cut to less than 1e-60 of their length.
            felt = 1 + math.ceil(138 / -math.log(max(kept, 1e-300))) if kept < 1 else fatal
            if not source.extremes()[1]:
                failures = min(fatal, felt)
                return self.add(
                    LargeLoadSharingNode(source, size, failures, kept), failures, 3 * failures
                )
        members = tuple([self.node(member) for member in group.members])
        steps = 1 if isinstance(kept, float) else fatal / 4
        node = LoadSharingNode(fatal, members, group.counts, kept)
        return self.over(node, members, group.counts, 2 * size, size * steps)


def rare_event_plan(group: Module, horizon: float) -> tuple[Plan, float] | None:
    """A plan for only those lives that could end by `horizon`, and the chance of such a life.

    A coupled group fails by then only if enough members have lives of their own shorter than
    `horizon` times the most that they can be sped up. Drawing just those resolves rare failures.
    """
    compiler = _Compiler(group)
    if not isinstance(group, LoadSharingModule) or not compiler.simulated.isdisjoint(group.members):
        return None
    size = sum(group.counts)
    if size > _MOST_RARE_EVENT_MEMBERS:
        return None
    fatal, kept = size - group.needed + 1, _kept(group)
    others = np.where(np.eye(size, dtype=bool), 1.0, kept)
    members = [m for m, n in zip(group.members, group.counts, strict=True) for _ in range(n)]
    with np.errstate(all="ignore"):
        reach = horizon / np.sort(others, axis=0)[: fatal - 1].prod(axis=0)
        if not reach.max() < 1e100:
            return None
        cumulative_hazards = np.array(
            [-survival(m, reach[i : i + 1]).log_reliability[0] for i, m in enumerate(members)]
        )
        short = -np.expm1(-cumulative_hazards)
        # enough[i, k]: the chance that k or more of the members from i on are short.
        enough = np.zeros((size + 1, fatal + 1))
        enough[:, 0] = 1.0
        chances = np.repeat(short[:, None], fatal + 1, axis=1)
        for i in reversed(range(size)):
            if_short = short[i] * enough[i + 1, :-1]
            enough[i, 1:] = if_short + (1 - short[i]) * enough[i + 1, 1:]
            chances[i, 1:] = if_short / enough[i, 1:]
    sources = tuple(map(compiler.source, members))
    # Tables are rough below an exposure of 1e-40.
    tabled = [e for e, m in zip(cumulative_hazards, members, strict=True) if m in compiler.tables]
    if not 1e-290 < enough[0, fatal] < 0.5 or any(
        0 < cumulative_hazard < 1e-30 for cumulative_hazard in tabled
    ):
        return None
    root = compiler.add(
        RareEventNode(fatal, sources, cumulative_hazards, chances, kept), size * 4, size * 2
    )
    return compiler.plan(root), float(enough[0, fatal])


def _is_extreme(vote: Vote) -> bool:
    return vote.needed in (1, sum(vote.counts))


def _sources(leaf: Leaf) -> list[tuple[Source, int]] | None:
    found = [
        (source, 1)
        for distribution in leaf.distributions
        if (source := distribution_source(distribution)) is not None
    ]
    return found if len(found) == len(leaf.distributions) else None


def _kept(group: LoadSharingModule) -> float | Array:
    """The share of its remaining life that a failure leaves each survivor."""
    # A uniform group holds one row many times over.
    rows = {id(row): row for row in group.correlation}
    shares = {
        key: (1 - in_range(CORRELATION, np.array([*map(number, row)]))).tolist()
        for key, row in rows.items()
    }
    if len(values := {float(share) for row in shares.values() for share in row}) == 1:
        return values.pop()
    if sum(group.counts) > _MOST_MATRIX:
        raise Refusal(
            "unsupported",
            f"a list of correlations can couple up to {_MOST_MATRIX:,} members, "
            f"but this group has {sum(group.counts):,}",
            "give one `correlation` for the whole group",
        )
    kinds = np.repeat(np.arange(len(group.counts)), group.counts)
    matrix = np.array([shares[id(row)] for row in group.correlation])[np.ix_(kinds, kinds)]
    between = matrix[~np.eye(len(kinds), dtype=bool)]
    return float(between[0]) if len(between) and (between == between[0]).all() else matrix
