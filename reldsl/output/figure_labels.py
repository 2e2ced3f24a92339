"""The label and base unit of a system's key figures, by their JSON keys."""

from __future__ import annotations

from reldsl.output import numbers

_FIGURES = {
    "rate": ("rate", "1/h"),
    "mtbf": ("MTBF", "h"),
    "b10": ("B10", "h"),
    "unreliability": ("failure probability", ""),
    "unavailability": ("unavailability", ""),
    "pfd": ("PFDavg", ""),
}


def label(key: str, time: float | None) -> str:
    """`time` is None for fixed probabilities."""
    if key == "unreliability" and time is not None:
        return f"1 − R({numbers.duration(time)})"
    return _FIGURES[key][0]


def unit(key: str) -> str:
    return _FIGURES[key][1]
