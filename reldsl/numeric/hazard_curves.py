"""The cumulative hazard of any hazard curve, from a table that grows on demand."""

from __future__ import annotations

import math
from functools import partial

import numpy as np

from reldsl import limits
from reldsl.diagnostics import Refusal
from reldsl.numeric.corners import corners
from reldsl.numeric.quadrature import integrate
from reldsl.scalars.arrays import Array, Bindings
from reldsl.scalars.logspace import MAX_CUMULATIVE_HAZARD, LogState, Times, from_cumulative_hazard
from reldsl.scalars.replay import Replay
from reldsl.scalars.terms import TIME, Scalar, Term, number, params_in

# Before this time, in hours, the curve is taken to be the power of t that it is there.
_START = 2.0**-200
_TOLERANCE, _ACCEPTED = 1e-13, 2e-10
# R = e^−60: nothing that comes later can change a mean life.
_SPENT = 60.0
_LARGEST = float(np.finfo(float).max)


class HazardCurveSource:
    """One row. With bound params, each distinct set of their values has a table of its own."""

    def __init__(self, curve: Scalar, owner: str | None) -> None:
        self._curve, self._owner = curve, owner
        self._params = params_in([curve])
        self._table: _CumulativeHazard | None = None

    def __call__(self, clock: Times, bindings: Bindings, hazard: bool) -> LogState:
        bound = [param for param in self._params if param in bindings]
        if not bound:
            self._table = self._table or _CumulativeHazard(self._curve, {}, self._owner)
            return self._table.state(clock)
        points = np.array([bindings[param] for param in bound])
        distinct, which = np.unique(points, axis=1, return_inverse=True)
        result = np.empty((3, len(clock.time)))
        for i, point in enumerate(distinct.T):
            here = which.ravel() == i
            table = _CumulativeHazard(
                self._curve, dict(zip(bound, point, strict=True)), self._owner
            )
            result[:, here] = np.array(table.state(clock.part(here)))
        return LogState(*result)

    def corners(self) -> Array:
        """The jumps, bends and peaks that have been met so far."""
        return self._table.corners if self._table else np.empty(0)


