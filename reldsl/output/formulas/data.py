"""Formulas as JSON data."""

from __future__ import annotations

from reldsl.evaluation.figures import figure_of
from reldsl.output.formulas.linear import SymPyText
from reldsl.output.formulas.sheet import UNRELIABILITY, Entry, Sheet
from reldsl.output.json import Json, figure_json, quantity_json


def system_data(sheet: Sheet) -> Json:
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
        "time": quantity_json(sheet.time, "h"),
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


def _value(entry: Entry) -> Json | None:
    number = entry.number
    return None if number is None else figure_json(figure_of(number, entry.quantity.unit))
