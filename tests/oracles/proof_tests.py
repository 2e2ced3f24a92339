"""A proof-tested system, simulated failure by failure."""

import math
from random import Random

import numpy as np


def outages(seed, end, undetected, detected, mdt, tests):
    """When one chain is down, and whether each failure was detected. `tests` are (every, first)."""
    random, now, found = Random(seed), 0.0, []
    while (now := now + random.expovariate(undetected + detected)) < end:
        is_detected = random.random() * (undetected + detected) < detected
        next_tests = (
            first + every * max(math.ceil((now - first) / every), 0) for every, first in tests
        )
        known = now if is_detected else min(next_tests)
        found.append((now, known + random.expovariate(1 / mdt), is_detected))
        now = found[-1][1]
    return np.array(found).T


def is_down(chain, times):
    starts, ends, _ = chain
    last = np.searchsorted(starts, times, side="right") - 1
    return (last >= 0) & (times < ends[last])


def simulated(chains, fails, end, batches=40):
    """The PFD, and the PFH without and with detected last events: each a mean and its error."""
    edges = np.linspace(0, end, batches + 1)
    times = np.unique(np.concatenate([edges, *(chain[:2].ravel() for chain in chains)]))
    times = times[times <= end]
    down = fails(*[is_down(chain, times[:-1]) for chain in chains])
    enters = down & ~np.append(False, down[:-1])
    seen = np.isin(times[:-1], np.concatenate([chain[0][chain[2] > 0] for chain in chains]))
    sums = [down * np.diff(times), 1.0 * (enters & ~seen), 1.0 * enters]
    means = [np.histogram(times[:-1], edges, weights=x)[0] * batches / end for x in sums]
    return [(mean.mean(), mean.std(ddof=1) / math.sqrt(batches)) for mean in means]
