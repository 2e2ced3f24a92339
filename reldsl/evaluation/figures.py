"""A value as the user gets it: in a unit, and with how it was obtained."""

from __future__ import annotations

from dataclasses import dataclass

from reldsl import ast, units
from reldsl.analyses.placeholders import share_of
from reldsl.checks.quantities import unit_of
from reldsl.checks.types import Type
from reldsl.evaluation.confidence import Confidence, bounds_in
from reldsl.evaluation.values import (
    Value,
    as_scalar,
)
from reldsl.scalars.arithmetic import ONE
from reldsl.scalars.derivative import derivatives
from reldsl.scalars.terms import (
    HAS_RESULT,
    Estimate,
    Method,
    Result,
    Scalar,
    exact,
    method_of,
    number,
    walk,
)


@dataclass(frozen=True)
class Figure:
    """`method` is "exact", "quadrature" or "simulation". Only the last has a standard error.

    `placeholder_share` is the share of its failures that comes from placeholders, if any does.
    `bounds` has the confidence bound that it is, or those that it was worked out from.
    """

    value: float | bool | str
    unit: str = ""
    method: Method = "exact"
    standard_error: float | None = None
    placeholder_share: float | None = None
    bounds: tuple[Confidence, ...] = ()

    def __float__(self) -> float:
        return float(self.value)

    def __str__(self) -> str:
        if not isinstance(self.value, float):
            return str(self.value).lower() if isinstance(self.value, bool) else self.value
        error = "" if self.standard_error is None else f" ± {self.standard_error:.2g}"
        return f"{self.value:.10g}{error} {self.unit}".rstrip()


def figure_of(estimate: Estimate, unit: str = "", placeholder_share: float | None = None) -> Figure:
    value, method, error = estimate
    return Figure(float(value), unit, method, error, placeholder_share)


def display_unit(kind: Type, written: ast.Unit | None) -> tuple[units.Unit, str]:
    if written is None:
        return units.Unit(kind.dimension, ONE), kind.dimension.unit
    name = "".join(written.span.text.split())
    return unit_of(written), f"1{name}" if name.startswith("/") else name


def figure(value: Value, kind: Type, written: ast.Unit | None = None) -> Figure:
    """Refuses if the value waits for a param."""
    if isinstance(value, str):
        return Figure(value)
    value = as_scalar(value)
    method = method_of([value])
    if kind.sort == "boolean":
        return Figure(bool(exact(value)), "", method, None, share_of(value), bounds_in(value))
    unit, name = display_unit(kind, written)
    error = standard_error(value) / float(unit.scale) if method == "simulation" else None
    shown = unit.from_base(exact(value)) + 0.0
    return Figure(shown, name, method, error, share_of(value), bounds_in(value))


def standard_error(value: Scalar) -> float:
    """To first order. The parts add up in full, since simulations share their random numbers."""
    simulated: dict[Result, float] = {
        term: term.standard_error
        for term in walk([value], lambda term: term.flags & HAS_RESULT)
        if isinstance(term, Result) and term.standard_error
    }
    slopes = derivatives(value, simulated) or {}
    return sum(abs(number(slopes[term])) * error for term, error in simulated.items())
