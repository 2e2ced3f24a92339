"""Long-run probabilities, and the mean time to absorption, which is found from them."""

from __future__ import annotations

import math

import numpy as np

from reldsl.diagnostics import Refusal
from reldsl.markov.ctmc import beyond_range
from reldsl.markov.elimination import by_elimination
from reldsl.markov.generator import Generator
from reldsl.scalars.arrays import Array

# Elimination is quick for any chain of this size, and for a larger one that is long and thin.
_ALWAYS_ELIMINATED = 1500
_MOST_LEVELS_SWEPT = 100
# A smaller probability may have lost digits to underflow.
LEAST = 1e-280


def stationary(chain: Generator) -> Array:
    """The distribution that an irreducible chain settles to."""
    if chain.size == 1:
        return np.ones(1)
    methods = [by_elimination]
    if chain.size > _ALWAYS_ELIMINATED:
        from reldsl.markov.iteration import by_iteration

        methods.insert(len(chain.levels()) > _MOST_LEVELS_SWEPT, by_iteration)
    for method in methods:
        if (found := method(chain)) is not None:
            return found
    raise Refusal(
        "too-large",
        f"a Markov chain of {chain.size:,} states whose rates lie so far apart cannot be solved "
        "to nine digits",
        "make it smaller: write a channel that is replaced whole as one part",
    )


def long_run(chain: Generator) -> Array:
    """The limit of the state probabilities from its start. Nothing may be absorbed."""
    classes = chain.closed_classes
    weights = [1.0]
    if len(classes) > 1:
        # What starts in a class, and what flows in during the time spent outside them all.
        passing = ~np.any(classes, axis=0)
        times = np.zeros(chain.size)
        if chain.start[passing].any():
            times[passing] = _occupation_times(chain.within(passing))
        arriving = np.bincount(chain.targets, chain.rates * times[chain.sources], chain.size)
        weights = [(chain.start + arriving)[members].sum() for members in classes]
    shares = np.zeros(chain.size)
    for members, weight in zip(classes, weights, strict=True):
        shares[members] = weight * stationary(chain.within(members))
    return np.asarray(shares / shares.sum())


def mean_time_to_absorption(chain: Generator) -> float:
    """Infinite if it may come to states from which it is never absorbed."""
    return math.inf if chain.closed_classes else float(_occupation_times(chain).sum())


def _occupation_times(chain: Generator) -> Array:
    """The mean time spent in each state, in a chain that is sure to be absorbed.

    If each absorption leads through one more state back to the start, these are in proportion
    to the stationary probabilities.
    """
    size, pace = chain.size, chain.leaving.max()
    starts, ends = np.flatnonzero(chain.start), np.flatnonzero(chain.exits)
    renewed = Generator(
        np.concatenate([np.zeros_like(starts), chain.sources + 1, ends + 1]),
        np.concatenate([starts + 1, chain.targets + 1, np.zeros_like(ends)]),
        np.concatenate([pace * chain.start[starts], chain.rates, chain.exits[ends]]),
        np.zeros(size + 1),
        np.eye(1, size + 1)[0],
        np.arange(size + 1),
    )
    shares = stationary(renewed)
    if min(shares[0], shares[0] * pace) < LEAST:
        raise beyond_range("the mean time to failure with repair")
    return np.asarray(shares[1:] / (shares[0] * pace))
