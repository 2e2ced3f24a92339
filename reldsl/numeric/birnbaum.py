"""Birnbaum importance: how the unreliability Q depends on one copy of each module.

Q = Q₀ + B·q, where q is the module's own unreliability. One pass down the structure gives B and
Q₀ for all modules, each as a sum of products, so that neither is a small difference.
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from reldsl import limits
from reldsl.bdd.folding import DagEvaluator
from reldsl.numeric import votes
from reldsl.numeric.evaluator import Evaluator, StandIns
from reldsl.numeric.steps import Join
from reldsl.scalars.arithmetic import add
from reldsl.scalars.arrays import Array
from reldsl.scalars.logspace import Outcome, Times, complement
from reldsl.scalars.terms import Scalar
from reldsl.structure.coherence import is_coherent
from reldsl.structure.modules import BurnInModule, Leaf, Module, Vote, walk


class Influence(NamedTuple):
    """ln r, ln q and ln B of one copy. `least` is ln B where the module matters least.

    Under negation these are of |B|, and `sign` is −1 if its failure helps, or 0 if copies differ.
    B is NaN for an event that was folded away.
    """

    row: int
    log_sf: float
    log_cdf: float
    birnbaum: float
    least: float
    sign: int


class Birnbaum:
    """`log_cdf` is ln Q. `hidden` has the modules in groups whose members are not independent."""

    def __init__(
        self, module: Module, t: float, stand_ins: StandIns, with_constants: bool = False
    ) -> None:
        self.with_constants = with_constants
        self._twins: dict[tuple[Module, int | None], list[Module]] = defaultdict(list)
        self._root = self._opened(module, stand_ins)
        self._evaluator = compiled = Evaluator(self._root, itemised=True, stand_ins=stand_ins)
        self._outcomes: list[Outcome] = []
        with np.errstate(all="ignore"):
            self._log_sf, self._log_cdf, _ = compiled.table(
                Times.at(np.array([t])), {}, False, self._outcomes
            )
        self.is_coherent = is_coherent(module)
        self.log_cdf = float(self._log_cdf[compiled.root, 0])
        self._most, self._least = (
            np.full_like(self._log_sf, -np.inf),
            np.full_like(self._log_sf, np.inf),
        )
        self._most[compiled.root] = self._least[compiled.root] = 0.0
        # Whether the failure of some copy harms, and whether that of some copy helps.
        self._signs = np.zeros((compiled.size, 2))
        self._signs[compiled.root, 0] = 1.0
        self._unions: dict[tuple[int, int, int], float] = {}
        with np.errstate(all="ignore"):
            for join, outcome in self._downwards():
                if with_constants:
                    self._unfold(join, outcome)
                self._pass_down(join, outcome)

    def _pass_down(self, join: Join, outcome: Outcome) -> None:
        assert outcome.birnbaum is not None
        for merge, table in ((np.maximum, self._most), (np.minimum, self._least)):
            above = table[join.rows]
            is_idle = (above == -np.inf) | (outcome.birnbaum == -np.inf)
            join.send(merge, table, np.where(is_idle, -np.inf, above + outcome.birnbaum))
        signs = self._signs[join.rows]
        if outcome.sign is not None:
            signs = np.where(outcome.sign < 0, signs[:, ::-1], signs)
        join.send(np.maximum, self._signs, signs)

    def _unfold(self, join: Join, outcome: Outcome) -> None:
        """Each event that was folded away takes a BDD of its own."""
        assert outcome.birnbaum is not None
        for member, group, _ in zip(*np.nonzero(np.isnan(outcome.birnbaum)), strict=True):
            if isinstance(join.rule, DagEvaluator):
                rows = join.members[:, group]
                found = join.rule.importance_of(
                    int(member), self._log_sf[rows], self._log_cdf[rows]
                )
                for whole, own in ((outcome.birnbaum, found.birnbaum), (outcome.sign, found.sign)):
                    if whole is not None and own is not None:
                        whole[member, group] = own[member]

    def _downwards(self) -> list[tuple[Join, Outcome]]:
        return list(zip(self._evaluator.joins, self._outcomes, strict=True))[::-1]

    def influences(self, module: Module, cause: int | None = None) -> list[Influence]:
        """Of a module, or of one distribution of a leaf: one for each way in which it has aged."""
        rows = [self._evaluator.row(twin) for twin in self._twins.get((module, cause), [])]
        if isinstance(module, Leaf) and self._evaluator.has(module):
            causes = self._evaluator.cause_rows(module)
            rows.append(self._evaluator.row(module) if cause is None else causes[cause])
        tables = self._log_sf, self._log_cdf, self._most, self._least
        return [
            Influence(row, a, b, most, least, int(self._signs[row, 0] - self._signs[row, 1]))
            for row in rows
            for a, b, most, least in [[table.item(row) for table in tables]]
        ]

    def in_cut_sets(self, influence: Influence) -> float:
        """ln P(some minimal cut set that holds that copy has failed), in a coherent structure.

        A module's sets stand in those of its parent for one event, so the chances multiply.
        """
        known = {self._evaluator.root: 0.0}

        def above(row: int) -> float:
            limits.make_room()
            if row not in known:
                known[row] = -np.inf
                for place in self._places[row]:
                    parent = self._evaluator.joins[place[0]].rows.start + place[2]
                    if self._log_sf.item(parent) > -np.inf:
                        known[row] = max(known[row], above(parent) + self._union(*place))
            return known[row]

        if influence.log_cdf == -np.inf or influence.log_sf == -np.inf:
            return -np.inf
        with limits.deep_stack(), np.errstate(all="ignore"):
            return influence.log_cdf + above(influence.row)

    @cached_property
    def _places(self) -> dict[int, list[tuple[int, int, int]]]:
        """Where each row is read: by which join, as which member of which group."""
        found = defaultdict(list)
        for index, join in enumerate(self._evaluator.joins):
            for (member, group), row in np.ndenumerate(join.members):
                found[int(row)].append((index, member, group))
        return found

    def _union(self, index: int, member: int, group: int) -> float:
        """ln P(the rest of some minimal cut set of the join that holds this member has failed)."""
        join, outcome = self._evaluator.joins[index], self._outcomes[index]
        if (index, member, group) in self._unions:
            return self._unions[index, member, group]
        if isinstance(join.rule, DagEvaluator):
            rows = join.members[:, group]
            found = join.rule.cut_set_union(member, self._log_sf[rows], self._log_cdf[rows])
            self._unions[index, member, group] = found.item()
        else:
            assert outcome.birnbaum is not None
            if_failed = np.logaddexp(self._local_without(join, outcome), outcome.birnbaum)
            for (i, j, _), log in np.ndenumerate(if_failed):
                self._unions[index, i, j] = float(log)
        return self._unions[index, member, group]

    def without(self, influence: Influence) -> tuple[float, float]:
        """ln Q₀, for which that copy never fails: where it matters most, and where least."""
        low, high = self._without
        return low.item(influence.row), high.item(influence.row)

    @cached_property
    def _without(self) -> tuple[Array, Array]:
        low, high = np.full_like(self._log_sf, np.inf), np.full_like(self._log_sf, -np.inf)
        low[self._evaluator.root] = -np.inf
        with np.errstate(all="ignore"):
            for join, outcome in self._downwards():
                rows, local = join.rows, self._local_without(join, outcome)
                join.send(np.minimum, low, np.logaddexp(low[rows], self._most[rows] + local))
                join.send(np.maximum, high, np.logaddexp(high[rows], self._least[rows] + local))
        return low, high

    def _local_without(self, join: Join, outcome: Outcome) -> Array:
        assert outcome.birnbaum is not None
        log_sf, log_cdf = self._log_sf[join.members], self._log_cdf[join.members]
        if join.rule == "series":
            return votes.series_without(log_sf, log_cdf, join.counts)
        if isinstance(join.rule, str):
            return np.full_like(outcome.birnbaum, -np.inf)
        criticality = np.minimum(log_cdf + outcome.birnbaum - outcome.log_cdf, 0.0)
        result = np.where(
            outcome.log_cdf > -np.inf, outcome.log_cdf + complement(criticality), -np.inf
        )
        # Where one member accounts for nearly all of Q, the rest is worked out afresh.
        members, groups, _ = np.nonzero(criticality > -1e-3)
        if isinstance(join.rule, tuple):
            needed, counts = join.rule
            for member, group in zip(members, groups, strict=True):
                left = np.array(counts) - (np.arange(len(counts)) == member)
                states = log_sf[left > 0, group], log_cdf[left > 0, group]
                fewer = tuple(left[left > 0].tolist())
                result[member, group] = votes.k_of_n(*states, fewer, needed - 1, False).log_cdf
        elif len(members):
            log_sf, log_cdf, cases = (
                log_sf[:, groups, 0],
                log_cdf[:, groups, 0],
                np.arange(len(members)),
            )
            log_sf[members, cases], log_cdf[members, cases] = 0.0, -np.inf
            result[members, groups, 0] = join.rule(log_sf, log_cdf, False, None).log_cdf
        return result

    def _opened(self, root: Module, stand_ins: StandIns) -> Module:
        """The structure with each burn-in moved down through series, which keep their members
        independent. Surviving a burn-in in parallel does not."""
        self.hidden: dict[Module, Module] = {}
        self.groups: set[Module] = set()
        made: dict[tuple[Module, Scalar | None], Module] = {}

        def hide(group: Module) -> None:
            self.hidden |= {inner: group for inner in walk(group) if inner is not group}
            self.groups.add(group)

        def opened(module: Module, age: Scalar | None) -> Module:
            limits.make_room()
            if (module, age) in made:
                return made[module, age]
            twin = module
            if module in stand_ins:
                hide(module)
            elif isinstance(module, BurnInModule):
                twin = opened(module.member, module.age if age is None else add(age, module.age))
            elif isinstance(module, Leaf):
                if age is None:
                    return module
                distributions = [
                    BurnInModule(replace(module, distributions=(distribution,)), age)
                    for distribution in module.distributions
                ]
                twin = Vote(len(distributions), tuple(distributions), (1,) * len(distributions))
                for cause, distribution in enumerate(distributions):
                    self._twins[module, cause].append(distribution)
            elif not module.is_dynamic and (age is None or not module.is_redundant):
                children = tuple([opened(child, age) for child in module.children()])
                twin = module if children == module.children() else module.with_children(children)
            else:
                hide(module)
                twin = module if age is None else BurnInModule(module, age)
            made[module, age] = twin
            self._twins[module, None].append(twin)
            return twin

        with limits.deep_stack():
            return opened(root, None)
