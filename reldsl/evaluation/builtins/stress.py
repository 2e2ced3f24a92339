"""How an item answers to stress, and the stress at which something holds."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import islice
from typing import Annotated

from reldsl import units
from reldsl.checks import types
from reldsl.checks.signatures import Checked
from reldsl.checks.types import Type
from reldsl.diagnostics import ModelError, Refusal
from reldsl.evaluation import values
from reldsl.evaluation.builtins.general import like_quantities
from reldsl.evaluation.builtins.life import asked
from reldsl.evaluation.call import Call, life_of
from reldsl.evaluation.kinds import (
    Conditions,
    DeferredItem,
    Energy,
    Kind,
    Number,
    ParamName,
    Quantity,
    deferred,
)
from reldsl.evaluation.registry import builtin
from reldsl.evaluation.values import Lazy, Slot
from reldsl.structure.arithmetic import ZERO, div, mul, sub
from reldsl.structure.derivative import derivatives
from reldsl.structure.equations import solution
from reldsl.structure.terms import Estimate, Param, Scalar, method_of, number, params_in
from reldsl.syntax import ast

# Five points this far apart, relative to the param, leave about eight digits of a slope.
_STEP = 3e-4
# On a smooth curve, the slopes from the inner and the outer two points agree this well.
_SMOOTH = 1e-2


@builtin("stress")
def acceleration(call: Call, x: DeferredItem, conditions: Conditions) -> Number:
    """How many times faster x fails under those conditions than under the present ones.

    It is the ratio of the rates, or where they are not constant, of the MTBFs.
    """
    here, there = call.block(x), call.block(call.under(x, conditions))
    usual, stressed = call.life(here), call.life(there)
    if usual.rate is not None and stressed.rate is not None:
        _refuse_no_failures(call, usual.rate)
        return div(stressed.rate, usual.rate)
    if usual.is_timeless:
        _refuse_no_failures(call, ZERO)
    call.name = "mtbf"
    return div(asked(call, here, usual.mtbf), asked(call, there, stressed.mtbf))


def _refuse_no_failures(call: Call, rate: Scalar) -> None:
    if not call.admits(rate, (">", ZERO)):
        message = "this does not fail with time, so stress has nothing to speed up"
        raise call.refuse("x", message, "give it a rate above zero", "no-answer")


def _per_param(given: Mapping[str, Sequence[Checked]]) -> Type:
    return types.quantity(units.NUMBER.over(given["param"][0].type.dimension))


@builtin("stress", returns=_per_param)
def sensitivity(call: Call, x: DeferredItem, param: ParamName) -> Scalar:
    """∂ln λ/∂param at the present values: the relative change in x's rate for each unit of param.

    Where the rate is not constant, λ is 1/MTBF.
    """
    present = _present(call, param)
    # Setting the param to itself gives a term of its own, which nothing outside x leads to.
    probed = _with_param(call, x, param, present)
    variable = call.evaluator.value_of(param[0], param[1], probed.context)
    earlier = len(call.context.guards)
    block = call.block(probed)
    life = call.life(block)
    # A count, or a test with `==`, holds at the present value alone, and leaves no term behind.
    assumed = islice(call.context.guards, earlier, None)
    is_pinned = variable in params_in([guard for guard in assumed if guard.op == "eq"])
    if life.is_timeless or life.rate is not None:
        _refuse_no_failures(call, life.rate or ZERO)
    if life.rate is not None and (slopes := derivatives(life.rate, [variable])) is not None:
        if is_pinned:
            raise _no_slope(call, "moves it in steps")
        return div(slopes[variable], life.rate)
    slope = _slope_from_nearby(call, x, param, number(present))
    return call.result(Estimate(slope, "quadrature"), [block, present])


def _slope_from_nearby(call: Call, x: Lazy, param: Slot, middle: float) -> float:
    step = _STEP * (abs(middle) or 1)
    log_rates = {}
    for offset in (-2, -1, 1, 2):
        nearby = _with_param(call, x, param, middle + offset * step, trial=True)
        try:
            mean = life_of(call.block(nearby), nearby.context).mtbf()
        except ModelError as problem:
            if [found.rule for found in problem.diagnostics] != ["out-of-range"]:
                raise
            raise _no_slope(call, "cannot take the values just beside its own") from None
        if mean.method == "simulation" or not 0 < mean.value < math.inf:
            message = f"`{call.name}` needs an MTBF that is finite and not simulated"
            raise call.refuse("x", message, "compare two conditions with `at`", "unsupported")
        log_rates[offset] = -math.log(mean.value)
    near, far = (log_rates[1] - log_rates[-1]) / 2, (log_rates[2] - log_rates[-2]) / 4
    if not math.isclose(near, far, rel_tol=_SMOOTH, abs_tol=_SMOOTH * _STEP):
        raise _no_slope(call, "makes it jump at or near the present value")
    return (4 * near - far) / (3 * step)


def _no_slope(call: Call, reason: str) -> Refusal:
    message = f"this has no slope in `{call.span('param').text}`, which {reason}"
    return call.refuse("param", message, "compare two values with `at`", "no-answer")


def _of_temperature(given: Mapping[str, Sequence[Checked]]) -> Type:
    node, found = given["param"][0]
    if not types.fits(found, types.ABSOLUTE):
        refusal = types.mismatch("`activation_energy`", types.TEMPERATURE, found, node.span.text)
        refusal.span, refusal.help = node.span, "for another kind of stress, use `sensitivity`"
        raise refusal
    return types.quantity(units.ENERGY)


@builtin("stress", returns=_of_temperature)
def activation_energy(call: Call, x: DeferredItem, param: ParamName) -> Energy:
    """The apparent activation energy at the present temperature: k·T²·∂ln λ/∂T.

    With several mechanisms it is their mean, weighted by share, and so changes with stress.
    """
    temperature = _present(call, param)
    return mul(mul(units.BOLTZMANN, mul(temperature, temperature)), sensitivity(call, x, param))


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

    One side must be the larger at low and the other at high. If a side jumps, as from one band
    of a table to the next, the result is where it jumps across.
    """
    from scipy.optimize import brentq

    node = equation.node
    assert isinstance(node, ast.Binary)
    depends: list[Scalar] = [low, high]
    sides: list[Scalar] = []
    unknown: list[Param] = []

    def gap(value: float) -> float:
        trial = _with_param(call, equation, param, Fraction(value), trial=True)
        unknown[:] = [call.evaluator.value_of(param[0], param[1], trial.context)]
        sides[:] = [call.force(trial._replace(node=side)) for side in (node.left, node.right)]
        if isinstance(sides[0], str):
            raise call.refuse("equation", "`solve` compares numbers", "not text", "unit-mismatch")
        depends.extend(trial.context.guards)
        return max(-1e300, min(1e300, number(sub(*sides))))

    ends = sorted([number(low), number(high)])
    if not all(map(math.isfinite, ends)):
        raise call.refuse(None, "`solve` needs a finite range", "check `low` and `high`")
    gaps = [gap(end) for end in ends]
    if gaps[0] == gaps[1] or min(gaps) > 0 or max(gaps) < 0:
        side = "equal to" if gaps[0] == 0 else "above" if gaps[0] > 0 else "below"
        raise call.refuse(
            "equation",
            f"the left side is {side} the right at both ends of the range",
            f"choose a range in which they cross once, and check that they depend on "
            f"`{call.span('param').text}`",
            "no-answer",
        )
    if method_of(sides) == "simulation":
        message = "`solve` cannot carry the standard error of a simulated figure"
        raise call.refuse("equation", message, "compare values with `reldsl sweep`", "unsupported")
    root = brentq(gap, ends[0], ends[1], xtol=1e-300, rtol=1e-15, maxiter=2000)
    gap(root)
    result = call.result(float(root), [*depends, *sides])
    # The algebra knows nothing of the range, nor of a jump, so it may have found another root.
    found = solution(sub(*sides), unknown[0])
    if found is not None and math.isclose(number(found), root, rel_tol=1e-10):
        result.closed_form = found
    return result


def _present(call: Call, param: Slot) -> Param:
    present: Param = call.evaluator.value_of(param[0], param[1], call.context)
    return present


def _with_param(call: Call, entry: Lazy, param: Slot, value: Scalar, trial: bool = False) -> Lazy:
    moved = call.under(entry, values.Conditions("", {param: value}))
    if trial:
        moved.context.trial, moved.context.guards = True, {}
    return moved
