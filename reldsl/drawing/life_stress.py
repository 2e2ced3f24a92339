"""Life against stress, on the paper on which the model's own law is a straight line.

The stress axis is the log of the acceleration factor, which for Arrhenius is linear in 1/T, and
for a power law in ln V. It is marked with the levels that were tested.
"""

from __future__ import annotations

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator

from reldsl.analyses.life_data.likelihood import FAMILIES
from reldsl.drawing import labels, style
from reldsl.drawing.life_subjects import CONFIDENCE, DEVIATIONS, MOST_LEVELS, LifeSubject
from reldsl.drawing.palette import COLOURS, INK, MUTED, PAPER
from reldsl.drawing.style import Keys
from reldsl.drawing.subjects import Options
from reldsl.scalars.arrays import Array

_MOST_POINTS = 2_000
_LETTERS_ACROSS = 60
_LINES = (("B90", 0.9, ":"), ("median", 0.5, "-"), ("B10", 0.1, "--"))


def life_stress(axes: Axes, subject: LifeSubject, options: Options) -> None:
    fit, speeds, size = subject.fit, subject.speeds, subject.scale.size
    assert fit is not None
    family, (location, in_use) = FAMILIES[fit.family], subject.location(None)
    ends = np.log([min(1.0, speeds.min()), max(1.0, speeds.max())])
    logs = ends[0] + np.ptp(ends) * np.linspace(-0.06, 1.06, 60)
    keys: Keys = []
    for name, fraction, dashes in _LINES:
        log_life = location + fit.sigma * family.score(fraction)
        width = 1.8 if fraction == 0.5 else 1.1
        (line,) = axes.plot(
            np.exp(logs), np.exp(log_life - logs) / size, dashes, color=INK, lw=width
        )
        keys.append((line, f"{name}\n{subject.age(float(np.exp(log_life)))} in use"))
    keys += [_draw_doubt(axes, subject, logs, location, in_use), *_draw_units(axes, subject)]
    axes.set_xscale("log")
    axes.set_yscale("log")
    axes.set_xlim(*np.exp(logs[[0, -1]]))
    since, until = (None if x is None else x / size for x in (options.since, options.until))
    axes.set_ylim(since, until)
    axes.set_ylabel(f"life ({subject.scale.name})")
    style.legend(axes, keys)
    style.ticks(axes.yaxis)
    _mark_levels(axes, subject)
    kind = "Weibull" if fit.family == "weibull" else "lognormal"
    remark = "; ".join([f"{kind}, by maximum likelihood", *subject.free])
    style.title(axes, options.title or f"Life against stress in {subject.name}", remark)


def _draw_doubt(
    axes: Axes, subject: LifeSubject, logs: Array, location: float, in_use: Array
) -> tuple[Artist, str]:
    """A band where the levels lie on one line of stress, and otherwise a bar at each."""
    assert subject.fit is not None
    z, size = FAMILIES[subject.fit.family].score(0.5), subject.scale.size
    levels = np.unique(np.linspace(0, len(subject.speeds) - 1, 3 * MOST_LEVELS).astype(int))
    known = np.append(np.log(subject.speeds[levels]), 0.0)
    slopes = np.array([*(subject.location(level)[1] for level in levels.tolist()), in_use])
    rise = (known @ (slopes - in_use)) / (known @ known)
    is_straight = np.allclose(in_use + np.outer(known, rise), slopes, atol=1e-5 * abs(slopes).max())
    at, slopes = (logs, in_use + np.outer(logs, rise)) if is_straight else (known, slopes)
    middle = location + subject.fit.sigma * z - at
    margin = DEVIATIONS * subject.spread(slopes, np.full(len(at), z))
    low, high = np.exp(middle - margin) / size, np.exp(middle + margin) / size
    said = f"{CONFIDENCE:.0%} Fisher interval\nof the median"
    if is_straight:
        return axes.fill_between(np.exp(at), low, high, color=COLOURS[0], alpha=0.16, lw=0), said
    return axes.vlines(np.exp(at), low, high, color=COLOURS[0], alpha=0.25, linewidth=9), said


def _draw_units(axes: Axes, subject: LifeSubject) -> Keys:
    data, size, keys = subject.data, subject.scale.size, Keys()
    kinds = (
        ("failed", data.is_exact, data.upper, "o", COLOURS[1]),
        ("found failed", data.is_interval, data.upper, "v", COLOURS[1]),
        ("survived", ~data.has_failed, data.lower, "^", COLOURS[2]),
    )
    for name, rows, ages, marker, colour in kinds:
        if rows.any():
            shown = np.flatnonzero(rows)[:: 1 + rows.sum() // _MOST_POINTS]
            x, y = subject.speeds[data.level[shown]], ages[shown] / size
            (drawn,) = axes.plot(x, y, marker, color=colour, mec=PAPER, mew=0.5, ms=5.5, zorder=3)
            keys.append((drawn, f"{data.units[rows].sum():,.0f} {name}"))
    return keys


def _mark_levels(axes: Axes, subject: LifeSubject) -> None:
    speeds, names = subject.speeds, subject.level_names
    axes.axvline(1, color=MUTED, linewidth=0.8)
    headers = {name.partition(" = ")[0] for name in names}
    is_one_stress = len(headers) == 1 and all(name.count(" = ") == 1 for name in names)
    words = [name.partition(" = ")[2] if is_one_stress else name for name in names]
    words = [" ".join(map(labels.unit, word.split(" "))) for word in words]
    stress = labels.plain(headers.pop(), 40) if is_one_stress else "stress level"
    for has_factors in (True, False):
        marks = {1.0: "use"}
        for speed, word in zip(speeds.tolist(), words, strict=True):
            is_use = abs(speed - 1) < 1e-9
            lines = [labels.plain(line, 18) for line in word.split(", ")]
            lines += ["use"] if is_use else [f"×{labels.figure(speed)}"] * has_factors
            marks[1.0 if is_use else speed] = "\n".join(lines)
        places = np.log(sorted(marks))
        widest = max(len(line) for text in marks.values() for line in text.split("\n"))
        if np.diff(places).min() / np.ptp(places) * _LETTERS_ACROSS > widest + 1:
            axes.set_xticks(list(marks), list(marks.values()))
            axes.xaxis.set_minor_locator(NullLocator())
            axes.set_xlabel(stress + ", with its acceleration factor" * has_factors)
            return
    axes.set_xlabel("acceleration factor; use is at 1")
    style.ticks(axes.xaxis)
