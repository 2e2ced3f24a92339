"""The JSON of `reldsl diff`."""

from __future__ import annotations

from reldsl.commands.diff import Comparison, Pair, Side, SystemChange, relative_change
from reldsl.commands.diff_gate import Breach, Gate
from reldsl.commands.diff_parts import PartChange, Stock
from reldsl.evaluation.figures import Figure
from reldsl.evaluation.requirements import Requirement
from reldsl.output.diff import breach_text, relative_effect
from reldsl.output.json import Json, quantity_json
from reldsl.output.safety import LAYOUT

_CHANGING = ("rate", "average_rate", "mtbf", "reliability", "unreliability", "unavailability")


def diff_json(comparison: Comparison, gate: Gate | None) -> Json:
    time = comparison.time

    def breach(one: Breach) -> Json:
        return {**one._asdict(), "message": breach_text(one, comparison)}

    return {
        "time": quantity_json(time, "h"),
        "systems": {system.name: _system(system, time) for system in comparison.systems},
        "unused_parts": [_part(change, None, time) for change in comparison.spare_parts],
        "params": {pair.name: _figures(pair) for pair in comparison.params},
        "conditions": {pair.name: _figures(pair) for pair in comparison.conditions},
        "campaigns": {pair.name: _figures(pair) for pair in comparison.campaigns},
        "rewritten": comparison.rewritten,
        "reports": {pair.name: _figures(pair) for pair in comparison.reports},
        "requirements": [
            {
                "text": pair.name,
                "status": pair.status,
                "before": _requirement(pair.before),
                "after": _requirement(pair.after),
            }
            for pair in comparison.requirements
        ],
        "gate": gate
        and {
            "limit": gate.limit,
            "passes": not gate.breaches,
            "breaches": [breach(one) for one in gate.breaches],
            "doubts": [breach(one) for one in gate.doubts],
        },
    }


def _system(system: SystemChange, time: float) -> Json:
    before, after = system.before, system.after
    change = {
        key: relative_change(before.figures.get(key), after.figures.get(key))
        for key in (*_CHANGING, *LAYOUT)
        if before and after and key in before.figures and key in after.figures
    }
    return {
        "status": system.status,
        "before": _side(before),
        "after": _side(after),
        "change": change,
        "parts": [_part(one, before, time) for one in system.parts],
        "element_types": [one._asdict() for one in system.element_types],
        "structure_changed": system.restructured,
        "other_effect": relative_effect(system.rest or 0.0, before, time),
    }


def _side(side: Side | None) -> Json | None:
    return None if side is None else {**side.figures, "parts": side.parts, "notes": side.notes}


def _part(change: PartChange, before: Side | None, time: float) -> Json:
    gained, lost = change.designators()
    return {
        "name": change.name,
        "status": change.kind,
        "before": _stock(change.before),
        "after": _stock(change.after),
        "effect": relative_effect(change.effect, before, time),
        "designators_added": gained,
        "designators_removed": lost,
        "mechanisms": [name for name, _, _ in change.mechanisms()],
        "modes": [name for name, _, _ in change.modes()],
        "transitions": [name for name, _, _ in change.transitions()],
    }


def _stock(stock: Stock | None) -> Json | None:
    if stock is None:
        return None
    return {"count": stock.count, "total_rate": quantity_json(stock.rate(), "1/h")}


def _figures(pair: Pair[Figure]) -> Json:
    change = relative_change(pair.before, pair.after)
    return {"status": pair.status, "before": pair.before, "after": pair.after, "change": change}


def _requirement(one: Requirement | None) -> Json | None:
    if one is None:
        return None
    return {"holds": one.holds, "uncertain": one.uncertain, "left": one.left, "right": one.right}
