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
from reldsl.numeric import votes
from reldsl.numeric.evaluator import Evaluator, StandIns
from reldsl.numeric.steps import Join
from reldsl.scalars.arithmetic import add
from reldsl.scalars.arrays import Array
from reldsl.scalars.logspace import Outcome, Times, complement
from reldsl.scalars.terms import Scalar
from reldsl.structure.modules import BurnInModule, Leaf, Module, Vote, walk


class Influence(NamedTuple):
    """ln r, ln q and ln B of one copy. `least` is ln B where the module matters least."""

    row: int
    log_sf: float
    log_cdf: float
    birnbaum: float
    least: float


class Birnbaum:
    """`log_cdf` is ln Q. `hidden` has the modules in groups whose members are not independent."""

    def __init__(self, module: Module, t: float, stand_ins: StandIns) -> None:
        self._twins: dict[tuple[Module, int | None], list[Module]] = defaultdict(list)
        self._root = self._opened(module, stand_ins)
        self._evaluator = compiled = Evaluator(self._root, itemised=True, stand_ins=stand_ins)
        self._outcomes: list[Outcome] = []
        with np.errstate(all="ignore"):
            self._log_sf, self._log_cdf, _ = compiled.table(
                Times.at(np.array([t])), {}, False, self._outcomes
            )
        self.log_cdf = float(self._log_cdf[compiled.root, 0])
        self._most, self._least = (
            np.full_like(self._log_sf, -np.inf),
            np.full_like(self._log_sf, np.inf),
        )
        self._most[compiled.root] = self._least[compiled.root] = 0.0
        for join, outcome in self._downwards():
            assert outcome.birnbaum is not None
            join.send(np.maximum, self._most, self._most[join.rows] + outcome.birnbaum)
            join.send(np.minimum, self._least, self._least[join.rows] + outcome.birnbaum)

    def _downwards(self) -> list[tuple[Join, Outcome]]:
        return list(zip(self._evaluator.joins, self._outcomes, strict=True))[::-1]

    def influences(self, module: Module, cause: int | None = None) -> list[Influence]:
        """Of a module, or of one distribution of a leaf: one for each way in which it has aged."""
        rows = [self._evaluator.row(twin) for twin in self._twins.get((module, cause), [])]
        if isinstance(module, Leaf) and self._evaluator.has(module):
            causes = self._evaluator.cause_rows(module)
            rows.append(self._evaluator.row(module) if cause is None else causes[cause])
        tables = self._log_sf, self._log_cdf, self._most, self._least
        return [Influence(row, *(table.item(row) for table in tables)) for row in rows]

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
