"""Formulas as JSON data."""

from __future__ import annotations

from reldsl.algebra.expressions import Defined, definitions_in
from reldsl.evaluation.figures import figure_of
from reldsl.output.formulas.linear import SymPyText
from reldsl.output.formulas.names import identifier
from reldsl.output.formulas.sheet import (
    AVAILABILITY,
    HAZARD,
    MTBF,
    RELIABILITY,
    UNAVAILABILITY,
    UNRELIABILITY,
    Entry,
    Sheet,
)
from reldsl.output.json import Json, figure_json, quantity_json
from reldsl.scalars.terms import Estimate


def system_data(sheet: Sheet) -> Json:
    others = [RELIABILITY, HAZARD, MTBF, UNRELIABILITY]
    others += [AVAILABILITY] * (sheet.formulas.is_repairable and not sheet.formulas.is_tested)
    entries = [*sheet.entries, *(sheet.entry(q) for q in others if q not in sheet.quantities)]
    formulas = {entry.quantity.key: entry.formula for entry in entries}
    legend = sheet.formulas.legend([*formulas.values(), *(entry.outlined for entry in entries)])
    validity = sheet.formulas.validity
    named = _definitions(sheet, entries)
    exprs = {key: each.expr for key, each in formulas.items() if each.expr is not None}
    notation = SymPyText([*legend, *named], [*exprs.values(), *(each.formula for each in named)])
    conditions = {
        key: [*map(notation.condition, formula.conditions), *map(notation.truth, validity.frozen)]
        for key, formula in formulas.items()
    }
    approximated = {
        entry.quantity.key: {
            "value": _figure(entry.approximation, entry, sheet),
            "relative_error": entry.relative_error,
        }
        for entry in entries
        if entry.is_approximate
    }
    return {
        **{key: notation.formula(exprs[key]) if key in exprs else None for key in formulas},
        "closed_form": sheet.formulas.closed_form,
        "definitions": {notation.symbol(each): notation.formula(each.formula) for each in named},
        "symbols": {
            notation.symbol(symbol): {
                "value": None if symbol.value is None else float(symbol.value),
                "unit": symbol.unit,
                "name": symbol.name,
                "meaning": symbol.meaning,
            }
            for symbol in legend
        },
        "time": quantity_json(sheet.time, "h"),
        "values": {entry.quantity.key: _figure(entry.number, entry, sheet) for entry in entries},
        "approximations": approximated,
        "conditions": {key: listed for key, listed in conditions.items() if listed},
        "limits": list(map(notation.truth, validity.limits)),
        "fixed": list(map(notation.truth, validity.fixed)),
        "declined": {
            key: {"rule": why.rule, "message": why.message, "help": why.help}
            for key, formula in formulas.items()
            if (why := formula.declined)
        },
    }


def _definitions(sheet: Sheet, entries: list[Entry]) -> list[Defined]:
    """The system's own curves in those of its subsystems, and then each subsystem's."""
    letters = {RELIABILITY: "R", HAZARD: "λ", AVAILABILITY: "A"}
    letters |= {UNRELIABILITY: "F", UNAVAILABILITY: "U"} if sheet.approximate else {}
    formulas = {e.quantity: e.outlined.expr for e in entries if e.outlined.expr is not None}
    inner = definitions_in(formulas.values())
    own = [
        Defined(f"{letter}_{identifier(sheet.name, ascii_only=False)}", formulas[quantity])
        for quantity, letter in letters.items()
        if inner and quantity in formulas
    ]
    return [*own, *inner]


def _figure(number: Estimate | float | None, entry: Entry, sheet: Sheet) -> Json | None:
    estimate = Estimate(number) if isinstance(number, float) else number
    if estimate is None:
        return None
    quantity = entry.quantity
    return figure_json(figure_of(estimate, quantity.unit, sheet.placeholder_share(quantity)))
