"""What a version holds beside its systems: conditions, evidence, and its text as a whole."""

from __future__ import annotations

import os
from collections.abc import Hashable
from contextlib import suppress
from fractions import Fraction

from reldsl import ast
from reldsl.checks.quantities import unit_of
from reldsl.commands.campaigns import campaign_reports
from reldsl.commands.params import declared_unit
from reldsl.diagnostics import ModelError
from reldsl.evaluation.evaluation import Evaluation
from reldsl.evaluation.figures import Figure, figure
from reldsl.evaluation.values import Conditions, narrowed

_UNORDERED = ("series", "parallel", "k_of_n")


def condition_figures(evaluation: Evaluation) -> dict[str, Figure]:
    """The value that each set of conditions gives to each of its params, as `hot: temp`."""
    found, evaluator = {}, evaluation.evaluator
    for definition in evaluation.declared("conditions"):
        with suppress(ModelError), evaluation.error_boundary(), evaluation.without_warnings():
            conditions = narrowed(evaluation.value(definition), Conditions)
            context = evaluator.under(conditions, evaluator.context)
            for scope, param in conditions.changes:
                kind = evaluation.type_of(param)
                if kind.sort in ("quantity", "text", "boolean"):
                    value = evaluator.value_of(scope, param, context)
                    name = f"{definition.name}: {scope.name}{param.name}"
                    found[name] = figure(value, kind, declared_unit(param))
    return found


def campaign_figures(evaluation: Evaluation) -> dict[str, Figure]:
    """Each test's counts and hours, and each campaign's bounds."""
    # One that waits for a param's value is no fault here.
    errors = dict(evaluation.errors)
    reports = campaign_reports(evaluation)
    evaluation.errors = errors
    found = {}
    for report in reports:
        for test in report.tests:
            name = f"{report.name}.{test.name}"
            if test.units is not None:
                found[f"{name}: units"] = Figure(float(test.units))
            found[f"{name}: failures"] = Figure(float(test.failures))
            found[f"{name}: hours"] = Figure(test.hours, "h")
            found[f"{name}: equivalent hours"] = Figure(test.equivalent_hours, "h")
        for bound in report.bounds:
            found[f"{report.name}: rate at {bound.confidence:.0%}"] = Figure(
                bound.rate * 1e9, "FIT"
            )
    return found


def declarations(evaluation: Evaluation) -> dict[str, Hashable]:
    """The tree of each declaration in the model and in the files that it imports, by its title."""
    found: dict[str, Hashable] = {}
    for file in evaluation.program.files:
        if file.bundled:
            continue
        where = "" if file is evaluation.file else f" in {os.path.basename(file.source.name)}"
        for definition in file.definitions.values():
            if definition.role != "import":
                found[f"{definition.role} {definition.name}{where}"] = _meaning(definition.node)
        imports = [node for node in file.tree.declarations if isinstance(node, ast.Import)]
        # A file that has moved imports the same by another path.
        found[f"imports{where}"] = frozenset(
            (os.path.basename(node.target.value), node.alias, *node.arguments) for node in imports
        )
    return found


def _meaning(root: ast.Node) -> int:
    """The same for two trees that differ only in units, or in an order that has no effect."""
    found: dict[int, int] = {}
    for node in reversed(list(ast.walk(root))):
        beneath = [found[id(child)] for child in ast.children(node)]
        own: object = [x for x in vars(node).values() if isinstance(x, str | int | Fraction)]
        if isinstance(node, ast.Number) and node.unit is not None:
            unit = unit_of(node.unit)
            own, beneath = (unit.dimension, unit.to_base(node.value)), []
        elif isinstance(node, ast.Part | ast.Section | ast.Campaign | ast.Conditions) or (
            isinstance(node, ast.Call) and node.callee.span.text in _UNORDERED
        ):
            beneath.sort()
        found[id(node)] = hash((repr(own), *beneath))
    return found[id(root)]
