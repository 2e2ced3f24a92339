"""The two kinds of step that fill a program's table."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from reldsl.numeric import votes
from reldsl.numeric.histories import Evaluate
from reldsl.numeric.logic import Levels
from reldsl.numeric.logspace import Outcome
from reldsl.numeric.quadrature import Indices
from reldsl.numeric.survival import Array


class Source(NamedTuple):
    """Rows that read no other row."""

    rows: slice
    evaluate: Evaluate


class Join(NamedTuple):
    """Rows made from the rows `members`, which run over (member, group).

    `rule` is "series", "parallel", a vote's `needed` and counts, or a decision diagram.
    """

    rows: slice
    members: Indices
    counts: Array | None
    rule: str | tuple[int, tuple[int, ...]] | Levels

    def outcome(self, up: Array, down: Array, weights: bool, hazards: Array | None) -> Outcome:
        """With `hazards`, only what the hazard of the whole needs is worked out."""
        if self.rule == "series":
            return votes.series(up, down, self.counts, weights and hazards is None)
        if isinstance(self.rule, str):
            return votes.parallel(up, down, self.counts, weights)
        shape = up.shape
        up, down = up.reshape(len(up), -1), down.reshape(len(up), -1)
        if isinstance(self.rule, Levels):
            rates = None if hazards is None else hazards.reshape(up.shape)
            found = self.rule(up, down, weights, rates)
        else:
            found = votes.k_of_n(up, down, self.rule[1], self.rule[0], weights)
        each = [None if array is None else array.reshape(shape) for array in found[2:]]
        return Outcome(found.up.reshape(shape[1:]), found.down.reshape(shape[1:]), *each)

    def log_weights(self, outcome: Outcome) -> Array | float:
        """What each member's ln hazard gains on its way into that of the whole, over all copies."""
        critical = 0.0 if outcome.critical is None else outcome.critical
        return critical if self.counts is None else critical + np.log(self.counts)

    def send(self, merge: np.ufunc, table: Array, values: Array) -> None:
        """Merges values into the members' rows. A row may be a member more than once."""
        values = np.broadcast_to(values, (*self.members.shape, table.shape[1]))
        if np.bincount(self.members.ravel() - self.members.min()).max() > 1:
            merge.at(table, self.members, values)
        else:
            table[self.members] = merge(table[self.members], values)
