"""Units and quantities as cells and headers write them: `100mW`, `4k7`, `per 10^6 h`."""

from __future__ import annotations

import re
from fractions import Fraction
from functools import lru_cache

from reldsl.diagnostics import Refusal
from reldsl.formats.sheets.numerals import Numerals, plain
from reldsl.formats.sheets.rows import brief, split_header
from reldsl.units import (
    CAPACITANCE,
    CYCLES,
    LATER_UNITS,
    LENGTH,
    NUMBER,
    RATE,
    RESISTANCE,
    TEMPERATURE,
    TIME,
    UNITS,
    Dimension,
    Unit,
    compound,
)

_PREFIXES = {"p": -12, "n": -9, "u": -6, "µ": -6, "μ": -6, "m": -3, "k": 3, "M": 6, "G": 9}
_PREFIXES |= {"P": -12, "N": -9, "U": -6, "K": 3}
_FACTOR = re.compile(r"\s*([*/]?)\s*([^\s*/^]+)(?:\^(-?[1-9]))?\s*")
_FAILURES = re.compile(r"^(?:failures?|fails?|f|1)\s*(?=/|per\b)")
_SCALE = re.compile(r"(?:10\^|1?e|10e)([-+]?[0-9]{1,2})|1((?:[ ,.]?000)+)|(million|billion|m|g)")
_USAGE_WORDS = dict.fromkeys(("cycle", "cyc"), "cycles") | dict.fromkeys(("mi", "mile"), "mi")
_USAGE_WORDS |= dict.fromkeys(("km", "kilometer", "kilometre"), "km")
_NAMED_POWERS = {"million": 6, "m": 6, "billion": 9, "g": 9}
# A letter in place of the decimal mark, as in 4k7, 4R7, R47 and 3V3.
_CODED = re.compile(r"([0-9]+[pnuµμmkKMGRVWAPNU]|R)([0-9]{1,3})(F|[oO]hms?|Ω|Ω|)")
_VULGAR = re.compile(r"(?<![\w.,])([1-9])/([1-9][0-9]?) ?W")
_PIECES = re.compile(r"[/_;()@]|, | (?=[-+±]?\.?[0-9])")
# Two digits of the E24 series, a power of ten in pF, and perhaps a letter for the tolerance.
_EIA_CODE = re.compile(
    r"(1[012356]|18|2[0247]|3[0369]|4[37]|5[16]|6[28]|75|82|91)([0-8])([GJKMZ]?)(?:[ ,].*)?"
)


@lru_cache(maxsize=1024)
def named_unit(text: str) -> Unit | None:
    """A unit in the language's own spelling, such as `mW`, `K/W` or `/h`, or `number`."""
    text = plain(text.strip())
    if text == "number":
        return Unit(NUMBER, Fraction(1))
    text = text[1:] if text.startswith("1/") else text
    factors: list[tuple[str, int]] = []
    position = 0
    while position < len(text) and len(factors) < 8:
        match = _FACTOR.match(text, position)
        if not match or match[2] not in UNITS or (factors and not match[1]):
            return None
        factors.append((match[2], int(match[3] or 1) * (-1 if match[1] == "/" else 1)))
        position = match.end()
    return compound(tuple(factors)) if factors and position == len(text) else None


@lru_cache(maxsize=1024)
def written_unit(text: str, dimension: Dimension) -> Unit | None:
    """A unit as people write it in a sheet, where the dimension that is expected is a clue."""
    text = plain(text.strip()).removesuffix(".")
    exact = named_unit(text)
    if exact and exact.dimension == dimension:
        return exact
    if dimension == TEMPERATURE and text.replace(" ", "").lstrip("°º") in ("C", "F"):
        return UNITS["deg" + text[-1]]
    if dimension == RESISTANCE and text in ("R", "r", "E"):
        return UNITS["ohm"]
    if dimension in (CYCLES, LENGTH) and (usage := _usage_unit(text, dimension)):
        return usage
    if dimension == TIME:
        return _scaled_time(text) or exact
    if dimension == RATE and (rate := _rate_unit(text)):
        return rate
    # Any case will do, but for the first letter, where m is milli and M is mega.
    alike = [
        unit
        for name, unit in UNITS.items()
        if unit.dimension == dimension
        and name.casefold() == text.casefold()
        and (name[0] == text[0] or name[0] not in "mM")
    ]
    return alike[0] if alike else exact


def _power_of_ten(text: str) -> tuple[int, str]:
    match = _SCALE.match(text)
    if not match or (match[3] in ("m", "g") and text[1:] not in ("h", "hr", "hrs", "hours")):
        return 0, text
    power = int(match[1]) if match[1] else _NAMED_POWERS.get(match[3]) or match[2].count("0")
    return power, text[match.end() :].strip()


def _scaled_time(text: str) -> Unit | None:
    power, name = _power_of_ten(text.lower().lstrip("x* "))
    name = {"y": "yr", "d": "day", "khrs": "kh", "khours": "kh", "mins": "min"}.get(name, name)
    unit = UNITS.get(name)
    if not unit or unit.dimension != TIME:
        return None
    return Unit(TIME, unit.scale * Fraction(10) ** power)


def _usage_unit(text: str, dimension: Dimension) -> Unit | None:
    power, name = _power_of_ten(text.lower().lstrip("x* "))
    unit = UNITS.get(_USAGE_WORDS.get(name.removesuffix("s"), ""))
    if not unit or unit.dimension != dimension:
        return None
    return Unit(dimension, unit.scale * Fraction(10) ** power)


