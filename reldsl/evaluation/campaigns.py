"""Turns the records of campaigns and tests into plain data, or into errors at their fields."""

from __future__ import annotations

from fractions import Fraction
from typing import NamedTuple, NoReturn

from reldsl.analyses.evidence import Exposure
from reldsl.checks import fields
from reldsl.diagnostics import Diagnostic, ModelError, Refusal, nearest
from reldsl.evaluation import items, records
from reldsl.evaluation.evaluator import Evaluator, admits, compare, decide
from reldsl.evaluation.memo import Memo
from reldsl.evaluation.values import (
    Conditions,
    Lazy,
    Record,
    Scope,
    as_list,
    as_scalar,
    narrowed,
)
from reldsl.scalars.arithmetic import ONE, ZERO, apply, div, mul, total
from reldsl.scalars.terms import Scalar, number, value_of
from reldsl.wording import as_percentage

# Each with the field that may stand in its place.
_OPTIONAL = {"acceleration": "under", "under": "acceleration", "duty": "", "terminated": ""}
_ENDINGS = ("time", "failure")
_INFINITE = float("inf")


class Test(NamedTuple):
    """One test as it was run. `hours` are device-hours, and `survived` has counts of units.

    `times_unknown` says what is missing, unless the time of every unit is known.
    """

    record: Record
    units: int | None
    hours: Scalar
    failures: int
    ended_at_failure: bool
    duty: Scalar
    acceleration: Scalar | None
    under: Conditions | None
    failed: list[Scalar]
    survived: list[tuple[Scalar, int]]
    times_unknown: str | None

    @property
    def name(self) -> str:
        return self.record.name

    @property
    def campaign(self) -> Record:
        return campaign_of(self.record)

    def speed(self, factor: Scalar) -> Scalar:
        """Equivalent hours for each hour on test, at this acceleration factor."""
        return div(factor, self.duty)

    def exposure(self, factor: Scalar) -> Exposure:
        return Exposure(self.failures, mul(self.hours, self.speed(factor)), self.ended_at_failure)


_TESTS = Memo[Scope, list[Test]]()


def campaign_of(record: Record) -> Record:
    """The campaign itself, or the one that a test belongs to."""
    if record.definition.role == "campaign":
        return record
    assert record.scope.parent is not None
    return Record(record.scope.parent, record.context)


def tests_of(evaluator: Evaluator, record: Record) -> list[Test]:
    """A campaign's tests, or the one test that `record` is."""
    found = _TESTS.of(record.context).get(record.scope)
    if found is not None:
        return found
    is_campaign = record.definition.role == "campaign"
    sections = records.sections(evaluator, record) if is_campaign else [record]
    if not sections:
        cure = "add one, such as `test life { units = 77; duration = 1000 h; failures = 0 }`"
        refusal = Refusal("missing-value", f"the campaign `{record.name}` has no test", cure)
        raise evaluator.failure(refusal, record.definition.label.span, record.scope)
    found = []
    problems: list[Diagnostic] = []
    for section in sections:
        try:
            found.append(_Reader(evaluator, section).test())
        except ModelError as problem:
            problems += problem.diagnostics
    if len(found) < len(sections):
        raise ModelError(dict.fromkeys(problems))
    _TESTS.of(record.context)[record.scope] = found
    return found


