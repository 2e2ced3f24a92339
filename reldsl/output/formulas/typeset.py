"""What LaTeX and MathML set in the same way."""

from __future__ import annotations

from reldsl.algebra.expressions import Compound, Expr

FUNCTIONS = {"log": "ln", "gamma": "Γ", "uppergamma": "Γ"}
INFIXES = {"lt": "<", "le": "≤", "gt": ">", "ge": "≥", "eq": "=", "ne": "≠", "and": "∧", "or": "∨"}
FENCES = {"abs": "||", "floor": "⌊⌋", "ceil": "⌈⌉"}
# A longer exponent is set as exp(…), at full size.
_LONGEST_EXPONENT = 16


def is_small(exponent: Expr) -> bool:
    return not isinstance(exponent, Compound) or (
        exponent.size <= _LONGEST_EXPONENT and exponent.depth <= 3
    )