def _rate_unit(text: str) -> Unit | None:
    text = _FAILURES.sub("", text.lower())
    if text in ("fit", "fits", "fpmh"):
        return UNITS[text.upper().removesuffix("S")]
    if text in ("kfit", "kfits"):
        return UNITS["FPMH"]
    above, _, below = re.sub(r"\bper\b", "/", text).partition("/")
    power, above = _power_of_ten(above.strip().lstrip("x* "))
    time = _scaled_time(below)
    # No rate is counted in millions an hour: `10^6/h` is a slip for one of two things.
    if not time or power > 0 or above not in ("", "%", "ppm", "failures"):
        return None
    share = UNITS[above].scale if above in UNITS else 1
    return Unit(RATE, share * Fraction(10) ** power / time.scale)


@lru_cache(maxsize=1024)
def header_unit(header: str, dimension: Dimension) -> Unit | None:
    """The unit in `Time (h)`, `Time [h]`, `Time/h`, `time_h`, `Time in hours` or `Hours`."""
    bracketed = split_header(header)[1]
    if bracketed and (unit := written_unit(bracketed, dimension)):
        # A released model may read `Switchings (cycles)` as a plain number.
        is_later = any(name in bracketed.replace("min", "") for name in LATER_UNITS)
        return None if is_later and unit.dimension != dimension else unit
    words = re.split(r"[\s_/,]+", header)
    if bracketed or any(c.isdigit() for c in header) or {"million", "thousand"} & set(words):
        return None
    for word in (words[-1], words[0]):
        # A word such as the `min` of `Time min` or the `A` of `Current A` need not be a unit.
        unit = written_unit(word, dimension) if word.lower() not in ("min", "a", "") else None
        if unit and unit.dimension == dimension:
            return unit
    return None


def read_quantity(
    text: str, dimension: Dimension, bare: Unit | None, numerals: Numerals
) -> Fraction | None:
    """A cell's value in base units. A bare number is in the unit `bare`, or else gives None."""
    split = numerals.split(text)
    if split and not split[1]:
        return bare.to_base(split[0]) if bare else None
    unit = written_unit(split[1], dimension) if split else None
    if split and unit and unit.dimension == dimension:
        return unit.to_base(split[0])
    if dimension not in (TIME, RATE, NUMBER) or (unit is None and "hz" in text.lower()):
        found = _marked_values(plain(text), dimension, numerals)
        if len(found) == 1:
            return found.pop()
    if unit:
        raise Refusal(
            "unit-mismatch",
            f"`{brief(text)}` is {unit.dimension.described}, but {dimension.described} is needed",
            "correct the cell, or read another column",
        )
    raise Refusal(
        "syntax",
        f"`{brief(text)}` cannot be read as {dimension.described}",
        "write one number in the cell" + ("" if dimension == NUMBER else ", with its unit"),
    )


def eia_capacitance(text: str) -> Fraction | None:
    """What a code such as `104` or `473K` stands for, in base units."""
    match = _EIA_CODE.fullmatch(text)
    return UNITS["pF"].to_base(Fraction(int(match[1]) * 10 ** int(match[2]))) if match else None


def _marked_values(text: str, dimension: Dimension, numerals: Numerals) -> set[Fraction]:
    """The values of this dimension in a component's marking, such as `22uF/6.3V/X5R`."""
    found, implied = set(), set()
    text = _VULGAR.sub(_decimal_watts, text[:500])
    for index, piece in enumerate(filter(None, map(str.strip, _PIECES.split(text)))):
        coded = _CODED.fullmatch(piece.split()[0])
        # Further on, R0402 is a package and 4B8 a code.
        if coded and (index == 0 or coded[1] != "R"):
            value = Fraction(f"{coded[1][:-1] or 0}.{coded[2]}")
            suffix = coded[1][-1] + coded[3]
        elif split := numerals.split(piece):
            value, suffix = split[0], (split[1].split() or [""])[0]
            if written_unit(split[1].replace(" ", ""), dimension):
                suffix = split[1].replace(" ", "")
        else:
            continue
        unit = written_unit(suffix, dimension) if suffix else None
        if unit and unit.dimension == dimension:
            found.add(unit.to_base(value))
        elif dimension == CAPACITANCE:
            word = piece.split()[0].rstrip(",")
            # No capacitance is in kilofarads: the K of `473K` is a tolerance.
            is_code = word[-1].isalpha() or (index == 0 and not word.endswith("0"))
            scale = _prefix_alone(suffix.rstrip(","), dimension)
            if is_code and (meant := eia_capacitance(word)):
                implied.add(meant)
            elif scale and (suffix[0] in "pnuµμPNU" or (index == 0 and suffix == "m")):
                implied.add(value * scale)
        # A marking starts with a resistance, never with a rating.
        elif index == 0 and (dimension == RESISTANCE or text.endswith(suffix)):
            scale = _prefix_alone(suffix, dimension)
            implied |= {value * scale} if scale else set()
    return found or implied


def _decimal_watts(match: re.Match[str]) -> str:
    return f"{int(match[1]) / int(match[2]):.6e}W"


def _prefix_alone(suffix: str, dimension: Dimension) -> Fraction | None:
    """What `10k` or `100n` multiplies by, in base units."""
    if dimension == RESISTANCE:
        suffix = suffix.removesuffix("R")
    names = [name for name in ("ohm", "F", "V", "A", "W") if UNITS[name].dimension == dimension]
    if not names or suffix not in _PREFIXES:
        return None
    return UNITS[names[0]].scale * Fraction(10) ** _PREFIXES[suffix]
