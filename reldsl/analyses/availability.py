"""Availability, and mean up and down times, of a structure whose parts are repaired."""

from __future__ import annotations

import math
import sys
from functools import cached_property
from typing import NamedTuple

import numpy as np

from reldsl.analyses import first_outage
from reldsl.components.component import Measure
from reldsl.components.probability_curve import no_steady_state
from reldsl.diagnostics import Refusal
from reldsl.markov.ctmc import beyond_range
from reldsl.numeric.curves import evaluate
from reldsl.numeric.evaluator import evaluator_of
from reldsl.numeric.substitution import with_modules
from reldsl.scalars.terms import Estimate, Method
from reldsl.structure.coherence import has_curves, has_life, require_coherent
from reldsl.structure.modules import (
    Leaf,
    LoadSharingModule,
    Module,
    Vote,
    leaves,
    walk,
)
from reldsl.structure.repairable import declared
from reldsl.units import HOURS_PER_YEAR


class _State(NamedTuple):
    """The logs of the probabilities of being up and down, and the rate of failures while up."""

    log_up: float
    log_down: float
    failure_rate: float


class AvailabilityAnalysis:
    """The answers about one repaired structure. Times are in hours."""

    def __init__(self, module: Module) -> None:
        self.module = module
        self._method: Method = "exact"

    def availability(self, t: float | None = None) -> Estimate:
        """In the steady state, or at `t` after a start with every part working."""
        return Estimate(math.exp(self._at(t).log_up), self._method)

    def unavailability(self, t: float | None = None) -> Estimate:
        return Estimate(math.exp(self._at(t).log_down), self._method)

    def nines(self) -> Estimate:
        return Estimate(abs(self._steady.log_down) / math.log(10), self._method)

    def yearly_downtime(self) -> Estimate:
        return Estimate(HOURS_PER_YEAR * self.unavailability().value, self._method)

    def mean_up_time(self) -> Estimate:
        rate = self._failure_rate("the mean up time")
        return Estimate(1 / rate if rate else math.inf, self._method)

    def outage_frequency(self) -> Estimate:
        rate = self._failure_rate("the frequency of outages")
        return Estimate(rate * math.exp(self._steady.log_up), self._method)

    def mean_down_time(self) -> Estimate:
        rate = self._failure_rate("the mean down time")
        if not rate:
            message = "this never fails, so it has no mean down time"
            raise Refusal("no-answer", message, "check for a rate or an `mdt` of 0")
        log_time = self._steady.log_down - self._steady.log_up - math.log(rate)
        if log_time > math.log(sys.float_info.max):
            raise beyond_range("the mean down time")
        return Estimate(math.exp(log_time), self._method)

    def mtbf(self) -> Estimate:
        """The mean time from every part working to the first failure of the whole."""
        return first_outage.mean_time(self.module)

    def _failure_rate(self, subject: str) -> float:
        require_coherent(self.module, subject)
        demands = [leaf for leaf in leaves(self.module) if leaf.component.fixed_probabilities]
        if demands and self._may_start_down():
            raise Refusal(
                "unsupported",
                f"a fixed `probability`, as of `{demands[0].part.name}`, can stop this with no "
                "other failure, and does not say how often or for how long",
                "give it a `rate` and an `mdt` instead, or ask for `availability(x)`",
                related=declared(demands[0].part),
            )
        state = self._steady
        if state.log_up == -math.inf:
            message = (
                f"in the long run this is down for good, so there is no such thing as {subject}"
            )
            raise Refusal("no-answer", message, "ask for `mtbf(x)`, or say how it is repaired")
        if state.failure_rate < sys.float_info.min and state.log_down > -math.inf:
            raise beyond_range(subject)
        return state.failure_rate

    def _may_start_down(self) -> bool:
        """With no time to act, only the structure function of the probabilities is left."""
        static: dict[Module, Module] = {
            group: Vote(group.needed, group.members, group.counts)
            for group in walk(self.module)
            if isinstance(group, LoadSharingModule)
        }
        start = evaluate(with_modules(self.module, static), "reliability", np.zeros(1))
        return bool(start.log_cdf[0] > -math.inf)

    def _at(self, t: float | None) -> _State:
        return self._steady if t is None or t == math.inf else self._state(t)

    @cached_property
    def _steady(self) -> _State:
        if has_curves(self.module):
            raise no_steady_state()
        if not any(isinstance(leaf, Leaf) and leaf.testing for leaf in walk(self.module)):
            return self._state(None)
        from reldsl.numeric.saw_tooth import SawTooth

        self._method = "quadrature"
        mean = SawTooth(self.module, None)
        down = mean.unavailability()
        up = 1 - down if down < 0.5 else mean.availability()
        rate = mean.frequency() / up if up and has_life(self.module) else math.nan
        with np.errstate(divide="ignore"):
            return _State(math.log1p(-down) if down < 0.5 else np.log(up), np.log(down), rate)

    def _state(self, t: float | None) -> _State:
        """The rate of failures while up is Σ Birnbaum·Aᵢ/MTBFᵢ over A, or 1/(mean up time)."""
        measure: Measure = "steady availability" if t is None else "availability"
        times = np.array([math.inf if t is None else t])
        log_up, log_down, log_rate = evaluate(
            self.module, measure, times, hazard=has_life(self.module)
        )
        self._method = evaluator_of(self.module, measure).method
        return _State(
            float(log_up[0]),
            float(log_down[0]),
            math.nan if log_rate is None else math.exp(log_rate[0]),
        )
