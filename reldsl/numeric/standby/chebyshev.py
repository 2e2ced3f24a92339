"""Piecewise Chebyshev tables and integrals of positive functions, in log space.

Everything here is a logarithm, so nothing underflows and every error is a relative one.
"""

from __future__ import annotations

from collections.abc import Callable

import numpy as np
from numpy.polynomial import chebyshev

from reldsl.diagnostics import Refusal
from reldsl.scalars.arrays import Array, Indices

# ln R, ln(1 − R) and the hazard.
Logs = tuple[Array, Array, Array]

# Stands for the logarithm of 0, and can still be added to others like it.
NOTHING = -1e280
# Logarithms are tabled as asinh(log / _SOFTNESS), which straightens a Weibull tail.
_SOFTNESS = 200.0
_TOLERANCE = 1e-10
_MOST_PIECES = 4000
_MOST_PANELS = 400_000


def _lobatto(degree: int) -> tuple[Array, Array]:
    """Nodes on [−1, 1], and the matrix that turns values there into Chebyshev coefficients."""
    nodes = -np.cos(np.pi * np.arange(degree + 1) / degree)
    return nodes, np.asarray(np.linalg.inv(chebyshev.chebvander(nodes, degree)).T, dtype=float)


_NODES, _TO_SERIES = _lobatto(16)
_WEIGHTS = _TO_SERIES[:, ::2] @ (2 / (1 - np.arange(0, 17, 2) ** 2))


def too_rough() -> Refusal:
    return Refusal(
        "no-answer",
        "the lives of this standby group's members cannot be convolved to six digits",
        "estimate the system with `reldsl simulate`",
    )


def log_sum(logs: Array) -> Array:
    """The logarithm of the sum along the last axis."""
    top = np.maximum(logs.max(axis=-1), NOTHING)
    # The floor changes no digit, and keeps `exp` off its slow path.
    return np.asarray(top + np.log(np.exp(np.maximum(logs - top[..., None], -100.0)).sum(axis=-1)))


