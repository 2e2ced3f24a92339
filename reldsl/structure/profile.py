"""One structure from its variants under the conditions of a mission profile."""

from __future__ import annotations

import dataclasses
from collections.abc import Callable, Sequence
from typing import get_args

from reldsl import units
from reldsl.components.distributions import Distribution, Exponential, Probability
from reldsl.diagnostics import Refusal
from reldsl.scalars.arithmetic import ONE, div, mul, same_value, total
from reldsl.scalars.parameters import Parameter
from reldsl.scalars.terms import Label, Scalar, is_fixed_at
from reldsl.structure.blocks import Block, Part, wiring
from reldsl.structure.ccf import Ccf, CcfGroup, CcfMember

IsPositive = Callable[[Scalar], bool]


def blend(variants: Sequence[Block], shares: Sequence[Scalar], is_positive: IsPositive) -> Block:
    """Each rate and ageing speed becomes its mean, weighted by shares that add up to 1.

    `is_positive` decides, and leaves the guard for it if a param had a say.
    """
    done: dict[tuple[Block, ...], Block] = {}
    ccfs: dict[tuple[Ccf, ...], Ccf] = {}
    pending = [tuple(variants)]
    while pending:
        alike = pending[-1]
        first = alike[0]
        if any(other is not first and _outline(other) != _outline(first) for other in alike):
            raise _differs(first, "is built differently")
        columns = [
            tuple(block.members[i].block for block in alike) for i in range(len(first.members))
        ]
        waiting = [column for column in columns if column not in done]
        if waiting:
            pending += waiting
            continue
        pending.pop()
        if isinstance(first, Part):
            done[alike] = _part(
                [block for block in alike if isinstance(block, Part)], shares, is_positive
            )
        elif all(_same_numbers(first.scalars(), other.scalars()) for other in alike):
            members = [
                m._replace(block=done[c]) for m, c in zip(first.members, columns, strict=True)
            ]
            done[alike] = blended = dataclasses.replace(first, members=tuple(members))
            if isinstance(blended, CcfGroup | CcfMember):
                groups = tuple(one.ccf for one in alike if isinstance(one, CcfGroup | CcfMember))
                if groups not in ccfs:
                    ccfs[groups] = _ccf(groups, shares, is_positive)
                blended.ccf = ccfs[groups]
        else:
            raise _differs(first, "has different settings")
    return done[tuple(variants)]


def same_block(a: Block, b: Block, numbers_of: tuple[type[Block], ...] = get_args(Block)) -> bool:
    """Whether two blocks are one item, with the same numbers in the blocks of those kinds."""
    pairs, seen = [(a, b)], set()
    while pairs:
        pair = left, right = pairs.pop()
        if left is not right and pair not in seen:
            seen.add(pair)
            if not _same_layout(left, right):
                return False
            if isinstance(left, numbers_of) and not _same_numbers(left.scalars(), right.scalars()):
                return False
            pairs += [(x.block, y.block) for x, y in zip(left.members, right.members, strict=True)]
    return True


def _layout(block: Block) -> object:
    causes = block.causes if isinstance(block, Part) else ()
    return _outline(block), [type(cause.distribution) for cause in causes]


def _outline(block: Block) -> object:
    causes = [cause.mechanism for cause in block.causes] if isinstance(block, Part) else None
    return (
        type(block),
        block.key,
        [member.copies for member in block.members],
        causes,
        wiring(block),
    )


def _same_layout(a: Block, b: Block) -> bool:
    return a is b or _layout(a) == _layout(b)


def _same_numbers(a: Sequence[Scalar], b: Sequence[Scalar]) -> bool:
    return len(a) == len(b) and all(map(same_value, a, b))


def _ccf(variants: Sequence[Ccf], shares: Sequence[Scalar], is_positive: IsPositive) -> Ccf:
    first = variants[0]
    if not all(_same_numbers(first.factors, other.factors) for other in variants):
        raise _differs(first.part, "has different common-cause factors")
    return dataclasses.replace(
        first, part=_part([one.part for one in variants], shares, is_positive)
    )


def _part(variants: Sequence[Part], shares: Sequence[Scalar], is_positive: IsPositive) -> Part:
    first = variants[0]
    times = [[time or 0.0 for time in variant.down_times] for variant in variants]
    if not all(_same_numbers(times[0], other) for other in times):
        raise _differs(first, "has a different `mdt`")
    for other in variants:
        for own, theirs in zip(first.modes, other.modes, strict=True):
            if own.effect != theirs.effect or not _same_numbers(own.scalars(), theirs.scalars()):
                raise _differs(first, f"has a different mode `{own.name}`")
    causes = []
    for index, cause in enumerate(first.causes):
        phases = [variant.causes[index].distribution for variant in variants]
        ageing = _ageing(first, phases, shares, is_positive)
        causes.append(cause._replace(distribution=_blended(first, *ageing)))
    return dataclasses.replace(first, causes=tuple(causes), is_averaged=True)


def _ageing(
    part: Part, phases: list[Distribution], shares: Sequence[Scalar], is_positive: IsPositive
) -> tuple[list[Distribution], Sequence[Scalar]]:
    """The phases in which the clock runs, with their shares of the whole time.

    A life that is not in use has a rate of 0, whatever its distribution is when it is.
    """
    if len({type(phase) for phase in phases}) == 1:
        return phases, shares
    running = [place for place, phase in enumerate(phases) if not _is_idle(phase)]
    if len({type(phases[place]) for place in running}) > 1:
        raise _differs(part, "is built differently")
    if not is_positive(total(shares[place] for place in running)):
        return [next(filter(_is_idle, phases))], [ONE]
    return [phases[place] for place in running], [shares[place] for place in running]


def _is_idle(phase: Distribution) -> bool:
    return isinstance(phase, Exponential) and is_fixed_at(phase.rate, 0)


def _blended(part: Part, phases: list[Distribution], shares: Sequence[Scalar]) -> Distribution:
    """Rates and probabilities are averaged as they stand, and times as speeds."""
    first = phases[0]
    times = [parameter for parameter in first.parameters() if parameter.dimension == units.TIME]

    def values(parameter: Parameter) -> list[Scalar]:
        found = [phase.parameters()[parameter] for phase in phases]
        return [value.args[0] if isinstance(value, Label) else value for value in found]

    def mean(parameter: Parameter, own: Scalar) -> Scalar:
        each = values(parameter)
        if parameter.dimension == units.RATE or isinstance(first, Probability):
            value = total(map(mul, shares, each))
        elif parameter in times:
            leading = values(times[0])
            value = div(ONE, total(map(div, shares, leading)))
            if parameter is not times[0]:
                # One clock runs faster, so all its times must shrink together.
                ratios = list(map(div, each, leading))
                if not all(same_value(ratios[0], ratio) for ratio in ratios):
                    raise _differs(
                        part, f"has a different ratio of {parameter.name} to {times[0].name}"
                    )
                value = mul(ratios[0], value)
        elif all(same_value(own, other) for other in each):
            return own
        else:
            raise _differs(part, f"has a different {parameter.name}")
        return Label(parameter, own.owner, value) if isinstance(own, Label) else value

    return first.mapped(mean)


def _differs(block: Block, how: str) -> Refusal:
    subject = f"`{block.name}`" if block.name else "a structure"
    return Refusal(
        "unsupported",
        f"{subject} {how} under the conditions of this profile",
        "only rates, scales, medians, probabilities and hazards may change from phase to phase",
    )
