"""Root finding for `solve`: Brent's method, on sides that may agree by rounding alone."""

from __future__ import annotations

import math
from bisect import bisect_left
from collections.abc import Callable
from typing import NamedTuple

from reldsl.diagnostics import Refusal

# Shares of the range, by which an end moves inwards for as long as the sides look equal there.
_INWARDS = [2.0**-k for k in (30, 20, 14, 10, 8, 6, 4, 3, 2)] + [1 - 2.0**-k for k in range(1, 50)]
# Relative to a root, where the sides must differ again.
_BESIDE = 1e-4
# So many counts are tried one by one, since sides may cross and cross back.
_TRIED_IN_TURN = 32


class Gap(NamedTuple):
    """The left side less the right, and whether that is more than the error of the two."""

    size: float
    is_real: bool


def find_root(gap: Callable[[float], Gap], low: float, high: float, param: str) -> float:
    """Sides that only look equal, as two chances do once both round to 1, have not crossed."""
    from scipy.optimize import brentq

    sizes: list[float] = []
    bracket, touching = [], []
    for end, other in ((low, high), (high, low)):
        for tries, share in enumerate([0.0, *_INWARDS]):
            point = end + (other - end) * share
            if (found := gap(point)).is_real:
                sizes.append(found.size)
                bracket.append(point)
                touching += [end] * (tries == 1)
                break
    if sizes and min(sizes) < 0 < max(sizes):
        a, b = bracket
        root = brentq(lambda x: gap(x).size, a, b, xtol=1e-300, rtol=1e-15, maxiter=2000)
        beside = (x for x in (root * (1 - _BESIDE), root * (1 + _BESIDE)) if a < x < b)
        if root and any(gap(x).size == 0 for x in beside):
            cause = f"the two sides are equal over a whole stretch of `{param}`"
            cure = "for a figure that moves in steps, solve for a value between two steps, as 5.5"
            raise Refusal("no-answer", cause, cure)
        return root
    if len(touching) == 1:
        return touching[0]
    if not sizes or touching:
        cause = "the left side is equal to the right at both ends of the range"
    else:
        where = "at both ends of the range" if bracket == [low, high] else "wherever they differ"
        cause = f"the left side is {'above' if sizes[0] > 0 else 'below'} the right {where}"
    cure = f"choose a range in which they cross once, and check that they depend on `{param}`"
    raise Refusal("no-answer", cause, cure)


def least_crossing(gap: Callable[[float], Gap], low: float, high: float, param: str) -> int:
    """The least whole number at which the sides have met or crossed, counting up from `low`."""
    first, last = math.ceil(low), math.floor(high)
    side = gap(first).size if first <= last else math.nan

    def has_crossed(count: int) -> bool:
        found = gap(count)
        if found.size == 0 or (found.size > 0) != (side > 0):
            return True
        # Sides that are equal but for rounding have met, if the next count parts them again.
        return (
            not found.is_real
            and count < last
            and (after := gap(count + 1)).is_real
            and (after.size > 0) != (side > 0)
        )

    below = first - 1
    while below < last:
        above = min(last, below + 1 if below - first < _TRIED_IN_TURN else 2 * below - first)
        if has_crossed(above):
            return below + 1 + bisect_left(range(below + 1, above), True, key=has_crossed)
        below = above
    cause = f"the two sides cross at no whole number for `{param}` in this range"
    raise Refusal("no-answer", cause, "choose a wider range")
