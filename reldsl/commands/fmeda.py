"""The rows of an FMEDA worksheet: each part with its modes, and their totals."""

from __future__ import annotations

import re
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cache
from typing import NamedTuple

from reldsl import ast
from reldsl.checks.imports import LIBRARY
from reldsl.commands.safety import Safety, add_fractions, add_metrics
from reldsl.components.distributions import Exponential
from reldsl.components.failure_modes import ANY_FAILURE, Mode
from reldsl.diagnostics import Source
from reldsl.evaluation.board_builder import lot_labels
from reldsl.evaluation.evaluation import Evaluation
from reldsl.evaluation.worksheets import Listed, listed_parts, rate_origin
from reldsl.formats.bom.recognition.classes import Recogniser
from reldsl.formats.bom.recognition.patterns import standard_patterns
from reldsl.formats.sheets.rows import folded
from reldsl.formats.worksheet.reader import FmedaWorksheet, SheetPart
from reldsl.scalars.terms import number
from reldsl.structure import blocks
from reldsl.structure.blocks import Block, Cause, Member, Part
from reldsl.syntax.parser import parse

# The device of `std.modes` that stands for each class of a parts list.
_DEVICES = {
    "resistor": "Resistor, Film",
    "ceramic_capacitor": "Capacitor, Ceramic",
    "tantalum_capacitor": "Capacitor, Tantalum",
    "aluminium_capacitor": "Capacitor, Aluminum, Electrolytic",
    "film_capacitor": "Capacitor, Plastic",
    "inductor": "Coil",
    "ferrite": "Coil",
    "transformer": "Transformer",
    "diode": "Diode, General",
    "schottky_diode": "Diode, General",
    "tvs_diode": "Diode, General",
    "zener_diode": "Diode, Zener, Voltage Regulator",
    "led": "Optoelectronic LED",
    "photodetector": "Optoelectronic Sensor",
    "bipolar_transistor": "Transistor, Bipolar",
    "mosfet": "Transistor, FET",
    "thyristor": "Diode, Thyristor",
    "logic_ic": "Microcircuit, Digital, MOS",
    "processor_ic": "Microcircuit, Digital, MOS",
    "fpga": "Microcircuit, Digital, MOS",
    "linear_ic": "Microcircuit, Linear",
    "memory_ic": "Microcircuit, Memory, MOS",
    "connector": "Connector/Connection",
    "switch": "Switch, Push-button",
    "relay": "Relay",
    "fuse": "Fuse",
    "antenna": "Antenna",
    "lamp": "Lamp/Light",
    "transducer": "Transducer",
    "board": "Printed Wiring Assembly",
}
_UNDIVIDED = Mode("any", Fraction(1), None, source="no shares are known: divide it yourself")


class FmedaRow(NamedTuple):
    """`part` has the modes of the sheet, and the rate of one of the `quantity`, if constant."""

    part: Part
    quantity: int
    rate: float | None
    rate_from: str


@dataclass
class Fmeda:
    """`totals` is None while an effect or rate is blank. `dropped` were in the earlier sheet."""

    name: str
    entries: list[FmedaRow] = field(default_factory=list)
    totals: Safety | None = None
    dropped: list[str] = field(default_factory=list)
    # Those whose rate is not constant, or is so only in part.
    ageing: list[str] = field(default_factory=list)

    @property
    def blanks(self) -> int:
        return sum(mode.effect is None for entry in self.entries for mode in entry.part.modes)


