"""The Pareto chart: a system's biggest contributors, and what they add up to."""

from __future__ import annotations

from itertools import accumulate
from typing import NamedTuple

from matplotlib.axes import Axes

from reldsl.analyses.shares import contributors, ranked_by, share_title
from reldsl.drawing import labels, style
from reldsl.drawing.palette import COLOURS, INK, MUTED, OTHERS, PAPER
from reldsl.drawing.subjects import Options, Subject
from reldsl.wording import counted

_MOST_BARS = 12
_LONGEST_NAME = 36
# A bar for all the others that is so many times the first would leave the rest as slivers.
_DWARFS = 10


class Ranking(NamedTuple):
    """`others` says that the last bar stands for all that have none of their own.

    `is_whole` says that the bars add up to 1.
    """

    name: str
    bars: list[tuple[str, float]]
    measure: str
    remark: str
    is_whole: bool = False
    others: bool = False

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
    top, rest = bars[:_MOST_BARS], bars[_MOST_BARS:]
    of_all = f"the top {len(top)} of {len(bars):,}"
    if life.is_timeless:
        remark = f"{of_all}; " * bool(rest) + "criticalities overlap, so they do not add up"
        return Ranking(subject.name, top, "criticality of one copy", remark)
    measure = share_title(ranked_by(life), labels.time(options.mission))
    measure += ", simulated" * (life.method == "simulation")
    remainder = sum(share for _, share in rest)
    if remainder > _DWARFS * top[0][1]:
        remark = f"{of_all}; the others make up {labels.percent(remainder)}"
        return Ranking(subject.name, top, measure, remark)
    if rest[1:]:
        bars = [*top, (counted(len(rest), "other"), remainder)]
    remark = "each bar covers all copies" + "; the line is the running total" * (len(bars) > 1)
    return Ranking(subject.name, bars, measure, remark, True, bool(rest[1:]))


def pareto(axes: Axes, ranked: Ranking, options: Options) -> None:
    rows, shares = range(len(ranked.bars)), [share for _, share in ranked.bars]
    colours = [COLOURS[0]] * (len(rows) - ranked.others) + [OTHERS] * ranked.others
    axes.barh(rows, shares, 0.66, color=colours)
    names = [labels.plain(name, _LONGEST_NAME) for name, _ in ranked.bars]
    axes.set_yticks(rows, names, parse_math=False)
    axes.tick_params(axis="y", length=0, labelcolor=INK)
    axes.grid(axis="y", visible=False)
    axes.set_ylim(len(rows) - 0.4, -0.6)
    axes.set_xlim(0, 1.02 if ranked.is_whole else 1.02 * max(shares))
    axes.xaxis.set_major_formatter(lambda share, _: f"{labels.figure(100 * share)}%")
    axes.set_xlabel(ranked.measure)
    # In a column of their own, where neither a bar nor the line can cross them.
    for row, share in zip(rows, shares, strict=True):
        place = axes.get_yaxis_transform()
        axes.annotate(
            labels.percent(share) if shares[0] > 0.01 else f"{labels.figure(100 * share, 2)}%",
            (1, row),
            (40, 0),
            place,
            "offset points",
            ha="right",
            va="center",
        )
    if ranked.is_whole and len(rows) > 1:
        look = {"color": MUTED, "linewidth": 1, "markersize": 4.5, "markerfacecolor": PAPER}
        axes.plot(list(accumulate(shares)), rows, "o-", **look)  # type: ignore[arg-type]
    style.title(axes, options.title or f"Contributors to {ranked.name}", ranked.remark)
