"""Standby of like members with a constant rate, in closed form for any number of them.

With x = λt, switch p, dormancy d and m spares, the switch ends the group at the constant
rate (1 − p)λ, and the spares run out at an independent time whose density in x is
proportional to e^(−px)·((1 − e^(−dx))/d)^m: gamma if cold, and beta if warm.
"""

from __future__ import annotations

import math

import numpy as np
from numpy.polynomial.laguerre import laggauss
from numpy.typing import NDArray
from scipy import special

from reldsl.numeric.standby.chebyshev import Logs
from reldsl.scalars.arrays import Array

# Beyond this many members, the logarithms in the density cancel too much for floats.
_MANY = 10_000
_TINY = 1e-280


def like_standby(number: int, switch: float, dormant: float, x: Array) -> Logs:
    """ln R, ln(1 − R) and the hazard over λ, at the times x/λ."""
    if number == 1 or switch == 0:
        return -x, np.log(-np.expm1(-x)), np.ones_like(x)
    x = np.minimum(x, 1e305)
    exhaustion = _Exhaustion(number - 1, switch, 0.0 if dormant < 1e-100 * switch else dormant)
    log_left, log_spent, hazard = exhaustion.at(x)
    lost = (1 - switch) * x
    log_failed = np.logaddexp(np.log(-np.expm1(-lost)), log_spent - lost)
    return log_left - lost, np.minimum(log_failed, 0.0), (1 - switch) + hazard


class _Exhaustion:
    """The time at which the last spare fails, if the switch has held."""

    def __init__(self, spares: int, switch: float, dormant: float) -> None:
        self.spares, self.switch, self.dormant = spares, switch, dormant

    def at(self, x: Array) -> Logs:
        spent, left = self._tails(x)
        log_density = self._log_density(x)
        log_spent, log_left = np.log(spent), np.log(left)
        hazard = np.exp(log_density - log_left)

        # Far out in a tail the library underflows, or loses digits when spares are many.
        decay = self.switch - self.spares / self._grown(x)
        far = 1e-5 if self.spares > 1000 else 0.0
        flat = self.dormant * x > 40 + math.log(self.spares / self.switch)
        late = (decay > 0) & ((left < _TINY) | (left < far) & self._bell(x, decay) | flat)
        ratio = self._tail_over_density(x[late], decay[late])
        log_left[late], hazard[late] = log_density[late] + np.log(ratio), 1 / ratio
        log_spent[late] = np.log(-np.expm1(np.minimum(log_left[late], 0.0)))
        early = (x > 0) & (decay < 0) & (spent < far) & self._bell(x, decay)
        ratio = self._tail_over_density(x[early], decay[early])
        log_spent[early] = log_density[early] + np.log(ratio)

        young = log_spent < -1
        log_left[young] = np.log1p(-np.exp(log_spent[young]))
        hazard[young] = np.exp(log_density[young] - log_left[young])
        return log_left, log_spent, hazard

    def _grown(self, x: Array) -> Array:
        return np.expm1(self.dormant * x) / self.dormant if self.dormant else x

    def _bell(self, x: Array, decay: Array) -> NDArray[np.bool_]:
        """Where the density is so near an exponential that Laguerre's rule holds."""
        grown = self._grown(x)
        bend = self.spares / grown * (1 / grown + self.dormant)
        return np.asarray((bend < decay**2 / 15) & (self.dormant < np.abs(decay) / 8))

    def _tails(self, x: Array) -> tuple[Array, Array]:
        n = float(self.spares + 1)
        if not self.dormant:
            y = self.switch * x
            return np.asarray(special.gammainc(n, y), float), np.asarray(
                special.gammaincc(n, y), float
            )
        b = self.switch / self.dormant
        dead, alive = -np.expm1(-self.dormant * x), np.exp(-self.dormant * x)
        spent = np.where(dead < 0.5, special.betainc(n, b, dead), special.betaincc(b, n, alive))
        left = np.where(dead < 0.5, special.betaincc(n, b, dead), special.betainc(b, n, alive))
        return spent, left

    def _log_density(self, x: Array) -> Array:
        m, p, d = self.spares, self.switch, self.dormant
        power = np.log(-np.expm1(-d * x) / d if d else x)
        if m <= _MANY:
            scale = math.log(p) + math.fsum(math.log(p / j + d) for j in range(1, m + 1))
            return np.asarray(scale - p * x + m * power)
        peak = math.log1p(m * d / p) / d if d else m / p
        gain = -np.expm1(d * (peak - x)) / math.expm1(d * peak) if d else (x - peak) / peak
        at_peak = math.log(-math.expm1(-d * peak) / d if d else peak)
        relative = np.where(gain > -0.5, np.log1p(gain), power - at_peak)
        return np.asarray(self._precise_log_density(peak) - p * (x - peak) + m * relative)

    def _precise_log_density(self, x: float) -> float:
        from mpmath import MPContext

        mp = MPContext()
        m, p, d = self.spares, mp.mpf(self.switch), mp.mpf(self.dormant)
        mp.dps = 45 + (max(0, int(math.log10(self.switch / self.dormant))) if d else 0)
        if d:
            scale = mp.log(d) + mp.loggamma(p / d + m + 1) - mp.loggamma(p / d)
            power = mp.log(-mp.expm1(-d * x))
        else:
            scale, power = mp.log(p), mp.log(p * x)
        return float(scale - mp.loggamma(m + 1) - p * x + m * power)

    def _tail_over_density(self, x: Array, decay: Array) -> Array:
        """The tail on the side where the density falls, over the density at x."""
        nodes, weights = laggauss(24)
        step = nodes / decay[:, None]
        gained = -np.expm1(-self.dormant * step) / self.dormant if self.dormant else step
        grown = self._grown(x)[:, None]
        bend = np.log1p(np.maximum(gained / grown, -1.0)) - step / grown
        return np.asarray(np.exp(self.spares * bend) @ weights / np.abs(decay))
