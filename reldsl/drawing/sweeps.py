"""A sweep's results, as plain data."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from reldsl.analyses import placeholders
from reldsl.scalars.arrays import Array
from reldsl.scalars.terms import Method


class Range(NamedTuple):
    """One param's `values`, in base units or as text. `shown` has the numbers in `unit`."""

    name: str
    values: Sequence[float | str]
    shown: Sequence[float | str]
    unit: str = ""
    is_log: bool = False
    is_list: bool = False

    @property
    def is_text(self) -> bool:
        return isinstance(self.values[0], str)


class Outcome(NamedTuple):
    """One expression at every point, in `unit`. The arrays have one axis for each range."""

    text: str
    values: Array
    unit: str
    method: Method = "exact"
    standard_errors: Array | None = None
    is_truth: bool = False
    # At the first point that rests on any.
    placeholder_share: float | None = None

    @property
    def caveats(self) -> list[str]:
        return _caveats(self.placeholder_share)


def _caveats(share: float | None) -> list[str]:
    return [] if share is None else [f"{placeholders.described(share)} at the first point"]


class Causes(NamedTuple):
    """Each cause's share of an item's hazard at every point, along a first axis of `shares`.

    `time` is when the shares are taken, and None if the rate is constant.
    """

    item: str
    names: list[str]
    shares: Array
    time: float | None
    placeholder_share: float | None = None

    @property
    def caveats(self) -> list[str]:
        return _caveats(self.placeholder_share)

    @property
    def dominant(self) -> NDArray[np.intp]:
        """The place in `names` of the largest share, and -1 where nothing can fail."""
        return np.where(self.shares.max(axis=0) > 0, self.shares.argmax(axis=0), -1)


class Sweep(NamedTuple):
    ranges: list[Range]
    outcomes: list[Outcome]
    causes: Causes | None = None
