"""A campaign's failure times on Weibull or lognormal paper, with the life that fits them."""

from __future__ import annotations

from collections.abc import Mapping

import numpy as np
from matplotlib.axes import Axes

from reldsl.analyses import fitting
from reldsl.analyses.fitting import LifeData
from reldsl.diagnostics import Refusal
from reldsl.drawing import labels, style
from reldsl.drawing.palette import PAPER
from reldsl.drawing.style import Keys
from reldsl.drawing.subjects import Options
from reldsl.scalars.arrays import Array

_MARKERS = "os^Dv<>"
_MOST_POINTS = 2_000
_LEVELS = (*(10.0**-n for n in range(12, 1, -1)), 0.02, 0.05, 0.1, 0.2, 0.5, 0.9, 0.99, 0.999)


def median_ranks(data: LifeData) -> tuple[Array, Array]:
    """The failure times in order, and the fraction failed by each.

    Ranks are adjusted for survivors by Johnson's method, and turned into medians by Benard's
    formula. A survivor outlasts a failure at the same time.
    """
    times = np.sort(np.asarray(data.failed, dtype=float))
    ends, counts = np.array(sorted(data.survived), dtype=float).reshape(-1, 2).T
    units = len(times) + counts.sum()
    gone = np.concatenate([[0], np.cumsum(counts)])[np.searchsorted(ends, times)]
    at_risk = units - np.arange(len(times)) - gone
    ranks = -(units + 1) * np.expm1(np.cumsum(np.log1p(-1 / (at_risk + 1))))
    return times, (ranks - 0.3) / (units + 0.4)


def _height(fraction: Array, paper: str) -> Array:
    """On this scale the distribution is a straight line against log time."""
    if paper == "weibull":
        return np.log(-np.log1p(-fraction))
    from scipy.special import ndtri

    return np.asarray(ndtri(fraction))


def _fitted(data: LifeData, paper: str) -> tuple[float, float, str]:
    """The time at which the line has height 0, its slope, and its parameters in words."""
    if paper == "weibull":
        shape, scale = fitting.fit_weibull(data)
        return scale, shape, f"shape {labels.figure(shape)}\nscale {labels.figure(scale)} h"
    median, sigma = fitting.fit_lognormal(data)
    return median, 1 / sigma, f"median {labels.figure(median)} h\nsigma {labels.figure(sigma)}"


def probability(axes: Axes, samples: Mapping[str, LifeData], paper: str, options: Options) -> None:
    ranked = {name: median_ranks(data) for name, data in samples.items()}
    first = min(times[0] for times, _ in ranked.values())
    first = options.since or min(first, options.until or first) / 2
    last = options.until or 2 * max(first, *(times[-1] for times, _ in ranked.values()))
    keys: Keys = []
    ends = np.array([first, last])
    for index, (name, (times, fractions)) in enumerate(ranked.items()):
        data, look = samples[name], style.stroke(index)
        shown = np.unique(np.linspace(0, len(times) - 1, _MOST_POINTS).astype(int))
        (points,) = axes.plot(
            times[shown],
            _height(fractions[shown], paper),
            _MARKERS[index % len(_MARKERS)],
            color=look["color"],
            markeredgecolor=PAPER if len(times) < 100 else "none",
            markersize=6 if len(times) < 100 else 3,
            zorder=3,
        )
        units = len(times) + sum(count for _, count in data.survived)
        keys.append((points, f"{name}\n{len(times):,} of {units:,} failed"))
        try:
            middle, slope, words = _fitted(data, paper)
        except Refusal:
            keys[-1] = points, f"{keys[-1][1]}\nno line fits these"
            continue
        keys.append((axes.plot(ends, slope * np.log(ends / middle), **look)[0], words))
    heights = _height(np.concatenate([fractions for _, fractions in ranked.values()]), paper)
    low, high = heights.min() - 0.7, heights.max() + 0.7
    levels = np.array(_LEVELS)
    marks = _height(levels, paper)
    # At least two labels, however few the failures.
    low = min(low, marks[marks <= heights.min()].max(initial=marks[0]) - 0.1)
    high = max(high, marks[marks >= heights.max()].min(initial=marks[-1]) + 0.1)
    axes.set_yticks(marks, [f"{labels.figure(100 * level)}%" for level in levels])
    axes.set_ylim(low, high)
    axes.set_ylabel("failed")
    axes.set_xscale("log")
    axes.set_xlim(first, last)
    axes.set_xlabel("equivalent time in use (h)")
    style.legend(axes, keys)
    style.ticks(axes.xaxis)
    named = f"{paper.capitalize()} plot" + f" of {next(iter(samples))}" * (len(samples) == 1)
    style.title(axes, options.title or named, "median ranks, and the maximum-likelihood line")
