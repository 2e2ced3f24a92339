"""Inversion sampling: of a distribution in closed form, or of a table of any exact module."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable
from contextlib import suppress
from functools import partial

import numpy as np
from numpy.typing import NDArray

from reldsl.components.distributions import (
    Distribution,
    Probability,
)
from reldsl.components.interface import Parametric, PowerLaw
from reldsl.diagnostics import Refusal
from reldsl.numeric.curves import log_probabilities
from reldsl.numeric.evaluator import evaluator_of
from reldsl.numeric.simulation.sources import (
    ChanceSource,
    ParametricSource,
    Source,
    TableSource,
    WeibullSource,
)
from reldsl.numeric.standby.chebyshev import tabulate
from reldsl.numeric.standby.survival import time_spent
from reldsl.scalars.arrays import Array
from reldsl.scalars.logspace import Times
from reldsl.scalars.replay import in_range
from reldsl.scalars.terms import number
from reldsl.structure.modules import Module, walk

_REACH = 230.0
_TOLERANCE = 1e-6
_MOST_POINTS = 500_000
# No draw passes this cumulative hazard, even as the last of 1e15 copies.
_SPENT = 200.0
# The logarithm of the least cumulative hazard that is tabled closely.
_RAREST = -92.0
_LARGE = 300


def distribution_source(distribution: Distribution) -> Source | None:
    """None for a life that has no inverse in closed form."""
    if not isinstance(distribution, Parametric):
        return None
    values = [in_range(each, number(value)) for each, value in distribution.parameters().items()]
    if isinstance(distribution, Probability):
        return ChanceSource(*values)
    if isinstance(distribution, PowerLaw):
        shape, scale = distribution.shape_and_scale()
        return WeibullSource(shape, scale) if scale < math.inf else ChanceSource(0.0)
    return ParametricSource(distribution.sampler(), tuple(values))


def first_failures(sources: Iterable[tuple[Source, int]]) -> list[tuple[Source, int]]:
    """Fewer sources, with their copies, whose first failure has the same distribution."""
    others: dict[Source, int] = {}
    scales: dict[float, list[tuple[float, int]]] = {}
    for source, count in sources:
        if isinstance(source, WeibullSource):
            scales.setdefault(source.shape, []).append((source.scale, count))
        elif source != ChanceSource(0.0):
            others[source] = others.get(source, 0) + count
    merged: list[tuple[Source, int]] = []
    for shape, found in scales.items():
        least = min(scale for scale, _ in found)
        weight = math.fsum(count * (least / scale) ** shape for scale, count in found)
        merged.append((WeibullSource(shape, least * weight ** (-1 / shape)), 1))
    return [*merged, *others.items()] or [(ChanceSource(0.0), 1)]


def table_source(module: Module) -> TableSource:
    """Tabulates the exact engine's answer, so closely that no sample can tell the difference."""
    log_cumulative_hazard: Callable[[Array], Array] = partial(_log_cumulative_hazard, module)
    with np.errstate(all="ignore"):
        at_start = -float(log_probabilities(module, np.zeros(1))[0][0])
        x = np.arange(-_REACH, _REACH + 1, 5)
        try:
            y = log_cumulative_hazard(x)
        except Refusal:
            # A hazard curve need have no value, or no integral, long after its part is gone.
            end = min(math.log(time_spent(evaluator_of(module).evaluate, _SPENT)), _REACH)
            x = np.append(x[x < end], end)
            y = log_cumulative_hazard(x)
        endless = y[-1] < math.log(_SPENT) and y[-1] - y[-5] < 1e-9
        if not endless and y[-1] < math.log(40):
            message = "some lives pass 1e100 hours, which is too long to simulate"
            raise Refusal("no-answer", message, "check the shapes and sigmas of the lives")
        drawn = np.flatnonzero((y[1:] > _RAREST) & (y[:-1] < math.log(_SPENT)))
        if len(drawn) and sum(1 for _ in walk(module)) > _LARGE:
            # The straight lines take thousands of points, and smooth pieces only hundreds.
            with suppress(Refusal):
                knots = x[drawn[0] : drawn[-1] + 2]
                (log_cumulative_hazard,) = tabulate(
                    lambda x: [_log_cumulative_hazard(module, x)], knots, -math.inf
                )
        x, y = _straightened(log_cumulative_hazard, x, y, drawn)
    return TableSource(np.maximum.accumulate(y), x, at_start, bool(endless))


def _straightened(
    function: Callable[[Array], Array], x: Array, y: Array, rough: NDArray[np.intp]
) -> tuple[Array, Array]:
    """Halves the intervals `rough` until straight lines between the points follow `function`."""
    while len(rough):
        middle = (x[rough] + x[rough + 1]) / 2
        found = function(middle)
        rise, run = y[rough + 1] - y[rough], x[rough + 1] - x[rough]
        bad = (np.abs(found - y[rough] - rise / 2) > _TOLERANCE) | (rise > 0.5)
        bad &= (run > 1e-12) & (y[rough + 1] > _RAREST) & (y[rough] < math.log(_SPENT))
        x, y = np.insert(x, rough + 1, middle), np.insert(y, rough + 1, found)
        halved = (rough + np.arange(len(rough)))[bad]
        rough = np.sort(np.concatenate([halved, halved + 1]))
        if len(x) > _MOST_POINTS:
            message = "this life is too irregular to tabulate for simulation"
            raise Refusal("no-answer", message, "use a smoother hazard curve")
    return x, y


def _log_cumulative_hazard(module: Module, x: Array) -> Array:
    log_sf, log_cdf, _ = evaluator_of(module).evaluate(Times(np.exp(x), x, lenient=True), {}, False)
    return np.clip(np.where(log_cdf < -40, log_cdf, np.log(-log_sf)), -1e6, 700.0)
