"""Plots against time: R, 1 − R, and the hazard with its causes."""

from __future__ import annotations

import math
from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes

from reldsl.diagnostics import Refusal
from reldsl.drawing import causes, labels, style
from reldsl.drawing.palette import INK, MUTED, PAPER
from reldsl.drawing.style import Keys
from reldsl.drawing.subjects import Options, Spacing, Subject
from reldsl.numeric.survival import Curve
from reldsl.scalars.arrays import Array
from reldsl.structure.repairable import repair_assumed

_POINTS = 241
# Each point of a simulated curve takes a pass over all the lives.
_SIMULATED_POINTS = 41
_STANDARD_ERRORS = 2
# A hazard that falls by this factor has early failures, which only log time can show.
_EARLY_FALL = 3
_MOST_DECADES = 16
# Lives or hazards that differ by more than this factor cannot share a linear axis.
_UNLIKE = 50


def reliability(axes: Axes, subjects: Sequence[Subject], options: Options) -> None:
    times, size = _time_axis(axes, subjects, options, "linear")
    _, remark = _chances(axes, subjects, options, times, size, "reliability")
    axes.set_ylabel("reliability R(t)")
    if options.scale == "log":
        axes.set_yscale("log")
    elif axes.get_ylim()[0] < 0.4:
        axes.set_ylim(0, 1.02)
    else:
        low = axes.get_ylim()[0]
        axes.set_ylim(low, min(axes.get_ylim()[1], 1 + 0.02 * (1 - low)))
    _finish(axes, subjects, options, "Reliability", remark)


def unreliability(axes: Axes, subjects: Sequence[Subject], options: Options) -> None:
    times, size = _time_axis(axes, subjects, options, options.scale or "log")
    drawn, remark = _chances(axes, subjects, options, times, size, "unreliability")
    axes.set_ylabel("unreliability 1 − R(t)")
    if options.scale != "linear" and (drawn > 0).any():
        least, most = drawn[drawn > 0].min(), drawn[drawn > 0].max()
        axes.set_yscale("log")
        axes.set_ylim(max(least / 1.5, most / 10.0**_MOST_DECADES), min(1.15, 2 * most))
    else:
        axes.set_ylim(bottom=0)
    _finish(axes, subjects, options, "Unreliability", remark)


def hazard(axes: Axes, subjects: Sequence[Subject], options: Options) -> None:
    """One system's causes are stacked. Several systems get a line each."""
    starts = [] if options.since == 0 else list(filter(None, map(_early_failures, subjects)))
    spacing: Spacing = "log" if starts else "linear"
    times, size = _time_axis(axes, subjects, options, spacing, min(starts, default=math.inf))
    # The hazard at 0 may be infinite.
    times[0] = times[0] or times[1] / 10
    is_shared = len(subjects) > 1 and options.until is None
    curves = [
        _hazard_of(subject, times, _end_of(subject, options) if is_shared else math.inf)
        for subject in subjects
    ]
    peaks = [h[np.isfinite(h)].max(initial=0) for _, h in curves]
    peak = max(peaks, default=0)
    is_log = options.scale == "log" or (options.scale is None and 0 < _UNLIKE * min(peaks) < peak)
    unit = labels.rate_scale(peak)
    keys: Keys = []
    remark = "the failure rate of those that still work"
    if len(subjects) == 1:
        when, whole = curves[0]
        keys = _causes(axes, subjects[0], when, when / size, whole / unit.size, options)
        look = {"color": INK, "linewidth": 1.2} if keys else style.stroke(0)
        (line,) = axes.plot(when / size, whole / unit.size, **look)
        if keys:
            keys.insert(0, (line, "total"))
            remark += ", by cause"
    else:
        for index, (subject, (when, whole)) in enumerate(zip(subjects, curves, strict=True)):
            (line,) = axes.plot(when / size, whole / unit.size, **style.stroke(index))
            keys.append((line, subject.name))
    axes.set_ylabel(labels.titled("hazard λ(t)", unit.name))
    if is_log and peak:
        least = min(h[h > 0].min(initial=peak) for _, h in curves)
        axes.set_yscale("log")
        axes.set_ylim(max(least / 30, peak / 1e12) / unit.size, 2 * peak / unit.size)
    else:
        axes.set_ylim(0, 1.08 * peak / unit.size or 1)
    _mark_mission(axes, options, times, size)
    if keys:
        style.legend(axes, keys)
    _finish(axes, subjects, options, "Hazard", remark)


def _early_failures(subject: Subject) -> float | None:
    """A time from which the hazard is seen to fall, if it does."""
    life = subject.life
    if life.rate is not None or life.is_timeless or life.method == "simulation":
        return None
    early, late = life.time_range()
    starts = [early, early / 100]
    values = life.curve(np.append(starts, np.geomspace(early, late, 20))).hazard
    falls = values[:2] > _EARLY_FALL * values[2:].min()
    return starts[falls.argmax()] if falls.any() else None


def _end_of(subject: Subject, options: Options) -> float:
    """Once all have failed, a rising hazard would only dwarf the other curves."""
    if subject.life.rate is not None:
        return math.inf
    return max(subject.life.time_range()[1], 1.1 * (options.time or 0), 2 * (options.since or 0))


