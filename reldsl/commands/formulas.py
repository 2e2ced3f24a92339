"""An item's formulas, made so that they hold for other values of the params too."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from reldsl.analyses.reliability import ReliabilityAnalysis
from reldsl.diagnostics import ModelError, Refusal
from reldsl.evaluation import overrides
from reldsl.evaluation.evaluation import Evaluation, Query
from reldsl.evaluation.for_formulas import block_with_guards, sorted_guards
from reldsl.scalars.guards import Guards
from reldsl.scalars.terms import waits_for_param
from reldsl.structure.decompose import decompose
from reldsl.symbolic.formulas import Formulas


class Derivation(NamedTuple):
    """`life` gives the numbers. There is none while a count or a branch waits for a param."""

    formulas: Formulas
    life: ReliabilityAnalysis | None


def kept_params(evaluation: Evaluation, names: Sequence[str], origin: str) -> list[str]:
    """The names of these params as formulas show them."""
    targets = []
    for name in names:
        target, definition = overrides.param(evaluation.checker, name, origin)
        if (kind := evaluation.type_of(definition)).sort != "quantity":
            message = f"`{name}` is {kind.described}, and only a quantity can be a symbol"
            refusal = Refusal("unit-mismatch", message, "name a numeric param, such as a count")
            raise ModelError([refusal.at(target.span)])
        targets.append(target)
    return [param.name for param in evaluation.param_terms(targets)]


def derive(
    evaluation: Evaluation, query: Query, expand: bool = False, keep: Sequence[str] = ()
) -> Derivation:
    life = None
    try:
        life = evaluation.life(evaluation.block(query))
    except ModelError as problem:
        if not waits(problem):
            raise
    with evaluation.error_boundary((life and life.block.span) or query.node.span):
        if life is not None:
            # Most items rest on no choice that matters, and need not be evaluated again.
            guards = sorted_guards(evaluation.guards())
            if not any(guards) or not (expand or keep or _may_count(guards)):
                formulas = Formulas(life.module, expand, life.block, guards, keep)
                if not any(formulas.validity):
                    return Derivation(formulas, life)
        block, guards = block_with_guards(evaluation, query)
        return Derivation(Formulas(decompose(block), expand, block, guards, keep), life)


def _may_count(guards: Guards) -> bool:
    return any(guard.op == "eq" for guard in guards.choices)


def waits(problem: ModelError) -> bool:
    """Whether all that is wrong is that a param has no value."""
    return bool(problem.diagnostics) and all(map(waits_for_param, problem.diagnostics))
