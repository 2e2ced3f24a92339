"""Samples the lives that a plan describes, many at a time."""

from __future__ import annotations

from collections import deque
from collections.abc import Sequence
from typing import assert_never

import numpy as np

from reldsl import limits
from reldsl.diagnostics import Refusal
from reldsl.numeric.simulation.plan import (
    BooleanDagNode,
    BurnInNode,
    LargeLoadSharingNode,
    LoadSharingNode,
    OrderStatistic,
    Plan,
    RareEventNode,
    SpareGatesNode,
    StandbyNode,
    VoteNode,
)
from reldsl.numeric.simulation.spare_gates import group_extremes, group_lives
from reldsl.scalars.arrays import Array
from reldsl.structure.blocks import END, START
from reldsl.structure.modules import AtLeast, Gate, Not, Paths

_MOST_TRIES = 2000
# Lives of a coupled group that are stepped together: enough to be worth a call, yet in cache.
_BLOCK = 100_000


def draw_lives(plan: Plan, random: np.random.Generator, size: int) -> Array:
    with limits.deep_stack(), np.errstate(all="ignore"):
        return _Sampler(plan, random).draw(plan.root, size)


def extremes(plan: Plan) -> tuple[bool, bool]:
    """Whether a life can be 0, and whether it can be infinite, however seldom."""
    # The shortest and the longest life of each node, with 1 for any that is neither of those.
    ends: list[Array] = []
    for node in plan.nodes:
        if isinstance(node, OrderStatistic | LargeLoadSharingNode):
            zero, endless = node.source.extremes()
            ends.append(np.array([0.0 if zero else 1.0, np.inf if endless else 1.0]))
        elif isinstance(node, BurnInNode):
            ends.append(np.maximum(ends[node.member], 1.0))
        elif isinstance(node, BooleanDagNode):
            ends.append(_through_gates([ends[member] for member in node.members], node.gates, 2))
        elif isinstance(node, SpareGatesNode):
            own = [ends[member] for member in node.members]
            own += [group_extremes([own[i] for i in g.members], g) for g in node.groups]
            ends.append(_through_gates(own, node.gates, 2))
        elif isinstance(node, StandbyNode):
            found = np.array([ends[member] for member in node.members])
            shortest = found[:, 0].max() if node.switch == 1 else found[0, 0]
            ends.append(np.array([shortest, found[:, 1].max() if node.switch else found[0, 1]]))
        else:
            assert isinstance(node, VoteNode | LoadSharingNode)
            size = sum(node.counts)
            needed = node.needed if isinstance(node, VoteNode) else size - node.fatal + 1
            found, counts = np.array([ends[m] for m in node.members]), np.array(node.counts, float)
            zero, endless = counts @ (found[:, 0] > 0) < needed, counts @ np.isinf(found[:, 1])
            if isinstance(node, LoadSharingNode) and np.min(node.kept) == 0:
                zero = zero or found[:, 0].min() == 0
            ends.append(np.array([0.0 if zero else 1.0, np.inf if endless >= needed else 1.0]))
    return bool(ends[plan.root][0] == 0), bool(ends[plan.root][1] == np.inf)


