"""All that a report for a design review says of a model."""

from __future__ import annotations

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import NamedTuple

from reldsl.analyses.life_data.likelihood import OTHER_FAMILY
from reldsl.checks.program import Definition
from reldsl.commands.assumptions import AssumptionRanking, rank
from reldsl.commands.campaigns import CampaignReport, campaign_reports
from reldsl.commands.explain import Entry, explain
from reldsl.commands.findings import examine
from reldsl.commands.fits import FitReport, fit_reports
from reldsl.commands.formulas import Derivation, derive
from reldsl.commands.life_subjects import life_subject
from reldsl.commands.params import param_figure
from reldsl.commands.part_rows import PartRow, part_rows
from reldsl.commands.plot_subjects import subject
from reldsl.commands.summary import DEFAULT_MISSION, Summary, summarise
from reldsl.diagnostics import ModelError, Span
from reldsl.drawing.life_subjects import LifeSubject
from reldsl.drawing.subjects import Subject
from reldsl.evaluation.evaluation import Evaluation
from reldsl.evaluation.figures import Figure
from reldsl.evaluation.requirements import Requirement
from reldsl.scalars.terms import waits_for_param
from reldsl.structure.blocks import Block, Part
from reldsl.syntax.descriptions import Descriptions


@dataclass
class SystemReport:
    """Without a `summary`, `why_not` says what stood in the way."""

    subject: Subject
    description: list[str]
    parts: list[PartRow]
    summary: Summary | None = None
    why_not: str = ""
    # Its formulas, or why it has none.
    derivation: Derivation | str = ""
    factors: dict[Part, list[Entry]] = field(default_factory=dict)
    ranking: AssumptionRanking | None = None


class ParamLine(NamedTuple):
    """`value` is in the unit that the param was declared in, and None if it has none."""

    name: str
    value: Figure | None
    description: str


class Verdict(NamedTuple):
    """`requirement` is None if an error kept it from being judged."""

    span: Span
    requirement: Requirement | None


@dataclass
class Report:
    evaluation: Evaluation
    time: float
    description: list[str]
    verdicts: list[Verdict]
    systems: list[SystemReport]
    campaigns: list[CampaignReport]
    life_data: dict[str, list[LifeSubject]]
    fits: list[FitReport]
    params: list[ParamLine]


def gather(evaluation: Evaluation, items: Mapping[str, Block], time: float | None) -> Report:
    """What cannot be worked out adds to the evaluation's errors, unless it only lacks a value."""
    examine(evaluation)
    comments = Descriptions(evaluation.file.tree)
    mission = DEFAULT_MISSION if time is None else time
    systems = []
    for name, block in items.items():
        declared = evaluation.file.definitions.get(name)
        described = comments.of(declared.node) if declared else []
        if isinstance(block, Part) and block.description:
            described = [block.description]
        with evaluation.collecting(block.span):
            rows = part_rows(evaluation, block, mission)
            systems.append(SystemReport(subject(evaluation, name, block), described, rows))
            _add_figures(evaluation, systems[-1], time)
            try:
                systems[-1].derivation = derive(evaluation, evaluation.item_query(name))
            except ModelError as problem:
                systems[-1].derivation = "; ".join(one.message for one in problem.diagnostics)
    for system in systems:
        system.ranking = rank(evaluation, system.summary) if system.summary else None
    samples = {}
    for campaign in evaluation.declared("campaign"):
        # Most campaigns count failures and do not time them.
        with suppress(ModelError), evaluation.error_boundary():
            record = evaluation.record(campaign)
            own = life_subject(evaluation, record, None)
            samples[campaign.name] = [
                own,
                life_subject(evaluation, record, OTHER_FAMILY[own.family]),
            ]
    verdicts = [Verdict(node.span, one) for node, one in evaluation.verdicts()]
    # A paragraph of commands is for the model's next user, and not for a reviewer.
    opening = [text for text in comments.of_file() if not text.startswith("reldsl ")]
    for system in systems:
        system.description = [] if system.description == comments.of_file() else system.description
    return Report(
        evaluation,
        mission,
        opening,
        verdicts,
        systems,
        campaign_reports(evaluation),
        samples,
        fit_reports(evaluation),
        [_param(evaluation, param, comments) for param in evaluation.declared("param")]
        + _imported_params(evaluation),
    )


def _add_figures(evaluation: Evaluation, system: SystemReport, time: float | None) -> None:
    try:
        system.summary = summarise(evaluation, system.subject.name, system.subject.life.block, time)
    except ModelError as problem:
        system.why_not = "; ".join(one.message for one in problem.diagnostics)
        if not all(map(waits_for_param, problem.diagnostics)):
            raise
        return
    system.factors = {one.part: one.factors for one in explain(evaluation, system.summary).parts}


def _param(evaluation: Evaluation, param: Definition, comments: Descriptions) -> ParamLine:
    value = param_figure(evaluation, param)
    described = comments.of(param.node)
    return ParamLine(
        param.name, value, "" if described == comments.of_file() else " ".join(described)
    )


def _imported_params(evaluation: Evaluation) -> list[ParamLine]:
    """Those that the model has read, since they are as much its assumptions as its own."""
    return [
        ParamLine(name, param_figure(evaluation, param, scope), "imported")
        for name, (scope, param) in evaluation.imported_params().items()
        if not param.name.startswith("_")
    ]
