"""A fit as a statistician would sum it up: estimates, intervals, and what speaks against it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from reldsl.analyses.life_data.goodness_of_fit import Hypothesis
from reldsl.commands.fits import CONFIDENCE, Extrapolation, FitReport, Interval
from reldsl.evaluation.confidence import METHOD_NAMES
from reldsl.output import numbers
from reldsl.output.campaigns import CampaignTable
from reldsl.output.json import Json, quantity_json
from reldsl.output.section import Section
from reldsl.output.terminal import Page
from reldsl.wording import counted

_TITLES = {"weibull": "Weibull", "lognormal": "lognormal", "growth": "Crow-AMSAA growth"}
_SIGNIFICANT = 0.05
_CLEAR_AIC_GAP = 2
_FEW_FAILURES = 10
# What each test says if its hypothesis stands, and if it falls.
_VERDICTS: dict[Hypothesis, tuple[str, str]] = {
    "constant_rate": ("A constant rate fits as well", "The rate is not constant"),
    "assumed_shape": ("The data agree with the assumed shape", "The data reject the assumed shape"),
    "one_shape": ("One shape fits all the stress levels", "The shape differs between the levels"),
    "stress_law": ("The stress law fits the levels", "The stress law does not fit the levels"),
    "read_points": ("The life fits the read points", "The life does not fit the read points"),
}


class Finding(NamedTuple):
    text: str
    is_doubt: bool = False


def fits_section(reports: Sequence[FitReport]) -> Section:
    def write(page: Page) -> None:
        for report in reports:
            page.heading(*heading(report))
            header, rows = estimates_table(report)
            page.table([(a, (b, "bold"), c, (d, "dim")) for a, b, c, d in rows], header)
            for text, is_doubt in findings(report):
                page.note(text, "yellow" if is_doubt else "dim")

    return Section("fits", [fit_json(report) for report in reports], write)


def heading(report: FitReport) -> tuple[str, str]:
    failures = counted(report.failures, "failure")
    if report.units is None:
        ran = f"{failures} in {numbers.plain_hours(report.longest or 0)}"
        return f"{_TITLES[report.family]} fit on {report.name}", ran
    said = f"{failures} among {counted(report.units, 'unit')}"
    said += f" at {report.levels:,} stress levels" * (report.levels > 1)
    said += f", with {' and '.join(report.free)} free" * bool(report.free)
    if report.assumed_shape is not None:
        return f"Weibayes fit to {report.name}", f"{said}, shape {report.assumed_shape:g} assumed"
    return f"{_TITLES[report.family].capitalize()} fit to {report.name}", said


def _amount(value: float | None, unit: str, otherwise: str) -> str:
    if value is None:
        return otherwise
    return f"{numbers.number(value)}{' ' * (unit != '%')}{numbers.after_number(unit)}".rstrip()


def estimates_table(report: FitReport) -> CampaignTable:
    in_use = " in use" * (report.extrapolation is not None)
    labels = {name: name + in_use for name in ("scale", "median", "B10")}
    labels |= {"mtbf": "MTBF at the end"} if report.family == "growth" else {}
    rows = [
        [
            labels.get(name, name),
            _amount(one.estimate, one.unit, "none"),
            " to ".join(_amount(end, one.unit, "unbounded") for end in (one.lower, one.upper)),
            METHOD_NAMES[one.method],
        ]
        for name, one in report.estimates.items()
    ]
    return CampaignTable(["", "estimate", f"{CONFIDENCE:.0%} interval, two-sided", "method"], rows)


def _p(value: float) -> str:
    return "p < 0.001" if value < 0.001 else f"p = {value:.2g}"


def findings(report: FitReport) -> Iterator[Finding]:
    if report.is_under_conditions:
        yield Finding("The life in use is that under the first `at` in which the fit was read.")
    if report.aic is not None and report.other_family is not None:
        yield _comparison(report, report.aic, _TITLES[report.other_family])
    for name, test in report.tests.items():
        is_rejected = test.p_value < _SIGNIFICANT
        said = f"{_VERDICTS[name][is_rejected]} (χ² = {numbers.number(test.statistic, 4)} on "
        freedom = f"{counted(test.degrees_of_freedom, 'degree')} of freedom, {_p(test.p_value)})."
        yield Finding(said + freedom, is_rejected and name != "constant_rate")
    if report.cramer_von_mises:
        statistic, p = report.cramer_von_mises
        fits = "does not fit" if p < _SIGNIFICANT else "fits"
        said = f"The power law {fits} the failures (Cramér–von Mises {statistic:.4g}, {_p(p)})."
        yield Finding(said, p < _SIGNIFICANT)
    if report.extrapolation:
        yield Finding(_distance(report.extrapolation, report.failures))
    b10 = report.estimates.get("B10")
    if b10 and b10.estimate and report.longest and b10.estimate > 1.1 * report.longest:
        oldest = _amount(report.longest, b10.unit, "")
        times = numbers.number(b10.estimate / report.longest, 2)
        yield Finding(f"B10 is {times} times the oldest unit's {oldest}: an extrapolation.", True)
    if report.failures < _FEW_FAILURES and b10 and b10.method == "likelihood":
        said = f"With only {counted(report.failures, 'failure')}, these intervals are rough."
        yield Finding(said, True)


def _comparison(report: FitReport, aic: float, other: str) -> Finding:
    said = f"Log-likelihood {report.log_likelihood:,.2f}, AIC {aic:,.2f}. The {other} "
    if report.other_aic is None:
        return Finding(f"{said}has no fit.")
    gap = report.other_aic - aic
    verdict = "fits worse" if gap > 0 else "fits better"
    verdict = "fits about as well" if abs(gap) < _CLEAR_AIC_GAP else verdict
    return Finding(f"{said}{verdict}, with AIC {report.other_aic:,.2f}.", gap <= -_CLEAR_AIC_GAP)


def _distance(reach: Extrapolation, failures: int) -> str:
    tested = "with failures" if failures else "tested"
    least, most = (numbers.number(factor, 3) for factor in (reach.least, reach.most))
    if reach.least == reach.most:
        return f"The one level {tested}, {reach.mildest}, ages a unit {least} times as fast as use."
    where = "within" if reach.least <= 1 <= reach.most else "outside"
    return (
        f"Use lies {where} the levels {tested}: they age a unit from {least} ({reach.mildest}) "
        f"to {most} ({reach.harshest}) times as fast."
    )


def _interval_json(interval: Interval) -> Json:
    return {
        "value": interval.estimate,
        "unit": interval.unit,
        "lower": interval.lower,
        "upper": interval.upper,
        "confidence": CONFIDENCE,
        "method": interval.method,
    }


def fit_json(report: FitReport) -> Json:
    tests: Json = {name: test._asdict() for name, test in report.tests.items()}
    if report.cramer_von_mises:
        statistic, p = report.cramer_von_mises
        tests["cramer_von_mises"] = {"statistic": statistic, "p_value": p}
    age = report.estimates["mtbf" if report.units is None else "B10"]
    return {
        "campaign": None if report.units is None else report.name,
        "family": report.family,
        "assumed_shape": report.assumed_shape,
        "free": report.free,
        "units": report.units,
        "failures": report.failures,
        "levels": report.levels,
        "estimates": {name: _interval_json(one) for name, one in report.estimates.items()},
        "log_likelihood": report.log_likelihood,
        "aic": report.aic,
        "other_family": report.other_family,
        "other_aic": report.other_aic,
        "tests": tests,
        "extrapolation": report.extrapolation and report.extrapolation._asdict(),
        "longest": quantity_json(report.longest, age.unit),
        "notes": [finding.text for finding in findings(report)],
    }
