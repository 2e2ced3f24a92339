"""`reldsl sweep`."""

from __future__ import annotations

from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from reldsl.cli import destination
from reldsl.cli.common import At, File, Settings, running
from reldsl.cli.destination import ScaleOption, Title
from reldsl.cli.progress import progress_bar
from reldsl.commands.inputs import Inputs
from reldsl.commands.summary import DEFAULT_MISSION
from reldsl.diagnostics import Refusal
from reldsl.drawing import pictures
from reldsl.drawing.subjects import Options
from reldsl.evaluation.evaluation import Evaluation, Query
from reldsl.output import json
from reldsl.output.section import Section
from reldsl.output.terminal import Page, write_document
from reldsl.wording import counted

if TYPE_CHECKING:
    from reldsl.drawing.sweeps import Range, Sweep

_TABLE_POINTS, _PICTURE_POINTS = 11, 51


class Format(StrEnum):
    text = "text"
    csv = "csv"
    json = "json"


Expressions = Annotated[
    list[str],
    typer.Argument(
        metavar="EXPR...",
        help='What to work out, as in "mtbf(board) in yr". '
        "A part or system gives the shares of its causes, and the one that dominates.",
        show_default=False,
    ),
]
Over = Annotated[
    list[str],
    typer.Option(
        "--over",
        metavar="PARAM=VALUES",
        help='A range, "temp=25 degC..125 degC", which may end in `log` or `step 5 K`; '
        'or a list, "vdd=1.1 V, 1.3 V". Give it once or twice.',
    ),
]
Points = Annotated[
    list[int] | None,
    typer.Option(
        "--points",
        metavar="N",
        min=2,
        help="How many points a range has: once for all, or once for each. "
        f"By default {_TABLE_POINTS}, and {_PICTURE_POINTS} for a picture.",
    ),
]
Output = Annotated[
    Path | None,
    typer.Option(
        "--output",
        "-o",
        metavar="FILE",
        help="Write a picture (.svg, .png, .pdf) or the data (.csv, .json).",
    ),
]
Time = Annotated[
    str | None,
    typer.Option(
        "--time", metavar="TIME", help="When the shares of causes are taken. By default 1 yr."
    ),
]


def command(
    file: File,
    expressions: Expressions,
    over: Over,
    points: Points = None,
    output: Output = None,
    scale: ScaleOption = None,
    title: Title = None,
    time: Time = None,
    settings: Settings = None,
    at: At = None,
    format: Annotated[
        Format, typer.Option("--format", help="The form of the output.")
    ] = Format.text,
) -> None:
    """Work out expressions over the values of one or two params: a table, curves or a map."""
    from reldsl.commands.sweep import question_of, size_of, sweep
    from reldsl.output.sweep import sweep_csv, sweep_json, write_sweep

    with running(format, sweep=None) as run:
        form = output and destination.ending_of(run, output, (*pictures.FORMS, "csv", "json"))
        inputs = Inputs(file)
        evaluation = run.open(file, settings, at, inputs)
        if output:
            destination.protect(run, inputs, output)
        mission = DEFAULT_MISSION if time is None else run.time(time)
        with run.usage():
            usual = _PICTURE_POINTS if form in pictures.FORMS else _TABLE_POINTS
            queries = [question_of(evaluation, text) for text in dict.fromkeys(expressions)]
            ranges = _ranges(evaluation, over, points or [usual], queries)
            if sum(query.type.sort == "item" for query in queries) > 1:
                message = "a sweep can show the causes of one part or system, but not of several"
                raise Refusal("unsupported", message, "ask for numbers, as in `mtbf(a)` `mtbf(b)`")
            size = size_of(ranges)
        with progress_bar("Sweeping", "points") as progress:
            found = sweep(evaluation, queries, ranges, mission, progress)
        if output and form:
            options = Options(scale=scale and scale.value, title=title)  # type: ignore[arg-type]
            destination.write(run, inputs, output, _content(found, form, options))

        def write(page: Page) -> None:
            if format is Format.csv:
                write_document(sweep_csv(found))
            elif output:
                page.line(f"Wrote {output}: {counted(size, 'point')}.")
            else:
                write_sweep(page, found)

        run.finish(Section("sweep", sweep_json(found) if run.as_json else None, write))


def _ranges(
    evaluation: Evaluation, over: list[str], points: list[int], queries: list[Query]
) -> list[Range]:
    from reldsl.commands.sweep_ranges import is_span, keeping_whole, read_range

    if len(over) > 2:
        message = f"a sweep is over one or two params, but `--over` is given {len(over)} times"
        raise Refusal("unsupported", message, "fix the others with --set")
    spans = [text for text in over if is_span(text)]
    if len(points) not in (1, len(spans)):
        message = f"`--points` is given {len(points)} times, for {len(spans)} that needs it"
        raise Refusal("out-of-range", message, "give it once, or once for each range with no step")
    counts = dict(zip(spans, points * 2, strict=False))
    ranges = [read_range(evaluation, text, counts.get(text, 2)) for text in over]
    if len({one.name for one in ranges}) < len(ranges):
        message = f"`--over` names `{ranges[0].name}` twice"
        raise Refusal("duplicate-name", message, "give all its values in one list")
    return [
        keeping_whole(evaluation, one, ranges, queries) if text in spans else one
        for text, one in zip(over, ranges, strict=True)
    ]


def _content(found: Sweep, form: str, options: Options) -> str | bytes:
    from reldsl.output.sweep import sweep_csv, sweep_json

    if form == "csv":
        return sweep_csv(found)
    if form == "json":
        return json.document({"sweep": sweep_json(found)}, ()) + "\n"
    from reldsl.drawing.sweep_plots import draw_sweep

    return pictures.rendered_figure(lambda figure: draw_sweep(figure, found, options), form)
