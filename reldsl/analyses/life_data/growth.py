"""Reliability growth: the Crow-AMSAA model, a Poisson process with a power-law intensity."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

import numpy as np

from reldsl.analyses.evidence import gamma_quantile
from reldsl.diagnostics import Refusal
from reldsl.scalars.arrays import Array

_SIMULATED_TESTS = 2000


class GrowthFit:
    """One repaired system that failed at the cumulative `times`. With no `end`, the last ended it.

    The `estimate` holds ln β and the log of the MTBF at the end.
    """

    def __init__(self, times: Sequence[float], end: float | None) -> None:
        self.times, self.ended_at_failure = np.sort(np.array(times, dtype=float)), end is None
        self.failures = len(times)
        self.end = max(times, default=0.0) if end is None else end
        self._check()
        self._log_sum = float(np.log(self.end / self.times).sum())
        self.shape = self.failures / self._log_sum
        self.mtbf = self.end / (self.failures * self.shape)
        self.summit = self.estimate = np.log([self.shape, self.mtbf])
        self.log_likelihood = self.height(self.summit)[0]
        self.aic = 4 - 2 * self.log_likelihood
        self.information = self.failures * np.array([[2.0, 1.0], [1.0, 1.0]])
        self.covariance = np.array([[1.0, -1.0], [-1.0, 2.0]]) / self.failures

    def _check(self) -> None:
        if self.failures and self.times[0] <= 0:
            message = f"a failure at {self.times[0]:g} h fits no growth curve"
            raise Refusal("out-of-range", message, "give each failure's cumulative time on test")
        if self.failures and self.times[-1] > self.end:
            late, end = f"{self.times[-1]:,.10g} h", f"{self.end:,.10g} h"
            message = f"the failure at {late} is after the end of the test, at {end}"
            raise Refusal("out-of-range", message, "correct that time, or `end`")
        if not self.failures or self.times[0] >= self.end * (1 - 1e-12):
            message = "no failure came before the end, so the growth has no finite estimate"
            raise Refusal("no-answer", message, "for a constant rate, use `rate_bound`")

    def height(self, coordinates: Array) -> tuple[float, Array]:
        n, shape = self.failures, math.exp(coordinates[0])
        expected = self.end / shape / math.exp(coordinates[1])
        value = n * math.log(expected * shape) - expected - shape * self._log_sum
        slopes = np.array([expected - shape * self._log_sum, expected - n])
        return value - float(np.log(self.times).sum()), slopes

    def point(self, coordinates: Array) -> Array:
        return coordinates

    def jacobian(self, coordinates: Array) -> Array:
        return np.eye(2)

    def remoteness(self, point: Array) -> float:
        return float(abs(point - self.estimate).sum()) / 300

    def expected_failures(self, times: Array) -> Array:
        return np.asarray(self.failures * (times / self.end) ** self.shape)

    def shape_bound(self, level: float) -> float:
        """The exact bound that β lies under with the confidence `level`."""
        return gamma_quantile(self.failures - self.ended_at_failure, level) / self._log_sum

    def mtbf_bound(self, level: float, is_upper: bool) -> float:
        """Crow's bound that the MTBF at the end lies under with the confidence `level`."""
        n = self.failures
        if self.ended_at_failure:
            return self.mtbf * n * n / _root(lambda x: _gamma_product_tail(x, n) - level, n * n)
        if n - is_upper < 1:
            return math.inf
        return self.mtbf * n * n / _root(lambda x: _bessel_share(x, n - is_upper) - level, n * n)

    def cramer_von_mises(self) -> tuple[float, float] | None:
        """The statistic, and its p-value from seeded simulation. None with too few failures."""
        ratios = (self.times[:-1] if self.ended_at_failure else self.times) / self.end
        if len(ratios) < 3:
            return None
        (statistic,) = _cramer_von_mises(ratios[None])
        # The statistic's distribution hardly changes with n beyond a few hundred.
        drawn = np.random.default_rng(0).random((_SIMULATED_TESTS, min(len(ratios), 300)))
        beyond = (_cramer_von_mises(np.sort(1 - drawn)) >= statistic).sum()
        return float(statistic), float(beyond + 1) / (_SIMULATED_TESTS + 1)


def _cramer_von_mises(ratios: Array) -> Array:
    n = ratios.shape[1]
    unbiased = (n - 1) / -np.log(ratios).sum(axis=1, keepdims=True)
    gaps = ratios**unbiased - (2 * np.arange(n) + 1) / (2 * n)
    return np.asarray(1 / (12 * n) + (gaps**2).sum(axis=1))


def _bessel_share(x: float, k: int) -> float:
    """The share of the terms up to j = k in Σ xʲ/(j!(j − 1)!)."""
    j = np.arange(1.0, k + 60 + math.sqrt(x) + 20 * x**0.25)
    logs = np.cumsum(np.log(x / (j * np.maximum(j - 1, 1))))
    terms = np.exp(logs - logs.max())
    return float(terms[:k].sum() / terms.sum())


def _gamma_product_tail(x: float, n: int) -> float:
    """P(U·V > x), for independent gammas of the shapes n and n − 1."""
    from scipy.special import gammaincc

    logs = math.log(n) + np.linspace(-40, 12, 2000) / math.sqrt(n)
    density = np.exp(n * (logs - math.log(n)) - np.exp(logs) + n)
    return float(density @ gammaincc(n - 1, x / np.exp(logs)) / density.sum())


def _root(falling: Callable[[float], float], near: float) -> float:
    low = high = near
    while falling(low) < 0 and low > 1e-300:
        low /= 2
    while falling(high) > 0:
        high *= 2
    while high > low * (1 + 1e-13):
        middle = math.sqrt(low) * math.sqrt(high)
        low, high = (middle, high) if falling(middle) > 0 else (low, middle)
    return low
