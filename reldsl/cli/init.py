"""`reldsl init`."""

from __future__ import annotations

import os
import shlex
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from enum import StrEnum
from pathlib import Path
from typing import Annotated, NoReturn

import typer

from reldsl import files
from reldsl.cli.common import Format, FormatOption, Run, running
from reldsl.cli.destination import Force, refuse_overwrite
from reldsl.diagnostics import Refusal, Source
from reldsl.formats.bom.entries import PartsList
from reldsl.formats.bom.exports import EXTENSIONS, check_ending
from reldsl.formats.bom.parts_list import read_parts_list
from reldsl.formats.bom.recognition.classes import Recogniser
from reldsl.formats.bom.recognition.mil217f import environment_named
from reldsl.formats.bom.recognition.patterns import standard_patterns, with_own_patterns
from reldsl.formats.bom.recognition.proposals import recognised_rows
from reldsl.formats.sheets.numerals import Numerals
from reldsl.formats.sheets.options import NeedsDecimal, NeedsRename, NeedsSheet
from reldsl.formats.sheets.quantities import read_quantity
from reldsl.output.prediction_starter import PredictionStarter, Surroundings, prediction_for
from reldsl.output.recognition import classes_json, rows_json, write_recognition
from reldsl.output.section import Section
from reldsl.output.starter import STARTER, starter_for
from reldsl.output.terminal import Page
from reldsl.syntax.formatter import format_source
from reldsl.units import UNITS
from reldsl.wording import one_line, quoted

Target = Annotated[Path, typer.Argument(metavar="[FILE]", help="The model to write.")]
Bom = Annotated[
    Path | None,
    typer.Option(
        "--bom", metavar="LIST", help="Start from this parts list, and recognise its parts."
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


class Handbook(StrEnum):
    mil217f = "mil217f"
    none = "none"


HandbookName = Annotated[
    Handbook | None,
    typer.Option(
        "--handbook",
        help="Where a list's rates come from. By default mil217f; none writes placeholders.",
        case_sensitive=False,
    ),
]
EnvironmentName = Annotated[
    str | None,
    typer.Option(
        "--environment",
        metavar="CODE",
        help='The handbook\'s environment, as in GF or "ground fixed". By default GB.',
    ),
]
Ambient = Annotated[
    str | None,
    typer.Option(
        "--ambient",
        metavar="TEMPERATURE",
        help='The air around the parts, as in "45 degC". By default the environment\'s usual one.',
    ),
]
OwnPatterns = Annotated[
    Path | None,
    typer.Option(
        "--patterns", metavar="TOML", help="Patterns of your own by which to recognise parts."
    ),
]

# In °C. Outside these, a number is in another unit or a slip.
_AMBIENTS = (-65, 150)


def command(
    file: Target = Path("model.rel"),
    bom: Bom = None,
    environment: EnvironmentName = None,
    ambient: Ambient = None,
    handbook: HandbookName = None,
    patterns: OwnPatterns = None,
    sheet: SheetName = None,
    rename: Renames = None,
    decimal: Decimal = None,
    force: Force = False,
    format: FormatOption = Format.text,
) -> None:
    """Write a commented model to start from, or a first prediction for a parts list."""
    with running(format, model=None, classes={}, rows=[]) as run:
        with run.usage():
            if file.is_dir():
                file /= "model.rel"
            if file.suffix.lower() != ".rel":
                is_list = file.suffix.lower() in EXTENSIONS
                cure = f"write `reldsl init --bom {file}`" if is_list else "end its name in .rel"
                raise Refusal("unreadable-file", f"`{file}` is no name for a model", cure)
            refuse_overwrite(file, force)
            for_handbook = {"environment": environment, "ambient": ambient}
            for_list = {"sheet": sheet, "rename": rename, "decimal": decimal, "patterns": patterns}
            if bom is None:
                given = for_list | for_handbook | {"handbook": handbook}
                _refuse_any(given, "a parts list", "name one with `--bom`")
            if handbook is Handbook.none:
                _refuse_any(for_handbook, "a handbook", "leave it out, or `--handbook none`")
            surroundings = Surroundings(environment_named(environment or "GB"), _celsius(ambient))
            own = with_own_patterns(files.read_source(patterns)) if patterns else None
        if bom is None:
            _finish(run, file, STARTER)
        recogniser = Recogniser(own or standard_patterns())
        with _cures_as_flags():
            parts, options = _read(run, bom, sheet, rename or [], decimal)
            rows, path = recognised_rows(parts, recogniser), _way_to(bom, file)
            if handbook is Handbook.none:
                made = PredictionStarter(starter_for(parts, path, options), [], [], [])
            else:
                made = prediction_for(parts, rows, recogniser, path, options, surroundings)

        def write(page: Page) -> None:
            if made.proposals:
                write_recognition(page, parts, made)

        classes = Section("classes", classes_json(rows), write)
        _finish(run, file, made.text, classes, Section("rows", rows_json(rows), lambda _: None))


def _finish(run: Run, file: Path, text: str, *sections: Section) -> NoReturn:
    files.write_atomically(file, format_source(Source(str(file), text)))

    def write(page: Page) -> None:
        is_invented = '"placeholder"' in text and "\nimport " not in text
        page.line(f"Wrote {file}." + " Its rates are placeholders." * is_invented)
        page.line("Next: ", (f"reldsl eval {shlex.quote(str(file))}", "bold"))

    run.finish(*sections, Section("model", str(file), write))


def _refuse_any(flags: Mapping[str, object], needed: str, cure: str) -> None:
    for name, value in flags.items():
        if value:
            raise Refusal("missing-value", f"`--{name}` is for {needed}, and there is none", cure)


def _celsius(text: str | None) -> float | None:
    if text is None:
        return None
    unit, cure = UNITS["degC"], 'write a temperature, as in `--ambient "45 degC"`'
    try:
        kelvins = read_quantity(text.strip(), unit.dimension, unit, Numerals(list, ",", None))
    except Refusal as refusal:
        refusal.help = cure
        raise
    assert kelvins is not None, "a bare number is in °C"
    celsius, (low, high) = float(unit.from_base(kelvins)), _AMBIENTS
    if not low <= celsius <= high:
        message = f"`--ambient` must be from {low} to {high} °C, but it is {celsius:g} °C"
        raise Refusal("out-of-range", message, cure)
    return celsius


def _read(
    run: Run, path: Path, sheet: str | None, rename: list[str], decimal: str | None
) -> tuple[PartsList, dict[str, str]]:
    """The list, and the arguments with which `bom` reads it in the same way."""
    with run.usage():
        check_ending(str(path))
        if any("=" not in pair for pair in rename):
            cure = 'write it in quotes: --rename "Where=Designator"'
            raise Refusal("syntax", "`--rename` needs a header and its new name", cure)
        data = files.read_bytes(path)
    renames = [(old, new) for old, _, new in (pair.rpartition("=") for pair in rename)]
    parts = read_parts_list(data, str(path), sheet=sheet, decimal=decimal, renames=renames)
    layout = parts.layouts[0]
    if (column := layout.unnamed_designators()) is not None:
        renames.append((one_line(layout.header.cell(column)), "Designator"))
        parts = read_parts_list(data, str(path), sheet=sheet, decimal=decimal, renames=renames)
    options = {
        name: quoted(text) for name, text in (("sheet", sheet), ("decimal", decimal)) if text
    }
    if renames:
        pairs = ", ".join(f"({quoted(old)}, {quoted(new)})" for old, new in renames)
        options["rename"] = f"[{pairs}]"
    return parts, options


@contextmanager
def _cures_as_flags() -> Iterator[None]:
    try:
        yield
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
