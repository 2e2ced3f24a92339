"""The value of a param at which an equation holds."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Annotated

from reldsl import ast
from reldsl.analyses.root_finding import Gap, find_root, least_crossing
from reldsl.checks import types
from reldsl.checks.signatures import Checked
from reldsl.checks.types import Type
from reldsl.diagnostics import ModelError, Refusal
from reldsl.evaluation.builtins.general import like_quantities
from reldsl.evaluation.call import Call
from reldsl.evaluation.items import wants_whole_number
from reldsl.evaluation.kinds import (
    Kind,
    ParamName,
    Quantity,
    deferred,
)
from reldsl.evaluation.registry import builtin
from reldsl.evaluation.values import Lazy, as_scalar
from reldsl.scalars.arithmetic import sub
from reldsl.scalars.terms import Param, Scalar, method_of, number

# Two sides that are this close may differ by rounding alone.
_NOISE = {"exact": 1e-14, "quadrature": 1e-11}


def _of_equation(given: Mapping[str, Sequence[Checked]]) -> Type:
    equation = given["equation"][0].node
    if not (isinstance(equation, ast.Binary) and equation.operator == "=="):
        cure = "write `solve(rate(x) == 300 FIT, temp, 25 degC, 150 degC)`"
        raise Refusal("syntax", "`solve` needs an equation, with `==`", cure, equation.span)
    return like_quantities(given)


@builtin("general", returns=_of_equation)
def solve(
    call: Call,
    equation: Annotated[Lazy, Kind("a == b", (types.BOOLEAN,), deferred)],
    param: ParamName,
    low: Quantity,
    high: Quantity,
) -> Scalar:
    """The value of param, between low and high, at which the two sides cross.

    One side must be the larger towards low and the other towards high. If they do not cross but
    meet at one end alone, the result is that end. A whole stretch of roots is an error. If a side
    jumps, as from one band of a table to the next, the result is where it jumps across.
    For a count, it is the least whole number at which the sides have met or crossed.
    """
    node, name = equation.node, call.span("param").text
    assert isinstance(node, ast.Binary)
    depends: list[Scalar] = [low, high]
    sides: list[Scalar] = []
    unknown: list[Param] = []

    def gap(value: float) -> Gap:
        trial = call.with_param(equation, param, Fraction(value), trial=True)
        unknown[:] = [call.param(param, trial.context)]
        try:
            values = [call.force(trial._replace(node=side)) for side in (node.left, node.right)]
        except ModelError as problem:
            if value not in ends:
                raise
            end = f" (at an end of the range that `solve` tries for `{name}`)"
            raise ModelError(
                replace(one, message=one.message + end)
                if one.rule == "out-of-range" and not wants_whole_number(one)
                else one
                for one in problem.diagnostics
            ) from None
        if isinstance(values[0], str):
            raise call.refuse("equation", "`solve` compares numbers", "not text", "unit-mismatch")
        sides[:] = map(as_scalar, values)
        if (method := method_of(sides)) == "simulation":
            message = "`solve` cannot carry the standard error of a simulated figure"
            cure = "compare values with `reldsl sweep`"
            raise call.refuse("equation", message, cure, "unsupported")
        depends.extend(trial.context.guards)
        is_real = not math.isclose(number(sides[0]), number(sides[1]), rel_tol=_NOISE[method])
        return Gap(max(-1e300, min(1e300, number(sub(*sides)))), is_real)

    ends = sorted([number(low), number(high)])
    if not all(map(math.isfinite, ends)):
        raise call.refuse(None, "`solve` needs a finite range", "check `low` and `high`")
    try:
        root = find_root(gap, ends[0], ends[1], name)
    except ModelError as problem:
        if not any(map(wants_whole_number, problem.diagnostics)):
            raise
        return call.result(least_crossing(gap, ends[0], ends[1], name), [*depends, *sides])
    gap(root)
    result = call.result(root, [*depends, *sides])
    result.equation = sub(*sides), unknown[0]
    return result
