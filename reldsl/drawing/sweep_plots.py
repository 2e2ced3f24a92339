"""Pictures of a sweep: curves, a heat map, and the map of which cause dominates."""

from __future__ import annotations

from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.patches import Patch
from matplotlib.ticker import PercentFormatter

from reldsl.diagnostics import Refusal
from reldsl.drawing import causes, labels, style
from reldsl.drawing.palette import COLOURS, INK, OTHERS, PAPER
from reldsl.drawing.style import Keys
from reldsl.drawing.subjects import Options
from reldsl.drawing.sweeps import Causes, Outcome, Range, Sweep
from reldsl.scalars.arrays import Array

_MOST_CURVES = 8
# Results that span more than this get a log scale.
_WIDE = 100
# With so few points each is marked, lest the line be taken for a result between them.
_FEW_POINTS = 15
_PANEL_HEIGHT = 2.6


def draw_sweep(figure: Figure, sweep: Sweep, options: Options) -> None:
    """One panel for each unit; or with two params, for each expression."""
    ranges = sweep.ranges
    panels: dict[object, list[Outcome]] = {}
    for place, outcome in enumerate(sweep.outcomes):
        alike = (outcome.unit, outcome.is_truth) if len(ranges) == 1 else place
        panels.setdefault(alike, []).append(outcome)
    rows = len(panels) + bool(sweep.causes)
    if rows > 1:
        figure.set_figheight(rows * _PANEL_HEIGHT * (1 if len(ranges) == 1 else 1.3) + 0.6)
    every = list(figure.subplots(rows, squeeze=False).flat)
    over = " and ".join(one.name for one in ranges)
    for axes, outcomes in zip(every, panels.values(), strict=False):
        if len(ranges) == 1:
            _curves(axes, ranges[0], [(one.text, one) for one in outcomes], options)
        elif min(map(_curves_needed, ranges)) <= _MOST_CURVES:
            _family(axes, ranges, outcomes[0], options)
        else:
            _heat_map(axes, ranges, outcomes[0], options)
        named = f"{', '.join(one.text for one in outcomes)} against {over}"
        simulated = any(one.method == "simulation" for one in outcomes)
        remarks = ["simulated"] * simulated + [text for one in outcomes for text in one.caveats]
        style.title(axes, options.title or named, "; ".join(dict.fromkeys(remarks)))
    if found := sweep.causes:
        when = "rate" if found.time is None else f"hazard at {labels.time(found.time)}"
        if len(ranges) == 1:
            _shares(every[-1], ranges[0], found, when)
            named, remark = f"Causes of failure of {found.item}", ""
        else:
            _dominance(every[-1], ranges, found)
            named = f"What dominates {found.item}"
            remark = f"the cause with the largest share of the {when}, paler where it is less"
        remarks = [remark] * bool(remark) + found.caveats
        style.title(every[-1], options.title or named, "; ".join(remarks))


def _curves_needed(one: Range) -> int:
    """A range with ends is a continuum, however few its points."""
    return len(one.values) if one.is_list else len(one.values) + _MOST_CURVES - 3


def _places(axes: Axes, one: Range, side: str = "x") -> Array:
    """Sets up that axis for the param, and gives its values' places along it."""
    axis = axes.xaxis if side == "x" else axes.yaxis
    axis.set_label_text(labels.titled(one.name, one.unit))
    if one.is_text:
        axis.set_ticks(range(len(one.shown)), [labels.plain(str(word), 14) for word in one.shown])
        if side == "x" and sum(len(str(word)) + 2 for word in one.shown) > 70:
            axes.tick_params(axis="x", labelrotation=60)
        return np.arange(len(one.shown), dtype=float)
    places = np.array(one.shown, dtype=float)
    if one.is_log and places.min() > 0:
        axes.set(**{f"{side}scale": "log"})
    return places


def _finish_axes(axes: Axes, *ranges: Range) -> None:
    for axis, one in zip((axes.xaxis, axes.yaxis), ranges, strict=False):
        if not one.is_text:
            style.ticks(axis)


def _finite(outcome: Outcome) -> Array:
    values = outcome.values[np.isfinite(outcome.values)]
    if not values.size:
        message = f"`{outcome.text}` is infinite at every point, so there is nothing to draw"
        raise Refusal("no-answer", message, "leave out -o, for a table")
    return values


