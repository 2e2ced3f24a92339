"""Figures of a whole life: its mean, and the time by which a given fraction has failed."""

from __future__ import annotations

import math
from collections.abc import Callable

import numpy as np

from reldsl import limits
from reldsl.diagnostics import Refusal
from reldsl.numeric.closed_forms import overflow
from reldsl.numeric.curves import program
from reldsl.numeric.logspace import Clock
from reldsl.numeric.quadrature import integrate
from reldsl.numeric.survival import Array
from reldsl.structure.modules import Module

# All positions here are u = ln(t / 1 h).
EARLIEST, LATEST = -708.0, 708.0
# A formula in t may overflow on the way to its value, so its tail is judged by 1e60 h.
LATEST_FOR_FORMULAS = 138.0
_FIRST_LOOK = np.append([-32.0, -24.0, -16.0, -8.0], np.arange(-4.0, 21.0, 2.0))


class Survey:
    """ln R on a coarse grid of log time, which grows until it covers what is asked."""

    def __init__(self, module: Module, latest: float) -> None:
        self._module, self.latest = module, latest
        self.u, self.up = np.empty(0), np.empty(0)
        self._barrier: tuple[float, Refusal] | None = None
        self._append(np.append(-np.inf, _FIRST_LOOK))
        self.at_start, self.u, self.up = float(self.up[0]), self.u[1:], self.up[1:]

    def log_reliability(self, u: Array) -> Array:
        return program(self._module).evaluate(Clock(np.exp(u), u, lenient=True), {}, False).up

    def _append(self, more: Array) -> None:
        """As far as it can: a hazard curve that turns negative late still has an early life."""
        try:
            self.u, self.up = (
                np.append(self.u, more),
                np.append(self.up, self.log_reliability(more)),
            )
        except Refusal as refusal:
            if len(more) == 1:
                if len(self.u) < 2:
                    raise
                self._barrier = float(more[0]), refusal
                return
            for u in more:
                if not (self._barrier and u >= self._barrier[0]):
                    self._append(np.array([u]))

    def with_corners(self, edges: Array) -> Array:
        """These edges, and those between them at which a hazard curve is not smooth."""
        times = program(self._module).corners()
        inner = np.log(times[(times > math.exp(edges[0])) & (times < math.exp(edges[-1]))])
        inner = inner[np.diff(inner, prepend=-np.inf) > 1e-11]
        limits.LIFE_STEPS.check(len(inner), "an integral over the whole life")
        return np.asarray(np.sort(np.append(edges, inner)))

    def earlier(self) -> bool:
        """Extends the grid, if it can be."""
        if self.u[0] <= EARLIEST:
            return False
        more = np.linspace(max(3 * self.u[0] - 20, EARLIEST), self.u[0], 9)[:-1]
        self.u, self.up = np.append(more, self.u), np.append(self.log_reliability(more), self.up)
        return True

    def later(self) -> bool:
        if self.u[-1] >= self.latest:
            return False
        end = self._barrier[0] if self._barrier else min(2 * self.u[-1], self.latest)
        if self._barrier and end - self.u[-1] < 1e-3:
            raise self._barrier[1]
        self._append(np.linspace(self.u[-1], end, 9)[1:])
        return True

    def cover_the_end(self) -> None:
        """Goes on until no later time could add to the mean, however long the tail."""
        while self.up[-1] + self.latest > np.max(self.u + self.up) - 40 and self.later():
            pass


