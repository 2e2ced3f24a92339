"""The PFD over time, against the SIL bands."""

from __future__ import annotations

import math

import numpy as np
from matplotlib.axes import Axes

from reldsl.analyses.safety import BANDS, SafetyAnalysis
from reldsl.diagnostics import Refusal
from reldsl.drawing import labels, style
from reldsl.drawing.palette import COLOURS, MUTED
from reldsl.units import HOURS_PER_YEAR

_POINTS = 4_000
_SHADES = ("#fde8dc", "#fdf3d6", "#e6f3dc", "#dcecf7")


def saw_tooth(axes: Axes, analysis: SafetyAnalysis, over: float | None, title: str) -> None:
    """With no `over`, the mean is the long run's, and the curve shows the first few periods."""
    mean = analysis.pfd(over).value
    if mean == 0:
        raise Refusal("no-answer", "the PFD is 0 throughout", "check the effects of the modes")
    until = over or _few_periods(analysis)
    times, values = analysis.saw_tooth(until).curve(_POINTS)
    unit, hours = ("yr", HOURS_PER_YEAR) if until >= 2 * HOURS_PER_YEAR else ("h", 1)
    top = min(10.0 ** math.ceil(math.log10(1.5 * max(values.max(), mean))), 1.0)
    bottom = 10.0 ** math.floor(math.log10(mean) - 1.3)
    axes.set(yscale="log", xlim=(0, until / hours), ylim=(bottom, top))
    for level, (bound, shade) in enumerate(zip(BANDS["low"], _SHADES, strict=True), 1):
        low, high = max(bound / 10 if level < 4 else bottom, bottom), min(bound, top)
        if low < 0.99 * high:
            axes.axhspan(low, high, color=shade, linewidth=0, zorder=0)
            place = 1.01, math.sqrt(low * high)
            axes.text(
                *place,
                f"SIL {level}",
                transform=axes.get_yaxis_transform(),
                color=MUTED,
                va="center",
            )
    axes.plot(times / hours, np.maximum(values, bottom / 2), color=COLOURS[0], linewidth=1.2)
    axes.axhline(mean, color=COLOURS[1], linestyle="--", linewidth=1.4)
    axes.set(xlabel=f"time ({unit})", ylabel="PFD")
    style.ticks(axes.xaxis)
    style.ticks(axes.yaxis)
    span = "in the long run" if over is None else "over this time"
    remark = f"dashed: the mean {span}, {labels.figure(mean)}, which is what the bands judge"
    style.title(axes, title, remark)


def _few_periods(analysis: SafetyAnalysis) -> float:
    long_run = analysis.saw_tooth(None)
    if not long_run.schedule:
        return float(HOURS_PER_YEAR)
    return max(first + 2 * every for every, first in long_run.schedule)
