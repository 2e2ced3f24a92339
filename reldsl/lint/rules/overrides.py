"""Overrides from outside the model that change nothing."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from reldsl.diagnostics import ModelError, Refusal
from reldsl.evaluation import exposures
from reldsl.evaluation.evaluation import Evaluation, Query
from reldsl.evaluation.overrides import Override
from reldsl.evaluation.values import Record
from reldsl.lint.rule import rule
from reldsl.scalars.terms import params_in
from reldsl.structure import blocks


@rule(
    "no-effect",
    "A `--set`, `--at` or `--over` that nothing shown depends on",
    why="""The figures are then those of the model as it stands, but are read as those of the
    change. Nothing may read the param, conditions may fix all that it feeds, or a later override
    may replace it. With `--set "ambient=60 degC"`, the bad example draws this warning.""",
    bad="""
    param ambient = 25 degC
    param junction = 45 degC
    report heat = junction in degC
    """,
    good="""
    param ambient = 25 degC
    param junction = ambient + 20 K
    report heat = junction in degC
    """,
    flags=("--set", "ambient=60 degC"),
)
def no_effect(evaluation: Evaluation) -> Iterator[Refusal]:
    if not evaluation.overrides:
        return
    # Most overrides show in a system's own numbers, and need no second evaluation.
    shown = [evaluation.blocks.get(name) for name in evaluation.top_level]
    used = set(params_in(x for block in shown if block for x in blocks.scalars_in(block)))
    if not all(used.intersection(one.values()) for one in evaluation.overrides):
        yield from idle_overrides(evaluation, None)


def idle_overrides(evaluation: Evaluation, questions: Sequence[Query] | None) -> Iterator[Refusal]:
    """Those that `questions` never read. By default these are all that the model is asked."""
    fresh = evaluation.changed()
    try:
        with fresh.error_boundary():
            for _ in _answering(fresh, evaluation, questions):
                if all(one.values() for one in fresh.overrides):
                    return
    except ModelError:
        # What could not be worked out might have read them.
        return
    for index, one in enumerate(fresh.overrides):
        if not one.values() and (found := _finding(one, fresh.overrides[index + 1 :])):
            yield found


def _answering(
    fresh: Evaluation, original: Evaluation, questions: Sequence[Query] | None
) -> Iterator[object]:
    """Unlike `Evaluation.blocks`, this reads no param or part for its own sake."""
    for query in original.asked.values() if questions is None else questions:
        if query.type.sort == "item":
            yield fresh.block(query)
        elif isinstance(answer := fresh.answer(query), Record):
            yield exposures.exposure(fresh.evaluator, answer)
        else:
            yield answer
    if questions is None:
        has_figures = (
            original.top_level or original.declared("report", "campaign") or original.requires()
        )
        for name in original.top_level if has_figures else original.default_items():
            yield fresh.block(fresh.item_query(name))
        yield from map(fresh.value, fresh.declared("report"))
        for campaign in fresh.declared("campaign"):
            yield exposures.exposure(fresh.evaluator, fresh.record(campaign))
        yield from map(fresh.requirement, fresh.requires())


def _finding(idle: Override, later: Sequence[Override]) -> Refusal | None:
    origin, name = idle.span.source.name, idle.span.text
    after = [one for one in later if set(one.slots) & set(idle.slots)]
    if {slot for one in after for slot in one.slots}.issuperset(idle.slots):
        if origin in ("with_params", "at") or not after:
            # A program makes one model from another, and means to replace the old value.
            return None
        reason, cure = f"`{after[-1].span.source.name}` replaces it", "give only one of the two"
    else:
        reason = "nothing that is worked out here reads it"
        cure = "check that the parts read it, and that no conditions fix the params that it feeds"
    return Refusal("no-effect", f"`{origin} {name}` has no effect: {reason}", cure, idle.span)