class ChebyshevTable:
    """A logarithm as a function of x = ln t, in Chebyshev pieces between `knots`."""

    def __init__(self, knots: Array, series: Array) -> None:
        self.knots, self._series = knots, np.ascontiguousarray(series.T)
        self._middles, self._scales = (knots[1:] + knots[:-1]) / 2, 2 / np.diff(knots)
        self.first_slope = float(self.slopes(knots[:1])[0][0])

    def _pieces(self, x: Array) -> Indices:
        return np.searchsorted(self.knots[1:-1], x, side="right")

    def _place(self, x: Array, pieces: Indices) -> Array:
        return np.asarray(np.clip((x - self._middles[pieces]) * self._scales[pieces], -1, 1))

    def __call__(self, x: Array) -> Array:
        return self._values(x, self._pieces(x))

    def along(self, x: Array) -> Array:
        """The same, but faster, where each row of `x` lies within one piece."""
        return self._values(x, self._pieces(x[:, x.shape[1] // 2, None]))

    def _values(self, x: Array, pieces: Indices) -> Array:
        twice = 2 * self._place(x, pieces)
        later, last = np.zeros_like(twice), np.zeros_like(twice)
        for coefficients in self._series[:0:-1]:
            np.subtract(twice * last, later, out=later)
            later += coefficients[pieces]
            later, last = last, later
        values = _SOFTNESS * np.sinh(twice / 2 * last - later + self._series[0][pieces])
        # Before the first knot every life follows a power of t.
        return np.asarray(values + max(self.first_slope, 0.0) * np.minimum(x - self.knots[0], 0))

    def slopes(self, x: Array) -> tuple[Array, Array]:
        """The first derivative, and the second over the first."""
        pieces = self._pieces(x)
        place, scale = self._place(x, pieces), self._scales[pieces]
        y, dy, ddy = (
            chebyshev.chebval(place, chebyshev.chebder(self._series[:, pieces], order), False)
            * scale**order
            for order in range(3)
        )
        return _SOFTNESS * np.cosh(y) * dy, np.tanh(y) * dy + ddy / dy


def tabulate(
    function: Callable[[Array], list[Array]], knots: Array, young: float
) -> list[ChebyshevTable]:
    """A table for each logarithm that `function` returns, halving pieces until all are smooth.

    Before x = `young`, values too small for a float do not matter. After it they do, since
    the hazard late in life is a ratio of such values.
    """
    low, high = knots[:-1], knots[1:]
    starts: list[Array] = []
    found: list[Array] = []
    while len(low):
        if len(low) + sum(map(len, starts)) > _MOST_PIECES:
            raise too_rough()
        x = (low + high)[:, None] / 2 + (high - low)[:, None] / 2 * _NODES
        logs = np.array(function(x.ravel())).reshape(-1, *x.shape)
        if np.isnan(logs).any():
            raise too_rough()
        values = np.arcsinh(np.clip(logs, NOTHING, -NOTHING) / _SOFTNESS)
        series = values @ _TO_SERIES
        # Beside a jump or a zero, an error in the last digits of t is all that can be asked.
        allowed = _TOLERANCE + 1e-11 * np.ptp(values, axis=-1) / (high - low)
        smooth = np.abs(series[..., -3:]).max(axis=-1) <= allowed
        void = logs.max(axis=-1) < np.where(high <= young, -620.0, -1e100)
        series[void], series[void, 0] = 0.0, np.arcsinh(NOTHING / _SOFTNESS)
        # A polynomial through a jump would overshoot, so that piece becomes a constant.
        jump = ~void & (np.abs(series[..., -3:]).max(axis=-1) > 1e-3)
        series[jump], series[jump, 0] = 0.0, values[jump][:, len(_NODES) // 2]
        done = (smooth | void).all(axis=0)
        starts.append(low[done])
        found.append(series[:, done])
        cuts = np.linspace(low[~done], high[~done], 3)
        low, high = cuts[:-1].ravel(), cuts[1:].ravel()
    begun = np.concatenate(starts)
    order = np.argsort(begun)
    edges = np.append(begun[order], knots[-1])
    return [ChebyshevTable(edges, series[order]) for series in np.concatenate(found, axis=1)]


def log_integrals(
    integrand: Callable[[Array, Indices], Array],
    owners: Indices,
    low: Array,
    high: Array,
    count: int,
) -> Array:
    """The logs of `count` integrals, each over the panels from `low` to `high` that it owns.

    `integrand(points, owners)` gives logs, with a row of points for each panel.
    """
    panels = np.empty((0, 5))
    kept: Indices = np.empty(0, dtype=np.intp)
    for _ in range(60):
        panels = np.concatenate([panels, _panels(integrand, owners, low, high)])
        kept = np.concatenate([kept, owners])
        low, high, area, error, hidden = panels.T
        top = np.full(count, 10 * NOTHING)
        np.maximum.at(top, kept, area)
        totals = top + np.log(np.bincount(kept, np.exp(area - top[kept]), count))
        total = totals[kept]
        noise = 3e-12 * np.abs(total)
        split = (error - total > np.log(1e-7 + noise)) & (noise < 1)
        split |= (hidden > 4 + noise) & (area + hidden - total > -24)
        split &= (total > -1e150) & (high - low > 1e-14 * (1 + np.abs(low)))
        if not split.any():
            return np.asarray(np.maximum(totals, NOTHING))
        if len(panels) > _MOST_PANELS:
            break
        cuts = np.linspace(low[split], high[split], 3)
        low, high, owners = cuts[:-1].ravel(), cuts[1:].ravel(), np.tile(kept[split], 2)
        panels, kept = panels[~split], kept[~split]
    raise too_rough()


def _panels(
    integrand: Callable[[Array, Indices], Array], owners: Indices, low: Array, high: Array
) -> Array:
    """For each panel: its ends, and the logs of its area, error and greatest unseen factor."""
    half = (high - low) / 2
    logs = np.maximum(integrand((low + half)[:, None] + half[:, None] * _NODES, owners), NOTHING)
    rows, best = np.arange(len(logs)), logs.argmax(axis=1)
    top = logs[rows, best]
    values = np.exp(np.maximum(logs - top[:, None], -100.0))
    error = np.abs(values @ _TO_SERIES[:, -3:]).max(axis=1)
    # A peak between two nodes rises above the best one by less than the fall beside that.
    before, after = np.maximum(best - 1, 0), np.minimum(best + 1, len(_NODES) - 1)
    hidden = top - np.minimum(logs[rows, before], logs[rows, after])
    scale = top + np.log(half)
    area = scale + np.log(values @ _WEIGHTS)
    return np.stack([low, high, area, scale + np.log(error), hidden], axis=1)
