"""The operations on scalars. A table of them that lacks one does not pass the type check."""

from collections.abc import Callable
from typing import Any, Literal, TypedDict

Arithmetic = Literal["add", "sub", "mul", "div", "pow", "neg", "exp", "expm1", "ln", "log10"]
Piecewise = Literal["abs", "min", "max", "floor", "ceil", "if"]
# A truth value is 1 or 0.
Logical = Literal["lt", "le", "eq", "and", "or", "not"]
Operator = Literal[Arithmetic, Piecewise, Logical]
# The terms that are no operation: each is a subclass of `Term`.
Atom = Literal["time", "param", "label", "result"]

_Function = Callable[..., Any]
OperationTable = TypedDict(
    "OperationTable",
    {
        "add": _Function,
        "sub": _Function,
        "mul": _Function,
        "div": _Function,
        "pow": _Function,
        "neg": _Function,
        "exp": _Function,
        "expm1": _Function,
        "ln": _Function,
        "log10": _Function,
        "abs": _Function,
        "min": _Function,
        "max": _Function,
        "floor": _Function,
        "ceil": _Function,
        "if": _Function,
        "lt": _Function,
        "le": _Function,
        "eq": _Function,
        "and": _Function,
        "or": _Function,
        "not": _Function,
    },
)
