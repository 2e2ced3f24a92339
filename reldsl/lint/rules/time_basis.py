"""Operating hours mixed with calendar hours."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

from reldsl import ast
from reldsl.ast import walk
from reldsl.checks import types
from reldsl.diagnostics import ModelError, Refusal, Span
from reldsl.evaluation.evaluation import Evaluation, Query
from reldsl.lint.rule import rule, structures
from reldsl.structure import blocks
from reldsl.structure.blocks import Block, DutyCycle, Part, named

# One part of each basis that lies in a block or a sum, to name in the message.
Examples = dict[str, Part]

_RATES = ("rate", "hazard", "average_rate")


@rule(
    "mixed-time-basis",
    "Rates per operating hour combined with rates per calendar hour",
    why="""MIL-HDBK-217F counts operating hours and 217Plus calendar hours. Unless the equipment
    always runs, their sum is neither. `duty_cycle` turns operating hours into calendar hours;
    on a rate that counts calendar hours already, it takes the duty cycle off twice.""",
    bad="""
    part relay { rate = 1 FPMH; basis = "operating" }
    part fet   { rate = 1 FPMH; basis = "calendar" }
    system unit = series(relay, fet)
    """,
    good="""
    part relay { rate = 1 FPMH; basis = "operating" }
    part fet   { rate = 1 FPMH; basis = "calendar" }
    system unit = series(duty_cycle(relay, 45%), fet)
    """,
)
def mixed_time_basis(evaluation: Evaluation) -> Iterator[Refusal]:
    examples: dict[Block, Examples] = {}
    yield from _in_structures(structures(evaluation), examples)
    sums: dict[int, Examples] = {}
    error_boundary = [
        d for d in evaluation.file.tree.declarations if type(d) in (ast.Report, ast.Require)
    ]
    for node in reversed([node for declaration in error_boundary for node in walk(declaration)]):
        if isinstance(node, ast.Binary) and node.operator in ("+", "-"):
            found: Examples = {}
            for side in (node.right, node.left):
                if block := _rated(evaluation, side):
                    yield from _in_structures([block], examples)
                found |= examples[block] if block else sums.get(id(side), {})
            if len(found) > 1:
                yield _mixed("this sum", found, node.span)
            else:
                sums[id(node)] = found


def _rated(evaluation: Evaluation, node: ast.Expr) -> Block | None:
    """The item whose rate this is, also by way of conditions or a report's name."""
    named = evaluation.definition_at(node)
    if named and named.file is evaluation.file and isinstance(named.node, ast.Report):
        node = named.node.value
    while isinstance(node, ast.At):
        node = node.subject
    if not isinstance(node, ast.Call) or evaluation.definition_at(node.callee):
        return None
    if node.callee.span.text in _RATES and not evaluation.program.diagnostics:
        # Without its conditions it may have faults that it never really has.
        with evaluation.without_warnings(), suppress(ModelError):
            (item,) = evaluation.argument(node, "x")
            return evaluation.block(Query(item, types.ITEM, None))
    return None


def _in_structures(roots: list[Block], examples: dict[Block, Examples]) -> Iterator[Refusal]:
    for block in list(blocks.walk(blocks.series(*map(blocks.Member, roots))))[:-1]:
        if block in examples:
            continue
        if isinstance(block, Part):
            examples[block] = {block.basis: block} if block.basis else {}
            continue
        found = {k: part for m in reversed(block.members) for k, part in examples[m.block].items()}
        if isinstance(block, DutyCycle):
            if "calendar" in found:
                name = found["calendar"].name
                message = f"`{name}` counts calendar hours, so it has a duty cycle in it already"
                cure = "put only the parts that count operating hours in `duty_cycle`"
                yield Refusal("mixed-time-basis", message, cure, block.span)
            found = {"calendar": next(iter(found.values()))} if found else {}
        elif len(found) > 1:
            yield _mixed(named(block), found, block.span)
            found = {}
        examples[block] = found


def _mixed(where: str, found: Examples, span: Span | None) -> Refusal:
    operating, calendar = found["operating"].name, found["calendar"].name
    return Refusal(
        "mixed-time-basis",
        f"in {where}, `{operating}` counts operating hours, but `{calendar}` counts calendar hours",
        f"say how much of the time it runs, as in `duty_cycle({operating}, 45%)`",
        span,
    )
