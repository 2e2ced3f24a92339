"""A campaign as the table of a vendor's reliability report."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from pathlib import PurePath
from typing import NamedTuple

from reldsl.commands.campaigns import CampaignReport, FileAccount, TestLine
from reldsl.evaluation.figures import Figure
from reldsl.formats.sheets.rows import brief
from reldsl.output import numbers
from reldsl.output.json import Json
from reldsl.output.section import Section
from reldsl.output.terminal import Page
from reldsl.units import UNITS
from reldsl.wording import counted, first_few

_SHOWN_MECHANISMS = 10
_SHOWN_STATUSES = 30
# A temperature in K that is lower than this is more likely a rise.
_COLDEST = 150


class CampaignTable(NamedTuple):
    header: list[str]
    rows: list[list[str]]


def campaigns_section(reports: Sequence[CampaignReport]) -> Section:
    def write(page: Page) -> None:
        for report in reports:
            write_campaign(page, report)

    return Section("campaigns", {report.name: campaign_json(report) for report in reports}, write)


def campaign_json(report: CampaignReport) -> Json:
    observed = report.observed_rate
    return {
        "of": report.of,
        "description": report.description,
        "source": report.source,
        "use_conditions": report.use_conditions,
        "tests": {test.name: _test_json(test, report.unit) for test in report.tests},
        "failures": report.failures,
        "equivalent_hours": Figure(report.equivalent_hours, report.unit),
        "observed_rate": None if observed is None else Figure(observed, "1/h"),
        "bounds": [
            {"confidence": level, "rate": Figure(rate, "1/h"), "mttf": Figure(mttf, "h")}
            for level, rate, mttf in report.bounds
        ],
        "mechanisms": {
            one.name: {
                "share": one.share,
                "equivalent_hours": Figure(one.hours, "h"),
                "coverage": one.coverage,
                "blind": one.is_blind_spot,
            }
            for one in report.mechanisms
        },
        "notes": report.notes,
        "data": {one.test: _account_json(one) for one in report.files},
    }


def _account_json(account: FileAccount) -> Json:
    statuses = [
        {"text": one.text, "failed": one.have_failed, "rows": one.rows, "units": one.units}
        for one in account.statuses
    ]
    return {
        "file": account.file,
        "status_column": account.status_column,
        "statuses": statuses,
        "between_read_points": account.between_read_points,
        "entered_late": account.entered_late,
        "left_out": account.left_out,
        "passed_over": account.passed_over,
    }


def _test_json(test: TestLine, unit: str) -> Json:
    return {
        "units": test.units,
        "hours": Figure(test.hours, unit),
        "failures": test.failures,
        "acceleration": test.acceleration,
        "duty": test.duty,
        "equivalent_hours": Figure(test.equivalent_hours, unit),
        "terminated": "failure" if test.ended_at_failure else "time",
        "conditions": test.conditions,
    }


def conditions(settings: Mapping[str, Figure]) -> str:
    """`temp = 55 degC, vdd = 1.3 V`."""
    return ", ".join(f"{name} = {_setting(figure)}" for name, figure in settings.items())


def _setting(figure: Figure) -> str:
    if figure.unit == "K" and float(figure) > _COLDEST:
        return f"{numbers.number(round(UNITS['degC'].from_base(float(figure)), 9))} degC"
    return numbers.quantity(figure)


def use_conditions(report: CampaignReport) -> str:
    if report.use_conditions:
        return conditions(report.use_conditions)
    if all(test.acceleration == 1 for test in report.tests):
        return "the same as on test"
    return "those for which the acceleration factors were given"


def tests_table(report: CampaignReport) -> CampaignTable:
    """With a row of totals if there are several tests, and no column that says nothing."""
    tests, number = report.tests, numbers.number
    known = [test.units for test in tests if test.units is not None]
    hours = "hours" if report.unit == "h" else report.unit
    columns = {
        "test": [*(test.name for test in tests), "total"],
        "units": [
            *("-" if test.units is None else number(test.units) for test in tests),
            number(sum(known)) if len(known) == len(tests) else "-",
        ],
        f"device-{hours}": [*(number(t.hours) for t in tests), number(sum(t.hours for t in tests))],
        "failures": [*(number(test.failures) for test in tests), number(report.failures)],
        "acceleration": [*(number(test.acceleration) for test in tests), ""],
        "duty": [*(f"{number(100 * test.duty)}%" for test in tests), ""],
        f"equivalent {hours}": [
            *(number(test.equivalent_hours) for test in tests),
            number(report.equivalent_hours),
        ],
        "under": [*(conditions(test.conditions) for test in tests), ""],
    }
    if all(test.duty == 1 for test in tests):
        del columns["duty"]
    if not any(columns["under"]):
        del columns["under"]
    rows = [list(row) for row in zip(*columns.values(), strict=True)]
    return CampaignTable(list(columns), rows if len(tests) > 1 else rows[:1])


def account_table(account: FileAccount) -> CampaignTable:
    """Every row of the file, by the word in its status column."""
    number, statuses = numbers.number, account.statuses
    rows = [
        [
            (brief(one.text) or "(blank)") if account.status_column else "",
            number(one.rows),
            number(one.units),
            "failed" if one.have_failed else "survived",
        ]
        for one in statuses[:_SHOWN_STATUSES]
    ]
    for have_failed, fate in ((True, "failed"), (False, "survived")):
        if rest := [one for one in statuses[_SHOWN_STATUSES:] if one.have_failed == have_failed]:
            sums = [number(sum(one.rows for one in rest)), number(sum(one.units for one in rest))]
            rows.append([f"{len(rest):,} other words", *sums, fate])
    if account.left_out:
        rows.append(["", number(account.left_out), "", "left out by `where`"])
    if lines := [str(line) for line in account.passed_over]:
        where = f"line{'s' * (len(lines) > 1)} {first_few(lines, 5)}"
        rows.append(["", number(len(lines)), "", f"totals or notes, on {where}"])
    header = [brief(account.status_column or ""), "rows", "units", "taken as"]
    skipped = account.status_column is None
    return CampaignTable(header[skipped:], [row[skipped:] for row in rows])


def account_title(account: FileAccount) -> str:
    rows = sum(one.rows for one in account.statuses) + account.left_out + len(account.passed_over)
    said = f"Test {account.test} reads {counted(rows, 'row')} of {PurePath(account.file).name}"
    if account.between_read_points:
        said += f"; {counted(account.between_read_points, 'unit')} failed between read points"
    if account.entered_late:
        said += f"; {counted(account.entered_late, 'unit')} came on record late"
    return said


def bounds_table(report: CampaignReport) -> CampaignTable:
    rows = [
        [
            f"{level:.0%} confidence",
            f"≤ {numbers.number(rate * 1e9)} FIT",
            f"≥ {numbers.hours(mttf)}",
        ]
        for level, rate, mttf in report.bounds
    ]
    if rate := report.observed_rate:
        fit, mttf = numbers.number(rate * 1e9), numbers.hours(1 / rate)
        rows.append(["point estimate", f"  {fit} FIT", f"  {mttf}"])
    return CampaignTable(["", "rate", "MTTF"], rows)


def mechanisms_table(report: CampaignReport) -> CampaignTable:
    rows = [
        [
            one.name,
            numbers.percent(one.share),
            numbers.number(one.hours),
            numbers.percent(one.coverage),
            "blind" if one.is_blind_spot else "",
        ]
        for one in report.mechanisms[:_SHOWN_MECHANISMS]
    ]
    return CampaignTable(
        ["mechanism", "share in use", "equivalent hours", "of the campaign's", ""], rows
    )


def write_campaign(page: Page, report: CampaignReport) -> None:
    page.heading(report.name, f"campaign on {report.of}" if report.of else "campaign")
    for text in (report.description, report.source and f"Source: {report.source}"):
        if text:
            page.note(text)
    header, rows = tests_table(report)
    numeric = [place for place, title in enumerate(header) if title not in ("test", "under")]
    page.table(rows, header, right=numeric)
    page.line()
    page.line(f"  Use conditions: {use_conditions(report)}")
    if report.bounds:
        header, rows = bounds_table(report)
        page.table([(label, (rate, "bold"), (mttf, "bold")) for label, rate, mttf in rows], header)
    if report.mechanisms:
        header, rows = mechanisms_table(report)
        page.line()
        page.table([(*row[:-1], (row[-1], "yellow")) for row in rows], header, right=[1, 2, 3])
        if rest := report.mechanisms[len(rows) :]:
            page.note(f"and {len(rest):,} more, each with a smaller share")
    for note in report.notes:
        page.note(note)
    for account in report.files:
        header, rows = account_table(account)
        page.line()
        page.line(f"  {account_title(account)}:")
        page.table(rows, header, right=[len(header) - 3, len(header) - 2])
