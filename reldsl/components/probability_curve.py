"""A probability of being failed that is any function of time, as a fault tree's event may be."""

from __future__ import annotations

from dataclasses import dataclass
from typing import TYPE_CHECKING

from reldsl import units
from reldsl.algebra.expressions import Expr, sub
from reldsl.components.interface import Parametric
from reldsl.diagnostics import Refusal
from reldsl.scalars.arithmetic import at_time, mul
from reldsl.scalars.parameters import Parameter
from reldsl.scalars.terms import TIME, Scalar

if TYPE_CHECKING:
    from reldsl.components.kernels import Kernel, Sampler


def no_life(subject: str = "this") -> Refusal:
    return Refusal(
        "unsupported",
        f"{subject} needs times to failure, which a `probability_curve` does not give",
        "ask for `unreliability` at a time, or give the part a `rate`, `life` or `hazard`",
    )


def no_steady_state() -> Refusal:
    cure = "name a time, as in `unavailability(x, 1 yr)`, or give the part a `rate` and an `mdt`"
    return Refusal("unsupported", "a `probability_curve` has no steady state", cure)


@dataclass(frozen=True, slots=True)
class ProbabilityCurve(Parametric):
    """`curve` is a term in `TIME`. It may fall as well as rise, so it describes no life."""

    NAME, TITLE = "probability_curve", "probability curve"
    PARAMETERS = (Parameter("curve", "q", "probability curve", units.NUMBER, "non-negative"),)

    curve: Scalar

    @property
    def constant_rate(self) -> Scalar | None:
        return None

    @property
    def may_wear_out(self) -> bool:
        return False

    @property
    def has_light_tail(self) -> bool:
        return False

    def faster(self, speed: Scalar) -> ProbabilityCurve:
        return ProbabilityCurve(at_time(self.curve, mul(speed, TIME)))

    @classmethod
    def formulas(cls, *parameters: Expr) -> tuple[Expr, Expr]:
        return cls.reliability_formula(*parameters), parameters[0]

    @staticmethod
    def reliability_formula(*parameters: Expr) -> Expr:
        return sub(1, parameters[0])

    def log_mean(self) -> float:
        raise no_life()

    @staticmethod
    def kernel() -> Kernel:
        raise no_life()

    @staticmethod
    def sampler() -> Sampler:
        raise no_life()

    @staticmethod
    def hazard_formula(*parameters: Expr) -> Expr:
        raise no_life()

    @staticmethod
    def mean_formula(*parameters: Expr) -> Expr:
        raise no_life()
