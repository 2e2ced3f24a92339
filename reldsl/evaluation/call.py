"""What a built-in function can ask of the call that it is answering."""

from __future__ import annotations

import os
from collections.abc import Collection, Iterable
from fractions import Fraction
from pathlib import Path
from typing import TYPE_CHECKING

from reldsl import ast
from reldsl.checks.imports import locate
from reldsl.diagnostics import Refusal, Span
from reldsl.evaluation import items
from reldsl.evaluation.evaluator import (
    Evaluator,
    RangeCheck,
    admits,
    decide,
    pin,
    pin_loosely,
    pin_result,
)
from reldsl.evaluation.memo import Memo
from reldsl.evaluation.values import (
    Changes,
    Conditions,
    Context,
    Lazy,
    Scope,
    Slot,
    Value,
    as_list,
    as_scalar,
    narrowed,
)
from reldsl.scalars import terms
from reldsl.scalars.arithmetic import ONE, apply
from reldsl.scalars.terms import (
    ArrayForm,
    Estimate,
    Method,
    Param,
    Result,
    Scalar,
    least_exact,
    method_of,
)
from reldsl.structure import blocks
from reldsl.structure.blocks import Block

if TYPE_CHECKING:
    from reldsl.analyses.reliability import ReliabilityAnalysis

# An engine's answer counts as this many steps, or the limit would allow hours of them.
_STEPS: dict[Method, int] = {"exact": 50, "quadrature": 200, "simulation": 5_000}
_ANALYSES: Memo[Block, ReliabilityAnalysis] = Memo()
# One for all the rows of a parts list.
_NO_CHANGES: Changes = {}


