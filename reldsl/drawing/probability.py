"""Failures on Weibull or lognormal paper, with a line and its band for each stress level."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes

from reldsl.analyses.life_data.likelihood import FAMILIES, Family
from reldsl.analyses.life_data.plotting_positions import PlottingPositions, plotting_positions
from reldsl.analyses.life_data.sample import LifeData
from reldsl.drawing import labels, style
from reldsl.drawing.life_subjects import CONFIDENCE, DEVIATIONS, MOST_LEVELS, LifeSubject
from reldsl.drawing.palette import INK, PAPER
from reldsl.drawing.style import Keys
from reldsl.drawing.subjects import Options
from reldsl.scalars.arrays import Array

_MARKERS = "os^Dv<>"
_LEVELS = (*(10.0**-n for n in range(12, 1, -1)), 0.02, 0.05, 0.1, 0.2, 0.5, 0.9, 0.99, 0.999)


class _Series(NamedTuple):
    """One stress level, or with no `level` the life in use. That may have no `data` of its own."""

    name: str
    subject: LifeSubject
    level: int | None
    data: LifeData | None


def _series(subject: LifeSubject, is_alone: bool) -> Iterator[_Series]:
    speeds = subject.speeds
    if not 1 < len(speeds) <= MOST_LEVELS:
        yield _Series(subject.name, subject, None, subject.data.accelerated(speeds))
        return
    prefix = f"{subject.name}: " * (not is_alone)
    for level in np.argsort(-speeds).tolist():
        name = prefix + subject.level_names[level]
        yield _Series(name, subject, level, subject.data.at_level(level))
    if subject.fit is not None:
        yield _Series(f"{prefix}in use", subject, None, None)


def _positions(series: _Series, family: Family) -> PlottingPositions | None:
    data, fit = series.data, series.subject.fit
    if data is None or not data.failures:
        return None
    found = plotting_positions(data)
    if fit is not None and (earliest := data.entry.min()) > 0:
        # What failed before any unit was on record is known only from the fit.
        before = family.failed(
            (np.log(earliest) - series.subject.location(series.level)[0]) / fit.sigma
        )
        found = found._replace(fractions=before + (1 - before) * found.fractions)
    return found


def probability(axes: Axes, subjects: Sequence[LifeSubject], options: Options) -> None:
    family, scale = FAMILIES[subjects[0].family], subjects[0].scale
    series = [one for subject in subjects for one in _series(subject, len(subjects) == 1)]
    points = [_positions(one, family) for one in series]
    fractions = np.concatenate([one.fractions for one in points if one])
    low, high = _mark_fractions(axes, family, fractions if len(fractions) else np.array([0.5]))
    first, last = _age_range(series, points, low, options)
    ages, keys = np.geomspace(first, last, 120), Keys()
    for index, (one, found) in enumerate(zip(series, points, strict=True)):
        look: dict[str, Any] = {**style.stroke(index), "linestyle": "-"}
        look = {"color": INK, "linestyle": "--"} if one.data is None else look
        said = one.name
        if one.data is not None:
            between = "\n" if one.level is None else ": "
            said += f"{between}{one.data.failures:,} of {one.data.size:,}"
            said += " failed" * (one.level is None)
        if found is not None:
            is_sparse = len(found.ages) < 100
            (drawn,) = axes.plot(
                found.ages / scale.size,
                family.quantile(found.fractions),
                _MARKERS[index % len(_MARKERS)],
                color=look["color"],
                markeredgecolor=PAPER if is_sparse else "none",
                markersize=6 if is_sparse else 3,
                zorder=3,
            )
            keys.append((drawn, said + "\nno line fits these" * (one.subject.fit is None)))
        if one.subject.fit is not None:
            line = _draw_line(axes, one, ages, look, 0.14 if len(series) < 5 else 0.08)
            if one.level is None:
                keys.append((line, f"{said}\n" * (found is None) + one.subject.parameters()))
            elif found is None:
                keys.append((line, said))
    axes.set_ylim(low, high)
    axes.set_ylabel("failed")
    axes.set_xscale("log")
    axes.set_xlim(first / scale.size, last / scale.size)
    is_pooled = any(
        one.level is None and one.data and (one.subject.speeds != 1).any() for one in series
    )
    axes.set_xlabel(f"{'equivalent age in use' if is_pooled else 'age'} ({scale.name})")
    style.legend(
        axes, keys, "failed, of units" if any(one.level is not None for one in series) else None
    )
    style.ticks(axes.xaxis)
    named = f"{subjects[0].family.capitalize()} plot" + f" of {subjects[0].name}" * (
        not subjects[1:]
    )
    methods = " and ".join(dict.fromkeys(one.method for one in points if one))
    remark = f"{methods}; maximum likelihood, with {CONFIDENCE:.0%} Fisher bands"
    style.title(axes, options.title or named, remark)


def _draw_line(axes: Axes, series: _Series, ages: Array, look: dict[str, Any], shade: float) -> Any:
    """The band is that of the fraction failed by each age."""
    subject = series.subject
    assert subject.fit is not None
    (location, slopes), sigma = subject.location(series.level), subject.fit.sigma
    z, shown = (np.log(ages) - location) / sigma, ages / subject.scale.size
    margin = DEVIATIONS * subject.spread(slopes, z) / sigma
    axes.fill_between(shown, z - margin, z + margin, color=look["color"], alpha=shade, linewidth=0)
    return axes.plot(shown, z, linewidth=1.5, **look)[0]


def _age_range(
    series: Sequence[_Series],
    points: Sequence[PlottingPositions | None],
    low: float,
    options: Options,
) -> tuple[float, float]:
    """Wide enough for every point, and for the life in use up to its B10."""
    ages = [float(age) for one in points if one and len(one.ages) for age in one.ages[[0, -1]]]
    for one in series:
        if one.data is None and (fit := one.subject.fit):
            z = max(FAMILIES[fit.family].score(0.1), low + 1)
            ages.append(float(np.exp(min(one.subject.location(None)[0] + fit.sigma * z, 600))))
    ages = ages or [float(one.data.upper.min()) for one in series if one.data and one.data.failures]
    first = options.since or min(*ages, options.until or ages[0]) / 2
    return first, options.until or 2 * max(first, *ages)


def _mark_fractions(axes: Axes, family: Family, fractions: Array) -> tuple[float, float]:
    heights, levels = family.quantile(fractions), np.array(_LEVELS)
    marks = family.quantile(levels)
    # At least two labels, however few the failures.
    low = min(heights.min() - 0.7, marks[marks <= heights.min()].max(initial=marks[0]) - 0.1)
    high = max(heights.max() + 0.7, marks[marks >= heights.max()].min(initial=marks[-1]) + 0.1)
    axes.set_yticks(marks, [f"{labels.figure(100 * level)}%" for level in levels])
    return float(low), float(high)