def _is_log(values: Array, options: Options) -> bool:
    if options.scale == "log" and values.min() <= 0:
        message = "a log scale needs results above zero, but some are not"
        raise Refusal("out-of-range", message, "leave out --scale")
    wide = values.min() > 0 and values.max() > _WIDE * values.min()
    return options.scale == "log" or bool(wide and options.scale is None)


def _curves(
    axes: Axes,
    along: Range,
    curves: list[tuple[str, Outcome]],
    options: Options,
    heading: str | None = None,
) -> None:
    places, first = _places(axes, along), curves[0][1]
    order = np.argsort(places)
    keys: Keys = []
    for index, (name, outcome) in enumerate(curves):
        look: dict[str, Any] = style.stroke(index)
        if along.is_text or len(places) <= _FEW_POINTS:
            look |= {"marker": "osD^v<>p"[index % 8], "markersize": 6 if along.is_text else 4}
        if along.is_text:
            look["linestyle"] = "none"
        x, y = places[order], np.where(np.isinf(outcome.values), np.nan, outcome.values)[order]
        steps = "steps-mid" if outcome.is_truth else "default"
        keys.append((axes.plot(x, y, drawstyle=steps, clip_on=False, **look)[0], name))
        if outcome.standard_errors is not None:
            spread = 2 * outcome.standard_errors[order]
            axes.fill_between(x, y - spread, y + spread, color=look["color"], alpha=0.25, lw=0)
    together = first._replace(values=np.concatenate([one.values for _, one in curves]))
    if first.is_truth:
        axes.set_yticks([0, 1], ["false", "true"])
    else:
        axes.set_yscale("log" if _is_log(_finite(together), options) else "linear")
        style.ticks(axes.yaxis)
    axes.margins(x=0.05 if along.is_text else 0)
    alone = heading or len(curves) == 1
    axes.set_ylabel(
        labels.titled(labels.plain(first.text, 36), first.unit)
        if alone
        else labels.unit(first.unit)
    )
    if heading or len(keys) > 1:
        style.legend(axes, keys, heading)
    _finish_axes(axes, along)


def _family(axes: Axes, ranges: list[Range], outcome: Outcome, options: Options) -> None:
    """One curve for each value of the param that has fewer."""
    flipped = _curves_needed(ranges[0]) < _curves_needed(ranges[1])
    along, each = ranges[::-1] if flipped else ranges
    curves = []
    for place, value in enumerate(each.shown):
        at = (place, slice(None)) if flipped else (slice(None), place)
        errors = None if outcome.standard_errors is None else outcome.standard_errors[at]
        name = (
            value
            if isinstance(value, str)
            else f"{labels.figure(value, 5)} {labels.unit(each.unit)}"
        )
        curves.append((name, outcome._replace(values=outcome.values[at], standard_errors=errors)))
    _curves(axes, along, curves, options, each.name)


def _plane(axes: Axes, ranges: list[Range]) -> tuple[Array, Array, Any]:
    """The places along both axes, rising, and the index that sorts results into rows of them."""
    x, y = _places(axes, ranges[0]), _places(axes, ranges[1], "y")
    axes.grid(visible=False)
    across, up = np.argsort(x), np.argsort(y)
    return x[across], y[up], (across[None, :], up[:, None])


def _edges(places: Array, one: Range) -> Array:
    """Each point colours the cell around it."""
    if one.is_text or len(places) == 1:
        return np.append(places - 0.5, places[-1] + 0.5)
    is_log = one.is_log and places[0] > 0
    middles = np.sqrt(places[1:] * places[:-1]) if is_log else (places[1:] + places[:-1]) / 2
    return np.concatenate([places[:1], middles, places[-1:]])


def _cells(axes: Axes, ranges: list[Range], x: Array, y: Array, colours: Any, **look: Any) -> Any:
    edges = _edges(x, ranges[0]), _edges(y, ranges[1])
    mesh = axes.pcolormesh(*edges, colours, rasterized=True, **look)
    _finish_axes(axes, *ranges)
    return mesh


