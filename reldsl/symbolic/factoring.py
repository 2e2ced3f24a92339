"""The structure function of a BDD as a short formula, by pivotal decomposition."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from functools import reduce
from operator import or_

from reldsl.algebra.expressions import terms
from reldsl.bdd.diagram import FAILED, WORKING, Bdd
from reldsl.diagnostics import Refusal
from reldsl.symbolic import exponential_sums
from reldsl.symbolic.context import Context
from reldsl.symbolic.distributions import Probabilities
from reldsl.symbolic.votes import best, either, merged, parallel, polynomials, series

# Sets of inputs, with one bit for each input.
_Sets = frozenset[int]

_MOST_SETS = 60
# Up to this many inputs, each is tried as the one to take apart.
_EVERY_PIVOT = 6


def of_bdd(
    bdd: Bdd, inputs: Sequence[Probabilities], context: Context, is_coherent: bool = True
) -> Probabilities:
    context.count(len(bdd.tested))
    if not is_coherent:
        return _node_by_node(bdd, inputs, context)
    members = [(member, 1) for member in inputs]
    candidates = polynomials(
        members,
        lambda formal, small: exponential_sums.of_bdd(bdd, [each for each, _ in formal], small),
    )
    paths, cuts = _minimal_sets(bdd, WORKING), _minimal_sets(bdd, FAILED)
    try:
        if paths is not None and cuts is not None:
            candidates.insert(0, _Factoring(inputs, context).of(paths, cuts))
        else:
            candidates.insert(0, _node_by_node(bdd, inputs, context))
    except Refusal:
        if not candidates:
            raise
    return best(candidates)


def _node_by_node(bdd: Bdd, inputs: Sequence[Probabilities], context: Context) -> Probabilities:
    found = {FAILED: Probabilities.of(0), WORKING: Probabilities.of(1)}
    for node in range(2, len(bdd.tested)):
        branches = found[int(bdd.if_working[node])], found[int(bdd.if_failed[node])]
        found[node] = either(inputs[bdd.tested[node]], *branches)
        context.spend(len(terms(context.fit(found[node].working))))
    return found[bdd.root]


def _minimal(sets: Iterable[int]) -> _Sets:
    kept: list[int] = []
    for each in sorted(set(sets), key=int.bit_count):
        if not any(smaller & each == smaller for smaller in kept):
            kept.append(each)
    return frozenset(kept)


def _minimal_sets(bdd: Bdd, end: int) -> _Sets | None:
    """The minimal paths, for the end `WORKING`, or the minimal cuts; unless there are many."""
    towards, away = bdd.if_working, bdd.if_failed
    if end == FAILED:
        towards, away = away, towards
    found: dict[int, _Sets] = {end: frozenset([0]), 1 - end: frozenset()}
    for node in range(2, len(bdd.tested)):
        bit = 1 << int(bdd.tested[node])
        with_it = [each | bit for each in found[int(towards[node])]]
        found[node] = _minimal([*found[int(away[node])], *with_it])
        if len(found[node]) > _MOST_SETS:
            return None
    return found[bdd.root]


def _apart(sets: _Sets) -> list[int]:
    """The groups of inputs that no set joins to each other."""
    groups: list[int] = []
    for each in sets:
        touched = [group for group in groups if group & each]
        groups = [group for group in groups if not group & each] + [reduce(or_, touched, each)]
    return sorted(groups, key=lambda group: group & -group)


class _Factoring:
    """As by hand: split into series and parallel where one can, and else take one item apart."""

    def __init__(self, inputs: Sequence[Probabilities], context: Context) -> None:
        self.inputs, self.context = inputs, context
        self.known: dict[_Sets, Probabilities] = {}

    def of(self, paths: _Sets, cuts: _Sets, depth: int = 0) -> Probabilities:
        if paths not in self.known:
            self.context.spend(4 * (len(paths) + len(cuts)) + 40)
            self.context.descend(depth)
            self.known[paths] = self._factored(paths, cuts, depth + 1)
            self.context.fit(self.known[paths].working)
        return self.known[paths]

    def _factored(self, paths: _Sets, cuts: _Sets, depth: int) -> Probabilities:
        if not paths or not cuts:
            return Probabilities.of(int(not cuts))
        used = reduce(or_, paths)
        if used.bit_count() == 1:
            return self.inputs[used.bit_length() - 1]
        if len(groups := _apart(paths)) > 1:
            pieces = [self.of(*_within(group, paths, cuts), depth) for group in groups]
            return parallel(merged([(piece, 1) for piece in pieces]))
        if len(groups := _apart(cuts)) > 1:
            pieces = [self.of(*_within(group, cuts, paths)[::-1], depth) for group in groups]
            return series(merged([(piece, 1) for piece in pieces]))
        bits = [1 << place for place in range(used.bit_length()) if used >> place & 1]
        if len(bits) > _EVERY_PIVOT:
            bits = [max(bits, key=lambda bit: sum(bool(each & bit) for each in [*paths, *cuts]))]
        return best(
            [
                either(
                    self.inputs[bit.bit_length() - 1],
                    self.of(*_given(bit, paths, cuts), depth),
                    self.of(*_given(bit, cuts, paths)[::-1], depth),
                )
                for bit in bits
            ]
        )


def _within(group: int, own: _Sets, dual: _Sets) -> tuple[_Sets, _Sets]:
    return frozenset(each for each in own if each & group), _minimal(each & group for each in dual)


def _given(bit: int, met: _Sets, spoilt: _Sets) -> tuple[_Sets, _Sets]:
    """The sets once one input is known: a working one helps every path and spoils its cuts."""
    return _minimal(each & ~bit for each in met), frozenset(s for s in spoilt if not s & bit)
