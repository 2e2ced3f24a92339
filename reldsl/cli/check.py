"""`reldsl check`."""

from __future__ import annotations

import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from reldsl.cli.common import FINE, MODEL_ERROR, WRONG_USAGE, At, Settings, changed, running
from reldsl.commands.checking import Checked, check_files, models_in
from reldsl.diagnostics import Diagnostic, Refusal
from reldsl.output import json
from reldsl.output.terminal import write_diagnostics, write_document
from reldsl.wording import counted


class CheckFormat(StrEnum):
    text = "text"
    json = "json"
    github = "github"
    sarif = "sarif"
    junit = "junit"


def _rules(flag: str, help: str) -> typer.models.OptionInfo:
    option: typer.models.OptionInfo = typer.Option(flag, metavar="RULES", help=help)
    return option


Paths = Annotated[
    list[Path] | None,
    typer.Argument(metavar="[PATH]...", help="Files and folders. By default, this folder."),
]
Select = Annotated[
    list[str] | None,
    _rules("--select", "Warn of only these, with commas between; `all` and `default` are sets."),
]
Extend = Annotated[list[str] | None, _rules("--extend-select", "Warn of these too.")]
Ignore = Annotated[list[str] | None, _rules("--ignore", "Do not warn of these.")]


def command(
    paths: Paths = None,
    select: Select = None,
    extend: Extend = None,
    ignore: Ignore = None,
    strict: Annotated[bool, typer.Option("--strict", help="Fail on warnings too.")] = False,
    settings: Settings = None,
    at: At = None,
    format: Annotated[
        CheckFormat, typer.Option("--format", help="The form of the output.")
    ] = CheckFormat.text,
) -> None:
    """Check models for errors, misleading constructs and failed requirements."""
    with running(format) as run, run.usage():
        files = models_in(paths or [Path()])
        if not files:
            where = ", ".join(f"`{path}`" for path in paths or [Path()])
            raise Refusal("unreadable-file", f"there is no .rel file in {where}", "check the path")
        checked = check_files(
            files,
            lambda found: found.adjusted(select or (), extend or (), ignore or (), strict),
            lambda evaluation: changed(evaluation, settings, at),
        )
    _write(checked, format)
    if not all(result.usable for result in checked):
        raise typer.Exit(WRONG_USAGE)
    raise typer.Exit(MODEL_ERROR if any(result.fails for result in checked) else FINE)


def _write(checked: list[Checked], format: CheckFormat) -> None:
    found = [one for result in checked for one in result.diagnostics]
    if format == CheckFormat.text:
        write_diagnostics(found, sys.stdout)
        print(_tally(checked, found))
    elif format == CheckFormat.json:
        print(json.document({"files": [str(result.path) for result in checked]}, found))
    else:
        from reldsl.output import ci

        if format == CheckFormat.github:
            write_document("".join(ci.github(one) + "\n" for one in found))
        else:
            print(ci.sarif(found) if format == CheckFormat.sarif else ci.junit(checked))


def _tally(checked: list[Checked], found: list[Diagnostic]) -> str:
    errors = sum(one.severity == "error" for one in found)
    counts = [(errors, "error"), (len(found) - errors, "warning")]
    said = [counted(count, noun) for count, noun in counts if count] or ["no problems"]
    if stated := sum(len(result.requirements) + len(result.unjudged) for result in checked):
        met = sum(one.holds for result in checked for one in result.requirements)
        said.append(f"{met} of {counted(stated, 'requirement')} met")
    return f"Checked {counted(len(checked), 'file')}: {', '.join(said)}."
