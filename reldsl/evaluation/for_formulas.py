"""Evaluates one item again, so that its terms hold for as many values of the params as can be.

Branches and table rows stay as cases, and counts keep their terms. Nothing else is evaluated, so
the guards that are left are this item's own.
"""

from __future__ import annotations

from collections.abc import Iterable
from contextlib import suppress
from fractions import Fraction
from functools import partial

from reldsl import ast
from reldsl.checks.program import Definition
from reldsl.diagnostics import ModelError
from reldsl.evaluation import definitions, expressions, items, overrides
from reldsl.evaluation.cases import Case, CaseGuard, case_guards, first_that_holds
from reldsl.evaluation.evaluation import Evaluation, Query
from reldsl.evaluation.evaluator import Evaluator, LoosePin, RangeCheck, ResultPin
from reldsl.evaluation.values import Context, Copies, Scope, Value
from reldsl.scalars.arithmetic import ONE, apply
from reldsl.scalars.guards import Count, Guards
from reldsl.scalars.terms import HAS_NAMED_PARAM, HAS_TIME, Scalar, Term, flags_of, value_of
from reldsl.structure import blocks
from reldsl.structure.blocks import Block

# For counts with no value. They need only pass the check that k lies between 1 and n.
_MANY_COPIES, _FEW_NEEDED = 1000, 1


def block_with_guards(evaluation: Evaluation, query: Query) -> tuple[Block, Guards]:
    with suppress(ModelError):
        block, guards = _evaluated(evaluation, query, passes_refusals=True)
        if all(guard.value != 0 for guard in [*guards.choices, *guards.limits]):
            return block, guards
    return _evaluated(evaluation, query, passes_refusals=False)


def _evaluated(evaluation: Evaluation, query: Query, passes_refusals: bool) -> tuple[Block, Guards]:
    evaluator = _CaseEvaluator(evaluation)
    evaluator.passes_refusals = passes_refusals
    with evaluator.working(query.node.span):
        overrides.apply_layers(evaluator, evaluation.layers)
        value = evaluator.evaluate(query.node, evaluator.root, evaluator.context)
        block = items.block_of(evaluator, value)
    return block, sorted_guards(evaluator.context.guards)._replace(counts=evaluator.counts)


def sorted_guards(guards: Iterable[Term]) -> Guards:
    """Without the checks of sign, and the pins that each `Result` knows for itself."""
    kept = [guard for guard in guards if not isinstance(guard, RangeCheck | ResultPin | LoosePin)]
    limits = {guard: None for guard in kept if isinstance(guard, CaseGuard) and guard.is_limit}
    return Guards([guard for guard in kept if guard not in limits], list(limits))


class _CaseEvaluator(Evaluator):
    keeps_cases = True

    def __init__(self, evaluation: Evaluation) -> None:
        rules = {**expressions.RULES, ast.Conditional: _conditional, ast.Binary: _binary}
        super().__init__(evaluation.checker, evaluation.evaluator.reader, rules, definitions.RULES)
        self.counts: list[Count] = []
        self._structures: list[Block | Copies] = []

    def count(self, value: Scalar, context: Context, subject: str) -> int | None:
        if not flags_of(value) & HAS_NAMED_PARAM:
            return None
        if value_of(value) is None and not flags_of(value) & HAS_TIME:
            number = _FEW_NEEDED if subject in ("`k`", "`running`") else _MANY_COPIES
        else:
            number = items.whole(value, Context(), subject)
        self.counts.append(Count.of(number, value))
        return self.counts[-1]

    def value_of(self, scope: Scope, definition: Definition, context: Context) -> Value:
        guards = len(context.guards)
        try:
            value = super().value_of(scope, definition, context)
        finally:
            _share(context, guards)
        if isinstance(value, Block | Copies):
            self._structures.append(value)
        return value

    def evaluate(self, node: ast.Expr, scope: Scope, context: Context) -> Value:
        before, guards = len(self._structures), len(context.guards)
        try:
            value = super().evaluate(node, scope, context)
        finally:
            if isinstance(node, ast.Call) and self._is_built_in(node):
                _share(context, guards)
        if isinstance(value, Block | Copies):
            self._structures.append(value)
        elif isinstance(value, Fraction | float | Term) or isinstance(node, ast.Call):
            # Structures went in and something else came out, so a query has read their counts.
            for structure in self._structures[before:] if self.counts else ():
                _fix_counts(structure)
            del self._structures[before:]
        return value

    def _is_built_in(self, call: ast.Call) -> bool:
        return isinstance(call.callee, ast.Name) and id(call.callee) not in self.checker.references


def _share(context: Context, before: int) -> None:
    for guard in case_guards(context, before):
        guard.is_shared = True


def _fix_counts(structure: Block | Copies) -> None:
    numbers = [structure.number] if isinstance(structure, Copies) else []
    for block in blocks.walk(structure.block if isinstance(structure, Copies) else structure):
        numbers += blocks.own_counts(block)
    for number in numbers:
        if isinstance(number, Count):
            number.is_fixed = True


def _is_open(truth: Scalar) -> bool:
    return flags_of(truth) & (HAS_NAMED_PARAM | HAS_TIME) == HAS_NAMED_PARAM


def _conditional(
    evaluator: Evaluator, node: ast.Conditional, scope: Scope, context: Context
) -> Value:
    truth = evaluator.scalar(node.condition, scope, context)
    if _is_open(truth):
        cases = [
            Case(holds, None)
            if isinstance(branch, ast.Call) and branch.callee.span.text == "refuse"
            else Case(holds, partial(evaluator.evaluate, branch, scope, context))
            for holds, branch in ((truth, node.then), (ONE, node.otherwise))
        ]
        if (found := first_that_holds(cases, context, evaluator.passes_refusals)) is not None:
            return found
    return expressions.branch(evaluator, node, truth, scope, context)


def _binary(evaluator: Evaluator, node: ast.Binary, scope: Scope, context: Context) -> Value:
    if node.operator not in ("and", "or"):
        return expressions.RULES[ast.Binary](evaluator, node, scope, context)
    left = evaluator.scalar(node.left, scope, context)
    if _is_open(left):
        try:
            right = evaluator.scalar(node.right, scope, context)
            return apply("and" if node.operator == "and" else "or", left, right)
        except ModelError:
            pass  # as in `x > 0 and ln(x) > 1`, where the left side protects the right
    return expressions.logical(evaluator, node, left, scope, context)
