"""A choice that params decide, kept as cases so that a formula holds on every side of it."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import reduce
from typing import NamedTuple

from reldsl.diagnostics import ModelError, Refusal
from reldsl.evaluation.evaluator import decide
from reldsl.evaluation.values import Context, Value
from reldsl.scalars.arithmetic import ONE, ZERO, apply
from reldsl.scalars.terms import HAS_TIME, Scalar, Term, flags_of, value_of


class Case(NamedTuple):
    """With no `value`, the model itself refuses where this is the first that is true."""

    truth: Scalar
    value: Callable[[], Value] | None


class Limit(Term):
    """A guard past which the model refuses."""

    __slots__ = ()


def first_that_holds(cases: Sequence[Case], context: Context) -> Value | None:
    """The last case is always true. None if the model refuses at the present values.

    Only numbers become cases. An item or a text is chosen, and so is a branch whose
    alternative has no value now; a guard says so.
    """
    now = next(at for at, case in enumerate(cases) if value_of(case.truth) != 0)
    values: dict[int, Value] = {}
    if value_of(cases[now].truth) is not None:
        present = cases[now].value
        if present is None:
            return None
        values[now] = present()
    possible = [at for at, case in enumerate(cases) if case.value is not None]
    if not values and possible:
        values[possible[0]] = _forced(cases[possible[0]])
    for at in possible if all(map(_is_number, values.values())) else ():
        if at not in values:
            try:
                other = _forced(cases[at])
            except (ModelError, Refusal):
                continue
            if _is_number(other):
                values[at] = other
    if not values:
        return None
    for at, case in enumerate(cases):
        if at not in values:
            _rule_out(cases[: at + 1], context, is_limit=case.value is None)
    *earlier, last = sorted(values)
    found = values[last]
    for at in reversed(earlier):
        then = values[at]
        assert isinstance(then, Scalar) and isinstance(found, Scalar)
        found = apply("if", cases[at].truth, then, found)
    return found


def _forced(case: Case) -> Value:
    assert case.value is not None
    return case.value()


def _is_number(value: Value) -> bool:
    """A hazard curve is none: as a case it would make a constant rate beside it a curve too."""
    return isinstance(value, Fraction | float | Term) and not flags_of(value) & HAS_TIME


def _rule_out(cases: Sequence[Case], context: Context, is_limit: bool) -> None:
    """Notes that the last of these is not the first to be true."""
    guard = any_of([*(case.truth for case in cases[:-1]), apply("not", cases[-1].truth)])
    if is_limit and isinstance(guard, Term):
        context.guards[Limit("and", (guard, ONE), guard.value)] = None
    else:
        decide(guard, context)


def any_of(truths: Sequence[Scalar]) -> Scalar:
    open_: list[Scalar] = [truth for truth in truths if isinstance(truth, Term)]
    if any(truth for truth in truths if not isinstance(truth, Term)):
        return ONE
    return reduce(_either, open_) if open_ else ZERO


def all_of(truths: Sequence[Scalar]) -> Scalar:
    open_: list[Scalar] = [truth for truth in truths if isinstance(truth, Term)]
    if not all(truth for truth in truths if not isinstance(truth, Term)):
        return ZERO
    return reduce(_both, open_) if open_ else ONE


def _either(a: Scalar, b: Scalar) -> Scalar:
    return apply("or", a, b)


def _both(a: Scalar, b: Scalar) -> Scalar:
    return apply("and", a, b)
