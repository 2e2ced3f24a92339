"""Formulas as JSON data."""

from __future__ import annotations

from typing import Any

from reldsl.output.formulas.linear import SymPyText
from reldsl.output.formulas.sheet import UNRELIABILITY, Entry, Sheet


def system_data(sheet: Sheet) -> dict[str, Any]:
    entries = [*sheet.entries, sheet.entry(UNRELIABILITY)]
    formulas = {entry.quantity.key: entry.formula for entry in entries}
    legend = sheet.formulas.legend(formulas.values())
    exprs = {key: each.expr for key, each in formulas.items() if each.expr is not None}
    notation = SymPyText(legend, exprs.values())
    return {
        **{key: notation.formula(exprs[key]) if key in exprs else None for key in formulas},
        "closed_form": sheet.formulas.closed_form,
        "symbols": {
            notation.symbol(symbol): {
                "value": None if symbol.value is None else float(symbol.value),
                "unit": symbol.unit,
                "name": symbol.name,
                "meaning": symbol.meaning,
            }
            for symbol in legend
        },
        "time": sheet.time,
        "values": {entry.quantity.key: _value(entry) for entry in entries},
        "conditions": {
            key: list(map(notation.condition, formula.conditions))
            for key, formula in formulas.items()
            if formula.conditions
        },
        "declined": {
            key: {"rule": why.rule, "message": why.message, "help": why.help}
            for key, formula in formulas.items()
            if (why := formula.declined)
        },
    }


def _value(entry: Entry) -> dict[str, Any] | None:
    if entry.number is None:
        return None
    value, method, error = entry.number
    found = {"value": value, "unit": entry.quantity.unit, "method": method}
    return found if error is None else {**found, "standard_error": error}
