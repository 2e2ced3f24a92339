"""A figure at each draw of the uncertain inputs.

As in a sweep, one evaluation is replayed on arrays for every draw at which its guards hold, and
the model is evaluated again only for the rest.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Generic, NamedTuple, Protocol, TypeVar

from reldsl.diagnostics import ModelError, Refusal
from reldsl.evaluation.evaluator import replay_guards
from reldsl.evaluation.values import Context
from reldsl.scalars.terms import (
    HAS_RESULT,
    HAS_UNCERTAIN,
    Quantile,
    RandomSource,
    Scalar,
    Term,
    Uncertain,
    fixed_params,
    flags_of,
    number,
    walk,
)
from reldsl.structure import blocks
from reldsl.structure.blocks import Block

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    from reldsl.scalars.arrays import Array, Indices

Traced = TypeVar("Traced", Block, Scalar)

DRAWS = 10_000
# For a figure that takes an evaluation of the model for each draw.
FEWER_DRAWS = 1_000
# Of those that serve hardly more than one draw, before the arrays are given up.
MOST_EVALUATIONS = 20


class Sample(Protocol):
    size: int

    def __call__(self, source: RandomSource) -> Array:
        """A row for each draw. A row of NaN stands for the point value."""


class Patch(NamedTuple, Generic[Traced]):
    """The draws, by index, that one evaluation serves. With no `bindings`, it is the one draw."""

    context: Context
    traced: Traced
    draws: Indices
    bindings: dict[Term, Array]


class NotOnArrays(Exception):
    """The draws would take more evaluations of the model than were allowed."""


def uncertain_input(
    context: Context, source: RandomSource, point: Scalar, quantile: Quantile, *inputs: Scalar
) -> Uncertain:
    """`quantile` gives its values from the draws of `source`, and from the values of `inputs`."""
    value = point
    if context.draw is not None and (drawn := context.draw(source)) is not None:
        import numpy as np

        value = float(quantile(np.array([drawn]), *map(number, inputs))[0])
    return Uncertain(source, point, quantile, inputs, value, context.draw)


def uncertain_inputs(scalars: Iterable[Scalar], context: Context) -> list[Uncertain]:
    """Those that the scalars rest on, or that may have chosen a branch. Inner ones come first."""
    inputs: dict[Uncertain, None] = {}

    def visit(roots: Iterable[Scalar]) -> None:
        for term in walk([root for root in roots if flags_of(root) & HAS_UNCERTAIN], _enters):
            if isinstance(term, Uncertain) and term not in inputs:
                visit([term.point, *term.inputs])
                inputs[term] = None

    visit([*scalars, *replay_guards(context)])
    return list(inputs)


def _enters(term: Term) -> int:
    return term.flags & HAS_UNCERTAIN


def at_point_values(context: Context, in_function: bool = False) -> Context:
    """The context that draws start from. Its own guards show which inputs chose a branch."""
    own = context.child({})
    own.guards, own.draw = {}, lambda source: None
    if in_function or not context.lasting:
        # An argument, or a value from `at`, has chosen its branches already.
        own.guards = {g: None for g in context.guards if _enters(g) and g.op != "eq"}
    return own


def patches(
    context: Context, sample: Sample, trace: Callable[[Context], Traced], most: int | None = None
) -> Iterator[Patch[Traced]]:
    """`context` comes from `at_point_values`.

    Raises `NotOnArrays` once `most` evaluations have each served hardly more than one draw.
    """
    import numpy as np

    waiting, current, lonely = np.arange(sample.size), context, 0
    while waiting.size:
        traced = trace(context) if current is context else _traced(trace, current)
        scalars = list(blocks.scalars_in(traced)) if isinstance(traced, Block) else [traced]
        served, bindings = _served(scalars, context, current, sample, waiting)
        if served.any():
            yield Patch(current, traced, waiting[served], bindings)
        waiting = waiting[~served]
        lonely += bool(served.sum() < 10)
        if most is not None and lonely > most and waiting.size > 10 * most:
            raise NotOnArrays
        if waiting.size:
            current = _at_draw(context, sample, int(waiting[0]))


def _at_draw(context: Context, sample: Sample, index: int) -> Context:
    def draw(source: RandomSource) -> Sequence[float] | None:
        row = [float(u) for u in sample(source)[index]]
        return row if row[0] == row[0] else None

    assert context.parent is not None
    trial = at_point_values(context.parent)
    trial.trial, trial.draw = True, draw
    return trial


def _traced(trace: Callable[[Context], Traced], trial: Context) -> Traced:
    try:
        return trace(trial)
    except ModelError as problem:
        cure = "narrow the uncertain input, or cut it off, as in `min(uncertain(0.1, 10), 1)`"
        raise ModelError(
            replace(one, message=f"in a draw of the uncertain inputs, {one.message}", help=cure)
            if one.rule == "out-of-range"
            else one
            for one in problem.diagnostics
        ) from None


def _served(
    scalars: list[Scalar], outer: Context, current: Context, sample: Sample, waiting: Indices
) -> tuple[NDArray[np.bool_], dict[Term, Array]]:
    """Which of the waiting draws this evaluation holds for, and the inputs' values at those."""
    import numpy as np

    from reldsl.scalars.replay import replay

    # What was worked out before the draws began cannot be worked out again for one of them.
    before = (
        [] if current is outer else [g for g in replay_guards(outer) if flags_of(g) & HAS_UNCERTAIN]
    )
    inherited = [g for g in before if _earlier(walk([g], _enters), outer)]
    inputs = uncertain_inputs([*scalars, *inherited], current)
    guards, earlier = [*replay_guards(current), *inherited], _earlier(inputs, current)
    bindings = _bindings(inputs, sample, waiting)
    served = np.full(waiting.size, fixed_params([*scalars, *guards]).isdisjoint(inputs))
    if served[0]:
        with np.errstate(all="ignore"):
            for holds in replay([g for g in guards if flags_of(g) & HAS_UNCERTAIN], bindings):
                served &= holds == 1
    if current is not outer and not served[0]:
        _refuse_earlier(earlier)
        return np.arange(waiting.size) == 0, {}
    return served, {term: values[served] for term, values in bindings.items()}


