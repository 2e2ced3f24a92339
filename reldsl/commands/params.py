"""A param's value, as it is shown to a reader."""

from __future__ import annotations

from reldsl import ast
from reldsl.checks.program import Definition
from reldsl.diagnostics import ModelError
from reldsl.evaluation.evaluation import Evaluation
from reldsl.evaluation.figures import Figure, figure
from reldsl.evaluation.values import Scope


def declared_unit(definition: Definition) -> ast.Unit | None:
    """That of a param or field whose value is written as a number."""
    node = definition.node
    written = written_number(node.value if isinstance(node, ast.Input) else None)
    return written.unit if written else None


def written_number(node: ast.Node | None) -> ast.Number | None:
    """The number itself, or the one that it marks as `assumed`."""
    if isinstance(node, ast.Call) and node.callee.span.text == "assumed" and node.arguments:
        node = node.arguments[0].value
    return node if isinstance(node, ast.Number) else None


def param_figure(
    evaluation: Evaluation, param: Definition, scope: Scope | None = None
) -> Figure | None:
    """In the unit that it is declared in. None if it is no figure, or has no value."""
    kind = evaluation.type_of(param)
    if kind.sort not in ("quantity", "text", "boolean"):
        return None
    try:
        with evaluation.error_boundary():
            return figure(evaluation.value(param, scope), kind, declared_unit(param))
    except ModelError:
        return None
