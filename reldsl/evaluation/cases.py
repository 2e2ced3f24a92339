"""Piecewise terms: a choice that params decide, kept so that a formula holds on every branch."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import reduce
from itertools import islice
from typing import NamedTuple

from reldsl.diagnostics import ModelError, Refusal
from reldsl.evaluation.values import Context, Value
from reldsl.scalars.arithmetic import ONE, ZERO, apply
from reldsl.scalars.terms import HAS_TIME, Scalar, Term, exact, flags_of, value_of


class Case(NamedTuple):
    """With no `value`, the model itself refuses where this is the first that is true."""

    truth: Scalar
    value: Callable[[], Value] | None


class CaseGuard(Term):
    """That a case which has no value does not arise. If it `is_limit`, the model refuses there.

    Inside a branch it counts only where that branch is taken, unless it `is_shared`: made for a
    value that is kept, and so may be read from outside the branch too.
    """

    __slots__ = ("is_limit", "is_shared")

    def __init__(self, truth: Scalar, is_limit: bool) -> None:
        super().__init__("and", (truth, ONE), value_of(truth))
        self.is_limit, self.is_shared = is_limit, False


def case_guards(context: Context, before: int) -> list[CaseGuard]:
    """Those made since there were `before` guards, and not yet shared."""
    latest = islice(reversed(context.guards), len(context.guards) - before)
    return [guard for guard in latest if isinstance(guard, CaseGuard) and not guard.is_shared][::-1]


def first_that_holds(
    cases: Sequence[Case], context: Context, passes_refusals: bool
) -> Value | None:
    """The last case is always true. None if the model refuses at the present values.

    Only numbers become cases. An item or a text is chosen, and so is a branch whose
    alternative has no value now; a guard says so. `passes_refusals` is for a branch that is not
    taken now, where the guard that the model does not refuse may well be false.
    """
    now = next(at for at, case in enumerate(cases) if value_of(case.truth) != 0)
    values: dict[int, Value] = {}
    if value_of(cases[now].truth) is not None:
        if cases[now].value is not None:
            values[now] = _value(cases, now, context)
        elif not passes_refusals:
            return None
    possible = [at for at, case in enumerate(cases) if case.value is not None]
    if not values and possible:
        values[possible[0]] = _value(cases, possible[0], context)
    for at in possible if all(map(_is_number, values.values())) else ():
        if at not in values:
            try:
                other = _value(cases, at, context)
            except (ModelError, Refusal):
                continue
            if _is_number(other):
                values[at] = other
    if not values:
        return None
    for at, case in enumerate(cases):
        if at not in values:
            guard = _not_taken(cases[: at + 1])
            if case.value is not None:
                exact(guard)  # refuses, unless the params have values to choose by
            context.guards[CaseGuard(guard, is_limit=case.value is None)] = None
    *earlier, last = sorted(values)
    found = values[last]
    for at in reversed(earlier):
        then = values[at]
        assert isinstance(then, Scalar) and isinstance(found, Scalar)
        found = apply("if", cases[at].truth, then, found)
    return found


def _value(cases: Sequence[Case], at: int, context: Context) -> Value:
    evaluate, before = cases[at].value, len(context.guards)
    assert evaluate is not None
    try:
        return evaluate()
    finally:
        for guard in case_guards(context, before):
            del context.guards[guard]
            lifted = any_of([_not_taken(cases[: at + 1]), guard.args[0]])
            context.guards[CaseGuard(lifted, guard.is_limit)] = None


def _is_number(value: Value) -> bool:
    """A hazard curve is none: as a case it would make a constant rate beside it a curve too."""
    return isinstance(value, Fraction | float | Term) and not flags_of(value) & HAS_TIME


def _not_taken(cases: Sequence[Case]) -> Scalar:
    """That the last of these is not the first to be true."""
    return any_of([*(case.truth for case in cases[:-1]), apply("not", cases[-1].truth)])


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
