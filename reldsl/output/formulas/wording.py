"""The numbers and remarks that stand beside formulas, the same in every format."""

from __future__ import annotations

from collections.abc import Callable

from reldsl.algebra.expressions import (
    INFINITY,
    Compound,
    Condition,
    Defined,
    Expr,
    Symbol,
    T,
    call,
    definitions_in,
    div,
    exp,
    factors,
    integral,
    is_timed,
    mul,
    neg,
    nodes_in,
    operands,
    size_of,
)
from reldsl.algebra.rewriting import substitute
from reldsl.output import numbers
from reldsl.output.formulas.names import in_ascii
from reldsl.output.formulas.notation import BOLTZMANN_SYMBOL, Notation
from reldsl.output.formulas.sheet import (
    FIRST_ORDER,
    HAZARD,
    LONGEST_REPEATED,
    MTBF,
    PFD_FROM_NEW,
    RELIABILITY,
    Entry,
    Sheet,
)
from reldsl.units import UNITS

_LEGEND_DIGITS = 8
# In K. Anything warmer is taken for a temperature, and is also given in degC.
_WARMEST_RISE = 200
_RATE, _RELIABILITY = Symbol("λ"), Symbol("R")
_LONGEST_HAZARD, _MOST_SERIES = 90, 3
_NO_ERROR = 1e-12
_PLAIN = str.maketrans(
    {"±": "+/-", "−": "-", "·": "*", "≠": "!=", "≈": "~", "′": "'", "∞": "inf", "°": "deg"}
)


def ascii_text(text: str) -> str:
    return in_ascii(text.translate(_PLAIN))


def shown(sheet: Sheet, entry: Entry) -> Expr | None:
    """The formula for a reader. A long constant rate is written once, and is λ elsewhere."""
    expr = entry.outlined.expr
    if expr is None:
        return None
    if entry.quantity in (RELIABILITY, MTBF) and sheet.has_long_rate:
        return div(1, _RATE) if entry.quantity is MTBF else exp(mul(-1, _RATE, T))
    if entry.outlined.declined and (size_of(expr) > LONGEST_REPEATED or entry.outlined.definitions):
        return integral(call("R", T), T, INFINITY)
    if _has_many_series(sheet, entry):
        return integral(call("R", T), T, INFINITY)
    if entry.quantity is HAZARD and not sheet.flat and size_of(expr) > _LONGEST_HAZARD:
        return _short_hazard(expr, sheet.formulas.outlined(RELIABILITY.key).expr, _RELIABILITY)
    return None if entry.number is not None and _is_arithmetic(expr) else expr


def _has_many_series(sheet: Sheet, entry: Entry) -> bool:
    """Whether it is a sum of more infinite series, or of more erfcs, than anyone would read."""
    nodes = nodes_in([entry.outlined.expr or 0] if entry.quantity is MTBF else [])
    series = [n for n in nodes if n.op == "erfc" or (n.op == "sum" and n.args[3] is INFINITY)]
    return not sheet.flat and not entry.outlined.declined and len(series) > _MOST_SERIES


def _short_hazard(hazard: Expr, reliability: Expr | None, name: Symbol) -> Expr:
    """In terms of R, and as −R′/R if it is still far longer than R is."""
    if reliability is None or not is_timed(hazard) or size_of(hazard) <= LONGEST_REPEATED * 2:
        return hazard
    if operands(reliability, "add"):
        hazard = substitute(hazard, {reliability: name})
    if size_of(hazard) > max(_LONGEST_HAZARD, 1.5 * size_of(reliability)):
        return div(neg(call("prime", name)), name)
    return hazard


def definitions(sheet: Sheet) -> list[tuple[Defined, Expr]]:
    """Each subsystem's symbols once, with their formulas for a reader. A whole leads its parts."""
    roots = [expr for entry in sheet.entries if (expr := shown(sheet, entry)) is not None]
    named = definitions_in(roots)
    formulas = {each: each.formula for each in named}
    for curve in named:
        for hazard in factors(curve.slope or 1):
            if isinstance(hazard, Defined) and hazard is not curve and hazard in formulas:
                formulas[hazard] = _short_hazard(hazard.formula, curve.formula, curve)
    used = set(nodes_in(roots))
    for each in named:
        used |= set(nodes_in([formulas[each]])) if each in used else set()
    owners = {owner: place for place, owner in enumerate(dict.fromkeys(n.meaning for n in named))}
    listed = sorted((each for each in named if each in used), key=lambda each: owners[each.meaning])
    return [(each, formulas[each]) for each in listed]


def symbols_of(sheet: Sheet) -> list[Symbol]:
    """All that a notation must have a name for."""
    return [*sheet.legend, *(each for each, _ in definitions(sheet))]


def validity(sheet: Sheet, write: Callable[[Expr], str]) -> list[tuple[str, list[str]]]:
    """The words that lead in, and the conditions on all the formulas that follow them."""
    frozen, limits, fixed, _ = sheet.formulas.validity
    pairs = [
        ("these hold only while, as now,", frozen),
        ("these are written for the present", fixed),
        ("the model allows only", limits),
    ]
    return [(words, list(map(write, truths))) for words, truths in pairs if truths]