class _Sampler:
    def __init__(self, plan: Plan, random: np.random.Generator) -> None:
        self.nodes, self.random = plan.nodes, random

    def draw(self, index: int, size: int) -> Array:
        limits.make_room()
        match node := self.nodes[index]:
            case OrderStatistic():
                return self._order_statistic(node, size)
            case VoteNode():
                return self._vote(node, size)
            case BooleanDagNode():
                return _through_gates([self.draw(m, size) for m in node.members], node.gates, size)
            case StandbyNode():
                return self._standby(node, size)
            case SpareGatesNode():
                lives = np.array([self.draw(member, size) for member in node.members])
                groups = group_lives(lives, node.groups, self.random)
                return _through_gates([*lives, *groups], node.gates, size)
            case BurnInNode():
                return self._burn_in(node, size)
            case LargeLoadSharingNode():
                return self._first_order_statistics(node, size)
            case RareEventNode():
                return _coupled(self._rare_event(node, size), node.fatal, node.kept)
            case LoadSharingNode():
                return _coupled(self._rows(node.members, node.counts, size), node.fatal, node.kept)
            case _:
                assert_never(node)

    def _rows(self, members: Sequence[int], counts: Sequence[int], size: int) -> Array:
        """A row of lives for each copy of each member."""
        copies = zip(members, counts, strict=True)
        rows = [self.draw(member, count * size).reshape(count, size) for member, count in copies]
        return rows[0] if len(rows) == 1 else np.concatenate(rows)

    def _order_statistic(self, node: OrderStatistic, size: int) -> Array:
        source, rank, count = node
        if count == 1:
            return source.draw(self.random, size)
        if rank == 1:
            return source.life(self.random.standard_exponential(size) / count)
        # The rank-th of `count` uniform variates is the share of one gamma variate in two.
        below = self.random.standard_gamma(rank, size)
        above = self.random.standard_gamma(count - rank + 1, size)
        return source.life(np.log1p(below / above))

    def _vote(self, node: VoteNode, size: int) -> Array:
        if 1 < node.needed < sum(node.counts):
            return _last_needed(self._rows(node.members, node.counts, size), node.needed)
        pick = np.maximum if node.needed == 1 else np.minimum
        lives = None
        for member, count in zip(node.members, node.counts, strict=True):
            found = self.draw(member, count * size)
            if count > 1:
                found = pick.reduce(found.reshape(count, size))
            lives = found if lives is None else pick(lives, found, out=lives)
        assert lives is not None
        return lives

    def _standby(self, node: StandbyNode, size: int) -> Array:
        spent = self.draw(node.members[0], size)
        intact = np.ones(size, dtype=bool)
        for position, (member, count) in enumerate(zip(node.members, node.counts, strict=True)):
            for _ in range(count - (position == 0)):
                left = self.draw(member, size) - (node.dormant * spent if node.dormant else 0.0)
                alive = left > 0
                if node.switch < 1:
                    intact &= ~alive | (self.random.random(size) < node.switch)
                spent = np.where(alive & intact, spent + left, spent)
        return spent

    def _burn_in(self, node: BurnInNode, size: int) -> Array:
        found, missing = [], size
        for _ in range(_MOST_TRIES):
            lives = self.draw(node.member, size)
            found.append(lives[lives > node.age][:missing] - node.age)
            missing -= len(found[-1])
            if not missing:
                return np.concatenate(found)
            if len(found) * size > 1000 * (size - missing + 10):
                break
        raise Refusal(
            "no-answer",
            f"too few simulated lives outlast the burn-in of {node.age:.6g} h",
            "shorten the burn-in, or burn in the parts one by one",
        )

    def _first_order_statistics(self, node: LargeLoadSharingNode, size: int) -> Array:
        gaps = self.random.standard_exponential((node.failures, size))
        gaps /= (node.copies - np.arange(node.failures, dtype=float))[:, None]
        return _evenly_coupled(node.source.life(gaps.cumsum(axis=0)), node.kept)

    def _rare_event(self, node: RareEventNode, size: int) -> Array:
        lives = np.empty((len(node.sources), size))
        wanted = np.full(size, node.fatal)
        for row, source, limit, chances in zip(
            lives, node.sources, node.cumulative_hazards, node.chances, strict=True
        ):
            short = self.random.random(size) < chances[wanted]
            wanted = np.maximum(wanted - short, 0)
            share = self.random.random(size)
            lost = -np.log1p(np.where(short, (1 - share) * np.expm1(-limit), -share))
            row[:] = source.life(np.where(short, lost, lost + limit))
        return lives


def _last_needed(lives: Array, needed: int) -> Array:
    """For each column, the time from which fewer than `needed` rows work."""
    if needed in (1, len(lives)):
        return np.asarray(lives.max(axis=0) if needed == 1 else lives.min(axis=0))
    return np.array(_sorted(lives)[len(lives) - needed])


