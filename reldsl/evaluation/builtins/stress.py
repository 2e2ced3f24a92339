"""How an item answers to stress."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from itertools import islice

from reldsl import units
from reldsl.checks import types
from reldsl.checks.signatures import Checked
from reldsl.checks.types import Type
from reldsl.diagnostics import ModelError, Refusal
from reldsl.evaluation.builtins.life import asked
from reldsl.evaluation.call import Call, life_of
from reldsl.evaluation.kinds import (
    Conditions,
    DeferredItem,
    Energy,
    Number,
    ParamName,
)
from reldsl.evaluation.registry import builtin
from reldsl.evaluation.values import Lazy, Slot
from reldsl.scalars.arithmetic import ZERO, div, mul
from reldsl.scalars.derivative import derivatives
from reldsl.scalars.terms import Estimate, Scalar, number, params_in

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
    call = call.named("mtbf")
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
    present = call.param(param, call.context)
    # Setting the param to itself gives a term of its own, which nothing outside x leads to.
    probed = call.with_param(x, param, present)
    variable = call.param(param, probed.context)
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
        nearby = call.with_param(x, param, middle + offset * step, trial=True)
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
    temperature = call.param(param, call.context)
    return mul(mul(units.BOLTZMANN, mul(temperature, temperature)), sensitivity(call, x, param))
