"""How much faster each mechanism of a tested item runs in a test than in use."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple

from reldsl.analyses.life import Life
from reldsl.diagnostics import Refusal
from reldsl.structure.arithmetic import div, mul, same_value, total
from reldsl.structure.blocks import Cause, Part, named
from reldsl.structure.dependence import cause_rates
from reldsl.structure.laws import Exponential, Law, Lognormal, Probability, Weibull
from reldsl.structure.modules import CommonCause, Leaf, walk
from reldsl.structure.terms import Scalar, number, value_of

# A campaign is blind to a mechanism with this share of the rate, and under this share of hours.
_BLIND_SHARE = 0.1


class Exercise(NamedTuple):
    """A mechanism's `share` of the rate in use, and its own equivalent `hours`.

    `coverage` is those hours over the campaign's.
    """

    name: str
    share: float
    hours: float
    coverage: float

    @property
    def is_blind_spot(self) -> bool:
        least = _BLIND_SHARE * (1 - 1e-12)
        return self.share >= least and self.coverage < least


def mechanism_name(part: Part, cause: Cause) -> str:
    """`die.em`. A part's own failure model is the mechanism that has the part's name."""
    name = part.name or "part"
    return f"{name}.{cause.mechanism}" if cause.mechanism and part.owner is None else name


def mechanism_rates(life: Life) -> dict[str, Scalar]:
    """Each mechanism's part of a constant rate, summed over the copies."""
    assert life.rate is not None
    terms: dict[str, list[Scalar]] = {}
    for leaf, cause, copies, rate in cause_rates(life.module):
        name = mechanism_name(leaf.part, leaf.part.causes[cause])
        terms.setdefault(name, []).append(mul(Fraction(copies), rate))
    return {name: total(rates) for name, rates in terms.items()}


def acceleration(use: Life, tested: Life) -> Scalar:
    """The hours of use that one hour on test stands for."""
    name = named(use.block, "the item tested")
    if use.rate is not None and tested.rate is not None:
        if value_of(use.rate) == 0:
            message = f"{name} has a rate of 0 in use, so there is nothing to accelerate"
            raise Refusal("no-answer", message, "give it a rate above zero")
        return div(tested.rate, use.rate)
    before, after = _laws(use), _laws(tested)
    speeds = [_speed(law, after.get(key)) for key, law in before.items()]
    first = speeds[0] if speeds and len(before) == len(after) else None
    if first is None or not all(other is not None and same_value(first, other) for other in speeds):
        raise Refusal(
            "unsupported",
            f"{name} has no constant rate, and these conditions do not speed up all of it alike, "
            "so it has no one acceleration factor",
            "name one mechanism in `of`, as in `of = die.em`, or give `acceleration` as a number",
        )
    return first


def _laws(life: Life) -> dict[tuple[int, int], Law]:
    """Those that play out in time."""
    return {
        (leaf.part.key, position): law
        for leaf in walk(life.module)
        if isinstance(leaf, Leaf) and not isinstance(leaf.part, CommonCause)
        for position, law in enumerate(leaf.laws)
        if not isinstance(law, Probability)
    }


def _speed(slow: Law, fast: Law | None) -> Scalar | None:
    """How much faster the second law's clock runs, if that is all that differs."""
    if isinstance(slow, Exponential) and isinstance(fast, Exponential) and value_of(slow.rate) != 0:
        return div(fast.rate, slow.rate)
    if isinstance(slow, Weibull) and isinstance(fast, Weibull):
        return div(slow.scale, fast.scale) if same_value(slow.shape, fast.shape) else None
    if isinstance(slow, Lognormal) and isinstance(fast, Lognormal):
        return div(slow.median, fast.median) if same_value(slow.sigma, fast.sigma) else None
    return None


def exercises(
    use: dict[str, Scalar], tests: Sequence[dict[str, Scalar]], campaign_hours: float
) -> list[Exercise]:
    """From the rates in use, and each mechanism's equivalent hours in each test."""
    whole = number(total(use.values()))
    found = []
    for name, rate in use.items():
        if number(rate) and campaign_hours:
            hours = number(total(test[name] for test in tests))
            found.append(Exercise(name, number(rate) / whole, hours, hours / campaign_hours))
    return sorted(found, key=lambda exercise: -exercise.share)
