"""Likelihood-ratio tests of what a life fit takes for granted."""

from __future__ import annotations

import math
from typing import Literal, NamedTuple

import numpy as np

from reldsl.analyses.life_data.fitting import LifeFit
from reldsl.analyses.life_data.likelihood import FAMILIES, OTHER_FAMILY, FamilyName
from reldsl.analyses.life_data.sample import LifeData, joined
from reldsl.analyses.life_data.stress_laws import free_levels
from reldsl.diagnostics import Refusal

Hypothesis = Literal["constant_rate", "assumed_shape", "one_shape", "stress_law", "read_points"]
# With more, the stress varies from unit to unit, and a fit to each level would mean nothing.
_MOST_LEVELS = 40


class RatioTest(NamedTuple):
    """`statistic` is 2Δℓ, which is chi-square if the hypothesis holds."""

    statistic: float
    degrees_of_freedom: int
    p_value: float


def other_family(fit: LifeFit) -> tuple[FamilyName, float | None]:
    """Its name, and its AIC on the same data and law if it has a fit."""
    name = OTHER_FAMILY[fit.family]
    other = _refit(fit, name, None)
    return name, None if other is None else other.aic


def ratio_tests(fit: LifeFit) -> dict[Hypothesis, RatioTest]:
    """Those that these data allow."""
    found: dict[Hypothesis, RatioTest | None] = {}
    if fit.shape is not None:
        found["assumed_shape"] = _nested(_refit(fit, fit.family, None), fit)
    elif fit.family == "weibull":
        found["constant_rate"] = _nested(fit, _refit(fit, fit.family, 1.0))
    levels = np.unique(fit.data.level[fit.data.has_failed])
    if 1 < len(levels) <= _MOST_LEVELS:
        samples = [fit.data.at_level(level) for level in levels]
        found["one_shape"] = _one_shape(samples, fit.family)
        found["stress_law"] = _stress_law(fit, samples)
    found["read_points"] = _read_points(fit)
    return {name: test for name, test in found.items() if test is not None}


def _chi_square_tail(statistic: float, degrees: int) -> float:
    from scipy.special import chdtrc

    return float(chdtrc(degrees, statistic))


def _test(gain: float, degrees: int) -> RatioTest | None:
    statistic = max(0.0, 2 * gain)
    if degrees < 1:
        return None
    return RatioTest(statistic, degrees, _chi_square_tail(statistic, degrees))


def _nested(wider: LifeFit | None, narrower: LifeFit | None) -> RatioTest | None:
    if wider is None or narrower is None:
        return None
    return _test(wider.log_likelihood - narrower.log_likelihood, 1)


def _refit(fit: LifeFit, family: FamilyName, shape: float | None) -> LifeFit | None:
    try:
        return LifeFit(fit.data, family, fit.law, shape)
    except Refusal:
        return None


def _own_scales(samples: list[LifeData], family: FamilyName, shape: float | None) -> float | None:
    """The log-likelihood with one shape, and a scale for each level."""
    data = joined(samples, range(len(samples)))
    try:
        return LifeFit(data, family, free_levels(len(samples)), shape).log_likelihood
    except Refusal:
        return None


def _one_shape(samples: list[LifeData], family: FamilyName) -> RatioTest | None:
    """Over the levels that have a fit of their own."""
    fits = []
    for sample in samples:
        try:
            fits.append(LifeFit(sample, family))
        except Refusal:
            continue
    common = _own_scales([one.data for one in fits], family, None) if fits[1:] else None
    if common is None:
        return None
    return _test(math.fsum(one.log_likelihood for one in fits) - common, len(fits) - 1)


def _stress_law(fit: LifeFit, samples: list[LifeData]) -> RatioTest | None:
    """A level with no failure is fitted perfectly by a scale of its own, so it adds nothing."""
    free = _own_scales(samples, fit.family, fit.shape)
    if free is None:
        return None
    return _test(free - fit.log_likelihood, len(samples) - 1 - len(fit.free_values))


def _read_points(fit: LifeFit) -> RatioTest | None:
    """G², where all the units were inspected on one schedule until the test ended."""
    data, failed = fit.data, fit.data.has_failed
    if data.is_exact.any() or data.entry.any() or data.level.any():
        return None
    points = np.unique(np.concatenate([[0.0], data.lower, data.upper[failed]]))
    cell = np.searchsorted(points, data.lower)
    if (np.append(points[1:], math.inf)[cell] != data.upper).any():
        return None
    observed = np.bincount(cell, data.units, len(points))
    fractions = FAMILIES[fit.family].failed((np.log(points[1:]) - fit.estimate[0]) / fit.sigma)
    expected, seen = data.size * np.diff([0.0, *fractions, 1.0]), observed > 0
    with np.errstate(divide="ignore"):
        gain = float(observed[seen] @ np.log(observed[seen] / expected[seen]))
    return _test(gain, len(points) - 1 - len(fit.estimate))
