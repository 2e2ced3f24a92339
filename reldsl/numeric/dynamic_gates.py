"""Dynamic gates: burn-in and standby, whose state depends on their members' history."""

from __future__ import annotations

import math
import weakref

import numpy as np

from reldsl.diagnostics import Refusal
from reldsl.numeric.quadrature import integrate
from reldsl.numeric.survival import Evaluate, EvaluatorOf
from reldsl.scalars.arrays import Array, Bindings, Indices
from reldsl.scalars.logspace import MAX_CUMULATIVE_HAZARD, LogState, Times, from_cumulative_hazard
from reldsl.scalars.parameters import BURN_IN_TIME
from reldsl.scalars.replay import ParameterArray
from reldsl.scalars.terms import Scalar
from reldsl.structure.modules import StandbyModule


class BurnInSource:
    """R(t + age)/R(age), as one row."""

    def __init__(self, member: Evaluate, age: Scalar) -> None:
        self._member, self.age = member, ParameterArray(BURN_IN_TIME, [age])
        self._start: LogState | None = None

    def __call__(self, clock: Times, bindings: Bindings, hazard: bool) -> LogState:
        ages = self.age(bindings)[0]
        start = self._at_start(ages, bindings)
        # A tail that is cut off must be nothing beside what survived the burn-in.
        clock = clock._replace(lenient=clock.lenient and start.log_sf.min() > -10)
        now = self._member(clock.after(ages), bindings, hazard)
        cumulative_hazard = np.maximum(start.log_sf - now.log_sf, 0.0)
        log_cumulative_hazard = np.log(cumulative_hazard)
        # Both the subtraction and the sum t + age lose digits while little has happened.
        assert start.hazard is not None
        spent = np.fmax(-start.log_sf, np.exp(start.hazard) * ages)
        # Within a failure-free time there is nothing to subtract.
        is_unworn = (start.log_cdf == -np.inf) & (ages > 0)
        short = np.flatnonzero(
            (cumulative_hazard <= 1e-3 * spent) & (clock.log > -np.inf) & ~is_unworn
        )
        ages = np.broadcast_to(ages, cumulative_hazard.shape)
        for i in range(0, len(short), 2048):
            part = short[i : i + 2048]
            bound = {term: values[part] for term, values in bindings.items()}
            log_cumulative_hazard[part] = self._integral(clock.part(part), ages[part], bound)
            cumulative_hazard[part] = np.exp(log_cumulative_hazard[part])
        faint = ((ages == 0) | is_unworn) & (start.log_sf == 0) & (cumulative_hazard < 1e-280)
        return from_cumulative_hazard(
            cumulative_hazard, np.where(faint, now.log_cdf, log_cumulative_hazard), now.hazard
        )

    def _at_start(self, ages: Array, bindings: Bindings) -> LogState:
        if self._start is not None and not bindings:
            return self._start
        columns = max((len(values) for values in bindings.values()), default=1)
        start = self._member(Times.at(np.broadcast_to(ages, columns)), bindings, True)
        if (start.log_sf < -MAX_CUMULATIVE_HAZARD).any():
            raise Refusal(
                "no-answer",
                "nothing survives this burn-in, so there is no life after it",
                "shorten the burn-in, or check for a `probability` of 100%",
            )
        if not bindings:
            self._start = start
        return start

    def _integral(self, clock: Times, ages: Array, bindings: Bindings) -> Array:
        """ln ∫ h from the age to t later. Time runs as v⁸, which tames a pole at an age of 0."""
        last = self._member(clock.after(ages), bindings, True).hazard
        first = self._member(_scaled(clock, 1e-3).after(ages), bindings, True).hazard
        assert last is not None and first is not None
        # The floor keeps a hazard that is nothing from being blown up, rounding errors and all.
        scale = np.maximum(np.maximum(first, last), 100 * np.minimum(clock.log, 0) - 1000)

        def integrand(v: Array, owner: Indices) -> Array:
            columns = np.repeat(owner, v.shape[1])
            bound = {term: values[columns] for term, values in bindings.items()}
            inner = _scaled(clock.part(columns), v.ravel() ** 8)
            hazard = self._member(inner.after(ages[columns]), bound, True).hazard
            assert hazard is not None
            values = 8 * v**7 * np.exp(hazard - scale[columns]).reshape(v.shape)
            return np.where(v > 0, values, 0.0)

        zeros = np.zeros(len(ages))
        panels = integrate(integrand, zeros, zeros + 1, 1e-11, most_splits=2 * len(ages) + 8)
        mean, error = panels.totals(len(ages))
        if not (error <= (1e-9 + 1e-13 * np.abs(scale)) * mean + 1e-200).all():
            raise Refusal(
                "no-answer",
                "the hazard just after this burn-in cannot be integrated accurately",
                "ask for a later time, or give the burn-in a length over 0",
            )
        return np.asarray(np.log(mean) + scale + clock.log)


def _scaled(clock: Times, factor: Array | float) -> Times:
    return Times(clock.time * factor, clock.log + np.log(factor), clock.lenient)


class StandbySource:
    """A standby group, as one row."""

    def __init__(self, module: StandbyModule, evaluator_of: EvaluatorOf) -> None:
        self._evaluator_of = evaluator_of
        # Weak, since what is compiled is cached for as long as its module lives.
        self._module = weakref.ref(module)

    def _state(self, times: Array, bindings: Bindings) -> tuple[Array, Array, Array]:
        from reldsl.numeric.standby.survival import standby_survival

        module = self._module()
        assert module is not None
        found = standby_survival(module, self._evaluator_of, times, bindings or None)
        return np.array(found[0]), np.array(found[1]), np.log(found.hazard)

    def __call__(self, clock: Times, bindings: Bindings, hazard: bool) -> LogState:
        log_sf, log_cdf, log_hazard = self._state(clock.time, bindings)
        # Times too small for a float follow the power of t that the hazard starts with.
        tiny = (clock.time == 0) & (clock.log > -np.inf)
        if tiny.any():
            bound = {term: values[tiny] for term, values in bindings.items()}
            first, second = (self._state(np.full(tiny.sum(), t), bound)[2] for t in (1e-60, 1e-50))
            power = np.where(first > -np.inf, np.round((second - first) / math.log(1e10), 6), 0.0)
            log_hazard[tiny] = first + power * (clock.log[tiny] - math.log(1e-60))
            since = log_sf[tiny] + log_hazard[tiny] + clock.log[tiny] - np.log1p(power)
            log_cdf[tiny] = np.logaddexp(log_cdf[tiny], since)
        return LogState(log_sf, log_cdf, log_hazard)
