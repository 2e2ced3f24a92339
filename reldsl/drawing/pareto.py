"""The Pareto chart: a system's biggest contributors, and what they add up to."""

from __future__ import annotations

from itertools import accumulate
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from reldsl.analyses.shares import contributors
from reldsl.drawing import labels, style
from reldsl.drawing.palette import COLOURS, INK, MUTED, OTHERS, PAPER
from reldsl.drawing.subjects import Options, Subject

_MOST_BARS = 12
_LONGEST_NAME = 36


class Ranking(NamedTuple):
    """`others` says that the last bar stands for all that have none of their own."""

    name: str
    bars: list[tuple[str, float]]
    others: bool
    measure: str
    adds_up: bool

    @property
    def height(self) -> float:
        """In inches."""
        return 1.25 + 0.27 * max(len(self.bars), 2)


def ranking(subject: Subject, options: Options) -> Ranking:
    life = subject.life
    found = contributors(life, options.mission)
    bars = []
    for one in found:
        name = subject.part_name(one.part) if one.part else one.name
        bars.append((f"{name} ×{one.copies:,}" if one.copies > 1 else name, one.share))
    if len(found) == 1 and found[0].mechanisms:
        bars = list(found[0].mechanisms)
    measure = f"share of the hazard at {labels.time(options.mission)}"
    if life.is_timeless:
        measure = "criticality of one copy"
        if len(bars) > _MOST_BARS:
            measure += f": the top {_MOST_BARS} of {len(bars):,}"
        return Ranking(subject.name, bars[:_MOST_BARS], False, measure, False)
    others = len(bars) > _MOST_BARS + 1
    if others:
        rest = bars[_MOST_BARS:]
        bars[_MOST_BARS:] = [(labels.counted(len(rest), "other"), sum(x for _, x in rest))]
    measure = measure if life.rate is None else "share of the rate"
    return Ranking(subject.name, bars, others, measure, True)


def pareto(axes: Axes, ranked: Ranking, options: Options) -> None:
    rows, shares = range(len(ranked.bars)), [share for _, share in ranked.bars]
    colours = [COLOURS[0]] * (len(rows) - ranked.others) + [OTHERS] * ranked.others
    axes.barh(rows, shares, 0.66, color=colours)
    names = [labels.plain(name, _LONGEST_NAME) for name, _ in ranked.bars]
    axes.set_yticks(rows, names, parse_math=False)
    axes.tick_params(axis="y", length=0, labelcolor=INK)
    axes.grid(axis="y", visible=False)
    axes.set_ylim(len(rows) - 0.4, -0.6)
    axes.set_xlim(0, 1.02 if ranked.adds_up else 1.02 * max(shares))
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.set_xlabel(ranked.measure)
    # In a column of their own, where neither a bar nor the line can cross them.
    for row, share in zip(rows, shares, strict=True):
        place = axes.get_yaxis_transform()
        axes.annotate(
            labels.percent(share),
            (1, row),
            (40, 0),
            place,
            "offset points",
            ha="right",
            va="center",
        )
    remark = "criticalities overlap, so they do not add up"
    if ranked.adds_up:
        remark = "each bar covers all copies"
    if ranked.adds_up and len(rows) > 1:
        remark += "; the line is the running total"
        look = {"color": MUTED, "linewidth": 1, "markersize": 4.5, "markerfacecolor": PAPER}
        axes.plot(list(accumulate(shares)), rows, "o-", **look)  # type: ignore[arg-type]
    style.title(axes, options.title or f"Contributors to {ranked.name}", remark)
