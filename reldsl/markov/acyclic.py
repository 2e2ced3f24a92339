"""The survival of a standby group of unlike constant rates, from its acyclic CTMC.

Its closed form is a sum of exponentials that cancels when rates are near each other or the time
is short, so the numbers come from the chain.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import lru_cache

import numpy as np

from reldsl.markov.generator import Generator
from reldsl.markov.standby import StandbyRates, standby_chain
from reldsl.markov.transient import TransientSolver
from reldsl.scalars.arrays import Array
from reldsl.scalars.logspace import Times


def unlike_standby(
    runs: Sequence[tuple[float, int]], switch: float, dormant: float, times: Array
) -> tuple[Array, Array, Array]:
    """ln R, ln(1 − R) and the hazard. `runs` holds each rate in turn, with its copies."""
    log_sf, log_cdf, [hazard] = _solver(tuple(runs), switch, dormant)(Times.at(times))
    return log_sf, log_cdf, np.exp(hazard)


@lru_cache(maxsize=4)
def _solver(runs: tuple[tuple[float, int], ...], switch: float, dormant: float) -> TransientSolver:
    members = [StandbyRates(x, x * switch, x * (1 - switch), x * dormant) for x, _ in runs]
    chain = Generator.of(standby_chain(members, [count for _, count in runs]))
    return TransientSolver(chain, chain.exits[None])
