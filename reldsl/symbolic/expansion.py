"""R(t) of a module, multiplied out into a sum of decays."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from reldsl.structure.decision import diagram
from reldsl.structure.laws import Law, Lognormal, Probability
from reldsl.structure.modules import (
    Aged,
    Coupled,
    Leaf,
    Logic,
    Module,
    Succession,
    Vote,
    leaves,
    walk,
)
from reldsl.symbolic import chains, sums
from reldsl.symbolic.algebra import scaled, tidy
from reldsl.symbolic.context import Context, no_formula
from reldsl.symbolic.expressions import (
    Expr,
    T,
    base_and_exponent,
    call,
    div,
    factors,
    is_timed,
    mul,
    neg,
    power,
    product,
    split,
    sub,
    terms,
    total,
)
from reldsl.symbolic.laws import cumulative_hazard
from reldsl.symbolic.sums import Decay, Sum
from reldsl.symbolic.symbols import Symbols


class Wear(NamedTuple):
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


def wear_of(law: Law, symbols: Symbols, context: Context) -> list[Wear]:
    if isinstance(law, Probability):
        return []
    if isinstance(law, Lognormal):
        raise no_formula("a lognormal life has a known mean only where it stands alone")
    found = []
    for term in terms(cumulative_hazard(law, symbols, context)):
        if term == 0:
            continue
        fixed = product(factor for factor in factors(term) if not is_timed(factor))
        base, shape = base_and_exponent(product(filter(is_timed, factors(term))))
        if is_timed(shape) or list(filter(is_timed, factors(base))) != [T]:
            raise no_formula("the hazard curve is neither constant nor one power of t")
        found.append(Wear(fixed, div(T, base), shape))
    return found


def common_shape(laws: Iterable[Law], symbols: Symbols, context: Context) -> Expr:
    """The one power of t in all the cumulative hazards."""
    shapes = dict.fromkeys(wear.shape for law in laws for wear in wear_of(law, symbols, context))
    shape = 1 if 1 in shapes else next(iter(shapes), 1)
    if not all(context.coincide(other, shape) for other in shapes):
        raise no_formula("it mixes lives of unlike shapes")
    return shape


def laws_in(modules: Iterable[Module]) -> list[Law]:
    return [law for root in modules for leaf in leaves(root) for law in leaf.laws]


class Expansion:
    """For a `shape` other than 1, the sums are in t^`shape`, and each rate is made of
    "wear" nodes, which hold a weight and a scale.
    """

    def __init__(self, symbols: Symbols, context: Context, shape: Expr = 1) -> None:
        self.symbols, self.context, self.shape = symbols, context, shape
        self._sums: dict[Module, Sum] = {}

    def __call__(self, root: Module) -> Sum:
        if root not in self._sums:
            for module in walk(root):
                if module not in self._sums:
                    self._sums[module] = self._expanded(module)
        return self._sums[root]

    def of_laws(self, laws: Iterable[Law]) -> Sum:
        chance: Expr = 1
        rates: list[Expr] = []
        for law in laws:
            if isinstance(law, Probability):
                chance = mul(chance, sub(1, self.symbols(law.probability)))
            for wear in wear_of(law, self.symbols, self.context):
                if not self.context.coincide(wear.shape, self.shape):
                    raise no_formula("its members' rates are not constant")
                rates.append(wear.rate(self.shape))
        return {Decay(total(rates)): chance} if chance != 0 else {}

    def constant_rates(self, group: Succession | Coupled | Vote) -> list[tuple[Expr, int]] | None:
        """Each member's rate and count, if all have a constant rate."""
        found = []
        for member, count in zip(group.members, group.counts, strict=True):
            each = self(member)
            if list(each.values()) != [1] or (key := next(iter(each))).degree:
                return None
            found.append((key.rate, count))
        return found

    def turns(self, group: Succession) -> list[tuple[Expr, int]] | None:
        """The constant rates of a standby group, with like neighbours counted together."""
        members = self.constant_rates(group)
        if members is None:
            return None
        runs: list[tuple[Expr, int]] = []
        for rate, count in members:
            runs.append((rate, count + runs.pop()[1] if runs and runs[-1][0] == rate else count))
        return runs

    def chain(self, group: Succession | Coupled) -> chains.Chain:
        symbols, context = self.symbols, self.context
        if isinstance(group, Succession):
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

    def _expanded(self, module: Module) -> Sum:
        context = self.context
        if isinstance(module, Leaf):
            return self.of_laws(module.laws)
        if isinstance(module, Vote):
            members = list(zip(map(self, module.members), module.counts, strict=True))
            return sums.at_least(module.needed, members, context)
        if isinstance(module, Logic):
            return sums.of_diagram(diagram(module), list(map(self, module.inputs)), context)
        if self.shape != 1:
            raise no_formula("it puts wear-out under standby, burn-in or correlation")
        if isinstance(module, Aged):
            return sums.after(self(module.member), self.symbols(module.age), context)
        assert isinstance(module, Succession | Coupled)
        if isinstance(module, Succession):
            is_chain = self.constant_rates(module) is not None
            if not is_chain and context.coincide(self.symbols(module.dormant), 0):
                return self._cold(module)
        return chains.reliability(self.chain(module), context)

    def _cold(self, group: Succession) -> Sum:
        """A spare that is dead from the start is passed over, with no further try of the switch."""
        context, switch = self.context, self.symbols(group.switch)
        context.count(sum(group.counts))
        turns = zip(group.members, group.counts, strict=True)
        members = [self(member) for member, count in turns for _ in range(count)]
        later: Sum = {}
        for index, member in reversed(list(enumerate(members))):
            dead = mul(tidy(sub(1, sums.at_start(member))), 1 if index else switch)
            moved = sums.convolve(sums.density(member, context), later, context)
            later = sums.combine([(1, member), (dead, later), (switch, moved)], context)
            later = sums.shortened(later, context)
        return later
