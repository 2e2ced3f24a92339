"""Conditions that read differently from how they work."""

from __future__ import annotations

from collections.abc import Iterator

from reldsl import ast
from reldsl.checks.temperatures import meaning
from reldsl.diagnostics import Refusal
from reldsl.evaluation.evaluation import Evaluation
from reldsl.lint.rule import rule


@rule(
    "outer-value",
    "A condition that reads a param which the same conditions set",
    why="""Every value in a set of conditions is worked out from the params as they are outside
    it, whatever the order of the lines. A param that should follow another belongs in its own
    `param` declaration, which does follow.""",
    bad="""
    param ambient = 25 degC
    param junction = 45 degC
    conditions hot { ambient = 85 degC; junction = ambient + 20 K }
    report heat = junction at hot in degC
    """,
    good="""
    param ambient = 25 degC
    param junction = ambient + 20 K
    conditions hot { ambient = 85 degC }
    report heat = junction at hot in degC
    """,
)
def outer_value(evaluation: Evaluation) -> Iterator[Refusal]:
    checker = evaluation.checker
    for node in [*evaluation.file.tree.declarations, *checker.noted.values()]:
        if type(node) not in (ast.Conditions, ast.Settings):
            continue
        assert isinstance(node, ast.Conditions | ast.Settings)
        if node.span.source is not evaluation.file.source:
            continue
        by_target = {setting.target.span.text: setting for setting in node.settings}
        for setting in node.settings:
            for read in ast.walk(setting.value):
                if not isinstance(read, ast.Name | ast.Attribute):
                    continue
                other = by_target.get(read.span.text, setting)
                definition = meaning(read, checker.references)
                if other is not setting and definition is meaning(other.target, checker.references):
                    yield Refusal(
                        "outer-value",
                        f"`{read.span.text}` here has its value from outside these conditions",
                        "to use the new value, write it out, or define the param from the other",
                        read.span,
                        [(other.span, "and not this one")],
                    )
