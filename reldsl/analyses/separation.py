"""The rates of competing mechanisms, from tests that speed each up by a different factor."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence

import numpy as np

from reldsl.analyses.evidence import no_failure
from reldsl.diagnostics import Refusal
from reldsl.scalars.arrays import Array
from reldsl.wording import first_few

# Tests whose patterns of acceleration differ by less than this are taken to be alike.
_DISTINCT = 1e-6
_BARRIERS = [10.0**-power for power in range(-15, 17)]
_MOST_STEPS = 100
# With this many more mechanisms than tests, finding which are unclear would only take time.
_MOST_SORTED_OUT = 200


def fitted_rates(
    names: Sequence[str], hours: Sequence[Sequence[float]], failures: Sequence[int]
) -> list[float]:
    """The rates, none negative, that make the failures most likely.

    `hours[j][i]` is mechanism i's equivalent hours in test j, and `failures[j]` is Poisson
    with mean Σ rate[i] · hours[j][i].
    """
    exposure, seen = np.array(hours, dtype=float), np.array(failures, dtype=float)
    totals = exposure.sum(axis=0)
    shares = exposure / np.where(totals > 0, totals, 1)
    _require_distinct(names, shares)
    if not seen.any():
        raise no_failure()
    shares, seen = shares[seen > 0], seen[seen > 0]
    # A share under this is none: the fit would overflow on it.
    if not (shares > 1e-100).any(axis=1).all():
        message = "a test has failures but no equivalent hours"
        raise Refusal("no-answer", message, "check its duration and its conditions")
    caused = _failures_caused(shares, seen)
    cost = 1 - (seen / (shares @ caused)) @ shares
    # Tests without failures can leave a tie between mechanisms that all the tests would part.
    tied = np.flatnonzero(cost < 1e-9).tolist()
    _require_distinct([names[i] for i in tied], shares[:, tied])
    return [float(rate) for rate in np.where(caused > 1e3 * np.abs(cost), caused, 0) / totals]


def _failures_caused(shares: Array, seen: Array) -> Array:
    """How many failures to put down to each mechanism: Newton's method under a fading barrier."""
    size = shares.shape[1]
    caused = np.full(size, seen.sum() / size)
    for barrier in (barrier for barrier in _BARRIERS if barrier <= seen.sum()):
        for _ in range(_MOST_STEPS):
            blame = shares * caused / (shares @ caused)[:, None]
            slope = seen @ blame - caused + barrier
            # Factoring the root of the curvature keeps the digits that squaring it would lose.
            root = np.vstack([blame * np.sqrt(seen)[:, None], np.sqrt(barrier) * np.eye(size)])
            triangle = np.linalg.qr(root).R
            change = np.linalg.solve(triangle, np.linalg.solve(triangle.T, slope))
            largest = np.abs(change).max()
            caused *= 1 + change / max(1, 2 * largest)
            if largest < 1e-9:
                break
    return caused


def _unclear(shares: Array) -> list[bool]:
    """Which mechanisms' rates could change together without any test showing it."""
    size = shares.shape[1]
    peaks = shares.max(axis=1, keepdims=True, initial=0)
    square = np.vstack([shares / np.where(peaks > 0, peaks, 1), np.zeros((size, size))])
    _, strengths, directions = np.linalg.svd(square, full_matrices=False)
    return [
        bool(part.max(initial=0) > 1e-4) for part in np.abs(directions[strengths < _DISTINCT]).T
    ]


def _require_distinct(names: Sequence[str], shares: Array) -> None:
    tests, size = shares.shape
    unclear = _unclear(shares) if size <= tests + _MOST_SORTED_OUT else [True] * size
    counts = Counter(name for name, is_unclear in zip(names, unclear, strict=True) if is_unclear)
    if not counts:
        return
    confused = [f"`{name}`" + f" ({n:,} unlike kinds)" * (n > 1) for name, n in counts.items()]
    if counts.total() == 1:
        message = f"the tests cannot separate the mechanisms: none exercises {confused[0]}"
    else:
        listed = first_few(confused, 8)
        why = (
            f"{size} mechanisms need at least {size} tests at different conditions"
            if tests < size
            else "the tests speed them up in the same proportions"
        )
        message = f"the tests cannot separate the mechanisms {listed}: {why}"
    raise Refusal(
        "no-answer",
        message,
        "add tests `under` conditions that each favour a different mechanism, such as cold at "
        "high voltage and hot at low voltage",
    )