def _sorted(lives: Array) -> Array:
    """Each column in order. May overwrite `lives`."""
    if len(lives) > 12:
        columns = np.ascontiguousarray(lives.T)
        columns.sort(axis=1)
        return columns.T
    for top in range(1, len(lives)):
        for row in range(top, 0, -1):
            least = np.minimum(lives[row - 1], lives[row])
            np.maximum(lives[row - 1], lives[row], out=lives[row])
            lives[row - 1] = least
    return lives


def _through_gates(lives: list[Array], gates: Sequence[Gate], size: int) -> Array:
    for gate in gates:
        operands = [lives[operand] for operand in gate.operands]
        match gate:
            case Paths():
                lives.append(_longest_lived_path(operands, gate.links, size))
            case AtLeast() if 0 < gate.needed <= len(operands):
                lives.append(_last_needed(np.array(operands), gate.needed))
            case AtLeast():
                lives.append(np.full(size, 0.0 if gate.needed > 0 else np.inf))
            case Not():
                raise AssertionError("a plan is compiled for coherent structures only")
            case _:
                assert_never(gate)
    return lives[-1]


def _longest_lived_path(lives: list[Array], links: Sequence[tuple[int, int]], size: int) -> Array:
    """How long each item stays joined to the start, improved link by link until it settles."""
    onward: dict[int, list[int]] = {}
    for source, target in links:
        onward.setdefault(source, []).append(target)
    joined = {START: np.full(size, np.inf), END: np.zeros(size)}
    waiting, queued = deque([START]), {START}
    while waiting:
        source = waiting.popleft()
        queued.remove(source)
        for target in onward.get(source, ()):
            offer = joined[source] if target < 0 else np.minimum(joined[source], lives[target])
            if target not in joined or (offer > joined[target]).any():
                joined[target] = np.maximum(joined.get(target, 0.0), offer)
                if target not in queued:
                    queued.add(target)
                    waiting.append(target)
    return joined[END]


def _coupled(lives: Array, fatal: int, kept: float | Array) -> Array:
    """The time of the `fatal`-th failure, where a row of `lives` holds a member's own lives."""
    if isinstance(kept, float):
        return _evenly_coupled(_sorted(lives)[:fatal], kept)
    width = max(1, _BLOCK // len(lives))
    blocks = (lives[:, start : start + width] for start in range(0, lives.shape[1], width))
    return np.concatenate([_step_by_step(block.copy(), fatal, kept) for block in blocks])


def _evenly_coupled(ordered: Array, kept: float) -> Array:
    """One factor for all keeps the order of failures, and shortens the j-th gap by kept^j."""
    weights = kept ** np.arange(len(ordered))
    weights[:-1] *= 1 - kept
    # Not `@`, whose rounding can change with the number of threads.
    return np.where(ordered[-1] == np.inf, np.inf, np.einsum("i,ij->j", weights, ordered))


def _step_by_step(left: Array, fatal: int, kept: Array) -> Array:
    # Positive floats sort as their bits do, and NaN (failed, or never failing) sorts last.
    # With each member's row number in its lowest bits, one fast minimum finds who and when.
    low = np.uint64((1 << (len(left) - 1).bit_length()) - 1)
    rows = np.arange(len(left), dtype=np.uint64)[:, None]
    factors = np.where(np.eye(len(left), dtype=bool), np.nan, kept.T)
    left[left == np.inf] = np.nan
    bits, factor, elapsed = left.view(np.uint64), np.empty_like(left), np.zeros(left.shape[1])
    for step in range(1, fatal + 1):
        bits &= ~low
        bits |= rows
        first = bits.min(axis=0)
        wait = (first & ~low).view(np.float64)
        elapsed += wait
        if step < fatal:
            left -= wait
            factors.take((first & low).view(np.int64), axis=1, out=factor, mode="clip")
            left *= factor
    return np.where(np.isnan(elapsed), np.inf, elapsed)
