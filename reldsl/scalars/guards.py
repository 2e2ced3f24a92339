"""The guards of one evaluation: what it assumed of the params, sorted as a formula needs it."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from reldsl.scalars.terms import Scalar, Term


class Count(int):
    """A number of copies, or the k of a vote, that params decide.

    While they have no value, the number is a stand-in. `is_fixed` marks one that a query has
    read as a plain number, so that it can no longer be a symbol.
    """

    scalar: Scalar
    is_fixed = False

    @classmethod
    def of(cls, number: int, scalar: Scalar) -> Count:
        count = cls(number)
        count.scalar = scalar
        return count


class Guards(NamedTuple):
    """Where one of the `choices` is false, the model is another. Past the `limits` it refuses."""

    choices: Sequence[Term] = ()
    limits: Sequence[Term] = ()
    counts: Sequence[Count] = ()
