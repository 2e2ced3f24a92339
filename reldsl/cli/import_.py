"""`reldsl import`."""

from __future__ import annotations

import shlex
from pathlib import Path
from typing import Annotated

import typer

from reldsl.cli.common import Format, FormatOption, running
from reldsl.cli.destination import Force
from reldsl.cli.exchange import check_target, deliver
from reldsl.commands.fault_trees import import_files

Trees = Annotated[
    list[Path],
    typer.Argument(
        metavar="TREE.xml...",
        help="Open-PSA files that together define the gates and events.",
        show_default=False,
    ),
]
Output = Annotated[
    Path | None,
    typer.Option(
        "--output", "-o", metavar="FILE", help="The model to write. By default, standard output."
    ),
]


def command(
    trees: Trees, output: Output = None, force: Force = False, format: FormatOption = Format.text
) -> None:
    """Turn Open-PSA fault trees into a model."""
    with running(format, model=None) as run:
        check_target(run, output, trees, force)
        imported = import_files(trees)
        facts = {"systems": imported.systems, "counts": imported.counts, "notes": imported.notes}
        next_step = f"reldsl eval {shlex.quote(str(output))}"
        deliver(run, "model", imported.text, output, facts, next_step)
