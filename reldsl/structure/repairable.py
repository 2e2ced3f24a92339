"""What repair needs of a structure, and the refusals for what it cannot give."""

from __future__ import annotations

from collections.abc import Callable

from reldsl.diagnostics import Refusal, Span
from reldsl.structure.blocks import Block, Part
from reldsl.structure.dependence import constant_rate
from reldsl.structure.laws import Probability
from reldsl.structure.modules import (
    Aged,
    CommonCause,
    Coupled,
    Leaf,
    Module,
    Succession,
    Vote,
    walk,
)
from reldsl.structure.terms import Scalar


def declared(block: Block) -> list[tuple[Span, str]]:
    """The place of an item, for a refusal that names it."""
    return [(block.span, "declared here")] if block.span else []


def is_repaired(module: Module) -> bool:
    """Whether some part has an `mdt`, and no part that needs one lacks it."""
    times = [part.mdt for part in needing_mdt(module)]
    return bool(times) and all(time is not None for time in times)


def needing_mdt(module: Module) -> list[Part]:
    return [
        leaf.part
        for leaf in walk(module)
        if isinstance(leaf, Leaf)
        and not isinstance(leaf.part, CommonCause)
        and not all(isinstance(law, Probability) for law in leaf.laws)
    ]


def down_time(leaf: Leaf) -> Scalar:
    part = leaf.part
    if isinstance(part, CommonCause):
        raise Refusal(
            "unsupported",
            "`beta` does not say how long a common-cause failure takes to repair",
            "in place of `beta`, put a part in series with the group that has the common-cause "
            "rate and an `mdt` of its own",
        )
    if part.mdt is None:
        raise Refusal(
            "missing-value",
            f"the part `{part.name}` has no `mdt`, so its time under repair is not known",
            "give it a mean down time, such as `mdt = 8 h`",
            related=declared(part),
        )
    return part.mdt


def exponential_rate(leaf: Leaf) -> Scalar:
    if (rate := constant_rate(leaf)) is not None:
        return rate
    if any(isinstance(law, Probability) for law in leaf.laws):
        raise fixed_probability(leaf)
    raise Refusal(
        "unsupported",
        f"the failure rate of `{leaf.part.name}` is not constant, and with repair only the "
        "steady state is known for such a part",
        "ask for `availability(x)` or `mean_up_time(x)`, which need only its MTBF",
        related=declared(leaf.part),
    )


def fixed_probability(leaf: Leaf) -> Refusal:
    return Refusal(
        "unsupported",
        f"`{leaf.part.name}` has a fixed `probability`, which does not say how often it fails "
        "or for how long",
        "give it a `rate` and an `mdt` instead, or ask for `availability(x)`",
        related=declared(leaf.part),
    )


def past_burn_in(aged: Aged) -> Module:
    """What was burnt in, if that changed nothing: a series of constant rates does not age."""
    for module in walk(aged.member):
        if isinstance(module, Leaf):
            exponential_rate(module)
        elif not isinstance(module, Aged) and not (isinstance(module, Vote) and module.is_series):
            raise unsupported(aged)
    return aged.member


def like_spares(standby: Succession, likeness: Callable[[Leaf], object]) -> Leaf:
    """The one kind of part in a standby group. With several, the order of use would matter."""
    leaves = [member for member in standby.members if isinstance(member, Leaf)]
    if len(leaves) < len(standby.members) or len(set(map(likeness, leaves))) > 1:
        raise Refusal(
            "unsupported",
            "`standby` with repair is known only for like single parts, since nothing says which "
            "member runs after a repair",
            "write it as `standby(2 * unit)` with `unit` a part, or use `parallel`",
        )
    return leaves[0]


def unknown_recovery() -> Refusal:
    return Refusal(
        "unsupported",
        "`standby` does not say how long a failed switch-over takes to repair",
        "leave `switch` at 100%, and put the switch in series as a part with a rate and an `mdt`",
    )


def unsupported(module: Module) -> Refusal:
    if isinstance(module, Coupled):
        return Refusal(
            "unsupported",
            "`correlation` does not say whether a repair undoes the harm to the survivors",
            "leave `correlation` out of a system that is repaired",
        )
    if isinstance(module, Succession):
        return Refusal(
            "unsupported",
            "the availability of a `standby` group is known only in the steady state",
            "ask for `availability(x)`, with no time",
        )
    return Refusal(
        "unsupported",
        "`burn_in` of a whole assembly does not say how old a replacement part is",
        "put `burn_in` on the parts, or leave it out of a system that is repaired",
    )
