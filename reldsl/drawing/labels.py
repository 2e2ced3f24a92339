"""Short words and numbers for pictures, where three digits are enough."""

from __future__ import annotations

import math
from typing import NamedTuple

from reldsl.units import HOURS_PER_YEAR
from reldsl.wording import one_line

_SPELLED = {"degC": "°C", "degF": "°F", "ohm": "Ω"}


class Scale(NamedTuple):
    """A unit to draw in. `size` is one of it in base units."""

    name: str
    size: float


def plain(text: str, most: int = 60) -> str:
    """On one line, with nothing that XML forbids. Like names differ at their ends, so both stay."""
    text = one_line(text)
    if len(text) <= most:
        return text
    tail = most // 3
    return f"{text[: most - tail - 1]}…{text[-tail:]}"


def figure(value: float, digits: int = 3) -> str:
    if math.isinf(value):
        return "∞" if value > 0 else "−∞"
    if 10**digits - 0.5 <= abs(value) < 1e7:
        text = f"{value:,.0f}"
    else:
        mantissa, _, exponent = f"{value + 0.0:.{digits}g}".partition("e")
        text = f"{mantissa}e{int(exponent)}" if exponent else mantissa
    return f"−{text[1:]}" if text.startswith("-") else text


def chance(value: float) -> str:
    """Never rounded up to 1."""
    if 0.9 < value < 1:
        return f"{value:.{min(16, int(-math.log10(1 - value)) + 3)}g}"
    return figure(value)


def percent(share: float) -> str:
    if 0.9995 <= share < 1 - 1e-12:
        return ">99.9%"
    return "<0.1%" if 0 < share < 0.001 else f"{100 * share:.1f}%".replace("100.0", "100")


def time_scale(hours: float) -> Scale:
    if hours >= 3 * HOURS_PER_YEAR:
        return Scale("yr", HOURS_PER_YEAR)
    if hours >= 0.5 or not hours:
        return Scale("h", 1)
    return Scale("min", 1 / 60) if hours >= 1 / 60 else Scale("s", 1 / 3600)


def rate_scale(per_hour: float) -> Scale:
    if per_hour < 1e-4:
        return Scale("FIT", 1e-9)
    return Scale("FPMH", 1e-6) if per_hour < 1e-2 else Scale("/h", 1)


def time(hours: float) -> str:
    """In years if it is a long time, or a round number of them."""
    years = hours / HOURS_PER_YEAR
    name, size = ("yr", HOURS_PER_YEAR) if years in (1, 2) else time_scale(hours)
    return "∞" if math.isinf(hours) else f"{figure(hours / size)} {name}"


def rate(per_hour: float) -> str:
    name, size = rate_scale(per_hour)
    return f"{figure(per_hour / size)} {name}"


def unit(name: str) -> str:
    """As it is printed, where the language has to spell it."""
    return _SPELLED.get(name, name)


def titled(name: str, unit_name: str) -> str:
    """The title of an axis."""
    return f"{plain(name)} ({unit(unit_name)})" if unit_name else plain(name)
