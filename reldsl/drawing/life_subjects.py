"""What the pictures of life data are drawn from: each stress level, and the fit through them."""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from reldsl.analyses.life_data.bounds import gradient, normal_quantile
from reldsl.analyses.life_data.fitting import LifeFit
from reldsl.analyses.life_data.likelihood import FamilyName
from reldsl.analyses.life_data.sample import LifeData
from reldsl.drawing import labels
from reldsl.drawing.labels import Scale
from reldsl.scalars.arrays import Array

CONFIDENCE = 0.95
DEVIATIONS = normal_quantile((1 + CONFIDENCE) / 2)
# More stress levels than this cannot be told apart in a picture.
MOST_LEVELS = 8


class LifeSubject(NamedTuple):
    """`log_speeds` gives the log of each level's acceleration, from the fit's free params.

    Where the data have no `fit`, it is given none.
    """

    name: str
    data: LifeData
    level_names: list[str]
    log_speeds: Callable[[Array], Array]
    family: FamilyName
    fit: LifeFit | None
    scale: Scale
    free: tuple[str, ...] = ()

    @property
    def speeds(self) -> Array:
        return np.exp(self.log_speeds(np.zeros(0) if self.fit is None else self.fit.free_values))

    def location(self, level: int | None) -> tuple[float, Array]:
        """μ at a level, or else in use, with its gradient by the estimates."""
        fit = self.fit
        assert fit is not None

        def of(point: Array) -> float:
            logs = self.log_speeds(point[len(point) - len(fit.free_values) :])
            return float(point[0] + logs[0] - (0 if level is None else logs[level]))

        return of(fit.estimate), gradient(fit, of, fit.estimate)

    def spread(self, slopes: Array, z: Array) -> Array:
        """The standard error of ln(age) at each z, where μ has these `slopes`."""
        fit = self.fit
        assert fit is not None
        rows = np.array(np.broadcast_to(slopes, (len(z), slopes.shape[-1])))
        if fit.shape is None:
            rows[:, 1] += fit.sigma * z
        return np.asarray(np.sqrt(((rows @ fit.covariance) * rows).sum(axis=1)))

    def age(self, value: float) -> str:
        return f"{labels.figure(value / self.scale.size)} {self.scale.name}"

    def parameters(self) -> str:
        """Of the life in use, one on each line."""
        assert self.fit is not None
        middle, sigma = self.age(math.exp(min(self.location(None)[0], 709))), self.fit.sigma
        lines = [f"median {middle}", f"sigma {labels.figure(sigma)}"]
        if self.family == "weibull":
            assumed = " (assumed)" * (self.fit.shape is not None)
            lines = [f"shape {labels.figure(1 / sigma)}{assumed}", f"scale {middle}"]
        return "\n".join([*lines, *self.free])
