"""The steady state of a repaired part, and of like repaired parts in standby."""

from __future__ import annotations

import math

from reldsl.algebra.expressions import (
    INDEX,
    INFINITY,
    Expr,
    add,
    call,
    div,
    mul,
    power,
    product,
    sub,
    summation,
    total,
)
from reldsl.algebra.simplify import simplified
from reldsl.components.distributions import Exponential, Probability
from reldsl.scalars.terms import Scalar
from reldsl.structure.modules import Leaf, StandbyModule
from reldsl.symbolic.context import Context, no_formula
from reldsl.symbolic.counts import size_formula
from reldsl.symbolic.distributions import Probabilities
from reldsl.symbolic.mean_life import mean_life
from reldsl.symbolic.symbols import Symbols
from reldsl.symbolic.votes import WRITTEN_OUT


def down_time(mdt: Scalar, symbols: Symbols, in_rates: bool) -> Expr:
    return div(1, symbols.repair_rate(mdt)) if in_rates else symbols(mdt)


def leading_terms(
    leaf: Leaf, symbols: Symbols, context: Context, in_rates: bool
) -> tuple[Expr, Expr]:
    """A part's unavailability, λ·MDT, and its failure frequency, λ."""
    component = leaf.component
    chances = [each for each in component.fixed_probabilities if isinstance(each, Probability)]
    if len(chances) < len(component.fixed_probabilities):
        raise no_formula("a probability that changes with time has no steady state")
    fixed = total(symbols(each.probability) for each in chances)
    if not (lives := component.lives):
        return fixed, 0
    rates = [symbols(each.rate) for each in lives if isinstance(each, Exponential)]
    rate = total(rates)
    if len(rates) < len(lives):
        life = mean_life(Leaf(leaf.part, lives), symbols, context)
        rate = 0 if life is INFINITY else div(1, life)
    return add(fixed, mul(rate, down_time(component.down_time(), symbols, in_rates))), rate


def _like_parts(group: StandbyModule, symbols: Symbols, in_rates: bool) -> tuple[Expr, Expr] | None:
    """The rate and the down time that all its members have, if they are single parts."""
    found = set()
    for member in group.members:
        if not isinstance(member, Leaf):
            return None
        part = member.component
        if part.chain is not None or part.fixed_probabilities or part.has_several_down_times:
            return None
        found.add(
            (symbols(part.exponential_rate()), down_time(part.down_time(), symbols, in_rates))
        )
    return found.pop() if len(found) == 1 else None


def is_birth_death(group: StandbyModule, symbols: Symbols) -> bool:
    return (
        symbols(group.switch) == 1
        and _like_parts(group, symbols, symbols.shows_repair_rates) is not None
    )


class RepairedStandby:
    """Each part has its own crew, so the number that are down is a birth-death chain."""

    def __init__(self, group: StandbyModule, symbols: Symbols, in_rates: bool) -> None:
        if (alike := _like_parts(group, symbols, in_rates)) is None:
            raise no_formula("this form is known only for like single parts in standby")
        self.rate, self.mdt = alike
        self.number = size_formula(group, symbols)
        self.switch, self.dormant = symbols(group.switch), symbols(group.dormant)
        self._in_rates, self._inner = in_rates, symbols.index(1)

    def weight(self, down: Expr) -> Expr:
        """The chance that so many are down, over the chance that none is."""

        def onward(before: Expr) -> Expr:
            spares = sub(sub(self.number, before), 1)
            return add(1 if spares == 0 else self.switch, mul(spares, self.dormant))

        if isinstance(down, int) and down <= WRITTEN_OUT:
            steps = div(product(map(onward, range(down))), math.factorial(down))
        else:
            handed_over = sub(down, 1) if down == self.number else down
            steps = div(
                power(self.switch, handed_over)
                if self.dormant == 0
                else call("product", onward(self._inner), self._inner, 0, sub(handed_over, 1)),
                call("factorial", down),
            )
        return mul(steps, power(mul(self.rate, self.mdt), down))

    def _weights(self, last: Expr, scale: Expr = 1) -> Expr:
        if isinstance(last, int) and last <= WRITTEN_OUT:
            return total(mul(self.weight(down), scale) for down in range(last + 1))
        return summation(self.weight(INDEX), 0, last)

    def _require_sure_switch(self) -> None:
        if self.switch != 1:
            raise no_formula("this form is known only for a switch that cannot fail")

    def probabilities(self) -> Probabilities:
        self._require_sure_switch()
        number = self.number
        if isinstance(number, int) and number <= WRITTEN_OUT:
            # So that no term is a fraction.
            scale = mul(math.factorial(number), power(self.mdt, -number) if self._in_rates else 1)
            up, down = self._weights(number - 1, scale), mul(self.weight(number), scale)
            return Probabilities(*[simplified(div(each, add(up, down))) for each in (up, down)])
        down = div(self.weight(number), self._weights(number))
        return Probabilities(sub(1, down), down)

    def leading_unavailability(self) -> Expr:
        self._require_sure_switch()
        return self.weight(self.number)

    def leading_frequency(self) -> Expr:
        """The last part fails, or a switch-over does before that."""
        stuck = mul(sub(1, self.switch), self.rate, self._weights(sub(self.number, 2)))
        return add(stuck, mul(self.rate, self.weight(sub(self.number, 1))))
