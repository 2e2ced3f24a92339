"""What the editor shows for the word under the pointer, in Markdown."""

from __future__ import annotations

import re
from textwrap import dedent

from reldsl import ast, units
from reldsl.checks.checker import qualified
from reldsl.checks.program import Definition
from reldsl.commands.params import declared_unit
from reldsl.commands.summary import summarise
from reldsl.diagnostics import ModelError, Span
from reldsl.evaluation.evaluation import Evaluation, Query
from reldsl.evaluation.figures import figure
from reldsl.evaluation.registry import builtins
from reldsl.lsp.navigation import definition_at, nodes_at
from reldsl.output import numbers
from reldsl.output.results import key_figures
from reldsl.syntax.descriptions import Descriptions

_MOST_LINES = 12
_WIDEST_LINE = 120


def hover_at(evaluation: Evaluation, offset: int, figures: bool) -> tuple[str, Span] | None:
    """Without `figures` nothing is evaluated, so the answer comes at once."""
    path = nodes_at(evaluation, offset)
    node = path[-1]
    if definition := definition_at(evaluation, path):
        sections = _figures(evaluation, definition, path) if figures else []
        sections.append(_code(definition.node.span))
        sections += map(_plain, Descriptions(definition.file.tree).of(definition.node))
    elif isinstance(node, ast.UnitFactor) and node.name in units.UNITS:
        sections = [_unit(node.name)]
    elif (
        isinstance(node, ast.Name)
        and node.text in builtins()
        and getattr(path[-2], "callee", None) is node
    ):
        function = builtins()[node.text]
        sections = [f"```reldsl\n{function.usage}\n```", function.description]
    else:
        return None
    return "\n\n".join(sections), node.span


def _figures(evaluation: Evaluation, definition: Definition, path: list[ast.Node]) -> list[str]:
    try:
        query = _question(evaluation, definition, path)
        if query is None:
            return []
        if query.type.sort == "item":
            summary = summarise(evaluation, definition.name, evaluation.block(query), draws=False)
            rows = [
                f"- {label}: **{text}**" + f" ({found.method})" * (found.method != "exact")
                for label, text, found in key_figures(summary)
            ]
            return ["\n".join(rows), *summary.notes]
        if query.type.sort in ("quantity", "text", "boolean"):
            return [f"= **{_plain(_value(evaluation, definition, query))}**"]
    except ModelError as problem:
        return [f"No value: {one.message}." for one in problem.diagnostics[:1]]
    return []


def _question(evaluation: Evaluation, definition: Definition, path: list[ast.Node]) -> Query | None:
    """An expression that means this very definition at the top of the file, if there is one."""
    if definition.broken or definition.role in ("fn", "table", "argument", "import"):
        return None
    references = evaluation.checker.references
    if isinstance(path[-2], ast.Attribute) and path[-2].name is path[-1]:
        names: list[str] = []
        owner: ast.Expr = path[-2]
        while isinstance(owner, ast.Attribute):
            names.insert(0, owner.name.text)
            owner = owner.owner
        if id(owner) not in references or references[id(owner)][1].owner:
            return None
        text = ".".join([references[id(owner)][1].name, *names])
    elif isinstance(path[-2], ast.Argument | ast.Setting) and path[-2].value is not path[-1]:
        return None  # it is being given another value here
    else:
        text = qualified(definition)
    try:
        query = evaluation.query(text)
    except ModelError:
        return None
    last = query.node.name if isinstance(query.node, ast.Attribute) else query.node
    return query if id(last) in references and references[id(last)][1] is definition else None


def _value(evaluation: Evaluation, definition: Definition, query: Query) -> str:
    """In the unit that its declaration uses, where it uses one."""
    node, kind = definition.node, query.type
    unit = node.unit if isinstance(node, ast.Report) else declared_unit(definition)
    with evaluation.error_boundary(query.node.span):
        found = figure(evaluation.answer(query), kind, unit)
    if unit is None and kind.dimension == units.RATE and found.standard_error is None:
        return numbers.rate(float(found))
    return numbers.quantity(found)


def _unit(name: str) -> str:
    unit = units.UNITS[name]
    amount = 0 if unit.offset else 1
    value = numbers.number(float(unit.scale * amount + unit.offset))
    base = f"{value} {numbers.after_number(unit.dimension.unit)}".rstrip()
    return f"`{amount} {name}` is {unit.dimension.described}: `{base}`"


def _code(span: Span) -> str:
    lines = dedent(" " * (span.column - 1) + span.text).split("\n")
    shown = [line[:_WIDEST_LINE] + "…" * (len(line) > _WIDEST_LINE) for line in lines[:_MOST_LINES]]
    text = "\n".join([*shown, *["…"] * (len(lines) > _MOST_LINES)])
    return f"```reldsl\n{text}\n```"


def _plain(text: str) -> str:
    """A model's own words must not turn into links, pictures or emphasis."""
    return re.sub(r"([\\\[\]<*])", r"\\\1", text)


def as_plain_text(markdown: str) -> str:
    """What `hover_at` wrote, for a client that shows no Markdown."""
    pieces = re.split(r"(?m)^```(?:reldsl)?$\n?", markdown)
    pieces[::2] = [re.sub(r"\\([\\\[\]<*])|\*\*", r"\1", prose) for prose in pieces[::2]]
    return "".join(pieces).strip()
