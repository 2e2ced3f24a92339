"""The mean time to absorption of a CTMC."""

from __future__ import annotations

import math
import sys

import numpy as np

from reldsl.diagnostics import Refusal
from reldsl.markov.ctmc import FAILED, Ctmc
from reldsl.scalars.terms import Scalar, no_value, number, value_of


def mean_time_to_absorption(chain: Ctmc[Scalar]) -> float:
    """From state 0, by removing the other states one at a time (Grassmann, Taksar and Heyman).

    The rate out of a state is always summed from its ways out, never found by subtraction, so
    the answer keeps its digits however much faster repair is than failure.
    """
    if any(value_of(rate) is None for rate in chain.rates):
        raise no_value(chain.rates)
    if all(move.target != FAILED for move in chain.transitions):
        return math.inf
    size = chain.size
    source, target, multiple, rate = zip(*chain.transitions, strict=True)
    rates = np.array([number(scalar) for scalar in chain.rates])
    # The last column, which FAILED indexes, holds the rates of failure.
    flow = np.zeros((size, size + 1))
    time = np.ones(size)
    with np.errstate(all="ignore"):
        np.add.at(flow, (source, target), np.array(multiple, dtype=float) * rates[list(rate)])
        for state in range(size - 1, 0, -1):
            onward = flow[state, :state]
            entering = np.flatnonzero(flow[:state, state])
            weights = flow[entering, state] / (onward.sum() + flow[state, FAILED])
            first = int(np.argmax(onward > 0))
            flow[entering, first:state] += np.outer(weights, onward[first:])
            flow[entering, FAILED] += weights * flow[state, FAILED]
            time[entering] += weights * time[state]
        mean = float(time[0] / flow[0, FAILED])
    if not math.isfinite(mean) or flow[0, FAILED] < sys.float_info.min:
        raise beyond_range("the mean time to failure with repair")
    return mean


def beyond_range(subject: str) -> Refusal:
    return Refusal(
        "too-large",
        f"{subject} needs numbers beyond the range of 1e-308 to 1e308",
        "so much redundancy is limited by common causes: put one in series, as a part",
    )
