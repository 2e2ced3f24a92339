"""Every importance measure of every event of a system, from one pass down its structure."""

from __future__ import annotations

import math
from typing import TYPE_CHECKING, NamedTuple

from reldsl.analyses import importance
from reldsl.analyses.items import by_part, group_name
from reldsl.analyses.reliability import ReliabilityAnalysis
from reldsl.analyses.stand_ins import estimate
from reldsl.diagnostics import Refusal
from reldsl.scalars.terms import Estimate
from reldsl.structure.census import inventory
from reldsl.structure.modules import Leaf, Module, copies_of

if TYPE_CHECKING:
    from reldsl.numeric.birnbaum import Birnbaum, Influence


class EventImportance(NamedTuple):
    """One copy of an event. With `copies_differ`, it is the one that matters most."""

    name: str
    copies: int
    probability: Estimate
    measures: dict[str, Estimate]
    copies_differ: bool = False


class ImportanceTable(NamedTuple):
    """`left_out` says, for each measure that the rows lack, why."""

    unreliability: Estimate
    rows: list[EventImportance]
    left_out: dict[str, str]
    has_groups: bool


def importance_table(life: ReliabilityAnalysis, t: float) -> ImportanceTable:
    """The rows are in the order written. Events that cannot affect the system come last."""
    tables = importance.tables_of(life, life.module, t, with_constants=True)
    first, copies = tables[0], copies_of(life.module)
    events = by_part(
        module
        for module in copies
        if (isinstance(module, Leaf) or module in first.groups) and first.influences(module)
    )
    chosen = [[_foremost(table, modules) for table in tables] for _, modules in events]
    columns: dict[str, list[Estimate]] = {}
    left_out: dict[str, str] = {}
    for measure in importance.MEASURES:
        try:
            importance.check_defined(life, first, t, measure)
            columns[measure] = [
                estimate(
                    [importance.value(*pair, measure) for pair in zip(tables, each, strict=True)],
                    life.method,
                )
                for each in chosen
            ]
        except Refusal as refusal:
            left_out[measure] = refusal.message
    physical: dict[int, int] = {}
    for written, number in inventory(life.block).items():
        physical[written.key] = physical.get(written.key, 0) + number
    rows = []
    for index, (part, modules) in enumerate(events):
        count = sum(copies[module] for module in modules)
        written_count = count if part is None else max(physical.get(part.key, 0), count)
        influences = [each for module in modules for each in first.influences(module)]
        rows.append(
            EventImportance(
                group_name(modules[0]) if part is None else part.name or "a part",
                written_count,
                estimate([math.exp(each.log_cdf) for each in chosen[index]], life.method),
                {measure: column[index] for measure, column in columns.items()},
                written_count > count or not importance.placed_alike(influences),
            )
        )
    present = {module.part.key for module in copies if isinstance(module, Leaf)}
    for part, number in inventory(life.block).items():
        if part.key not in present:
            chance = ReliabilityAnalysis(part).unreliability(t)
            idle = {m: Estimate(importance.if_irrelevant(m, chance.value)) for m in columns}
            rows.append(EventImportance(part.name or "a part", number, chance, idle))
    return ImportanceTable(life.unreliability(t), rows, left_out, bool(first.groups))


def _foremost(table: Birnbaum, modules: list[Module]) -> Influence:
    influences = [each for module in modules for each in table.influences(module)]
    return max(influences, key=lambda each: (each.birnbaum + each.log_cdf, each.birnbaum))
