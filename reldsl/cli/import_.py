"""`reldsl import`."""

from __future__ import annotations

import shlex
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from reldsl.cli.common import Format, FormatOption, running
from reldsl.cli.destination import Force
from reldsl.cli.exchange import check_target, deliver
from reldsl.commands.fault_trees import import_files
from reldsl.files import read_bytes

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


class Histogram(StrEnum):
    scram = "scram"
    standard = "standard"


HistogramOption = Annotated[
    Histogram,
    typer.Option(
        "--histogram",
        help="Read a bin's second number as SCRAM does, as a weight; or as the format's text does, "
        "as the value over that bin.",
    ),
]


def command(
    trees: Trees,
    output: Output = None,
    force: Force = False,
    histogram: HistogramOption = Histogram.scram,
    format: FormatOption = Format.text,
) -> None:
    """Turn Open-PSA fault trees and event trees into a model."""
    with running(format, model=None) as run:
        check_target(run, output, trees, force)
        read: list[Path] = []

        def reader(path: Path) -> bytes:
            read.append(path)
            return read_bytes(path)

        imported = import_files(trees, histogram.value, reader)
        check_target(run, output, read, force)
        run.diagnostics += imported.warnings
        facts = {"systems": imported.systems, "counts": imported.counts, "notes": imported.notes}
        next_step = f"reldsl eval {shlex.quote(str(output))}"
        deliver(run, "model", imported.text, output, facts, next_step)
