"""One system's formulas with their numbers and legend, ready for any format."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from reldsl.algebra.expressions import Symbol, size_of
from reldsl.analyses.reliability import ReliabilityAnalysis
from reldsl.commands.summary import DEFAULT_MISSION
from reldsl.diagnostics import Refusal
from reldsl.scalars.terms import Estimate
from reldsl.symbolic.formulas import Formula, Formulas

# A longer formula is written once, and is not repeated inside the next.
LONGEST_REPEATED = 24


class Quantity(NamedTuple):
    """`key` is its name in JSON and Python, and `sign` what stands left of the equals sign."""

    key: str
    sign: str
    title: str
    unit: str
    is_curve: bool = False


RELIABILITY = Quantity("reliability", "R(t)", "reliability", "", True)
UNRELIABILITY = Quantity("unreliability", "F(t)", "unreliability", "", True)
HAZARD = Quantity("hazard", "λ(t)", "hazard", "1/h", True)
MTBF = Quantity("mtbf", "MTBF", "mean time to failure", "h")
AVAILABILITY = Quantity("availability", "A", "steady availability", "")
UNAVAILABILITY = Quantity("unavailability", "U", "steady unavailability", "")
REPAIRED_MTBF = Quantity("repaired_mtbf", "MTBF_r", "mean time to failure with repair", "h")


class Entry(NamedTuple):
    """`number` comes from the numeric engine, never from the formula. `no_number` says why not."""

    quantity: Quantity
    formula: Formula
    number: Estimate | None
    no_number: Refusal | None = None


@dataclass(frozen=True)
class Sheet:
    name: str
    life: ReliabilityAnalysis
    formulas: Formulas
    time: float
    entries: list[Entry]

    def entry(self, quantity: Quantity) -> Entry:
        return _entry(quantity, self.life, self.formulas, self.time)

    @cached_property
    def legend(self) -> list[Symbol]:
        return self.formulas.legend(entry.formula for entry in self.entries)

    @cached_property
    def has_long_rate(self) -> bool:
        """Whether the rate is constant, and too long to be written three times over."""
        rate = self.formulas.hazard.expr
        if rate is None or size_of(rate) <= LONGEST_REPEATED or self.life.rate is None:
            return False
        return self.formulas.closed_form and all(symbol.name != "λ" for symbol in self.legend)


def sheet_of(
    name: str, life: ReliabilityAnalysis, expand: bool = False, time: float = DEFAULT_MISSION
) -> Sheet:
    """The curves' numbers are those at `time`, in hours."""
    formulas = Formulas(life.module, expand)
    quantities = [RELIABILITY, HAZARD, MTBF]
    if formulas.is_repairable:
        quantities += [AVAILABILITY, REPAIRED_MTBF]
    entries = [_entry(quantity, life, formulas, time) for quantity in quantities]
    return Sheet(name, life, formulas, time, entries)


def _entry(quantity: Quantity, life: ReliabilityAnalysis, formulas: Formulas, time: float) -> Entry:
    formula = formulas.formula(quantity.key)
    try:
        return Entry(quantity, formula, life.given_inputs(_number(quantity, life, time)))
    except Refusal as refusal:
        return Entry(quantity, formula, None, refusal)


def _number(quantity: Quantity, life: ReliabilityAnalysis, time: float) -> Estimate:
    if quantity.is_curve:
        query: Callable[[float], Estimate] = getattr(life, quantity.key)
        return query(time)
    if quantity is MTBF:
        return life.mtbf()
    from reldsl.analyses.availability import AvailabilityAnalysis

    repair = AvailabilityAnalysis(life.module)
    if quantity is REPAIRED_MTBF:
        return repair.mtbf()
    return repair.availability() if quantity is AVAILABILITY else repair.unavailability()
