"""Standby groups with formulas of their own: like members of constant rate, and any pair."""

from __future__ import annotations

import math
from typing import NamedTuple

from reldsl.algebra.expressions import (
    DUMMY,
    INDEX,
    Expr,
    Symbol,
    T,
    add,
    call,
    div,
    integral,
    mul,
    power,
    product,
    sub,
    summation,
    total,
)
from reldsl.algebra.rewriting import at_time, decay, tidy
from reldsl.symbolic.distributions import Probabilities
from reldsl.symbolic.votes import WRITTEN_OUT


class LikeStandby(NamedTuple):
    """R = e^(−λt)·Σⱼ p(p + d)…(p + (j − 1)d)·xʲ/j!, with x = (1 − e^(−dλt))/d, or λt if cold."""

    rate: Expr
    number: Expr
    switch: Expr
    dormant: Expr

    def reliability(self) -> Expr:
        return mul(self._series(), decay(mul(self.rate, T)))

    def hazard(self) -> Expr:
        """A failed switch-over ends the group at any time, and so does the last member."""
        spares = sub(self.number, 1)
        last = mul(add(self.switch, mul(spares, self.dormant)), self._term(spares))
        return mul(self.rate, add(sub(1, self.switch), div(last, self._series())))

    def mean_life(self, beside: Expr) -> Expr | None:
        """As a Σ, in series with the rate `beside`. None if a short formula needs no Σ."""
        rate, last = self.rate, sub(self.number, 1)
        if self.dormant == 0 and self.switch == 1 and beside == 0:
            return div(self.number, tidy(rate))
        if isinstance(self.number, int) and self.number <= WRITTEN_OUT:
            return None
        if self.dormant == 0:
            leaving = tidy(add(beside, rate))
            onward = div(mul(self.switch, tidy(rate)), leaving)
            return div(summation(power(onward, INDEX), 0, last), leaving)
        if self.switch == 1 and beside == 0:
            return div(summation(div(1, add(1, mul(INDEX, self.dormant))), 0, last), tidy(rate))
        return None

    def general_mean_life(self, beside: Expr, inner: Symbol) -> Expr:
        """The mean time with j spares left, times the chance of getting that far."""

        def leaving(spares: Expr) -> Expr:
            return add(beside, mul(self.rate, add(1, mul(spares, self.dormant))))

        onward = div(mul(self.rate, add(self.switch, mul(inner, self.dormant))), leaving(inner))
        last = sub(self.number, 1)
        reached = call("product", onward, inner, add(INDEX, 1), last)
        return summation(div(reached, leaving(INDEX)), 0, last)

    def _series(self) -> Expr:
        if not isinstance(self.number, int) or self.number > WRITTEN_OUT:
            return summation(self._term(INDEX), 0, sub(self.number, 1))
        return total(map(self._term, range(self.number)))

    def _term(self, j: Expr) -> Expr:
        switch, dormant = self.switch, self.dormant
        few = isinstance(j, int) and j <= WRITTEN_OUT
        ways = math.factorial(j) if isinstance(j, int) and few else call("factorial", j)
        if dormant == 0:
            return div(power(mul(switch, self.rate, T), j), ways)
        lost = power(sub(1, decay(mul(dormant, self.rate, T))), j)
        if isinstance(j, int) and few:
            rising = product(add(switch, mul(step, dormant)) for step in range(j))
            return mul(div(rising, mul(ways, power(dormant, j))), lost)
        return mul(call("binomial", add(div(switch, dormant), j, -1), j), lost)


class Pair(NamedTuple):
    """The first member lasts, or fails at u and hands over to a spare of the age dormant·u."""

    first: Probabilities
    first_hazard: Expr
    spare: Probabilities
    spare_hazard: Expr
    switch: Expr
    dormant: Expr

    def probabilities(self) -> Probabilities:
        return Probabilities(
            add(self.first.working, mul(self.switch, self._convolved(self.spare.working))),
            self._convolved(self._lost(self.spare.failed)),
        )

    def hazard(self) -> Expr:
        dead = at_time(self.spare.failed, mul(self.dormant, T)) if self.dormant != 0 else 0
        at_once = mul(self.first_hazard, self.first.working, self._lost(dead))
        later = mul(self.switch, self._convolved(mul(self.spare_hazard, self.spare.working)))
        return div(add(at_once, later), self.probabilities().working)

    def _lost(self, spare_failed: Expr) -> Expr:
        return add(sub(1, self.switch), mul(self.switch, spare_failed))

    def _convolved(self, of_spare: Expr) -> Expr:
        density = at_time(mul(self.first_hazard, self.first.working), DUMMY)
        age = sub(T, mul(sub(1, self.dormant), DUMMY))
        return integral(mul(density, at_time(of_spare, age)), DUMMY, T)
