"""Marks for the inputs that are guesses, and for the parts that a handbook does not cover."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Annotated

from reldsl.checks import types
from reldsl.checks.signatures import Checked
from reldsl.diagnostics import Refusal
from reldsl.evaluation import assumptions
from reldsl.evaluation.call import Call
from reldsl.evaluation.evaluator import compare
from reldsl.evaluation.kinds import Kind, Number, Text
from reldsl.evaluation.registry import builtin
from reldsl.evaluation.values import Value, as_scalar
from reldsl.scalars.arithmetic import apply
from reldsl.scalars.terms import value_of

Guess = Annotated[Value, Kind("quantity or text", (types.UNKNOWN,))]


def _shared_type(arguments: Mapping[str, Sequence[Checked]]) -> types.Type:
    (value,) = arguments["value"]
    shared = value.type
    if shared.sort not in ("quantity", "text", "boolean", "unknown"):
        message = f"`assumed` takes a quantity or text, but this is {shared.described}"
        raise Refusal("unit-mismatch", message, "mark one of its inputs", value.node.span)
    for end in (*arguments["low"], *arguments["high"]):
        joined = types.either(shared, end.type)
        if joined is None:
            refusal = types.mismatch("like the value, this", shared, end.type, end.node.span.text)
            refusal.span = end.node.span
            raise refusal
        shared = joined
    return shared


@builtin("general", returns=_shared_type)
def assumed(call: Call, value: Guess, low: Guess, high: Guess, what: Text | None = None) -> Value:
    """`value` itself, marked as a guess that could be anything from `low` to `high`.

    `eval` and the report rank the guesses by how far each could move the result. Text, such as a
    quality level, may be a guess too. `what` names it, in place of its param or field.
    """
    if not isinstance(value, str):
        middle, ends = as_scalar(value), (as_scalar(low), as_scalar(high))
        inside = apply(
            "and",
            compare(">=", middle, apply("min", *ends)),
            compare("<=", middle, apply("max", *ends)),
        )
        if value_of(inside) is not None and not call.is_in_range(inside):
            message = "this guess lies outside its own range"
            raise call.refuse("value", message, "widen the range; if it is known, drop `assumed`")
    places = call.span("value"), call.span("low"), call.span("high")
    this = assumptions.Assumption(call.span(), *places, what)
    assumptions.note(call.evaluator, [this])
    return {None: value, "low": low, "high": high}[assumptions.end_of(this, call.context)]


@builtin("writing a library")
def beyond_handbook(call: Call, size: Number, what: Text) -> Number:
    """`size` itself. The caller gets the warning `beyond-handbook`.

    It is for a part that is newer than its handbook. `what` names it, as in "processor".
    """
    call.warn(
        Refusal(
            "beyond-handbook",
            f"this {what} lies beyond the handbook, and takes its nearest band",
            "put the maker's figure in a `catalogue`, or accept it with `# allow(beyond-handbook)`",
        )
    )
    return size
