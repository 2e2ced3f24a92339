"""The MTBF as one indexed sum, for counts that are symbols and for more groups than can be
multiplied out. Each group gets an index that runs over its own terms.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from reldsl.algebra.expressions import (
    INDEX,
    Expr,
    Range,
    Symbol,
    add,
    base_and_exponent,
    call,
    div,
    factors,
    mul,
    multiple_sum,
    neg,
    nodes_in,
    power,
    product,
    sub,
    total,
)
from reldsl.algebra.logic import choice, entry
from reldsl.algebra.rewriting import factored, substitute, tidy
from reldsl.components.distributions import gamma_factor
from reldsl.structure.modules import Module, StandbyModule, Vote
from reldsl.symbolic.context import no_formula
from reldsl.symbolic.counts import formula_of, has_counted, is_counted, size_formula
from reldsl.symbolic.expansion import Expansion
from reldsl.symbolic.exponential_sums import STEADY, UNITY, ExponentialSum, combine

_MOST_INDICES = 400
# A group with more terms than this is no small one.
_MOST_ENTRIES = 32


class IndexedSum(NamedTuple):
    """Σ `weight`·t^`degree`·e^(−`rate`·t), over all the `ranges`."""

    ranges: tuple[Range, ...]
    weight: Expr
    rate: Expr
    degree: Expr = 0


def _product(members: Sequence[IndexedSum]) -> IndexedSum:
    return IndexedSum(
        tuple(each for member in members for each in member.ranges),
        product(member.weight for member in members),
        total(member.rate for member in members),
        total(member.degree for member in members),
    )


def mean_life(
    beside: ExponentialSum, groups: Sequence[tuple[Module, int]], expansion: Expansion
) -> Expr:
    """Of the groups, in series with each other and with what stands `beside` them."""
    indexer, shape = _Indexer(expansion), expansion.shape
    [(first, copies), *others] = groups
    is_parallel = isinstance(first, Vote) and first.needed == 1 and len(first.members) > 1
    if is_parallel and copies == 1 and not others:
        # R = R_beside·(1 − ΠFᵢ), and the 1 cancels the term in which each index is 0.
        failed = [
            indexer.failed(m, n) for m, n in zip(first.children(), first.copies(), strict=True)
        ]
        whole = _product([indexer.listed(beside), *failed])
        some = call("lt", 0, total(index for index, _, _ in whole.ranges))
        body = choice(some, _negated(_integral(whole, shape)), 0)
    else:
        members = [indexer.in_series(module, count) for module, count in groups]
        whole = _product([indexer.listed(beside), *members])
        body = _integral(whole, shape)
    ranges = whole.ranges
    if len(ranges) == 1 and INDEX not in set(nodes_in([body])):
        body, ranges = substitute(body, {ranges[0][0]: INDEX}), ((INDEX, *ranges[0][1:]),)
    return mul(gamma_factor(shape), multiple_sum(body, ranges))


def _negated(term: Expr) -> Expr:
    """With the sign taken into a power of −1, if it has one."""
    pairs = list(map(base_and_exponent, factors(term)))
    if not any(base == -1 and exponent != 1 for base, exponent in pairs):
        return neg(term)
    return product(power(base, add(n, 1) if base == -1 and n != 1 else n) for base, n in pairs)


def _integral(each: IndexedSum, shape: Expr) -> Expr:
    # Only the weights count here, and not the scales that stand beside them.
    weights = {node: node.args[0] for node in nodes_in([each.rate]) if node.op == "wear"}
    rate = factored(substitute(each.rate, dict(weights.items())))
    ways = 1 if each.degree == 0 else call("factorial", each.degree)
    return mul(each.weight, ways, power(rate, div(neg(add(each.degree, 1)), shape)))


class _Indexer:
    def __init__(self, expansion: Expansion) -> None:
        self.expansion, self.symbols, self.context = expansion, expansion.symbols, expansion.context
        self._made = 0

    def _index(self) -> Symbol:
        self._made += 1
        if self._made > _MOST_INDICES:
            raise no_formula("it has too many groups for one indexed sum")
        return self.symbols.index(self._made)

    def listed(self, expanded: ExponentialSum) -> IndexedSum:
        """With an index that picks each term from a list."""
        if len(expanded) > _MOST_ENTRIES or not expanded:
            raise no_formula("one of its groups has too many terms for an indexed sum")
        if len(expanded) == 1:
            [(key, weight)] = expanded.items()
            return IndexedSum((), weight, key.rate, key.degree)
        index = self._index()
        return IndexedSum(
            ((index, 1, len(expanded)),),
            entry(index, expanded.values()),
            entry(index, (tidy(key.rate) for key in expanded)),
            entry(index, (key.degree for key in expanded)),
        )

    def _mortal(self, module: Module) -> ExponentialSum:
        expanded = self.expansion(module)
        if any(key.rate == 0 for key in expanded):
            raise no_formula("one of its groups may never fail")
        return expanded

    def _single(self, module: Module) -> IndexedSum | None:
        """Its one term, if it has a constant rate."""
        if has_counted(module) and not self.expansion.is_single(module):
            return None
        expanded = self.expansion(module)
        is_single = len(expanded) == 1 and not next(iter(expanded)).degree
        return self.listed(expanded) if is_single and STEADY not in expanded else None

    def in_series(self, module: Module, count: int) -> IndexedSum:
        number = formula_of(count, self.symbols)
        if single := self._single(module):
            return IndexedSum((), power(single.weight, number), mul(number, single.rate))
        if number != 1 and not has_counted(module) and len(two := self._mortal(module)) == 2:
            # The binomial theorem.
            (a, x), (b, y), j = *two.items(), self._index()
            rest = sub(number, j)
            return IndexedSum(
                ((j, 0, number),),
                mul(call("binomial", number, j), power(x, rest), power(y, j)),
                add(mul(number, tidy(a.rate)), mul(j, tidy(sub(b.rate, a.rate)))),
                add(mul(rest, a.degree), mul(j, b.degree)),
            )
        if not isinstance(number, int):
            raise no_formula("it has a symbolic number of copies of a redundant group")
        return _product([self._one(module) for _ in range(min(number, _MOST_INDICES + 1))])

    def _one(self, module: Module) -> IndexedSum:
        if isinstance(module, Vote) and module.is_series:
            pairs = zip(module.members, module.counts, strict=True)
            return _product([self.in_series(member, count) for member, count in pairs])
        members = module.children()
        single = self._single(members[0]) if len(members) == 1 else None
        number = size_formula(module, self.symbols)
        if single and isinstance(module, Vote) and module.needed > 0:
            needed, j = formula_of(module.needed, self.symbols), self._index()
            ways = [call("binomial", number, j)]
            ways += [] if needed == 1 else [call("binomial", sub(j, 1), sub(needed, 1))]
            weight = mul(power(-1, sub(j, needed)), *ways, power(single.weight, j))
            return IndexedSum(((j, needed, number),), weight, mul(j, tidy(single.rate)))
        if single and isinstance(module, StandbyModule) and is_counted(module):
            is_cold = self.context.coincide(self.symbols(module.dormant), 0)
            if is_cold and single.weight == 1 == self.expansion.shape:
                j, onward = self._index(), mul(self.symbols(module.switch), tidy(single.rate))
                weight = div(power(onward, j), call("factorial", j))
                return IndexedSum(((j, 0, sub(number, 1)),), weight, single.rate, j)
        return self.listed(self._mortal(module))

    def failed(self, module: Module, count: int) -> IndexedSum:
        """1 − R of so many copies, with indices that are all 0 in the term 1."""
        number = formula_of(count, self.symbols)
        if isinstance(module, Vote) and module.needed == 1 and is_counted(module) and number == 1:
            return self.failed(module.members[0], module.counts[0])
        if single := self._single(module):
            j = self._index()
            ways = 1 if number == 1 else call("binomial", number, j)
            weight = mul(power(-1, j), power(single.weight, j), ways)
            return IndexedSum(((j, 0, number),), weight, mul(j, tidy(single.rate)))
        if not isinstance(number, int):
            raise no_formula("it has a symbolic number of copies of a redundant group")
        expanded = combine([(1, UNITY), (-1, self._mortal(module))], self.context)
        copies = []
        for _ in range(min(number, _MOST_INDICES + 1)):
            each = self.listed(expanded)
            [(j, _, last)] = each.ranges
            shifted = [substitute(part, {j: add(j, 1)}) for part in each[1:]]
            copies.append(IndexedSum(((j, 0, sub(last, 1)),), *shifted))
        return _product(copies)
