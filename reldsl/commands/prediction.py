"""A prediction worksheet: every part of a system by its assembly, with how it came by its rate."""

from __future__ import annotations

from typing import NamedTuple

from reldsl.commands.breakdown import Branch, breakdown
from reldsl.commands.explain import PartExplanation, explain_parts
from reldsl.commands.report import Report, SystemReport
from reldsl.structure.blocks import Part


class Prediction(NamedTuple):
    system: SystemReport
    tree: Branch
    explanations: dict[Part, PartExplanation]


def predictions(report: Report) -> list[Prediction]:
    """One for each system that has figures."""
    evaluation, found = report.evaluation, []
    for system in report.systems:
        if summary := system.summary:
            with evaluation.collecting(summary.block.span):
                tree = breakdown(evaluation, summary.name, summary.block)
                parts = dict.fromkeys(line.part for line in tree.all_lines())
                found.append(Prediction(system, tree, explain_parts(evaluation, parts)))
    return found
