"""What `eval` and the report say of each fit: its estimates with intervals, and its checks."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from reldsl import units
from reldsl.analyses.life_data import bounds, goodness_of_fit
from reldsl.analyses.life_data.fitting import LifeFit
from reldsl.analyses.life_data.goodness_of_fit import Hypothesis, RatioTest
from reldsl.analyses.life_data.growth import GrowthFit
from reldsl.analyses.life_data.likelihood import FAMILIES
from reldsl.commands.campaigns import display_unit
from reldsl.commands.params import declared_unit
from reldsl.evaluation import figures, fits
from reldsl.evaluation.campaigns import campaign_of
from reldsl.evaluation.confidence import BoundMethod
from reldsl.evaluation.estimates import Estimates
from reldsl.evaluation.evaluation import Evaluation
from reldsl.evaluation.fits import CampaignFit, StressLevels
from reldsl.evaluation.values import narrowed
from reldsl.scalars.arrays import Array

CONFIDENCE = 0.95
_ONE_SIDED = (1 + CONFIDENCE) / 2


class Interval(NamedTuple):
    """Two-sided. An end that the data do not limit is None, and so is an estimate that has none."""

    estimate: float | None
    lower: float | None
    upper: float | None
    unit: str
    method: BoundMethod


class Extrapolation(NamedTuple):
    """The mildest and the harshest level that had a failure, with their acceleration factors."""

    mildest: str
    least: float
    harshest: str
    most: float


@dataclass
class FitReport:
    """`other_aic` is that of the `other_family`. `longest` is the oldest unit's age in use."""

    name: str
    family: str
    estimates: dict[str, Interval]
    failures: int
    units: int | None = None
    free: list[str] = field(default_factory=list)
    assumed_shape: float | None = None
    levels: int = 1
    log_likelihood: float | None = None
    aic: float | None = None
    other_family: str | None = None
    other_aic: float | None = None
    tests: dict[Hypothesis, RatioTest] = field(default_factory=dict)
    cramer_von_mises: tuple[float, float] | None = None
    extrapolation: Extrapolation | None = None
    longest: float | None = None
    is_under_conditions: bool = False
    growth: GrowthFit | None = None


def fit_reports(evaluation: Evaluation, names: Sequence[str] | None = None) -> list[FitReport]:
    """Of the fits that the model has asked for, or of those to the campaigns that are named."""
    found = []
    for one in fits.fits_asked(evaluation.evaluator):
        record = one.levels.record
        if names is None or {record.name, campaign_of(record).name} & set(names):
            with evaluation.collecting(record.definition.label.span):
                found.append(_life_report(evaluation, one))
    growths = fits.growth_fits_asked(evaluation.evaluator) if names is None else []
    return [*found, *map(_growth_report, growths)]


def level_names(levels: StressLevels) -> list[str]:
    """By the cells that set the stress, or else by the test."""
    names: dict[int, dict[str, None]] = {}
    for test, level in zip(levels.tests, levels.test_levels, strict=True):
        names.setdefault(level, {})[test.stresses or test.record.definition.name] = None
    return [" and ".join(list(names[level])[:2]) for level in range(len(names))]


def _exp(log: float) -> float:
    return math.exp(log) if log < 709 else math.inf


