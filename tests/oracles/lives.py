"""Life laws in mpmath, and a structure's life from them by brute force."""

from fractions import Fraction
from math import prod

import mpmath as mp
import pytest

from reldsl.components.distributions import Exponential, Lognormal, Probability, Weibull
from tests.oracles.enumeration import physical_parts, states


def real(value):
    return (
        mp.mpf(value.numerator) / value.denominator
        if isinstance(value, Fraction)
        else mp.mpf(value)
    )


def law_at(law, t):
    """R, 1 − R and the hazard."""
    t = mp.mpf(t)
    if isinstance(law, Probability):
        return real(1 - Fraction(law.probability)), real(law.probability), mp.mpf(0)
    if isinstance(law, Lognormal):
        sigma = real(law.sigma)
        z = mp.log(t / real(law.median)) / sigma
        return mp.ncdf(-z), mp.ncdf(z), mp.npdf(z) / (sigma * t * mp.ncdf(-z))
    if isinstance(law, Exponential):
        shape, exposure = 1, real(law.rate) * t
    else:
        shape, exposure = real(law.shape), (t / real(law.scale)) ** real(law.shape)
    return mp.exp(-exposure), -mp.expm1(-exposure), shape * exposure / t


def any_law(rng):
    scale = 10 ** rng.uniform(2, 6)
    return rng.choice(
        [
            Exponential(1 / scale),
            Weibull(rng.choice([0.3, 0.5, 1.0, 1.7, 3.0, 12.0, 40.0]), scale),
            Lognormal(scale, rng.choice([0.2, 1.0, 2.5])),
            Probability(rng.choice([1e-30, 1e-9, 0.01, 0.6])),
        ]
    )


class Enumerated:
    """Sums over all states, with no subtraction. Each part has one law."""

    def __init__(self, block):
        self.parts, self.works = physical_parts(block), dict(states(block))

    def at(self, t):
        self.distributions = {
            i: law_at(part.causes[0].distribution, t) for i, part in self.parts.items()
        }
        self.chance = {state: self._chance(state) for state in self.works}
        self.reliability = sum(p for state, p in self.chance.items() if self.works[state])
        self.unreliability = sum(p for state, p in self.chance.items() if not self.works[state])
        return self

    def _chance(self, state):
        return prod(law[0] if i in state else law[1] for i, law in self.distributions.items())

    def birnbaum(self, i):
        critical = (s for s, up in self.works.items() if up and not self.works[s - {i}])
        return sum(self.chance[s] + self.chance[s - {i}] for s in critical)

    def unreliability_if(self, i, working):
        failed = (s for s, up in self.works.items() if not up and (i in s) == working)
        return sum(self.chance[s] + self.chance[s ^ {i}] for s in failed)

    def hazard_from(self, i):
        return (
            self.birnbaum(i)
            * self.distributions[i][0]
            * self.distributions[i][2]
            / self.reliability
        )

    @property
    def hazard(self):
        return sum(map(self.hazard_from, self.parts))


def near(value, digits=10):
    """To be compared with a float. Under 1e-300 a float cannot be held to any digits."""
    return pytest.approx(float(value), rel=10.0**-digits, abs=1e-300 * 10.0**-digits)
