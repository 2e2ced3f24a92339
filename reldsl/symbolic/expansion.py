"""R(t) of a module, multiplied out into a sum of exponential terms."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple, assert_never

from reldsl.algebra.expressions import (
    Expr,
    T,
    base_and_exponent,
    call,
    div,
    factors,
    is_timed,
    mul,
    neg,
    operands,
    power,
    product,
    split,
    sub,
    terms,
    total,
)
from reldsl.algebra.rewriting import scaled, tidy
from reldsl.bdd.compiler import bdd_of, for_formula
from reldsl.components.distributions import Distribution, HazardCurve, Probability
from reldsl.components.interface import PowerLaw
from reldsl.components.phase_type import PhaseType
from reldsl.markov.ctmc import Ctmc
from reldsl.structure.modules import (
    BooleanDag,
    BurnInModule,
    Leaf,
    LoadSharingModule,
    Module,
    SpareGates,
    StandbyModule,
    Vote,
    leaves,
    walk,
)
from reldsl.structure.repairable import is_written
from reldsl.symbolic import chains, exponential_sums, markov
from reldsl.symbolic.context import Context, no_formula
from reldsl.symbolic.counts import is_counted, size_formula
from reldsl.symbolic.distributions import cumulative_hazard
from reldsl.symbolic.exponential_sums import ExponentialSum, ExponentialTerm
from reldsl.symbolic.symbols import Symbols


class PowerLawHazard(NamedTuple):
    """The cumulative hazard `factor`·(t/`unit`)^`shape`."""

    factor: Expr
    unit: Expr
    shape: Expr

    def rate(self, shape: Expr) -> Expr:
        """What multiplies t^`shape`, which is this one's shape or has its value."""
        weight = mul(self.factor, power(self.unit, neg(shape)))
        if shape == 1:
            number, rest = split(weight)
            return scaled(rest, number)
        return call("wear", weight, mul(self.unit, power(self.factor, div(-1, shape))))


def power_law_hazards(
    distribution: Distribution, symbols: Symbols, context: Context
) -> list[PowerLawHazard]:
    if isinstance(distribution, Probability):
        return []
    if isinstance(distribution, PhaseType):
        return [PowerLawHazard(1, 1, 1)]
    if not isinstance(distribution, PowerLaw | HazardCurve):
        raise no_formula(f"a {distribution.TITLE} life has a known mean only where it stands alone")
    found = []
    for term in terms(cumulative_hazard(distribution, symbols, context)):
        if term == 0:
            continue
        fixed = product(factor for factor in factors(term) if not is_timed(factor))
        base, shape = base_and_exponent(product(filter(is_timed, factors(term))))
        if is_timed(shape) or list(filter(is_timed, factors(base))) != [T]:
            raise no_formula("the hazard curve is neither constant nor one power of t")
        found.append(PowerLawHazard(fixed, div(T, base), shape))
    return found


def common_shape(distributions: Iterable[Distribution], symbols: Symbols, context: Context) -> Expr:
    """The one power of t in all the cumulative hazards."""
    shapes = dict.fromkeys(
        wear.shape
        for distribution in distributions
        for wear in power_law_hazards(distribution, symbols, context)
    )
    shape = 1 if 1 in shapes else next(iter(shapes), 1)
    if not all(context.coincide(other, shape) for other in shapes):
        raise no_formula("it mixes lives of unlike shapes")
    return shape


def distributions_in(modules: Iterable[Module]) -> list[Distribution]:
    return [
        distribution
        for root in modules
        for leaf in leaves(root)
        for distribution in leaf.distributions
    ]


