"""Standby among like members of constant rate, however many they are."""

from __future__ import annotations

import math
from typing import NamedTuple

from reldsl.symbolic.algebra import decay, tidy
from reldsl.symbolic.expressions import (
    INDEX,
    Expr,
    T,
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
from reldsl.symbolic.votes import WRITTEN_OUT


class LikeStandby(NamedTuple):
    """R = e^(−λt)·Σⱼ p(p + d)…(p + (j − 1)d)·xʲ/j!, with x = (1 − e^(−dλt))/d, or λt if cold."""

    rate: Expr
    number: int
    switch: Expr
    dormant: Expr

    def reliability(self) -> Expr:
        return mul(self._series(), decay(mul(self.rate, T)))

    def hazard(self) -> Expr:
        """A failed switch-over ends the group at any time, and so does the last member."""
        spares = self.number - 1
        last = mul(add(self.switch, mul(spares, self.dormant)), self._term(spares))
        return mul(self.rate, add(sub(1, self.switch), div(last, self._series())))

    def mean_life(self, beside: Expr) -> Expr | None:
        """As a Σ, in series with the rate `beside`. None if a short formula needs no Σ."""
        rate, last = self.rate, self.number - 1
        if self.dormant == 0 and self.switch == 1 and beside == 0:
            return div(self.number, tidy(rate))
        if self.number <= WRITTEN_OUT:
            return None
        if self.dormant == 0:
            leaving = tidy(add(beside, rate))
            onward = div(mul(self.switch, tidy(rate)), leaving)
            return div(summation(power(onward, INDEX), 0, last), leaving)
        if self.switch == 1 and beside == 0:
            return div(summation(div(1, add(1, mul(INDEX, self.dormant))), 0, last), tidy(rate))
        return None

    def _series(self) -> Expr:
        if self.number > WRITTEN_OUT:
            return summation(self._term(INDEX), 0, self.number - 1)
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
