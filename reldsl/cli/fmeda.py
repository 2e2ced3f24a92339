"""`reldsl fmeda`."""

from __future__ import annotations

import os
from pathlib import Path
from typing import Annotated

import typer

from reldsl import files
from reldsl.cli import destination
from reldsl.cli.common import At, File, Format, FormatOption, Name, Run, Settings, running
from reldsl.commands.fmeda import Fmeda, analyse
from reldsl.commands.safety import questions
from reldsl.diagnostics import ModelError, Refusal
from reldsl.formats.worksheet.reader import FmedaWorksheet, read_worksheet
from reldsl.output import fmeda
from reldsl.output.section import Section
from reldsl.output.terminal import Page, write_document
from reldsl.wording import counted, first_few

Output = Annotated[
    Path | None,
    typer.Option(
        "--output",
        "-o",
        metavar="FILE",
        help="The worksheet to write: .xlsx, .csv or .md. By default, Markdown on standard output.",
    ),
]
Earlier = Annotated[
    Path | None,
    typer.Option(
        "--from",
        metavar="FILE",
        help="An earlier worksheet, whose modes and effects the parts that are in it keep.",
    ),
]
Lifetime = Annotated[
    str | None,
    typer.Option(
        "--time", metavar="TIME", help="The lifetime for PMHF, in place of the model's own."
    ),
]


def command(
    file: File,
    name: Name = None,
    output: Output = None,
    earlier: Earlier = None,
    time: Lifetime = None,
    force: destination.Force = False,
    settings: Settings = None,
    at: At = None,
    format: FormatOption = Format.text,
) -> None:
    """Write an FMEDA worksheet: a row for each part and failure mode, with the totals."""
    with running(format, fmeda=None) as run:
        form = destination.ending_of(run, output, fmeda.FORMS) if output else "md"
        # The model may well read the very sheet that is missing, or out of date.
        evaluation = run.open(file, settings, at, tolerant=name is not None)
        is_sound = not evaluation.errors
        evaluation.errors.clear()
        name, block = run.item(name)
        asked = [one for one in questions(evaluation) if one.query == "iso26262"]
        lifetimes = (one.time for one in asked if one.time and one.block is block)
        lifetime = next(lifetimes, None) if time is None else run.time(time)
        kept = _read(earlier) if earlier else None
        with evaluation.error_boundary(block.span):
            analysis = analyse(evaluation, name, block, kept, lifetime)
            content = fmeda.worksheet(analysis, form)
        if output:
            _write(run, output, content, force)
        elif not run.as_json:
            write_document(str(content))
        if evaluation.errors or not is_sound:
            run.evaluation = None
        facts = {
            "file": output and str(output),
            "name": name,
            "parts": sum(entry.quantity for entry in analysis.entries),
            "rows": sum(len(entry.part.modes) for entry in analysis.entries),
            "blank_effects": analysis.blanks,
            "dropped": analysis.dropped,
            "wear_out_left_out": analysis.ageing,
            **(analysis.totals.figures if analysis.totals else {}),
        }
        run.finish(Section("fmeda", facts, lambda page: _say(page, analysis, output, file)))


def _read(path: Path) -> FmedaWorksheet:
    sheet = read_worksheet(files.read_bytes(path), str(path))
    if sheet.faults:
        raise ModelError([fault.at(fault.span) for fault in sheet.faults[:20] if fault.span])
    return sheet


def _write(run: Run, target: Path, content: str | bytes, force: bool) -> None:
    """A sheet that differs may hold a day's work, so it takes `--force` to replace it."""
    data = content.encode() if isinstance(content, str) else content
    with run.usage():
        if target.is_file() and target.suffix.lower() != ".md" and files.read_bytes(target) != data:
            _refuse_other_file(target)
            if not force:
                cure = f"to keep its effects add `--from {target}`, and to replace it, `--force`"
                raise Refusal("unreadable-file", f"the worksheet `{target}` exists already", cure)
    files.write_atomically(target, content)


def _refuse_other_file(target: Path) -> None:
    try:
        read_worksheet(files.read_bytes(target), str(target))
    except Refusal:
        message = f"`{target}` exists, and is no worksheet"
        raise Refusal("unreadable-file", message, "choose another name after -o") from None


def _say(page: Page, analysis: Fmeda, output: Path | None, model: Path) -> None:
    if output is None:
        return
    rows = counted(sum(len(entry.part.modes) for entry in analysis.entries), "row")
    page.line(f"Wrote {output}: {rows} for {counted(len(analysis.entries), 'component')}.")
    if analysis.dropped:
        page.note(f"No longer in {analysis.name}, and left out: {first_few(analysis.dropped, 8)}.")
    if analysis.ageing:
        names = first_few(analysis.ageing, 8)
        page.note(f"A worksheet has constant rates only, so the wear-out of {names} is left out.")
    if analysis.totals:
        page.table(list(fmeda.figure_rows(analysis.totals)))
    elif output.suffix.lower() != ".md":
        path = Path(os.path.relpath(output, model.parent)).as_posix()
        page.note(f"Fill in {counted(analysis.blanks, 'effect')}. The model reads the sheet with:")
        page.line(f'  system analysed = fmeda("{path}")')
