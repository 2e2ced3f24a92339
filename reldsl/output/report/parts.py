"""The parts table: as a chapter of the report, and as CSV."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cache

from reldsl.analyses.shares import ranked_by, share_title
from reldsl.commands.inputs import Inputs
from reldsl.commands.part_rows import PartRow
from reldsl.commands.report import Report, SystemReport
from reldsl.components import distributions
from reldsl.components.phase_type import PhaseType
from reldsl.components.probability_curve import ProbabilityCurve
from reldsl.drawing.diagram.weights import acts_as_one
from reldsl.evaluation.boards import Board
from reldsl.formats.bom.designators import shortened
from reldsl.output import numbers, spreadsheet
from reldsl.output.report.document import Cell, Chapter, Element, Heading, Note, code, table
from reldsl.scalars.terms import Scalar, number, value_of
from reldsl.structure import blocks
from reldsl.structure.blocks import Cause
from reldsl.units import UNITS
from reldsl.wording import counted

_MOST_ROWS = 300
_NUMERIC = ("count", "FIT each", "FIT in all", "share", "criticality", "mean down time")


def in_fit(per_hour: float) -> float:
    """Without the last digits, which only say that a rate per hour is no round number."""
    return float(f"{UNITS['FIT'].from_base(per_hour):.15g}")


def failure_model(cause: Cause, text: Callable[[float], str]) -> str:
    def shown(value: Scalar, unit: str = "") -> str:
        if value_of(value) is None:
            return "(no value)"
        return f"{text(in_fit(number(value)) if unit == 'FIT' else number(value))} {unit}".rstrip()

    match distribution := cause.distribution:
        case distributions.Exponential():
            words = shown(distribution.rate, "FIT")
        case distributions.Probability():
            words = f"probability {shown(distribution.probability)}"
        case distributions.HazardCurve() | ProbabilityCurve():
            words = distribution.TITLE
        case PhaseType():
            words = f"Markov chain of {len(distribution.states):,} states"
        case _:
            given = distribution.parameters().items()
            values = [f"{each.name} {shown(value, each.dimension.unit)}" for each, value in given]
            words = ", ".join([distribution.TITLE, *values])
    if cause.mdt is not None:
        words += f", mdt {shown(cause.mdt, 'h')}"
    return f"{cause.mechanism}: {words}" if cause.mechanism else words


def _down_time(row: PartRow) -> float | None:
    mdt = row.part.mdt
    return None if mdt is None or value_of(mdt) is None else number(mdt)


def parts_chapter(report: Report, inputs: Inputs) -> Chapter:
    found: list[Element] = []
    for system in (system for system in report.systems if system.parts):
        if len(report.systems) > 1:
            found.append(Heading(system.subject.name))
        found += _system_parts(system, report.time)
    found += [Note(account_of(board, inputs)) for board in report.evaluation.boards()]
    return Chapter("Parts", "with their sources", found)


def _system_parts(system: SystemReport, time: float) -> list[Element]:
    life = system.subject.life
    measure = "criticality" if life.is_timeless else "share"
    header = ["part", "count", "failure model", "FIT each", "FIT in all", measure]
    rows = [_cells(row, system) for row in system.parts[:_MOST_ROWS]]
    found: list[Element] = [table([*header, "mean down time", "source"], rows, _NUMERIC)]
    notes = []
    weighed = [row.share is not None for row in system.parts]
    if any(weighed) and life.rate is None and not life.is_timeless:
        notes.append(f"Each is a {share_title(ranked_by(life), numbers.duration(time))}.")
    if any(weighed) and any(map(acts_as_one, blocks.walk(life.block))):
        notes.append("Copies in a standby or correlated group have no share of their own.")
    if any(isinstance(b, blocks.DutyCycle | blocks.BurnIn) for b in blocks.walk(life.block)):
        notes.append("These are the parts' own figures, before any duty cycle or burn-in.")
    if rest := len(system.parts) - len(rows):
        notes.append(f"{rest:,} more rows are left out: `reldsl report -o parts.csv` has them all.")
    return [*found, Note(" ".join(notes))] if notes else found


def _cells(row: PartRow, system: SystemReport) -> list[Cell | str]:
    part, rate, mdt = row.part, row.rate, _down_time(row)
    where = shortened(row.designators) if row.designators else ""
    description = "" if part.description == part.name else part.description or ""
    models = [failure_model(cause, numbers.number) for cause in part.causes]
    if rate is not None:
        models = ["constant rate", *models * bool(part.causes[0].mechanism or models[1:])]
    elif models[1:]:
        models.insert(0, "competing causes")
    factors = [
        f"{entry.name}\xa0=\xa0{numbers.quantity(entry.shown, 4).replace(' ', chr(0xA0))}"
        for entry in system.factors.get(part, ())
        if entry.shown
    ]
    models[0] += f", in {part.basis} hours" if part.basis else ""
    below = [*models[1:], ", ".join(factors)]
    return [
        code(part.name or "", where * (where != part.name), description),
        f"{row.copies:,}",
        Cell(models[0], tuple(filter(None, below))),
        "" if rate is None else numbers.number(in_fit(rate)),
        "" if rate is None else numbers.number(in_fit(rate * row.copies)),
        "" if row.share is None else numbers.percent(row.share),
        "" if mdt is None else numbers.short_time(mdt),
        "; ".join(row.sources),
    ]


def account_of(board: Board, inputs: Inputs) -> str:
    account = board.account
    steps = [
        (account.repeated, "listed again"),
        (account.not_fitted, "not fitted"),
        (account.skipped, "skipped by a rule"),
    ]
    left_out = "".join(f" {count:,} {what}," for count, what in steps if count)
    listed = counted(account.listed, "part")
    return (
        f"`{inputs.relative(account.file)}` lists {listed}:{left_out} {account.counted:,} counted."
    )


def parts_csv(systems: Mapping[str, tuple[bool, Sequence[PartRow]]], inputs: Inputs) -> str:
    """Every row of each system, which comes with whether it has fixed probabilities only."""
    relative = cache(inputs.relative)
    rows: list[list[spreadsheet.Cell]] = [
        [
            *("system", "part", "designators", "count", "failure model"),
            *("rate each [FIT]", "rate in all [FIT]", "share", "criticality", "mdt [h]"),
            *("basis", "source", "description", "file", "line"),
        ]
    ]
    for name, (is_timeless, parts) in systems.items():
        for row in parts:
            part, rate, span = row.part, row.rate, row.part.span
            rows.append(
                [
                    *(name, part.name, " ".join(row.designators), row.copies),
                    "; ".join(failure_model(cause, "{:.12g}".format) for cause in part.causes),
                    *((None, None) if rate is None else (in_fit(rate), in_fit(rate * row.copies))),
                    *((None, row.share) if is_timeless else (row.share, None)),
                    *(_down_time(row), part.basis, "; ".join(row.sources), part.description),
                    *((relative(span.source.name), span.line) if span else (None, None)),
                ]
            )
    return spreadsheet.csv_text(rows)
