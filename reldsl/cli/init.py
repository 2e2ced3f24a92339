"""`reldsl init`."""

from __future__ import annotations

import os
import shlex
from pathlib import Path
from typing import Annotated

import typer

from reldsl import files
from reldsl.cli.common import Run, running
from reldsl.cli.destination import Force, refuse_overwrite
from reldsl.diagnostics import Refusal, Source
from reldsl.formats.bom.exports import EXTENSIONS, check_ending
from reldsl.formats.bom.parts_list import read_parts_list
from reldsl.formats.sheets.options import NeedsDecimal, NeedsRename, NeedsSheet
from reldsl.output.starter import STARTER, starter_for
from reldsl.output.terminal import Page
from reldsl.syntax.formatter import format_source
from reldsl.wording import quoted

Target = Annotated[Path, typer.Argument(metavar="[FILE]", help="The model to write.")]
Bom = Annotated[
    Path | None,
    typer.Option(
        "--bom", metavar="LIST", help="Start from this parts list, with a rule for each prefix."
    ),
]
SheetName = Annotated[
    str | None, typer.Option("--sheet", metavar="NAME", help="The workbook's sheet to read.")
]
Renames = Annotated[
    list[str] | None,
    typer.Option(
        "--rename",
        metavar="OLD=NEW",
        help='Read a column under another header, as in "Where=Designator". Repeatable.',
    ),
]
Decimal = Annotated[
    str | None, typer.Option("--decimal", metavar="MARK", help='The decimal mark: "." or ",".')
]


def command(
    file: Target = Path("model.rel"),
    bom: Bom = None,
    sheet: SheetName = None,
    rename: Renames = None,
    decimal: Decimal = None,
    force: Force = False,
) -> None:
    """Write a commented model to start from, or one for a parts list."""
    with running() as run:
        with run.usage():
            if file.is_dir():
                file /= "model.rel"
            if file.suffix.lower() != ".rel":
                is_list = file.suffix.lower() in EXTENSIONS
                cure = f"write `reldsl init --bom {file}`" if is_list else "end its name in .rel"
                raise Refusal("unreadable-file", f"`{file}` is no name for a model", cure)
            refuse_overwrite(file, force)
            if bom is None and (sheet or rename or decimal):
                message = "`--sheet`, `--rename` and `--decimal` say how to read a parts list"
                raise Refusal("missing-value", message, "name one with `--bom`")
        text = STARTER if bom is None else _from_list(run, file, bom, sheet, rename or [], decimal)
        files.write_atomically(file, format_source(Source(str(file), text)))
        page = Page()
        caveat = " Its rates are placeholders." * ('"placeholder"' in text)
        page.line(f"Wrote {file}.{caveat}")
        page.line("Next: ", (f"reldsl eval {shlex.quote(str(file))}", "bold"))


def _from_list(
    run: Run, model: Path, path: Path, sheet: str | None, rename: list[str], decimal: str | None
) -> str:
    with run.usage():
        check_ending(str(path))
        if any("=" not in pair for pair in rename):
            cure = 'write it in quotes: --rename "Where=Designator"'
            raise Refusal("syntax", "`--rename` needs a header and its new name", cure)
        data = files.read_bytes(path)
    renames = [(old, new) for old, _, new in (pair.rpartition("=") for pair in rename)]
    options = {
        name: quoted(text) for name, text in (("sheet", sheet), ("decimal", decimal)) if text
    }
    if renames:
        pairs = ", ".join(f"({quoted(old)}, {quoted(new)})" for old, new in renames)
        options["rename"] = f"[{pairs}]"
    try:
        parts = read_parts_list(data, str(path), sheet=sheet, decimal=decimal, renames=renames)
        return starter_for(parts, _way_to(path, model), options)
    except (NeedsRename, NeedsSheet, NeedsDecimal) as refusal:
        flags = {
            NeedsRename: "rename OLD=NEW",
            NeedsSheet: "sheet NAME",
            NeedsDecimal: "decimal MARK",
        }
        refusal.help = f"{refusal.help}; to `init`, give that as `--{flags[type(refusal)]}`"
        raise


def _way_to(path: Path, model: Path) -> str:
    whole = path.parent.resolve() / path.name
    try:
        return Path(os.path.relpath(whole, model.parent.resolve())).as_posix()
    except ValueError:  # they are on two drives
        return whole.as_posix()
