"""What a design review or a safety case asks for. These rules are opted into."""

from __future__ import annotations

from collections.abc import Iterator

from reldsl.analyses import relevance
from reldsl.diagnostics import Refusal
from reldsl.evaluation.evaluation import Evaluation
from reldsl.lint.rule import rule, structures
from reldsl.structure import blocks
from reldsl.structure.blocks import Block, Group, Member, Network, Part, Standby, named


@rule(
    "missing-source",
    "A failure rate with no `source`",
    why="""A reviewer cannot check a figure without knowing where it came from. A `source` on the
    part, or on each of its mechanisms, is carried into `--explain` and the report.""",
    bad="""
    part fan { rate = 900 FIT }
    """,
    good="""
    part fan { rate = 900 FIT; source = "maker's data sheet, rev. C" }
    """,
    opt_in=True,
)
def missing_source(evaluation: Evaluation) -> Iterator[Refusal]:
    for block in blocks.walk(blocks.series(*map(Member, evaluation.blocks.values()))):
        if isinstance(block, Part) and not (block.source or all(c.source for c in block.causes)):
            message = f"`{block.name}` does not say where its figures come from"
            yield Refusal("missing-source", message, 'add `source = "…"`', block.span)


@rule(
    "single-point-of-failure",
    "A part whose failure alone fails a system",
    why="""Many safety standards allow none, or ask that each be justified. Justify one with
    `# allow(single-point-of-failure)` and a comment, so that a new one stands out.""",
    bad="""
    part voter  { rate = 200 FIT }
    part sensor { rate = 5000 FIT }
    system sensing = series(voter, k_of_n(2, 3 * sensor))
    """,
    good="""
    part voter  { rate = 200 FIT }
    part sensor { rate = 5000 FIT }
    system sensing = series(parallel(2 * voter), k_of_n(2, 3 * sensor))
    """,
    opt_in=True,
    slow=True,
)
def single_point(evaluation: Evaluation) -> Iterator[Refusal]:
    for system in structures(evaluation):
        for part in relevance.single_points(system):
            if part.kind != "common cause":
                yield Refusal(
                    "single-point-of-failure",
                    f"{named(system)} fails if `{part.name}` alone does",
                    "make it redundant, or justify it and add `# allow(single-point-of-failure)`",
                    part.span or system.span,
                    [(system.span, "this system")] if system.span else [],
                )


@rule(
    "no-common-cause",
    "Redundancy that is taken as wholly independent",
    why="""Redundant channels share a design, a maker and a place. A few per cent of common-cause
    failures usually outweigh all the independent ones, so a model without them is optimistic by
    orders of magnitude. A `beta`, a `correlation` or a `shared` item inside answers the rule.""",
    bad="""
    part pump { rate = 900 FIT }
    system pumps = parallel(2 * pump)
    """,
    good="""
    part pump { rate = 900 FIT }
    system pumps = parallel(2 * pump, beta = 5%)
    """,
    opt_in=True,
)
def no_common_cause(evaluation: Evaluation) -> Iterator[Refusal]:
    holds_shared: dict[Block, bool] = {}
    for block in blocks.walk(blocks.series(*map(Member, structures(evaluation)))):
        inside = any(holds_shared[member.block] for member in block.members)
        holds_shared[block] = block.shared or inside
        if not inside and _is_independent_redundancy(block):
            cure = "add `beta = 5%` or the like"
            if not isinstance(block, Group):
                cure = "put a `shared` part for the common cause in series with each member"
            message = f"the members of {named(block)} have no common cause of failure"
            yield Refusal("no-common-cause", message, cure, block.span)


def _is_independent_redundancy(block: Block) -> bool:
    if isinstance(block, Group):
        return block.needed < block.size and block.beta is None and block.correlation is None
    if isinstance(block, Network):
        return len(block.links) > block.size + 1
    return isinstance(block, Standby) and block.size > 1
