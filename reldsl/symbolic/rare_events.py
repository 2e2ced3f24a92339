"""The rare-event approximation: the sum over the minimal cut sets of each one's leading term.

The sets are never listed. A series adds its members' sums and a parallel multiplies them, so the
formula stays factored as the structure is.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Iterator
from fractions import Fraction
from itertools import combinations_with_replacement
from typing import assert_never

from reldsl import limits
from reldsl.algebra.calculus import derivative
from reldsl.algebra.expressions import (
    DUMMY,
    INDEX,
    INFINITY,
    Defined,
    Expr,
    T,
    add,
    base_and_exponent,
    call,
    div,
    factors,
    integral,
    is_timed,
    mul,
    nodes_in,
    power,
    product,
    sub,
    summation,
    terms,
    total,
)
from reldsl.algebra.rewriting import at_time, expand, scaled, substitute, tidy
from reldsl.bdd.compiler import minimal_cuts
from reldsl.components.distributions import HazardCurve, Probability
from reldsl.components.interface import PowerLaw
from reldsl.diagnostics import Refusal
from reldsl.markov.ctmc import FAILED, Ctmc
from reldsl.structure.modules import (
    BooleanDag,
    BurnInModule,
    Leaf,
    LoadSharingModule,
    Module,
    SpareGates,
    StandbyModule,
    Vote,
)
from reldsl.structure.repairable import needs_chain, past_burn_in
from reldsl.symbolic import distributions, downtime
from reldsl.symbolic.context import Context, no_formula
from reldsl.symbolic.counts import has_counted, is_counted, size_formula, vote_formulas
from reldsl.symbolic.curves import Curves
from reldsl.symbolic.expansion import Expansion, distributions_in
from reldsl.symbolic.outline import Outline, subsystem_of
from reldsl.symbolic.symbols import Symbols
from reldsl.symbolic.votes import binomial

QUANTITIES = ("unreliability", "unavailability", "repaired_mtbf")
# A vote among unlike members lists up to so many products, and past that uses power sums.
_MOST_PRODUCTS, _HIGHEST_POWER_SUM = 40, 10
_MOST_IN_TURN = 6


def approximation(
    quantity: str,
    module: Module,
    symbols: Symbols,
    context: Context,
    outline: Outline | None = None,
) -> Expr:
    if quantity == "unreliability":
        return _Unreliability(symbols, context, outline).of(module)
    if quantity == "unavailability":
        return _Unavailability(symbols, context, outline).of(module)
    return _Frequency(symbols, context, outline).mean_time(module)


class CutSetSums:
    letter = ""

    def __init__(self, symbols: Symbols, context: Context, outline: Outline | None) -> None:
        self.symbols, self.context, self.outline = symbols, context, outline
        self._known: dict[Module, Expr] = {}

    def of(self, module: Module) -> Expr:
        if module not in self._known:
            limits.make_room()
            self._known[module] = self.context.fit(self._sum(module))
        return self._known[module]

    def _sum(self, module: Module) -> Expr:
        if self.outline and (block := subsystem_of(module)):
            return self.named(block.name, self.of(self.outline.module(block, "under gates")))
        if isinstance(module, SpareGates) or (isinstance(module, Leaf) and needs_chain(module)):
            raise no_formula("the cut sets of a Markov chain have no leading terms of their own")
        if isinstance(module, Leaf):
            return self.part(module)
        if isinstance(module, Vote | BooleanDag):
            members = []
            for member in module.children():
                members.append(self.of(member))
            if isinstance(module, BooleanDag):
                return self._gates(module, members)
            return self._vote(module, members)
        if isinstance(module, StandbyModule | BurnInModule | LoadSharingModule):
            return self.group(module)
        assert_never(module)

    def named(self, name: str | None, formula: Expr) -> Expr:
        assert self.outline is not None
        return self.outline.define(self.letter, name, formula)

    def part(self, leaf: Leaf) -> Expr:
        raise NotImplementedError

    def group(self, module: StandbyModule | BurnInModule | LoadSharingModule) -> Expr:
        raise NotImplementedError

    def _gates(self, dag: BooleanDag, inputs: list[Expr]) -> Expr:
        tested, if_working, if_failed, root = minimal_cuts(dag)
        sums: list[Expr] = [1, 0]
        for node in range(2, len(tested)):
            with_it = mul(inputs[tested[node]], sums[if_failed[node]])
            sums.append(self.context.fit(add(with_it, sums[if_working[node]])))
            self.context.spend(len(terms(sums[-1])) // 8 + 1)
        return sums[root]

    def _vote(self, vote: Vote, members: list[Expr]) -> Expr:
        if is_counted(vote):
            if len(set(members)) > 1:
                raise no_formula(
                    "a vote among unlike members has leading terms only for given counts"
                )
            needed, number = vote_formulas(vote, self.symbols)
            if needed == number:
                return mul(number, members[0])
            ways = 1 if needed == 1 else call("binomial", number, sub(needed, 1))
            return mul(ways, power(members[0], add(sub(number, needed), 1)))
        counts: Counter[Expr] = Counter()
        for member, count in zip(members, vote.counts, strict=True):
            counts[member] += count
        if not 0 < vote.needed <= counts.total():
            return int(vote.needed > 0)
        fatal = counts.total() - vote.needed + 1
        if fatal == 1:
            return total(scaled(member, count) for member, count in counts.items())
        return _products(fatal, counts, self.context)


def _products(size: int, counts: Counter[Expr], context: Context) -> Expr:
    """The sum of the products of any `size` of the members."""
    counts = Counter({member: count for member, count in counts.items() if member != 0})
    left = counts.total() - size
    if left < 0:
        return 0
    if len(counts) == 1:
        return mul(binomial(size + left, size, _HIGHEST_POWER_SUM), power(next(iter(counts)), size))
    fewer = min(size, left)
    if fewer <= _MOST_PRODUCTS and math.comb(len(counts) + fewer - 1, fewer) <= _MOST_PRODUCTS * (
        1 if fewer <= _HIGHEST_POWER_SUM else 100
    ):
        picks = map(Counter, combinations_with_replacement(counts, fewer))
        return total(
            product(
                mul(
                    binomial(count, pick[x], _HIGHEST_POWER_SUM),
                    power(x, pick[x] if fewer == size else count - pick[x]),
                )
                for x, count in counts.items()
            )
            for pick in picks
            if pick <= counts
        )
    if fewer > _HIGHEST_POWER_SUM:
        raise no_formula("a vote among so many unlike members has no short form")
    # Newton's identities, in the members or, where few are left out, in their reciprocals.
    sign = 1 if fewer == size else -1
    sums = {
        n: context.fit(total(mul(count, power(x, sign * n)) for x, count in counts.items()))
        for n in range(1, fewer + 1)
    }
    found = total(
        mul(
            math.factorial(fewer) * (-1) ** (fewer - parts.total()),
            *(
                mul(Fraction(1, n**m * math.factorial(m)), power(sums[n], m))
                for n, m in parts.items()
            ),
        )
        for parts in _partitions(fewer)
    )
    whole = 1 if sign > 0 else product(power(x, count) for x, count in counts.items())
    return mul(Fraction(1, math.factorial(fewer)), whole, found)


def _partitions(number: int) -> Iterator[Counter[int]]:
    from sympy.utilities.iterables import partitions

    found: list[Counter[int]] = [Counter(each) for each in partitions(number)]
    return reversed(found)


class _Unreliability(CutSetSums):
    letter = "F"

    def part(self, leaf: Leaf) -> Expr:
        """A life with no leading power of t, such as a lognormal, keeps its own formula."""
        return total(
            distributions.cumulative_hazard(each, self.symbols, self.context)
            if isinstance(each, PowerLaw | HazardCurve)
            else distributions.probabilities(each, self.symbols, self.context).failed
            for each in leaf.distributions
        )

    def group(self, module: StandbyModule | BurnInModule | LoadSharingModule) -> Expr:
        found = None
        if not any(isinstance(each, Probability) for each in distributions_in([module])):
            if isinstance(module, BurnInModule):
                age, before = self.symbols(module.age), self.of(module.member)
                return sub(at_time(before, add(T, age)), at_time(before, age))
            found = self._in_turn(module) if isinstance(module, StandbyModule) else None
            if found is None and not has_counted(module):
                try:
                    found = _paths(
                        Expansion(self.symbols, self.context).chain(module), self.context
                    )
                except Refusal as refusal:
                    if refusal.rule != "unsupported":
                        raise
            if found is None and isinstance(module, StandbyModule) and sum(module.counts) == 2:
                found = self._pair(module)
        if found is None:
            return Curves(self.symbols, self.context).probabilities(module).failed
        return found

    def _in_turn(self, group: StandbyModule) -> Expr | None:
        """Cold spares: the lives add up, so their leading powers of t are convolved."""
        if self.symbols(group.dormant) != 0:
            return None
        switch, number = self.symbols(group.switch), size_formula(group, self.symbols)
        members = [terms(expand(self.of(member))) for member in group.members]
        if any(_degree(term) is None for member in members for term in member):
            return None
        if len(set(members)) == 1 == len(members[0]):
            [only] = members[0]

            def after(turns: Expr) -> Expr:
                degree = _degree(only) or 0
                ways = div(power(_factorial(degree), turns), _factorial(mul(turns, degree)))
                return mul(power(switch, sub(turns, 1)), power(only, turns), ways)

            if isinstance(number, int) and number <= _MOST_IN_TURN:
                early = total(mul(sub(1, switch), after(turns)) for turns in range(1, number))
            else:
                early = mul(sub(1, switch), summation(after(INDEX), 1, sub(number, 1)))
            return add(early, after(number))
        if not isinstance(number, int) or number > _MOST_IN_TURN:
            return None
        first, *later = [m for m, n in zip(members, group.counts, strict=True) for _ in range(n)]
        found: list[Expr] = []
        for spare in later:
            found.append(mul(sub(1, switch), total(first)))
            self.context.count(len(first) * len(spare))
            first = tuple(mul(switch, _convolved(a, b)) for a in first for b in spare)
        return total([*found, *first])

    def _pair(self, group: StandbyModule) -> Expr | None:
        first, spare = self.of(group.members[0]), self.of(group.members[-1])
        if any(node.op == "integral" for node in nodes_in([first, spare])):
            return None
        switch, age = (
            self.symbols(group.switch),
            sub(T, mul(sub(1, self.symbols(group.dormant)), DUMMY)),
        )
        both = integral(mul(at_time(derivative(first), DUMMY), at_time(spare, age)), DUMMY, T)
        return add(mul(sub(1, switch), first), mul(switch, both))


def _degree(term: Expr) -> Expr | None:
    """m, if it is c·tᵐ."""
    pairs = [base_and_exponent(factor) for factor in factors(term) if is_timed(factor)]
    if any(is_timed(n) or list(filter(is_timed, factors(base))) != [T] for base, n in pairs):
        return None
    return total(n for _, n in pairs)


def _factorial(number: Expr) -> Expr:
    if isinstance(number, int | Fraction) and number.denominator == 1 and number <= 20:
        return math.factorial(number.numerator)
    return call("gamma", add(1, number))


def _convolved(a: Expr, b: Expr) -> Expr:
    m, n = _degree(a) or 0, _degree(b) or 0
    return div(mul(a, b, _factorial(m), _factorial(n)), _factorial(add(m, n)))


def _paths(chain: Ctmc[Expr], context: Context) -> Expr:
    """Each way through the chain is a cut sequence, whose leading term is Πrates·tᵐ/m!."""
    reached: dict[int, dict[int, Expr]] = {0: {0: 1}}
    for state, moves in enumerate(chain.by_source()):
        for target in dict.fromkeys(move.target for move in moves):
            rates = (mul(m.multiple, chain.rates[m.rate]) for m in moves if m.target == target)
            rate, there = tidy(total(rates)), reached.setdefault(target, {})
            for steps, weight in reached.get(state, {}).items():
                there[steps + 1] = context.fit(add(there.get(steps + 1, 0), mul(weight, rate)))
    ends = sorted(reached.get(FAILED, {}).items())
    return total(div(mul(tidy(weight), power(T, m)), _factorial(m)) for m, weight in ends)


class _Unavailability(CutSetSums):
    letter = "U"

    def __init__(self, symbols: Symbols, context: Context, outline: Outline | None) -> None:
        super().__init__(symbols, context, outline)
        self.in_rates = False

    def _sum(self, module: Module) -> Expr:
        if isinstance(module, Vote | BooleanDag) and needs_chain(module):
            raise no_formula("parts that share crews are not down independently")
        return super()._sum(module)

    def part(self, leaf: Leaf) -> Expr:
        return downtime.leading_terms(leaf, self.symbols, self.context, self.in_rates)[0]

    def group(self, module: StandbyModule | BurnInModule | LoadSharingModule) -> Expr:
        if isinstance(module, BurnInModule):
            return self.of(past_burn_in(module))
        if isinstance(module, StandbyModule):
            return self.spares(downtime.RepairedStandby(module, self.symbols, self.in_rates))
        raise no_formula("members that share a load have no cut sets of their own")

    def spares(self, group: downtime.RepairedStandby) -> Expr:
        return group.leading_unavailability()


class _Frequency(_Unavailability):
    """A cut set is entered at Πq·Σ1/MDT, which is the slope of Πq if each q has the slope λ."""

    def __init__(self, symbols: Symbols, context: Context, outline: Outline | None) -> None:
        super().__init__(symbols, context, outline)
        self._chances: dict[tuple[Expr, Expr], Defined] = {}

    def mean_time(self, root: Module) -> Expr:
        self.in_rates = self.symbols.shows_repair_rates
        frequency = self._plain(derivative(self.of(root)))
        return INFINITY if frequency == 0 else self.context.fit(div(1, frequency))

    def _chance(self, chance: Expr, frequency: Expr) -> Expr:
        if (chance, frequency) not in self._chances:
            found = self._chances[chance, frequency] = Defined("q", chance, timed=True)
            found.slope = frequency
        return self._chances[chance, frequency]

    def _plain(self, expr: Expr) -> Expr:
        used = [node for node in nodes_in([expr]) if isinstance(node, Defined) and node.timed]
        return self.context.fit(substitute(expr, {node: node.formula for node in used}))

    def named(self, name: str | None, formula: Expr) -> Expr:
        assert self.outline is not None
        frequency = self.outline.define("ν", name, self._plain(derivative(formula)))
        return self._chance(self._plain(formula), frequency)

    def part(self, leaf: Leaf) -> Expr:
        leaf.component.refuse_fixed_probability()
        return self._chance(
            *downtime.leading_terms(leaf, self.symbols, self.context, self.in_rates)
        )

    def spares(self, group: downtime.RepairedStandby) -> Expr:
        return self._chance(group.weight(group.number), group.leading_frequency())
