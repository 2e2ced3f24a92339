"""The kinds of argument that are on their life's time scale: time, cycles or distance."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from typing import Annotated

from reldsl import units
from reldsl.checks import types
from reldsl.checks.signatures import Checked, Typing
from reldsl.checks.types import Type
from reldsl.components.distributions import Distribution
from reldsl.evaluation import items
from reldsl.evaluation.call import Call
from reldsl.evaluation.kinds import Kind, bounded
from reldsl.evaluation.values import Fit, Lazy
from reldsl.scalars.arithmetic import ZERO
from reldsl.scalars.terms import Scalar
from reldsl.structure.blocks import Block, Cause, Part
from reldsl.units import Dimension


def _per(time_scale: Dimension) -> Dimension:
    return units.NUMBER.over(time_scale)


def _on_any_time_scale(
    label: str, dimensions: list[Dimension], rule: str, *bounds: tuple[str, Fraction | float]
) -> Kind:
    kinds = {one: bounded(label, types.quantity(one), rule, *bounds) for one in dimensions}

    def convert(call: Call, argument: Lazy, name: str) -> object:
        written = call.evaluator.checker.time_scales.get(id(argument.node), dimensions[:1])
        return kinds[min(written)].convert(call, argument, name)

    return Kind(label, tuple(map(types.quantity, dimensions)), convert)


_AGES, _LABEL = list(units.TIME_SCALES), "time, cycles or length"
Age = Annotated[Scalar, _on_any_time_scale(_LABEL, _AGES, "finite, and zero or more", (">=", ZERO))]
LifeSpan = Annotated[
    Scalar, _on_any_time_scale(_LABEL, _AGES, "finite and above zero", (">", ZERO))
]
RatePerAge = Annotated[
    Scalar,
    _on_any_time_scale("rate", [*map(_per, _AGES)], "finite, and zero or more", (">=", ZERO)),
]


def _item_or_life(call: Call, argument: Lazy, name: str) -> Block:
    value = call.force(argument)
    if not isinstance(value, Fit | Distribution):
        return items.block_of(call.evaluator, value, argument.node.span)
    life = items.labelled(items.life_in(value), "life")
    return Part(key=call.key(), name="life", span=argument.node.span, causes=(Cause(life),))


ItemOrLife = Annotated[
    Block, Kind("item or life", (types.ITEM, *(Type("life", one) for one in _AGES)), _item_or_life)
]


def _refuse_others(given: Mapping[str, Sequence[Checked]], time_scale: Dimension, why: str) -> None:
    for name, arguments in given.items():
        for node, found in arguments:
            is_age = found.sort == "quantity" and found.dimension in units.TIME_SCALES
            if is_age and found.dimension != time_scale:
                refusal = types.mismatch(
                    f"`{name}`", types.quantity(time_scale), found, node.span.text
                )
                refusal.span, refusal.help = node.span, why
                raise refusal


def life_type(given: Mapping[str, Sequence[Checked]]) -> Type:
    """Of a distribution, from its parameters."""
    found = [one.type.dimension for arguments in given.values() for one in arguments]
    time_scale = next(m for one in found for m in (one, _per(one)) if m in units.TIME_SCALES)
    _refuse_others(given, time_scale, "a life's parameters are all in one measure")
    return Type("life", time_scale)


def _query(result: Callable[[Dimension], Dimension]) -> Typing:
    def typing(given: Mapping[str, Sequence[Checked]]) -> Type:
        subject = given["x"][0].type
        if subject.sort == "life":
            time_scale = subject.dimension
            why = f"this life is in {units.TIME_SCALES[time_scale]}"
            why += "; a part with a `usage` turns that into time" * (time_scale != units.TIME)
        else:
            time_scale, why = (
                units.TIME,
                "an item lives in time; ask its life itself, as in `x.life`",
            )
        _refuse_others(given, time_scale, why)
        return types.quantity(result(time_scale))

    return typing


# The types of the answers about an item or a life.
A_NUMBER = _query(lambda time_scale: units.NUMBER)
AN_AGE = _query(lambda time_scale: time_scale)
A_RATE = _query(_per)
