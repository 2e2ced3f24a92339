"""One question answered at many values of some params.

The model is evaluated at one point. Its terms are then replayed on arrays at every point where
the same branches, rows and range checks apply, and it is evaluated again only for the rest.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Generic, NamedTuple, TypeVar

import numpy as np
from numpy.typing import NDArray

from reldsl.diagnostics import ModelError, Refusal
from reldsl.evaluation import overrides
from reldsl.evaluation.evaluation import Evaluation, Query
from reldsl.evaluation.figures import display_unit, figure
from reldsl.scalars.arrays import Array
from reldsl.scalars.replay import replay
from reldsl.scalars.terms import (
    HAS_RESULT,
    Method,
    Scalar,
    Term,
    fixed_params,
    flags_of,
    least_exact,
)
from reldsl.structure import blocks
from reldsl.structure.blocks import Block

Traced = TypeVar("Traced", Block, Scalar)


class Patch(NamedTuple, Generic[Traced]):
    """The points, by index, that one evaluation serves, and the params that vary among them."""

    evaluation: Evaluation
    traced: Traced
    points: NDArray[np.intp]
    bindings: dict[Term, Array]


class Grid:
    """Params by name, which are then given one flat array each."""

    def __init__(self, evaluation: Evaluation, names: Sequence[str], origin: str) -> None:
        self.evaluation = evaluation
        found = [overrides.param(evaluation.checker, name, origin) for name in names]
        self.targets = [target for target, _ in found]
        self.types = [evaluation.type_of(definition) for _, definition in found]
        for name, target, kind in zip(names, self.targets, self.types, strict=True):
            if kind.sort != "quantity" or names.count(name) > 1:
                cause = "is listed twice" if kind.sort == "quantity" else f"is {kind.described}"
                refusal = Refusal("unit-mismatch", f"`{name}` {cause}", "list numeric params, once")
                raise ModelError([refusal.at(target.span)])

    def at(self, point: Sequence[float]) -> Evaluation:
        if not self.targets:
            return self.evaluation
        for target, value in zip(self.targets, point, strict=True):
            if not np.isfinite(value):
                message = f"`{target.span.text}` must be finite, but one of its values is {value}"
                raise ModelError([Refusal("out-of-range", message, "remove it").at(target.span)])
        pairs = zip(self.targets, map(overrides.as_written, point), strict=True)
        return self.evaluation.changed([overrides.Change(*pair) for pair in pairs])

    def patches(
        self, columns: Sequence[Array], size: int, trace: Callable[[Evaluation], Traced]
    ) -> Iterator[Patch[Traced]]:
        waiting = np.arange(size)
        while waiting.size:
            evaluation: Evaluation = self.at([float(column[waiting[0]]) for column in columns])
            traced = trace(evaluation)
            guards: list[Scalar] = evaluation.replay_guards()
            fixed = _behind_results(traced, guards)
            served = np.ones(waiting.size, dtype=bool)
            varying: dict[Term, Array] = {}
            for param, column in zip(evaluation.param_terms(self.targets), columns, strict=True):
                values = column[waiting]
                if param in fixed:
                    served &= values == values[0]
                else:
                    served &= np.isfinite(values)
                    varying[param] = values
            if varying and served.sum() > 1:
                with np.errstate(all="ignore"):
                    for holds in replay(guards, varying):
                        served &= holds == 1
            served[0] = True
            bindings: dict[Term, Array] = {
                param: values[served] for param, values in varying.items()
            }
            yield Patch(evaluation, traced, waiting[served], bindings if served.sum() > 1 else {})
            waiting = waiting[~served]


def _behind_results(traced: Block | Scalar, guards: list[Scalar]) -> set[Scalar]:
    scalars = blocks.scalars_in(traced) if isinstance(traced, Block) else [traced]
    return fixed_params([*scalars, *guards])


class Answers(NamedTuple):
    """`standard_errors` is None unless something was simulated."""

    values: Array
    unit: str
    method: Method
    standard_errors: Array | None
    placeholder_share: float | None


def _replayed(patch: Patch[Scalar]) -> Array:
    """NaN throughout if an engine refuses, so that each point is asked alone and can say why."""
    try:
        with np.errstate(all="ignore"):
            return replay([patch.traced], patch.bindings)[0]
    except Refusal:
        if not flags_of(patch.traced) & HAS_RESULT:
            raise
        return np.full(patch.points.size, np.nan)


def answers(
    grid: Grid,
    query: Query,
    columns: Sequence[Array],
    size: int,
    progress: Callable[[int], None] | None = None,
) -> Answers:
    """A numeric question at each point, in its own unit. `progress` gets the points just done."""
    unit, name = display_unit(query.type, query.unit)
    values, errors, methods = np.empty(size), np.zeros(size), set[Method]()
    guessed = None
    for patch in grid.patches(columns, size, lambda evaluation: evaluation.scalar(query)):
        with patch.evaluation.error_boundary(query.node.span):
            first = figure(patch.traced, query.type, query.unit)
            methods.add(first.method)
            guessed = first.placeholder_share if guessed is None else guessed
            values[patch.points], errors[patch.points] = float(first), first.standard_error or 0
            if patch.bindings:
                replayed = _replayed(patch)
                values[patch.points] = (replayed - float(unit.offset)) / float(unit.scale)
        doubtful = ~np.isfinite(values[patch.points]) | (first.method == "simulation")
        for point in patch.points[doubtful] if patch.bindings else ():
            # On its own, a point gives its standard error, or the place of a division by zero.
            alone = grid.at([float(column[point]) for column in columns]).figure(query)
            values[point], errors[point] = float(alone), alone.standard_error or 0
        if progress:
            progress(patch.points.size)
    method = least_exact(*methods)
    return Answers(values, name, method, errors if method == "simulation" else None, guessed)
