"""Latin hypercube samples of the uncertain inputs, and the statistics of a figure over them."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from reldsl.diagnostics import Refusal
from reldsl.scalars.arrays import Array
from reldsl.scalars.terms import Estimate, RandomSource

SEED = 1
# Independent hypercubes, whose scatter gives the standard error.
REPLICATES = 10
# A mean exists only for a tail index above 1, and a sample cannot find it just above that.
_LEAST_TAIL_INDEX = 1.15


class LatinHypercube:
    """`size` draws of each source, made when it is first met."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.sources: dict[object, RandomSource] = {}
        self._draws: dict[object, Array] = {}

    def __call__(self, source: RandomSource) -> Array:
        if source.key not in self._draws:
            # By its place in the order, so that a new name, unit or value keeps the same draws.
            random = np.random.default_rng([SEED, len(self._draws)])
            strata = self.size // REPLICATES
            shape = source.size, REPLICATES, strata
            order = random.permuted(np.broadcast_to(np.arange(strata), shape), axis=2)
            draws = (order + random.uniform(1e-9, 1 - 1e-9, shape)) / strata
            self.sources[source.key] = source
            self._draws[source.key] = draws.reshape(source.size, -1).T
        return self._draws[source.key]


class OneAtATime:
    """Each source in turn, while the others keep their point values, which NaN stands for.

    One number goes to its 5th and 95th percentile. A fit's estimates are drawn together.
    """

    def __init__(self, sample: LatinHypercube) -> None:
        self.sources = sample.sources
        self.rows: dict[object, slice] = {}
        self._sample, self.size = sample, 0
        for key, source in self.sources.items():
            count = 2 if source.size == 1 else sample.size // REPLICATES
            self.rows[key], self.size = slice(self.size, self.size + count), self.size + count

    def __call__(self, source: RandomSource) -> Array:
        draws = np.full((self.size, source.size), np.nan)
        if (rows := self.rows.get(source.key)) is not None:
            count = rows.stop - rows.start
            draws[rows] = [[0.05], [0.95]] if source.size == 1 else self._sample(source)[:count]
        return draws

    def swing(self, key: object, values: Array) -> tuple[float, float]:
        """The figure at the low and the high end of one source."""
        own = values[self.rows[key]]
        low, high = own if len(own) == 2 else _quantile(own, np.array([0.05, 0.95]))
        return float(low), float(high)


def percentile(values: Array, fraction: float) -> Estimate:
    fewest = 10 / len(values)
    if not fewest <= fraction <= 1 - fewest + 1e-12:
        raise Refusal(
            "no-answer",
            f"{len(values):,} draws cannot tell a percentile so far out as {100 * fraction:g}%",
            f"ask for one from {100 * fewest:g}% to {100 - 100 * fewest:g}%",
        )
    return _with_error(values, lambda rows: _quantile(rows, np.array(fraction)))


def mean(values: Array) -> Estimate:
    if not np.isfinite(values).all() or _tail_index(np.abs(values)) < _LEAST_TAIL_INDEX:
        raise Refusal(
            "no-answer",
            "the mean of this figure does not exist, or rests on rarer draws than a sample holds",
            "ask for its median, `percentile(x, 50%)`, or for the mean of its reciprocal, "
            "such as the rate in place of the MTBF",
        )
    return _with_error(values, lambda rows: rows.mean(axis=-1))


def _quantile(values: Array, fraction: Array) -> Array:
    """Interpolation would turn an infinite value into NaN."""
    if np.isfinite(values).all():
        return np.asarray(np.quantile(values, fraction, axis=-1, method="hazen"))
    return np.asarray(np.quantile(values, fraction, axis=-1, method="inverted_cdf"))


def _with_error(values: Array, statistic: Callable[[Array], Array]) -> Estimate:
    each = statistic(values.reshape(REPLICATES, -1))
    error = float(each.std(ddof=1)) / math.sqrt(REPLICATES) if np.isfinite(each).all() else 0.0
    return Estimate(float(statistic(values)), "simulation", error)


def _tail_index(sizes: Array) -> float:
    """Hill's estimate of α, where the chance of exceeding x falls as x^−α."""
    largest = np.sort(sizes)[-max(len(sizes) // 100, 50) - 1 :]
    if not largest[0] or largest[-1] == largest[0]:
        return math.inf
    return float(1 / np.log(largest[1:] / largest[0]).mean())
