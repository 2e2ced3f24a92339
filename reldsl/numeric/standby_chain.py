"""Standby of unlike members with constant rates, as a Markov chain without cycles.

The closed form is a sum of exponentials that cancels when rates are near each other or the
time is short. Here the chain is uniformised over one short step, which is then squared up:
every term is positive, so each probability keeps its relative accuracy however small it is.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence

import numpy as np

from reldsl.numeric.standby_tables import Logs, log_sum
from reldsl.numeric.survival import Array

_EXTRA_TERMS = 20
_TINY = 1e-240

State = tuple[int, tuple[int, ...]]


def unlike_standby(
    runs: Sequence[tuple[float, int]], switch: float, dormant: float, times: Array
) -> Logs:
    """ln R, ln(1 − R) and the hazard. `runs` holds each rate in turn, with its copies."""
    moves = _moves(runs, switch, dormant)
    fastest = moves.sum(axis=1).max()
    if fastest == 0:
        return np.zeros_like(times), np.full_like(times, -np.inf), np.zeros_like(times)
    # A power of two, so that a time splits into whole steps and a rest without rounding.
    step = 2.0 ** -math.ceil(math.log2(fastest))
    chain = _Chain(moves * step)
    steps = np.minimum(times / step, 1e305)

    chances = chain.chances(steps)
    working, failed = chances[:, :-1].sum(axis=1), chances[:, -1]
    log_working = np.where(failed < 0.5, np.log1p(-np.minimum(failed, 0.5)), np.log(working))
    log_failed = np.where(failed < 0.5, np.log(failed), np.log1p(-np.minimum(working, 0.5)))
    hazard = chances[:, :-1] @ moves[:-1, -1] / working
    if (late := working < _TINY).any():
        logs, slowest = chain.late_log_chances(steps[late])
        total = log_sum(logs)
        log_working[late] = total - slowest * steps[late]
        hazard[late] = np.exp(logs - total[:, None]) @ moves[:-1, -1]
    return log_working, log_failed, hazard


def _moves(runs: Sequence[tuple[float, int]], switch: float, dormant: float) -> Array:
    """The rate from each state to each other. The last state is the group's failure.

    A state is the run of the member in service, and the live spares of each run.
    """
    states: list[State] = [(0, _one_fewer(tuple(count for _, count in runs), 0))]
    index = {states[0]: 0}
    found: list[tuple[int, int, float]] = []
    for source, (serving, spares) in enumerate(states):
        rate = runs[serving][0]
        live = [run for run, count in enumerate(spares) if count]
        found.append((source, -1, rate * (1 - switch) if live else rate))
        onward = [(serving, run, spares[run] * runs[run][0] * dormant) for run in live]
        onward += [(run, run, rate * switch) for run in live[:1]]
        for next_serving, used, speed in onward:
            if speed > 0:
                state = (next_serving, _one_fewer(spares, used))
                if index.setdefault(state, len(states)) == len(states):
                    states.append(state)
                found.append((source, index[state], speed))
    moves = np.zeros((len(states) + 1, len(states) + 1))
    for source, target, speed in found:
        moves[source, target] += speed
    return moves


def _one_fewer(spares: tuple[int, ...], run: int) -> tuple[int, ...]:
    return (*spares[:run], spares[run] - 1, *spares[run + 1 :])


class _Chain:
    """Time is counted in steps, so short that no state is left at a rate above 1."""

    def __init__(self, moves: Array) -> None:
        self.leaving = moves.sum(axis=1)
        jump = moves + np.diag(np.maximum(1 - self.leaving, 0.0))
        term = np.eye(len(moves))
        self.one_step = term.copy()
        firsts = [term[0]]
        # 1/k! underflows before k = 180.
        for order in range(1, min(len(moves) + _EXTRA_TERMS, 180)):
            term = term @ jump / order
            self.one_step += term
            firsts.append(term[0])
        self.one_step /= math.e
        self.series = np.array(firsts)

    def _within_step(self, steps: Array) -> Array:
        rest = (steps % 1)[:, None]
        return np.asarray(rest ** np.arange(len(self.series)) @ self.series * np.exp(-rest))

    def chances(self, steps: Array) -> Array:
        """The chance of each state (columns) at each time (rows)."""
        chances, leap = self._within_step(steps), self.one_step.copy()
        for length, chosen in _binary_digits(steps):
            # The diagonal is known exactly. Left to squaring, its error would double each time.
            np.fill_diagonal(leap, np.exp(-self.leaving * length))
            chances[chosen] = chances[chosen] @ leap
            leap = leap @ leap
        return chances

    def late_log_chances(self, steps: Array) -> tuple[Array, float]:
        """Logs for the working states, with the slowest state's decay left out; and that decay."""
        slowest = float(self.leaving[:-1].min())
        logs = np.log(self._within_step(steps)[:, :-1]) + slowest * (steps % 1)[:, None]
        leap = np.log(self.one_step[:-1, :-1]) + slowest
        for length, chosen in _binary_digits(steps):
            np.fill_diagonal(leap, (slowest - self.leaving[:-1]) * length)
            logs[chosen] = _log_product(logs[chosen], leap)
            leap = _log_product(leap, leap)
        return logs, slowest


def _binary_digits(steps: Array) -> Iterator[tuple[float, Array]]:
    """Each power of two from 1 up, and which of the times have it among their digits."""
    length, longest = 1.0, steps.max(initial=0.0)
    while length <= longest:
        yield length, np.asarray(np.floor(steps / length) % 2 == 1)
        length *= 2


def _log_product(left: Array, right: Array) -> Array:
    product = np.full((len(left), len(right)), -np.inf)
    for column, entries in enumerate(right.T if len(left) else ()):
        (used,) = np.nonzero(entries > -np.inf)
        if len(used):
            product[:, column] = log_sum(left[:, used] + entries[used])
    return product
