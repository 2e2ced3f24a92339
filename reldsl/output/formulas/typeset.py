"""What LaTeX and MathML set in the same way."""

from __future__ import annotations

from reldsl.symbolic.expressions import Expr, Node

FUNCTIONS = {"log": "ln", "gamma": "Γ", "uppergamma": "Γ"}
INFIXES = {"lt": "<", "le": "≤", "eq": "=", "and": "∧", "or": "∨"}
FENCES = {"abs": "||", "floor": "⌊⌋", "ceil": "⌈⌉"}
# A longer exponent is set as exp(…), at full size.
_LONGEST_EXPONENT = 16


def is_small(exponent: Expr) -> bool:
    return not isinstance(exponent, Node) or (
        exponent.size <= _LONGEST_EXPONENT and exponent.depth <= 3
    )
