"""Overrides of params from outside the model: `--set`, `--at`, sweeps and programs."""

from __future__ import annotations

import math
import numbers
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import NamedTuple

from reldsl import ast, units
from reldsl.checks import inputs, names, types
from reldsl.checks.check import checking_more
from reldsl.checks.checker import Checker, LexicalScope
from reldsl.checks.program import Definition
from reldsl.diagnostics import Refusal, Source, Span
from reldsl.evaluation.evaluator import Evaluator
from reldsl.evaluation.values import (
    Argument,
    Changes,
    Conditions,
    Context,
    Slot,
    Value,
    narrowed,
)
from reldsl.syntax.parser import parse_expression


class Change(NamedTuple):
    """A checked param, and an expression or a plain value for it."""

    target: ast.Name | ast.Attribute
    value: Value | ast.Expr


# Conditions by name, or values one by one. Where two set one param, the later holds.
Layer = ast.Expr | list[Change]


def expression(text: str, origin: str) -> ast.Expr:
    node, unit = parse_expression(Source(origin, text))
    if unit is not None:
        raise Refusal("syntax", "`in` has no meaning here", "remove it", unit.span)
    return node


def named_conditions(checker: Checker, text: str, origin: str) -> Layer:
    with checking_more(checker) as place:
        node = expression(text, origin)
        checker.expect(node, place, types.CONDITIONS, f"`{origin}`")
    return node


def param(checker: Checker, name: str, origin: str) -> tuple[ast.Name | ast.Attribute, Definition]:
    with checking_more(checker) as place:
        node = expression(name, origin)
        definition = names.param_named(checker, node, place, f"`{origin}`")
    assert definition is not None and isinstance(node, ast.Name | ast.Attribute)
    return node, definition


def settings(checker: Checker, given: Mapping[str, object], origin: str) -> Layer:
    """Text is an expression, such as "200 FIT". A number is in the param's base unit."""
    layer = []
    for name, value in given.items():
        target, definition = param(checker, name, origin)
        with checking_more(checker) as place:
            layer.append(Change(target, _value(checker, place, definition, value, origin)))
    return layer


def _value(
    checker: Checker, place: LexicalScope, target: Definition, value: object, origin: str
) -> Value | ast.Expr:
    kind = checker.type_of(target)
    origin = f"{origin} {target.name}"
    if isinstance(value, str):
        # A shell takes the quotes off `environment="GM"`, so text needs none.
        if kind == types.TEXT and not value.strip().startswith(('"', "“")):
            return value.strip()
        node = expression(value, origin)
        inputs.check_override(checker, target, node, place)
        return node
    span = Span(Source(origin, repr(value)), 0, len(repr(value)))
    if isinstance(value, bool) and kind == types.BOOLEAN:
        return Fraction(value)
    if isinstance(value, bool) or not isinstance(value, numbers.Real) or kind.sort != "quantity":
        message = f"`{target.name}` needs {kind.described}, but this is a {type(value).__name__}"
        cure = 'give one number in base units, or text such as "200 FIT"; `lambdify` takes arrays'
        raise Refusal("unit-mismatch", message, cure, span)
    if not math.isfinite(value):
        raise Refusal("out-of-range", f"`{target.name}` must be finite", "check the value", span)
    if kind == types.ABSOLUTE and float(value) < units.COLDEST:
        message = f"a bare number is in K, and {value} K is far too cold for `{target.name}`"
        raise Refusal("out-of-range", message, f'write "{value} degC", or "{value} K"', span)
    return as_written(value)


def as_written(value: numbers.Real | float) -> Fraction:
    """0.1 as 1/10, and not as the nearest float."""
    if isinstance(value, numbers.Rational):
        return Fraction(int(value.numerator), int(value.denominator))
    return Fraction(repr(float(value)))


class Override(NamedTuple):
    """One param's new value, or one set of conditions, as it has been applied in `context`."""

    span: Span
    slots: tuple[Slot, ...]
    context: Context

    def values(self) -> list[object]:
        """Those of its values that something has read so far."""
        return [self.context.values[slot] for slot in self.slots if slot in self.context.values]


def apply_layers(evaluator: Evaluator, layers: Sequence[Layer]) -> list[Override]:
    """The last word on a param holds, also in what the other overrides work out from it."""
    root, applied, contexts = evaluator.root, [], []
    for layer in layers:
        outer = evaluator.context
        context = Context(outer, {}, lasting=True, guards=outer.guards)
        if isinstance(layer, list):
            for target, value in layer:
                slot = evaluator.locate(target, root)
                context.changes[slot] = (
                    Argument(value, root) if isinstance(value, ast.Expr) else value
                )
                applied.append(Override(target.span, (slot,), context))
        else:
            context.changes |= narrowed(evaluator.evaluate(layer, root, outer), Conditions).changes
            applied.append(Override(layer.span, tuple(context.changes), context))
        evaluator.context = context
        contexts.append(context)
    last: Changes = {}
    for layer, context in reversed([*zip(layers, contexts, strict=True)]):
        own: Changes = dict.fromkeys(context.changes, context)
        # Conditions read the params that they set as they are outside, as in a model's own `at`.
        _let_see(context, own | last if isinstance(layer, list) else last)
        last = own | last
    return applied


def _let_see(context: Context, others: Changes) -> None:
    """Lets each expression read the `others`. Its own param, as in `k = 2 * k`, is the old one."""
    outer = context.parent
    for slot, given in context.changes.items():
        if isinstance(given, Argument) and not isinstance(given.node, ast.Number):
            seen = {other: setter for other, setter in others.items() if other != slot}
            home = Context(outer, seen, lasting=True, guards=context.guards)
            context.changes[slot] = given._replace(home=home, anchor=outer) if seen else given