def _is_arithmetic(expr: Expr) -> bool:
    """Whether it is a long way to write a number."""
    if size_of(expr) <= (LONGEST_REPEATED if isinstance(expr, Compound) else 2):
        return False
    return not any(isinstance(node, Symbol) for node in nodes_in([expr]))


def sign_of(sheet: Sheet, entry: Entry) -> str:
    return _RATE.name if entry.quantity is HAZARD and sheet.has_long_rate else entry.quantity.sign


def _quantity(value: float, unit: str) -> str:
    if unit == "1/h":
        return numbers.rate(value)
    return numbers.hours(value) if unit == "h" else numbers.probability(value)


def number_of(entry: Entry, time: float) -> str | None:
    if entry.is_approximate and entry.outlined.expr is not None:
        if entry.approximation is None:
            return None
        text = _quantity(entry.approximation, entry.quantity.unit)
        return text + f" at t = {numbers.duration(time)}" * is_timed(entry.outlined.expr)
    if entry.number is None or entry.formula.expr == 0:
        return None
    value, method, error = entry.number
    unit = entry.quantity.unit
    text = _quantity(value, unit)
    if error is not None:
        spread = f"{numbers.number(value)} ± {numbers.number(error, 2)}"
        text = f"{spread} {numbers.after_number(unit)}".rstrip()
    expr = entry.outlined.expr
    if entry.quantity.is_curve and (expr is None or is_timed(expr)):
        text += f" at t = {numbers.duration(time)}"
    if method == "simulation" or (method != "exact" and entry.formula.declined):
        text += f", by {method}"
    return text


def value_of(symbol: Symbol) -> str | None:
    """In the base unit, as the formula takes it, and then as an engineer would give it."""
    if symbol.value is None:
        return None
    value = float(symbol.value)
    digits = (
        f"{value:.{_LEGEND_DIGITS}g}".replace("e-0", "e-").replace("e+0", "e").replace("e+", "e")
    )
    text = f"{digits} {numbers.after_number(symbol.unit)}".rstrip()
    if symbol.unit == "1/h" and 0 < value < 1e-3:
        return f"{text} ({numbers.number(value * 1e9)} FIT)"
    if symbol.unit == "K" and value > _WARMEST_RISE:
        return f"{text} ({numbers.number(UNITS['degC'].from_base(symbol.value))} degC)"
    return text


def meaning_of(symbol: Symbol) -> str:
    if symbol.value is not None:
        return symbol.meaning
    return f"{symbol.meaning}{f', in {symbol.unit}' if symbol.unit else ''}; no value given"


def legend_of(sheet: Sheet, notation: Notation) -> list[Symbol]:
    """Call this after the formulas are written, when it is known whether they show k_B."""
    return [*sheet.legend, *[BOLTZMANN_SYMBOL] * notation.shows_boltzmann]


def why_declined(entry: Entry) -> str | None:
    refusal = entry.outlined.declined
    if refusal is None:
        return None
    if refusal.rule == "too-large":
        return f"too long to use: {refusal.message}" + (f"; {refusal.help}" if refusal.help else "")
    return f"no {'closed form' if entry.quantity is MTBF else 'formula'}: {refusal.message}"


def error_of(entry: Entry) -> list[str]:
    """How far an approximation is off, if that is known."""
    if (error := entry.relative_error) is None or entry.number is None:
        return []
    if abs(error) < _NO_ERROR:
        return ["exact at these values"]
    exact = _quantity(entry.number.value, entry.quantity.unit)
    how = "" if entry.number.method == "exact" else f", by {entry.number.method}"
    off = f"{numbers.number(100 * abs(error), 2)}% too {'high' if error > 0 else 'low'}"
    return [f"{off}; the full model gives {exact}{how}"]


def remarks(sheet: Sheet, entry: Entry) -> list[str]:
    found = [why] if (why := why_declined(entry)) else []
    found += error_of(entry)
    is_cut_short = any(node.op == "prime" for node in nodes_in([shown(sheet, entry) or 0]))
    if is_cut_short or _has_many_series(sheet, entry):
        found.append("`--flat` writes it out")
    refusal = entry.no_number
    is_news = refusal is not None and refusal.rule != "missing-value"
    if refusal is not None and is_news and not any(refusal.message in why for why in found):
        missing = "its error is not known" if entry.approximation is not None else "no number"
        found.append(f"{missing}: {refusal.message}")
    if entry.quantity is MTBF and sheet.structure.has_redundancy:
        found.append("to the first system failure, with no repair")
    elif entry.quantity is MTBF and sheet.structure.wears_out:
        found.append("the mean life of parts that wear out; it is no service life")
    elif entry.quantity.key == FIRST_ORDER:
        found += ["to first order"] * (not why)
    elif (entry.quantity is PFD_FROM_NEW and not why) or (
        not entry.quantity.is_curve and entry.quantity is not MTBF and not why
    ):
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