def _heat_map(axes: Axes, ranges: list[Range], outcome: Outcome, options: Options) -> None:
    x, y, index = _plane(axes, ranges)
    values, finite = np.ma.masked_invalid(outcome.values[index]), _finite(outcome)
    if outcome.is_truth:
        _cells(
            axes, ranges, x, y, values, cmap=ListedColormap([OTHERS, COLOURS[0]]), vmin=0, vmax=1
        )
        style.legend(axes, [(Patch(color=COLOURS[0]), "true"), (Patch(color=OTHERS), "false")])
        return
    low, high, is_log = finite.min(), finite.max(), _is_log(finite, options)
    norm = LogNorm(low, high) if is_log else Normalize(low, high)
    mesh = _cells(axes, ranges, x, y, values, cmap="viridis", norm=norm)
    bar = axes.figure.colorbar(mesh, ax=axes, pad=0.02)
    bar.set_label(labels.titled(labels.plain(outcome.text, 36), outcome.unit))
    bar.outline.set_visible(False)
    style.ticks(bar.ax.yaxis)
    levels = [level for level in bar.get_ticks() if low < level < high]
    if levels and not any(one.is_text for one in ranges):
        inks = [PAPER if norm(level) < 0.65 else INK for level in levels]
        lines = axes.contour(x, y, values, levels, colors=inks, linewidths=0.7, linestyles="solid")
        axes.clabel(lines, fmt=lambda level: labels.figure(level, 6), fontsize=8)


def _shares(axes: Axes, along: Range, found: Causes, when: str) -> None:
    places = _places(axes, along)
    order = np.argsort(places)
    bands = causes.bands(dict(zip(found.names, found.shares, strict=True)))
    keys: Keys = []
    floor = np.zeros(len(places))
    for name, share, colour in bands:
        top = floor + share[order]
        if along.is_text or len(places) == 1:
            axes.bar(places[order], top - floor, 0.7, floor, color=colour, alpha=0.85)
        else:
            axes.fill_between(places[order], floor, top, facecolor=colour, alpha=0.85, lw=0)
        keys.insert(0, (Patch(facecolor=colour, alpha=0.85), name))
        floor = top
    axes.margins(x=0.02 if along.is_text else 0)
    axes.set(ylim=(0, 1), ylabel=f"share of the {when}")
    axes.yaxis.set_major_formatter(PercentFormatter(1))
    style.legend(axes, keys)
    _finish_axes(axes, along)


def _dominance(axes: Axes, ranges: list[Range], found: Causes) -> None:
    from matplotlib.colors import to_rgb

    x, y, index = _plane(axes, ranges)
    leader, lead = found.dominant[index], found.shares.max(axis=0)[index]
    ranked, areas = np.unique(leader[leader >= 0], return_counts=True)
    ranked = ranked[np.argsort(-areas, kind="stable")]
    colours = np.ones((*leader.shape, 3))
    keys: Keys = []
    for place, cause in enumerate(ranked.tolist()):
        colour, region = COLOURS[place] if place < len(COLOURS) else OTHERS, leader == cause
        colours[region] -= (0.25 + 0.65 * lead[region, None]) * (1 - np.array(to_rgb(colour)))
        if place <= len(COLOURS):
            name = found.names[cause] if place < len(COLOURS) else "others"
            keys.append((Patch(facecolor=colour, alpha=0.85), name))
        if place < len(COLOURS):
            _outline_region(axes, ranges, (x, y), found, cause, index)
    style.legend(axes, keys)
    _cells(axes, ranges, x, y, colours)


def _outline_region(
    axes: Axes,
    ranges: list[Range],
    places: tuple[Array, Array],
    found: Causes,
    cause: int,
    index: Any,
) -> None:
    """Its border, which is where it draws level with its nearest rival; and its name inside."""
    rivals = np.delete(found.shares, cause, axis=0).max(axis=0, initial=0)
    margin = (found.shares[cause] - rivals)[index]
    # Between a few points, a border would cut across their cells.
    is_continuous = min(margin.shape) > 8 and not any(one.is_text for one in ranges)
    if is_continuous and margin.min() < 0 < margin.max():
        axes.contour(*places, margin, [0], colors=PAPER, linewidths=1.4, linestyles="solid")
    rows, columns = np.nonzero(margin > 0)
    if is_continuous and len(rows) > 0.03 * margin.size:
        middle = ((rows - rows.mean()) ** 2 + (columns - columns.mean()) ** 2).argmin()
        row, column = rows[middle], columns[middle]
        side = ("left", "center", "center", "center", "right")[5 * column // margin.shape[1]]
        axes.annotate(
            labels.plain(found.names[cause], 24),
            (places[0][column], places[1][row]),
            ha=side,
            va="center",
            fontweight="bold",
            bbox={"boxstyle": "round,pad=0.25", "fc": PAPER, "ec": "none", "alpha": 0.85},
        )
