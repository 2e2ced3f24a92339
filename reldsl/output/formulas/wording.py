"""The numbers and remarks that stand beside formulas, the same in every format."""

from __future__ import annotations

import math
from collections.abc import Callable

from reldsl.output.formulas.names import in_ascii
from reldsl.output.formulas.notation import BOLTZMANN_SYMBOL, Notation
from reldsl.output.formulas.sheet import HAZARD, MTBF, Entry, Sheet
from reldsl.symbolic.context import Condition
from reldsl.symbolic.expressions import Symbol, is_timed
from reldsl.units import HOURS_PER_YEAR, UNITS

_PLAIN = str.maketrans({"±": "+/-", "−": "-", "·": "*", "≠": "!=", "∞": "inf", "°": "deg"})


def ascii_text(text: str) -> str:
    return in_ascii(text.translate(_PLAIN))


def figure(value: float, digits: int = 6) -> str:
    if 1e6 <= abs(value) < 1e9:
        return f"{float(f'{value:.{digits}g}'):.0f}"
    return f"{value:.{digits}g}"


def _chance(value: float) -> str:
    """With as many digits as show how far it is from 1."""
    if 1 - 1e-12 < value < 1:
        return f"1 − {1 - value:.1g}"
    nines = int(-math.log10(1 - value)) if 0.9 < value < 1 else 0
    return figure(value, max(6, nines + 3))


def quantity(value: float, unit: str, digits: int = 6, error: float | None = None) -> str:
    """In the base unit, and then in the unit that an engineer thinks in."""
    if math.isinf(value):
        return "infinite"
    text = figure(value, digits) + ("" if error is None else f" ± {error:.2g}")
    if unit == "1/h":
        return f"{text} /h" + (f" ({figure(value * 1e9)} FIT)" if 0 < value < 1e-3 else "")
    if unit == "h" and value >= HOURS_PER_YEAR:
        return f"{text} h ({figure(value / HOURS_PER_YEAR, 4)} yr)"
    if unit == "K" and value > 150:
        return f"{text} K ({figure(UNITS['degC'].from_base(value))} degC)"
    return f"{text} {unit}".rstrip()


def time_of(hours: float) -> str:
    years = hours / HOURS_PER_YEAR
    return f"{figure(years)} yr" if years >= 1 and years.is_integer() else f"{figure(hours)} h"


def number_of(entry: Entry, time: float) -> str | None:
    if entry.number is None:
        return None
    value, method, error = entry.number
    is_chance = not entry.quantity.unit and error is None
    text = _chance(value) if is_chance else quantity(value, entry.quantity.unit, error=error)
    expr = entry.formula.expr
    if entry.quantity.is_curve and (expr is None or is_timed(expr)):
        text += f" at t = {time_of(time)}"
    if method == "simulation" or (method != "exact" and entry.formula.declined):
        text += f", by {method}"
    return text


def value_of(symbol: Symbol) -> str | None:
    return None if symbol.value is None else quantity(float(symbol.value), symbol.unit, digits=10)


def meaning_of(symbol: Symbol) -> str:
    if symbol.value is not None:
        return symbol.meaning
    return f"{symbol.meaning}{f', in {symbol.unit}' if symbol.unit else ''}; no value given"


def legend_of(sheet: Sheet, notation: Notation) -> list[Symbol]:
    """Call this after the formulas are written, when it is known whether they show k_B."""
    return [*sheet.legend, *[BOLTZMANN_SYMBOL] * notation.shows_boltzmann]


def why_declined(entry: Entry) -> str | None:
    refusal = entry.formula.declined
    if refusal is None:
        return None
    if refusal.rule == "too-large":
        return f"too long to use: {refusal.message}" + (f"; {refusal.help}" if refusal.help else "")
    return f"no {'closed form' if entry.quantity is MTBF else 'formula'}: {refusal.message}"


def remarks(sheet: Sheet, entry: Entry) -> list[str]:
    found = [why] if (why := why_declined(entry)) else []
    refusal = entry.no_number
    is_news = refusal is not None and refusal.rule != "missing-value"
    if refusal is not None and is_news and not any(refusal.message in why for why in found):
        found.append(f"no number: {refusal.message}")
    if entry.quantity is MTBF and sheet.life.has_redundancy:
        found.append("to the first system failure, with no repair")
    elif entry.quantity is MTBF and sheet.life.wears_out:
        found.append("the mean life of parts that wear out; it is no service life")
    elif not entry.quantity.is_curve and entry.quantity not in (MTBF, HAZARD):
        found.append(entry.quantity.title)
    return found


def provisos(
    conditions: tuple[Condition, ...], write: Callable[[Condition], str]
) -> list[tuple[str, list[str]]]:
    """The words that lead in, and the conditions that follow them."""
    equal = [write(condition) for condition in conditions if condition.equal]
    unequal = [write(condition) for condition in conditions if not condition.equal]
    pairs = [("holds only while, as now,", equal), ("holds for", unequal)]
    return [(words, written) for words, written in pairs if written]
