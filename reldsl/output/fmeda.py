"""An FMEDA worksheet as xlsx, CSV or Markdown. The first two are read back by `fmeda(…)`."""

from __future__ import annotations

from collections.abc import Iterator

from reldsl.analyses.fmeda import faults_of
from reldsl.commands.fmeda import Fmeda, FmedaRow
from reldsl.commands.safety import Safety
from reldsl.components.failure_modes import Mode, split_of
from reldsl.diagnostics import Refusal
from reldsl.output import numbers, safety
from reldsl.output.markdown import escaped, table_lines
from reldsl.output.spreadsheet import Cell, csv_text
from reldsl.output.workbook import Column, Row, Worksheet, workbook_bytes
from reldsl.scalars.terms import Scalar, number
from reldsl.structure.blocks import Part
from reldsl.structure.modules import Leaf

FORMS = ("xlsx", "csv", "md")
# `_W` leaves a gap before the text of the next column.
_PERCENT, _RATE = "0.0#%_W", "0.000#_W"
_GIVEN = [
    Column("Component", 14),
    Column("Description", 34, wraps=True),
    Column("Quantity", 9),
    Column("Failure rate [FIT]", 11, _RATE),
    Column("Rate from", 11),
    Column("MDT [h]", 7),
    Column("Failure mode", 24, wraps=True),
    Column("Share", 8, _PERCENT),
    Column("Effect", 12),
    Column("Safety mechanism", 22, wraps=True),
    Column("Coverage", 10, _PERCENT),
    Column("Latent coverage", 10, _PERCENT),
    Column("Severity", 9),
    Column("Effect probability", 11, _PERCENT),
    Column("Source of share", 48),
]
# Each is over the whole quantity. They are results, which `fmeda(…)` does not read.
_RESULTS = ["Mode rate", "λSD", "λSU", "λDD", "λDU", "No effect", "Residual", "Latent"]
_COLUMNS = [*_GIVEN, *(Column(f"{title} [FIT]", 10, _RATE) for title in _RESULTS)]
_HOW = (
    "Give each mode an Effect: dangerous, multi-point, safe or none. A blank is an error.",
    "Rates and quantities follow the item under Rate from. Clear that cell to give your own.",
    "The results are values, not formulas: reldsl works them out again from the other columns.",
)


def worksheet(analysis: Fmeda, form: str) -> str | bytes:
    rows = [_row(entry, mode) for entry in analysis.entries for mode in entry.part.modes]
    total = _total(rows)
    figures = list(figure_rows(analysis.totals)) if analysis.totals else []
    if form == "xlsx":
        heading = [f"FMEDA of {analysis.name}", *_HOW]
        below = [Row([label, text], bold=True) for label, text in figures]
        body = [*map(Row, rows), Row(total, bold=True), Row([]), *below]
        return workbook_bytes([Worksheet("FMEDA", _COLUMNS, body, heading)])
    if form == "csv":
        header: list[Cell] = [column.title for column in _COLUMNS]
        return csv_text([header, *rows, total, *([label, text] for label, text in figures)])
    return _markdown(analysis.name, [*rows, total], figures)


def figure_rows(totals: Safety) -> Iterator[tuple[str, str]]:
    for key, (label, text) in safety.LAYOUT.items():
        if key in totals.figures:
            said = text(float(totals.figures[key]))
            if key == "pmhf" and totals.lifetime:
                said += f" over {numbers.duration(totals.lifetime)}"
            if key in totals.asils:
                met = totals.asils[key]
                said += f" (meets {f'ASIL {met}' if met else 'no ASIL'})"
            yield label, said


def _mean_down_time(part: Part) -> float | None:
    """Mechanisms with their own `mdt` count by their rates."""
    if all(cause.mdt is None for cause in part.causes):
        return None if part.mdt is None else number(part.mdt)
    try:
        leaf = Leaf(part, tuple(cause.distribution for cause in part.causes))
        return number(leaf.component.down_time())
    except Refusal:
        return None


def _row(entry: FmedaRow, mode: Mode) -> list[Cell]:
    part, whole = entry.part, (entry.rate or 0.0) * entry.quantity * 1e9
    results: list[Scalar | None] = [mode.share, *[None] * (len(_RESULTS) - 1)]
    if all(one.effect is not None for one in part.modes):
        faults = faults_of(mode, part.name)
        results = [mode.share, *split_of(mode, part.name), faults.residual, faults.latent]
    if entry.rate is None:
        results = [None] * len(_RESULTS)
    return [
        part.name,
        part.description,
        entry.quantity,
        None if entry.rate is None else _tidy(entry.rate * 1e9),
        entry.rate_from,
        _mean_down_time(part),
        mode.name,
        number(mode.share),
        mode.effect,
        mode.description,
        number(mode.coverage) or None,
        number(mode.latent_coverage) or None,
        mode.severity,
        number(mode.effect_probability) if mode.severity else None,
        mode.source,
        *[None if share is None else _tidy(number(share) * whole) for share in results],
    ]


def _tidy(value: float) -> float:
    """Without the last digits, which only the change of unit has made."""
    return float(f"{value:.14g}")


def _total(rows: list[list[Cell]]) -> list[Cell]:
    """A sum over some of the rows would pass for the whole, so there is none."""
    sums: list[Cell] = [
        _tidy(sum(x for row in rows if isinstance(x := row[column], float)))
        if all(row[column] is not None for row in rows)
        else None
        for column in range(len(_GIVEN), len(_COLUMNS))
    ]
    return ["Total", *[None] * (len(_GIVEN) - 1), *sums]


def _markdown(name: str, rows: list[list[Cell]], figures: list[tuple[str, str]]) -> str:
    def shown(cell: Cell, column: Column) -> str:
        if isinstance(cell, float) and column.number_format == _PERCENT:
            return f"{numbers.number(100 * cell)}%"
        return numbers.number(cell) if isinstance(cell, int | float) else escaped(cell or "")

    kept = [
        place
        for place, column in enumerate(_COLUMNS)
        if column.title == "Effect" or any(row[place] not in (None, "") for row in rows)
    ]
    right = [at for at, i in enumerate(kept) if any(isinstance(r[i], int | float) for r in rows)]
    body = [[shown(row[place], _COLUMNS[place]) for place in kept] for row in rows]
    lines = [f"# FMEDA of {escaped(name)}", ""]
    lines += table_lines([escaped(_COLUMNS[place].title) for place in kept], body, right)
    lines += ["", *(f"- {label}: {text}" for label, text in figures)] * bool(figures)
    return "\n".join(lines) + "\n"
