"""The MIL-HDBK-217F model of a recognised part, as source text, by `mil217f.toml`."""

from __future__ import annotations

import re
import unicodedata
from collections.abc import Container, Mapping
from fractions import Fraction
from functools import cache, lru_cache
from typing import Any, NamedTuple

from reldsl.diagnostics import Refusal, did_you_mean
from reldsl.formats.bom.recognition.classes import Recognition
from reldsl.formats.bom.recognition.patterns import bundled

_FIELD = re.compile(r"\{(\w+)\}")
# A name in an expression, but not that of an argument, nor a word in quotes.
_NAME = re.compile(r'"[^"]*"|(?<![\w.])([a-z_]+)\b(?! =)')
# The handbook's tables end here.
_MOST_PINS, _MOST_BITS = 224, 2**20
_LEADED_STYLES = {
    "resistor": "film",
    "ceramic_capacitor": "ceramic",
    "tantalum_capacitor": "tantalum",
}


class Environment(NamedTuple):
    """`ambient` is in °C, and `use` says how often the temperature cycles."""

    code: str
    name: str
    ambient: int
    use: str
    needs_swing: bool = False


class PartModel(NamedTuple):
    """`expression` calls a part of the library, or for a placeholder is its rate."""

    name: str
    expression: str
    is_placeholder: bool
    joints: int


@cache
def _data() -> dict[str, Any]:
    return bundled("mil217f.toml")


def environment_named(text: str) -> Environment:
    known = [Environment(code, **keys) for code, keys in _data()["environment"].items()]
    wanted = " ".join(re.split("[-_, ]+", text.strip().casefold()))
    for one in known:
        if wanted in (one.code.casefold(), one.name):
            return one
    cure = did_you_mean(wanted, [one.name for one in known])
    cure = cure or f"write one of {', '.join(f'{one.code} ({one.name})' for one in known)}"
    raise Refusal("unknown-name", f"MIL-HDBK-217F has no environment `{text}`", cure)


def guesses_in(expression: str) -> dict[str, tuple[str, str]]:
    """The params that it reads, each with its `assumed(…)` and what it is."""
    names = set(_NAME.findall(expression))
    guesses = _data()["guess"].items()
    return {name: (f"assumed({ends})", what) for name, (ends, what) in guesses if name in names}


def standing_alone(expression: str, declared: Container[str], library: str) -> str:
    """For a model that has only the `declared` names, and writes `library` for `mil.`."""
    guesses = guesses_in(expression)

    def spelled(match: re.Match[str]) -> str:
        if match[1] is None or match[1] in declared:
            return match[0]
        return "mil.ambient" if match[1] == "ambient" else guesses.get(match[1], match)[0]

    return _NAME.sub(spelled, expression).replace("mil.", library)


@lru_cache(maxsize=4096)
def model_of(found: Recognition, label: str, environment: str = "") -> PartModel | None:
    """None for what is left out. `label` is what the list calls the part."""
    models = _data()["model"]
    if found.name not in models:
        return None
    general, special = models[found.name], models.get(f"{found.name}/{found.kind}", {})
    entry = general | special
    fields = _spelled_fields(found) | {"label": label[:24]}
    words = (_filled(word, fields) for word in entry["name"].split())
    name = "_".join(_as_name(word) for word in words if word and _as_name(word))
    joints = found.fields.pins or entry.get("pins", 2)
    if "call" not in entry or environment in entry.get("not_in", ()):
        return PartModel(name, _chosen(entry["placeholder"], fields) or "", True, joints)
    arguments = []
    for key, choices in (general.get("with", {}) | special.get("with", {})).items():
        if value := _chosen(choices, fields):
            arguments.append(f"{key} = {value}")
    call = f"mil.{entry['call']}({', '.join(arguments)})"
    return PartModel(name, call, False, joints)


def _chosen(choices: str | list[str], fields: Mapping[str, str | None]) -> str | None:
    filled = (_filled(one, fields) for one in ([choices] if isinstance(choices, str) else choices))
    return next(filter(None, filled), None)


def _filled(template: str, fields: Mapping[str, str | None]) -> str | None:
    if all(fields[name] for name in _FIELD.findall(template)):
        return _FIELD.sub(lambda match: fields[match[1]] or "", template)
    return None


def _spelled_fields(found: Recognition) -> dict[str, str | None]:
    fields = found.fields
    is_leaded = fields.mounting == "through hole"
    # The handbook's packages start at three pins.
    pins = fields.pins if fields.pins and fields.pins >= 3 else None
    return {
        "kind": found.kind,
        "capacitance": _spelled(fields.capacitance, {"uF": -6, "nF": -9, "pF": -12}),
        "voltage": _spelled(fields.voltage, {"V": 0}),
        "applied_voltage": _spelled(fields.applied_voltage, {"V": 0}),
        "applied_power": _spelled(fields.applied_power, {"W": 0, "mW": -3}),
        "style": fields.style,
        "dielectric": fields.dielectric,
        "power": _spelled(fields.power or fields.chip_power, {"W": 0, "mW": -3}),
        "stated_power": _spelled(fields.power, {"W": 0, "mW": -3}),
        "frequency": _spelled(fields.frequency, {"MHz": 6, "kHz": 3}),
        "life": f"{fields.life} h" if fields.life else None,
        "temperature": f"{fields.temperature} degC" if fields.temperature else None,
        "bits": str(fields.bits) if fields.bits else None,
        "many_bits": "true" if (fields.bits or 0) > _MOST_BITS else None,
        "form": fields.form,
        "chip": fields.chip,
        "pins": str(pins) if pins else None,
        "many_pins": "true" if (pins or 0) > _MOST_PINS else None,
        "body": fields.body,
        "hot": "power" if fields.body in ("medium", "large") else None,
        "leaded_style": f'"{_LEADED_STYLES.get(found.name)}"' if is_leaded else None,
    }


def _spelled(value: Fraction | None, units: Mapping[str, int]) -> str | None:
    """In the largest of the units in which it is 1 or more."""
    if not value:
        return None
    unit = next((u for u, power in units.items() if value >= Fraction(10) ** power), [*units][-1])
    return f"{float(value / Fraction(10) ** units[unit]):.10g} {unit}"


def _as_name(word: str) -> str:
    """`4.7 uF` as `4u7F`, and `LM358/NOPB` as `LM358_NOPB`."""
    if match := re.fullmatch(r"([0-9]+)(?:\.([0-9]+))? ([a-zA-Z])(F|Hz|W|)", word):
        return f"{match[1]}{match[3]}{match[2] or ''}{match[4]}"
    plain = unicodedata.normalize("NFKD", word).encode("ascii", "ignore").decode()
    return "_".join(re.findall("[A-Za-z0-9]+", plain))
