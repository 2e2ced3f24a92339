"""A component: its failure causes, and the policy under which it is maintained."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Literal, NamedTuple, assert_never

from reldsl.components.distributions import Distribution, HazardCurve, Probability
from reldsl.components.interface import StateModel
from reldsl.components.probability_curve import ProbabilityCurve
from reldsl.components.proof_tests import ProofTested
from reldsl.diagnostics import Refusal, Span
from reldsl.scalars.arithmetic import ONE, ZERO, div, total
from reldsl.scalars.parameters import MDT, RATE
from reldsl.scalars.terms import Scalar

if TYPE_CHECKING:
    from reldsl.components.kernels import Kernel

# Which probability of being up is meant. The steady state holds for any life, and availability
# at a time only for constant rates.
Measure = Literal["reliability", "availability", "steady availability"]
MeanLife = Callable[[tuple[Distribution, ...]], Scalar]


@dataclass(frozen=True, slots=True)
class NoRepair:
    pass


@dataclass(frozen=True, slots=True)
class Repair:
    """Each failure is seen at once, and repaired to as good as new by a crew of its own."""

    mdt: Scalar


Policy = NoRepair | Repair


@dataclass(frozen=True, slots=True)
class AlternatingRenewal(StateModel):
    """Up for a mean time of 1/`rate`, and then down for a mean time of `mdt`, over and over."""

    PARAMETERS = (RATE, MDT)

    rate: Scalar
    mdt: Scalar

    @staticmethod
    def kernel() -> Kernel:
        from reldsl.components import kernels

        return kernels.alternating_renewal


class Component(NamedTuple):
    """It is up while none of its causes, each with one of the `distributions`, has it down."""

    name: str | None
    span: Span | None
    distributions: tuple[Distribution, ...]
    policy: Policy
    is_common_cause: bool = False
    # With this, `policy` says only what happens once a failure is known.
    testing: ProofTested | None = None

    @property
    def fixed_probabilities(self) -> tuple[Probability | ProbabilityCurve, ...]:
        """Those that no repair or test changes."""
        return tuple(
            each for each in self.distributions if isinstance(each, Probability | ProbabilityCurve)
        )

    @property
    def lives(self) -> tuple[Distribution, ...]:
        """The distributions that play out in time."""
        return tuple(
            each
            for each in self.distributions
            if not isinstance(each, Probability | ProbabilityCurve)
        )

    def state_models(self, measure: Measure, mean_life: MeanLife) -> list[StateModel | HazardCurve]:
        """Independent models in series, whose kernels give its state probabilities on arrays."""
        if measure == "reliability" or not (lives := self.lives):
            return list(self.distributions)
        if self.testing:
            return [*self.fixed_probabilities, *self.testing.chains(self.tested_down_time())]
        mdt = self.down_time()
        match measure:
            case "availability":
                rate = self._replace(distributions=lives).exponential_rate()
            case "steady availability":
                constant = _total_rate(lives)
                rate = div(ONE, mean_life(lives)) if constant is None else constant
            case _:
                assert_never(measure)
        return [*self.fixed_probabilities, AlternatingRenewal(rate, mdt)]

    def tested_down_time(self) -> Scalar:
        """The time to repair a failure that has been detected, or found by a test."""
        assert self.testing is not None
        if _total_rate(self.lives) is None:
            raise self._refusal(
                "unsupported",
                f"the failure rate of `{self.name}` is not constant, as proof tests and PFD need",
                "give it the `rate` that holds during its useful life",
            )
        if isinstance(self.policy, NoRepair) and not self.testing.needs_repair:
            return ZERO
        return self._replace(testing=None).down_time()

    def refuse_lasting_failures(self) -> None:
        if self.testing and self.lives and not self.testing.is_settling:
            how = "no test finds all" if self.testing.tests else "no proof test finds the"
            raise self._refusal(
                "missing-value",
                f"{how} undetected failures of `{self.name}`, so they pile up with no long run",
                "give a time to average over, as in `pfd(x, over = 10 yr)`, or put it in a test "
                "that finds everything: `proof_tested(x, every = 10 yr)`",
            )

    def down_time(self) -> Scalar:
        if self.testing:
            raise self._refusal(
                "unsupported",
                f"`{self.name}` is proof-tested, and this needs each failure to be seen at once",
                "ask for `pfd`, `pfh` or `availability`, which follow the tests",
            )
        match self.policy:
            case Repair(mdt):
                return mdt
            case NoRepair() if self.is_common_cause:
                raise Refusal(
                    "unsupported",
                    "`beta` does not say how long a common-cause failure takes to repair",
                    "in place of `beta`, put a part in series with the group that has the "
                    "common-cause rate and an `mdt` of its own",
                )
            case NoRepair():
                raise self._refusal(
                    "missing-value",
                    f"the part `{self.name}` has no `mdt`, so its time under repair is not known",
                    "give it a mean down time, such as `mdt = 8 h`",
                )
            case _:
                assert_never(self.policy)

    def exponential_rate(self) -> Scalar:
        if (rate := _total_rate(self.distributions)) is not None:
            return rate
        self.refuse_fixed_probability()
        raise self._refusal(
            "unsupported",
            f"the failure rate of `{self.name}` is not constant, and with repair only the "
            "steady state is known for such a part",
            "ask for `availability(x)` or `mean_up_time(x)`, which need only its MTBF",
        )

    def refuse_fixed_probability(self) -> None:
        if self.fixed_probabilities:
            raise self._refusal(
                "unsupported",
                f"`{self.name}` has a fixed `probability`, which does not say how often it fails "
                "or for how long",
                "give it a `rate` and an `mdt` instead, or ask for `availability(x)`",
            )

    def _refusal(self, rule: str, message: str, cure: str) -> Refusal:
        return Refusal(
            rule, message, cure, related=[(self.span, "declared here")] if self.span else []
        )


def _total_rate(distributions: tuple[Distribution, ...]) -> Scalar | None:
    rates = [rate for each in distributions if (rate := each.constant_rate) is not None]
    return total(rates) if len(rates) == len(distributions) else None
