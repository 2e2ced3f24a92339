"""What stands at a place in a document, and where it is declared."""

from __future__ import annotations

from reldsl import ast
from reldsl.ast import children
from reldsl.checks.program import Definition
from reldsl.diagnostics import Span
from reldsl.evaluation.evaluation import Evaluation


def nodes_at(evaluation: Evaluation, offset: int) -> list[ast.Node]:
    """From the file inwards. A cursor just after a word counts as on it."""
    path: list[ast.Node] = [evaluation.file.tree]
    while around := [n for n in children(path[-1]) if n.span.start <= offset <= n.span.end]:
        path.append(max(around, key=lambda node: node.span.start))
    return path


def definition_at(evaluation: Evaluation, path: list[ast.Node]) -> Definition | None:
    """What the name at the end of `path` means, or declares."""
    name = path[-1]
    if not isinstance(name, ast.Name):
        return None
    if definition := evaluation.definition_at(name):
        return definition
    known = evaluation.file.definitions
    for node in path[1:-1]:
        if (found := known.get(name.text)) and found.label is name:
            return found
        if isinstance(node, ast.Named) and node.name.text in known:
            known = known[node.name.text].members
    return None


def declared_at(evaluation: Evaluation, offset: int) -> Span | None:
    path = nodes_at(evaluation, offset)
    if definition := definition_at(evaluation, path):
        return definition.label.span
    for link in evaluation.file.links:
        if link.file and path[-1] is link.node.target:
            return Span(link.file.source, 0, 0)
    return None
