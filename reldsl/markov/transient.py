"""A chain's state at given times, by uniformisation, and for a small chain by squaring after it.

Every term is positive, so each probability keeps its relative accuracy however small it is.
The state is held as the probability of not being absorbed, and the distribution given that, so
nothing underflows late in life.
"""

from __future__ import annotations

import math
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from reldsl import limits
from reldsl.markov.generator import SMALL, Generator
from reldsl.scalars.arrays import Array
from reldsl.scalars.logspace import Times, complement, log_sum

_MOST_SQUARED = 2000
# Products of dense matrices do about this many operations in the time of one sparse one.
_DENSE_SPEED = 40
_UNDERFLOW = 1e-280


class Transient(NamedTuple):
    """Logs of the probabilities of not being absorbed and of being so, a column for each time.

    `rewards` has a row for each reward: the log of its mean, given that nothing is absorbed.
    """

    log_sf: Array
    log_cdf: Array
    rewards: Array


class TransientSolver:
    """`rewards` has a row for each figure that is wanted, with its value in each state."""

    def __init__(self, chain: Generator, rewards: Array) -> None:
        self._chain, self._rewards = chain, rewards
        self._depth = len(chain.levels())
        self._steps = _Uniformisation(chain, rewards, self._depth)
        self._squaring: _Squaring | None = None

    def __call__(self, clock: Times) -> Transient:
        chain, steps = self._chain, self._steps
        with np.errstate(all="ignore"):
            late = clock.time * steps.pace >= _Squaring.first_leap(self._depth)
            most = limits.MARKOV_WORK.value
            if chain.size <= SMALL:
                most = 0
            elif chain.size <= _MOST_SQUARED:
                most = 30 * chain.size**3 // _DENSE_SPEED
            is_short = chain.size <= _MOST_SQUARED and not late.any()
            if is_short or (not self._squaring and steps.reach(clock.time.max(initial=0.0), most)):
                return steps.at(clock)
            if chain.size > _MOST_SQUARED:
                raise limits.MARKOV_WORK.refusal(
                    f"following {chain.size:,} states over so many of their fastest transitions"
                )
            self._squaring = self._squaring or _Squaring(chain, self._depth)
            found = np.empty((2 + len(self._rewards), len(late)))
            if not late.all():
                found[:, ~late] = np.vstack(steps.at(clock.part(~late)))
            log_sf, states = self._squaring.at(clock.time[late])
            found[:, late] = np.vstack(
                [log_sf, complement(log_sf), np.log(self._rewards @ states.T)]
            )
        return Transient(found[0], found[1], found[2:])


def _pace(chain: Generator) -> float:
    """A power of two, so that a time splits into whole steps and a rest without rounding."""
    return 2.0 ** math.frexp(1.05 * chain.leaving.max() or 1.0)[1]


def _is_same(one: Array, other: Array, tolerance: float) -> bool:
    return bool(np.all(np.abs(one - other) <= tolerance * one + _UNDERFLOW))


