"""The estimates of a fit, as terms that a bound or a draw can give other values."""

from __future__ import annotations

from collections.abc import Iterable, Sequence

from reldsl import units
from reldsl.scalars.terms import Param, Scalar, params_in


class JointEstimate:
    """All the estimates of one fit, on the scales on which they are nearly normal.

    For a life those are ln(scale), ln σ and the free params. A Weibayes fit with no failure has
    no estimate: its one term then has no value, and the `covariance` is None.
    """

    __slots__ = ("covariance", "name", "terms")

    def __init__(
        self,
        name: str,
        estimates: Sequence[Scalar | None],
        covariance: Sequence[Sequence[float]] | None,
    ) -> None:
        self.name, self.covariance = name, covariance
        self.terms = [Fitted(self, estimate) for estimate in estimates]


class Fitted(Param):
    """One of the terms of `joint`. It counts as a param, so that all made from it lead back."""

    __slots__ = ("joint",)

    def __init__(self, joint: JointEstimate, estimate: Scalar | None) -> None:
        super().__init__(joint.name, units.NUMBER, estimate, is_symbol=False)
        self.joint = joint


def fits_in(scalars: Iterable[Scalar]) -> list[JointEstimate]:
    """The fits that these rest on."""
    return list(dict.fromkeys(p.joint for p in params_in(scalars) if isinstance(p, Fitted)))
