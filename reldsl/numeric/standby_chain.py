"""Standby of unlike members with constant rates, as a Markov chain without cycles.

The closed form is a sum of exponentials that cancels when rates are near each other or the
time is short. Here the chain is uniformised over one short step, which is then squared up:
every term is positive, so each probability keeps its relative accuracy however small it is.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from reldsl.numeric.standby_tables import Logs, log_sum
from reldsl.numeric.survival import Array

_EXTRA_TERMS = 20
_TINY = 1e-240

State = tuple[int, tuple[int, ...]]


def unlike_standby(
    runs: Sequence[tuple[float, int]], switch: float, dormant: float, times: Array
) -> Logs:
    """ln R, ln(1 − R) and the hazard. `runs` holds each rate in turn, with its copies."""
    chain = _chain(tuple(runs), switch, dormant)
    moves, step = chain.moves, chain.step
    if not moves.any():
        return np.zeros_like(times), np.full_like(times, -np.inf), np.zeros_like(times)
    # By then the slowest state is all that is left, to the last digit of ln R and the hazard.
    settled = min(1e18 / chain.leaving[chain.leaving > 0].min(), 1e305)
    steps = np.minimum(times / step, settled)

    chances = chain.chances(steps)
    working, failed = chances[:, :-1].sum(axis=1), chances[:, -1]
    log_working = np.where(failed < 0.5, np.log1p(-np.minimum(failed, 0.5)), np.log(working))
    log_failed = np.where(failed < 0.5, np.log(failed), np.log1p(-np.minimum(working, 0.5)))
    hazard = chances[:, :-1] @ moves[:-1, -1] / working
    if (late := working < _TINY).any():
        logs = chain.late_log_chances(steps[late])
        total = log_sum(logs)
        log_working[late] = total - chain.slowest / step * times[late]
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


@lru_cache(maxsize=4)
def _chain(runs: tuple[tuple[float, int], ...], switch: float, dormant: float) -> _Chain:
    return _Chain(_moves(runs, switch, dormant))


class _Chain:
    """Time is counted in steps, so short that no state is left at a rate above 1."""

    def __init__(self, moves: Array) -> None:
        self.moves = moves
        # A power of two, so that a time splits into whole steps and a rest without rounding.
        self.step = 2.0 ** -math.frexp(moves.sum(axis=1).max())[1]
        self.leaving = moves.sum(axis=1) * self.step
        self.slowest = float(self.leaving[:-1].min())
        jump = moves * self.step + np.diag(1 - self.leaving)
        # Each state leads to only a few others.
        targets = np.argsort(-jump, axis=1)[:, : (jump > 0).sum(axis=1).max()]
        shares = np.take_along_axis(jump, targets, axis=1)
        term = np.eye(len(moves))
        one_step, firsts = term.copy(), [term[0]]
        # 1/k! underflows before k = 180.
        for order in range(1, min(len(moves) + _EXTRA_TERMS, 180)):
            term = np.einsum("ik,ikj->ij", shares / order, term[targets])
            one_step += term
            firsts.append(term[0].copy())
            if not term.any():
                break
        self._series = np.array(firsts)
        # The chances of going from each state to each other in 1, 2, 4... steps.
        self._leaps = {0: one_step / math.e}
        self._log_leaps = {0: np.log(self._leaps[0][:-1, :-1]) + self.slowest}

    def _within_step(self, steps: Array) -> Array:
        rest = (steps % 1)[:, None]
        return np.asarray(rest ** np.arange(len(self._series)) @ self._series * np.exp(-rest))

    def chances(self, steps: Array) -> Array:
        """The chance of each state (columns) at each time (rows)."""
        chances = self._within_step(steps)
        for digit, chosen in _binary_digits(steps):
            if digit not in self._leaps:
                leap = self._leaps[digit - 1] @ self._leaps[digit - 1]
                # The diagonal is known. Left to squaring, its error would double each time.
                np.fill_diagonal(leap, np.exp(-self.leaving * 2.0**digit))
                self._leaps[digit] = leap
            chances[chosen] = chances[chosen] @ self._leaps[digit]
        return chances

    def late_log_chances(self, steps: Array) -> Array:
        """Logs for the working states, with the decay of the slowest one left out."""
        logs = np.log(self._within_step(steps)[:, :-1]) + self.slowest * (steps % 1)[:, None]
        for digit, chosen in _binary_digits(steps):
            if digit not in self._log_leaps:
                leap = _log_product(self._log_leaps[digit - 1], self._log_leaps[digit - 1])
                np.fill_diagonal(leap, (self.slowest - self.leaving[:-1]) * 2.0**digit)
                self._log_leaps[digit] = leap
            logs[chosen] = _log_product(logs[chosen], self._log_leaps[digit])
        return logs


def _binary_digits(steps: Array) -> Iterator[tuple[int, NDArray[np.bool_]]]:
    """Each binary place from the units up, and which of the times have a 1 there."""
    for digit in range(math.frexp(steps.max(initial=0.0))[1]):
        yield digit, np.asarray(np.floor(steps / 2.0**digit) % 2 == 1)


def _log_product(left: Array, right: Array) -> Array:
    product = np.full((len(left), len(right)), -np.inf)
    for column, entries in enumerate(right.T if len(left) else ()):
        (used,) = np.nonzero(entries > -np.inf)
        rows = np.flatnonzero(left[:, used].max(axis=1, initial=-np.inf) > -np.inf)
        if len(rows):
            product[rows, column] = log_sum(left[rows][:, used] + entries[used])
    return product
