"""How every Matplotlib picture looks, and how it is saved: the same bytes each time."""

from __future__ import annotations

import io
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import pairwise
from typing import Any

import matplotlib
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import Formatter, Locator, LogLocator, MaxNLocator, NullFormatter

from reldsl.drawing import labels
from reldsl.drawing.palette import COLOURS, FAINT, FONTS, GRID, INK, MUTED

# What a legend lists: each thing drawn, with its words.
Keys = list[tuple[Artist, str]]

SIZE = (7.2, 4.2)
_DOTS_AN_INCH = 200
_DASHES = ("-", "--", "-.", ":")
_LONGEST_KEY = 30
_LETTER = 0.075  # inches
_TEXT: dict[Any, Any] = {"text.parse_math": False, "text.usetex": False}
_LOOK: dict[Any, Any] = {
    # Matplotlib carries this font, so the layout is the same on every machine.
    "font.family": "DejaVu Sans",
    "font.size": 9,
    "text.color": INK,
    "axes.labelcolor": INK,
    "axes.edgecolor": FAINT,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.grid": True,
    "grid.color": GRID,
    "lines.linewidth": 1.8,
    "xtick.color": FAINT,
    "ytick.color": FAINT,
    "xtick.labelcolor": MUTED,
    "ytick.labelcolor": MUTED,
    "figure.constrained_layout.h_pad": 0.08,
    "figure.constrained_layout.w_pad": 0.08,
    "svg.fonttype": "none",
    "pdf.fonttype": 42,
}


@contextmanager
def house_style(salt: str = "reldsl") -> Iterator[None]:
    """Whatever the user's own settings are. Pictures on one page each need their own `salt`."""
    with matplotlib.rc_context(), warnings.catch_warnings():
        matplotlib.rcdefaults()
        matplotlib.rcParams.update({**_LOOK, **_TEXT, "svg.hashsalt": salt})
        # An SVG is shown in the reader's fonts, which may well have the letter.
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


@contextmanager
def notebook_style() -> Iterator[None]:
    """The same look, with the user's backend and figure settings left as they are."""
    with matplotlib.rc_context({**_LOOK, **_TEXT}):
        yield


def canvas(size: tuple[float, float] = SIZE) -> Figure:
    """A figure that needs no display."""
    return Figure(figsize=size, layout="constrained")


def saved(figure: Figure, form: str) -> bytes:
    """Call this inside `house_style`. `form` is "svg", "png" or "pdf"."""
    undated = {"svg": ("Date", "Creator", "Format", "Type"), "pdf": ("CreationDate",)}
    buffer = io.BytesIO()
    metadata = dict.fromkeys(undated.get(form, ()))
    figure.savefig(buffer, format=form, dpi=_DOTS_AN_INCH, metadata=metadata)
    return _tidied(buffer.getvalue().decode()).encode() if form == "svg" else buffer.getvalue()


def _tidied(svg: str) -> str:
    """Fit to stand in a page beside others. Users' text has no `<`, so no pattern can meet it."""
    svg = re.sub(r'<g id="[^"]*"', "<g", svg[svg.index("<svg") :])
    svg = re.sub(r"<style[^<]*</style>", "", svg)
    svg = svg.replace("<svg ", '<svg stroke-linejoin="round" ', 1)
    # These fonts are narrower than the one that the layout made room for.
    return re.sub(r"(<text [^>]*?)'DejaVu Sans'", rf"\1{FONTS}", svg)


def stroke(index: int) -> dict[str, Any]:
    """Lines differ in dashes too, for a print in black and white."""
    turn = index + index // len(COLOURS)
    return {"color": COLOURS[index % len(COLOURS)], "linestyle": _DASHES[turn % len(_DASHES)]}


def _inches(axes: Axes) -> float:
    """About how wide the axes will be, once the labels and any legend have taken their room."""
    return float(axes.bbox.width / axes.figure.dpi) - 1.2 * bool(axes.get_legend())


def title(axes: Axes, text: str, remark: str = "") -> None:
    room = int(12 * axes.bbox.width / axes.figure.dpi)
    pad = 20 if remark else 10
    axes.set_title(labels.plain(text, room), loc="left", fontweight="bold", fontsize=10.5, pad=pad)
    if remark:
        note = axes.annotate(
            labels.plain(remark, int(1.35 * room)),
            (0, 1),
            (0, 7),
            "axes fraction",
            "offset points",
            color=MUTED,
            fontsize=8.5,
        )
        note.set_in_layout(False)


def legend(axes: Axes, keys: Keys, heading: str | None = None) -> None:
    """To the right of the plot, where it can hide nothing."""
    # Matplotlib would drop a label that starts with an underscore.
    drawn = axes.legend(
        [artist for artist, _ in keys],
        [" "] * len(keys),
        title=heading and labels.plain(heading, _LONGEST_KEY),
        loc="upper left",
        bbox_to_anchor=(1.01, 1),
        borderaxespad=0,
        frameon=False,
        alignment="left",
        ncols=1 + (len(keys) - 1) // 16,
    )
    for text, (_, name) in zip(drawn.get_texts(), keys, strict=True):
        text.set_text("\n".join(labels.plain(line, _LONGEST_KEY) for line in name.split("\n")))


class _Figures(Formatter):
    """Whole values with no offset or factor to overlook, and as many digits as tell them apart."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return labels.figure(x, 6)

    def format_ticks(self, values: list[float]) -> list[str]:
        largest = max(map(abs, values), default=0)
        is_linear = self.axis is not None and getattr(self.axis, "get_scale", str)() == "linear"
        values = [0 if is_linear and abs(x) < 1e-12 * largest else x for x in values]
        for digits in range(3, 17):
            texts = [labels.figure(value, digits) for value in values]
            read = [float(text.replace(",", "").replace("−", "-")) for text in texts]
            step = min((abs(a - b) for a, b in pairwise(values)), default=1)
            if all(
                abs(a - b) <= 1e-3 * step + 1e-12 * abs(b)
                for a, b in zip(read, values, strict=True)
            ):
                break
        return texts


def ticks(axis: Axis) -> None:
    """As many as have room for their labels. Call this once the axis has its scale and limits."""
    low, high = sorted(axis.get_view_interval())
    is_log = axis.get_scale() == "log"
    locators: list[Locator] = [MaxNLocator(n, steps=[1, 2, 5, 10]) for n in range(10, 1, -1)]
    if is_log and high > 5 * low:
        locators = [LogLocator(numticks=n) for n in range(10, 2, -1)]
        locators[:0] = [LogLocator(subs=(1, 2, 5), numticks=10)] * bool(high < 1000 * low)
    elif axis is not axis.axes.xaxis:
        del locators[:2]
    figures = _Figures()
    axis.set_major_formatter(figures)
    if is_log:
        axis.set_minor_formatter(NullFormatter())
    for locator in locators:
        axis.set_major_locator(locator)
        values = [value for value in axis.get_majorticklocs() if low <= value <= high]
        if axis is not axis.axes.xaxis or len(values) < 2:
            break
        places = np.log([low, *values, high]) if is_log else np.array([low, *values, high])
        gap = np.diff(places[1:-1]).min() / (places[-1] - places[0]) * _inches(axis.axes)
        if gap > _LETTER * (max(map(len, figures.format_ticks(values))) + 1):
            break