def _thinned(subject: Subject, times: Array) -> Array:
    is_simulated = subject.life.method == "simulation"
    return times[:: (_POINTS - 1) // (_SIMULATED_POINTS - 1)] if is_simulated else times


def _hazard_of(subject: Subject, times: Array, end: float) -> tuple[Array, Array]:
    times = _thinned(subject, times)
    times = np.append(times[times < end], end) if end < times[-1] else times
    values = subject.life.curve(times, gaps=True).hazard
    return times, np.where(np.isfinite(values), values, np.nan)


def _causes(
    axes: Axes, subject: Subject, times: Array, x: Array, whole: Array, options: Options
) -> Keys:
    if subject.life.method == "simulation":
        return []
    bands = causes.bands(causes.shares_over(subject.life, times))
    if len(bands) < 2:
        return []
    if options.scale == "log":
        # On a log axis the thickness of a band would mean nothing.
        lines = [axes.plot(x, share * whole, color=colour)[0] for _, share, colour in bands]
        return [(line, band.name) for line, band in zip(lines, bands, strict=True)]
    keys: Keys = []
    floor = np.zeros_like(whole)
    for name, share, colour in bands:
        top = floor + share * whole
        band = axes.fill_between(x, floor, top, facecolor=colour, alpha=0.85, linewidth=0)
        keys.insert(0, (band, name))
        floor = top
    return keys


def _time_axis(
    axes: Axes,
    subjects: Sequence[Subject],
    options: Options,
    spacing: Spacing,
    start: float = math.inf,
) -> tuple[Array, float]:
    """The times to draw at, and the hours in the axis's unit. Log time reaches back to `start`."""
    for subject in subjects:
        if subject.life.is_timeless:
            raise Refusal(
                "no-answer",
                f"`{subject.name}` has fixed probabilities only, so nothing changes with time",
                "draw it as a `pareto` or a `diagram`",
            )
    first, last = options.since, options.until
    if last is None or (spacing == "log" and not first):
        ranges = [subject.life.time_range() for subject in subjects]
        mission = options.time or 0
        if last is None:
            last = max(*(late for _, late in ranges), 1.1 * mission, 2 * (first or 0))
            ends = [late for _, late in ranges]
            spacing = "log" if first != 0 and max(ends) > _UNLIKE * min(ends) else spacing
        if spacing == "log" and not first:
            first = min(*(early for early, _ in ranges), start, last / 20, mission / 3 or last)
    first = first or 0.0
    unit = labels.time_scale(last)
    if spacing == "log" and unit.size > 1 and first < unit.size / 200:
        unit = labels.Scale("h", 1)
    axes.set_xscale(spacing)
    axes.set_xlim(first / unit.size, last / unit.size)
    axes.set_xlabel(labels.titled("time", unit.name))
    if spacing == "log":
        return np.geomspace(first, last, _POINTS), unit.size
    # Closer together at first, where a short-lived system beside a long-lived one does all it does.
    return first + (last - first) * np.linspace(0, 1, _POINTS) ** 1.5, unit.size


def _chances(
    axes: Axes,
    subjects: Sequence[Subject],
    options: Options,
    times: Array,
    size: float,
    quantity: str,
) -> tuple[Array, str]:
    """The values drawn, and a remark for the title."""
    keys: Keys = []
    drawn, said = [], ""
    marked = _mark_mission(axes, options, times, size)
    for index, subject in enumerate(subjects):
        when, look = _thinned(subject, times), style.stroke(index)
        curve = subject.life.curve(when, gaps=True)
        drawn.append(getattr(curve, quantity))
        (line,) = axes.plot(when / size, drawn[-1], **look)
        _error_band(axes, when / size, drawn[-1], curve, look["color"])
        said = ""
        if marked is not None:
            then = subject.life.curve(np.array([marked]), gaps=True)
            if np.isfinite(value := float(getattr(then, quantity)[0])):
                axes.plot(marked / size, value, "o", color=look["color"], markeredgecolor=PAPER)
                error = 0 if then.standard_error is None else float(then.standard_error[0])
                spread = f" ± {labels.figure(error, 1)}" if error else ""
                said = f"{labels.chance(value)}{spread} at {labels.time(marked)}"
        keys.append((line, f"{subject.name}\n{said}".strip()))
    if len(keys) > 1:
        style.legend(axes, keys)
    assumed = f"with {repair_assumed(*(subject.life.module for subject in subjects))}"
    remark = f"{said}, {assumed}" if said and len(keys) == 1 else assumed
    return np.concatenate(drawn), remark


def _error_band(axes: Axes, x: Array, values: Array, curve: Curve, colour: str) -> None:
    if curve.standard_error is not None:
        spread = _STANDARD_ERRORS * curve.standard_error
        axes.fill_between(x, values - spread, values + spread, color=colour, alpha=0.25, lw=0)


def _mark_mission(axes: Axes, options: Options, times: Array, size: float) -> float | None:
    if options.time is None or not times[0] <= options.time <= times[-1]:
        return None
    axes.axvline(options.time / size, color=MUTED, linewidth=0.8, linestyle=(0, (3, 3)))
    return options.time


def _finish(
    axes: Axes, subjects: Sequence[Subject], options: Options, quantity: str, remark: str
) -> None:
    if any(subject.life.method == "simulation" for subject in subjects):
        remark += "; simulated"
    named = f"{quantity} of {subjects[0].name}" if len(subjects) == 1 else quantity
    style.title(axes, options.title or named, remark)
    style.ticks(axes.xaxis)
    style.ticks(axes.yaxis)
