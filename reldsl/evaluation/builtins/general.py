"""Mathematical functions, and the checks that a library of parts needs."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Annotated

from reldsl import ast, units
from reldsl.checks import types
from reldsl.checks.quantities import unit_of
from reldsl.checks.signatures import Checked
from reldsl.checks.types import Type
from reldsl.diagnostics import Refusal
from reldsl.evaluation import records
from reldsl.evaluation.call import Call
from reldsl.evaluation.evaluator import compare
from reldsl.evaluation.kinds import Kind, Number, Quantity, Text, Truth, deferred
from reldsl.evaluation.registry import builtin
from reldsl.evaluation.values import Lazy
from reldsl.scalars.arithmetic import ONE, ZERO, apply, power
from reldsl.scalars.terms import Scalar, number, value_of


def like_quantities(arguments: Mapping[str, Sequence[Checked]]) -> Type:
    """The type that all the quantities among the arguments share."""
    first, *others = [a for given in arguments.values() for a in given if a.type.sort == "quantity"]
    shared = first.type
    for other in others:
        joined = types.either(shared, other.type)
        if joined is None:
            refusal = types.mismatch(
                "like the first, this", shared, other.type, other.node.span.text
            )
            refusal.span, refusal.related = other.node.span, ((first.node.span, shared.described),)
            raise refusal
        shared = joined
    return shared


@builtin("general")
def exp(call: Call, x: Number) -> Number:
    """e to the power of x."""
    return apply("exp", x)


@builtin("general")
def ln(call: Call, x: Number) -> Number:
    """The natural logarithm."""
    return apply("ln", x)


@builtin("general")
def log10(call: Call, x: Number) -> Number:
    """The logarithm to base 10."""
    return apply("log10", x)


@builtin(
    "general",
    returns=lambda given: types.quantity(given["x"][0].type.dimension.raised(Fraction(1, 2))),
)
def sqrt(call: Call, x: Quantity) -> Scalar:
    """The square root, of the unit too."""
    return power(x, Fraction(1, 2))


@builtin("general", "abs", returns=like_quantities)
def absolute(call: Call, x: Quantity) -> Scalar:
    """x without its sign."""
    return apply("abs", x)


@builtin("general", "min", returns=like_quantities)
def least(call: Call, *values: Quantity) -> Scalar:
    """The smallest of the values."""
    return apply("min", *values)


@builtin("general", "max", returns=like_quantities)
def greatest(call: Call, *values: Quantity) -> Scalar:
    """The largest of the values."""
    return apply("max", *values)


@builtin("general")
def floor(call: Call, x: Number) -> Number:
    """x rounded down to a whole number."""
    return apply("floor", x)


@builtin("general")
def ceil(call: Call, x: Number) -> Number:
    """x rounded up to a whole number."""
    return apply("ceil", x)


@builtin("writing a library", returns=like_quantities)
def within(call: Call, x: Quantity, low: Quantity, high: Quantity, what: Text) -> Scalar:
    """x itself. If it lies outside low to high, the caller gets the warning `outside-handbook`.

    `what` names x in that warning, as in "junction temperature".
    """
    inside = apply("and", compare(">=", x, low), compare("<=", x, high))
    if value_of(inside) is not None and not call.is_in_range(inside):
        lower, upper = _written_unit(call, "low", "high"), _written_unit(call, "high", "low")
        # The bounds may be decades apart, so x takes the unit of the one that it has passed.
        nearer = lower if number(x) < number(low) else upper
        start = _in_unit(low, lower[0], "" if lower == upper else lower[1])
        call.warn(
            Refusal(
                "outside-handbook",
                f"{what} is {_in_unit(x, *nearer)}, outside the handbook's "
                f"{start} to {_in_unit(high, *upper)}",
                "the result is an extrapolation; check the input, "
                "or accept it with `# allow(outside-handbook)`",
            )
        )
    return x


def _in_unit(value: Scalar, unit: units.Unit, name: str) -> str:
    rounded = float(f"{unit.from_base(number(value)):.4g}")
    return f"{rounded:g}{name}"


def _written_unit(call: Call, *bounds: str) -> tuple[units.Unit, str]:
    """That of the first of these arguments that is written with one."""
    for (bound,) in (call.arguments[name] for name in bounds):
        if isinstance(bound, ast.Number) and bound.unit is not None:
            return unit_of(bound.unit), f" {bound.unit.span.text}"
    return units.Unit(units.NUMBER, ONE), ""


@builtin("writing a library", returns=types.UNKNOWN)
def refuse(call: Call, cause: Text, cure: Text = "check the inputs") -> Scalar:
    """Stops with the error `out-of-range`. It fits anywhere, so use it as one branch of an `if`."""
    raise Refusal("out-of-range", cause, cure)


@builtin("writing a library")
def given(call: Call, field: Annotated[Lazy, Kind("field", (types.UNKNOWN,), deferred)]) -> Truth:
    """Whether a field that was declared as `field: kind` has been given a value."""
    return ONE if records.is_given(call.evaluator, field.node, field.scope) else ZERO
