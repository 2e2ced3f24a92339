"""k of n like items, where k and n − k are both too large to sum term by term."""

from __future__ import annotations

import math
from fractions import Fraction

import numpy as np
from scipy.special import betainc, betaincc

from reldsl import limits
from reldsl.scalars.arrays import Array
from reldsl.scalars.logspace import Outcome, complement

_FAR = -60.0


def binomial_vote(log_sf: Array, log_cdf: Array, n: int, needed: int) -> Outcome:
    """`log_sf` and `log_cdf` have one row. The tails are those of the beta distribution."""
    fatal = n - needed + 1
    decides = _log_term(log_sf[0], log_cdf[0], needed - 1, fatal - 1)
    # Near the threshold, one rounding of the item's R moves the answer by about 1e-16·√n.
    if (decides > -800).any():
        limits.LIKE_VOTE_SIZE.check(min(needed, fatal), f"{needed:,} of {n:,}, near its threshold,")
    works, works_ratio = _tail(log_sf[0], log_cdf[0], needed, fatal, decides)
    fails, _ = _tail(log_cdf[0], log_sf[0], fatal, needed, decides)
    unlikely = works < fails
    works, fails = (
        np.where(unlikely, works, complement(fails)),
        np.where(unlikely, complement(works), fails),
    )
    critical = np.where(works < _FAR, -works_ratio, log_sf[0] + decides - works)
    return Outcome(works, fails, decides[None], critical[None])


def _log_term(yes: Array, no: Array, a: int, b: int) -> Array:
    """ln[C(a + b, a)·pᵃ·qᵇ], by Stirling's series about the peak, where the large terms cancel."""

    def remainder(k: int) -> float:
        return (1 / 12 - 1 / (360 * k * k)) / k

    if a > b:
        yes, no, a, b = no, yes, b, a
    n = a + b
    peak = float(Fraction(a, n))
    excess = np.exp(yes) - peak
    near = np.abs(excess) < peak / 2
    fall = a * np.where(near, np.log1p(excess / peak), yes - math.log(peak))
    fall += b * np.where(near, np.log1p(-excess / (1 - peak)), no - math.log1p(-peak))
    height = remainder(n) - remainder(a) - remainder(b) - 0.5 * math.log(2 * math.pi * peak * b)
    return np.asarray(height + fall)


def _tail(yes: Array, no: Array, a: int, b: int, decides: Array) -> tuple[Array, Array]:
    """ln P(a or more of a + b − 1 say yes); and, far out, ln of that over p·P(one decides)."""
    p, q = np.exp(yes), np.exp(no)
    result = np.log(np.where(p < 0.5, betainc(a, b, p), betaincc(b, a, q)))
    ratio = np.zeros_like(result)
    far = result < _FAR + 1
    # Gauss's continued fraction for the sum of the terms, in the odds, has no cancellation.
    odds, fraction = np.exp(yes[far] - no[far]), np.ones(far.sum())
    for k in range(60, 0, -1):
        fraction = 1 + odds * (k * (a + b + k - 1) / ((a + 2 * k - 1) * (a + 2 * k))) / fraction
        fraction = (
            1 - odds * ((a + k - 1) * (b - k) / ((a + 2 * k - 2) * (a + 2 * k - 1))) / fraction
        )
    ratio[far] = math.log((a + b - 1) / a) - np.log(fraction)
    result[far] = (yes + decides + ratio)[far]
    return result, ratio
