"""R(t), 1 − R(t) and λ(t) of a module, kept in the factored form of its structure."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from typing import assert_never

from reldsl.algebra.calculus import derivative
from reldsl.algebra.expressions import (
    Compound,
    Expr,
    Rational,
    T,
    add,
    base_and_exponent,
    div,
    exp,
    factors,
    is_timed,
    mul,
    neg,
    nodes_in,
    operands,
    product,
    size_of,
    split,
    sub,
    terms,
    total,
)
from reldsl.algebra.rewriting import at_time, expand, factored, joined, scaled, tidy
from reldsl.bdd.compiler import bdd_of, for_formula
from reldsl.components.distributions import Probability
from reldsl.diagnostics import Refusal
from reldsl.scalars.terms import Scalar
from reldsl.structure.modules import (
    BooleanDag,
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
from reldsl.symbolic import distributions, exponential_sums, factoring, standby, votes
from reldsl.symbolic.context import Context, no_formula
from reldsl.symbolic.counts import formula_of, is_counted, size_formula, vote_formulas
from reldsl.symbolic.distributions import Probabilities
from reldsl.symbolic.expansion import Expansion, distributions_in
from reldsl.symbolic.symbols import Symbols


def combined(
    module: Vote | BooleanDag,
    of: Callable[[Module], Probabilities],
    symbols: Symbols,
    context: Context,
) -> Probabilities:
    """The structure function, applied to the members' chances."""
    if isinstance(module, Vote) and is_counted(module):
        if module.members[1:]:
            return votes.mixed(module.needed, _counted(module, of, symbols))
        return votes.counted(*vote_formulas(module, symbols), of(module.members[0]))
    if isinstance(module, BooleanDag):
        module = for_formula(module)
        inputs = list(map(of, module.inputs))
        return factoring.of_bdd(bdd_of(module), inputs, context, module.is_coherent)
    members = list(zip(map(of, module.members), module.counts, strict=True))
    return votes.vote(module.needed, members, context)


def _counted(vote: Vote, of: Callable[[Module], Probabilities], symbols: Symbols) -> votes.Counted:
    return [(of(m), formula_of(n, symbols)) for m, n in zip(vote.members, vote.counts, strict=True)]


