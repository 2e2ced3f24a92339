"""Figures that rest on rates which only hold a place."""

from __future__ import annotations

from collections.abc import Iterator

from reldsl.analyses import placeholders
from reldsl.diagnostics import Refusal, Span
from reldsl.evaluation.evaluation import Evaluation
from reldsl.evaluation.requirements import compared_sides
from reldsl.lint.rule import rule
from reldsl.scalars.terms import Scalar, Term
from reldsl.structure.blocks import Block, named
from reldsl.units import HOURS_PER_YEAR
from reldsl.wording import first_few


@rule(
    "placeholder-rate",
    "A system, report or requirement that rests on a placeholder",
    why="""A `source` that starts with "placeholder", as `reldsl init` writes it, marks a rate
    that nobody has looked up. A figure made from it looks like any other, so each output says
    what share of the failures comes from placeholders. The rule names each placeholder once, at
    the first thing that rests on it.""",
    bad="""
    part fan { rate = 900 FIT; source = "placeholder" }
    system cooling = series(2 * fan)
    """,
    good="""
    part fan { rate = 1250 FIT; source = "maker's data sheet, rev. C" }
    system cooling = series(2 * fan)
    """,
)
def placeholder_rate(evaluation: Evaluation) -> Iterator[Refusal]:
    told: set[placeholders.PlaceholderOrigin] = set()
    for subject, span, basis in _subjects(evaluation):
        found = placeholders.origins([basis])
        if told.issuperset(found):
            continue
        told.update(found)
        if isinstance(basis, Block):
            share = placeholders.share_in(evaluation.life(basis), HOURS_PER_YEAR)
        else:
            share = placeholders.share_of(basis)
        assert share is not None
        names = first_few(dict.fromkeys(f"`{one.name}`" for one in found), 6)
        yield Refusal(
            "placeholder-rate",
            f"{subject} rests on {placeholders.described(share)}: {names}",
            "give each a rate of its own, and say in `source` where that comes from",
            span,
            [(one.span, "a placeholder") for one in found[:1] if one.span],
        )


def _subjects(evaluation: Evaluation) -> Iterator[tuple[str, Span | None, Block | Scalar]]:
    # What a command was asked for comes first, so that the share is that of its own figures.
    asked = {
        text: evaluation.blocks[text] for text in evaluation.asked if text in evaluation.blocks
    }
    systems = [*asked.values(), *map(evaluation.blocks.get, evaluation.top_level)]
    yield from ((named(block), block.span, block) for block in systems if block)
    # Only what has been worked out already: a command need not have asked for everything.
    evaluator = evaluation.evaluator
    for report in evaluation.declared("report"):
        value = evaluator.context.values.get((evaluator.root, report))
        if isinstance(value, Term):
            yield f"`{report.name}`", report.label.span, value
    yield from (("this requirement", span, side) for span, side in compared_sides(evaluator))
    yield from ((named(block), block.span, block) for block in evaluation.queried_blocks())
