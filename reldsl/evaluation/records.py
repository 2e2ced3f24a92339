"""The fields of parts, mechanisms, campaigns and tests."""

from __future__ import annotations

from reldsl import ast
from reldsl.checks import fields
from reldsl.checks.program import Definition
from reldsl.diagnostics import ModelError, Refusal, Span
from reldsl.evaluation.evaluator import Evaluator, Incomplete
from reldsl.evaluation.values import (
    Argument,
    Context,
    Record,
    Scope,
    Value,
    as_scalar,
    narrowed,
)
from reldsl.scalars.arithmetic import ONE, div
from reldsl.scalars.terms import Scalar


def has(record: Record, name: str) -> bool:
    return name in record.definition.members or name in record.scope.arguments


def read(evaluator: Evaluator, record: Record, name: str) -> Value | None:
    """The value of a field, or the record of a mechanism or test. None if there is no such."""
    scope, context = record
    assert scope.definition is not None
    member = scope.definition.members.get(name)
    if member is not None:
        return evaluator.value_of(scope, member, context)
    given = scope.arguments.get(name)
    return None if given is None else evaluator.argument(given, context)


def text(evaluator: Evaluator, record: Record, name: str) -> str | None:
    value = read(evaluator, record, name)
    return None if value is None else narrowed(value, str)


def scalar(evaluator: Evaluator, record: Record, name: str) -> Scalar | None:
    value = read(evaluator, record, name)
    return None if value is None else as_scalar(value)


def sections(evaluator: Evaluator, record: Record, role: str | None = None) -> list[Record]:
    """Those of that role. With none, a part's mechanisms, or a campaign's tests."""
    roles = (role,) if role else ("mechanism", "test")
    return [
        narrowed(evaluator.value_of(record.scope, member, record.context), Record)
        for member in record.definition.members.values()
        if member.role in roles
    ]


def _given(scope: Scope, name: str) -> tuple[str, Argument] | None:
    """The argument that replaces a field: its own, or that of its twin."""
    for candidate in (name, fields.TWINS.get(name)) if scope.arguments else ():
        if candidate in scope.arguments:
            return candidate, scope.arguments[candidate]
    return None


def is_given(evaluator: Evaluator, node: ast.Expr, scope: Scope) -> bool:
    """False for a field with no value, and for one that was only handed such a field."""
    seen = set()
    while isinstance(node, ast.Name) and id(node) in evaluator.checker.references:
        scope, field = slot = evaluator.locate(node, scope)
        if field.role != "field" or slot in seen:
            break
        seen.add(slot)
        if given := _given(scope, field.name):
            node, scope = given[1].node, given[1].scope
        else:
            assert isinstance(field.node, ast.Input)
            return field.node.value is not None
    return True


def written(record: Record, name: str) -> tuple[Span, Scope]:
    """Where a field's value is written, and the scope that it stands in."""
    if given := _given(record.scope, name):
        return given[1].node.span, given[1].scope
    member = record.definition.members.get(name)
    node = member.node if member else None
    if isinstance(node, ast.Input):
        return (node.value or node).span, record.scope
    return record.definition.label.span, record.scope


def refuse_field(evaluator: Evaluator, record: Record, name: str, refusal: Refusal) -> ModelError:
    """The error to raise for a field's value, placed where that value is written."""
    span, scope = written(record, name)
    return evaluator.failure(refusal, span, scope)


def field_value(evaluator: Evaluator, scope: Scope, field: Definition, context: Context) -> Value:
    if given := _given(scope, field.name):
        value = evaluator.argument(given[1], context)
        return div(ONE, as_scalar(value)) if {given[0], field.name} == {"rate", "mtbf"} else value
    node = field.node
    assert isinstance(node, ast.Input) and field.owner is not None
    if node.value is not None:
        return evaluator.evaluate(node.value, scope, context)
    cure = f"write `{field.name} = …`"
    if field.owner.role == "part":
        cure = f"give it in a call: `{field.owner.name}({field.name} = …)`"
    message = f"`{scope.name}` needs a value for `{field.name}`"
    raise evaluator.failure(Refusal("missing-value", message, cure), node.span, scope, Incomplete)


def block_record(_: Evaluator, scope: Scope, block: Definition, context: Context) -> Record:
    """A part, mechanism, campaign or test, as its block declares it."""
    shared = scope.shared or getattr(block.node, "shared", False)
    inner = Scope(
        scope.file,
        block,
        scope,
        name=f"{scope.name}.{block.name}" if block.owner else scope.name + block.name,
        site=scope.site,
        maker=(None if shared and not block.owner else scope, id(block)),
        shared=shared,
    )
    return Record(inner, context)


def derive(
    base: Record, given: dict[str, Argument], site: Span, maker: tuple[Scope | None, int]
) -> Record:
    """A new item like `base`, with some fields replaced."""
    old = base.scope
    kept = {name: a for name, a in old.arguments.items() if fields.TWINS.get(name) not in given}
    scope = Scope(old.file, old.definition, old.parent, kept | given, old.name, site, maker)
    return Record(scope, base.context)
