"""Numbers as an engineer reads them. JSON has every digit; text has five or so."""

from __future__ import annotations

import math

from reldsl.evaluation.figures import Figure
from reldsl.units import HOURS_PER_YEAR

DIGITS = 5


def number(value: float, digits: int = DIGITS) -> str:
    """Whole digits are never rounded away below a billion: 137,363 and not 1.3736e+05."""
    if math.isinf(value):
        return "infinite" if value > 0 else "-infinite"
    size = abs(value)
    if 10 ** (digits - 1) <= size < 1e9 or (size < 1e9 and value == int(value)):
        return f"{value:,.0f}" if size >= 10_000 else f"{value:.0f}"
    mantissa, _, exponent = f"{value:.{digits}g}".partition("e")
    return f"{mantissa}e{int(exponent)}" if exponent else mantissa


def probability(value: float, digits: int = DIGITS) -> str:
    """With enough digits to show how far it is from 1."""
    if 0.9 < value < 1:
        nines = int(-math.log10(1 - value))
        return f"{value:.{min(16, max(digits, nines + 3))}g}"
    return number(value, digits)


def percent(share: float) -> str:
    return f"{100 * share:.1f}%" if share >= 0.001 or share == 0 else "<0.1%"


def plain_hours(value: float) -> str:
    return number(value) + " h" * math.isfinite(value)


def hours(value: float) -> str:
    """`137,363 h (15.68 yr)`."""
    if not HOURS_PER_YEAR <= value < math.inf:
        return plain_hours(value)
    return f"{number(value)} h ({number(value / HOURS_PER_YEAR, 4)} yr)"


def short_time(value: float) -> str:
    """Hours, in minutes or seconds if there is less than one."""
    if not 0 < value < 1:
        return hours(value)
    return f"{number(60 * value, 4)} min" if 60 * value >= 1 else f"{number(3600 * value, 4)} s"


def availability(value: float, nines: float) -> str:
    """`0.99999 (4.9 nines)`. The nines are rounded down, since five of them is a promise."""
    if math.isinf(nines):
        return probability(value)
    return f"{probability(value)} ({math.floor(10 * nines + 1e-9) / 10:.1f} nines)"


def duration(value: float) -> str:
    """In years if it is a round number of them, and otherwise in hours."""
    years = value / HOURS_PER_YEAR
    return (
        f"{number(years)} yr" if years >= 1 and (2 * years).is_integer() else f"{number(value)} h"
    )


def short_rate(per_hour: float) -> str:
    """`7280 FIT`."""
    if math.isinf(per_hour):
        return number(per_hour)
    fit = per_hour * 1e9
    return f"{number(fit)} FIT" if fit < 1e6 else f"{number(per_hour * 1e6)} FPMH"


def rate(per_hour: float) -> str:
    """`7280 FIT (7.28e-6 /h)`."""
    return short_rate(per_hour) + f" ({number(per_hour)} /h)" * math.isfinite(per_hour)


def after_number(unit: str) -> str:
    """`1/h` as `/h`."""
    return unit[1:] if unit.startswith("1/") else unit


def quantity(figure: Figure, digits: int = DIGITS) -> str:
    """In the figure's own unit, with its standard error if it has one."""
    value = figure.value
    if not isinstance(value, float):
        return str(figure)
    if figure.unit == "%" and 90 < value < 100:
        digits = max(digits, min(15, int(-math.log10(1 - value / 100)) + 3))
    text = number(value, digits) if figure.unit else probability(value, digits)
    if figure.standard_error is not None:
        text += f" ± {number(figure.standard_error, 2)}"
    unit = after_number(figure.unit)
    return text if math.isinf(value) or not unit else f"{text}{' ' * (unit != '%')}{unit}"
