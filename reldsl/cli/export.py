"""`reldsl export`."""

from __future__ import annotations

import shlex
from pathlib import Path
from typing import Annotated

import typer

from reldsl.cli.common import At, File, Format, FormatOption, Name, Settings, running
from reldsl.cli.destination import Force, protect
from reldsl.cli.exchange import check_target, deliver
from reldsl.cli.process import no_collection
from reldsl.commands.inputs import Inputs
from reldsl.formats.openpsa.exporter import export_tree
from reldsl.output.json import Json
from reldsl.units import HOURS_PER_YEAR

Output = Annotated[
    Path | None,
    typer.Option(
        "--output", "-o", metavar="FILE", help="The XML file to write. By default, standard output."
    ),
]
Repair = Annotated[
    bool | None,
    typer.Option(
        "--repair/--no-repair",
        help="Write down times as GLM and proof tests as periodic-test, so that the top event is "
        "being down. By default, only for a system with proof tests.",
        show_default=False,
    ),
]


def command(
    file: File,
    name: Name = None,
    output: Output = None,
    force: Force = False,
    repair: Repair = None,
    settings: Settings = None,
    at: At = None,
    format: FormatOption = Format.text,
) -> None:
    """Write a system as an Open-PSA fault tree, for a second opinion from another tool."""
    with running(format, tree=None) as run:
        check_target(run, output, [file], force)
        inputs = Inputs(file)
        evaluation = run.open(file, settings, at, inputs)
        if output:
            protect(run, inputs, output)
        name, block = run.item(name)
        life = evaluation.life(block)
        with evaluation.error_boundary(block.span), life.naming_all_missing(), no_collection():
            tree = export_tree(block, name, repair)
        time = "" if tree.is_timeless else f"--mission-time {HOURS_PER_YEAR} "
        next_step = f"scram --probability true {time}{shlex.quote(str(output))}"
        facts: Json = {"top": tree.top, "counts": tree.counts, "notes": list(tree.notes)}
        if tree.placeholder_share is not None:
            facts["placeholder_share"] = tree.placeholder_share
        deliver(run, "tree", tree.text, output, facts, next_step)
