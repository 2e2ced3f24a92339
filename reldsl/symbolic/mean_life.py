"""MTBF in closed form: the integral of R(t), taken term by term."""

from __future__ import annotations

import math
from collections import Counter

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
from reldsl.algebra.rewriting import factored, scaled, shortest, tidy
from reldsl.components.distributions import (
    Distribution,
    Exponential,
    Probability,
    gamma_factor,
)
from reldsl.components.interface import Parametric, PowerLaw
from reldsl.structure.modules import (
    BurnInModule,
    Leaf,
    LoadSharingModule,
    Module,
    StandbyModule,
    Vote,
    walk,
)
from reldsl.symbolic import chains, exponential_sums
from reldsl.symbolic.context import Context
from reldsl.symbolic.curves import Curves
from reldsl.symbolic.expansion import Expansion, common_shape, distributions_in
from reldsl.symbolic.exponential_sums import ExponentialSum, ExponentialTerm
from reldsl.symbolic.standby import LikeStandby
from reldsl.symbolic.symbols import Symbols

# A vote among like members with more spares than this is written with Σ or Π.
_SPARES_WRITTEN_OUT = 9


def mean_life(root: Module, symbols: Symbols, context: Context, depth: int = 0) -> Expr:
    """Refuses, with the reason, where there is no closed form or only one too long to use."""
    context.descend(depth)
    return context.fit(_MeanLife(symbols, context, depth).of_series(_in_series(root)))


def _in_series(root: Module) -> list[tuple[Module, int]]:
    counts: Counter[Module] = Counter({root: 1})
    modules = list(walk(root))
    for module in reversed(modules):
        if counts[module] and isinstance(module, Vote) and module.is_series:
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
            if isinstance(module, Leaf):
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
        all_distributions = [
            *(distribution for distribution, _ in distributions),
            *distributions_in(module for module, _ in groups),
        ]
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
        beside = exponential_sums.all_of(
            [
                (expansion.of_distributions([distribution]), count)
                for distribution, count in distributions
            ],
            context,
        )
        if lone and (found := self._of_one_group(lone, next(iter(beside)).rate, expansion)):
            return found
        expanded = [(beside, 1), *[(expansion(module), count) for module, count in groups]]
        return self._integral(exponential_sums.all_of(expanded, context), shape)

    def _cold(self, group: StandbyModule) -> Expr | None:
        """Cold spares add their mean lives, whatever their distributions."""
        if self.symbols(group.dormant) != 0 and self._is_chain(group):
            return None
        if any(isinstance(distribution, Probability) for distribution in distributions_in([group])):
            return None
        if not self.context.coincide(self.symbols(group.dormant), 0):
            return None
        switch, before, lives = self.symbols(group.switch), 0, []
        for member, count in zip(group.members, group.counts, strict=True):
            self.context.spend(100)
            life = mean_life(member, self.symbols, self.context, self.depth + 1)
            if life is INFINITY:
                return None
            if switch == 1:
                turns: Expr = count
            elif count > _SPARES_WRITTEN_OUT:
                turns = summation(power(switch, INDEX), before, before + count - 1)
            else:
                turns = total(power(switch, turn) for turn in range(before, before + count))
            lives.append(mul(turns, life))
            before += count
        return shortest([total(lives), tidy(total(lives))])

    def _is_chain(self, group: StandbyModule) -> bool:
        return all(
            isinstance(distribution, Exponential) for distribution in distributions_in([group])
        ) and all(
            isinstance(module, Leaf) for top in group.members for module, _ in _in_series(top)
        )

    def _of_one_group(self, group: Module, beside: Expr, expansion: Expansion) -> Expr | None:
        """Forms that are shorter than the general one, or that hold for more values."""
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
            like = LikeStandby(*turns[0], *settings)
            if like.rate != 0 and (found := like.mean_life(beside)):
                return found
        return _shortened(chains.mean_life(expansion.chain(group), beside, self.context))

    def _of_like_vote(self, vote: Vote, beside: Expr, expansion: Expansion) -> Expr | None:
        needed, number = vote.needed, sum(vote.counts)
        rates = {rate for rate, _ in expansion.constant_rates(vote) or []}
        if len(rates) != 1 or 0 in rates or needed < 1 or number - needed <= _SPARES_WRITTEN_OUT:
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
        if beside != 0 or not can_unroll(needed, number):
            return None
        ways = [call("binomial", number, INDEX)]
        ways += [call("binomial", sub(INDEX, 1), needed - 1)] if needed > 1 else []
        body = mul(power(-1, sub(INDEX, needed)), *ways, power(INDEX, div(-1, shape)))
        return mul(_lifetime(rate, shape), gamma_factor(shape), summation(body, needed, number))

    def _after_burn_in(self, burn_in: BurnInModule, expansion: Expansion) -> Expr:
        shape, age = expansion.shape, self.symbols(burn_in.age)
        above, below = [], []
        for key, value in self._ordered(expansion(burn_in.member)):
            if key.rate == 0:
                if self.context.coincide(value, 0):
                    continue
                return INFINITY
            scale = _lifetime(key.rate, shape)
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
            life = power(_lifetime(key.rate, shape), key.degree + 1)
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


def _lifetime(rate: Expr, shape: Expr) -> Expr:
    """The scale of a Weibull life whose cumulative hazard is `rate`·t^`shape`."""
    if shape == 1:
        return power(factored(rate), -1)
    opened = terms(scaled(*split(rate)[::-1]))
    parts = [(number, operands(wear, "wear")) for number, wear in map(split, opened)]
    root = div(-1, shape)
    if len(parts) == 1:
        return mul(parts[0][1][1], power(parts[0][0], root))
    return power(total(mul(number, wear[0]) for number, wear in parts), root)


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
