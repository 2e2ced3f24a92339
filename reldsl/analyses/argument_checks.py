"""Checks on the numbers that evidence and spares are asked with."""

from __future__ import annotations

import math

from reldsl.diagnostics import Refusal
from reldsl.scalars.terms import Number
from reldsl.wording import as_percentage

# Lets a chance meet a confidence that it equals, as 0.9² does 81%, although the floats differ.
TIE = 1 + 1e-13


def chance(value: Number, name: str = "confidence") -> Number:
    """A confidence or a reliability, which no finite test or stock can bring to 0 or 1."""
    if float(value) > 0 and float(1 - value) > 0:
        return value
    shown = f"{float(value):g}"
    if 1 < value < 100:
        help = as_percentage(float(value))
    elif value in (1, 100):
        help = "nothing finite gives certainty: write a value such as `90%` or `99.9%`"
    else:
        help = "write a value such as `60%` or `90%`"
    message = f"the {name} is {shown}, but it must lie above 0 and below 1"
    raise Refusal("out-of-range", message, help)


def positive(value: Number, name: str) -> float:
    if 0 < float(value) < math.inf:
        return float(value)
    message = f"`{name}` is {float(value):g}, but it must be finite and over 0"
    raise Refusal("out-of-range", message, "check its value and its unit")
