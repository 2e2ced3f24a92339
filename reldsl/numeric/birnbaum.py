"""How the unreliability Q of a whole depends on one copy of each module in it.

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
from reldsl.numeric.logspace import Clock, Outcome, complement
from reldsl.numeric.program import Program, StandIns
from reldsl.numeric.steps import Join
from reldsl.numeric.survival import Array
from reldsl.structure.arithmetic import add
from reldsl.structure.modules import Aged, Leaf, Logic, Module, Vote, walk
from reldsl.structure.terms import Scalar


class Influence(NamedTuple):
    """ln r, ln q and ln B of one copy. `least` is ln B where the module matters least."""

    row: int
    up: float
    down: float
    birnbaum: float
    least: float


class Birnbaum:
    """`down` is ln Q. `hidden` has the modules in groups whose members are not independent."""

    def __init__(self, module: Module, t: float, stand_ins: StandIns) -> None:
        self._twins: dict[tuple[Module, int | None], list[Module]] = defaultdict(list)
        self._root = self._opened(module, stand_ins)
        self._program = compiled = Program(self._root, itemised=True, stand_ins=stand_ins)
        self._outcomes: list[Outcome] = []
        with np.errstate(all="ignore"):
            self._up, self._down, _ = compiled.table(
                Clock.at(np.array([t])), {}, False, self._outcomes
            )
        self.down = float(self._down[compiled.root, 0])
        self._most, self._least = np.full_like(self._up, -np.inf), np.full_like(self._up, np.inf)
        self._most[compiled.root] = self._least[compiled.root] = 0.0
        for join, outcome in self._downwards():
            assert outcome.birnbaum is not None
            join.send(np.maximum, self._most, self._most[join.rows] + outcome.birnbaum)
            join.send(np.minimum, self._least, self._least[join.rows] + outcome.birnbaum)

    def _downwards(self) -> list[tuple[Join, Outcome]]:
        return list(zip(self._program.joins, self._outcomes, strict=True))[::-1]

    def influences(self, module: Module, cause: int | None = None) -> list[Influence]:
        """Of a module, or of one law of a leaf: one for each way in which it has aged."""
        rows = [self._program.row(twin) for twin in self._twins.get((module, cause), [])]
        if isinstance(module, Leaf) and self._program.has(module):
            causes = self._program.cause_rows(module)
            rows.append(self._program.row(module) if cause is None else causes[cause])
        tables = self._up, self._down, self._most, self._least
        return [Influence(row, *(table.item(row) for table in tables)) for row in rows]

    def without(self, influence: Influence) -> tuple[float, float]:
        """ln Q₀, for which that copy never fails: where it matters most, and where least."""
        low, high = self._without
        return low.item(influence.row), high.item(influence.row)

    @cached_property
    def _without(self) -> tuple[Array, Array]:
        low, high = np.full_like(self._up, np.inf), np.full_like(self._up, -np.inf)
        low[self._program.root] = -np.inf
        with np.errstate(all="ignore"):
            for join, outcome in self._downwards():
                rows, local = join.rows, self._local_without(join, outcome)
                join.send(np.minimum, low, np.logaddexp(low[rows], self._most[rows] + local))
                join.send(np.maximum, high, np.logaddexp(high[rows], self._least[rows] + local))
        return low, high

    def _local_without(self, join: Join, outcome: Outcome) -> Array:
        assert outcome.birnbaum is not None
        up, down = self._up[join.members], self._down[join.members]
        if join.rule == "series":
            return votes.series_without(up, down, join.counts)
        if isinstance(join.rule, str):
            return np.full_like(outcome.birnbaum, -np.inf)
        criticality = np.minimum(down + outcome.birnbaum - outcome.down, 0.0)
        result = np.where(outcome.down > -np.inf, outcome.down + complement(criticality), -np.inf)
        # Where one member accounts for nearly all of Q, the rest is worked out afresh.
        members, groups, _ = np.nonzero(criticality > -1e-3)
        if isinstance(join.rule, tuple):
            needed, counts = join.rule
            for member, group in zip(members, groups, strict=True):
                left = np.array(counts) - (np.arange(len(counts)) == member)
                states = up[left > 0, group], down[left > 0, group]
                fewer = tuple(left[left > 0].tolist())
                result[member, group] = votes.k_of_n(*states, fewer, needed - 1, False).down
        elif len(members):
            up, down, cases = up[:, groups, 0], down[:, groups, 0], np.arange(len(members))
            up[members, cases], down[members, cases] = 0.0, -np.inf
            result[members, groups, 0] = join.rule(up, down, False, None).down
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
            if (module, age) in made:
                return made[module, age]
            twin = module
            if module in stand_ins:
                hide(module)
            elif isinstance(module, Aged):
                twin = opened(module.member, module.age if age is None else add(age, module.age))
            elif isinstance(module, Leaf):
                if age is None:
                    return module
                laws = [Aged(replace(module, laws=(law,)), age) for law in module.laws]
                twin = Vote(len(laws), tuple(laws), (1,) * len(laws))
                for cause, law in enumerate(laws):
                    self._twins[module, cause].append(law)
            elif isinstance(module, Vote) and (age is None or module.is_series):
                members = tuple([opened(m, age) for m in module.members])
                twin = module if members == module.members else replace(module, members=members)
            elif isinstance(module, Logic) and age is None:
                inputs = tuple([opened(m, age) for m in module.inputs])
                # A new Logic has its diagram built again, so keep the old one where possible.
                twin = module if inputs == module.inputs else replace(module, inputs=inputs)
            else:
                hide(module)
                twin = module if age is None else Aged(module, age)
            made[module, age] = twin
            self._twins[module, None].append(twin)
            return twin

        with limits.deep_stack():
            return opened(root, None)
