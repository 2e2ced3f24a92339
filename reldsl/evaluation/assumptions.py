"""Inputs that a model marks as guessed, and its evaluation with one of them at an end."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Literal, NamedTuple

from reldsl.diagnostics import Span
from reldsl.evaluation.evaluator import Evaluator
from reldsl.evaluation.memo import Memo
from reldsl.evaluation.values import Context

End = Literal["low", "high"]


class Assumption(NamedTuple):
    """One written `assumed(…)`, with the places of its arguments."""

    span: Span
    value: Span
    low: Span
    high: Span
    what: str | None


class Variation(NamedTuple):
    """With no `assumption`, everything is as written."""

    assumption: Assumption | None = None
    end: End = "low"


_READ = Memo[None, dict[Assumption, None]]()
_VARIATION = Memo[None, Variation]()


def note(evaluator: Evaluator, read: Iterable[Assumption]) -> None:
    _READ.of(evaluator).setdefault(None, {}).update(dict.fromkeys(read))


def any_assumed(evaluator: Evaluator) -> bool:
    return bool(_READ.of(evaluator).get(None))


@contextmanager
def noting(evaluator: Evaluator) -> Iterator[dict[Assumption, None]]:
    """The assumptions that are read inside."""
    state = _READ.of(evaluator)
    outer = state.setdefault(None, {})
    inner = state[None] = {}
    try:
        yield inner
    finally:
        state[None] = outer
        outer.update(inner)


def varied(context: Context, variation: Variation) -> Context:
    """A context in which everything is worked out again, with no warnings."""
    trial = context.child({})
    trial.trial, trial.guards = True, {}
    _VARIATION.of(trial)[None] = variation
    return trial


def variation_of(context: Context) -> Variation | None:
    """That of a context which `varied` made."""
    return _VARIATION.of(context).get(None)


def end_of(assumption: Assumption, context: Context) -> End | None:
    """The end that it is at in this context, if it is not as written."""
    outer: Context | None = context
    while outer is not None and outer.trial:
        if (variation := variation_of(outer)) and variation.assumption == assumption:
            return variation.end
        outer = outer.parent
    return None