class _CumulativeHazard:
    """The cumulative hazard at `edges`, between which the curve is smooth."""

    def __init__(self, curve: Scalar, values: dict[Term, Array], owner: str | None) -> None:
        self._curve, self._values = curve, values
        self._subject = f"the hazard curve of `{owner}`" if owner else "the hazard curve"
        self._replay = Replay([curve], [TIME, *values])
        limits.HAZARD_TERMS.check(len(self._replay.steps), self._subject)
        self.corners = np.empty(0)
        self._obstacle: Refusal | None = None
        first, second, third = map(float, self._hazard(_START * np.array([1.0, 2.0**10, 2.0**20])))
        self._first, self._power, doubt = first, 0.0, 0.0
        if min(first, second, third) > 1e-300:
            self._power = round(math.log2(second / first) / 10, 12)
            doubt = abs(math.log2(third / second) / 10 - self._power)
        if self._power < -1 + 1e-6 or first == _LARGEST:
            raise Refusal(
                "no-answer",
                f"{self._subject} cannot be integrated: towards t = 0 it grows like 1/t or faster",
                "a hazard may start like t^-p only for p under 1; add an offset to `t`",
            )
        start = first * _START / (self._power + 1)
        self._edges, self._sums = np.array([_START]), np.array([start])
        self._errors = np.array([start * doubt / (self._power + 1)])

    def _trace(self, times: Array) -> dict[Term, Array]:
        return self._replay.trace({**self._values, TIME: times})

    def _unchecked(self, times: Array) -> Array:
        curve, values = self._curve, self._trace(times)
        found = values[curve] if isinstance(curve, Term) and curve in values else number(curve)
        return np.broadcast_to(found, times.shape)

    def _hazard(self, times: Array) -> Array:
        result = self._unchecked(times)
        if (odd := ~(result >= 0)).any():
            # A curve that only touches 0 can dip under it by rounding.
            beside = self._unchecked(times[odd] * np.array([[0.999], [1.001]])).max(axis=0)
            rounding = 1e-10 * np.nan_to_num(beside, nan=0.0, posinf=0.0)
            if (bad := ~(result[odd] >= -rounding)).any():
                raise self._fault(float(times[odd][bad].min()))
        # Growth past the largest number ends the life. A pole may or may not.
        huge = times[result > MAX_CUMULATIVE_HAZARD]
        if len(huge) and (pole := self._unchecked(huge * (1 - 1e-9)) < 1e200).any():
            raise self._unsure(float(huge[pole].min()))
        return np.asarray(np.clip(result, 0.0, _LARGEST))

    def _fault(self, time: float) -> Refusal:
        assert isinstance(self._curve, Term)
        point = {**self._values, TIME: np.array(time)}
        if np.isnan(self._replay.trace(point).get(self._curve, 0.0)):
            cause = self._replay.fault(self._curve, point)
            return Refusal(cause.rule, f"{self._subject} has no value: {cause.message}", cause.help)
        return Refusal(
            "out-of-range",
            f"{self._subject} is negative at t = {time if time > 1e-50 else 0:.6g} h",
            "a hazard is never under 0; put a floor under it, as in `max(…, 0 /h)`",
        )

    def _unsure(self, time: float) -> Refusal:
        return Refusal(
            "no-answer",
            f"{self._subject} cannot be integrated to nine digits up to t = {time:.6g} h",
            "look for a pole, or for nearly equal terms that are subtracted",
        )

    def _extend(self, end: float) -> None:
        start = float(self._edges[-1])
        octaves = np.exp2(np.arange(math.floor(math.log2(start)) + 1, math.log2(end)))
        edges = np.unique(np.concatenate([[start], octaves[octaves > start], [end]]))
        room = limits.HAZARD_STEPS.value - len(self.corners)
        found = corners(self._replay.steps, self._trace, edges, room)
        if found is None:
            raise limits.HAZARD_STEPS.refusal(f"{self._subject} up to t = {end:.3g} h")
        edges = np.union1d(edges, found.edges)
        pieces = [
            self._integrals(edges[:-1][i : i + 4096], edges[1:][i : i + 4096])
            for i in range(0, len(edges) - 1, 4096)
        ]
        lows, values, errors = map(np.concatenate, zip(*pieces, strict=True))
        self.corners = np.append(self.corners, found.places)
        self._edges = np.concatenate([self._edges, lows[1:], [end]])
        self._sums = np.append(self._sums, self._sums[-1] + np.cumsum(values))
        self._errors = np.append(self._errors, self._errors[-1] + np.cumsum(errors))

    def _integrals(self, lows: Array, highs: Array) -> tuple[Array, Array, Array]:
        before = np.cumsum(self._hazard(lows + (highs - lows) / 2) * (highs - lows))
        floor = _TOLERANCE * (self._sums[-1] + np.append(0.0, before[:-1])) / 64 + 1e-320
        panels = integrate(self._integrand, lows, highs, _TOLERANCE, floor, most_splits=256)
        order = np.argsort(panels.low)
        return panels.low[order], panels.value[order], panels.error[order]

    def _integrand(self, times: Array, _: object) -> Array:
        return np.minimum(self._hazard(times), 1e300)

    def _reach(self, end: float, lenient: bool) -> None:
        """Grows the table to `end`. If `lenient`, it may stop where R has become nothing."""
        stride = 2.0**200
        while self._edges[-1] < end and not (lenient and self._sums[-1] > 800):
            if lenient and self._obstacle:
                if self._sums[-1] > _SPENT:
                    return
                raise self._obstacle
            start = float(self._edges[-1])
            stop = min(end, start * stride)
            try:
                self._extend(stop)
                stride = min(stride, 2.0 ** (8 if stop < 1e12 else 64))
            except Refusal as refusal:
                if not lenient:
                    raise
                stride = math.sqrt(stop / start)
                if stride < 1.001 or self._sums[-1] > _SPENT:
                    self._obstacle = refusal

    def state(self, clock: Times) -> LogState:
        self._reach(float(clock.time.max()), clock.lenient)
        times = np.clip(clock.time, _START, self._edges[-1])
        place = np.searchsorted(self._edges, times, side="right") - 1
        cumulative_hazard, error = self._sums[place], self._errors[place]
        rest = partial(integrate, self._integrand, tolerance=_TOLERANCE, most_splits=256)
        for i in range(0, len(times), 4096):
            part = slice(i, i + 4096)
            floor = _TOLERANCE * cumulative_hazard[part] + 1e-320
            panels = rest(self._edges[place[part]], times[part], floor=floor)
            more, doubt = panels.totals(len(floor))
            cumulative_hazard[part] += more
            error[part] += doubt
        allowed = _ACCEPTED * np.maximum(cumulative_hazard, 0.1 if clock.lenient else 1e-305)
        if (
            unsure := (error > allowed)
            & (cumulative_hazard < MAX_CUMULATIVE_HAZARD)
            & (clock.log > -np.inf)
        ).any():
            raise self._unsure(float(times[unsure].min()))
        cumulative_hazard = np.where(
            clock.time > self._edges[-1], _LARGEST, np.minimum(cumulative_hazard, _LARGEST)
        )
        log_cumulative_hazard, log_hazard = np.log(cumulative_hazard), np.log(self._hazard(times))
        early = clock.time < _START
        if early.any():
            before = clock.log[early] - math.log(_START)
            log_cumulative_hazard[early] += (self._power + 1) * before
            cumulative_hazard[early] = np.exp(log_cumulative_hazard[early])
            if self._power and self._first:
                log_hazard[early] += self._power * before
        return from_cumulative_hazard(cumulative_hazard, log_cumulative_hazard, log_hazard)
