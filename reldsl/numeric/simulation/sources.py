"""Lives that are drawn by inversion: the life is the time at which the cumulative hazard
reaches an exposure, and an exposure is a standard exponential variate.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np

from reldsl.numeric.survival import Array


@dataclass(frozen=True, slots=True)
class Source:
    def life(self, exposure: Array) -> Array:
        """May overwrite `exposure`."""
        raise NotImplementedError

    def draw(self, random: np.random.Generator, size: int) -> Array:
        return self.life(random.standard_exponential(size))

    def extremes(self) -> tuple[bool, bool]:
        """Whether a life can be 0, and whether it can be infinite."""
        return False, False


@dataclass(frozen=True, slots=True)
class WeibullSource(Source):
    """A constant rate has shape 1."""

    shape: float
    scale: float

    def life(self, exposure: Array) -> Array:
        if self.shape != 1:
            exposure **= 1 / self.shape
        exposure *= self.scale
        return exposure


@dataclass(frozen=True, slots=True)
class LognormalSource(Source):
    median: float
    sigma: float

    def life(self, exposure: Array) -> Array:
        from scipy.special import ndtri_exp

        return np.asarray(self.median * np.exp(-self.sigma * ndtri_exp(-exposure)))

    def draw(self, random: np.random.Generator, size: int) -> Array:
        lives = random.standard_normal(size)
        lives *= self.sigma
        lives += math.log(self.median)
        return np.exp(lives, out=lives)


@dataclass(frozen=True, slots=True)
class ChanceSource(Source):
    """Failed from the start, or never."""

    probability: float

    def life(self, exposure: Array) -> Array:
        return np.where(exposure <= -np.log1p(-self.probability), 0.0, np.inf)

    def extremes(self) -> tuple[bool, bool]:
        return self.probability > 0, self.probability < 1


@dataclass(frozen=True, slots=True, eq=False)
class TableSource(Source):
    """Any life, from a table of ln(cumulative hazard) against ln t."""

    log_exposures: Array
    log_times: Array
    at_start: float
    endless: bool

    def life(self, exposure: Array) -> Array:
        beyond = np.inf if self.endless else None
        logs = np.interp(np.log(exposure), self.log_exposures, self.log_times, right=beyond)
        return np.where(exposure <= self.at_start, 0.0, np.exp(logs))

    def extremes(self) -> tuple[bool, bool]:
        return self.at_start > 0, self.endless
