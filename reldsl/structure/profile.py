"""One structure from its variants under the conditions of a mission profile."""

from __future__ import annotations

import dataclasses
from collections.abc import Sequence

from reldsl.diagnostics import Refusal
from reldsl.structure import laws
from reldsl.structure.arithmetic import ONE, div, mul, same_value, total
from reldsl.structure.blocks import Block, Part
from reldsl.structure.terms import Label, Scalar

# These are averaged as they stand, and these as speeds. Any other must be the same in all phases.
_AVERAGED = ("rate", "probability", "curve")
_LIVES = ("scale", "median")


def blend(variants: Sequence[Block], shares: Sequence[Scalar]) -> Block:
    """Each rate and ageing speed becomes its mean, weighted by shares that add up to 1."""
    done: dict[tuple[Block, ...], Block] = {}
    pending = [tuple(variants)]
    while pending:
        alike = pending[-1]
        first = alike[0]
        if not all(_same_layout(first, other) for other in alike):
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
            done[alike] = _part([block for block in alike if isinstance(block, Part)], shares)
        elif all(_same_numbers(first.scalars(), other.scalars()) for other in alike):
            members = [
                m._replace(block=done[c]) for m, c in zip(first.members, columns, strict=True)
            ]
            done[alike] = dataclasses.replace(first, members=tuple(members))
        else:
            raise _differs(first, "has different settings")
    return done[tuple(variants)]


def same_block(a: Block, b: Block, numbers_of: tuple[type[Block], ...] = (Block,)) -> bool:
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
    causes = [(type(c.law), c.mechanism) for c in block.causes] if isinstance(block, Part) else None
    own = getattr(block, "needed", None), getattr(block, "links", None)
    return type(block), block.key, [member.copies for member in block.members], causes, own


def _same_layout(a: Block, b: Block) -> bool:
    return a is b or _layout(a) == _layout(b)


def _same_numbers(a: Sequence[Scalar], b: Sequence[Scalar]) -> bool:
    return len(a) == len(b) and all(map(same_value, a, b))


def _part(variants: Sequence[Part], shares: Sequence[Scalar]) -> Part:
    first = variants[0]
    if not all(_same_numbers([first.mdt or 0.0], [other.mdt or 0.0]) for other in variants):
        raise _differs(first, "has a different `mdt`")
    causes = []
    for index, cause in enumerate(first.causes):
        blended = []
        for role in laws.parameters(cause.law):
            values = [laws.parameters(variant.causes[index].law)[role] for variant in variants]
            blended.append(_mean(first, role, values, shares))
        causes.append(cause._replace(law=type(cause.law)(*blended)))
    return dataclasses.replace(first, causes=tuple(causes), is_averaged=True)


def _mean(part: Part, role: str, values: list[Scalar], shares: Sequence[Scalar]) -> Scalar:
    first = values[0]
    bare = [value.args[0] if isinstance(value, Label) else value for value in values]
    if role in _AVERAGED:
        mean = total(map(mul, shares, bare))
    elif role in _LIVES:
        mean = div(ONE, total(map(div, shares, bare)))
    elif all(same_value(first, value) for value in values):
        return first
    else:
        raise _differs(part, f"has a different {role}")
    return Label(role, first.owner, mean) if isinstance(first, Label) else mean


def _differs(block: Block, how: str) -> Refusal:
    subject = f"`{block.name}`" if block.name else "a structure"
    return Refusal(
        "unsupported",
        f"{subject} {how} under the conditions of this profile",
        "only rates, scales, medians, probabilities and hazards may change from phase to phase",
    )