class Expansion:
    """For a `shape` other than 1, the sums are in t^`shape`, and each rate is made of
    "wear" nodes, which hold a weight and a scale. With `is_mixed`, constant rates stand among them.
    """

    def __init__(
        self, symbols: Symbols, context: Context, shape: Expr = 1, is_mixed: bool = False
    ) -> None:
        self.symbols, self.context, self.shape = symbols, context, shape
        self.is_mixed = is_mixed
        self._sums: dict[Module, ExponentialSum] = {}

    def __call__(self, root: Module) -> ExponentialSum:
        if root not in self._sums:
            for module in walk(root):
                if module not in self._sums:
                    self._sums[module] = self._expanded(module)
        return self._sums[root]

    def of_distributions(self, distributions: Iterable[Distribution]) -> ExponentialSum:
        chance: Expr = 1
        rates: list[Expr] = []
        for distribution in distributions:
            if isinstance(distribution, Probability):
                chance = mul(chance, sub(1, self.symbols(distribution.probability)))
            for wear in power_law_hazards(distribution, self.symbols, self.context):
                shape = 1 if self.is_mixed and wear.shape == 1 else self.shape
                if not self.context.coincide(wear.shape, shape):
                    raise no_formula("its members' rates are not constant")
                rates.append(wear.rate(shape))
        return {ExponentialTerm(total(rates)): chance} if chance != 0 else {}

    def is_single(self, root: Module) -> bool:
        """Whether it is a series of parts, and so has one term whatever its counts are."""
        return all(
            not is_written(m) if isinstance(m, Leaf) else isinstance(m, Vote) and m.is_series
            for m in walk(root)
        )

    def _in_series(self, vote: Vote) -> ExponentialSum:
        number = size_formula(vote, self.symbols)

        def multiplied(term: Expr) -> Expr:
            coefficient, rest = split(term)
            if not (wear := operands(rest, "wear")):
                return mul(number, term)
            scale = mul(wear[1], power(number, div(-1, self.shape)))
            return mul(coefficient, call("wear", mul(number, wear[0]), scale))

        return {
            ExponentialTerm(total(map(multiplied, terms(key.rate)))): power(chance, number)
            for key, chance in self(vote.members[0]).items()
        }

    def constant_rates(
        self, group: StandbyModule | LoadSharingModule | Vote
    ) -> list[tuple[Expr, int]] | None:
        """Each member's rate and count, if all have a constant rate."""
        found = []
        for member, count in zip(group.members, group.counts, strict=True):
            each = self(member)
            if list(each.values()) != [1] or (key := next(iter(each))).degree:
                return None
            found.append((key.rate, count))
        return found

    def turns(self, group: StandbyModule) -> list[tuple[Expr, int]] | None:
        """The constant rates of a standby group, with like neighbours counted together."""
        members = self.constant_rates(group)
        if members is None:
            return None
        runs: list[tuple[Expr, int]] = []
        for rate, count in members:
            runs.append((rate, count + runs.pop()[1] if runs and runs[-1][0] == rate else count))
        return runs

    def chain(self, group: StandbyModule | LoadSharingModule) -> Ctmc[Expr]:
        symbols, context = self.symbols, self.context
        if isinstance(group, StandbyModule):
            members = self.turns(group)
            if members is None:
                raise no_formula("the members of a warm standby group have no constant rates")
            return chains.standby(members, symbols(group.switch), symbols(group.dormant), context)
        members = self.constant_rates(group)
        if members is None:
            raise no_formula("coupled members with no constant rates can only be simulated")
        context.count(len(members) ** 2)
        correlation = [[symbols(value) for value in row] for row in group.correlation]
        if any(context.coincide(value, 1) for row in correlation for value in row):
            raise no_formula("a correlation of 1 makes a rate infinite")
        return chains.coupled(group.needed, members, correlation, context)

    def _expanded(self, module: Module) -> ExponentialSum:
        context = self.context
        if isinstance(module, SpareGates) or is_written(module):
            if self.shape != 1:
                raise no_formula("it puts wear-out beside a Markov chain")
            return markov.reliability(markov.unrepaired(module, self.symbols), context)
        if isinstance(module, Leaf):
            return self.of_distributions(module.distributions)
        if is_counted(module):
            if isinstance(module, Vote) and self.is_single(module):
                return self._in_series(module)
            raise no_formula("a group whose size is a symbol cannot be multiplied out")
        if isinstance(module, Vote):
            members = list(zip(map(self, module.members), module.counts, strict=True))
            return exponential_sums.at_least(module.needed, members, context)
        if isinstance(module, BooleanDag):
            dag = for_formula(module)
            return exponential_sums.of_bdd(bdd_of(dag), list(map(self, dag.inputs)), context)
        if self.shape != 1:
            raise no_formula("it puts wear-out under standby, burn-in or correlation")
        if isinstance(module, BurnInModule):
            return exponential_sums.after(self(module.member), self.symbols(module.age), context)
        if not isinstance(module, StandbyModule | LoadSharingModule):
            assert_never(module)
        if isinstance(module, StandbyModule):
            is_chain = self.constant_rates(module) is not None
            if not is_chain and context.coincide(self.symbols(module.dormant), 0):
                return self._cold(module)
        return chains.reliability(self.chain(module), context)

    def _cold(self, group: StandbyModule) -> ExponentialSum:
        """A spare that is dead from the start is passed over, with no further try of the switch."""
        context, switch = self.context, self.symbols(group.switch)
        context.count(sum(group.counts))
        turns = zip(group.members, group.counts, strict=True)
        members = [self(member) for member, count in turns for _ in range(count)]
        later: ExponentialSum = {}
        for index, member in reversed(list(enumerate(members))):
            dead = mul(tidy(sub(1, exponential_sums.at_start(member))), 1 if index else switch)
            moved = exponential_sums.convolve(
                exponential_sums.density(member, context), later, context
            )
            later = exponential_sums.combine([(1, member), (dead, later), (switch, moved)], context)
            later = exponential_sums.shortened(later, context)
        return later
