"""Reads a part's `mode` blocks, and holds the rules that modes from any source must meet."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from reldsl.checks import types
from reldsl.components.distributions import (
    Distribution,
    Exponential,
    HazardCurve,
    Probability,
    Weibull,
)
from reldsl.components.failure_modes import Mode, effect_named, severity_named
from reldsl.diagnostics import ModelError, Refusal
from reldsl.evaluation import records
from reldsl.evaluation.compile_errors import keep, together
from reldsl.evaluation.evaluator import Evaluator, admits, decide
from reldsl.evaluation.values import Context, Record
from reldsl.scalars.arithmetic import ONE, ZERO, apply, div, mul, power, total
from reldsl.scalars.parameters import RATE
from reldsl.scalars.terms import HAS_TIME, Label, Scalar, flags_of, number, value_of
from reldsl.structure.blocks import Cause, Part
from reldsl.wording import as_percentage

# Printed tables of shares are rounded, and miss 100% by this much.
_ROUNDING = Fraction(1, 100)
_SHARES = ("share", "coverage", "latent_coverage", "effect_probability")


def modes_of(evaluator: Evaluator, part: Record) -> tuple[Mode, ...]:
    found: list[Mode] = []
    faults: list[ModelError] = []
    for record in records.sections(evaluator, part, "mode"):
        try:
            found.append(_mode(evaluator, record))
        except ModelError as problem:
            keep(faults, problem)
    if faults:
        raise together(faults)
    try:
        return whole_set(found, part.name, part.context) if found else ()
    except Refusal as refusal:
        raise evaluator.failure(refusal, part.definition.label.span, part.scope) from None


def _mode(evaluator: Evaluator, record: Record) -> Mode:
    def word(name: str) -> str | None:
        return records.text(evaluator, record, name)

    mode = Mode(
        record.definition.name,
        ONE,
        None,
        description=word("description"),
        source=word("source"),
        span=record.definition.label.span,
    )
    name = ""
    try:
        shares: dict[str, Scalar] = {}
        for name in _SHARES:
            if (value := records.scalar(evaluator, record, name)) is not None:
                shares[name] = checked_share(name, value, record.context)
        mode = mode._replace(**shares)  # type: ignore[arg-type]
        if (text := word(name := "effect")) is not None:
            mode = mode._replace(effect=effect_named(text))
        if (text := word(name := "severity")) is not None:
            mode = mode._replace(severity=severity_named(text))
    except Refusal as refusal:
        raise records.refuse_field(evaluator, record, name, refusal) from None
    return mode


def checked_share(name: str, value: Scalar, context: Context) -> Scalar:
    if flags_of(value) & HAS_TIME:
        raise Refusal("out-of-range", f"`{name}` cannot change with the time `t`", "give one value")
    if admits(value, context, (">=", ZERO), ("<=", ONE)):
        return value
    present = number(value)
    cure = as_percentage(present) if 1 < present <= 100 else "check its sign and size"
    raise Refusal("out-of-range", f"`{name}` must be from 0 to 1, but this is {present:g}", cure)


def whole_set(
    modes: Sequence[Mode], part: str, context: Context, if_too_many: str = ""
) -> tuple[Mode, ...]:
    """With shares that add up to 1 exactly. `if_too_many` adds to the cure for a sum above it."""
    whole = total(mode.share for mode in modes)
    if value_of(whole) is None or decide(apply("eq", whole, ONE), context):
        return tuple(modes)
    if admits(whole, context, (">=", ONE - _ROUNDING), ("<=", ONE + _ROUNDING)):
        return tuple(mode._replace(share=div(mode.share, whole)) for mode in modes)
    present = 100 * number(whole)
    cure = "correct the shares"
    if present < 100:
        cure += f", or add a mode with its effect for the other {100 - present:.6g}%"
    else:
        cure += if_too_many
    message = f"the shares of the modes of `{part}` add up to {present:.6g}%, not 100%"
    raise Refusal("shares-sum", message, cure)


def element_type_of(evaluator: Evaluator, part: Record) -> str | None:
    """A field of that name may be the file's own, so a wrong one waits until `sil` needs it."""
    member = part.definition.members.get("element_type")
    if member is not None and evaluator.checker.type_of(member) != types.TEXT:
        return None
    try:
        return records.text(evaluator, part, "element_type")
    except ModelError:
        return None


class OneMode(NamedTuple):
    """The `origin` of a mode that is taken as an item."""

    part: Part
    share: Scalar


def mode_alone(whole: Part, record: Record, key: int) -> Part:
    """`valve.stuck`: the item that fails only in that way."""
    name = record.definition.name
    mode = next(mode for mode in whole.modes if mode.name == name)
    causes = [
        Cause(_share_of(cause.distribution, mode.share, record.name), name, cause.source)
        for cause in whole.causes
    ]
    rates = [cause.distribution.constant_rate for cause in causes]
    if None not in rates:
        rate = Label(RATE, record.name, total(rate for rate in rates if rate is not None))
        causes = [causes[0]._replace(distribution=Exponential(rate))]
    return replace(
        whole,
        key=key,
        name=record.name,
        kind=record.name,
        span=mode.span,
        causes=tuple(causes),
        modes=(mode._replace(share=ONE),),
        description=mode.description,
        owner=whole.key,
        origin=OneMode(whole, mode.share),
    )


def _share_of(distribution: Distribution, share: Scalar, name: str) -> Distribution:
    if (rate := distribution.constant_rate) is not None:
        return Exponential(mul(share, rate))
    if isinstance(distribution, HazardCurve):
        return HazardCurve(mul(share, distribution.curve))
    if isinstance(distribution, Probability):
        return Probability(mul(share, distribution.probability))
    if type(distribution) is Weibull:
        if value_of(share) == 0:
            return Exponential(ZERO)
        return distribution.faster(power(share, div(ONE, distribution.shape)))
    raise Refusal(
        "unsupported",
        f"`{name}` is a share of a hazard, and a share of this life has no known distribution",
        "give the part a rate, a `hazard` or a Weibull life, or make this mode a `mechanism`",
    )
