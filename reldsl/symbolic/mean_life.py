"""MTBF in closed form: the integral of R(t), taken term by term."""

from __future__ import annotations

import math
from collections import Counter
from contextlib import suppress

from reldsl.algebra.export import can_unroll
from reldsl.algebra.expressions import (
    FOLDED_BITS,
    INDEX,
    INFINITY,
    Compound,
    Expr,
    Rational,
    Symbol,
    add,
    call,
    div,
    exp,
    held,
    mul,
    neg,
    nodes_in,
    operands,
    power,
    product,
    repeated_product,
    size_of,
    split,
    sub,
    summation,
    terms,
    total,
)
from reldsl.algebra.rewriting import factored, shortest, tidy
from reldsl.components.distributions import (
    Distribution,
    Exponential,
    Probability,
    gamma_factor,
)
from reldsl.components.interface import Parametric, PowerLaw
from reldsl.diagnostics import Refusal
from reldsl.structure.modules import (
    BurnInModule,
    Leaf,
    LoadSharingModule,
    Module,
    SpareGates,
    StandbyModule,
    Vote,
    walk,
)
from reldsl.structure.repairable import is_written
from reldsl.symbolic import chains, exponential_sums, indexed, markov
from reldsl.symbolic.context import Context
from reldsl.symbolic.counts import formula_of, has_counted, is_counted, size_formula, vote_formulas
from reldsl.symbolic.curves import Curves
from reldsl.symbolic.expansion import Expansion, common_shape, distributions_in
from reldsl.symbolic.exponential_sums import ExponentialSum, ExponentialTerm
from reldsl.symbolic.standby import LikeStandby
from reldsl.symbolic.symbols import Symbols
from reldsl.symbolic.wear_out import lifetime, term_integral, wear_shape

# A vote among like members with more spares than this is written with Σ or Π.
_SPARES_WRITTEN_OUT = 9
# What an erfc or a series counts for against the limit on terms.
_TERMS_PER_SERIES = 20


def mean_life(root: Module, symbols: Symbols, context: Context, depth: int = 0) -> Expr:
    """Refuses, with the reason, where there is no closed form or only one too long to use."""
    context.descend(depth)
    return context.fit(_MeanLife(symbols, context, depth).of_series(_in_series(root)))


def _in_series(root: Module) -> list[tuple[Module, int]]:
    counts: Counter[Module] = Counter({root: 1})
    modules = list(walk(root))
    for module in reversed(modules):
        if (
            counts[module]
            and isinstance(module, Vote)
            and module.is_series
            and not is_counted(module)
        ):
            count = counts.pop(module)
            for member, copies in zip(module.members, module.counts, strict=True):
                counts[member] += count * copies
    return [(module, counts[module]) for module in modules if counts[module]]


