"""Life distributions, for a part's `life` field."""

from __future__ import annotations

from reldsl.components import distributions
from reldsl.evaluation import items
from reldsl.evaluation.ages import Age, LifeSpan, RatePerAge, life_type
from reldsl.evaluation.call import Call
from reldsl.evaluation.kinds import Life, Positive
from reldsl.evaluation.registry import builtin
from reldsl.scalars.terms import is_fixed_at


def _sound(distribution: distributions.Distribution) -> distributions.Distribution:
    for value in distribution.scalars():
        items.refuse_simulated(value)
    return distribution


@builtin("life distributions", returns=life_type)
def exponential(call: Call, rate: RatePerAge) -> Life:
    """A constant failure rate: R = exp(−rate·t)."""
    return _sound(distributions.Exponential(rate))


@builtin("life distributions", returns=life_type)
def weibull(call: Call, shape: Positive, scale: LifeSpan, location: Age | None = None) -> Life:
    """R = exp(−(t/scale)^shape). A shape below 1 is infant mortality, and above 1 wear-out.

    With `location`, nothing fails before that time, and t counts from there. The scale of this
    and of any other life may be in cycles or a length; a part then needs a `usage`.
    """
    if location is None or is_fixed_at(location, 0):
        return _sound(distributions.Weibull(shape, scale))
    return _sound(distributions.ThreeParameterWeibull(shape, scale, location))


@builtin("life distributions", returns=life_type)
def lognormal(call: Call, median: LifeSpan, sigma: Positive) -> Life:
    """A life whose natural logarithm is normal, with the standard deviation sigma."""
    return _sound(distributions.Lognormal(median, sigma))


@builtin("life distributions", returns=life_type)
def gamma(call: Call, shape: Positive, scale: LifeSpan) -> Life:
    """A life of mean shape·scale. A whole shape is that many exponential stages in a row."""
    return _sound(distributions.Gamma(shape, scale))


@builtin("life distributions", returns=life_type)
def normal(call: Call, mean: LifeSpan, sd: LifeSpan) -> Life:
    """A normal life, cut off at 0. That puts the MTBF above the mean: by 3% if sd is half that."""
    return _sound(distributions.Normal(mean, sd))


@builtin("life distributions", returns=life_type)
def loglogistic(call: Call, shape: Positive, scale: LifeSpan) -> Life:
    """R = 1/(1 + (t/scale)^shape). The scale is the median. A finite MTBF needs a shape above 1."""
    return _sound(distributions.Loglogistic(shape, scale))
