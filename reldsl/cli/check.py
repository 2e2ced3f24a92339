"""`reldsl check`."""

from __future__ import annotations

import sys
from pathlib import Path
from typing import Annotated

import typer

from reldsl.api.findings import findings
from reldsl.api.loading import compile_source, read_model
from reldsl.cli.common import FINE, MODEL_ERROR, WRONG_USAGE, Format, FormatOption
from reldsl.diagnostics import Diagnostic, ModelError
from reldsl.output import json
from reldsl.output.terminal import write_diagnostics


def command(
    paths: Annotated[list[Path], typer.Argument(metavar="PATH...", help="Files and folders.")],
    strict: Annotated[bool, typer.Option("--strict", help="Fail on warnings too.")] = False,
    format: FormatOption = Format.text,
) -> None:
    """Check models for errors, misleading constructs and failed requirements."""
    found: list[Diagnostic] = []
    status = FINE
    for path in [f for p in paths for f in (sorted(p.rglob("*.rel")) if p.is_dir() else [p])]:
        try:
            source = read_model(path)
        except ModelError as problem:
            found, status = found + problem.diagnostics, WRONG_USAGE
            continue
        try:
            found += findings(compile_source(source, path), thorough=True)
        except ModelError as problem:
            found += problem.diagnostics
    if format == Format.json:
        print(json.document({}, found))
    else:
        write_diagnostics(found, sys.stdout)
    failed = any(strict or diagnostic.severity == "error" for diagnostic in found)
    raise typer.Exit(status or (MODEL_ERROR if failed else FINE))
