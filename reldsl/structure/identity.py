"""One physical item has one behaviour, however many routes lead to it."""

from __future__ import annotations

from reldsl.components.distributions import Probability
from reldsl.diagnostics import Refusal, Span
from reldsl.scalars.arithmetic import same_value
from reldsl.structure.blocks import Block, Group, Part, walk, wiring


def check_same_values(
    first: Block, second: Block, alike: set[tuple[Block, Block]], span: Span | None
) -> None:
    """Refuses two evaluations of one item that differ. `alike` remembers those that did not."""
    pairs = [(first, second)]
    while pairs:
        pair = a, b = pairs.pop()
        if a is b or pair in alike:
            continue
        alike.add(pair)
        if _shape(a) != _shape(b) or not all(map(same_value, a.scalars(), b.scalars())):
            raise _two_behaviours(a if a.name else first, "under two different conditions", span)
        pairs += [(x.block, y.block) for x, y in zip(a.members, b.members, strict=True)]


def check_timeless(block: Block, span: Span | None) -> None:
    """Refuses an item that is used at two duty cycles, unless time means nothing to it."""
    for part in walk(block):
        if isinstance(part, Part) and not all(
            isinstance(c.distribution, Probability) for c in part.causes
        ):
            raise _two_behaviours(part, "at two different duty cycles", span)


def mechanism_refusal(mechanism: Part, owner: Block, span: Span | None) -> Refusal:
    return Refusal(
        "unsupported",
        f"`{mechanism.name}` is a mechanism of `{owner.name}`, which is in the same structure, "
        "so the two do not fail independently",
        f"use either `{owner.name}` or its mechanisms, one by one",
        span or mechanism.span,
    )


def _shape(block: Block) -> object:
    """All that decides how a block behaves, but for its numbers and its members' insides."""
    own: object = None
    if isinstance(block, Part):
        own = [type(c.distribution) for c in block.causes], [mode.effect for mode in block.modes]
    elif isinstance(block, Group):
        pairs = block.correlation if isinstance(block.correlation, tuple) else ()
        own = block.beta is None, [pair[:2] for pair in pairs]
    members = [(member.copies, member.block.name) for member in block.members]
    return type(block), wiring(block), own, members, len(block.scalars())


def _two_behaviours(block: Block, how: str, span: Span | None) -> Refusal:
    name = block.name or "x"
    subject = f"`{name}`" if block.name else "this"
    cure = (
        "it is `shared`, so keep it outside the `at` or `duty_cycle` that differs"
        if block.shared
        else f"if these are two items, write `1 * {name}` for one of them; "
        "if one item spends its time in both ways, use `profile`"
    )
    related = [(block.span, "declared here")] if block.span and span else []
    message = f"{subject} is one item, but this structure uses it {how}"
    return Refusal("unsupported", message, cure, span or block.span, related)
