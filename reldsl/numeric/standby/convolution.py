"""Standby of members with any lives, by convolution.

Let g be the density of the time s at which the members so far are spent, with the switch
intact. The next member, of density f and unreliability F, is then d·s old, so

    g_next(t) = g(t)·F(d·t) + switch · ∫ g(s)·f(t − s + d·s) ds

and the group loses (1 − switch)·g(t)·R(d·t) to the switch. All terms are positive. Each
density is kept as a table of ln(t·g) against x = ln t, called its mass.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np

from reldsl.numeric.standby.chebyshev import (
    NOTHING,
    ChebyshevTable,
    Logs,
    log_integrals,
    log_sum,
    tabulate,
    too_rough,
)
from reldsl.scalars.arrays import Array, Indices

# The tables cover 1e-100 to 1e100 hours.
_REACH = 230.0
_AROUND = np.array([-100.0, -30, -10, -4, -1.5, -0.5, 0, 0.5, 1.5, 4, 10, 30, 100])
_SPLITS = np.array([-1500.0, -100, -30, -10, -3, 0, 3, 10, 30, 100, 1500])
_BATCH = 200
# The chances of failing at once, later and never are found apart, and must add up to 1.
_IMBALANCE = 1e-7
# A smaller logarithm stands for ln 0. A hazard there is vast, but finite so that 0 times it is 0.
_FAINTEST = -1e250
_VAST = 1e300


class MemberLife:
    """One member's life, from a function that gives ln R, ln(1 − R) and ln of the hazard.

    If `cut_short`, that function may give R = 0 wherever R is too small for a float.
    """

    def __init__(self, life: Callable[[Array], Logs], cut_short: bool) -> None:
        self._life, self.cut_short = life, cut_short
        x = np.arange(-_REACH, _REACH + 1)
        log_working, log_failed, log_hazard = life(np.append(0.0, np.exp(x)))
        self.working_at_start, self.failed_at_start = float(log_working[0]), float(log_failed[0])
        self.never = _never_failing(log_working[-1], np.exp(log_hazard[-1] + _REACH))
        half = np.logaddexp(log_failed[0], log_failed[-1]) - math.log(2)
        near = x[np.argmax(log_failed[1:] >= half)] + np.linspace(-1, 0, 257)
        self.typical = float(near[max(0, np.argmax(life(np.exp(near))[1] >= half) - 1)])
        # A narrow peak of the density could hide between nodes, but its step in R cannot.
        self.mass, _, _ = tabulate(self._logs, _knots(self.typical), self.typical)

    def _logs(self, x: Array) -> list[Array]:
        log_working, log_failed, log_hazard = self._life(np.exp(x))
        mass = np.where(log_working < NOTHING, NOTHING, log_hazard + log_working + x)
        return [mass, log_working, log_failed]

    def waited(self, x: Array, dormant: float) -> tuple[Array, Array]:
        """The logs of the chances that it is alive, and dead, after waiting until e^x."""
        if not dormant:
            return np.full_like(x, self.working_at_start), np.full_like(x, self.failed_at_start)
        return self._life(dormant * np.exp(x))[:2]


def _never_failing(log_working: float, slope: float) -> float:
    """ln R at infinity, from ln R and its slope against ln t where the tables end."""
    if log_working > -700 and slope < 1e-12:
        return float(log_working)
    if log_working > -60:
        raise too_rough()
    return -math.inf


def _knots(centre: float) -> Array:
    inner = centre + _AROUND
    return np.array([-_REACH, *inner[np.abs(inner) < _REACH - 1], _REACH])


class StandbyLife:
    """The group's life. Building it is the work; asking it for a time costs little."""

    def __init__(self, members: Sequence[MemberLife], switch: float, dormant: float) -> None:
        self._dormant = dormant
        self._log_switch, self._log_miss = float(np.log(switch)), float(np.log1p(-switch))
        self._faintest = -750.0 if any(member.cut_short for member in members) else _FAINTEST
        first = members[0]
        mass, spent_at_start, typical = first.mass, first.failed_at_start, first.typical
        self._failed_at_start, self._never = -math.inf, first.never
        self._stages: list[tuple[ChebyshevTable, MemberLife]] = []
        for member in members[1:]:
            self._stages.append((mass, member))
            missed = self._log_miss + spent_at_start + member.working_at_start
            self._failed_at_start = float(np.logaddexp(self._failed_at_start, missed))
            if member.never > -math.inf:
                ever = np.logaddexp(spent_at_start, log_sum(_piece_integrals(mass)))
                saved = self._log_switch + float(ever) + member.never
                self._never = float(np.logaddexp(self._never, saved))
            young = min(typical, member.typical)
            typical = float(np.logaddexp(typical + np.log1p(-dormant), member.typical))
            following = partial(self._next_mass, mass, spent_at_start, member)
            (mass,) = tabulate(following, _knots(typical), young)
            spent_at_start += member.failed_at_start
        self._failed_at_start = float(np.logaddexp(self._failed_at_start, spent_at_start))
        if switch < 1:
            knots = np.unique(np.concatenate([mass.knots, first.mass.knots]).round(3))
            (mass,) = tabulate(partial(self._with_misses, mass), knots, first.typical)
        self._mass = mass

        pieces = _piece_integrals(mass)
        before = np.logaddexp(self._failed_at_start, self._head(mass.knots[:1]))
        self._before = np.logaddexp.accumulate(np.append(before, pieces))
        slope = mass.slopes(mass.knots[-1:])[0]
        tail = np.where(slope < 0, mass(mass.knots[-1:]) - np.log(-slope), NOTHING)
        after = np.append(pieces, np.logaddexp(self._never, tail))
        self._after = np.logaddexp.accumulate(after[::-1])[::-1]
        self.error = abs(float(np.logaddexp(self._before[-1], self._never)))
        if not self.error <= _IMBALANCE:
            raise too_rough()

    def _next_mass(
        self, mass: ChebyshevTable, spent_at_start: float, member: MemberLife, x: Array
    ) -> list[Array]:
        batches = np.array_split(x, len(x) // _BATCH + 1)
        served = np.concatenate([_convolve(mass, member.mass, self._dormant, b) for b in batches])
        served = np.logaddexp(served, spent_at_start + member.mass(x))
        passed_over = mass(x) + member.waited(x, self._dormant)[1]
        return [np.logaddexp(self._log_switch + served, passed_over)]

    def _with_misses(self, last: ChebyshevTable, x: Array) -> list[Array]:
        missed = [mass(x) + member.waited(x, self._dormant)[0] for mass, member in self._stages]
        return [np.logaddexp(last(x), self._log_miss + log_sum(np.array(missed).T))]

    def _head(self, x: Array) -> Array:
        """The log of the mass up to x, for x before the tables begin."""
        slope = self._mass.first_slope
        return self._mass(x) - math.log(slope) if slope > 0 else np.full_like(x, -np.inf)

    def at(self, times: Array) -> Logs:
        mass, knots = self._mass, self._mass.knots
        log_time = np.log(times)
        x = np.clip(log_time, -_REACH, _REACH)
        piece = np.searchsorted(knots[1:-1], x, side="right")
        log_failed = np.logaddexp(self._before[piece], _integrals(mass, knots[piece], x))
        early = log_time < -_REACH
        log_failed[early] = np.logaddexp(self._failed_at_start, self._head(log_time[early]))
        log_failed[times == 0] = self._failed_at_start

        old = log_failed > -0.7
        log_working = np.log1p(-np.exp(np.minimum(log_failed, -0.7)))
        rest = _integrals(mass, x[old], knots[piece[old] + 1])
        log_working[old] = np.logaddexp(self._after[piece[old] + 1], rest)
        density = mass(x)
        hazard = np.exp(density - x - log_working)
        # Very late, f/R is a ratio of two huge logs. The slope of ln f gives it more digits.
        late = old & (density < -1e4) & (log_working < -1e4)
        slope, bend = mass.slopes(x[late])
        falling = np.where(slope < 0, bend - slope, np.exp(density - log_working)[late])
        hazard[late] = falling * np.exp(-x[late])
        log_working[late] = np.where(slope < 0, density[late] - np.log(falling), log_working[late])
        log_failed[old] = np.log1p(-np.exp(log_working[old]))

        power = mass.first_slope - 1
        if abs(power) > 1e-6 and density[early].max(initial=NOTHING) > -1e4:
            hazard[early] *= np.exp(power * (log_time[early] + _REACH))
        gone = log_working < self._faintest
        log_working[gone], hazard[gone] = -np.inf, _VAST
        log_working[log_time > _REACH] = self._never
        log_failed[log_failed < _FAINTEST] = -np.inf
        return log_working, log_failed, hazard


def _integrals(mass: ChebyshevTable, low: Array, high: Array) -> Array:
    """The log of the mass from each `low` to its `high`, both in one piece of the table."""
    found = [np.empty(0)]
    for start in range(0, len(low), 5000):
        begin, end = low[start : start + 5000], high[start : start + 5000]
        owners = np.arange(len(begin))
        found.append(log_integrals(lambda x, _: mass.along(x), owners, begin, end, len(begin)))
    return np.concatenate(found)


def _piece_integrals(mass: ChebyshevTable) -> Array:
    return _integrals(mass, mass.knots[:-1], mass.knots[1:])


def _convolve(spent: ChebyshevTable, member: ChebyshevTable, dormant: float, x: Array) -> Array:
    """The mass of the integral above, over u = ln(s/(t − s)), which opens up both its ends."""

    def integrand(u: Array, owners: Indices) -> Array:
        log_start = x[owners, None] + np.minimum(u, 0) - np.log1p(np.exp(-np.abs(u)))
        log_served = log_start - u
        if not dormant:
            return spent.along(log_start) + member.along(log_served)
        log_age = np.logaddexp(log_served, log_start + math.log(dormant))
        return spent.along(log_start) + member.along(log_age) + (log_served - log_age)

    # Cut wherever either table has a knot, so that the integrand is smooth in each panel.
    share, age = spent.knots - x[:, None], member.knots - x[:, None]
    left = np.log(np.exp(age) - dormant) if dormant else age
    cuts = np.hstack(
        [
            share - np.log(-np.expm1(share)),
            np.log(-np.expm1(age)) - left,
            np.broadcast_to(_SPLITS, (len(x), len(_SPLITS))),
        ]
    )
    cuts = np.sort(np.clip(cuts, _SPLITS[0], _SPLITS[-1]), axis=1)
    owners, place = np.nonzero(cuts[:, 1:] > cuts[:, :-1])
    return log_integrals(integrand, owners, cuts[owners, place], cuts[owners, place + 1], len(x))
