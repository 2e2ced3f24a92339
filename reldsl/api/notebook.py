"""An item as a notebook shows it."""

from __future__ import annotations

from html import escape
from typing import TYPE_CHECKING

from reldsl.commands.plot_subjects import subject
from reldsl.commands.summary import Summary, summarise
from reldsl.diagnostics import ModelError
from reldsl.drawing import labels, pictures
from reldsl.drawing.subjects import Options
from reldsl.evaluation.evaluation import Evaluation
from reldsl.structure.blocks import Block
from reldsl.wording import method_name

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def plot(
    evaluation: Evaluation,
    name: str,
    block: Block,
    kind: str | None,
    options: Options,
    axes: Axes | None,
) -> Axes:
    if kind is not None and kind not in pictures.KINDS:
        raise ValueError(f"the kind is one of {', '.join(pictures.KINDS)}, not {kind!r}")
    if options.scale not in (None, "linear", "log"):
        raise ValueError(f"the scale is linear or log, not {options.scale!r}")
    with evaluation.error_boundary(block.span):
        options.check()
        subjects = [subject(evaluation, name, block)]
        return pictures.on_axes(kind or pictures.usual_kind(subjects), subjects, options, axes)


def card(evaluation: Evaluation, name: str, block: Block) -> str:
    """HTML with the diagram and the key figures. To display an item must never raise."""
    pieces = []
    try:
        with evaluation.error_boundary(block.span):
            drawn = pictures.picture("diagram", [subject(evaluation, name, block)], Options())
        pieces.append(f'<div style="overflow-x: auto">{drawn.decode()}</div>')
        summary = summarise(evaluation, name, block)
    except ModelError as problem:
        notes = [f"No figures are shown: {one.message}." for one in problem.diagnostics]
    else:
        cells = ("</td><td>".join(map(escape, row)) for row in _rows(summary))
        pieces.append(f"<table>{''.join(f'<tr><td>{row}</td></tr>' for row in cells)}</table>")
        notes = summary.notes
    return f"<div>{''.join([*pieces, *(f'<p>{escape(note)}</p>' for note in notes)])}</div>"


def _rows(summary: Summary) -> list[tuple[str, str, str]]:
    def hours(value: float) -> str:
        return f"{labels.figure(value, 5)} h"

    shown = {
        "rate": ("rate", labels.rate),
        "mtbf": ("MTBF", hours),
        "b10": ("B10", hours),
        "reliability": (f"R({labels.time(summary.time)})", labels.chance),
        "availability": ("availability", labels.chance),
    }
    if summary.is_timeless:
        shown = {"unreliability": ("failure probability", labels.chance)}
    rows: list[tuple[str, str, str]] = []
    for key, (label, text) in shown.items():
        if figure := summary.figures.get(key):
            error = f" ± {labels.figure(figure.standard_error, 2)}" if figure.standard_error else ""
            rows.append((label, text(float(figure)) + error, method_name(figure.method)))
    return rows