class Call:
    """A Refusal that a built-in raises is shown at the call, unless it has a place of its own."""

    __slots__ = ("arguments", "context", "evaluator", "name", "node", "scope")

    def __init__(
        self,
        evaluator: Evaluator,
        name: str,
        node: ast.Call,
        arguments: dict[str, list[ast.Expr]],
        scope: Scope,
        context: Context,
    ) -> None:
        self.evaluator, self.name, self.node = evaluator, name, node
        self.arguments, self.scope, self.context = arguments, scope, context

    def named(self, name: str) -> Call:
        """The same call, for a function that answers by way of another query."""
        return Call(self.evaluator, name, self.node, self.arguments, self.scope, self.context)

    def span(self, parameter: str | None = None) -> Span:
        """Where an argument is written, or else the whole call."""
        given = self.arguments.get(parameter or "")
        return given[0].span if given else self.node.span

    def refuse(
        self, parameter: str | None, message: str, help: str, rule: str = "out-of-range"
    ) -> Refusal:
        return Refusal(rule, message, help, self.span(parameter))

    def warn(self, warning: Refusal) -> None:
        self.evaluator.warn(warning, self.node.span, self.scope, self.context)

    def key(self) -> int:
        """The identity for the block that this call makes."""
        return self.evaluator.key(self.scope, id(self.node))

    def number(self, scalar: Scalar) -> float:
        """The float. Sweeps learn from this that they must evaluate again if it changes."""
        pin([scalar], self.context)
        return terms.number(scalar)

    def holds(self, truth: Scalar) -> bool:
        return decide(truth, self.context)

    def is_in_range(self, truth: Scalar) -> bool:
        """Like `holds`, for a check that draws a warning or an error and changes no value."""
        holds = bool(terms.exact(truth))
        if terms.flags_of(truth) & terms.HAS_PARAM:
            guard = truth if holds else apply("not", truth)
            self.context.guards[RangeCheck("and", (guard, ONE), ONE)] = None
        return holds

    def admits(self, value: Scalar, *bounds: tuple[str, Fraction | float]) -> bool:
        """Whether `value` meets bounds such as `(">", 0)`; true for a param with no value."""
        return admits(value, self.context, *bounds)

    def force(self, entry: Value) -> Value:
        """The value of a deferred argument, or of an entry of a list or tuple."""
        return self.evaluator.force(entry)

    def scalar(self, entry: Value) -> Scalar:
        return as_scalar(self.force(entry))

    def text(self, entry: Value) -> str:
        return narrowed(self.force(entry), str)

    def entries(self, entry: Value) -> list[Value]:
        """Of a list or a tuple. They may still be deferred."""
        return as_list(self.force(entry))

    def pieces(self, entry: Value) -> list[Lazy]:
        """Of a tuple, whose entries always are deferred."""
        return [narrowed(piece, Lazy) for piece in self.entries(entry)]

    def place_of(self, entry: Value) -> Span:
        """Where an entry is written, if it is still deferred, or else the whole call."""
        return entry.node.span if isinstance(entry, Lazy) else self.node.span

    def param(self, slot: Slot, context: Context) -> Param:
        return narrowed(self.evaluator.value_of(*slot, context), Param)

    def block(self, entry: Value) -> Block:
        """The block for an item, which may be deferred."""
        return items.block_of(self.evaluator, self.force(entry), self.place_of(entry))

    def under(self, entry: Lazy, conditions: Conditions) -> Lazy:
        """`entry at conditions`."""
        return entry._replace(context=self.evaluator.under(conditions, entry.context))

    def with_param(self, entry: Lazy, param: Slot, value: Scalar, trial: bool = False) -> Lazy:
        """`entry` with one param changed. A `trial` leaves no warning and no guard behind."""
        moved = self.under(entry, Conditions("", {param: value}))
        if trial:
            moved.context.trial, moved.context.guards = True, {}
        return moved

    def with_row(self, entry: Lazy, row: object) -> Lazy:
        """`entry` with `context.row` set, for itself and all that it reads."""
        context = entry.context.child(_NO_CHANGES)
        context.row = row
        return entry._replace(context=context)

    def allow_steps(self, steps: int) -> None:
        """For work that grows with a data file, and not with the model's text."""
        self.evaluator.steps += steps

    def life(self, block: Block) -> ReliabilityAnalysis:
        return life_of(block, self.context)

    def result(
        self,
        estimate: Estimate | float | None,
        depends: Iterable[Scalar | Block] = (),
        subject: Block | None = None,
        time: Scalar | None = None,
        on_arrays: ArrayForm | None = None,
    ) -> Result:
        """A number that an engine found from `depends`. None stands for one still unknown."""
        scalars = [
            scalar
            for one in depends
            for scalar in (blocks.scalars_in(one) if isinstance(one, Block) else [one])
        ]
        (pin_result if on_arrays is None else pin_loosely)(scalars, self.context)
        if isinstance(estimate, float | int):
            estimate = Estimate(float(estimate))
        if estimate is not None:
            self.evaluator.steps -= _STEPS[estimate.method]
            inherited = method_of(scalars)
            if inherited == "simulation":
                raise Refusal(
                    "unsupported",
                    f"`{self.name}` cannot carry the standard error of a simulated figure",
                    "write that figure as a number",
                )
            estimate = estimate._replace(method=least_exact(estimate.method, inherited))
        result = Result(self.name, estimate, terms.params_in(scalars), subject, time)
        if on_arrays is not None:
            result.on_arrays, result.fixed = on_arrays, tuple(terms.fixed_params(scalars))
        return result

    def read(self, parameter: str, written: str, endings: Collection[str]) -> tuple[bytes, str]:
        """The bytes and name of a data file, found from the file that this call stands in."""
        try:
            path = locate(self.scope.file.folder, written)
            if not {path.suffix.lower(), Path(os.path.realpath(path)).suffix.lower()} <= {*endings}:
                raise Refusal(
                    "unreadable-file",
                    f"`{self.name}` does not read files like `{written}`",
                    f"it reads files that end in {', '.join(endings)}",
                )
            return self.evaluator.reader(path), str(path)
        except Refusal as refusal:
            refusal.span = self.span(parameter)
            raise


def life_of(block: Block, context: Context) -> ReliabilityAnalysis:
    from reldsl.analyses.reliability import ReliabilityAnalysis

    known = _ANALYSES.of(context)
    if block not in known:
        known[block] = ReliabilityAnalysis(block)
    return known[block]


def analysed_blocks(context: Context) -> list[Block]:
    """All that a query has been asked of."""
    return list(_ANALYSES.of(context))