class _MeanLife:
    def __init__(self, symbols: Symbols, context: Context, depth: int) -> None:
        self.symbols, self.context, self.depth = symbols, context, depth

    def of_series(self, members: list[tuple[Module, int]]) -> Expr:
        """Fixed probabilities stand in front of the integral, and need not be multiplied out."""
        fixed: list[Expr] = []
        distributions: list[tuple[Distribution, int]] = []
        groups: list[tuple[Module, int]] = []
        for module, count in members:
            if isinstance(module, Leaf) and not is_written(module):
                for distribution in module.distributions:
                    if isinstance(distribution, Probability):
                        fixed.append(power(sub(1, self.symbols(distribution.probability)), count))
                    elif (
                        not isinstance(distribution, Exponential)
                        or self.symbols(distribution.rate) != 0
                    ):
                        distributions.append((distribution, count))
            elif all(
                isinstance(distribution, Probability) for distribution in distributions_in([module])
            ):
                fixed.append(power(self._steady_chance(module), count))
            else:
                groups.append((module, count))
        chance = product(fixed)
        life = 0 if chance == 0 else self._of_lives(distributions, groups)
        if life is INFINITY:
            return 0 if self.context.coincide(chance, 0) else life
        return mul(chance, life)

    def _steady_chance(self, module: Module) -> Expr:
        return Curves(self.symbols, self.context).probabilities(module).working

    def _of_lives(
        self, distributions: list[tuple[Distribution, int]], groups: list[tuple[Module, int]]
    ) -> Expr:
        symbols, context = self.symbols, self.context
        lone = groups[0][0] if len(groups) == 1 and groups[0][1] == 1 else None
        if not groups and len(distributions) == 1 and distributions[0][1] == 1:
            distribution = distributions[0][0]
            if isinstance(distribution, Parametric) and not isinstance(distribution, PowerLaw):
                return distribution.mean_formula(*map(symbols, distribution.scalars()))
        if (
            isinstance(lone, StandbyModule)
            and not distributions
            and (found := self._cold(lone)) is not None
        ):
            return found
        constant = [(each.constant_rate, count) for each, count in distributions]
        if lone and (isinstance(lone, SpareGates) or is_written(lone)):
            known = [mul(count, symbols(rate)) for rate, count in constant if rate is not None]
            if len(known) == len(constant):
                chain = markov.unrepaired(lone, symbols)
                return markov.mean_life(chain, total(known), context)
        all_distributions = [
            *(distribution for distribution, _ in distributions),
            *distributions_in(module for module, _ in groups),
        ]
        if (shape := wear_shape(all_distributions, symbols, context)) is not None:
            return self._with_wear_out(distributions, groups, shape)
        shape = common_shape(all_distributions, symbols, context)
        inner = (
            [lone.member]
            if isinstance(lone, BurnInModule) and not distributions
            else [m for m, _ in groups]
        )
        if any(
            isinstance(m, StandbyModule | LoadSharingModule | BurnInModule)
            for top in inner
            for m in walk(top)
        ):
            shape = 1 if context.coincide(shape, 1) else shape
        expansion = Expansion(symbols, context, shape)
        singles = [(module, count) for module, count in groups if expansion.is_single(module)]
        groups = [group for group in groups if group not in singles]
        beside = self._multiplied(distributions, singles, expansion)
        lone = groups[0][0] if len(groups) == 1 and groups[0][1] == 1 else None
        rates = [key.rate for key, chance in beside.items() if chance == 1]
        if lone and rates and (found := self._of_one_group(lone, rates[0], expansion)):
            return found
        if any(has_counted(module) for module, _ in groups) and not self._can_expand(groups, shape):
            return self._indexed(beside, groups, shape)
        try:
            expanded = [(beside, 1), *[(expansion(module), count) for module, count in groups]]
            return self._integral(exponential_sums.all_of(expanded, context), shape)
        except Refusal as refusal:
            if refusal.rule == "too-large" and groups:
                with suppress(Refusal):
                    return self._indexed(beside, groups, shape)
            raise

    def _can_expand(self, groups: list[tuple[Module, int]], shape: Expr) -> bool:
        expansion = Expansion(self.symbols, self.context, shape)
        counted = (m for top, _ in groups for m in walk(top) if is_counted(m))
        return all(map(expansion.is_single, counted))

    def _multiplied(
        self,
        distributions: list[tuple[Distribution, int]],
        groups: list[tuple[Module, int]],
        expansion: Expansion,
    ) -> ExponentialSum:
        members = [(expansion.of_distributions([each]), count) for each, count in distributions]
        members += [(expansion(module), count) for module, count in groups]
        return exponential_sums.all_of(members, self.context)

    def _indexed(
        self, beside: ExponentialSum, groups: list[tuple[Module, int]], shape: Expr
    ) -> Expr:
        # The budget may have been spent on the attempt to multiply out.
        context = Context(self.context.general)
        found = indexed.mean_life(beside, groups, Expansion(self.symbols, context, shape))
        self.context.conditions |= context.conditions
        return found

    def _with_wear_out(
        self,
        distributions: list[tuple[Distribution, int]],
        groups: list[tuple[Module, int]],
        shape: Expr,
    ) -> Expr:
        expansion = Expansion(self.symbols, self.context, shape, is_mixed=True)
        expanded = self._multiplied(distributions, groups, expansion)
        self.context.count(len(expanded) * _TERMS_PER_SERIES)
        found = []
        for key, value in self._ordered(expanded):
            if key.rate != 0:
                found.append(mul(tidy(value), term_integral(key.rate, shape, self.context)))
            elif not self.context.coincide(value, 0):
                return INFINITY
        return total(found)

    def _cold(self, group: StandbyModule) -> Expr | None:
        """Cold spares add their mean lives, whatever their distributions."""
        if self.symbols(group.dormant) != 0 and self._is_chain(group):
            return None
        if any(isinstance(distribution, Probability) for distribution in distributions_in([group])):
            return None
        if not self.context.coincide(self.symbols(group.dormant), 0):
            return None
        switch, lives = self.symbols(group.switch), []
        before: Expr = 0
        for member, copies in zip(group.members, group.counts, strict=True):
            count = formula_of(copies, self.symbols)
            self.context.spend(100)
            life = mean_life(member, self.symbols, self.context, self.depth + 1)
            if life is INFINITY:
                return None
            if switch == 1:
                turns: Expr = count
            elif not isinstance(count, int) or count > _SPARES_WRITTEN_OUT:
                turns = summation(power(switch, INDEX), before, add(before, count, -1))
            else:
                turns = total(power(switch, add(before, turn)) for turn in range(count))
            lives.append(mul(turns, life))
            before = add(before, count)
        return shortest([total(lives), tidy(total(lives))])

    def _is_chain(self, group: StandbyModule) -> bool:
        return all(
            isinstance(distribution, Exponential) for distribution in distributions_in([group])
        ) and all(
            isinstance(module, Leaf) for top in group.members for module, _ in _in_series(top)
        )

    def _of_one_group(self, group: Module, beside: Expr, expansion: Expansion) -> Expr | None:
        """Forms that are shorter than the general one, or that hold for more values."""
        if not self._can_expand([(member, 1) for member in group.children()], expansion.shape):
            return None
        if isinstance(group, Vote):
            return self._of_like_vote(group, beside, expansion)
        if expansion.shape != 1:
            if isinstance(group, BurnInModule) and beside == 0:
                return self._after_burn_in(group, expansion)
            return None
        if not isinstance(group, StandbyModule | LoadSharingModule) or not expansion.constant_rates(
            group
        ):
            return None
        if isinstance(group, StandbyModule) and len(turns := expansion.turns(group) or []) == 1:
            settings = self.symbols(group.switch), self.symbols(group.dormant)
            like = LikeStandby(turns[0][0], size_formula(group, self.symbols), *settings)
            if like.rate != 0 and (found := like.mean_life(beside)):
                return found
            if is_counted(group):
                return like.general_mean_life(beside, self.symbols.index(1))
        if is_counted(group):
            return None
        return _shortened(chains.mean_life(expansion.chain(group), beside, self.context))

    def _of_like_vote(self, vote: Vote, beside: Expr, expansion: Expansion) -> Expr | None:
        needed, number = vote_formulas(vote, self.symbols)
        is_short = not is_counted(vote) and sum(vote.counts) - vote.needed <= _SPARES_WRITTEN_OUT
        if is_short or vote.needed < 1 or not all(map(expansion.is_single, vote.members)):
            return None
        rates = {rate for rate, _ in expansion.constant_rates(vote) or []}
        if len(rates) != 1 or 0 in rates:
            return None
        [rate] = rates
        shape = expansion.shape
        if shape == 1:
            if self.context.coincide(beside, 0):
                return div(summation(div(1, INDEX), needed, number), tidy(rate))
            self.context.divides_by(tidy(beside))
            step = mul(INDEX, tidy(rate))
            outlasts = repeated_product(div(step, add(beside, step)), needed, number)
            return div(sub(1, outlasts), tidy(beside))
        # The signs alternate, so the sum is of use only where it can be added up exactly.
        if beside != 0 or not can_unroll(vote.needed, sum(vote.counts)):
            return None
        ways = [call("binomial", number, INDEX)]
        ways += [call("binomial", sub(INDEX, 1), sub(needed, 1))] if needed != 1 else []
        body = mul(power(-1, sub(INDEX, needed)), *ways, power(INDEX, div(-1, shape)))
        return mul(lifetime(rate, shape), gamma_factor(shape), summation(body, needed, number))

    def _after_burn_in(self, burn_in: BurnInModule, expansion: Expansion) -> Expr:
        shape, age = expansion.shape, self.symbols(burn_in.age)
        above, below = [], []
        for key, value in self._ordered(expansion(burn_in.member)):
            if key.rate == 0:
                if self.context.coincide(value, 0):
                    continue
                return INFINITY
            scale = lifetime(key.rate, shape)
            worn = power(div(age, scale), shape)
            above.append(mul(value, scale, call("uppergamma", div(1, shape), worn)))
            below.append(mul(value, exp(neg(worn))))
        return div(_shortened(total(above)), mul(shape, total(below))) if below else 0

    def _integral(self, expanded: ExponentialSum, shape: Expr) -> Expr:
        found: list[Expr] = []
        size = 0
        for key, value in self._ordered(exponential_sums.simplified(expanded, self.context)):
            if key.rate == 0:
                if self.context.coincide(value, 0):
                    continue
                return INFINITY
            life = power(lifetime(key.rate, shape), key.degree + 1)
            found.append(mul(math.factorial(key.degree), tidy(value), life))
            size += size_of(found[-1])
            self.context.foresee(size)
        return mul(_shortened(_added(found)), gamma_factor(shape))

    def _ordered(self, expanded: ExponentialSum) -> list[tuple[ExponentialTerm, Expr]]:
        """Slow decays first, and else in the order that the parts were written."""
        order = self.symbols.order
        places: dict[Expr, int] = {}

        def place(atom: Expr) -> int:
            if atom not in places:
                inside = [order.get(n, 0) for n in nodes_in([atom]) if isinstance(n, Symbol)]
                places[atom] = min(inside, default=0)
            return places[atom]

        def rank(
            term: tuple[ExponentialTerm, Expr],
        ) -> tuple[Rational, list[tuple[int, Rational]], int]:
            parts = [split(part) for part in terms(term[0].rate)]
            return sum(n for n, _ in parts), [(place(a), -n) for n, a in parts], term[0].degree

        def in_order(rate: Expr) -> Expr:
            parts = operands(rate, "add")
            return Compound("add", tuple(sorted(parts, key=place))) if parts else rate

        found = [
            (ExponentialTerm(in_order(key.rate), key.degree), value)
            for key, value in expanded.items()
        ]
        return sorted(found, key=rank)


def _added(found: list[Expr]) -> Expr:
    """The sum, in which fractions stay apart if adding them would make a very long one."""
    denominators: dict[Expr, int] = {}
    for number, rest in map(split, found):
        denominators[rest] = math.lcm(denominators.get(rest, 1), number.denominator)
        if found[1:] and denominators[rest].bit_length() > FOLDED_BITS:
            return total(mul(1 if n > 0 else -1, held(max(n, -n)), r) for n, r in map(split, found))
    return total(found)


def _shortened(expr: Expr) -> Expr:
    return shortest([expr, factored(expr)])
