"""`reldsl report`."""

from __future__ import annotations

from collections.abc import Callable
from enum import StrEnum
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from reldsl import limits
from reldsl.cli import destination
from reldsl.cli.common import At, File, Run, Settings, Time, running
from reldsl.cli.destination import Title
from reldsl.commands.findings import findings
from reldsl.commands.inputs import Inputs
from reldsl.commands.summary import DEFAULT_MISSION
from reldsl.diagnostics import Diagnostic, Refusal
from reldsl.evaluation.evaluation import Evaluation
from reldsl.lint.settings import settings_for
from reldsl.output.section import Section
from reldsl.output.terminal import Page, write_document
from reldsl.structure.blocks import Block

if TYPE_CHECKING:
    from reldsl.commands.report import Report
    from reldsl.output.report.contents import Request
    from reldsl.output.report.document import Document

_ENDINGS = {"html": "html", "htm": "html", "md": "markdown", "markdown": "markdown"}
_ENDINGS |= {"csv": "csv", "xlsx": "xlsx"}
# Each chapter takes about a second, and a catalogue of parts would have thousands.
_MOST_BY_DEFAULT = 20


class Format(StrEnum):
    html = "html"
    markdown = "markdown"
    csv = "csv"
    json = "json"


Names = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="[NAME]...",
        help="The systems or parts that get a chapter. By default, the top-level systems.",
        show_default=False,
    ),
]
Output = Annotated[
    Path | None,
    typer.Option(
        "--output",
        "-o",
        metavar="FILE",
        help="The file to write: .html, .md, .xlsx for the prediction worksheet, "
        "or .csv for the parts table. "
        "Without it, the report goes to standard output.",
    ),
]
FormatOption = Annotated[
    Format | None,
    typer.Option(
        "--format",
        help="The form on standard output; by default markdown. json says what -o wrote.",
    ),
]


def command(
    file: File,
    names: Names = None,
    output: Output = None,
    time: Time = None,
    title: Title = None,
    settings: Settings = None,
    at: At = None,
    format: FormatOption = None,
) -> None:
    """Write a report for a design review: the verdict, figures, diagrams, formulas and parts."""
    with running(format or "text", report=None) as run, limits.deep_stack():
        form, inputs = _form(run, output, format), Inputs(file)
        evaluation = run.open(file, settings, at, inputs)
        if output:
            destination.protect(run, inputs, output)
        mission = None if time is None else run.time(time)
        items = run.items(names)
        verdict = None
        content: str | bytes
        if form == "csv":
            content = _parts_table(evaluation, items, mission, inputs)
            if evaluation.errors:
                run.finish()
        else:
            from reldsl.commands.report import gather
            from reldsl.output.report.contents import Request, document

            def found() -> list[Diagnostic]:
                run.diagnostics += findings(evaluation, True, settings_for(file))
                return run.diagnostics

            shown = dict(islice(items.items(), None if names else _MOST_BY_DEFAULT))
            changes = [f"--at {x}" for x in at or ()] + [f'--set "{x}"' for x in settings or ()]
            draws = form == "html" or output is not None
            request = Request(inputs, title, changes, draws, len(items) - len(shown))
            report = gather(evaluation, shown, mission)
            if form == "xlsx":
                content, verdict = _workbook(report, request, found)
            else:
                written = document(report, request, found)
                content, verdict = _text(run, written, form, output, inputs), written.verdict.text
        if output:
            destination.write(run, inputs, output, content)

        def write(page: Page) -> None:
            if output:
                page.line(f"Wrote {output}. {verdict or ''}")
            elif isinstance(content, str):
                write_document(content)

        listed = [one._asdict() for one in inputs.listed()]
        facts = {
            "file": str(output),
            "verdict": verdict,
            "sha256": inputs.digest(),
            "inputs": listed,
        }
        run.finish(Section("report", facts, write))


def _form(run: Run, output: Path | None, format: Format | None) -> str:
    form = (
        _ENDINGS[destination.ending_of(run, output, _ENDINGS)] if output else format or "markdown"
    )
    with run.usage():
        if form == "json":
            message = "`--format json` only says what was written, and no file is named"
            raise Refusal("missing-value", message, "add -o report.html, or use `reldsl eval`")
        if format not in (None, Format.json, form):
            message = f"`--format {format}` does not go with the name `{output}`"
            raise Refusal("unsupported", message, "leave out --format: the name's ending decides")
    return str(form)


def _parts_table(
    evaluation: Evaluation, items: dict[str, Block], time: float | None, inputs: Inputs
) -> str:
    from reldsl.commands.part_rows import part_rows
    from reldsl.output.report.parts import parts_csv

    mission = DEFAULT_MISSION if time is None else time
    with evaluation.error_boundary():
        systems = {
            name: (evaluation.life(block).is_timeless, part_rows(evaluation, block, mission))
            for name, block in items.items()
        }
    return parts_csv(systems, inputs)


def _workbook(
    report: Report, request: Request, found: Callable[[], list[Diagnostic]]
) -> tuple[bytes, str]:
    """The file, and its verdict."""
    from reldsl.commands.prediction import predictions
    from reldsl.output.report.contents import verdict
    from reldsl.output.report.xlsx import xlsx

    worked_out = predictions(report)
    diagnostics = found()
    content = xlsx(report, worked_out, request, diagnostics)
    return content, verdict(report.verdicts, diagnostics).text


def _text(run: Run, document: Document, form: str, output: Path | None, inputs: Inputs) -> str:
    """Markdown cannot hold its pictures, so they are written to a folder beside it."""
    from reldsl.output.report.html import html
    from reldsl.output.report.markdown import markdown

    if form == "html":
        return html(document)
    if output is None:
        return markdown(document, "")
    folder = output.with_name(f"{output.stem}-pictures")
    if document.pictures and output.parent.is_dir():
        try:
            folder.mkdir(exist_ok=True)
        except OSError:
            message = f"cannot make the folder `{folder}` for the report's pictures"
            raise Refusal("unreadable-file", message, "choose another name after -o") from None
        for picture in document.pictures:
            destination.write(run, inputs, folder / f"{picture.name}.svg", picture.svg)
    return markdown(document, folder.name)