def analyse(
    evaluation: Evaluation,
    name: str,
    block: Block,
    earlier: FmedaWorksheet | None,
    time: float | None,
) -> Fmeda:
    """A part with no modes of its own takes those of the `earlier` sheet, or else generic ones."""
    analysis = Fmeda(name)
    kept = {folded(row.name): row for row in earlier.parts} if earlier else {}
    listed, classes = listed_parts(block), _classes(evaluation)
    has_modes = any(one.lot.part.modes for one in listed.values())
    declared = evaluation.file.definitions.get(name)
    source = name if declared and declared.role in ("system", "part") else ""
    # A board's parts stand by their rules, but a reader looks for a designator.
    for label in sorted(listed, key=lambda x: _by_number(x) if listed[x].label in classes else []):
        one = listed[label]
        part, row = one.lot.part, kept.pop(folded(label), None)
        if not (modes := part.modes or (tuple(row.modes) if row else ())):
            is_meant = has_modes and one.label not in classes
            modes = (ANY_FAILURE,) if is_meant else _generic_modes(classes.get(one.label))
        origin = rate_origin(evaluation.evaluator, part)
        mdt = row.mdt if part.mdt is None and row else part.mdt
        part = replace(part, name=label, modes=modes, mdt=mdt, description=_described(one))
        if (constant := one.lot.useful_life()) is None:
            rate, origin = (float(row.rate) if row and row.rate is not None else None), ""
        else:
            rate = number(constant.rate)
        if constant is not one.lot:
            analysis.ageing.append(label)
        analysis.entries.append(
            FmedaRow(part, one.quantity, rate, source if origin is None else origin)
        )
    for row in kept.values():
        if row.rate is None or row.rate_from:
            analysis.dropped.append(row.name)
        else:
            analysis.entries.append(_own_entry(row, float(row.rate)))
    if not analysis.blanks and all(entry.rate is not None for entry in analysis.entries):
        analysis.totals = _totals(analysis.entries, time)
    return analysis


def _by_number(label: str) -> list[str]:
    return [
        piece.rjust(20, "0") if piece.isdigit() else piece for piece in re.split(r"(\d+)", label)
    ]


def _described(one: Listed) -> str | None:
    part = one.lot.part
    said = part.description or (part.kind if part.kind != one.label else None)
    if (constant := one.lot.useful_life()) is one.lot:
        return said
    caveat = "its wear-out is left out" if constant else "it has no constant rate: give one"
    return f"{said}; {caveat}" if said else caveat


def _own_entry(row: SheetPart, rate: float) -> FmedaRow:
    part = Part(
        name=row.name, causes=(), modes=tuple(row.modes), mdt=row.mdt, description=row.description
    )
    return FmedaRow(part, row.quantity, rate, "")


def _totals(entries: list[FmedaRow], lifetime: float | None) -> Safety:
    members = [
        Member(replace(part, causes=(Cause(Exponential(rate or 0.0)),), shared=False), quantity)
        for part, quantity, rate, _ in entries
    ]
    totals = Safety(blocks.series(*members), lifetime=lifetime)
    add_fractions(totals)
    add_metrics(totals)
    return totals


def _classes(evaluation: Evaluation) -> dict[str, str]:
    """The class of each designator of the parts lists, as `reldsl init` recognises it."""
    found: dict[str, str] = {}
    boards = evaluation.boards()
    recogniser = Recogniser(standard_patterns()) if boards else None
    for lot in (lot for board in boards for lot, _ in board.lots):
        assert recogniser is not None
        labels = [label for label, _ in lot_labels(lot, 1)]
        for label, designator in zip(labels, lot.designators or [""], strict=False):
            found.setdefault(label, recogniser.recognise(lot.entry, designator).name)
    return found


def _generic_modes(kind: str | None) -> tuple[Mode, ...]:
    if kind is None or kind not in _DEVICES:
        return (_UNDIVIDED,)
    shares = generic_shares()[_DEVICES[kind]]
    source = f"MIL-HDBK-338B: {_DEVICES[kind]}"
    whole = sum(shares.values())
    return tuple(Mode(name, share / whole, None, source=source) for name, share in shares.items())


@cache
def generic_shares() -> dict[str, dict[str, Fraction]]:
    """The table of `std.modes`, by device and mode."""
    tree, _ = parse(Source("std.modes", (LIBRARY / "modes.rel").read_text(encoding="utf-8")))
    table = next(node for node in tree.declarations if isinstance(node, ast.Table))
    shares: dict[str, dict[str, Fraction]] = {}
    for row in table.rows:
        device, mode = (key.values[0].span.text.strip('"') for key in row.keys)
        percent = row.cells[0].span.text.removesuffix("%")
        shares.setdefault(device, {})[mode] = Fraction(percent) / 100
    return shares
