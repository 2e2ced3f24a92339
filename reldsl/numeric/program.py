"""A module compiled into steps on one table, with a row for each module and a column per time.

Modules of the same shape and height share a step, so the cost in Python is that of the
structure's variety and not of its size.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from reldsl import limits
from reldsl.diagnostics import Refusal
from reldsl.numeric.hazards import HazardCurve
from reldsl.numeric.histories import BurntIn, Evaluate, Relay
from reldsl.numeric.lives import Lives, Pools
from reldsl.numeric.logic import Levels
from reldsl.numeric.logspace import Clock, Outcome, State, log_sum
from reldsl.numeric.steps import Join, Source
from reldsl.numeric.survival import Array, Bindings
from reldsl.structure.arithmetic import ONE, ZERO, add
from reldsl.structure.laws import Exponential, Hazard, Law, Probability
from reldsl.structure.modules import Aged, Leaf, Logic, Module, Succession, Vote
from reldsl.structure.terms import HAS_TIME, Scalar, flags_of

StandIns = dict[Module, State]
Members = list[tuple[Module, int]]

# Values of −ln t at which the limit of the hazard at t = 0 is sought.
_TOWARDS_ZERO = np.array([2e3, 2e4, 2e5, 2e6, 1e9])

# Once glibc has freed a block this large, it keeps that much memory at hand. Until then it gives
# every temporary array back to the system, and the page faults cost three times the arithmetic.
np.empty(3_000_000)


class _Node(NamedTuple):
    members: Sequence[int]
    counts: Sequence[int]
    detail: Any


class Program:
    """Holds no module, so that it can be cached for as long as its module lives.

    Long series of constant rates are added up beforehand, unless `itemised`. A module in
    `stand_ins` has the given state, whatever the time.
    """

    def __init__(
        self,
        root: Module,
        itemised: bool = False,
        depth: int = 0,
        stand_ins: StandIns | None = None,
    ) -> None:
        self._itemised, self._depth, self.stand_ins = itemised, depth, stand_ins or {}
        self._nodes: list[_Node] = []
        self._heights: list[int] = []
        self._groups: dict[tuple[int, object], list[int]] = defaultdict(list)
        self._node_of: dict[int, int] = {}
        self._causes_of: dict[int, list[int]] = {}
        self._pool_of: dict[int, int] = {}
        self._pooled = 0
        self.inner: dict[int, tuple[Program, BurntIn]] = {}
        self.sources: list[Source] = []
        self.joins: list[Join] = []
        with limits.no_collection():
            self._add_all(root)
            self._row = self._lay_out()
        self._is_timeless = all(kind is Probability for height, kind in self._groups if not height)
        self.size, self.root = len(self._row), self.row(root)
        self._nodes, self._heights, self._groups = [], [], {}
        # A table that fits the cache is fastest, unless there are many steps to pay for.
        levels = sum(len(join.rule.levels) for join in self.joins if isinstance(join.rule, Levels))
        self._cells = min(60_000 * (len(self.sources) + len(self.joins) + levels // 10), 3_000_000)
        if not all(isinstance(source.evaluate, Lives | Pools) for source in self.sources):
            self._cells = 3_000_000

    def width(self, bound: bool = False) -> int:
        """How many times to evaluate at once."""
        return max(self._cells // (self.size + (self._pooled if bound else 0)), 12)

    def has(self, module: Module) -> bool:
        return id(module) in self._node_of

    def pool_row(self, vote: Module) -> int:
        return self._row[self._pool_of[id(vote)]]

    def row(self, module: Module) -> int:
        return self._row[self._node_of[id(module)]]

    def cause_rows(self, leaf: Leaf) -> list[int]:
        return [self._row[node] for node in self._causes_of[id(leaf)]]

    def _add(
        self,
        kind: object,
        members: Sequence[int] = (),
        counts: Sequence[int] = (),
        detail: object = None,
    ) -> int:
        node = len(self._nodes)
        height = 1 + max(map(self._heights.__getitem__, members)) if members else 0
        self._nodes.append(_Node(members, counts, detail))
        self._heights.append(height)
        self._groups[height, kind].append(node)
        return node

    def _add_all(self, root: Module) -> None:
        done = self._node_of
        stack: list[tuple[Module, tuple[Members, Members] | None]] = [(root, None)]
        while stack:
            module, members = stack.pop()
            if id(module) in done:
                continue
            if module in self.stand_ins:
                done[id(module)] = self._add_alone(partial(_fixed, self.stand_ins[module]))
            elif not isinstance(module, Vote | Logic):
                done[id(module)] = self._add_source(module)
            elif members is None:
                stack.append((module, members := self.members(module)))
                stack += [(member, None) for member, _ in reversed(members[0])]
            else:
                done[id(module)] = self._add_join(module, *members)

    def members(self, module: Vote | Logic) -> tuple[Members, Members]:
        """The members that have rows, and the parts that share one row as a pool."""
        if isinstance(module, Logic):
            return [(member, 1) for member in module.inputs], []
        members = [(m, n) for m, n in zip(module.members, module.counts, strict=True) if n]
        if self._itemised or len(members) < 8 or not module.is_series:
            return members, []
        found: tuple[Members, Members] = [], []
        for member in members:
            leaf = member[0]
            constant = isinstance(leaf, Leaf) and all(type(x) is Exponential for x in leaf.laws)
            found[constant].append(member)
        return found

    def _add_law(self, law: Law, owner: str | None = None) -> int:
        if isinstance(law, Hazard):
            if flags_of(law.curve) & HAS_TIME:
                return self._add_alone(HazardCurve(law.curve, owner))
            law = Exponential(law.curve)
        return self._add(type(law), detail=law)

    def _add_alone(self, evaluate: Evaluate) -> int:
        return self._add(("alone", len(self._nodes)), detail=evaluate)

    def _add_source(self, module: Module) -> int:
        if isinstance(module, Leaf):
            causes = [self._add_law(law, module.part.name) for law in module.laws]
            self._causes_of[id(module)] = causes
            size = len(causes)
            return causes[0] if size == 1 else self._add_vote(size, causes, [1] * size)
        if isinstance(module, Succession):
            return self._add_alone(Relay(module))
        if not isinstance(module, Aged):
            raise Refusal(
                "unsupported",
                "a group with `correlation` can only be simulated, and this needs exact curves",
                "ask for `reliability` or `mtbf` of the whole, or leave the correlation out",
            )
        limits.BURN_IN_DEPTH.check(self._depth + 1, "this structure")
        member, age = module.member, module.age
        while isinstance(member, Aged):
            age = add(age, member.age)
            member = member.member
        inner = Program(member, self._itemised, self._depth + 1)
        self.inner[id(module)] = inner, (burnt_in := BurntIn(inner.evaluate, age))
        return self._add_alone(burnt_in)

    def _add_join(self, module: Vote | Logic, members: Members, pool: Members) -> int:
        nodes = [self._node_of[id(member)] for member, _ in members]
        counts = [count for _, count in members]
        if isinstance(module, Logic):
            return self._add(("logic", len(nodes), module.gates), nodes, counts, module)
        if not pool:
            return self._add_vote(module.needed, nodes, counts)
        rates = [(count, rate) for leaf, count in pool for rate in rates_of(leaf)]
        self._pooled += len(rates)
        self._pool_of[id(module)] = node = self._add(Pools, detail=rates)
        return self._add_vote(sum(counts) + 1, [*nodes, node], [*counts, 1])

    def _add_vote(self, needed: int, nodes: list[int], counts: list[int]) -> int:
        total = sum(counts)
        if needed == total == 1:
            return nodes[0]
        if not 0 < needed <= total:
            return self._add_law(Probability(ONE if needed > total else ZERO))
        if 1 < needed < total:
            return self._add(("vote", needed, tuple(counts)), nodes, counts)
        return self._add(("series" if needed == total else "parallel", len(nodes)), nodes, counts)

    def _lay_out(self) -> list[int]:
        """Makes the steps, and gives each node's row."""
        row, start = np.empty(len(self._nodes), dtype=np.intp), 0
        for (height, kind), group in sorted(self._groups.items(), key=lambda item: item[0][0]):
            rows = slice(start, start := start + len(group))
            row[group] = range(rows.start, rows.stop)
            nodes = [self._nodes[node] for node in group]
            if not isinstance(kind, tuple):
                laws = [node.detail for node in nodes]
                self.sources.append(Source(rows, Pools(laws) if kind is Pools else Lives(laws)))
            elif not height:
                self.sources.append(Source(rows, nodes[0].detail))
            else:
                members = row[np.array([node.members for node in nodes]).T]
                counts = np.array([node.counts for node in nodes], dtype=float).T[:, :, None]
                rule = kind[1:] if kind[0] == "vote" else kind[0]
                if rule == "logic":
                    from reldsl.structure.decision import diagram

                    rule = Levels(diagram(nodes[0].detail))
                self.joins.append(Join(rows, members, counts if counts.max() > 1 else None, rule))
        return list(row.tolist())

    def corners(self) -> Array:
        """The times, among those evaluated so far, at which a hazard curve is not smooth."""
        curves = [curve for _, curve in self.sources if isinstance(curve, HazardCurve)]
        found = [np.empty(0), *(curve.corners() for curve in curves)]
        found += [inner.corners() - aged.age({})[0] for inner, aged in self.inner.values()]
        return np.sort(np.concatenate(found))

    def table(
        self, clock: Clock, bindings: Bindings, hazard: bool, outcomes: list[Outcome] | None = None
    ) -> State:
        """Every row. If `outcomes` is given, each join's is put there, with all its weights."""
        shape = self.size, len(clock.time)
        up, down, rates = np.empty(shape), np.empty(shape), np.empty(shape) if hazard else None
        for rows, evaluate in self.sources:
            state = evaluate(clock, bindings, hazard)
            up[rows], down[rows] = state.up, state.down
            if rates is not None:
                rates[rows] = state.hazard
        for join in self.joins:
            each = None if rates is None else rates.take(join.members, 0)
            members = up.take(join.members, 0), down.take(join.members, 0)
            if outcomes is None:
                outcome = join.outcome(*members, hazard, each)
            else:
                outcomes.append(outcome := join.outcome(*members, True, None))
            up[join.rows], down[join.rows] = outcome.up, outcome.down
            if rates is not None and each is not None:
                rates[join.rows] = log_sum(each + join.log_weights(outcome))
        return State(up, down, rates)

    def _root(self, clock: Clock, bindings: Bindings, hazard: bool) -> Array:
        result = np.zeros((3, len(clock.time)))
        width = self.width(bool(bindings))
        for start in range(0, len(clock.time), width):
            part = slice(start, start + width)
            bound = {term: values[part] for term, values in bindings.items()}
            for i, rows in enumerate(self.table(clock.part(part), bound, hazard)):
                if rows is not None:
                    result[i, part] = rows[self.root]
        return result

    def evaluate(self, clock: Clock, bindings: Bindings, hazard: bool) -> State:
        """The state of the whole. Each array in `bindings` has a value for each time."""
        if self._is_timeless and not bindings and (hazard or len(clock.time) > 1):
            up, down, _ = self.evaluate(Clock.at(np.zeros(1)), {}, False)
            zeros = np.zeros(len(clock.time))
            return State(up + zeros, down + zeros, zeros - np.inf if hazard else None)
        with np.errstate(all="ignore"):
            up, down, rates = result = self._root(clock, bindings, hazard)
            open_ended = np.isnan(rates) & (clock.log == -np.inf)
            if open_ended.any():
                bound = {term: values[open_ended] for term, values in bindings.items()}
                rates[open_ended] = self._first_hazard(bound)
        rates[np.isnan(rates) & (up == -np.inf)] = -np.inf
        if np.isnan(result).any():
            time = clock.time[np.isnan(result).any(axis=0)][0]
            raise Refusal(
                "no-answer",
                f"the life of this structure cannot be evaluated at t = {time:.6g} h",
                "check for a rate or a time that is close to the largest number, 1.8e308",
            )
        return State(up, down, rates if hazard else None)

    def _first_hazard(self, bindings: Bindings) -> Array:
        """ln h(0) where that is ∞ × 0: the limit, through times like e^−2000 and far smaller."""
        cases = max((len(values) for values in bindings.values()), default=1)
        log = np.repeat(-_TOWARDS_ZERO, cases)
        bound = {term: np.tile(values, len(_TOWARDS_ZERO)) for term, values in bindings.items()}
        *near, far = self._root(Clock(np.zeros_like(log), log), bound, True)[2].reshape(-1, cases)
        # Each step on costs a digit, so the first value that the next one confirms is the best.
        limit = near[-1]
        for i in reversed(range(len(near) - 1)):
            confirmed = np.abs(near[i] - near[i + 1]) < 2e-14 * _TOWARDS_ZERO[i]
            limit = np.where(confirmed, near[i], limit)
        return np.where(np.abs(far - limit) < 1, limit, np.where(far > limit, np.inf, -np.inf))


def _fixed(state: State, *_: object) -> State:
    return state


def rates_of(leaf: Module) -> list[Scalar]:
    """The rates of a part in a pool."""
    assert isinstance(leaf, Leaf)
    return [law.rate for law in leaf.laws if isinstance(law, Exponential)]
