"""Lives that are drawn by inversion: the life is the time at which the cumulative hazard
reaches a standard exponential variate.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from reldsl.components.kernels import PROBABILITY_SAMPLER, Sampler
from reldsl.scalars.arrays import Array


@dataclass(frozen=True, slots=True)
class Source:
    def life(self, cumulative_hazard: Array) -> Array:
        """May overwrite `cumulative_hazard`."""
        raise NotImplementedError

    def draw(self, random: np.random.Generator, size: int) -> Array:
        return self.life(random.standard_exponential(size))

    def extremes(self) -> tuple[bool, bool]:
        """Whether a life can be 0, and whether it can be infinite."""
        return False, False


@dataclass(frozen=True, slots=True)
class WeibullSource(Source):
    """Any power law; a constant rate has shape 1. Those of one shape merge in series."""

    shape: float
    scale: float

    def life(self, cumulative_hazard: Array) -> Array:
        if self.shape != 1:
            cumulative_hazard **= 1 / self.shape
        cumulative_hazard *= self.scale
        return cumulative_hazard


@dataclass(frozen=True, slots=True)
class ParametricSource(Source):
    """Any distribution's own sampler, with the values of its parameters."""

    sampler: Sampler
    values: tuple[float, ...]

    def life(self, cumulative_hazard: Array) -> Array:
        return self.sampler.life(cumulative_hazard, *self.values)

    def draw(self, random: np.random.Generator, size: int) -> Array:
        if self.sampler.draw is None:
            return Source.draw(self, random, size)
        return self.sampler.draw(random, size, *self.values)


@dataclass(frozen=True, slots=True)
class ChanceSource(Source):
    """Failed from the start, or never."""

    probability: float

    def life(self, cumulative_hazard: Array) -> Array:
        return PROBABILITY_SAMPLER.life(cumulative_hazard, self.probability)

    def extremes(self) -> tuple[bool, bool]:
        return self.probability > 0, self.probability < 1


@dataclass(frozen=True, slots=True, eq=False)
class TableSource(Source):
    """Any life, from a table of ln(cumulative hazard) against ln t."""

    log_cumulative_hazards: Array
    log_times: Array
    at_start: float
    endless: bool

    def life(self, cumulative_hazard: Array) -> Array:
        beyond = np.inf if self.endless else None
        logs = np.interp(
            np.log(cumulative_hazard), self.log_cumulative_hazards, self.log_times, right=beyond
        )
        return np.where(cumulative_hazard <= self.at_start, 0.0, np.exp(logs))

    def extremes(self) -> tuple[bool, bool]:
        return self.at_start > 0, self.endless