class _Reader:
    def __init__(self, evaluator: Evaluator, record: Record) -> None:
        self.evaluator, self.record = evaluator, record

    def has(self, name: str) -> bool:
        return records.has(self.record, name)

    def refuse(self, name: str, message: str, help: str, rule: str = "out-of-range") -> NoReturn:
        raise records.refuse_field(self.evaluator, self.record, name, Refusal(rule, message, help))

    def missing(self, name: str, reason: str, help: str) -> NoReturn:
        known = fields.meaningful(self.record.definition)
        slip = nearest(
            name, [other for other in self.record.definition.members if other not in known]
        )
        cure = f"did you mean `{name}` for `{slip}`?" if slip else help
        self.refuse(name, f"the test `{self.record.name}` {reason}", cure, "missing-value")

    def exceeds(self, value: Scalar, most: Scalar) -> bool:
        beyond = compare(">", value, most)
        return value_of(beyond) is not None and decide(beyond, self.record.context)

    def test(self) -> Test:
        self.check_placing()
        units = self.count("units")
        if units == 0:
            self.refuse("units", "a test needs at least one unit", "give the number put on test")
        duration, hours = self.positive("duration"), self.positive("hours")
        failed = self.times("failed_at", duration)
        survived = [(time, 1) for time in self.times("survived_to", duration)]
        failures = self.failures(len(failed), units)
        ended_at_failure = self.ended_at_failure(failures)
        untimed, listed = failures - len(failed), len(failed) + len(survived)
        if units is not None and failures + len(survived) > units:
            message = f"{len(survived):,} survivors and {failures:,} failures are more than "
            self.refuse("survived_to", f"{message}the {units:,} units", "list each unit once")
        if ended_at_failure and duration is None and failed:
            duration = apply("max", *failed)
        if units is not None and duration is not None:
            survived.append((duration, units - listed))
        elif hours is None:
            self.check_listed(units, listed, untimed)
        has_all_units = units == len(failed) + sum(n for _, n in survived)
        summed = total([*failed, *(mul(Fraction(n), time) for time, n in survived if n)])
        unknown = None if hours is None else self.check_total(hours, failed, summed, has_all_units)
        return Test(
            self.record,
            listed if units is None and hours is None else units,
            summed if hours is None else hours,
            failures,
            ended_at_failure,
            self.duty(),
            self.positive("acceleration"),
            self.under(),
            failed,
            survived,
            "does not say when its units failed" if untimed else unknown,
        )

    def check_placing(self) -> None:
        """A field in the wrong block would be taken for a mere parameter, and have no effect."""
        campaign = campaign_of(self.record)
        own, shared = (
            fields.meaningful(self.record.definition),
            fields.meaningful(campaign.definition),
        )
        if self.has("of"):
            self.refuse(
                "of", "`of` is a field of the campaign", "move it out of the test", "syntax"
            )
        for name, member in campaign.definition.members.items():
            stray = member.role == "field" and name in own and name not in shared
            # Some fields have a default, which would quietly take the place of the campaign's.
            tests = (
                [self.record.definition]
                if name in _OPTIONAL
                else campaign.definition.members.values()
            )
            twin = _OPTIONAL.get(name, name)
            if stray and not any(name in test.members or twin in test.members for test in tests):
                message = f"`{name}` is a field of a test, and has no effect on a campaign"
                refusal = Refusal("syntax", message, "write it in each test that it applies to")
                raise records.refuse_field(self.evaluator, campaign, name, refusal)

    def check_listed(self, units: int | None, listed: int, untimed: int) -> None:
        """With neither a duration for all the units nor a total, the lists must hold them all."""
        if units is None and self.has("duration") and not self.has("survived_to"):
            self.missing("units", "does not say how many units ran", "add `units = …`")
        if not listed:
            cure = "give `units` and `duration`, or the total of device-hours as `hours`"
            name = "hours" if units is None else "duration"
            self.missing(name, "does not say how long it ran", cure)
        if untimed:
            cure = "list the times in `failed_at`, or give the total of device-hours as `hours`"
            self.missing("failed_at", "does not say how long its failed units ran", cure)
        if units is not None and units > listed:
            reason = f"does not say how long the other {units - listed:,} of its units ran"
            self.missing("duration", reason, "add `duration = …`, or list them in `survived_to`")

    def check_total(
        self, hours: Scalar, failed: list[Scalar], summed: Scalar, has_all_units: bool
    ) -> str | None:
        """Holds `hours` against the sum of the units' times. Says so if it is not that sum."""
        cure = "`hours` is the total of all the units; or leave it out"
        if self.exceeds(total(failed), hours):
            message = f"`hours` is {number(hours):,.10g} h, but the failure times add up to more"
            self.refuse("hours", message, cure)
        is_more, is_less = self.exceeds(hours, summed), self.exceeds(summed, hours)
        if is_more and has_all_units:
            message = (
                f"`hours` is {number(hours):,.10g} h, but the units ran {number(summed):,.10g} h"
            )
            self.refuse("hours", f"{message} at most", "correct one of them, or leave `hours` out")
        # Units that were taken off early make the total less than `units` times `duration`.
        if is_less and not (self.has("units") and self.has("duration")):
            message = f"`hours` is {number(hours):,.10g} h, but the units' times add up to more"
            self.refuse("hours", message, cure)
        return "gives only the sum of its units' hours" if is_more or is_less else None

    def failures(self, timed: int, units: int | None) -> int:
        failures = self.count("failures")
        if failures is None and not self.has("failed_at") and not self.has("survived_to"):
            cure = "write `failures = 0` if none did"
            self.missing("failures", "does not say how many units failed", cure)
        if failures is not None and self.has("failed_at") and failures != timed:
            message = f"`failures` is {failures:,}, but `failed_at` lists {timed:,}"
            self.refuse("failures", message, "leave `failures` out, or list every failure")
        name, failures = ("failed_at", timed) if failures is None else ("failures", failures)
        if units is not None and failures > units:
            self.refuse(
                name,
                f"there are more failures than units: {failures:,} among {units:,}",
                "check both; if failed units were repaired or replaced, give the total of "
                "device-hours as `hours` and leave `units` out",
            )
        return failures

    def ended_at_failure(self, failures: int) -> bool:
        ending = records.text(self.evaluator, self.record, "terminated")
        if ending is not None and ending.casefold() not in _ENDINGS:
            message = f'`terminated` is "time" or "failure", but this is "{ending}"'
            self.refuse("terminated", message, "say what ended the test")
        at_failure = ending is not None and ending.casefold() == "failure"
        if at_failure and not failures:
            message = "a test with no failure cannot have ended at one"
            self.refuse("terminated", message, "leave `terminated` out, or correct `failures`")
        return at_failure

    def under(self) -> Conditions | None:
        given = records.read(self.evaluator, self.record, "under")
        conditions = None if given is None else narrowed(given, Conditions)
        if conditions is not None and self.has("acceleration"):
            message = "`acceleration` and `under` both give the acceleration factor"
            self.refuse("under", message, "keep one of them", "duplicate-name")
        if conditions is not None and not records.has(campaign_of(self.record), "of"):
            message = "`under` takes the factor from the item tested, but the campaign has no `of`"
            self.refuse("under", message, "add `of = …` to the campaign", "missing-value")
        return conditions

    def duty(self) -> Scalar:
        duty = self.positive("duty")
        if duty is not None and self.exceeds(duty, ONE):
            shown = f"{number(duty):g}"
            message = f"`duty` is the share of the time in operation, but this is {shown}"
            self.refuse("duty", message, as_percentage(number(duty)))
        return ONE if duty is None else duty

    def scalar(self, name: str) -> Scalar | None:
        value = records.scalar(self.evaluator, self.record, name)
        try:
            if value is not None:
                items.refuse_time(value, f"`{name}`")
        except Refusal as refusal:
            self.refuse(name, refusal.message, "give one value for the whole test")
        return value

    def count(self, name: str) -> int | None:
        value = self.scalar(name)
        try:
            return None if value is None else items.whole(value, self.record.context, f"`{name}`")
        except Refusal as refusal:
            raise records.refuse_field(self.evaluator, self.record, name, refusal) from None

    def positive(self, name: str) -> Scalar | None:
        value = self.scalar(name)
        if value is not None and not admits(
            value, self.record.context, (">", ZERO), ("<", _INFINITE)
        ):
            message = f"`{name}` must be finite and above zero, but this is {number(value):g}"
            self.refuse(name, message, "check its sign and size")
        return value

    def times(self, name: str, duration: Scalar | None) -> list[Scalar]:
        found = []
        for entry in as_list(records.read(self.evaluator, self.record, name) or []):
            time = as_scalar(self.evaluator.force(entry))
            if not admits(time, self.record.context, (">=", ZERO), ("<", _INFINITE)):
                message = (
                    f"a time on test must be finite, and zero or more: {number(time):g} h is not"
                )
                cure = "count from the start of the test"
            elif duration is not None and self.exceeds(time, duration):
                late, end = f"{number(time):,.10g} h", f"{number(duration):,.10g} h"
                message = f"{late} is after the end of the test, at {end}"
                cure = "correct this time, or `duration`"
            else:
                found.append(time)
                continue
            if isinstance(entry, Lazy):
                refusal = Refusal("out-of-range", message, cure)
                raise self.evaluator.failure(refusal, entry.node.span, entry.scope)
            self.refuse(name, message, cure)
        return found
