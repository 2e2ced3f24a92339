"""Copies of a module with some params given values, or some modules replaced."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from reldsl.diagnostics import Refusal
from reldsl.numeric.survival import Bindings
from reldsl.structure import terms
from reldsl.structure.arithmetic import apply
from reldsl.structure.laws import parameters
from reldsl.structure.modules import Aged, Coupled, Leaf, Logic, Module, Succession, Vote, walk
from reldsl.structure.terms import Label, Param, Result, Scalar, Term


def with_modules(root: Module, replacements: Mapping[Module, Module]) -> Module:
    new = dict(replacements)
    for module in walk(root):
        if module not in new:
            changed = any(new[child] is not child for child in module.children())
            new[module] = _rebuilt(module, new, lambda scalar: scalar) if changed else module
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
        given[term] = args[0] if isinstance(term, Param | Label) else apply(term.op, *args)
    new: dict[Module, Module] = {}
    for module in walk(root):
        new[module] = _rebuilt(module, new, look_up)
    return new[root]


def _rebuilt(
    module: Module, new: Mapping[Module, Module], look_up: Callable[[Scalar], Scalar]
) -> Module:
    children = tuple(new[child] for child in module.children())
    if isinstance(module, Leaf):
        laws = (type(law)(*map(look_up, parameters(law).values())) for law in module.laws)
        return replace(module, laws=tuple(laws))
    if isinstance(module, Succession):
        switch, dormant = look_up(module.switch), look_up(module.dormant)
        return replace(module, members=children, switch=switch, dormant=dormant)
    if isinstance(module, Coupled):
        matrix = tuple(tuple(map(look_up, row)) for row in module.correlation)
        return replace(module, members=children, correlation=matrix)
    if isinstance(module, Aged):
        return Aged(children[0], look_up(module.age))
    if isinstance(module, Logic):
        return replace(module, inputs=children)
    assert isinstance(module, Vote)
    return replace(module, members=children) if children else module
