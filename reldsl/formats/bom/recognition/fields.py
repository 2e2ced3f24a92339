"""What a row reveals of its part: capacitance, ratings, size, pins and frequency."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

from reldsl.formats.bom.recognition.evidence import Clue, Role, spaced
from reldsl.formats.bom.recognition.patterns import Patterns
from reldsl.formats.sheets.quantities import eia_capacitance
from reldsl.units import UNITS

_NUMBER = r"(?<![a-z0-9.])(?<![0-9],)([0-9]{1,7}(?:[.,][0-9]{1,7})?|\.[0-9]{1,7})"
# `0,25W` has a decimal comma, but `680,1W` is a resistance and a power.
_WATTS = r"(?<![a-z0-9.])([0-2],[0-9]{1,4}|[0-9]{1,4}(?:\.[0-9]{1,4})?|\.[0-9]{1,4})"
_END = "(?![a-z0-9])"
_CAPACITANCE = re.compile(
    rf"{_NUMBER}(?: ?([pnuµμ])fd?|([pnuµμ])([0-9]{{0,2}})f?| ?(m)f){_END}", re.I
)
_CODE_IN_NUMBER = re.compile(r"[A-Z][0-9]?([1-9][0-9][0-7])[JKMZ](?=[A-Z0-9-]|$)")
_VOLTAGE = re.compile(rf"{_NUMBER} ?(k?)v(?:([0-9])|dc|ac|olts?)?{_END}", re.I)
_POWER = re.compile(rf"(?:(?<![0-9.])([1-9])/([1-9][0-9]?)|{_WATTS}) ?(m?)w(?:atts?)?{_END}", re.I)
_FREQUENCY = re.compile(rf"{_NUMBER} ?([km])(?:hz|(?<=m)([0-9]*)$|$)", re.I)
_LIFE = re.compile(rf"(?<![a-z0-9.,])([1-9][0-9]?,?[05]00) ?(?:h|hrs?|hours){_END}", re.I)
_TEMPERATURE = re.compile(rf"(?<![a-z0-9.])(85|105|125|135|150) ?(?:°|deg)? ?[c℃]{_END}", re.I)
_DIELECTRIC = re.compile("X[5-8][RSTL]|C0G|NP0|Y5V|Z5U|(?<![a-z])(?:COG|NPO)(?![a-z])", re.I)
_BITS = re.compile(rf"(?<![a-z0-9.])([0-9]{{1,4}}) ?([kmg])(?:bits?|(?-i:b)){_END}", re.I)
# The makers' numbers of serial EEPROMs and of EPROMs end in kilobits.
_KILOBITS = re.compile(r"(?<![0-9])2[4578](?:C|LC|AA|FC)([0-9]{2,3})(?![0-9])", re.I)
_FORM = re.compile("[SD]P[SD]T|[34]P[SD]T", re.I)
_ROWS_OF_PINS = re.compile(r"(?<![0-9.])0?([1-4]) ?[x*] ?([0-9]{1,2})(?![0-9.]|mm)", re.I)
_PINS = re.compile(r"(?<![a-z0-9.])([0-9]{1,3})[- ]?(?:pins?|pos|ways?|p)(?![a-z0-9.])", re.I)
_BODY = re.compile(
    r"([0-9.]{1,5}) ?x ?([0-9.]{1,5})(?:x[0-9.]+)? ?mm|L([0-9.]{1,5})-W([0-9.]{1,5})"
)
_POWERS = {"p": -12, "n": -9, "u": -6, "µ": -6, "μ": -6, "m": -3}
_SEARCH_ORDER: tuple[Role, ...] = ("value", "rating", "style", "description", "note", "number")
# The style codes of MIL-HDBK-217F 9.1 and 10.1, each with its class, or else its family.
STYLES: dict[str, dict[str, str]] = {
    family: {code: name for name, codes in classes.items() for code in codes.split()}
    for family, classes in {
        "resistor": {
            "resistor": "RC RCR RL RLR RN RNR RNC RNN RM RD RZ RB RBR RW RWR RE RER "
            "RT RTR RR RA RK RP RJ RJR RV RQ RVC",
            "thermistor": "RTH",
        },
        "capacitor": {
            "ceramic_capacitor": "CK CKR CC CCR CDR",
            "tantalum_capacitor": "CSR CWR CL CLR CRL",
            "aluminium_capacitor": "CU CUR CE",
            "film_capacitor": "CP CA CZ CZR CQ CQR CH CHR CFR CRH",
            "capacitor": "CM CMR CB CY CYR CV PC CT CG",
        },
    }.items()
}


@dataclass(frozen=True)
class Fields:
    """In F, V, W, Hz, h, °C and mm. `power` is stated, and `chip_power` usual for the size."""

    capacitance: Fraction | None = None
    voltage: Fraction | None = None
    dielectric: str | None = None
    power: Fraction | None = None
    frequency: Fraction | None = None
    life: int | None = None
    temperature: int | None = None
    bits: int | None = None
    form: str | None = None
    chip: str | None = None
    chip_power: Fraction | None = None
    pins: int | None = None
    mounting: str | None = None
    body: str | None = None
    # From the centre of a leadless package to its farthest joint
    reach: float | None = None
    applied_voltage: Fraction | None = None
    applied_power: Fraction | None = None
    style: str | None = None


def fields_of(clues: Sequence[Clue], family: str, patterns: Patterns) -> Fields:
    """Only what suits the family: the `2k` of a resistor is no frequency."""
    texts = list(_texts(clues, _SEARCH_ORDER))
    found: dict[str, object] = _package(clues, family, patterns)
    if family == "capacitor":
        found["capacitance"] = _capacitance(clues, texts)
        if match := _first(_DIELECTRIC, texts):
            found["dielectric"] = match[0].upper().replace("O", "0")
        if match := _first(_LIFE, texts):
            found["life"] = int(match[1].replace(",", ""))
        if match := _first(_TEMPERATURE, texts):
            found["temperature"] = int(match[1])
    applied = list(_texts(clues, ["applied"]))
    if family in ("capacitor", "lamp"):
        found |= {"voltage": _volts(texts), "applied_voltage": _volts(applied)}
    if family in ("diode", "transistor"):
        # Elsewhere in the row, a voltage may be the forward drop or the gate's threshold.
        rated = _volts(list(_texts(clues, ["rating"])))
        found |= {"voltage": rated, "applied_voltage": _volts(applied)}
    if family in ("resistor", "transistor"):
        found |= {"power": _watts(texts), "applied_power": _watts(applied)}
    codes = (text.upper() for text in _texts(clues, ["style"]))
    found["style"] = next((code for code in codes if code in STYLES.get(family, ())), None)
    if family == "crystal" and (match := _first(_FREQUENCY, texts)):
        hertz = _number(match[1]) + Fraction(f"0.{(match[3] or '0')[:9]}")
        found["frequency"] = hertz * (1000 if match[2] in "kK" else 10**6) or None
    if family == "ic":
        if match := _first(_BITS, texts):
            found["bits"] = int(match[1]) * 1024 ** ("kmg".index(match[2].lower()) + 1) or None
        elif (match := _first(_KILOBITS, texts)) and int(match[1]).bit_count() == 1:
            found["bits"] = int(match[1]) * 1024
    if family == "relay" and (match := _first(_FORM, texts)):
        found["form"] = match[0].upper()
    return Fields(**found)  # type: ignore[arg-type]


def _texts(clues: Sequence[Clue], roles: Sequence[Role]) -> Iterator[str]:
    return (spaced(clue.text) for role in roles for clue in clues if clue.role == role)


def _first(pattern: re.Pattern[str], texts: Sequence[str]) -> re.Match[str] | None:
    return next(filter(None, map(pattern.search, texts)), None)


def _number(text: str) -> Fraction:
    is_grouped = re.fullmatch("[1-9][0-9]?,[0-9]00", text)
    return Fraction(text.replace(",", "" if is_grouped else "."))


def _volts(texts: Sequence[str]) -> Fraction | None:
    if not (match := _first(_VOLTAGE, texts)):
        return None
    volts = _number(match[1]) + Fraction(int(match[3] or 0), 10)
    return volts * (1000 if match[2] else 1) or None


def _watts(texts: Sequence[str]) -> Fraction | None:
    if not (match := _first(_POWER, texts)):
        return None
    watts = Fraction(int(match[1]), int(match[2])) if match[1] else _number(match[3])
    return watts / (1000 if match[4] else 1) or None


def _capacitance(clues: Sequence[Clue], texts: Sequence[str]) -> Fraction | None:
    worded = [text for text in texts if text not in set(_texts(clues, ["number"]))] or texts
    if match := _first(_CAPACITANCE, worded):
        value = _number(match[1]) + Fraction(f"0.{match[4] or 0}")
        prefix = (match[2] or match[3] or match[5]).lower()
        # In capitals, MF is the old way to write µF.
        power = -6 if match[5] == "M" else _POWERS[prefix]
        return value * Fraction(10) ** power or None
    codes = [re.split("[ /]", text)[0] for text in _texts(clues, ["value"])]
    codes = [code for code in codes if not code.endswith("0")]
    codes += [code for text in texts for code in _CODE_IN_NUMBER.findall(text)]
    coded = next(filter(None, map(eia_capacitance, codes)), None)
    return coded / UNITS["F"].scale if coded else None


def _package(clues: Sequence[Clue], family: str, patterns: Patterns) -> dict[str, object]:
    found: dict[str, object] = {}
    texts = list(_texts(clues, ("package", "value", "description", "number")))
    if family in ("resistor", "capacitor", "inductor", "diode", "fuse") and (
        size := _chip_size(clues, patterns)
    ):
        chip = patterns.chips[size]
        found = {"chip": size, "mounting": "leadless", "reach": chip.length / 2}
        return found | ({"chip_power": Fraction(str(chip.power))} if family == "resistor" else {})
    for text in texts:
        if package := next((one for one in patterns.packages if one.pattern.search(text)), None):
            found.setdefault("mounting", package.mounting)
            found.setdefault("body", package.body)
            groups = (g for one in package.pattern.finditer(text) for g in one.groups())
            stated = next((int(g[:5]) for g in groups if g and g.isdecimal()), package.pins)
            if stated and stated <= 3000:
                found["pins"] = stated
                break
    if family == "connector" and (match := _first(_ROWS_OF_PINS, texts)):
        found["pins"] = int(match[1]) * int(match[2]) or None
    if not found.get("pins"):
        counts = [text for text in _texts(clues, ["pins"]) if re.fullmatch("[0-9]{1,4}", text)]
        match = _first(_PINS, texts) if family in ("connector", "ic") else None
        found["pins"] = int(counts[0] if counts else match[1] if match else 0) or None
    if found.get("mounting") == "leadless":
        found["reach"] = _reach(texts, found["pins"])
    return found


def _chip_size(clues: Sequence[Clue], patterns: Patterns) -> str | None:
    inch = "|".join(patterns.chips)
    metric = {chip.metric: size for size, chip in patterns.chips.items()}
    for role in ("package", "value", "description", "number"):
        for text in (spaced(clue.text) for clue in clues if clue.role == role):
            # A spreadsheet drops the zero of 0805; and a bare 1210 in a value is a resistance.
            if text.isdigit() and role != "package":
                continue
            text = text.zfill(4) if text.isdigit() else text
            if match := re.search(r"(?:RES|CAP|IND|LED)C([0-9]{4})", text, re.I):
                return metric.get(match[1])
            if match := re.search(rf"(?<![0-9.])({inch})(?![0-9]| ?metric|[uµnp]f)", text, re.I):
                return match[1]
            match = re.search(r"(?<![0-9.])(1005|1608|2012|3216|3225)(?![0-9])", text)
            if match and role in ("package", "number"):
                return metric[match[1]]
    return None


def _reach(texts: Sequence[str], pins: object) -> float | None:
    """Half the diagonal, or else that of a QFN with so many pins at a pitch of 0.5 mm."""
    if match := _first(_BODY, texts):
        sides = [float(s) for s in match.groups() if s and re.fullmatch(r"[0-9]+\.?[0-9]*", s)]
        if len(sides) == 2 and 0.3 < min(sides) <= max(sides) < 60:
            return float((sides[0] ** 2 + sides[1] ** 2) ** 0.5 / 2)
    if not isinstance(pins, int):
        return None
    # Above 80 pins it is a grid of balls, at about 0.8 mm.
    side = pins / 8 + 1 if pins <= 80 else 0.8 * pins**0.5 + 1
    return float(side / 2**0.5)
