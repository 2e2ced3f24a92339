"""How one cause of failure plays out over time. Times are in hours and rates per hour."""

from __future__ import annotations

from dataclasses import dataclass

from reldsl.structure.arithmetic import ONE, at_time, div, ln, mul, power
from reldsl.structure.terms import TIME, Scalar


@dataclass(frozen=True, slots=True)
class Exponential:
    rate: Scalar

    def faster(self, speed: Scalar) -> Exponential:
        """The same law with its clock running `speed` times as fast."""
        return Exponential(mul(speed, self.rate))


@dataclass(frozen=True, slots=True)
class Weibull:
    shape: Scalar
    scale: Scalar

    @property
    def median(self) -> Scalar:
        return mul(self.scale, power(ln(2 * ONE), div(ONE, self.shape)))

    def faster(self, speed: Scalar) -> Weibull:
        return Weibull(self.shape, div(self.scale, speed))


@dataclass(frozen=True, slots=True)
class Lognormal:
    median: Scalar
    sigma: Scalar

    def faster(self, speed: Scalar) -> Lognormal:
        return Lognormal(div(self.median, speed), self.sigma)


@dataclass(frozen=True, slots=True)
class Probability:
    """Failed from the start, or on demand."""

    probability: Scalar

    def faster(self, speed: Scalar) -> Probability:
        return self


@dataclass(frozen=True, slots=True)
class Hazard:
    """Any hazard curve, as a term in `TIME`."""

    curve: Scalar

    def faster(self, speed: Scalar) -> Hazard:
        return Hazard(mul(speed, at_time(self.curve, mul(speed, TIME))))


Law = Exponential | Weibull | Lognormal | Probability | Hazard


def parameters(law: Law) -> dict[str, Scalar]:
    """A law's parameters by name, in the order that its constructor takes them."""
    return {name: getattr(law, name) for name in law.__match_args__}
