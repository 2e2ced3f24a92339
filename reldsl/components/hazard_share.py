"""The beta-factor model for any life: a common cause, and what each member keeps beside it."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace

from reldsl import units
from reldsl.components.interface import Parameterised, Parametric
from reldsl.scalars.parameters import Parameter
from reldsl.scalars.terms import Scalar, number

BETA = Parameter("beta", "β", "common-cause share", units.NUMBER, "probability")

# The lives in one member of a group, each with its number of copies.
Lives = tuple[tuple[Parametric, int], ...]


@dataclass(frozen=True, slots=True)
class HazardShare(Parameterised):
    """With no `own`, the common cause: `beta` of the least cumulative hazard of the `members`.

    Else one life of one member, by their positions, less its pro-rata share of that.
    """

    NAME, TITLE = "beta", "beta-factor"
    PARAMETERS = (BETA,)

    beta: Scalar
    members: tuple[Lives, ...]
    own: tuple[int, int] | None = None

    @property
    def lives(self) -> list[Parametric]:
        return [life for member in self.members for life, _ in member]

    def scalars(self) -> list[Scalar]:
        return [self.beta, *(scalar for life in self.lives for scalar in life.scalars())]

    def mapped(self, change: Callable[[Parameter, Scalar], Scalar]) -> HazardShare:
        members = tuple(tuple((life.mapped(change), n) for life, n in m) for m in self.members)
        return replace(self, beta=change(BETA, self.beta), members=members)

    def faster(self, speed: Scalar) -> HazardShare:
        members = tuple(tuple((life.faster(speed), n) for life, n in m) for m in self.members)
        return replace(self, members=members)

    @property
    def layout(self) -> object:
        return self.own, tuple(tuple((type(life), n) for life, n in m) for m in self.members)

    @property
    def constant_rate(self) -> Scalar | None:
        return None

    @property
    def may_wear_out(self) -> bool:
        return any(life.may_wear_out for life in self.lives)

    @property
    def has_light_tail(self) -> bool:
        is_some = number(self.beta) != (self.own is not None)
        return is_some and all(life.has_light_tail for life in self.lives)
