"""What a vendor's reliability report says of a campaign."""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

from reldsl import units
from reldsl.analyses import evidence
from reldsl.analyses.mechanisms import Exercise
from reldsl.checks.program import Definition
from reldsl.diagnostics import ModelError
from reldsl.evaluation import exposures, records
from reldsl.evaluation.campaigns import Test, campaign_of, tests_of
from reldsl.evaluation.evaluation import Evaluation
from reldsl.evaluation.evaluator import Evaluator
from reldsl.evaluation.figures import Figure, figure
from reldsl.evaluation.values import Record
from reldsl.scalars.terms import Scalar, number, params_in, waits_for_param
from reldsl.structure.blocks import scalars_in

CONFIDENCES = (Fraction(6, 10), Fraction(9, 10))
_STRESSES = (units.TEMPERATURE, units.VOLTAGE, units.CURRENT, units.POWER)


class TestLine(NamedTuple):
    """`hours` are device-hours on test. `units` is None if only their total is known."""

    name: str
    units: int | None
    hours: float
    failures: int
    acceleration: float
    duty: float
    equivalent_hours: float
    ended_at_failure: bool
    conditions: dict[str, Figure]


class Bound(NamedTuple):
    """The upper bound on the rate, per hour, and with it the lower bound on the MTTF."""

    confidence: float
    rate: float
    mttf: float


@dataclass(frozen=True)
class CampaignReport:
    """`use_conditions` holds the stresses that the acceleration factors lead to, where known."""

    name: str
    of: str | None
    description: str | None
    source: str | None
    tests: list[TestLine]
    failures: int
    equivalent_hours: float
    observed_rate: float | None
    bounds: list[Bound]
    use_conditions: dict[str, Figure]
    mechanisms: list[Exercise]
    notes: list[str]


def campaign_reports(
    evaluation: Evaluation, names: list[str] | None = None
) -> list[CampaignReport]:
    """Of the root file's campaigns, or of the campaigns and tests that are named.

    One with errors adds to the evaluation's.
    """
    found = []
    for definition in evaluation.declared("campaign") if names is None else ():
        with evaluation.collecting(definition.label.span):
            found.append(_report(evaluation.evaluator, evaluation.record(definition)))
    for name in dict.fromkeys(names or ()):
        query = evaluation.query(name, "name")
        with evaluation.collecting(query.node.span):
            found.append(_report(evaluation.evaluator, evaluation.record(query)))
    return found


def check_campaigns(evaluation: Evaluation) -> None:
    """Brings up the errors of campaigns that no query reads. A param may still lack its value."""
    for definition in evaluation.declared("campaign"):
        with evaluation.collecting(definition.label.span):
            _check(evaluation, definition)


def _check(evaluation: Evaluation, definition: Definition) -> None:
    try:
        exposures.exposure(evaluation.evaluator, evaluation.record(definition))
    except ModelError as problem:
        raise ModelError(d for d in problem.diagnostics if not waits_for_param(d)) from None


def _report(evaluator: Evaluator, record: Record) -> CampaignReport:
    tests, seen = tests_of(evaluator, record), exposures.exposure(evaluator, record)
    campaign = campaign_of(record)
    rates = {level: number(evidence.bound(seen, level).rate) for level in CONFIDENCES}
    named = records.has(campaign, "of")
    item = exposures.tested_item(evaluator, campaign) if named else None
    notes = []
    if any(test.failed for test in tests) or (item and item.wears_out):
        notes.append("The bounds assume a constant rate. For wear-out, use `fit_weibull`.")
    if any(test.duty != 1 for test in tests):
        notes.append("With `duty`, equivalent hours and rates count calendar time.")
    if seen.ended_at_failure:
        notes.append("The bounds are those for tests that ended at a failure.")
    inputs = [seen.hours, *(scalars_in(item.block) if item else ())]
    return CampaignReport(
        record.name,
        " ".join(records.written(campaign, "of")[0].text.split()) if item else None,
        records.text(evaluator, campaign, "description"),
        records.text(evaluator, campaign, "source"),
        [_line(evaluator, test) for test in tests],
        seen.failures,
        number(seen.hours),
        number(evidence.observed(seen).rate) if seen.failures else None,
        [Bound(float(level), rate, 1 / rate) for level, rate in rates.items()],
        _use_conditions(evaluator, tests, inputs),
        exposures.exercises(evaluator, record),
        notes,
    )


def _line(evaluator: Evaluator, test: Test) -> TestLine:
    factor = exposures.factor(evaluator, test)
    return TestLine(
        test.record.definition.name,
        test.units,
        number(test.hours),
        test.failures,
        number(factor),
        number(test.duty),
        number(test.exposure(factor).hours),
        test.ended_at_failure,
        _settings(evaluator, test, on_test=True),
    )


def _settings(evaluator: Evaluator, test: Test, on_test: bool) -> dict[str, Figure]:
    """The params that a test's conditions set, with their values on test or in use."""
    if test.under is None:
        return {}
    context = evaluator.under(test.under, test.record.context) if on_test else test.record.context
    return {
        scope.name + param.name: figure(
            evaluator.value_of(scope, param, context), evaluator.checker.types[param]
        )
        for scope, param in test.under.changes
        if param is not None
    }


def _use_conditions(
    evaluator: Evaluator, tests: list[Test], inputs: list[Scalar]
) -> dict[str, Figure]:
    found: dict[str, Figure] = {}
    for test in tests:
        found |= _settings(evaluator, test, on_test=False)
    for param in params_in(inputs):
        if param.is_symbol and param.dimension in _STRESSES and param.value is not None:
            found.setdefault(param.name, Figure(number(param), param.dimension.unit))
    return found
