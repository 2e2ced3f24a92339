"""A catalogue: makers' failure rates by part number, with the conditions at which they hold."""

from __future__ import annotations

import fnmatch
import re
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

from reldsl.diagnostics import Refusal, Span
from reldsl.formats.bom.columns import BLANKS
from reldsl.formats.bom.entries import Entry
from reldsl.formats.sheets import headers
from reldsl.formats.sheets.delimited import HEADER_ROWS
from reldsl.formats.sheets.numerals import Numerals
from reldsl.formats.sheets.options import NeedsDecimal
from reldsl.formats.sheets.quantities import header_unit, read_quantity
from reldsl.formats.sheets.rows import Row, Sheet, brief, folded, listed
from reldsl.formats.sheets.sheet import read_sheet
from reldsl.units import RATE, UNITS, Unit

_PART_NUMBER = (
    "mpn|pn|partnumber|partno|(manufacturers?|makers?|mfr|mfg|manf)(partnumber|partno|part|pn|no)"
)
# By the name that the manual gives each: the headers that are taken for it.
_COLUMNS = {
    "MPN": _PART_NUMBER,
    "FIT": "",
    "Reference temperature": "(reference|ref)(temperature|temp)(c|degc|k)?|(tref|tjref)(c|degc|k)?",
    "Activation energy": "(activationenergy|ea)(ev)?",
    "Source": "source",
    "Rise": "(junction|temperature)?rise(k)?",
}
_OPTIONAL = ("Rise",)
_EXAMPLE = "MPN,FIT,Reference temperature (degC),Activation energy (eV),Source"
# Past these a figure is a slip of unit, such as kelvin for °C or kJ/mol for eV.
_REFERENCES = (UNITS["degC"].to_base(Fraction(-55)), UNITS["degC"].to_base(Fraction(250)))
_ENERGIES = (Fraction(-1), Fraction(3))
_RISES = (Fraction(0), Fraction(200))


@dataclass(frozen=True, eq=False)
class MakersFigure:
    """In base units. `rise` is the junction's above the ambient, if the catalogue gives one."""

    part_number: str
    rate: Fraction
    reference: Fraction
    activation_energy: Fraction
    rise: Fraction | None
    source: str
    span: Span


class Catalogue:
    def __init__(self, file: str, figures: Sequence[MakersFigure]) -> None:
        self.file = file
        self._exact = {folded(figure.part_number): figure for figure in figures}
        self._patterns = [
            (re.compile(fnmatch.translate(key.replace("[", "[[]"))), figure)
            for key, figure in self._exact.items()
            if "*" in key or "?" in key
        ]

    def find(self, entry: Entry) -> MakersFigure | None:
        """By the row's part number, or else by its value, where many lists have the number."""
        layout, cell = entry.layout, entry.row.cell
        columns = [layout.part_number, *layout.values, None if entry.designators else layout.label]
        texts = [text for column in columns if (text := folded(cell(column))) not in BLANKS]
        exact = (self._exact[text] for text in texts if text in self._exact)
        fitting = (one for text in texts for test, one in self._patterns if test.match(text))
        return next(exact, None) or next(fitting, None)


def _is(pattern: str, header: str) -> bool:
    return re.fullmatch(pattern, headers.key_of(header)) is not None


def _columns(cells: Sequence[str]) -> dict[str, int]:
    found: dict[str, int] = {}
    for index, header in enumerate(cells):
        for name, pattern in _COLUMNS.items():
            if _is(pattern, header) if pattern else headers.rate_header(header):
                found.setdefault(name, index)
    return found


def read_catalogue(data: bytes, name: str) -> Catalogue:
    sheet = read_sheet(data, name, lambda cells: max(len(_columns(cells)) - 1, 0))
    top = sheet.rows[:HEADER_ROWS]
    header = max(top, key=lambda row: len(_columns(row.cells)), default=None)
    columns = _columns(header.cells) if header else {}
    missing = [title for title in _COLUMNS if title not in columns and title not in _OPTIONAL]
    if header is None or missing:
        raise Refusal(
            "syntax",
            f"the catalogue `{name}` has no column for {listed(missing)}",
            f"give it the header `{_EXAMPLE}`",
            sheet.span(header) if header else None,
        )
    reader = _Reader(sheet, header, columns)
    figures: dict[str, MakersFigure] = {}
    for row in reader.rows:
        figure = reader.figure(row)
        first = figures.setdefault(folded(figure.part_number), figure)
        if first is not figure:
            raise Refusal(
                "duplicate-name",
                f"the catalogue has `{brief(figure.part_number)}` twice",
                "keep the row that holds",
                figure.span,
                [(first.span, "first here")],
            )
    return Catalogue(name, list(figures.values()))


