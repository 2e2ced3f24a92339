"""Transient probabilities of the acyclic CTMC of a standby group, by uniformisation.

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

from reldsl.markov.standby import StandbyRates, standby_chain
from reldsl.scalars import logspace
from reldsl.scalars.arrays import Array

_EXTRA_TERMS = 20
_TINY = 1e-240


def unlike_standby(
    runs: Sequence[tuple[float, int]], switch: float, dormant: float, times: Array
) -> tuple[Array, Array, Array]:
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
        total = logspace.log_sum(logs.T)
        log_working[late] = total - chain.slowest / step * times[late]
        hazard[late] = np.exp(logs - total[:, None]) @ moves[:-1, -1]
    return log_working, log_failed, hazard


@lru_cache(maxsize=4)
def _chain(runs: tuple[tuple[float, int], ...], switch: float, dormant: float) -> _Uniformisation:
    members = [StandbyRates(x, x * switch, x * (1 - switch), x * dormant) for x, _ in runs]
    chain = standby_chain(members, [count for _, count in runs])
    # The last state is the group's failure.
    moves = np.zeros((chain.size + 1, chain.size + 1))
    for source, target, multiple, rate in chain.transitions:
        moves[source, target] += multiple * chain.rates[rate]
    return _Uniformisation(moves)


class _Uniformisation:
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
            product[rows, column] = logspace.log_sum((left[rows][:, used] + entries[used]).T)
    return product
