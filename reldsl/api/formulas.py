"""An item's formulas, as SymPy expressions."""

from __future__ import annotations

from typing import Any

from reldsl.algebra.to_sympy import in_cases, to_sympy
from reldsl.analyses.reliability import ReliabilityAnalysis
from reldsl.diagnostics import did_you_mean
from reldsl.symbolic.formulas import QUANTITIES, Formulas


def formula(life: ReliabilityAnalysis, quantity: str, expand: bool) -> Any:
    """One that rests on a coincidence among the present values is a `Piecewise`, so that it
    stays right when other values are put in.
    """
    if quantity not in QUANTITIES:
        cure = did_you_mean(str(quantity), QUANTITIES) or f"ask for one of {', '.join(QUANTITIES)}"
        raise ValueError(f"there is no formula called {quantity!r}; {cure}")
    formulas = Formulas(life.module, expand)
    found = formulas.formula(quantity)
    if found.expr is None:
        assert found.declined is not None
        raise found.declined
    equalities = [condition for condition in found.conditions if condition.equal]
    if not equalities:
        return to_sympy(found.expr)
    return in_cases(found.expr, equalities, formulas.formula(quantity, general=True).expr)