class _Reader:
    def __init__(self, sheet: Sheet, header: Row, columns: dict[str, int]) -> None:
        self.sheet, self.header, self.columns = sheet, header, columns
        self.rows = [row for row in sheet.rows if row.line > header.line]
        self._numerals = {name: self._numerals_of(column) for name, column in columns.items()}

    def _numerals_of(self, column: int) -> Numerals:
        return Numerals(lambda: [row.cell(column) for row in self.rows], self.sheet.separator, None)

    def figure(self, row: Row) -> MakersFigure:
        self.sheet.check_width(row, self.header)
        number = self._text(row, "MPN")
        has_rise = row.cell(self.columns.get("Rise")).casefold() not in BLANKS
        return MakersFigure(
            number,
            self._rate(row),
            self._quantity(row, "Reference temperature", "degC", _REFERENCES),
            self._quantity(row, "Activation energy", "eV", _ENERGIES),
            self._quantity(row, "Rise", "K", _RISES) if has_rise else None,
            " ".join(self._text(row, "Source").split()),
            self.sheet.span(row, self.columns["MPN"]),
        )

    def _text(self, row: Row, name: str) -> str:
        text = row.cell(self.columns[name])
        if text.casefold() in BLANKS:
            cure = "fill it in from the maker's report, or take the row out"
            if name == "Activation energy":
                cure += "; 0 means that the rate does not follow the temperature"
            message = f"this row of the catalogue has nothing under `{name}`"
            raise Refusal("missing-value", message, cure, self.sheet.span(row))
        return text

    def _read(self, row: Row, name: str, unit: Unit, bare: Unit | None) -> Fraction:
        text = self._text(row, name)
        try:
            value = read_quantity(text, unit.dimension, bare, self._numerals[name])
            if value is None:
                message = f"`{brief(text)}` has no unit, and neither has its header"
                raise Refusal("unit-mismatch", message, "call the column `FIT` or `MTBF (h)`")
        except Refusal as refusal:
            cure = "write the number so that it can be read one way only, as in 1500 or 1.5"
            is_unclear = isinstance(refusal, NeedsDecimal)
            span = self.sheet.span(row, self.columns[name])
            raise Refusal(
                refusal.rule, refusal.message, cure if is_unclear else refusal.help, span
            ) from None
        return value

    def _rate(self, row: Row) -> Fraction:
        column = self.columns["FIT"]
        header = headers.rate_header(self.header.cell(column))
        assert header is not None
        is_rate = header.dimension == RATE
        value = self._read(row, "FIT", UNITS["FIT" if is_rate else "h"], header.unit)
        if value <= 0:
            message = f"a maker's figure is above 0, but this is `{brief(row.cell(column))}`"
            cure = "if the test saw no failure, give the report's upper confidence bound"
            raise Refusal("out-of-range", message, cure, self.sheet.span(row, column))
        return value if is_rate else 1 / value

    def _quantity(
        self, row: Row, name: str, usual: str, bounds: tuple[Fraction, Fraction]
    ) -> Fraction:
        column, unit = self.columns[name], UNITS[usual]
        stated = header_unit(self.header.cell(column), unit.dimension)
        bare = stated if stated and stated.dimension == unit.dimension else unit
        # A rise of 10 °C is 10 K.
        is_rise = name == "Rise"
        value = self._read(row, name, unit, Unit(bare.dimension, bare.scale) if is_rise else bare)
        if not bounds[0] <= value <= bounds[1]:
            low, high = (f"{float(unit.from_base(bound)):g}" for bound in bounds)
            raise Refusal(
                "out-of-range",
                f"`{name}` must be from {low} to {high} {usual}, "
                f"but this is {float(unit.from_base(value)):g} {usual}",
                "correct the cell, or put its unit in the header",
                self.sheet.span(row, column),
            )
        return value
