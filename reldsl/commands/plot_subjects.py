"""From an evaluation to what the pictures are drawn from."""

from __future__ import annotations

from collections import Counter
from typing import TYPE_CHECKING

from reldsl.diagnostics import Refusal
from reldsl.drawing.subjects import Subject
from reldsl.evaluation import exposures
from reldsl.evaluation.campaigns import tests_of
from reldsl.evaluation.evaluation import Evaluation
from reldsl.evaluation.values import Record
from reldsl.scalars.terms import number
from reldsl.structure.blocks import Block, walk

if TYPE_CHECKING:
    from reldsl.analyses.fitting import LifeData


def designators(evaluation: Evaluation) -> dict[Block | int, list[str]]:
    """Of all that the parts lists made: by the block, and by the key that a rule's blocks share."""
    found: dict[Block | int, list[str]] = {}
    for board in evaluation.boards():
        made: dict[Block | int, list[str]] = {}
        made.update(board.designators.items())
        for lot, member in board.lots:
            made.setdefault(member.block, []).extend(lot.designators)
        for item, names in made.items():
            # A part that two lists use could not say which of them it is drawn for.
            found[item] = [] if item in found else names
    return found


def subject(evaluation: Evaluation, name: str, block: Block) -> Subject:
    listed = designators(evaluation)
    if not listed:
        return Subject(name, evaluation.life(block), {})
    from reldsl.formats.bom.designators import shortened

    uses = Counter(member.block.key for inner in walk(block) for member in inner.members)
    for inner in walk(block):
        if uses[inner.key] == 1 and inner not in listed:
            listed[inner] = listed.get(inner.key, [])
    short = {item: shortened(names) for item, names in listed.items() if names}
    return Subject(name, evaluation.life(block), short)


def life_data(evaluation: Evaluation, campaign: Record) -> LifeData:
    """Each unit's time, in equivalent hours of use, as `fit_weibull` takes it."""
    from reldsl.analyses.fitting import LifeData

    evaluator = evaluation.evaluator
    failed: list[float] = []
    survived: list[tuple[float, int]] = []
    for test in tests_of(evaluator, campaign):
        if test.times_unknown:
            raise Refusal(
                "no-answer",
                f"a probability plot needs all the times, but `{test.name}` {test.times_unknown}",
                "give `failed_at`, with `units` and `duration` or with `survived_to`",
            )
        speed = number(test.speed(exposures.factor(evaluator, test)))
        failed += [number(time) * speed for time in test.failed]
        survived += [(number(time) * speed, count) for time, count in test.survived]
    if not failed:
        message = f"`{campaign.name}` has no failure, so a probability plot would be empty"
        raise Refusal("no-answer", message, "`reldsl eval` gives its bound on the rate")
    if not min(failed):
        cure = "count units that were dead on arrival as a `probability`, and leave them out"
        raise Refusal("out-of-range", "a failure at 0 h has no place on a log axis", cure)
    return LifeData(failed, survived)
