"""`reldsl formula`."""

from __future__ import annotations

import sys
from enum import StrEnum
from typing import Annotated

import typer

from reldsl import limits
from reldsl.cli.common import At, File, Settings, running
from reldsl.commands.formulas import derive, kept_params
from reldsl.commands.summary import DEFAULT_MISSION
from reldsl.diagnostics import Refusal
from reldsl.output.formulas.data import system_data
from reldsl.output.formulas.latex import latex_fragment
from reldsl.output.formulas.python import python_module
from reldsl.output.formulas.sheet import Sheet, sheet_of
from reldsl.output.formulas.text import plain_text
from reldsl.output.section import Section
from reldsl.output.terminal import Page, console, write_document


class Format(StrEnum):
    text = "text"
    latex = "latex"
    python = "python"
    json = "json"


Names = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="[NAME]...",
        help="Systems, parts or mechanisms. By default, the top-level systems.",
        show_default=False,
    ),
]
Expand = Annotated[
    bool, typer.Option("--expand", help="Write the formulas in params and exact numbers alone.")
]
Flat = Annotated[
    bool, typer.Option("--flat", help="Write each formula whole, with no name for a subsystem.")
]
Keep = Annotated[
    list[str] | None,
    typer.Option(
        "--keep",
        metavar="PARAM",
        help="Keep this param a symbol, also where it is a count. May be repeated.",
        show_default=False,
    ),
]
Approximate = Annotated[
    bool,
    typer.Option(
        "--approximate",
        help="Give the rare-event forms of 1 - R, the unavailability and the MTBF with repair.",
    ),
]
Time = Annotated[
    str | None,
    typer.Option(
        "--time", metavar="TIME", help='The time for the numbers, as in "5 yr". By default 1 yr.'
    ),
]


def command(
    file: File,
    names: Names = None,
    expand: Expand = False,
    time: Time = None,
    settings: Settings = None,
    at: At = None,
    format: Annotated[
        Format, typer.Option("--format", help="The form of the output.")
    ] = Format.text,
    flat: Flat = False,
    keep: Keep = None,
    approximate: Approximate = False,
) -> None:
    """Write R(t), the hazard and MTBF in closed form, each with its number."""
    with running(format, systems={}) as run, limits.deep_stack():
        evaluation = run.open(file, settings, at)
        mission = DEFAULT_MISSION if time is None else run.time(time)
        with run.usage():
            listed = [name.strip() for given in keep or () for name in given.split(",")]
            kept = kept_params(evaluation, listed, "--keep")
            items = {name: evaluation.item_query(name, "NAME") for name in names or ()}
        for name in () if items else evaluation.default_items():
            with evaluation.collecting():
                items[name] = evaluation.item_query(name, "NAME")
        if not items and not evaluation.errors:
            message = (
                "this file has no system, and no part that is complete, to write a formula for"
            )
            with run.usage():
                raise Refusal("missing-value", message, "declare a `system`, or give a NAME")
        sheets: list[Sheet] = []
        for name, query in items.items():
            with evaluation.collecting():
                derivation = derive(evaluation, query, expand, kept)
                sheets.append(sheet_of(name, derivation, mission, flat, approximate))
        data = {sheet.name: system_data(sheet) for sheet in sheets} if run.as_json else {}
        run.finish(Section("systems", data, lambda page: _write(page, sheets, format)))


def _write(page: Page, sheets: list[Sheet], format: Format) -> None:
    if not sheets:
        return
    if format is not Format.text:
        write_document((latex_fragment if format is Format.latex else python_module)(sheets))
        return
    width = console().width if sys.stdout.isatty() else None
    for line in plain_text(sheets, width, sys.stdout.encoding or "utf-8").splitlines():
        page.line((line, "" if line.startswith(" ") else "bold"))
