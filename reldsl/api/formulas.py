"""An item's formulas, as SymPy expressions."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from reldsl.algebra.to_sympy import in_cases
from reldsl.commands.formulas import derive, kept_params
from reldsl.diagnostics import did_you_mean
from reldsl.evaluation.evaluation import Evaluation, Query
from reldsl.symbolic.formulas import APPROXIMATED, QUANTITIES


def formula(
    evaluation: Evaluation,
    query: Query,
    quantity: str,
    expand: bool,
    keep: Sequence[str],
    approximate: bool,
) -> Any:
    """One that holds only for some values is a `Piecewise`, and so is not wrong for others."""
    if quantity not in QUANTITIES:
        cure = did_you_mean(str(quantity), QUANTITIES) or f"ask for one of {', '.join(QUANTITIES)}"
        raise ValueError(f"there is no formula called {quantity!r}; {cure}")
    if approximate and quantity not in APPROXIMATED:
        raise ValueError(
            f"{quantity} has no approximation; ask for one of {', '.join(APPROXIMATED)}"
        )
    names = [keep] if isinstance(keep, str) else [str(name) for name in keep]
    formulas = derive(evaluation, query, expand, kept_params(evaluation, names, "keep")).formulas
    found = formulas.formula(quantity, approximate=approximate)
    if found.expr is None:
        assert found.declined is not None
        raise found.declined
    options = [found]
    if any(condition.equal for condition in found.conditions):
        options.append(formulas.formula(quantity, True, approximate))
    if any(condition.sign == ">" for condition in options[-1].conditions):
        options.append(formulas.as_integral(general=True))
    frozen = formulas.validity.frozen
    return in_cases(
        [
            (each.expr, [*frozen, *(c.truth for c in each.conditions if c.sign != "≠")])
            for each in options
            if each.expr is not None
        ]
    )
