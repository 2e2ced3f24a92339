"""Availability, and mean up and down times, when every part has its own repair crew."""

from __future__ import annotations

import math
import sys
from dataclasses import replace
from functools import cached_property
from typing import NamedTuple

import numpy as np

from reldsl import limits
from reldsl.analyses.first_failure import beyond_range, mean_time_to_failure
from reldsl.analyses.life import Life
from reldsl.diagnostics import Refusal
from reldsl.numeric.curves import survival
from reldsl.structure.arithmetic import ZERO
from reldsl.structure.blocks import BurnIn, Cause, Member
from reldsl.structure.laws import Exponential, Law, Probability
from reldsl.structure.markov import chain
from reldsl.structure.modules import Aged, Leaf, Logic, Module, Succession, Vote, walk
from reldsl.structure.repairable import (
    down_time,
    exponential_rate,
    fixed_probability,
    like_spares,
    past_burn_in,
    unknown_recovery,
    unsupported,
)
from reldsl.structure.terms import Estimate, Method, Scalar, number
from reldsl.units import HOURS_PER_YEAR


class _State(NamedTuple):
    """The logs of the chances to be up and down, and the rate of failures while up."""

    log_up: float
    log_down: float
    failure_rate: float


class Repair:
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
        return Estimate(mean_time_to_failure(chain(self.module, by_value=True)))

    def _failure_rate(self, subject: str) -> float:
        for module in walk(self.module):
            if isinstance(module, Leaf) and _fixed_chances(module):
                raise fixed_probability(module)
        state = self._steady
        if state.failure_rate < sys.float_info.min and state.log_down > -math.inf:
            raise beyond_range(subject)
        return state.failure_rate

    def _at(self, t: float | None) -> _State:
        return self._steady if t is None or t == math.inf else self._state(t)

    @cached_property
    def _steady(self) -> _State:
        return self._state(None)

    def _state(self, t: float | None) -> _State:
        """Each part becomes one that is down by chance at t = 0, and fails at its mean rate.

        The unreliability of the whole at t = 0 is then its unavailability, and its hazard is
        Σ Birnbaum · Aᵢ/MTBFᵢ over A, which is one over its mean up time.
        """
        frozen: dict[Module, Module] = {}

        def freeze(module: Module) -> Module:
            if module not in frozen:
                if isinstance(module, Vote):
                    members = tuple([freeze(member) for member in module.members])
                    frozen[module] = replace(module, members=members)
                elif isinstance(module, Logic):
                    inputs = tuple([freeze(member) for member in module.inputs])
                    frozen[module] = replace(module, inputs=inputs)
                elif isinstance(module, Aged) and not isinstance(module.member, Leaf):
                    frozen[module] = freeze(past_burn_in(module))
                else:
                    frozen[module] = self._unit(module, t)
            return frozen[module]

        with limits.deep_stack():
            root = freeze(self.module)
        found = survival(root, np.zeros(1))
        up, down = float(found.log_reliability[0]), float(found.log_unreliability[0])
        return _State(up, down, float(found.hazard[0]))

    def _unit(self, module: Module, t: float | None) -> Leaf:
        if isinstance(module, Succession) and t is None:
            return _standby(module)
        leaf = module.member if isinstance(module, Aged) else module
        if not isinstance(leaf, Leaf):
            raise unsupported(module)
        # Burn-in weeds out the parts that were failed from the start.
        fixed = _fixed_chances(leaf) if leaf is module else []
        lasting = _with_laws(leaf, *(law for law in leaf.laws if not isinstance(law, Probability)))
        if not lasting.laws:
            return _with_laws(leaf, *fixed, Exponential(0.0))
        mdt = number(down_time(leaf))
        if t is not None or all(isinstance(law, Exponential) for law in lasting.laws):
            rate = number(exponential_rate(lasting))
        else:
            rate = self._mean_rate(lasting, module.age if isinstance(module, Aged) else ZERO)
        down = _share_down(rate * mdt)
        if t is not None and mdt:
            down *= -math.expm1(-rate * t - t / mdt)
        return _with_laws(leaf, *fixed, Probability(down), Exponential(rate))

    def _mean_rate(self, leaf: Leaf, age: Scalar) -> float:
        """A repair makes a part as good as new, and a burnt-in part is replaced by another."""
        mean = Life(BurnIn(members=(Member(leaf.part),), duration=age)).mtbf()
        if mean.method != "exact":
            self._method = mean.method
        return 1 / mean.value


def _with_laws(leaf: Leaf, *laws: Law) -> Leaf:
    return Leaf(replace(leaf.part, causes=tuple(map(Cause, laws))), laws)


def _share_down(odds: float) -> float:
    return odds / (1 + odds) if odds < math.inf else 1.0


def _fixed_chances(leaf: Leaf) -> list[Probability]:
    return [law for law in leaf.laws if isinstance(law, Probability)]


def _standby(group: Succession) -> Leaf:
    """The steady state of like parts in standby, whose number down is a birth-death chain."""
    leaf = like_spares(
        group, lambda leaf: (number(exponential_rate(leaf)), number(down_time(leaf)))
    )
    if number(group.switch) < 1:
        raise unknown_recovery()
    rate, mdt = number(exponential_rate(leaf)), number(down_time(leaf))
    count, dormant = sum(group.counts), number(group.dormant)
    limits.MARKOV_STATES.check(count, "a `standby` group with repair")
    # The chance that `down` are down, given that no more are.
    last, odds = 1.0, 0.0
    for down in range(count):
        failing = last * rate * (1 + dormant * (count - down - 1))
        odds = failing * mdt / (down + 1)
        last = _share_down(odds)
    if rate * mdt and min(last, failing) < sys.float_info.min:
        raise beyond_range("a `standby` group with repair")
    return _with_laws(leaf, Probability(last), Exponential(failing))
