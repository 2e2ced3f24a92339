"""The tornado chart: how far each uncertain input alone moves one figure."""

from __future__ import annotations

from collections.abc import Sequence

from matplotlib.axes import Axes

from reldsl.drawing import labels, style
from reldsl.drawing.palette import COLOURS, INK
from reldsl.drawing.subjects import Swing

_MOST_BARS = 12
_LONGEST_NAME = 36


def height(swings: Sequence[Swing]) -> float:
    """In inches."""
    return 1.6 + 0.3 * max(min(len(swings), _MOST_BARS), 2)


def tornado(axes: Axes, swings: Sequence[Swing], point: float, figure: str, title: str) -> None:
    shown = swings[:_MOST_BARS]
    rows = range(len(shown))
    for ends, colour, label in (
        ([one.low for one in shown], COLOURS[0], "input low"),
        ([one.high for one in shown], COLOURS[1], "input high"),
    ):
        widths = [end - point for end in ends]
        axes.barh(rows, widths, 0.66, point, color=colour, label=label)
    axes.axvline(point, color=INK, linewidth=1)
    axes.set_yticks(
        rows, [labels.plain(one.name, _LONGEST_NAME) for one in shown], parse_math=False
    )
    axes.tick_params(axis="y", length=0, labelcolor=INK)
    axes.grid(axis="y", visible=False)
    axes.set_ylim(len(rows) - 0.4, -0.6)
    axes.use_sticky_edges = False
    axes.xaxis.set_major_formatter(lambda value, _: labels.figure(value))
    axes.set_xlabel(figure)
    axes.legend(loc="upper left", bbox_to_anchor=(1, 1), frameon=False)
    remark = f"the top {len(shown)} of {len(swings):,}; " * (len(swings) > len(shown))
    style.title(axes, title, remark + "each input from 5% to 95%, the others at their point values")
