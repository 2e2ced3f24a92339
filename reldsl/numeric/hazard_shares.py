"""The curves of a common cause that is a share of any life, and of what the members keep."""

from __future__ import annotations

import math

import numpy as np

from reldsl.components.hazard_share import BETA, HazardShare
from reldsl.diagnostics import Refusal
from reldsl.numeric.batches import Batch
from reldsl.scalars.arrays import Array, Bindings
from reldsl.scalars.logspace import LogState, Times, from_cumulative_hazard, log_sum
from reldsl.scalars.replay import ParameterArray


class HazardShareSource:
    def __init__(self, share: HazardShare) -> None:
        self._beta, self._own = ParameterArray(BETA, [share.beta]), share.own
        self._members = [[(Batch([life]), n) for life, n in member] for member in share.members]

    def __call__(self, clock: Times, bindings: Bindings, hazard: bool) -> LogState:
        beta = self._beta(bindings)[0]
        lives = [[_logs(life(clock, bindings, True)) for life, _ in m] for m in self._members]
        totals = np.array(
            [
                log_sum(np.array([logs + math.log(n) for logs, (_, n) in zip(*m, strict=True)]))
                for m in zip(lives, self._members, strict=True)
            ]
        )
        # While none has any cumulative hazard, the hazards say which will be the least.
        least = np.lexsort((totals[:, 1], totals[:, 0]), axis=0)[0]
        lowest = totals[least, :, np.arange(len(least))].T
        if self._own is None:
            logs = np.where(beta > 0, lowest + np.log(beta), -np.inf)
        else:
            member, life = self._own
            logs = _kept(lives[member][life], totals[member], lowest, beta, clock)
        return from_cumulative_hazard(np.exp(logs[0]), logs[0], logs[1])


def _logs(state: LogState) -> Array:
    """ln of the cumulative hazard, and of the hazard."""
    assert state.hazard is not None
    cumulative = np.where(state.log_cdf < -40, state.log_cdf, np.log(-state.log_sf))
    return np.vstack(np.broadcast_arrays(cumulative, state.hazard))


def _kept(own: Array, whole: Array, lowest: Array, beta: Array, clock: Times) -> Array:
    """H·(1 − ρ) and its derivative, where ρ is the share of its member's H that is common."""
    gap = np.where(whole[0] > -np.inf, lowest[0] - whole[0], lowest[1] - whole[1])
    share = beta * np.exp(np.where(np.isnan(gap), 0.0, gap))
    span = own[0] - own[1] - whole[0]
    growth = beta * np.exp(span + lowest[1]) - share * np.exp(span + whole[1])
    kept = 1 - share - np.where(np.isfinite(growth) & (gap != 0), growth, 0.0)
    if (wrong := (kept < -1e-9) & (own[0] < 7)).any():
        raise Refusal(
            "no-answer",
            f"at {clock.time[wrong].min():.6g} h the common cause of this `beta` would fail a "
            "member faster than it fails at all, as their lives are so unlike",
            "make the common cause a part of its own, in series with the group",
        )
    factors = np.array([1 - share, kept])
    return np.where(factors > 0, own + np.log(factors), -np.inf)
