"""The file that a command writes: its options, and what may not be overwritten."""

from __future__ import annotations

from collections.abc import Collection
from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from reldsl import files
from reldsl.cli.common import Run
from reldsl.commands.inputs import Inputs
from reldsl.diagnostics import Refusal


class Scale(StrEnum):
    linear = "linear"
    log = "log"


Force = Annotated[bool, typer.Option("--force", help="Overwrite a file that exists.")]
ScaleOption = Annotated[
    Scale | None, typer.Option("--scale", help="The scale of the axis that shows the result.")
]
Title = Annotated[
    str | None, typer.Option("--title", metavar="TEXT", help="A title in place of the usual one.")
]


def ending_of(run: Run, target: Path, endings: Collection[str]) -> str:
    """The ending without its dot, which says what to write."""
    ending = target.suffix.lower().removeprefix(".")
    if ending not in endings:
        *first, last = (f".{one}" for one in endings)
        with run.usage():
            message = f"the name `{target}` does not say what kind of file to write"
            raise Refusal("unreadable-file", message, f"end it in {', '.join(first)} or {last}")
    return ending


def refuse_overwrite(path: Path, force: bool) -> None:
    if path.exists() and not force:
        cure = "choose another name, or overwrite it with --force"
        raise Refusal("unreadable-file", f"`{path}` exists already", cure)


def protect(run: Run, inputs: Inputs, target: Path) -> None:
    """An earlier result may be replaced, but nothing that the model is made of."""
    assert run.evaluation is not None
    if inputs.includes(target, run.evaluation.program):
        with run.usage():
            message = f"`{target}` is one of the model's own files"
            raise Refusal("unreadable-file", message, "choose another name after -o")


def write(run: Run, inputs: Inputs, target: Path, content: str | bytes) -> None:
    protect(run, inputs, target)
    files.write_atomically(target, content)
