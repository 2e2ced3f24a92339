"""Where failures go on probability paper: the fraction failed by each age, with no model."""

from __future__ import annotations

import math
from typing import Literal, NamedTuple

import numpy as np

from reldsl.analyses.life_data.sample import LifeData
from reldsl.scalars.arrays import Array

_MOST_POINTS = 2_000
_MOST_STEPS = 3_000


class PlottingPositions(NamedTuple):
    """With entry ages, the `fractions` are of the units that reached the earliest of those."""

    ages: Array
    fractions: Array
    method: Literal["median ranks", "Kaplan-Meier", "Turnbull"]


def plotting_positions(data: LifeData) -> PlottingPositions:
    """Of one level. There are at most `_MOST_POINTS`, evenly spread over the failures."""
    if data.is_interval.any():
        found = _turnbull(data)
    else:
        found = _kaplan_meier(data) if data.entry.any() else _median_ranks(data)
    shown = _spread(len(found.ages)).astype(int)
    return found._replace(ages=found.ages[shown], fractions=found.fractions[shown])


def _spread(size: int) -> Array:
    """The first few are all kept, since on this paper they lie far apart."""
    first = np.arange(min(size, _MOST_POINTS // 10))
    return np.unique(np.append(first, np.linspace(0, size - 1, _MOST_POINTS * bool(size)).round()))


def _risk_sets(data: LifeData) -> tuple[Array, Array, Array]:
    """Each age with failures, their number, and the units at risk, survivors of that age too."""
    ages, group = np.unique(data.upper[data.has_failed], return_inverse=True)
    failures = np.asarray(np.bincount(group, data.units[data.has_failed]), dtype=float)

    def under(limits: Array) -> Array:
        order = np.argsort(limits)
        sums = np.append(0.0, np.cumsum(data.units[order]))
        return np.asarray(sums[np.searchsorted(limits[order], ages)])

    return ages, failures, np.maximum(failures, under(data.entry) - under(data.lower))


def _median_ranks(data: LifeData) -> PlottingPositions:
    """Johnson's ranks and Benard's medians. A row of n failures plots as n rows of one would."""
    ages, failures, at_risk = _risk_sets(data)
    before = np.append(0.0, np.cumsum(np.log1p(-failures / (at_risk + 1))))
    earlier = np.append(0.0, np.cumsum(failures))
    order = _spread(data.failures) + 1
    group = np.searchsorted(earlier, order) - 1
    left = before[group] + np.log1p(-(order - earlier[group]) / (at_risk[group] + 1))
    ranks = -(data.size + 1) * np.expm1(left)
    return PlottingPositions(ages[group], (ranks - 0.3) / (data.size + 0.4), "median ranks")


def _kaplan_meier(data: LifeData) -> PlottingPositions:
    """The middle of each step. After a step to 100% the estimate has nothing more to say."""
    ages, failures, at_risk = _risk_sets(data)
    working = np.cumprod(np.append(1.0, 1 - failures / at_risk))
    known = working[:-1] > 0
    return PlottingPositions(
        ages[known], 1 - (working[:-1] + working[1:])[known] / 2, "Kaplan-Meier"
    )


def _turnbull(data: LifeData) -> PlottingPositions:
    """The self-consistent estimate, at the read points where it is known and has risen."""
    lower = np.where(data.is_exact, np.nextafter(data.lower, 0), data.lower)
    rights = np.unique(np.concatenate([data.upper, data.entry[data.entry > 0], [math.inf]]))
    # The mass lies in the innermost intervals: those that no other end of a row falls in.
    ends = np.unique(rights[np.searchsorted(rights, lower, side="right")])
    first, last, entered = (
        np.searchsorted(ends, ages, side="right") for ages in (lower, data.upper, data.entry)
    )
    rows, group = np.unique(np.column_stack([first, last, entered]), axis=0, return_inverse=True)
    (first, last, entered), units = rows.T, np.bincount(group.ravel(), data.units)
    size = len(ends)
    mass = np.full(size, 1 / size)
    for _ in range(_MOST_STEPS):
        sums = np.append(0.0, np.cumsum(mass))
        seen = units / np.maximum(sums[last] - sums[first], 1e-300)
        # A unit that entered late stands for others, which failed before they came on record.
        unseen = units / np.maximum(1 - sums[entered], 1e-300) * (entered > 0)
        opened = np.bincount(first, seen, size + 1) - np.bincount(last, seen, size + 1)
        weights = np.cumsum(opened - np.bincount(entered, unseen, size + 1)) + unseen.sum()
        former, mass = mass, mass * np.maximum(weights[:size], 0)
        mass /= mass.sum()
        if abs(np.cumsum(mass - former)).max() < 1e-10:
            break
    fractions = np.cumsum(mass)
    shown = (ends < math.inf) & (mass > 1e-3 / data.size) & (fractions < 1 - 1e-3 / data.size)
    return PlottingPositions(ends[shown], fractions[shown], "Turnbull")
