"""How much faster each mechanism of a tested item runs in a test than in use."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Collection, Iterable, Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from reldsl.analyses.reliability import ReliabilityAnalysis
from reldsl.components.distributions import (
    Distribution,
    Probability,
)
from reldsl.components.interface import Parametric
from reldsl.diagnostics import Refusal
from reldsl.scalars.arithmetic import div, mul, same_value, total
from reldsl.scalars.terms import Scalar, number, value_of
from reldsl.structure.blocks import Cause, Group, Part, Standby, named
from reldsl.structure.dependence import cause_rates
from reldsl.structure.modules import CommonCause, Leaf, walk
from reldsl.structure.profile import same_block

# A campaign is blind to a mechanism with this share of the rate, and under this share of hours.
_LEAST = 0.1 * (1 - 1e-12)


class Mechanism(NamedTuple):
    """Unlike parts can share a `name`, as inline calls do, and even a `key`, as the rows that one
    rule of a parts list makes do. `variant` numbers those in the order written."""

    name: str
    key: int | None
    variant: int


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
        return self.share >= _LEAST and self.coverage < _LEAST


def mechanism_name(part: Part, cause: Cause) -> str:
    """`die.em`. A part's own failure model is the mechanism that has the part's name."""
    name = part.name or "part"
    return f"{name}.{cause.mechanism}" if cause.mechanism and part.owner is None else name


def mechanism_rates(life: ReliabilityAnalysis) -> dict[Mechanism, Scalar]:
    """Each mechanism's part of a constant rate, summed over the copies."""
    assert life.rate is not None
    terms: dict[Mechanism, list[Scalar]] = {}
    variants: dict[tuple[str, int | None], dict[Part, int]] = {}
    for leaf, cause, copies, rate in cause_rates(life.module):
        part, name = leaf.part, mechanism_name(leaf.part, leaf.part.causes[cause])
        key = part.key if part.owner is None else part.owner
        # A common cause is made anew each time, so its key would match nothing.
        identity = name, None if isinstance(part, CommonCause) else key
        seen = variants.setdefault(identity, {})
        mechanism = Mechanism(*identity, seen.setdefault(part, len(seen)))
        terms.setdefault(mechanism, []).append(mul(Fraction(copies), rate))
    return {mechanism: total(rates) for mechanism, rates in terms.items()}


def unmatched(one: Collection[Mechanism], other: Collection[Mechanism]) -> list[Mechanism]:
    """Those of `other` whose part has another number of variants in `one`, so cannot be paired."""
    ours, theirs = Counter(m[:2] for m in one), Counter(m[:2] for m in other)
    return [m for m in other if ours[m[:2]] not in (0, theirs[m[:2]])]


def pools(
    use: Iterable[Mechanism], tests: Sequence[Mapping[Mechanism, Scalar]]
) -> list[list[Mechanism]]:
    """Mechanisms of one name count as one, if every test speeds them up alike."""
    found: dict[object, list[Mechanism]] = {}
    for mechanism in use:
        hours = [f"{number(test[mechanism]):.9e}" for test in tests]
        found.setdefault((mechanism.name, *hours), []).append(mechanism)
    return list(found.values())


def acceleration(use: ReliabilityAnalysis, tested: ReliabilityAnalysis) -> Scalar:
    """The hours of use that one hour on test stands for."""
    name = named(use.block, "the item tested")
    if use.rate is not None and tested.rate is not None:
        if value_of(use.rate) == 0:
            message = f"{name} has a rate of 0 in use, so there is nothing to accelerate"
            raise Refusal("no-answer", message, "give it a rate above zero")
        return div(tested.rate, use.rate)
    before, after = _distributions(use), _distributions(tested)
    speeds = [
        distribution.acceleration_to(after.get(key))
        if isinstance(distribution, Parametric)
        else None
        for key, distribution in before.items()
    ]
    # Only the parts may differ: no count, `switch` or `beta`.
    is_alike = len(before) == len(after) and same_block(use.block, tested.block, (Standby, Group))
    first = speeds[0] if speeds and is_alike else None
    if first is None or not all(other is not None and same_value(first, other) for other in speeds):
        raise Refusal(
            "unsupported",
            f"{name} has no constant rate, and these conditions do not speed up all of it alike, "
            "so it has no one acceleration factor",
            "name one mechanism in `of`, as in `of = die.em`, or give `acceleration` as a number",
        )
    return first


def _distributions(life: ReliabilityAnalysis) -> dict[tuple[int, int], Distribution]:
    """Those that play out in time."""
    return {
        (leaf.part.key, position): distribution
        for leaf in walk(life.module)
        if isinstance(leaf, Leaf) and not isinstance(leaf.part, CommonCause)
        for position, distribution in enumerate(leaf.distributions)
        if not isinstance(distribution, Probability)
    }


def exercises(
    use: dict[Mechanism, Scalar], tests: Sequence[dict[Mechanism, Scalar]], campaign_hours: float
) -> list[Exercise]:
    """From the rates in use, and each mechanism's equivalent hours in each test.

    Those of one name are listed together, unless the tests starve only some of them.
    """
    whole = number(total(use.values()))
    groups: dict[tuple[str, bool], list[tuple[float, float]]] = {}
    for mechanism, rate in use.items():
        if number(rate) and campaign_hours:
            hours = number(total(test[mechanism] for test in tests))
            key = mechanism.name, hours / campaign_hours < _LEAST
            groups.setdefault(key, []).append((number(rate) / whole, hours))
    found = []
    for (name, is_starved), members in groups.items():
        share = math.fsum(share for share, _ in members)
        hours = math.fsum(each / share * hours for each, hours in members)
        if (name, not is_starved) in groups:
            name = f"{'some' if is_starved else 'the rest'} of {name}"
        found.append(Exercise(name, share, hours, hours / campaign_hours))
    return sorted(found, key=lambda exercise: -exercise.share)
