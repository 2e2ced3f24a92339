"""Copies of a module with some params given values, or some modules replaced."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping

import numpy as np
from numpy.typing import NDArray

from reldsl.diagnostics import Refusal
from reldsl.scalars import terms
from reldsl.scalars.arithmetic import apply
from reldsl.scalars.arrays import Bindings
from reldsl.scalars.terms import Label, Param, Result, Scalar, Term
from reldsl.structure.modules import (
    Module,
    walk,
)


def with_modules(root: Module, replacements: Mapping[Module, Module]) -> Module:
    new = dict(replacements)
    for module in walk(root):
        if module not in new:
            children = tuple([new[child] for child in module.children()])
            new[module] = (
                module if children == module.children() else module.with_children(children)
            )
    return new[root]


def cases(
    root: Module, bindings: Bindings | None, size: int
) -> Iterator[tuple[tuple[object, ...], Callable[[], Module], NDArray[np.intp]]]:
    """For each distinct setting of the bound terms that `root` reads: a key for that setting,
    a function that makes the module with those values, and the positions where it holds.
    """
    scalars = [scalar for module in walk(root) for scalar in module.scalars()] if bindings else []
    bound = [term for term in terms.walk(scalars) if bindings and term in bindings]
    if not bindings or not bound:
        yield (), lambda: root, np.arange(size)
        return
    table = np.stack([np.broadcast_to(bindings[term], size) for term in bound], axis=1)
    for row, positions in distinct_rows(table):
        values = dict(zip(bound, row, strict=True))

        def made(values: Mapping[Term, Scalar] = values) -> Module:
            return _with_values(root, scalars, values)

        yield tuple(values.items()), made, positions


def distinct_rows(table: NDArray[np.float64]) -> Iterator[tuple[list[float], NDArray[np.intp]]]:
    """Each distinct row, with the positions at which it stands."""
    if len(table) and (table == table[0]).all():
        yield table[0].tolist(), np.arange(len(table))
        return
    rows, which, counts = np.unique(table, axis=0, return_inverse=True, return_counts=True)
    positions = np.split(np.argsort(which.ravel(), kind="stable"), np.cumsum(counts)[:-1])
    yield from zip(rows.tolist(), positions, strict=False)


def _with_values(root: Module, scalars: list[Scalar], values: Mapping[Term, Scalar]) -> Module:
    given = dict(values)

    def look_up(scalar: Scalar) -> Scalar:
        return given.get(scalar, scalar) if isinstance(scalar, Term) else scalar

    for term in terms.walk(scalars, lambda term: term not in values):
        if term in values or not any(isinstance(a, Term) and a in given for a in term.args):
            continue
        if isinstance(term, Result):
            raise Refusal(
                "unsupported",
                f"the result of `{term.query}` cannot follow a param over an array",
                "evaluate the model once for each value, with `--set` or `with_params`",
            )
        args = [look_up(arg) for arg in term.args]
        given[term] = args[0] if isinstance(term, Param | Label) else apply(term.operator, *args)
    new: dict[Module, Module] = {}
    for module in walk(root):
        children = tuple([new[child] for child in module.children()])
        new[module] = module.with_children(children).with_scalars(look_up)
    return new[root]
