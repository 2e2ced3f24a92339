"""Life distributions, for a part's `life` field."""

from __future__ import annotations

from reldsl.evaluation import items
from reldsl.evaluation.call import Call
from reldsl.evaluation.kinds import Duration, Life, Positive, Rate
from reldsl.evaluation.registry import builtin
from reldsl.structure import laws


def _sound(law: laws.Law) -> laws.Law:
    for value in laws.parameters(law).values():
        items.refuse_simulated(value)
    return law


@builtin("life distributions")
def exponential(call: Call, rate: Rate) -> Life:
    """A constant failure rate: R = exp(−rate·t)."""
    return _sound(laws.Exponential(rate))


@builtin("life distributions")
def weibull(call: Call, shape: Positive, scale: Duration) -> Life:
    """R = exp(−(t/scale)^shape). A shape below 1 is infant mortality, and above 1 wear-out."""
    return _sound(laws.Weibull(shape, scale))


@builtin("life distributions")
def lognormal(call: Call, median: Duration, sigma: Positive) -> Life:
    """A life whose natural logarithm is normal, with the standard deviation sigma."""
    return _sound(laws.Lognormal(median, sigma))
