"""What failures in so many hours say about a constant rate, and how long a test must be."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from typing import Literal, NamedTuple

from reldsl.analyses.argument_checks import TIE, chance, positive
from reldsl.diagnostics import Refusal
from reldsl.scalars.arithmetic import add, div, total
from reldsl.scalars.terms import Number, Scalar, number, value_of

Side = Literal["upper", "lower"]

_TAILORING_CONFIDENCES = (0.6, 0.7, 0.8, 0.9)
_TAILORING_WEIGHTS = range(1, 11)


class Exposure(NamedTuple):
    """`failures` in `hours` equivalent hours at use conditions."""

    failures: int
    hours: Scalar
    ended_at_failure: bool = False


class Quotient(NamedTuple):
    """A rate as failures over hours. They are kept apart so that it can follow the params."""

    failures: Scalar
    hours: Scalar

    @property
    def rate(self) -> Scalar:
        if value_of(self.hours) == 0:
            message = "the tests add up to no equivalent hours, so they say nothing of the rate"
            raise Refusal("no-answer", message, "check the durations and the acceleration")
        return div(self.failures, self.hours)


def pooled(exposures: Sequence[Exposure]) -> Exposure:
    """The tighter bound of a test that ended at a failure holds only if every test did."""
    return Exposure(
        sum(exposure.failures for exposure in exposures),
        total(exposure.hours for exposure in exposures),
        all(exposure.ended_at_failure for exposure in exposures),
    )


def gamma_quantile(shape: float, probability: Number) -> float:
    """Half the chi-square quantile at 2·`shape` degrees of freedom, from the nearer tail."""
    from scipy.special import gammainccinv, gammaincinv

    if probability > 0.5:
        return float(gammainccinv(shape, float(1 - probability)))
    return float(gammaincinv(shape, float(probability)))


def observed(exposure: Exposure, if_no_failure: Scalar | None = None) -> Quotient:
    if exposure.failures:
        return Quotient(Fraction(exposure.failures), exposure.hours)
    if if_no_failure is None:
        raise no_failure()
    return Quotient(if_no_failure, exposure.hours)


def no_failure() -> Refusal:
    return Refusal(
        "no-answer",
        "no failure was seen, so there is no point estimate of the rate",
        "ask for a confidence bound with `rate_bound`, such as `rate_bound(campaign, 60%)`",
    )


def bound(exposure: Exposure, confidence: Number, side: Side = "upper") -> Quotient:
    """The one-sided chi-square bound."""
    chance(confidence)
    failures = exposure.failures
    if side == "lower":
        expected = gamma_quantile(failures, 1 - confidence) if failures else 0.0
    else:
        expected = gamma_quantile(failures + (not exposure.ended_at_failure), confidence)
    return Quotient(expected, exposure.hours)


def posterior(prior: Scalar, exposure: Exposure, weight: Scalar) -> Quotient:
    """The mean of the gamma posterior, whose prior counts as `weight` failures."""
    hours = add(div(weight, prior), exposure.hours)
    return Quotient(add(weight, Fraction(exposure.failures)), hours)


def posterior_bound(mean: Quotient, confidence: Number) -> Quotient:
    return Quotient(gamma_quantile(number(mean.failures), chance(confidence)), mean.hours)


def multiplier(weight: int, confidence: Number) -> float:
    """How far above a prediction of this weight its upper bound lies."""
    return gamma_quantile(weight + 1, confidence) / weight


def tailored_weight(ratios: Sequence[Number]) -> int:
    """The weight whose multipliers best match a lognormal fit to observed/predicted ratios."""
    from statistics import NormalDist, fmean, pstdev

    if len(ratios) < 2:
        raise Refusal(
            "no-answer",
            "the spread of past predictions needs at least two ratios",
            "list the observed over the predicted rate of each past product",
        )
    logs = [math.log(positive(ratio, "ratios")) for ratio in ratios]
    centre, spread = fmean(logs), pstdev(logs)

    def misfit(weight: int) -> float:
        return sum(
            (math.log(multiplier(weight, level)) - centre - spread * NormalDist().inv_cdf(level))
            ** 2
            for level in _TAILORING_CONFIDENCES
        )

    return min(_TAILORING_WEIGHTS, key=misfit)


def units_needed(reliability: Number, confidence: Number, failures: int = 0) -> int:
    """The fewest units among which `failures` or fewer show the reliability."""
    from scipy.special import betainc, betaincc

    failing = float(1 - chance(reliability, "reliability"))
    chance(confidence)

    def shown_by(units: int) -> bool:
        arguments = float(failures + 1), float(units - failures), failing
        if confidence < 0.5:
            return bool(betainc(*arguments) * TIE >= float(confidence))
        return bool(betaincc(*arguments) <= float(1 - confidence) * TIE)

    too_few, enough = failures, failures + 1
    while not shown_by(enough):
        too_few, enough = enough, 2 * enough
        if enough > 1e15:
            message = "the test would need some 1e15 units or more"
            raise Refusal("too-large", message, "ask for a lower reliability")
    while enough - too_few > 1:
        middle = (too_few + enough) // 2
        too_few, enough = (too_few, middle) if shown_by(middle) else (middle, enough)
    return enough
