"""The kinds of parameter and result that a built-in function is annotated with.

Each says what the checker accepts, and what Python value the function is handed.
"""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from typing import Annotated, Any, NamedTuple

from reldsl import ast, units
from reldsl.checks import types
from reldsl.checks.types import Type
from reldsl.components import distributions
from reldsl.diagnostics import Refusal, did_you_mean
from reldsl.evaluation import items, values
from reldsl.evaluation.call import Call
from reldsl.evaluation.values import (
    Lazy,
    Record,
    Slot,
    Value,
)
from reldsl.scalars.arithmetic import ONE, ZERO
from reldsl.scalars.terms import HAS_TIME, Scalar, flags_of, number
from reldsl.structure.blocks import Block, Member
from reldsl.wording import as_percentage

Converter = Callable[[Call, Lazy, str], Any]


def evaluated(call: Call, argument: Lazy, name: str) -> Value:
    return call.evaluator.evaluate(argument.node, argument.scope, argument.context)


def deferred(call: Call, argument: Lazy, name: str) -> Lazy:
    return argument


class Kind(NamedTuple):
    """With no `options`, any quantity fits. A Refusal from `convert` is shown at the argument."""

    label: str
    options: tuple[Type, ...] = ()
    convert: Converter = evaluated


def bounded(
    label: str, option: Type, rule: str, *bounds: tuple[str, Fraction | float], finite: bool = True
) -> Kind:
    """A constant quantity within bounds. `rule` completes "`name` must be …"."""

    def convert(call: Call, argument: Lazy, name: str) -> Scalar:
        value = call.scalar(argument)
        if name == "t" and flags_of(value) & HAS_TIME:
            message = f"`{call.name}` needs one time, but `t` stands for any"
            instead = "name the time, as in `1 yr`; `reldsl formula` gives the curve in `t`"
            raise Refusal("out-of-range", message, instead)
        items.refuse_time(value, f"`{name}` in `{call.name}`")
        if call.admits(value, *bounds, *[("<", float("inf"))] * finite):
            return value
        present, unit = number(value), option.dimension.unit.removeprefix("1")
        is_share = option == types.NUMBER and (("<=", ONE) in bounds or ("<", ONE) in bounds)
        cure = as_percentage(present) if is_share and 1 < present <= 100 else None
        message = f"`{name}` must be {rule}, but this is {present:g} {unit}".rstrip()
        raise Refusal("out-of-range", message, cure or "check its sign and size")

    return Kind(label, (option,), convert)


def one_of(*choices: str) -> Kind:
    """One of these words, in any letter case."""
    quoted = " | ".join(f'"{choice}"' for choice in choices)

    def convert(call: Call, argument: Lazy, name: str) -> str:
        word = call.text(argument)
        if word.casefold() in choices:
            return word.casefold()
        cure = did_you_mean(word, choices) or f"it is one of {quoted.replace(' |', ',')}"
        raise Refusal("out-of-range", f'`{call.name}` has no {name} "{word}"', cure)

    return Kind(quoted, (types.TEXT,), convert)


def _count(call: Call, argument: Lazy, name: str) -> int:
    given = call.scalar(argument), call.context, f"`{name}`"
    count = call.evaluator.count(*given)
    return items.whole(*given) if count is None else count


def _truth(call: Call, argument: Lazy, name: str) -> bool:
    return call.holds(call.scalar(argument))


def _block(call: Call, argument: Lazy, name: str) -> Block:
    return items.block_of(call.evaluator, evaluated(call, argument, name), argument.node.span)


def _member(call: Call, argument: Lazy, name: str) -> Member:
    """Copies count as so many members only where the argument itself writes `n * x`."""
    value, span = evaluated(call, argument, name), argument.node.span
    if isinstance(value, values.Copies) and not _comes_to(argument.node, value.node):
        value = items.block_of(call.evaluator, value, span)
    return items.member_of(call.evaluator, value, span)


def _comes_to(node: ast.Expr, inner: ast.Expr) -> bool:
    """Whether `node` is `inner`, but for any `at` and `if` around it."""
    if isinstance(node, ast.Conditional):
        return _comes_to(node.then, inner) or _comes_to(node.otherwise, inner)
    return _comes_to(node.subject, inner) if isinstance(node, ast.At) else node is inner


def _slot(call: Call, argument: Lazy, name: str) -> Slot:
    assert isinstance(argument.node, ast.Name | ast.Attribute)
    return call.evaluator.locate(argument.node, argument.scope)


def _entries(call: Call, argument: Lazy, name: str) -> list[Value]:
    return [call.force(entry) for entry in call.entries(argument)]


def list_of(label: str, option: Type) -> Kind:
    """A list, handed over with its entries evaluated."""
    return Kind(label, (types.list_of(option),), _entries)


Quantity = Annotated[Scalar, Kind("quantity")]
Number = Annotated[Scalar, Kind("number", (types.NUMBER,))]
Positive = Annotated[Scalar, bounded("number", types.NUMBER, "above zero", (">", ZERO))]
Count = Annotated[int, Kind("whole number", (types.NUMBER,), _count)]
Probability = Annotated[
    Scalar, bounded("0 to 1", types.NUMBER, "from 0 to 1", (">=", ZERO), ("<=", ONE))
]
# Strictly between 0 and 1, as a confidence is.
Chance = Annotated[
    Scalar, bounded("0 to 1", types.NUMBER, "above 0 and below 1", (">", ZERO), ("<", ONE))
]
Time = Annotated[Scalar, bounded("time", types.TIME, "finite, and zero or more", (">=", ZERO))]
Duration = Annotated[Scalar, bounded("time", types.TIME, "finite and above zero", (">", ZERO))]
Rate = Annotated[Scalar, bounded("rate", types.RATE, "finite, and zero or more", (">=", ZERO))]
Energy = Annotated[Scalar, Kind("energy", (types.quantity(units.ENERGY),))]
Text = Annotated[str, Kind("text", (types.TEXT,))]
Flag = Annotated[bool, Kind("true or false", (types.BOOLEAN,), _truth)]
Truth = Annotated[Scalar, Kind("true or false", (types.BOOLEAN,))]
Life = Annotated[distributions.Distribution, Kind("life", (types.LIFE,))]
Item = Annotated[Block, Kind("item", (types.ITEM,), _block)]
# An item that the function will take under other conditions, with `call.under`.
DeferredItem = Annotated[Lazy, Kind("item", (types.ITEM,), deferred)]
ItemOrCopies = Annotated[Member, Kind("item", (types.ITEM,), _member)]
Conditions = Annotated[values.Conditions, Kind("conditions", (types.CONDITIONS,))]
Campaign = Annotated[Record, Kind("campaign or test", (types.CAMPAIGN,))]
ParamName = Annotated[Slot, Kind("param", (), _slot)]
