"""What repair needs of a structure, and where its parts are not independent."""

from __future__ import annotations

from collections import Counter
from typing import assert_never

from reldsl.diagnostics import Refusal, Span
from reldsl.scalars.arithmetic import ONE, mul, total
from reldsl.scalars.terms import Scalar
from reldsl.structure.blocks import Block, Part
from reldsl.structure.modules import (
    BooleanDag,
    BurnInModule,
    CommonCause,
    Leaf,
    LoadSharingModule,
    Module,
    SpareGates,
    StandbyModule,
    Vote,
    leaves,
    walk,
)


def declared(block: Block) -> list[tuple[Span, str]]:
    """The place of an item, for a refusal that names it."""
    return [(block.span, "declared here")] if block.span else []


def is_repaired(module: Module) -> bool:
    """Whether some part is repaired, and so is every part that fails with time."""
    parts = needing_mdt(module)
    return bool(parts) and all(part.is_repaired for part in parts)


def needing_mdt(module: Module) -> list[Part]:
    return [
        leaf.part
        for leaf in leaves(module)
        if not isinstance(leaf.part, CommonCause) and leaf.component.lives
    ]


def needs_chain(module: Module) -> bool:
    """Whether its availability is not the structure function of that of its children."""
    match module:
        case Leaf():
            return is_written(module)
        case Vote() | BooleanDag():
            return bool(module.crews)
        case StandbyModule() | SpareGates() | LoadSharingModule():
            return True
        case BurnInModule():
            return needs_chain(module.member) or not isinstance(module.member, Leaf)
        case _:
            assert_never(module)


def is_written(module: Module) -> bool:
    """Whether it is a `markov` block."""
    return isinstance(module, Leaf) and module.part.chain is not None


def repair_assumed(*roots: Module) -> str:
    """What a figure of R(t) assumes, to stand beside it."""
    is_any = any(is_written(leaf) for root in roots for leaf in leaves(root))
    return "no repair" + " outside Markov chains" * is_any


def has_constant_rates(root: Module) -> bool:
    """Whether it is a Markov chain: no life in it depends on age."""
    return all(
        part.chain is not None or all(life.constant_rate is not None for life in part.lives)
        for part in (leaf.component for leaf in leaves(root))
    )


def has_redundancy(root: Module) -> bool:
    return any(module.is_redundant for module in walk(root))


def past_burn_in(burn_in: BurnInModule) -> Module:
    """What was burnt in. In the long run, constant rates forget it."""
    is_fixed = any(leaf.component.fixed_probabilities for leaf in leaves(burn_in))
    if is_fixed or not has_constant_rates(burn_in):
        raise Refusal(
            "unsupported",
            "`burn_in` of a whole assembly does not say how old a replacement part is",
            "put `burn_in` on the parts, or leave it out of a system that is repaired",
        )
    return burn_in.member


def split_series(root: Module) -> tuple[list[Scalar], dict[Module, int]]:
    """The constant rates that stop the system at once, and the modules in series with them."""
    counts: Counter[Module] = Counter({root: 1})
    fatal: list[Scalar] = []
    rest: dict[Module, int] = {}
    for module in reversed(list(walk(root))):
        if not (count := counts[module]):
            continue
        own = module.distributions if isinstance(module, Leaf) else ()
        rates = [rate for each in own if (rate := each.constant_rate) is not None]
        if own and len(rates) == len(own):
            fatal.append(mul(ONE * count, total(rates)))
        elif isinstance(module, Vote) and is_plain_series(module):
            for member, copies in zip(module.members, module.counts, strict=True):
                counts[member] += count * copies
        else:
            rest[module] = count
    return fatal[::-1], dict(reversed(rest.items()))


def is_plain_series(vote: Vote) -> bool:
    """Whether its members are independent up to its first outage."""
    return vote.is_series and not (vote.crews and has_redundancy(vote))
