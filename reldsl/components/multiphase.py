"""The multiphase Markov chain of a proof-tested component, in closed form on arrays.

Just after a test the component is up or under repair, so one number carries its state from test
to test, and does so linearly.
"""

from __future__ import annotations

import math

import numpy as np

from reldsl import limits
from reldsl.diagnostics import Refusal
from reldsl.scalars.arrays import Array
from reldsl.scalars.logspace import LogState, Times, from_smaller

# Times this close, relatively, are one instant. At the instant of a test, it is yet to be done.
INSTANT = 2e-15
# Each test's interval and first time.
Schedule = tuple[tuple[float, float], ...]


def tests_to_forget(every: float, mdt: float) -> int:
    """After so many tests, the state before them has no effect within a float's digits."""
    return 40 + math.ceil(40 * mdt / every)


def tests_to_settle(every: float, mdt: float, undetected: float) -> int:
    """After so many tests, each interval is as the last to 13 digits, at this rate or a lower."""
    if mdt == 0:
        return 0
    # A phase passes on at most e^(−every/mdt) or λ/(μ − λ) of any change in its start.
    odds = undetected * mdt
    by_rate = -math.log(odds / (1 - odds)) if 0 < odds < 0.25 else 1.0 if odds else math.inf
    return max(math.ceil(30 / min(every / mdt, by_rate)), 1)


def multiphase_chain(
    schedule: Schedule,
    clock: Times,
    hazard: bool,
    undetected: Array,
    detected: Array,
    mdt: Array,
    counted: Array,
) -> LogState:
    times = clock.time
    if not np.isfinite(times).all():
        raise Refusal(
            "unsupported",
            "a part that is proof-tested has no steady state, only a mean over its tests",
            "ask for `availability(x)` or `pfd(x)`",
        )
    rates = np.broadcast_arrays(undetected, detected, mdt)
    starts = _phase_starts(schedule, float(times.min()), float(times.max()), float(mdt.max()))
    phase = np.maximum(np.searchsorted(starts, times * (1 - INSTANT)) - 1, 0)
    repairing: Array | float = 0.0
    if len(starts) > 1 and mdt.any():
        # Many times in a row have the same values of the params, and share one scan.
        is_new = np.append(True, np.diff(rates).any(axis=(0, 1)))
        after_tests = _under_repair(np.diff(starts), *[rate[:, is_new, None] for rate in rates])
        repairing = after_tests[:, is_new.cumsum() - 1, phase]
    up, down, up_later, down_later = _within_phase(times - starts[phase], *rates)
    both = np.array([up + repairing * (up_later - up), down + repairing * (down_later - down)])
    return LogState(*from_smaller(np.log(both)), np.log(counted) if hazard else None)


def _phase_starts(schedule: Schedule, earliest: float, latest: float, mdt: float) -> Array:
    """The tests that bear on the state between these times. The first is taken as new."""
    start = 0.0
    for every, first in schedule:
        passed = math.floor((earliest - first) / every) - tests_to_forget(every, mdt)
        start = max(start, first + passed * every) if passed > 0 else start
    return np.append(start, times_of_tests(schedule, start, latest))


def times_of_tests(schedule: Schedule, after: float, before: float) -> Array:
    """Strictly between the two, in order, with tests that fall together listed once."""
    ranges = [
        (max(math.floor((after - first) / every), 0), math.ceil((before - first) / every) + 1)
        for every, first in schedule
    ]
    limits.PROOF_TESTS.check(sum(max(end - start, 0) for start, end in ranges), "this")
    each = [
        first + every * np.arange(float(start), max(start, end))
        for (every, first), (start, end) in zip(schedule, ranges, strict=True)
    ]
    times = np.sort(np.concatenate([np.empty(0), *each]))
    times = times[(times > after * (1 + INSTANT)) & (times < before * (1 - INSTANT))]
    return np.asarray(times[np.diff(times, prepend=-np.inf) > INSTANT * times])


def _under_repair(lengths: Array, undetected: Array, detected: Array, mdt: Array) -> Array:
    """The chance of being under repair at the start of each phase, along the last axis."""
    _, chance, _, later = _within_phase(lengths, undetected, detected, mdt)
    chance, carried = np.where(mdt > 0, chance, 0.0), np.where(mdt > 0, later - chance, 0.0)
    # A prefix scan of r ← chance + carried·r, which ends once nothing is carried that far.
    step = 1
    while step < len(lengths) and np.abs(carried[..., step:]).max() > 1e-17:
        chance[..., step:] += carried[..., step:] * chance[..., :-step]
        carried[..., step:] *= carried[..., :-step].copy()
        step *= 2
    return np.concatenate([np.zeros_like(chance[..., :1]), chance], axis=-1)


def _within_phase(
    age: Array, undetected: Array, detected: Array, mdt: Array
) -> tuple[Array, Array, Array, Array]:
    """The chances of being up and down: from a start in the up state, and from one in repair."""
    # An instant repair is a chain in which nothing is detected, and no phase starts in repair.
    detected, repair = np.where(mdt > 0, detected, 0.0), 1 / np.where(mdt > 0, mdt, 1.0)
    failing = undetected + detected
    gap = np.hypot(failing - repair, 2 * np.sqrt(detected * repair))
    fast = (failing + repair + gap) / 2
    slow = np.where(detected > 0, undetected * (repair / fast), np.minimum(undetected, repair))
    # (e^(−slow·t) − e^(−fast·t))/gap, which is t·e^(−slow·t) where the two rates meet.
    between = np.exp(-slow * age) * np.where(gap > 0, -np.expm1(-gap * age) / gap, age)
    settled, passing = -np.expm1(-slow * age), np.exp(-fast * age)
    return (
        passing + np.maximum(repair - slow, 0.0) * between,
        settled + np.maximum(failing - slow, 0.0) * between,
        repair * between,
        settled + passing + (failing - 2 * slow) * between,
    )
