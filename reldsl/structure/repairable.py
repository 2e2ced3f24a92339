"""What repair needs of a structure, and the refusals for what it cannot give."""

from __future__ import annotations

from collections.abc import Callable

from reldsl.components.distributions import Probability
from reldsl.diagnostics import Refusal, Span
from reldsl.structure.blocks import Block, Part
from reldsl.structure.modules import (
    BurnInModule,
    CommonCause,
    Leaf,
    LoadSharingModule,
    Module,
    StandbyModule,
    Vote,
    walk,
)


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
        and not all(isinstance(distribution, Probability) for distribution in leaf.distributions)
    ]


def past_burn_in(burn_in: BurnInModule) -> Module:
    """What was burnt in, if that changed nothing: a series of constant rates does not age."""
    for module in walk(burn_in.member):
        if isinstance(module, Leaf):
            module.component.exponential_rate()
        elif not isinstance(module, BurnInModule) and not (
            isinstance(module, Vote) and module.is_series
        ):
            raise unsupported(burn_in)
    return burn_in.member


def like_spares(standby: StandbyModule, likeness: Callable[[Leaf], object]) -> Leaf:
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


def unsupported(module: StandbyModule | BurnInModule | LoadSharingModule) -> Refusal:
    if isinstance(module, LoadSharingModule):
        return Refusal(
            "unsupported",
            "`correlation` does not say whether a repair undoes the harm to the survivors",
            "leave `correlation` out of a system that is repaired",
        )
    if isinstance(module, StandbyModule):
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