def _refuse_earlier(earlier: list[Uncertain]) -> None:
    if earlier:
        raise Refusal(
            "unsupported",
            "an uncertain value that comes from a function's argument, from `at` or from "
            "`--set` cannot be drawn through this figure",
            "declare it as a param, and ask for the figure outside the function",
            related=[(earlier[0].source.span, "this value")],
        )


def _earlier(terms: Iterable[Term], context: Context) -> list[Uncertain]:
    return [x for x in terms if isinstance(x, Uncertain) and x.trial is not context.draw]


def _bindings(inputs: list[Uncertain], sample: Sample, waiting: Indices) -> dict[Term, Array]:
    import numpy as np

    from reldsl.scalars.replay import replay

    bindings: dict[Term, Array] = {}
    for one in inputs:
        read = [one.point, *one.inputs]
        is_nested = any(flags_of(x) & HAS_UNCERTAIN for x in read)
        point, *values = replay(read, bindings) if is_nested else map(number, read)
        draws = sample(one.source)[waiting]
        keeps_point = np.isnan(draws)
        drawn = one.quantile(np.where(keeps_point, 0.5, draws), *values)
        bindings[one] = np.where(keeps_point[:, 0], point, drawn)
    return bindings


def values(
    context: Context, sample: Sample, trace: Callable[[Context], Scalar], most: int | None = None
) -> Array:
    """A scalar's value at each draw."""
    import numpy as np

    result = np.empty(sample.size)
    for patch in patches(context, sample, trace, most):
        result[patch.draws] = _replayed(patch)
    unanswered = np.flatnonzero(np.isnan(result))
    if most is not None and unanswered.size > FEWER_DRAWS:
        raise NotOnArrays
    for index in unanswered:
        trial = _at_draw(context, sample, int(index))
        alone = _traced(trace, trial)
        _refuse_earlier(_earlier(uncertain_inputs([alone], trial), trial))
        result[index] = number(alone)
    return result


def _replayed(patch: Patch[Scalar]) -> Array:
    """NaN where a query's array form has no answer, so that the draw is evaluated alone."""
    import numpy as np

    from reldsl.scalars.replay import Replay

    replay = Replay([patch.traced], patch.bindings.keys())
    try:
        return replay(patch.bindings)[0]
    except Refusal:
        if not isinstance(patch.traced, Term) or not patch.traced.flags & HAS_RESULT:
            raise
    found = replay.trace(patch.bindings)[patch.traced]
    return np.where(np.isfinite(found), found, np.nan)