def _life_report(evaluation: Evaluation, found: CampaignFit) -> FitReport:
    levels, model, fit, data = found.levels, found.model, found.fit, found.levels.data
    unit, is_weibull = display_unit(levels.tests), model.family == "weibull"
    per_unit, first_free = math.log(units.UNITS[unit].scale), 1 + (model.shape is None)

    def sigma(point: Array) -> float:
        return math.exp(point[1]) if model.shape is None else 1 / model.shape

    def age(z: float) -> Callable[[Array], float]:
        return lambda x: _exp(x[0] + levels.log_speed(x[first_free:]) + sigma(x) * z - per_unit)

    estimates = {}
    if model.shape is None:
        spread = (lambda point: 1 / sigma(point)) if is_weibull else sigma
        estimates["shape" if is_weibull else "sigma"] = _interval(found.estimates, spread, "")
    estimates["scale" if is_weibull else "median"] = _interval(found.estimates, age(0), unit)
    estimates["B10"] = _interval(found.estimates, age(FAMILIES[model.family].score(0.1)), unit)
    for index, (_, param) in enumerate(model.free, first_free):
        shown, name = figures.display_unit(evaluation.type_of(param), declared_unit(param))
        estimates[param.name] = _interval(found.estimates, _entry(index, shown), name)
    free = np.zeros(0) if fit is None else fit.free_values
    speeds = np.exp(levels.law(free)[0] + levels.log_speed(free))
    ages = np.where(data.has_failed, data.upper, data.lower) * speeds[data.level]
    report = FitReport(
        levels.record.name,
        model.family,
        estimates,
        data.failures,
        data.size,
        [param.name for _, param in model.free],
        model.shape,
        len(speeds),
        extrapolation=_extrapolation(levels, speeds),
        longest=float(ages.max()) / math.exp(per_unit),
        is_under_conditions=fits.is_under_conditions(levels.record.context),
    )
    if fit is not None:
        _add_checks(report, found, fit)
    return report


def _entry(index: int, unit: units.Unit) -> Callable[[Array], float]:
    return lambda point: (float(point[index]) - float(unit.offset)) / float(unit.scale)


def _add_checks(report: FitReport, found: CampaignFit, fit: LifeFit) -> None:
    report.log_likelihood = found.in_own_unit(fit.log_likelihood)
    shift = 2 * (fit.log_likelihood - report.log_likelihood)
    report.aic, report.tests = fit.aic + shift, goodness_of_fit.ratio_tests(fit)
    # An assumed shape would give the Weibull a parameter for nothing.
    if fit.shape is None:
        report.other_family, other = goodness_of_fit.other_family(fit)
        report.other_aic = None if other is None else other + shift


def _interval(estimates: Estimates, figure: Callable[[Array], float], unit: str) -> Interval:
    fit, weibayes = estimates.fit, estimates.weibayes
    method: BoundMethod = "likelihood" if weibayes is None else "chi-square"
    if weibayes is not None:
        lower = bounds.weibayes_bound(weibayes, figure, _ONE_SIDED, "lower")
        upper = bounds.weibayes_bound(weibayes, figure, _ONE_SIDED, "upper")
    else:
        assert fit is not None
        deviations = bounds.normal_quantile(_ONE_SIDED)
        lower, upper = (bounds.likelihood_bound(fit, figure, x) for x in (-deviations, deviations))
    low, high = (None if end.is_unbounded else end.value for end in (lower, upper))
    return Interval(None if fit is None else figure(fit.estimate), low, high, unit, method)


def _extrapolation(levels: StressLevels, speeds: Array) -> Extrapolation | None:
    data = levels.data
    seen = np.unique(data.level[data.has_failed] if data.failures else data.level)
    if np.allclose(speeds, 1, rtol=1e-9):
        return None
    names, mild, harsh = (
        level_names(levels),
        seen[speeds[seen].argmin()],
        seen[speeds[seen].argmax()],
    )
    return Extrapolation(names[mild], float(speeds[mild]), names[harsh], float(speeds[harsh]))


def _growth_report(estimates: Estimates) -> FitReport:
    fit, rest = narrowed(estimates.fit, GrowthFit), 1 - _ONE_SIDED
    upper = fit.mtbf_bound(_ONE_SIDED, is_upper=True)
    shapes = fit.shape_bound(rest), fit.shape_bound(_ONE_SIDED)
    mtbfs = fit.mtbf_bound(rest, is_upper=False), upper if upper < math.inf else None
    return FitReport(
        f"line {estimates.source.span.line}",
        "growth",
        {
            "shape": Interval(fit.shape, *shapes, "", "chi-square"),
            "mtbf": Interval(fit.mtbf, *mtbfs, "h", "crow"),
        },
        fit.failures,
        log_likelihood=fit.log_likelihood,
        aic=fit.aic,
        cramer_von_mises=fit.cramer_von_mises(),
        longest=fit.end,
        growth=fit,
    )
