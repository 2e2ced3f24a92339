"""How much one item matters to a system's unreliability: Birnbaum, criticality, RAW and RRW."""

from __future__ import annotations

import math
from collections import Counter
from typing import TYPE_CHECKING

from reldsl.analyses.items import inside_group, places
from reldsl.analyses.reliability import ReliabilityAnalysis, checked_time
from reldsl.analyses.stand_ins import cases, estimate
from reldsl.diagnostics import Refusal, did_you_mean
from reldsl.scalars.terms import Estimate
from reldsl.structure.blocks import Block, Part, named
from reldsl.structure.census import inventory
from reldsl.structure.modules import Leaf, Module, copies_of

if TYPE_CHECKING:
    from reldsl.numeric.birnbaum import Birnbaum, Influence


MEASURES = ("birnbaum", "criticality", "raw", "rrw")


def importance(
    item: Block, life: ReliabilityAnalysis, t: float, measure: str = "birnbaum"
) -> Estimate:
    """Of one copy of a part, a mechanism or a subsystem."""
    if measure not in MEASURES:
        listed = ", ".join(f'"{name}"' for name in MEASURES)
        message = f"there is no importance measure `{measure}`"
        raise Refusal("out-of-range", message, did_you_mean(measure, MEASURES) or f"use {listed}")
    found = places(item, life)
    if found.inside and not found.whole:
        raise Refusal(
            "unsupported",
            f"{named(item, 'this item')} shares parts with the rest of the system, "
            "so it cannot be failed or made perfect by itself",
            "ask for the importance of its parts, or for its `share`",
        )
    tables = _tables(life, found.module, t)
    for module, _ in found.whole:
        if module in tables[0].hidden:
            raise inside_group(item, tables[0].hidden[module], "importance")
    if measure != "birnbaum":
        _require_failure(tables[0], t)
    values = [_of_any_copy(item, life, found.whole, table, measure) for table in tables]
    return estimate(values, life.method)


def _of_any_copy(
    item: Block,
    life: ReliabilityAnalysis,
    whole: list[tuple[Module, int | None]],
    table: Birnbaum,
    measure: str,
) -> float:
    influences = [each for module, cause in whole for each in table.influences(module, cause)]
    if all(influence.birnbaum == -math.inf for influence in influences):
        return 1.0 if measure in ("raw", "rrw") else 0.0
    if measure == "rrw":
        values = [value for each in influences for value in _reductions(table, each)]
    else:
        values = [_measure(table, influence, measure) for influence in influences]
    if not (_agree(values) and _placed_alike(influences) and _all_matter(item, life, whole)):
        raise Refusal(
            "no-answer",
            f"the copies of {named(item, 'this item')} stand in unlike positions, "
            "so their importance differs",
            "give the copy that you mean a name of its own, or ask for the `share` of them all",
        )
    return values[0]


def _tables(life: ReliabilityAnalysis, module: Module, t: float) -> list[Birnbaum]:
    """One, unless something is simulated."""
    from reldsl.numeric.birnbaum import Birnbaum

    t = checked_time(t)
    if module is life.module and life.latest_importance and life.latest_importance[0] == t:
        return life.latest_importance[1]
    with life.naming_all_missing():
        tables = [Birnbaum(module, t, case) for case in cases(life, module, t, hazard=False)]
    if module is life.module:
        life.latest_importance = t, tables
    return tables


def _require_failure(table: Birnbaum, t: float) -> None:
    if table.log_cdf == -math.inf:
        raise Refusal(
            "no-answer",
            f"the system cannot have failed by t = {t:g} h, and this measure divides by that",
            'ask for a later time, or for `measure = "birnbaum"`',
        )


def _measure(table: Birnbaum, influence: Influence, measure: str) -> float:
    if measure == "birnbaum":
        return min(_exp(influence.birnbaum), 1.0)
    if measure == "criticality":
        return min(_exp(influence.birnbaum + influence.log_cdf - table.log_cdf), 1.0)
    if measure == "raw":
        return 1 + _exp(influence.birnbaum + influence.log_sf - table.log_cdf)
    return _reductions(table, influence)[0]


def _reductions(table: Birnbaum, influence: Influence) -> list[float]:
    """The highest and the lowest RRW of a module's copies. It can differ where B all but agrees."""
    return [max(_exp(table.log_cdf - without), 1.0) for without in table.without(influence)]


def _exp(log: float) -> float:
    return math.exp(log) if log < 709.7 else math.inf


def _agree(values: list[float]) -> bool:
    return math.isclose(min(values), max(values), rel_tol=1e-10)


def _placed_alike(influences: list[Influence]) -> bool:
    return all(_agree([_exp(each.least), _exp(each.birnbaum)]) for each in influences)


def _physical(life: ReliabilityAnalysis) -> Counter[int]:
    found: Counter[int] = Counter()
    for part, number in inventory(life.block).items():
        found[part.key] += number
    return found


def _all_matter(
    item: Block, life: ReliabilityAnalysis, whole: list[tuple[Module, int | None]]
) -> bool:
    """A copy that cannot matter is in no module, and its importance of 0 would go unseen."""
    leaf = whole[0][0]
    if not isinstance(item, Part) or not isinstance(leaf, Leaf):
        return True
    copies = copies_of(life.module)
    return sum(copies[module] for module, _ in whole) >= _physical(life)[leaf.part.key]
