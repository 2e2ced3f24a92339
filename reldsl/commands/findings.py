"""All that is wrong with a model: its errors, then what lint has to say."""

from __future__ import annotations

from collections.abc import Iterable

from reldsl.commands.campaigns import check_campaigns
from reldsl.diagnostics import Diagnostic, Span, cost_of, span_of
from reldsl.evaluation.evaluation import Evaluation
from reldsl.lint.run import lint
from reldsl.lint.settings import Settings, defaults
from reldsl.structure.blocks import Part, walk

_OF_A_HANDBOOK = ("beyond-handbook", "outside-handbook")


def examine(evaluation: Evaluation) -> None:
    """Works out everything in the file but its systems' own numbers, so that errors come up."""
    _ = evaluation.blocks
    for name in evaluation.top_level:
        if block := evaluation.blocks.get(name):
            with evaluation.collecting(block.span):
                _ = evaluation.life(block).module
    check_campaigns(evaluation)
    _ = evaluation.reports, evaluation.requirements


def findings(
    evaluation: Evaluation, thorough: bool = False, settings: Settings | None = None
) -> list[Diagnostic]:
    """`thorough` examines the whole file first, and runs the rules that take long too."""
    if thorough:
        examine(evaluation)
    warnings = lint(evaluation, (settings or defaults()).enabled, thorough)
    idle = _replaced_parts(evaluation)
    kept = [w for w in warnings if w.rule not in _OF_A_HANDBOOK or span_of(w) not in idle]
    return ordered([*evaluation.errors, *kept], evaluation)


def _replaced_parts(evaluation: Evaluation) -> set[Span | None]:
    """The places of the declared parts that no figure rests on, once a catalogue has their rows."""
    if not any(board.account.catalogued for board in evaluation.boards()):
        return set()
    declared = evaluation.blocks.values()
    used = [*(block for block in declared if block.members), *evaluation.queried_blocks()]
    places = {inner.span for block in used for inner in walk(block)}
    return {block.span for block in declared if isinstance(block, Part)} - places


def ordered(diagnostics: Iterable[Diagnostic], evaluation: Evaluation) -> list[Diagnostic]:
    """Each once, by file and place, with the root file first; those with a cost by that."""
    root = evaluation.file.source.name
    unique = {(d.file, span_of(d).start, d.rule, d.message): d for d in diagnostics}

    def rank(one: Diagnostic) -> tuple[bool, str, bool, float, int]:
        cost = cost_of(one)
        return one.file != root, one.file, cost is not None, -(cost or 0), span_of(one).start

    return sorted(unique.values(), key=rank)
