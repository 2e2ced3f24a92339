"""Reliability growth on Duane's log-log paper, on which the Crow-AMSAA curve is a straight line."""

from __future__ import annotations

import math

import numpy as np
from matplotlib.axes import Axes

from reldsl.analyses.life_data.growth import GrowthFit
from reldsl.drawing import labels, style
from reldsl.drawing.life_subjects import CONFIDENCE
from reldsl.drawing.palette import COLOURS, PAPER
from reldsl.drawing.style import Keys
from reldsl.drawing.subjects import Options

_MOST_POINTS = 2_000


def growth(axes: Axes, fit: GrowthFit, options: Options) -> None:
    order = np.unique(np.geomspace(1, fit.failures, _MOST_POINTS).round().astype(int))
    times, ends = fit.times[order - 1], np.array([fit.times[0] / 1.5, fit.end])
    cumulative, side = ends / fit.expected_failures(ends), (1 + CONFIDENCE) / 2
    low, high = fit.mtbf_bound(1 - side, is_upper=False), fit.mtbf_bound(side, is_upper=True)
    (points,) = axes.plot(times, times / order, "o", color=COLOURS[0], mec=PAPER, zorder=3)
    (average,) = axes.plot(ends, cumulative, color=COLOURS[0])
    (present,) = axes.plot(ends, cumulative / fit.shape, "--", color=COLOURS[1])
    top = high if high < math.inf else 30 * fit.mtbf
    (bar,) = axes.plot([fit.end] * 2, [low, top], "_-", color=COLOURS[1], lw=1.2, ms=8)
    upper = f"{labels.figure(high)} h" if high < math.inf else "unbounded"
    keys: Keys = [
        (present, f"MTBF reached\n{labels.figure(fit.mtbf)} h at the end"),
        (bar, f"{CONFIDENCE:.0%} interval, by Crow\n{labels.figure(low)} h to {upper}"),
        (average, f"cumulative MTBF\n{labels.figure(fit.end / fit.failures)} h at the end"),
        (points, "at each failure"),
    ]
    axes.set_xscale("log")
    axes.set_yscale("log")
    axes.set_xlim(options.since or ends[0], options.until or 1.5 * fit.end)
    axes.set_xlabel("cumulative time on test (h)")
    axes.set_ylabel("MTBF (h)")
    style.legend(axes, keys)
    style.ticks(axes.xaxis)
    style.ticks(axes.yaxis)
    remark = f"Crow-AMSAA: {fit.failures:,} failures, shape {labels.figure(fit.shape)}"
    style.title(axes, options.title or "Reliability growth", remark)
