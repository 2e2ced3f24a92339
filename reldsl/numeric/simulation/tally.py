"""What is kept of a sample: its moments, and a histogram so fine that it stands for the lives."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import ClassVar

import numpy as np
from numpy.typing import NDArray

from reldsl.scalars.arrays import Array

# A bin is a float's leading bits: 16,384 to each doubling of time, so at most 0.006% wide.
_DROPPED_BITS = 38

Counts = NDArray[np.int64]


@dataclass(frozen=True, repr=False)
class Tally:
    """`mean` and `deviation` cover the finite lives, and the histogram those that are over 0."""

    # The most that a bin can be wide, as a share of its time.
    BIN_WIDTH: ClassVar[float] = 2.0 ** (_DROPPED_BITS - 52)

    size: int
    at_start: int
    endless: int
    mean: float
    deviation: float
    bins: Counts
    counts: Counts

    @staticmethod
    def of(lives: Array) -> Tally:
        lives = np.sort(lives)
        at_start = int(np.searchsorted(lives, 0.0, "right"))
        finite = lives[: np.searchsorted(lives, np.inf)]
        keys = finite[at_start:].view(np.int64) >> _DROPPED_BITS
        starts = _run_starts(keys)
        mean = deviation = 0.0
        if len(keys):
            scaled = finite / finite[-1]
            mean, deviation = float(scaled.mean() * finite[-1]), float(scaled.std() * finite[-1])
        counts = np.diff(starts, append=len(keys))
        endless = len(lives) - len(finite)
        return Tally(len(lives), at_start, endless, mean, deviation, keys[starts], counts)

    @staticmethod
    def joined(parts: Sequence[Tally]) -> Tally:
        """The same parts in the same order give the same bits."""
        mean = deviation = 0.0
        seen = 0
        for part in parts:
            if added := part.size - part.endless:
                seen += added
                new, old, shift = added / seen, 1 - added / seen, part.mean - mean
                spreads = (old**0.5 * deviation, new**0.5 * part.deviation)
                deviation = math.hypot(*spreads, (old * new) ** 0.5 * shift)
                mean += new * shift
        bins = np.concatenate([part.bins for part in parts])
        counts = np.concatenate([part.counts for part in parts])
        if len(bins) and np.ptp(bins) < 8 * len(bins):
            dense = np.bincount(bins - bins.min(), counts)
            used = np.flatnonzero(dense > 0)
            bins, counts = used + bins.min(), dense[used].astype(np.int64)
        elif len(bins):
            order = np.argsort(bins, kind="stable")
            starts = _run_starts(bins[order])
            bins, counts = bins[order[starts]], np.add.reduceat(counts[order], starts)
        size, at_start = sum(part.size for part in parts), sum(part.at_start for part in parts)
        return Tally(size, at_start, size - seen, mean, deviation, bins, counts)

    @cached_property
    def _staircase(self) -> tuple[Array, Array]:
        """The edges of the bins, and the lives that have ended by each."""
        edges = np.left_shift(self.bins[:, None] + np.arange(2), _DROPPED_BITS).view(np.float64)
        ended = self.at_start + np.cumsum(self.counts)
        steps = np.stack([ended - self.counts, ended], axis=1)
        return np.append(0.0, edges), np.append(float(self.at_start), steps)

    def failed_by(self, times: Array) -> Array:
        return np.asarray(np.interp(times, *self._staircase))

    def time_of(self, ranks: Array) -> Array:
        """The times by which so many lives have ended."""
        edges, ended = self._staircase
        times = np.interp(ranks, ended, edges, right=np.inf if self.endless else None)
        return np.where(ranks <= self.at_start, 0.0, times)

    def blur(self, time: float) -> float:
        """How many lives `failed_by` may misplace, where they crowd into a few bins."""
        wanted = (np.array(time).view(np.int64) >> _DROPPED_BITS) + np.arange(-1, 3)
        edges = (np.maximum(wanted, 0) << _DROPPED_BITS).view(np.float64)
        counts = np.diff(self.failed_by(edges))
        uneven = float(np.ptp(counts) - 6 * np.sqrt(counts.sum() + 1))
        return max(0.0, uneven) / 2

    @property
    def standard_error(self) -> float:
        """That of the mean."""
        return self.deviation / math.sqrt(max(1, self.size - self.endless - 1))

    @cached_property
    def has_heavy_tail(self) -> bool:
        """Whether lives longer than any seen could move the mean by more than its error."""
        lived = int(self.counts.sum())
        if lived < 2:
            return False
        longest = min(max(30, math.isqrt(lived)), lived - 1)
        last = self.size - self.endless
        top = self.time_of(last - 0.5 - np.arange(longest + 1.0))
        # Hill's estimate of the tail's index. A variance needs it below 1/2, and a mean below 1.
        index = float(np.log(top[:-1] / top[-1]).mean())
        share = (top[0] - self.mean) / self.deviation / math.sqrt(last) if self.deviation else 0.0
        return index > 0.55 or (share**2 > 0.5 and top[0] > 0.01 * last * self.mean)


def _run_starts(keys: Counts) -> NDArray[np.intp]:
    changes = np.ones(len(keys), dtype=bool)
    np.not_equal(keys[1:], keys[:-1], out=changes[1:])
    return np.flatnonzero(changes)
