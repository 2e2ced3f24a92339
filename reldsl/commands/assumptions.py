"""What a system's figures rest on: its guessed inputs, ranked, and its parts beyond a handbook."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

from reldsl import ast
from reldsl.commands.breakdown import Line, breakdown
from reldsl.commands.summary import Summary
from reldsl.diagnostics import ModelError, Span
from reldsl.evaluation import assumptions, items, records
from reldsl.evaluation.assumptions import Assumption, End, Variation
from reldsl.evaluation.evaluation import Evaluation, Query
from reldsl.evaluation.values import Record
from reldsl.scalars.arithmetic import ZERO
from reldsl.scalars.terms import number
from reldsl.structure import census
from reldsl.structure.blocks import Block, Part

# Kinds of part times evaluations. At this, a ranking takes about half a minute.
_MOST_WORK = 500_000
# These arguments say less than the field that they serve.
_PASSED_OVER = ("rules", "default")


class AssumptionSwing(NamedTuple):
    """The figures with one guess at each end of its range. `problem` says why there are none."""

    name: str
    assumption: Assumption
    at_low: dict[str, float]
    at_high: dict[str, float]
    # The largest over the smallest value of the figure that moves most.
    ratio: float | None
    problem: str | None = None


@dataclass
class AssumptionRanking:
    """`figures` are those that the swings move, by their JSON key and in base units.

    Each part `to_replace` comes with its share of all the parts' constant rates.
    """

    summary: Summary
    figures: dict[str, float] = field(default_factory=dict)
    swings: list[AssumptionSwing] = field(default_factory=list)
    to_replace: list[tuple[Line, float]] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def __bool__(self) -> bool:
        return bool(self.swings or self.to_replace or self.notes)


def rank(evaluation: Evaluation, summary: Summary) -> AssumptionRanking:
    """Each guess is moved alone, and the model is evaluated again: a band may be crossed."""
    ranking = AssumptionRanking(summary)
    with evaluation.error_boundary(summary.block.span):
        if any(warning.rule == "beyond-handbook" for warning in evaluation.warnings):
            ranking.to_replace = _to_replace(evaluation, summary)
        if not assumptions.any_assumed(evaluation.evaluator):
            return ranking
        inventory = census.inventory(summary.block)
    query = evaluation.item_query(summary.name)
    with assumptions.noting(evaluation.evaluator) as read:
        _block(evaluation, query, Variation())
    if 2 * len(read) * len(inventory) > _MOST_WORK:
        ranking.notes.append(
            f"The guesses are not ranked: {len(read):,} of them over {len(inventory):,} kinds of "
            "part would take minutes. Name one board to rank its own."
        )
        return ranking
    ranking.figures = {key: float(summary.figures[key]) for key in _watched(summary)}
    if summary.safety and float(summary.safety.figures.get("pfd", 0)):
        ranking.figures["pfd"] = float(summary.safety.figures["pfd"])
    names = _names(evaluation, list(read))
    swings = [_swing(evaluation, query, ranking, one, names[one]) for one in read]
    # One that could not be tried may matter most.
    ranking.swings = sorted(swings, key=lambda swing: -(swing.ratio or math.inf))
    return ranking


def _watched(summary: Summary) -> list[str]:
    """Wear-out may show in the MTBF alone, and a random failure in the mission alone."""
    figures = summary.figures
    if summary.is_timeless:
        keys = ["unreliability"]
    elif "rate" in figures:
        keys = ["rate", "unavailability"]
    else:
        keys = ["unreliability", "mtbf", "unavailability"]
    return [key for key in keys if key in figures and 0 < float(figures[key]) < math.inf]


def _block(evaluation: Evaluation, query: Query, variation: Variation) -> Block:
    evaluator = evaluation.evaluator
    with evaluation.error_boundary(query.node.span):
        context = assumptions.varied(evaluator.context, variation)
        return items.block_of(evaluator, evaluator.evaluate(query.node, evaluator.root, context))


def _figures(block: Block, ranking: AssumptionRanking) -> dict[str, float]:
    from reldsl.analyses.reliability import ReliabilityAnalysis

    life, time = ReliabilityAnalysis(block), ranking.summary.time

    def mtbf() -> float:
        # The closed form for wear-out is a long series, and gives the same digits more slowly.
        by_quadrature = life.wears_out and life.method != "simulation"
        return (life.integrated_mean() if by_quadrature else life.mtbf()).value

    def unavailability() -> float:
        from reldsl.analyses.availability import AvailabilityAnalysis

        return AvailabilityAnalysis(life.module).unavailability().value

    def pfd() -> float:
        from reldsl.analyses.safety import SafetyAnalysis

        assert ranking.summary.safety is not None
        return SafetyAnalysis(block).pfd(ranking.summary.safety.over).value

    queries: dict[str, Callable[[], float]] = {
        "pfd": pfd,
        "rate": lambda: life.hazard(time).value if life.rate is None else number(life.rate),
        "mtbf": mtbf,
        "unreliability": lambda: life.unreliability(time).value,
        "unavailability": unavailability,
    }
    return {key: queries[key]() for key in ranking.figures}


def _swing(
    evaluation: Evaluation,
    query: Query,
    ranking: AssumptionRanking,
    assumption: Assumption,
    name: str,
) -> AssumptionSwing:
    ends: dict[End, Span] = {"low": assumption.low, "high": assumption.high}
    found = []
    for end, written in ends.items():
        if written.text == assumption.value.text:
            found.append(ranking.figures)
            continue
        try:
            with evaluation.error_boundary(assumption.span):
                block = _block(evaluation, query, Variation(assumption, end))
                found.append(_figures(block, ranking))
        except ModelError as problem:
            cause = next((one.message for one in problem.diagnostics), "the model has an error")
            return AssumptionSwing(name, assumption, {}, {}, None, f"at {written.text}, {cause}")
    spreads = [[base, *(one[key] for one in found)] for key, base in ranking.figures.items()]
    ratios = [max(values) / min(values) if min(values) else math.inf for values in spreads]
    return AssumptionSwing(name, assumption, found[0], found[1], max(ratios, default=1.0))


def _names(evaluation: Evaluation, read: list[Assumption]) -> dict[Assumption, str]:
    trees = {file.source: file.tree for file in evaluation.program.files}
    return {one: one.what or _name(trees.get(one.span.source), one) for one in read}


def _name(node: ast.Node | None, assumption: Assumption) -> str:
    """The param that it stands in, or the part and field, as `mcu.junction`."""
    span, owner, detail, is_in_system = assumption.span, "", "", False
    while node is not None and node.span != span:
        around = (one for one in ast.children(node) if one.span.start <= span.start < one.span.end)
        outer, node = node, next(around, None)
        if isinstance(node, ast.Named):
            owner, detail = (owner, node.name.text) if owner else (node.name.text, "")
            is_in_system = isinstance(node, ast.System)
        elif isinstance(node, ast.Argument) and node.name and node.name.text not in _PASSED_OVER:
            detail = node.name.text
            # A system holds many parts, so its own name would not tell them apart.
            if is_in_system and isinstance(outer, ast.Call):
                owner = outer.callee.span.text
        elif is_in_system and not detail and isinstance(node, ast.Binary) and node.operator == "*":
            other = node.right if node.left.span == span else node.left
            item = other.callee if isinstance(other, ast.Call) else other
            if span in (node.left.span, node.right.span):
                return f"copies of {item.span.text}"
    return ".".join(filter(None, [owner, detail])) or assumption.value.text


def _to_replace(evaluation: Evaluation, summary: Summary) -> list[tuple[Line, float]]:
    """One for each row of a parts list, since each row has its own maker's figure."""
    lines = breakdown(evaluation, summary.name, summary.block).all_lines()
    total = sum(line.rate for line in lines) or 1
    beyond = [line for line in lines if is_beyond_handbook(evaluation, line.part)]
    return [(line, line.rate / total) for line in sorted(beyond, key=lambda line: -line.rate)]


def is_beyond_handbook(evaluation: Evaluation, part: Part) -> bool:
    """Whether it is a library part that was told to take the nearest band, and did."""
    record = part.origin
    if not isinstance(record, Record) or not record.definition.file.bundled:
        return False
    given = record.scope.arguments
    if "nearest_band" not in given or given.keys() & {"rate", "mtbf"}:
        return False
    return bool(number(records.scalar(evaluation.evaluator, record, "nearest_band") or ZERO))
