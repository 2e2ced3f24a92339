"""Formulas, the numeric engine and brute-force enumeration agree on random structures."""

import random
from fractions import Fraction
from functools import cache

import mpmath
import pytest

from reldsl.analyses.reliability import ReliabilityAnalysis
from reldsl.components.distributions import Exponential, Probability, Weibull
from reldsl.output.formulas.data import system_data
from reldsl.scalars.parameters import Parameter
from reldsl.scalars.terms import Label
from reldsl.structure.blocks import BurnIn, DutyCycle, Standby
from reldsl.units import NUMBER
from tests.oracles import enumeration
from tests.oracles.formulas import functions, sheet_of, value
from tests.oracles.structures import k_of_n, members, parallel, part, random_structure, series

TIME = 150.0


def label(rng, role, number):
    return Label(
        Parameter(role, role, role, NUMBER, "positive"), f"p{rng.randrange(10**6)}", number
    )


def constant(rng):
    return Exponential(label(rng, "rate", Fraction(rng.randint(1, 9), 1000)))


def weibull(rng):
    scale = Fraction(100 * rng.randint(1, 6))
    return Weibull(label(rng, "shape", Fraction(7, 4)), label(rng, "scale", scale))


def mixed(rng):
    fixed = Probability(label(rng, "probability", Fraction(rng.randint(1, 5), 10)))
    return rng.choice([constant(rng), weibull(rng), fixed])


def survival(law, t):
    if isinstance(law, Probability):
        return 1 - mpmath.mpmathify(law.probability.value)
    if isinstance(law, Exponential):
        return mpmath.exp(-t * law.rate.value)
    return mpmath.exp(-((t / law.scale.value) ** mpmath.mpmathify(law.shape.value)))


def mean_by_enumeration(block, weight):
    """Follows every order in which parts of constant rate can fail."""
    parts = enumeration.physical_parts(block)

    @cache
    def remaining(working):
        if not enumeration.works(block, working):
            return 0
        rates = {each: weight(parts[each].causes[0].distribution) for each in working}
        onward = sum(rate * remaining(working - {each}) for each, rate in rates.items())
        return (1 + onward) / sum(rates.values())

    return remaining(frozenset(parts))


@pytest.mark.parametrize("seed", range(36))
def test_three_engines_agree(seed):
    law = [constant, weibull, mixed][seed % 3]
    block = random_structure(seed, law, most_parts=7)
    life = ReliabilityAnalysis(block)
    sheet = sheet_of("s", life, expand=seed % 2 == 0)
    system, python = system_data(sheet), functions(sheet)

    def enumerated(t):
        return enumeration.reliability(block, lambda each: survival(each.causes[0].distribution, t))

    with mpmath.workdps(40):
        t, step = mpmath.mpf(TIME), mpmath.mpf("1e-15")
        up = enumerated(t)
        hazard = (up - enumerated(t + step)) / step / up
        wanted = {"reliability": up, "unreliability": 1 - up, "hazard": hazard}
    for quantity, exact in wanted.items():
        near = pytest.approx(float(exact), rel=1e-10, abs=1e-22)
        assert value(system, quantity, t=TIME) == near
        assert python[f"s_{quantity}"](TIME) == near
        assert getattr(life, quantity)(TIME).value == near

    assert system["closed_form"] or law is mixed
    if system["closed_form"]:
        assert value(system, "mtbf") == pytest.approx(life.mtbf().value, rel=1e-9)
        if not life.is_timeless:
            assert life.mtbf().value == pytest.approx(life.integrated_mean().value, rel=1e-9)
        assert python["s_mtbf"]() == pytest.approx(life.mtbf().value, rel=1e-9)
    if law is constant:
        exact = mean_by_enumeration(block, lambda each: each.rate.value)
        assert value(system, "mtbf") == pytest.approx(float(exact), rel=1e-13)


def dependent_structure(rng, depth=2):
    """Rates are drawn from few values, so that formulas meet their 0/0 cases."""
    if depth == 0:
        rate = Fraction(rng.randint(1, 3), 1000)
        return part("p", Exponential(label(rng, "rate", rate)))
    kind = rng.choice(["standby", "standby", "beta", "duty", "burn-in", "vote", "series"])
    if kind in ("duty", "burn-in"):
        inner = members(dependent_structure(rng, depth - 1))
        if kind == "duty":
            return DutyCycle(members=inner, duty=Fraction(1, 2))
        return BurnIn(members=inner, duration=Fraction(100))
    dormant = rng.choice([Fraction(0), Fraction(1, 2), Fraction(1)])
    plain = kind == "beta" or (kind == "standby" and dormant)
    items = [
        (rng.randint(1, depth), dependent_structure(rng, 0 if plain else rng.randrange(depth)))
        for _ in range(2)
    ]
    if kind == "standby":
        switch = rng.choice([Fraction(1), Fraction(9, 10)])
        return Standby(members=members(*items), switch=switch, dormant=dormant)
    if kind == "beta":
        return parallel(*items, beta=Fraction(1, 10))
    return series(*items) if kind == "series" else k_of_n(rng.randint(1, 2), *items)


@pytest.mark.parametrize("seed", range(24))
def test_formulas_agree_with_the_numbers_under_dependence(seed):
    life = ReliabilityAnalysis(dependent_structure(random.Random(seed)))
    sheet = sheet_of("s", life, expand=seed % 2 == 0)
    system, python = system_data(sheet), functions(sheet)
    for quantity in ("reliability", "unreliability", "hazard"):
        near = pytest.approx(getattr(life, quantity)(700.0).value, rel=1e-6)
        assert value(system, quantity, t=700.0) == near
        assert python[f"s_{quantity}"](700.0) == near
    assert system["closed_form"]
    assert life.mtbf() == (pytest.approx(life.integrated_mean().value, rel=1e-6), "exact", None)
    assert value(system, "mtbf") == pytest.approx(life.mtbf().value, rel=1e-6)
    assert python["s_mtbf"]() == pytest.approx(life.mtbf().value, rel=1e-6)
