"""The generator matrix of a CTMC at one set of values, and which states reach which."""

from __future__ import annotations

from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from reldsl.markov.ctmc import FAILED, Ctmc, beyond_range
from reldsl.scalars.arrays import Array, Indices

if TYPE_CHECKING:
    from scipy.sparse import csr_array

Mask = NDArray[np.bool_]

# Up to here dense matrices are faster than the import of SciPy.
SMALL = 200


@dataclass(frozen=True, eq=False)
class Generator:
    """The rates between states, without the diagonal, which is always summed from them.

    `exits` are each state's rate of absorption, and `start` the probabilities at t = 0.
    `states` are their numbers in the chain, which may have had more.
    """

    sources: Indices
    targets: Indices
    rates: Array
    exits: Array
    start: Array
    states: Indices

    @staticmethod
    def of(chain: Ctmc[float]) -> Generator:
        """Over the states that can be reached at these values."""
        size = chain.size
        sources, targets = (np.asarray(column, dtype=np.intp) for column in chain.columns[:2])
        rates = rates_of(chain)
        failing, moving = targets == FAILED, (targets != FAILED) & (targets != sources)
        exits = np.bincount(sources[failing], rates[failing], size).astype(float)
        start = np.zeros(size)
        for state, weight in chain.start or ((0, 1.0),):
            start[state] += weight
        start /= start.sum()
        live = moving & (rates > 0)
        whole = Generator(sources[live], targets[live], rates[live], exits, start, np.arange(size))
        if not chain.start and np.array_equal(live, moving):
            return whole
        return whole.within(whole.reached(start > 0))

    @property
    def size(self) -> int:
        return len(self.start)

    @cached_property
    def leaving(self) -> Array:
        return np.asarray(np.bincount(self.sources, self.rates, self.size) + self.exits)

    def dense(self) -> Array:
        cells = np.bincount(self.sources * self.size + self.targets, self.rates, self.size**2)
        return cells.astype(float).reshape(self.size, self.size)

    def sparse(self) -> csr_array:
        from scipy.sparse import csr_array

        places = self.sources.astype(np.int32), self.targets.astype(np.int32)
        return csr_array((self.rates, places), shape=(self.size, self.size))

    def within(self, kept: Mask) -> Generator:
        """The chain on some of its states. A move to any other is absorption."""
        if kept.all():
            return self
        place = np.cumsum(kept) - 1
        inside = kept[self.sources] & kept[self.targets]
        exits = self.exits + np.bincount(self.sources[~inside], self.rates[~inside], self.size)
        sources, targets = place[self.sources[inside]], place[self.targets[inside]]
        return Generator(
            sources, targets, self.rates[inside], exits[kept], self.start[kept], self.states[kept]
        )

    @cached_property
    def _closure(self) -> Mask:
        """Whether each state of a small chain leads to each other."""
        reach = (self.dense() > 0) + np.eye(self.size)
        for _ in range(self.size.bit_length()):
            reach = np.minimum(reach @ reach, 1.0)
        return np.asarray(reach > 0)

    def reached(self, origins: Mask) -> Mask:
        if self.size <= SMALL:
            return np.asarray(self._closure[origins].any(axis=0))
        from scipy.sparse.csgraph import dijkstra

        steps = dijkstra(
            self.sparse(), indices=np.flatnonzero(origins), unweighted=True, min_only=True
        )
        return np.asarray(np.isfinite(steps))

    @cached_property
    def closed_classes(self) -> list[Mask]:
        """The sets of states that lead to each other, and that are never left once entered."""
        labels: Any
        if self.size <= SMALL:
            labels = (self._closure & self._closure.T).argmax(axis=1)
        else:
            from scipy.sparse.csgraph import connected_components

            labels = connected_components(self.sparse(), connection="strong")[1]
        crossing = labels[self.sources] != labels[self.targets]
        is_closed = np.bincount(labels) > 0
        is_closed[labels[self.sources[crossing]]] = is_closed[labels[self.exits > 0]] = False
        return [labels == label for label in np.flatnonzero(is_closed)]

    def levels(self) -> list[int]:
        """Where the states at each distance from the start end, as they stand in that order."""
        furthest = np.arange(self.size)
        np.maximum.at(furthest, self.sources, self.targets)
        reach = (np.maximum.accumulate(furthest) + 1).tolist()
        ends = [1]
        while ends[-1] < self.size:
            ends.append(max(reach[ends[-1] - 1], ends[-1] + 1))
        return ends


def rates_of(chain: Ctmc[float]) -> Array:
    """Of each transition."""
    multiples, indices = np.asarray(chain.columns[2], float), np.asarray(chain.columns[3], np.intp)
    with np.errstate(over="ignore"):
        rates = multiples * np.array(chain.rates, dtype=float)[indices]
        if not np.isfinite(rates.sum()):
            raise beyond_range("this Markov chain")
    return np.asarray(rates)