class Curves:
    def __init__(self, symbols: Symbols, context: Context) -> None:
        self.symbols, self.context = symbols, context
        self._expansion = Expansion(symbols, context)
        self._probabilities: dict[Module, Probabilities] = {}
        self._hazards: dict[Module, Expr] = {}
        self._size = 0
        self._pairs: dict[Module, standby.Pair] = {}

    def probabilities(self, root: Module) -> Probabilities:
        if root not in self._probabilities:
            for module in walk(root):
                if module not in self._probabilities:
                    found = self._probabilities_of(module)
                    self.context.fit(found.working)
                    self._probabilities[module] = found
                    self._grow(module)
        return self._probabilities[root]

    def _grow(self, module: Module) -> None:
        """Many groups that each fit are declined as soon as they cannot all fit."""
        if inner := module.children():
            before = sum(size_of(self._probabilities[child].working) for child in inner)
            self._size += max(0, size_of(self._probabilities[module].working) - before)
            self.context.foresee(self._size)

    def hazard(self, root: Module) -> Expr:
        self.probabilities(root)
        for module in walk(root):
            if module not in self._hazards:
                self._hazards[module] = self.context.fit(self._hazard_of(module))
        return self._hazards[root]

    def _probabilities_of(self, module: Module) -> Probabilities:
        symbols, context = self.symbols, self.context
        if isinstance(module, SpareGates) or is_written(module):
            return Probabilities.of(exponential_sums.written(self._expansion(module), context))
        if isinstance(module, Leaf):
            return votes.series(
                [
                    (distributions.probabilities(distribution, symbols, context), 1)
                    for distribution in module.distributions
                ]
            )
        if isinstance(module, Vote | BooleanDag):
            return combined(module, self.probabilities, symbols, context)
        if isinstance(module, BurnInModule):
            return self._burnt_in(module)
        if not isinstance(module, StandbyModule | LoadSharingModule):
            assert_never(module)
        if like := self._like_standby(module):
            return Probabilities.of(like.reliability())
        try:
            return Probabilities.of(exponential_sums.written(self._expansion(module), context))
        except Refusal as refusal:
            if refusal.rule != "unsupported":
                raise
            if isinstance(module, LoadSharingModule):
                raise no_formula(
                    "coupled members with no constant rates can only be simulated"
                ) from None
            self._pairs[module] = self._pair(module)
            return self._pairs[module].probabilities()

    def _like_standby(self, module: Module) -> standby.LikeStandby | None:
        if not isinstance(module, StandbyModule):
            return None
        first = self.probabilities(module.members[0]).working
        if any(self.probabilities(member).working != first for member in module.members):
            return None
        exponent = operands(first, "exp")
        rate = neg(div(exponent[0], T)) if exponent else T
        if is_timed(rate):
            return None
        switch, dormant = self.symbols(module.switch), self._unless_zero(module.dormant)
        self.context.divides_by(dormant)
        return standby.LikeStandby(rate, size_formula(module, self.symbols), switch, dormant)

    def _pair(self, group: StandbyModule) -> standby.Pair:
        first, spare = group.members[0], group.members[-1]
        own, other = self.probabilities(first), self.probabilities(spare)
        if is_counted(group):
            raise no_formula(
                "a count in standby is a symbol in R(t) only among like constant rates"
            )
        if (
            sum(group.counts) > 2
            or any(
                isinstance(distribution, Probability) for distribution in distributions_in([group])
            )
            or any(node.op == "integral" for node in nodes_in([own.working, other.working]))
        ):
            raise no_formula("this standby group can only be convolved numerically")
        settings = self.symbols(group.switch), self._unless_zero(group.dormant)
        return standby.Pair(own, self.hazard(first), other, self.hazard(spare), *settings)

    def _unless_zero(self, scalar: Scalar) -> Expr:
        """A formula may be 0/0 where this is 0, so its present value counts."""
        found = self.symbols(scalar)
        return 0 if self.context.coincide(found, 0) else found

    def _burnt_in(self, burn_in: BurnInModule) -> Probabilities:
        age, member = self._unless_zero(burn_in.age), self.probabilities(burn_in.member)
        if age == 0:
            if any(
                isinstance(distribution, Probability)
                for distribution in distributions_in([burn_in])
            ):
                raise no_formula("a burn-in of no length has a formula only without probabilities")
            return member
        ratios: list[Expr] = []
        for factor in filter(is_timed, factors(member.working)):
            if inner := operands(factor, "exp"):
                ratios.append(exp(total(_gained(term, age) for term in terms(inner[0]))))
            else:
                ratios.append(div(at_time(factor, add(T, age)), at_time(factor, age)))
        return Probabilities.of(product(ratios))

    def _hazard_of(self, module: Module) -> Expr:
        if isinstance(module, Leaf) and not is_written(module):
            return total(
                distributions.hazard(distribution, self.symbols)
                for distribution in module.distributions
            )
        if isinstance(module, BurnInModule):
            return at_time(self._hazards[module.member], add(T, self._unless_zero(module.age)))
        working = self.probabilities(module).working
        if not is_timed(working):
            return 0
        if like := self._like_standby(module):
            return self.context.unnested(like.hazard())
        if module in self._pairs:
            return self._pairs[module].hazard()
        if isinstance(module, Vote) and (found := self._vote_hazard(module)) is not None:
            return found
        self.context.foresee(_derivative_size(working))
        return self.context.unnested(total(map(_hazard_of_factor, factors(working))))

    def _vote_hazard(self, vote: Vote) -> Expr | None:
        if is_counted(vote) and vote.members[1:]:
            members = _counted(vote, self.probabilities, self.symbols)
            return votes.mixed_hazard(
                vote.needed, members, [self._hazards[m] for m in vote.members]
            )
        if is_counted(vote):
            [member] = vote.members
            own = self.probabilities(member), self._hazards[member]
            return votes.counted_hazard(*vote_formulas(vote, self.symbols), *own)
        counts: Counter[tuple[Probabilities, Expr]] = Counter()
        for member, count in zip(vote.members, vote.counts, strict=True):
            counts[self.probabilities(member), self._hazards[member]] += count
        number = counts.total()
        if vote.needed == number:
            parts = [_multiple(hazard, count) for (_, hazard), count in counts.items()]
            return tidy(total(sorted(parts, key=is_timed)))
        if len(counts) == 1:
            return votes.like_vote_hazard(vote.needed, number, *next(iter(counts)))
        if vote.needed > 1:
            return None
        whole = self.probabilities(vote)
        self.context.foresee(len(counts) * size_of(whole.failed))
        last_to_fail = total(
            mul(count, hazard, member.working, div(whole.failed, member.failed))
            for (member, hazard), count in counts.items()
            if hazard != 0 and member.failed != 0
        )
        return div(last_to_fail, whole.working)


def _multiple(hazard: Expr, count: int) -> Expr:
    return mul(count, hazard) if is_timed(hazard) else scaled(hazard, count)


def _gained(term: Expr, age: Expr) -> Expr:
    """What a term of an exponent gains between `age` and t + `age`."""
    if list(filter(is_timed, factors(term))) == [T]:
        return term
    return sub(at_time(term, add(T, age)), at_time(term, age))


def _derivative_size(expr: Expr) -> int:
    """About how long the derivative will be: a product comes once for each factor in t."""
    if not isinstance(expr, Compound) or not expr.timed:
        return 0
    inner = sum(map(_derivative_size, expr.args))
    if expr.op == "add":
        return inner
    return inner + expr.size * sum(map(is_timed, expr.args))


def _hazard_of_factor(factor: Expr) -> Expr:
    """−R′/R, with the exponential that all terms of R share cancelled."""
    if not is_timed(factor):
        return 0
    if inner := operands(factor, "exp"):
        return neg(derivative(inner[0]))
    base, exponent = base_and_exponent(factor)
    if is_timed(exponent):
        base, exponent = factor, 1
    shared = exp(_shared_exponent(base))
    falls = [neg(derivative(term)) for term in terms(base)]
    above = total(joined([part, shared]) for fall in falls for part in terms(fall))
    below = total(joined([term, shared]) for term in terms(base))
    return mul(exponent, div(tidy(above), factored(below)))


def _shared_exponent(expr: Expr) -> Expr:
    shared: dict[Expr, Rational] | None = None
    for term in terms(expr):
        exponents = [x for factor in factors(term) for x in operands(factor, "exp") if is_timed(x)]
        own = {rest: -number for number, rest in map(split, terms(expand(total(exponents))))}
        kept = own if shared is None else shared
        shared = {rest: min(n, own[rest]) for rest, n in kept.items() if own.get(rest, 0) > 0}
    return total(mul(number, rest) for rest, number in (shared or {}).items())
