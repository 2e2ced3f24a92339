"""A system's parts, one row each, with their rates, shares and sources."""

from __future__ import annotations

from collections import Counter, defaultdict
from contextlib import suppress
from typing import NamedTuple

from reldsl.analyses.reliability import ReliabilityAnalysis
from reldsl.analyses.shares import contributors, ranking_shares
from reldsl.commands.plot_subjects import designators
from reldsl.diagnostics import Refusal
from reldsl.evaluation.evaluation import Evaluation
from reldsl.structure import census, modules
from reldsl.structure.blocks import Block, Part


class PartRow(NamedTuple):
    """`rate` is that of one copy, if it is constant, before any duty cycle or common cause.

    `share` covers all copies outside standby and correlated groups. In a system of fixed
    probabilities it is the criticality of one copy.
    """

    part: Part
    copies: int
    designators: list[str]
    rate: float | None
    share: float | None
    sources: list[str]


def part_rows(evaluation: Evaluation, block: Block, time: float) -> list[PartRow]:
    """The biggest contributors first."""
    with evaluation.error_boundary(block.span):
        inventory = census.inventory(block)
        variants = Counter(part.key for part in inventory)

        def item(part: Part) -> Part | int:
            """The rows of a parts list that one rule made differ, though they have one key."""
            return part if variants[part.key] > 1 else part.key

        shares: dict[Part | int, float | None] = {}
        with suppress(Refusal):
            found = _shares(evaluation.life(block), time)
            shares = dict.fromkeys(map(item, inventory), 0.0)
            for part, share in found.items():
                known = shares.get(item(part), 0.0)
                shares[item(part)] = None if share is None or known is None else known + share
        listed = designators(evaluation)
    rows = [
        PartRow(
            part,
            copies,
            listed.get(item(part), []),
            part.known_rate(),
            shares.get(item(part)),
            list(dict.fromkeys(filter(None, [part.source, *(c.source for c in part.causes)]))),
        )
        for part, copies in inventory.items()
    ]
    return sorted(rows, key=lambda row: -(row.share or 0))


def _shares(life: ReliabilityAnalysis, time: float) -> dict[Part, float | None]:
    """None for a part that lies only in groups that act as one, such as standby groups."""
    if life.is_timeless:
        return {one.part: one.share for one in contributors(life) if one.part}
    own: dict[Part, float] = defaultdict(float)
    pooled: list[Part] = []
    for (module, _), share in ranking_shares(life, time).items():
        if isinstance(module, modules.Leaf):
            own[module.part] += share
        else:
            pooled += [leaf.part for leaf in modules.leaves(module)]
    return {**dict.fromkeys(pooled), **own}
