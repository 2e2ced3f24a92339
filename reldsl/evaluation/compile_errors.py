"""Collects compile errors, so that one run reports those that stand beside the first."""

from __future__ import annotations

from reldsl.diagnostics import ModelError
from reldsl.evaluation.evaluator import Incomplete
from reldsl.scalars.terms import waits_for_param

# Errors are handed up through every level of a structure, so their number must stay small.
_MOST = 20


def keep(faults: list[ModelError], problem: ModelError) -> None:
    """Adds to the faults of one call or part. It raises where going on would be of no use."""
    waits = bool(problem.diagnostics) and all(map(waits_for_param, problem.diagnostics))
    if waits or isinstance(problem, Incomplete):
        # That may be no fault at all, which only the caller can tell.
        if not faults:
            raise problem
        return
    faults.append(problem)
    if len(faults) == _MOST or any(found.rule == "too-large" for found in problem.diagnostics):
        raise together(faults) from None


def together(faults: list[ModelError]) -> ModelError:
    unique = dict.fromkeys(found for fault in faults for found in fault.diagnostics)
    return faults[0] if len(faults) == 1 else ModelError(list(unique)[:_MOST])
