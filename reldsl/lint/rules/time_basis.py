"""Operating hours mixed with calendar hours."""

from __future__ import annotations

from collections.abc import Iterator

from reldsl.diagnostics import Refusal
from reldsl.evaluation.evaluation import Evaluation
from reldsl.lint.rule import rule, structures
from reldsl.structure import blocks
from reldsl.structure.blocks import Block, DutyCycle, Part, named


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
    # One part of each basis that lies in a block, to name in the message.
    examples: dict[Block, dict[str, Part]] = {}
    for block in blocks.walk(blocks.series(*map(blocks.Member, structures(evaluation)))):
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
            operating, calendar = found["operating"].name, found["calendar"].name
            yield Refusal(
                "mixed-time-basis",
                f"in {named(block)}, `{operating}` counts operating hours, "
                f"but `{calendar}` counts calendar hours",
                f"say how much of the time it runs, as in `duty_cycle({operating}, 45%)`",
                block.span,
            )
            found = {}
        examples[block] = found