class _Uniformisation:
    """The chain, looked at on the ticks of a Poisson clock that is faster than any state.

    Steps end once the distribution has settled: from there on the hazard is constant.
    """

    def __init__(self, chain: Generator, rewards: Array, depth: int) -> None:
        self.pace = _pace(chain) if chain.size <= _MOST_SQUARED else 1.05 * chain.leaving.max()
        self._rewards, self._exits, self._depth = (
            rewards,
            chain.exits / self.pace,
            min(depth, _MOST_SQUARED),
        )
        states = np.arange(chain.size)
        stepping = replace(
            chain,
            sources=np.append(chain.targets, states),
            targets=np.append(chain.sources, states),
            rates=np.append(chain.rates / self.pace, 1 - chain.leaving / self.pace),
        )
        self._step: Any = stepping.dense() if chain.size <= SMALL else stepping.sparse()
        self._cost = len(chain.rates) + 4 * chain.size + 10_000
        self._state = self._checked = chain.start
        self._next_check = 16
        self._hazards: list[float] = []
        self._means: list[Array] = []
        self._is_settled = False

    def _needed(self, ticks: float) -> float:
        # A state far from the start is reached only in the clock's far tail.
        return ticks + 10 * math.sqrt(ticks + self._depth) + self._depth + 30

    def reach(self, time: float, most_work: float = math.inf) -> bool:
        """Takes the steps that this time needs, unless that is too much work."""
        needed = self._needed(min(time * self.pace, 1e300))
        while not self._is_settled and len(self._hazards) < needed:
            if len(self._hazards) * self._cost >= most_work:
                return False
            state = self._state
            # Not `@`, whose threads cost more than so short a product.
            self._hazards.append(float(np.einsum("i,i", self._exits, state)))
            self._means.append(np.einsum("ij,j->i", self._rewards, state))
            if len(self._hazards) == self._next_check:
                self._is_settled = _is_same(state, self._checked, 1e-12)
                self._checked, self._next_check = state, self._next_check * 9 // 8 + 8
            self._state = self._step @ state
            self._state *= 1 / self._state.sum()
            # Arithmetic on numbers that have all but underflowed is many times slower.
            if not len(self._hazards) % 8:
                self._state[self._state < 1e-300] = 0.0
        return True

    def at(self, clock: Times) -> Transient:
        self.reach(clock.time.max(initial=0.0))
        hazards, means = np.array(self._hazards), np.log(np.array(self._means))
        count, ticks = len(hazards), clock.time * self.pace
        surviving = np.append(0.0, np.cumsum(np.log1p(-hazards)))
        hazard, each = hazards[-1], math.log1p(-hazards[-1])
        log_sf = surviving[-1] - count * each - hazard * self.pace * clock.time
        found = np.vstack([log_sf, complement(log_sf), np.tile(means[-1], (len(ticks), 1)).T])
        surviving_ticks = ticks * (1 - hazard)
        is_past = surviving_ticks - 12 * np.sqrt(surviving_ticks) > count + 100
        near = np.flatnonzero(~(is_past | np.isinf(ticks)))
        if len(near):
            more = max(0, math.ceil(self._needed(ticks[near].max())) - count)
            surviving = np.append(surviving[:-1], surviving[-1] + each * np.arange(more))
            means = np.pad(means, ((0, more), (0, 0)), "edge")
            terms = np.vstack([surviving, complement(surviving), surviving + means.T])
            width = max(1, 2_000_000 // terms.size)
            for part in np.split(near, range(width, len(near), width)):
                weights = _poisson(clock.log[part] + math.log(self.pace), count + more)
                sums = log_sum(terms.T[:, :, None] + weights[:, None, :])
                sums[2:] -= sums[0]
                is_early = sums[1] < sums[0]
                other = complement(np.where(is_early, sums[1], sums[0]))
                sums[:2] = np.where(is_early, [other, sums[1]], [sums[0], other])
                found[:, part] = sums
        return Transient(found[0], found[1], found[2:])


def _poisson(log_means: Array, count: int) -> Array:
    """ln P(k) for k below `count` (rows), built out from the mode, where its digits matter."""
    ratios = log_means - np.log(np.arange(1, count))[:, None]
    logs = np.zeros((count, len(log_means)))
    logs[1:] += np.cumsum(np.minimum(ratios, 0.0), axis=0)
    logs[:-1] -= np.cumsum(np.maximum(ratios, 0.0)[::-1], axis=0)[::-1]
    return np.asarray(logs - log_sum(logs))


class _Leap(NamedTuple):
    """From each state over one span: ln R, as `shared` + `own`, and the state if not absorbed."""

    shared: float
    own: Array
    states: Array

    def after(self, states: Array) -> tuple[Array, Array]:
        """For rows of state probabilities: what is added to ln R, but `shared`, and the rows."""
        logs = np.log(states) + self.own
        top = logs.max(axis=1)
        # A plain product keeps a digit or two more than logs do.
        weights = (
            states * np.exp(self.own - top[:, None])
            if self.own.min() > -600
            else np.exp(logs - top[:, None])
        )
        lost = states @ -np.expm1(self.own)
        kept = np.where(lost < 0.5, np.log1p(-lost), top + np.log(weights.sum(axis=1)))
        # Left to rounding, the error in a row's sum would double with each squaring.
        states = weights @ self.states
        states[states < 1e-300] = 0.0
        return kept, states / states.sum(axis=1, keepdims=True)

    def squared(self) -> _Leap:
        kept, states = self.after(self.states)
        own = self.own + kept
        # The differences between states would drown in the rounding of a large sum.
        top = own.max() if self.shared or own.max() < -1 else 0.0
        return _Leap(2 * self.shared + top, own - top, states)


class _Squaring:
    """Leaps of 1, 2, 4... steps. What is shorter than the first leap is left to the steps."""

    @staticmethod
    def first_leap(depth: int) -> float:
        """So long that no likely path takes more moves in one step than the series has terms."""
        return 2.0 ** depth.bit_length()

    def __init__(self, chain: Generator, depth: int) -> None:
        size, self._chain, self._pace = chain.size, chain, _pace(chain)
        jump = np.zeros((size + 1, size + 1))
        jump[:-1, :-1], jump[:-1, -1] = chain.dense(), chain.exits
        jump = jump / self._pace + np.diag(np.append(1 - chain.leaving / self._pace, 1.0))
        self._jump, step = jump[:-1], np.eye(size + 1)
        factor: Any = jump
        if size > SMALL:
            from scipy.sparse import csr_array

            factor = csr_array(jump)
        for order in range(24, 0, -1):
            step = factor @ step / order
            step[np.diag_indices(size + 1)] += 1
        step = step[:-1]
        kept = step[:, :-1].sum(axis=1)
        leap = _Leap(0.0, -np.log1p(step[:, -1] / kept), step[:, :-1] / kept[:, None])
        self._leaps = [leap]
        self._slowest = np.append(chain.rates, chain.exits[chain.exits > 0]).min(initial=np.inf)
        self._settled: tuple[float, float, Array] | None = None
        self._latest = chain.start

    def _extend(self, steps: float) -> None:
        while self._settled is None and (span := 2.0 ** (len(self._leaps) - 1)) * 2 <= steps:
            leap, before = self._leaps[-1], self._latest
            [kept], [self._latest] = leap.after(self._chain.start[None])
            log_sf = leap.shared + kept
            is_long = span * self._slowest > self._pace or log_sf < -1000
            if log_sf < -1e17 or (is_long and _is_same(self._latest, before, 1e-13)):
                self._settled = span / self._pace, log_sf, self._latest
            else:
                self._leaps.append(leap.squared())

    def at(self, times: Array) -> tuple[Array, Array]:
        """ln R, and a row of state probabilities for each time, given no absorption."""
        steps = np.minimum(times * self._pace, 2.0**1022)
        self._extend(steps.max())
        is_past = times >= (self._settled[0] if self._settled else np.inf)
        steps[is_past] = 0.0
        log_sf, states = self._within_step(steps % 1)
        for digit, leap in enumerate(self._leaps[: math.frexp(steps.max())[1]]):
            chosen = np.floor(steps / 2.0**digit) % 2 == 1
            if chosen.any():
                kept, states[chosen] = leap.after(states[chosen])
                log_sf[chosen] += leap.shared + kept
        if self._settled:
            since, log_then, state = self._settled
            log_sf[is_past] = log_then - (state @ self._chain.exits) * (times[is_past] - since)
            states[is_past] = state
        return log_sf, states

    def _within_step(self, rests: Array) -> tuple[Array, Array]:
        terms = [np.append(self._chain.start, 0.0)]
        for order in range(1, 25):
            term = terms[-1][:-1] @ self._jump
            term[-1] += terms[-1][-1]
            terms.append(term / order)
        sums = rests[:, None] ** np.arange(len(terms)) @ np.array(terms)
        kept = sums[:, :-1].sum(axis=1)
        return -np.log1p(sums[:, -1] / kept), sums[:, :-1] / kept[:, None]