def mean_life(survey: Survey, digits: int, is_finite: Callable[[], bool]) -> float:
    """∫ R dt, taken as ∫ R·t d(ln t). `is_finite` tells whether it is known to converge."""
    if survey.at_start == -np.inf:
        return 0.0
    survey.cover_the_end()
    # R only falls, so each R·t is a lower bound of the integral, and bounds what lies beside it.
    while survey.u[0] + survey.at_start > np.max(survey.u + survey.up) - 30 and survey.earlier():
        pass
    u, up = survey.u, survey.up
    scale = float(np.max(u + up))
    if scale == -np.inf:
        return 0.0
    matters = np.flatnonzero(u[1:] + up[:-1] > scale - 32)
    outside = math.exp(u[matters[0]] + up[matters[0]] - scale)
    if u[-1] >= survey.latest and u[-1] + up[-1] > scale - 32:
        outside += _power_tail(survey, scale, is_finite())
        if outside == math.inf:
            return outside

    peak = int(np.argmax(u + up))
    cuts = np.clip([0, peak - 4, peak - 1, peak, peak + 1, len(u)], matters[0], matters[-1] + 1)
    edges = survey.with_corners(u[sorted(set(cuts.tolist()))])

    def integrand(points: Array, _: object) -> Array:
        logs = survey.log_reliability(points.ravel()).reshape(points.shape)
        return np.asarray(np.exp(logs + points - scale))

    tolerance = 10.0 ** -(digits + 1)
    floor = 2 * tolerance / len(edges)
    panels = integrate(integrand, edges[:-1], edges[1:], tolerance / 2, floor, 512)
    total = float(panels.value.sum()) + outside
    if not panels.error.sum() <= 5 * tolerance * total:
        raise _unsettled(f"the integral of R(t) does not settle to {digits} digits")
    if scale + math.log(total) > 709.7:
        raise overflow()
    return total * math.exp(scale)


def _power_tail(survey: Survey, scale: float, finite: bool) -> float:
    """What lies past the last time that can be evaluated, if R falls like a power of t there."""
    if finite:
        raise overflow()
    u = survey.latest - np.array([40.0, 20.0, 0.0])
    height = u + survey.log_reliability(u)
    before, slope = np.diff(height) / 20
    if slope > -1e-10 and abs(slope - before) < 1e-3:
        return math.inf
    if slope < 0:
        tail = math.exp(height[-1] - scale) / -slope
        if abs(slope - before) / -slope * tail < 1e-10 * (1 + tail):
            return float(tail)
    raise _unsettled("R(t) falls so slowly that it cannot be told whether its integral is finite")


def _unsettled(cause: str) -> Refusal:
    return Refusal(
        "no-answer", f"there is no MTBF to give: {cause}", "ask for `reliability` or `b_life`"
    )


def time_to(survey: Survey, log_reliability: float, precision: float = 2e-15) -> float:
    """The first time at which ln R has fallen to the given value; inf if it never does."""
    if survey.at_start <= log_reliability * (1 - 4e-16):
        return 0.0
    while survey.up[0] <= log_reliability:
        if not survey.earlier():
            return 0.0
    # A level that R only nears is met by rounding, so it must be seen to be passed.
    while survey.up[-1] >= log_reliability * (1 + 4e-16):
        if not survey.later():
            return math.inf
    u, up = survey.u, survey.up
    gap = math.inf
    while True:
        i = int(np.argmax(up <= log_reliability))
        (low, high), ends = u[i - 1 : i + 1], up[i - 1 : i + 1]
        if high - low <= precision * max(1.0, abs(high)) or high - low >= gap:
            return math.exp(high)
        gap = high - low
        # ln(−ln R) is close to a straight line in ln t. The even cuts are for when it is not.
        with np.errstate(all="ignore"):
            left, right = np.log(ends / log_reliability)
            guess = np.nan_to_num(left / (left - right), nan=0.5)
        near = guess + np.outer([-1, 1], [1e-2, 1e-3, 1e-5, 1e-8]).ravel()
        cuts = low + gap * np.sort(np.append(near[(near > 0) & (near < 1)], [0.25, 0.5, 0.75]))
        u = np.concatenate([[low], cuts, [high]])
        up = np.concatenate([ends[:1], survey.log_reliability(cuts), ends[1:]])


def span(survey: Survey, first: float, last: float) -> tuple[float, float]:
    """Roughly when these two fractions have failed, of all that fail after t = 0."""
    survey.cover_the_end()
    start = survey.at_start
    lost = -math.expm1(survey.up[-1] - start) if start > -math.inf else 0.0
    if lost <= 1e-9 * -start:
        return math.inf, math.inf
    early, late = (time_to(survey, start + math.log1p(-x * lost), 1e-4) for x in (first, last))
    return early, late
