"""How the range of a system's figures, and the inputs that cause it, are shown."""

from __future__ import annotations

from collections.abc import Callable

from reldsl.commands.uncertainty import Uncertainty
from reldsl.evaluation.figures import figure_of
from reldsl.output import figure_labels, numbers
from reldsl.output.json import Json
from reldsl.output.terminal import Page

_SHOWN_INPUTS, _LISTED_INPUTS = 5, 100


def uncertainty_json(found: Uncertainty) -> Json:
    names = ("p5", "p50", "p95")
    return {
        "draws": found.draws,
        "ranges": {
            key: {
                name: figure_of(x, figure_labels.unit(key))
                for name, x in zip(names, ends, strict=True)
            }
            for key, ends in found.ranges.items()
        },
        "figure": found.figure,
        "inputs": [one._asdict() for one in found.swings[:_LISTED_INPUTS]],
    }


def _text(key: str) -> Callable[[float], str]:
    """Three digits are all that the draws are good for."""
    write = {"1/h": numbers.short_rate, "h": numbers.plain_hours, "": numbers.number}[
        figure_labels.unit(key)
    ]
    return lambda value: write(float(f"{value:.3g}"))


def range_title(found: Uncertainty) -> str:
    return f"Over the uncertain inputs, in {found.draws:,} draws"


def range_rows(found: Uncertainty, time: float | None) -> list[list[str]]:
    rows = [
        [figure_labels.label(key, time), *(_text(key)(one.value) for one in ends)]
        for key, ends in found.ranges.items()
    ]
    return [["", "5%", "median", "95%"], *rows]


def swing_title(found: Uncertainty, time: float | None) -> str:
    return (
        f"What each input does to {figure_labels.label(found.figure, time)}, from its 5% to its 95%"
    )


def swing_rows(found: Uncertainty) -> list[list[str]]:
    text = _text(found.figure)
    rows = [[one.name, f"{text(one.low)} to {text(one.high)}"] for one in found.swings]
    rest = len(rows) - _SHOWN_INPUTS
    return rows if rest < 2 else [*rows[:_SHOWN_INPUTS], [f"{rest:,} others", "less"]]


def write_uncertainty(page: Page, found: Uncertainty, time: float | None) -> None:
    header, *rows = range_rows(found, time)
    page.line((f"  {range_title(found)}:", "dim"))
    page.table([[(title, "dim") for title in header], *rows])
    if found.swings:
        page.line((f"  {swing_title(found, time)}:", "dim"))
        page.table(swing_rows(found))


def tornado_picture(
    found: Uncertainty, time: float | None, title: str, form: str, salt: str = "reldsl"
) -> bytes:
    from reldsl.drawing import pictures, style, tornado

    scale, unit = (1e9, " (FIT)") if found.figure == "rate" else (1.0, "")
    swings = [one._replace(low=scale * one.low, high=scale * one.high) for one in found.swings]
    figure = figure_labels.label(found.figure, time) + unit
    return pictures.rendered(
        lambda axes: tornado.tornado(axes, swings, scale * found.point, figure, title),
        form,
        (style.SIZE[0], tornado.height(swings)),
        salt,
    )
