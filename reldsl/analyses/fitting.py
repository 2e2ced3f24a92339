"""Maximum-likelihood Weibull and lognormal lives, from failures and survivors."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from reldsl.diagnostics import Refusal
from reldsl.scalars.arrays import Array

_MOST_STEPS = 500


class LifeData(NamedTuple):
    """Times over 0. `survived` pairs each time with the number of units that lasted that long."""

    failed: Sequence[float]
    survived: Sequence[tuple[float, int]] = ()


class _Sample(NamedTuple):
    """Each time as x, where ln t = `top` + `width` · x.

    The longest time is at 0 and the mean failure at −1, so that neither the unit of time nor
    the tightness of the data reaches the solvers.
    """

    failed: Array
    survived: Array
    counts: Array
    top: float
    width: float


def fit_weibull(data: LifeData) -> tuple[float, float]:
    """The shape and the scale. The scale follows from the shape, which is found by bisection."""
    sample = _rescaled(data)
    x = np.concatenate([sample.failed, sample.survived])
    counts = np.concatenate([np.ones_like(sample.failed), sample.counts])

    def too_steep(shape: float) -> bool:
        weights = counts * np.exp(shape * x)
        return bool(weights @ x / weights.sum() + 1 > 1 / shape)

    low, high = 1.0, 2.0
    while not too_steep(high):
        low, high = high, 2 * high
    while low < (shape := (low + high) / 2) < high:
        low, high = (low, shape) if too_steep(shape) else (shape, high)
    location = math.log(counts @ np.exp(shape * x) / len(sample.failed)) / shape
    return shape / sample.width, _time(sample, location)


def fit_lognormal(data: LifeData) -> tuple[float, float]:
    """The median and sigma, by Newton's method in μ/σ and 1/σ, where the likelihood is concave."""
    from scipy.special import erfcx, log_ndtr, ndtri

    sample = _rescaled(data)
    failures, counts = len(sample.failed), sample.counts
    # Each unit's z-score is its row times the point (μ/σ, 1/σ).
    failed = np.column_stack([-np.ones(failures), sample.failed])
    survived = np.column_stack([-np.ones(len(counts)), sample.survived])

    def likelihood(point: Array) -> float:
        if point[1] <= 0:
            return -math.inf
        densities = failures * math.log(point[1]) - np.sum((failed @ point) ** 2) / 2
        return float(densities + counts @ log_ndtr(-(survived @ point)))

    start = -ndtri(min(0.5, failures / (failures + counts.sum())))
    point = np.array([start, 1.0])
    for _ in range(_MOST_STEPS):
        z = survived @ point
        hazard = math.sqrt(2 / math.pi) / erfcx(z / math.sqrt(2))
        slope = -(failed @ point) @ failed - (counts * hazard) @ survived
        slope[1] += failures / point[1]
        bend = counts * np.clip(hazard * (hazard - z), 0, 1)
        curvature = failed.T @ failed + (survived.T * bend) @ survived
        curvature[1, 1] += failures / point[1] ** 2
        step = np.linalg.solve(curvature, slope)
        gain = float(slope @ step)
        # Close to the top, rounding hides the gain from a comparison, and no step overshoots.
        if gain > 1e-6 * failures:
            present = likelihood(point)
            while likelihood(point + step) < present + slope @ step / 4:
                step /= 2
        point += step
        if gain < 1e-20 * failures:
            return _time(sample, point[0] / point[1]), float(sample.width / point[1])
    message = "the lognormal fit does not converge"
    raise Refusal("no-answer", message, "check the times for a slip, or try `fit_weibull`")


def _rescaled(data: LifeData) -> _Sample:
    if not data.failed:
        raise Refusal(
            "no-answer",
            "no unit failed, so a life fit has no finite estimate",
            "use `rate_bound` for a test without failures, or give the times in `failed_at`",
        )
    survivors = [(time, count) for time, count in data.survived if count and time > 0]
    longest = max([*data.failed, *(time for time, _ in survivors)])
    failed = _log_ratios(data.failed, longest)
    width = -float(failed.mean())
    if width < 1e-12:
        raise Refusal(
            "no-answer",
            "every failure came at one time and no unit outlasted it, so the spread of the life "
            "has no finite estimate",
            "a fit needs two different failure times, or a survivor beyond the failure; "
            "or use `rate_bound`",
        )
    survived = _log_ratios([time for time, _ in survivors], longest)
    counts = np.array([count for _, count in survivors], dtype=float)
    return _Sample(failed / width, survived / width, counts, math.log(longest), width)


def _log_ratios(times: Sequence[float], longest: float) -> Array:
    values = np.array(times, dtype=float)
    near = np.log1p(np.maximum((values - longest) / longest, -0.5))
    far: Array = np.log(values) - math.log(longest)
    return np.where(values > longest / 2, near, far).astype(np.float64)


def _time(sample: _Sample, x: float) -> float:
    try:
        return math.exp(sample.top + sample.width * x)
    except OverflowError:
        raise Refusal(
            "no-answer",
            "the fitted life passes the largest number, so the fit has no finite estimate",
            "the few failures came far too early to say when the rest will; use `rate_bound`",
        ) from None
