"""The type of each kind of expression."""

from __future__ import annotations

from reldsl import ast
from reldsl.checks import calls, inputs, names, operators, quantities, types
from reldsl.checks.checker import Checker, ExpressionRule, LexicalScope
from reldsl.checks.types import Type
from reldsl.diagnostics import Refusal

_LARGEST_NEST = 200


def _unary(checker: Checker, node: ast.Unary, place: LexicalScope) -> Type:
    return operators.unary(node, checker.expression(node.operand, place))


def _binary(checker: Checker, node: ast.Binary, place: LexicalScope) -> Type:
    left, right = checker.expression(node.left, place), checker.expression(node.right, place)
    checker.temperatures.note_operands(node, left, right)
    return operators.binary(node, left, right)


def _conditional(checker: Checker, node: ast.Conditional, place: LexicalScope) -> Type:
    checker.expect(node.condition, place, types.BOOLEAN, "`if`")
    then = checker.expression(node.then, place)
    otherwise = checker.expression(node.otherwise, place)
    joined = types.either(then, otherwise)
    if joined is None:
        raise Refusal(
            "unit-mismatch",
            f"one branch of this `if` is {then.described}, but the other is {otherwise.described}",
            "both branches need the same kind of value; even 0 needs its unit",
            node.otherwise.span,
            [(node.then.span, then.described)],
        )
    return joined


def _settings(checker: Checker, node: ast.Settings, place: LexicalScope) -> Type:
    inputs.check_settings(checker, node.settings, place)
    checker.noted[id(node)] = node
    return types.CONDITIONS


def _at(checker: Checker, node: ast.At, place: LexicalScope) -> Type:
    found = checker.expression(node.conditions, place)
    if not types.fits(found, types.CONDITIONS):
        cure = "name a `conditions` block, or write `at (temp = 85 degC)`"
        if found == types.TIME:
            cure = "a time goes in the query, as in `reliability(x, 1 yr)`"
        message = f"`at` needs a set of conditions, but this is {found.described}"
        checker.report(Refusal("unit-mismatch", message, cure), node.conditions.span)
    subject = checker.expression(node.subject, place)
    checker.noted[id(node)] = node
    named = checker.references.get(id(node.subject))
    if subject.sort == "quantity" and named and named[1].role == "argument":
        raise Refusal(
            "unsupported",
            f"`at` cannot change `{named[1].name}`, a number that was worked out at the call",
            "pass the part or system itself, and write the query inside the function",
        )
    return subject


def _collection(checker: Checker, node: ast.List | ast.Tuple, place: LexicalScope) -> Type:
    # Which part it is does not matter here, and a long list would else have a long type.
    found = [checker.expression(item, place) for item in node.items]
    items = [types.ITEM if item.sort == "item" else item for item in found]
    is_list = isinstance(node, ast.List)
    result = types.list_of(*dict.fromkeys(items)) if is_list else types.tuple_of(*items)
    pending, size = [result], 0
    while pending:
        pending += pending.pop().items
        size += 1
        if size > _LARGEST_NEST:
            message = f"lists and tuples are nested here in more than {_LARGEST_NEST} ways"
            raise Refusal("too-large", message, "use one flat list, in square brackets")
    return result


def _path(checker: Checker, node: ast.Path, place: LexicalScope) -> Type:
    last = len(node.stops) - 1
    for index, stop in enumerate(node.stops):
        terminal = stop.text if isinstance(stop, ast.Name) else None
        if terminal not in ("start", "end"):
            checker.expect(stop, place, types.ITEM, "a stop on a path")
        elif index != (0 if terminal == "start" else last):
            message = f"`{terminal}` can only stand at the {terminal} of a path"
            cure = "links run from `start` towards `end`"
            checker.report(Refusal("syntax", message, cure), stop.span)
    return types.PATH


RULES: dict[type, ExpressionRule] = {
    ast.Number: quantities.check_number,
    ast.Text: lambda checker, node, place: types.TEXT,
    ast.Boolean: lambda checker, node, place: types.BOOLEAN,
    ast.Name: names.check_name,
    ast.Attribute: names.check_attribute,
    ast.Call: calls.check_call,
    ast.Unary: _unary,
    ast.Binary: _binary,
    ast.Conditional: _conditional,
    ast.Settings: _settings,
    ast.At: _at,
    ast.List: _collection,
    ast.Tuple: _collection,
    ast.Path: _path,
}
