"""Common-cause groups: the basic events of the beta, MGL, alpha and phi models.

Each subset of k of the n members fails together by an event of its own, which takes a share of
a member's total probability or rate.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import combinations
from typing import Literal, assert_never

from reldsl import limits
from reldsl.components.distributions import Distribution, Exponential, Probability
from reldsl.components.probability_curve import ProbabilityCurve
from reldsl.diagnostics import Refusal
from reldsl.scalars.arithmetic import ONE, ZERO, div, mul, sub, total
from reldsl.scalars.terms import Scalar, is_fixed_at
from reldsl.structure.blocks import Block, Group, Member, Part

Model = Literal["beta", "mgl", "alpha", "phi"]


@dataclass(eq=False, repr=False, slots=True)
class Ccf:
    """A group as it was written. `key` is the same under all conditions."""

    key: int
    part: Part
    names: tuple[str, ...]
    model: Model
    factors: tuple[Scalar, ...]


@dataclass(eq=False, repr=False, slots=True, kw_only=True)
class CcfGroup(Group):
    """The series of all its members."""

    ccf: Ccf


@dataclass(eq=False, repr=False, slots=True, kw_only=True)
class CcfMember(Group):
    """The series of the events that fail the member `index`."""

    ccf: Ccf
    index: int


def shares(model: Model, factors: Sequence[Scalar], size: int) -> dict[int, Scalar]:
    """By k, Qₖ/Q: the share of a member's total that fails one given set of k members."""
    ways = [Fraction(math.comb(size - 1, k)) for k in range(min(len(factors) + 1, size))]
    match model:
        case "beta":
            return {1: sub(ONE, factors[0]), size: factors[0]}
        case "mgl":
            found: dict[int, Scalar] = {}
            reached: Scalar = ONE
            for k, onward in enumerate([*factors, ZERO], 1):
                found[k] = div(mul(reached, sub(ONE, onward)), ways[k - 1])
                reached = mul(reached, onward)
            return found
        case "alpha":
            weights = [mul(Fraction(k), alpha) for k, alpha in enumerate(factors, 1)]
            whole = total(weights)
            return {k: div(div(x, whole), ways[k - 1]) for k, x in enumerate(weights, 1)}
        case "phi":
            return dict(enumerate(factors, 1))
        case _:
            assert_never(model)


def ccf_group(ccf: Ccf, key_of: Callable[[int], int]) -> CcfGroup:
    """`key_of` gives the identity of the group's blocks, by their numbers."""
    size, part = len(ccf.names), ccf.part
    levels = {
        k: share
        for k, share in shares(ccf.model, ccf.factors, size).items()
        if k == 1 or not is_fixed_at(share, 0)
    }
    count = sum(k * math.comb(size, k) for k in levels)
    limits.STRUCTURE_SIZE.check(4 * count, "writing out the events of this common-cause group")
    events: list[list[Member]] = [[] for _ in ccf.names]
    made = size
    for k, share in levels.items():
        causes = tuple(
            cause._replace(distribution=_share_of(part, cause.distribution, share))
            for cause in part.causes
        )
        for subset in combinations(range(size), k):
            event = replace(
                part,
                key=key_of(made := made + 1),
                name=f"{part.name}[{', '.join(ccf.names[i] for i in subset)}]",
                shared=False,
                causes=causes,
                kind="common cause" if k > 1 else part.kind,
                owner=None,
                is_ccf_event=True,
            )
            for i in subset:
                events[i].append(Member(event))
    members = [
        CcfMember(key=key_of(i), form="series", needed=len(own), members=own, ccf=ccf, index=i)
        for i, own in enumerate(map(tuple, events))
    ]
    return CcfGroup(
        key=ccf.key, form="series", needed=size, members=tuple(map(Member, members)), ccf=ccf
    )


def _share_of(part: Part, distribution: Distribution, share: Scalar) -> Distribution:
    if isinstance(distribution, Probability):
        return Probability(mul(share, distribution.probability))
    if isinstance(distribution, ProbabilityCurve):
        return ProbabilityCurve(mul(share, distribution.curve))
    if (rate := distribution.constant_rate) is not None:
        return Exponential(mul(share, rate))
    raise Refusal(
        "unsupported",
        f"a common-cause group divides a probability or a constant rate, "
        f"but `{part.name}` has a {distribution.TITLE} life",
        "give it a `rate` or a `probability`, or use `parallel(…, beta = …)`, which takes any life",
    )


def check_whole_groups(copied: Iterable[Block]) -> None:
    """A copy has events of its own, so it must hold a group whole or not at all."""
    present: dict[int, dict[int, CcfMember]] = defaultdict(dict)
    for block in copied:
        if isinstance(block, CcfMember):
            present[block.ccf.key][block.index] = block
    for members in present.values():
        first = next(iter(members.values()))
        if len(members) < len(first.ccf.names):
            raise Refusal(
                "unsupported",
                f'a copy holds the member "{first.ccf.names[first.index]}" of a common-cause '
                "group without all the others, so it is unclear which causes they share",
                "write each train out with a `member` of its own, in place of `n * train`",
                first.span,
            )
