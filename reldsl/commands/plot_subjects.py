"""From an evaluation to what the pictures are drawn from."""

from __future__ import annotations

from collections import Counter

from reldsl.drawing.subjects import Subject
from reldsl.evaluation.evaluation import Evaluation
from reldsl.structure.blocks import Block, walk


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
