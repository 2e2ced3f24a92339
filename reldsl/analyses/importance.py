"""How much one item matters to a system's unreliability, by each of the usual measures."""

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


MEASURES = ("birnbaum", "criticality", "raw", "rrw", "fussell_vesely", "diagnostic")
# Under negation, Q₀ is a difference, and this small a share of Q is only its rounding.
_CANCELLED = 1e-12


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
    tables = tables_of(life, found.module, t)
    if any(math.isnan(x.birnbaum) for each in found.whole for x in tables[0].influences(*each)):
        tables = tables_of(life, found.module, t, with_constants=True)
    for module, _ in found.whole:
        if module in tables[0].hidden:
            raise inside_group(item, tables[0].hidden[module], "importance")
    check_defined(life, tables[0], t, measure)
    if not found.whole:
        return Estimate(
            if_irrelevant(
                measure,
                ReliabilityAnalysis(item).unreliability(t).value
                if measure == "diagnostic"
                else 0.0,
            ),
            life.method,
            0.0 if life.method == "simulation" else None,
        )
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
    if measure == "rrw":
        values = [each for one in influences for each in _reductions(table, one)]
    else:
        values = [value(table, influence, measure) for influence in influences]
    if not any(values) or (_agree(values) and all(x.birnbaum == -math.inf for x in influences)):
        return values[0] if values else if_irrelevant(measure, 0.0)
    if not (_agree(values) and _positions_agree(influences) and _all_matter(item, life, whole)):
        raise Refusal(
            "no-answer",
            f"the copies of {named(item, 'this item')} stand in unlike positions, "
            "so their importance differs",
            "give the copy that you mean a name of its own, or ask for the `share` of them all",
        )
    return values[0]


def tables_of(
    life: ReliabilityAnalysis, module: Module, t: float, with_constants: bool = False
) -> list[Birnbaum]:
    """One, unless something is simulated. Events at 0 or 1 may cost a BDD each."""
    from reldsl.numeric.birnbaum import Birnbaum

    t = checked_time(t)
    latest = life.latest_importance if module is life.module else None
    if latest and latest[0] == t and latest[1][0].with_constants >= with_constants:
        return latest[1]
    if life.method == "simulation":
        life.require_coherent("a simulation of lives")
    with life.naming_all_missing():
        stand_ins = cases(life, module, t, hazard=False)
        tables = [Birnbaum(module, t, case, with_constants) for case in stand_ins]
    if module is life.module:
        life.latest_importance = t, tables
    return tables


def check_defined(life: ReliabilityAnalysis, table: Birnbaum, t: float, measure: str) -> None:
    if measure == "fussell_vesely" and not life.is_coherent:
        life.require_coherent("Fussell-Vesely importance")
    if measure != "birnbaum" and table.log_cdf == -math.inf:
        raise Refusal(
            "no-answer",
            f"the system cannot have failed by t = {t:g} h, and this measure divides by that",
            'ask for a later time, or for `measure = "birnbaum"`',
        )


def if_irrelevant(measure: str, probability: float) -> float:
    """Of an item that cannot affect the system."""
    return {"raw": 1.0, "rrw": 1.0, "diagnostic": probability}.get(measure, 0.0)


def value(table: Birnbaum, influence: Influence, measure: str) -> float:
    sign = influence.sign or 1
    match measure:
        case "birnbaum":
            return sign * min(_exp(influence.birnbaum), 1.0) + 0.0
        case "criticality":
            size = _exp(influence.birnbaum + influence.log_cdf - table.log_cdf)
            return min(sign * size, 1.0) + 0.0
        case "fussell_vesely":
            return min(_exp(table.in_cut_sets(influence) - table.log_cdf), 1.0)
        case "diagnostic":
            own = _exp(influence.log_cdf)
            gain = _exp(influence.birnbaum + influence.log_cdf + influence.log_sf - table.log_cdf)
            return min(own + gain, 1.0) if sign > 0 else own * _less(gain / own if own else 0.0)
        case "raw":
            gain = _exp(influence.birnbaum + influence.log_sf - table.log_cdf)
            return 1 + gain if sign > 0 else _less(gain)
        case "rrw":
            return _reductions(table, influence)[0]
    raise ValueError(f"there is no importance measure {measure!r}")


def _less(share: float) -> float:
    return 1 - share if 1 - share > _CANCELLED else 0.0


def _reductions(table: Birnbaum, influence: Influence) -> list[float]:
    """The highest and the lowest RRW of a module's copies. It can differ where B all but agrees."""
    if influence.birnbaum == -math.inf:
        return [1.0]
    if not table.is_coherent:
        left = _less(value(table, influence, "criticality"))
        return [1 / left if left else math.inf]
    return [max(_exp(table.log_cdf - without), 1.0) for without in table.without(influence)]


def _exp(log: float) -> float:
    return math.exp(log) if log < 709.7 else math.inf


def _agree(values: list[float]) -> bool:
    return math.isclose(min(values), max(values), rel_tol=1e-10)


def _positions_agree(influences: list[Influence]) -> bool:
    return all(
        _agree([_exp(each.least), _exp(each.birnbaum)])
        and (each.sign or each.birnbaum == -math.inf)
        for each in influences
    )


def placed_alike(influences: list[Influence]) -> bool:
    """Whether all these copies have one Birnbaum importance."""
    signed = [each.sign * _exp(each.birnbaum) for each in influences]
    return _positions_agree(influences) and _agree(signed)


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
