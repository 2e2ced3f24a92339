"""Mean lives, B-lives and the choice of engine."""

import math
import subprocess
import sys
from fractions import Fraction
from itertools import combinations

import mpmath as mp
import numpy as np
import pytest

from reldsl.analyses.reliability import ReliabilityAnalysis
from reldsl.components.distributions import Exponential, Lognormal, Probability, Weibull
from reldsl.diagnostics import Refusal
from reldsl.scalars.terms import Param, params_in
from reldsl.structure.blocks import Standby
from tests.oracles.enumeration import physical_parts, states
from tests.oracles.lives import Enumerated, any_law, near
from tests.oracles.structures import k_of_n, members, parallel, part, random_structure, series


def rate(value):
    return part("e", Exponential(value))


def weibull(shape, scale):
    return part("w", Weibull(shape, scale))


def chance(value):
    return part("p", Probability(value))


def exact_mean(block):
    """Each working state is left after a mean time of 1/Σλ, by one failure or another."""
    rates = {i: found.causes[0].distribution.rate for i, found in physical_parts(block).items()}
    mean = {}
    for working, up in sorted(states(block), key=lambda state: len(state[0])):
        onwards = sum(rates[i] * mean[working - {i}] for i in working)
        mean[working] = (1 + onwards) / sum(rates[i] for i in working) if up else 0
    return mean[frozenset(rates)]


@pytest.mark.parametrize("seed", range(40))
def test_the_mean_life_of_constant_rates_that_lie_far_apart(seed):
    block = random_structure(seed, lambda rng: Exponential(Fraction(10) ** rng.randint(-14, 2)), 7)
    assert ReliabilityAnalysis(block).mtbf().value == near(exact_mean(block))


@pytest.mark.parametrize("shape", [0.05, 0.3, 1.0, 3.5, 40.0, 1000.0])
@pytest.mark.parametrize("scale", [1e-60, 1.0, 3e7, 1e80])
def test_the_mean_life_of_weibulls_in_parallel(shape, scale):
    ratios = [1, 1.01, 2]
    expected = sum(
        (-1) ** (size + 1) * sum(mp.mpf(x) ** -shape for x in chosen) ** (-1 / mp.mpf(shape))
        for size in (1, 2, 3)
        for chosen in combinations(ratios, size)
    )
    life = ReliabilityAnalysis(parallel(*(weibull(shape, scale * x) for x in ratios)))
    mean = near(scale * expected * mp.gamma(1 + 1 / shape))
    assert life.mtbf() == (mean, "exact", None)
    assert life.integrated_mean() == (mean, "quadrature", None)


@pytest.mark.parametrize("sigma", [0.001, 0.5, 3.0, 12.0])
def test_the_mean_life_of_a_lognormal_pair(sigma):
    expected = 2 * 500 * mp.exp(sigma**2 / 2) * mp.ncdf(sigma / mp.sqrt(2))
    assert ReliabilityAnalysis(
        parallel((2, part("l", Lognormal(500.0, sigma))))
    ).mtbf().value == near(expected)


def test_a_rare_survivor_that_lives_long_is_not_missed():
    rare = series(chance(1 - Fraction(1, 10**30)), rate(1e-40))
    life = ReliabilityAnalysis(parallel(rate(1e-3), rare))
    assert (life.mtbf().value, life.integrated_mean().value) == (near(1000 + 1e10),) * 2


@pytest.mark.parametrize(
    ("block", "mean"),
    [
        (series((10, rate(5e-6))), 20000),
        (k_of_n(2, (3, rate(1e-3))), 5000 / 6),
        (k_of_n(5 * 10**11, (10**12, rate(1.0))), mp.log(2) + 1.5e-12),
        (parallel((10**6, rate(1.0))), mp.harmonic(10**6)),
        (series((4, weibull(2.0, 100.0))), 25 * mp.sqrt(mp.pi)),
        (part("l", Lognormal(100.0, 2.0)), 100 * mp.e**2),
        (rate(0.0), math.inf),
        (series(), math.inf),
        (parallel(rate(0.0), weibull(2.0, 1.0)), math.inf),
        (parallel(chance(1 - Fraction(1, 10**200)), rate(1.0)), math.inf),
        (chance(0.5), math.inf),
        (chance(Fraction(1)), 0),
        (series(chance(Fraction(1)), rate(1.0)), 0),
    ],
)
def test_closed_forms(block, mean):
    assert ReliabilityAnalysis(block).mtbf() == (near(mean, 13), "exact", None)


def test_a_mean_life_past_the_largest_number_is_not_called_infinite():
    for block in (weibull(0.001, 1.0), parallel((2, part("l", Lognormal(1.0, 50.0))))):
        with pytest.raises(Refusal, match="overflow"):
            ReliabilityAnalysis(block).mtbf()


def test_standby_inside_a_structure():
    life = ReliabilityAnalysis(series(rate(1e-3), Standby(members=members((2, rate(1e-3))))))
    assert life.mtbf().value == near(750)
    assert life.hazard(1000).value == near(1.5e-3)


@pytest.mark.parametrize("seed", range(20))
def test_a_b_life_is_where_that_fraction_has_failed(seed):
    block = random_structure(seed, any_law, most_parts=5)
    life, oracle = ReliabilityAnalysis(block), Enumerated(block)
    for fraction in (1e-20, 0.1, 0.999999):
        t = life.b_life(fraction).value
        if t > 0:
            assert oracle.at(min(t * (1 - 1e-9), 1e30)).unreliability < fraction
        if t < math.inf:
            assert oracle.at(max(t * (1 + 1e-9), 1e-300)).unreliability >= fraction


def test_b_lives_at_the_edges():
    assert ReliabilityAnalysis(weibull(0.3, 1e9)).b_life(1e-60).value == near(1e-191, 12)
    assert ReliabilityAnalysis(weibull(2.0, 1.0)).b_life(1 - Fraction(1, 10**30)).value == near(
        mp.sqrt(30 * mp.log(10)), 13
    )
    assert ReliabilityAnalysis(series(chance(Fraction(1, 10)), rate(1.0))).b_life(0.1).value == 0
    assert (
        ReliabilityAnalysis(parallel(chance(Fraction(1, 10)), rate(1.0))).b_life(0.1).value
        == math.inf
    )
    assert ReliabilityAnalysis(chance(0.2)).b_life(0.1).value == 0
    assert ReliabilityAnalysis(chance(0.01)).b_life(0.1).value == math.inf


def test_the_average_rate():
    assert ReliabilityAnalysis(weibull(2.0, 100.0)).average_rate(50).value == near(0.005)
    assert ReliabilityAnalysis(weibull(2.0, 1.0)).average_rate(1e-200).value == near(1e-200)
    assert ReliabilityAnalysis(series(rate(1e-3), weibull(2.0, 1.0))).average_rate(0).value == near(
        1e-3
    )
    assert ReliabilityAnalysis(series(rate(1e-3), chance(0.1))).average_rate(0).value == math.inf


def test_the_range_for_plots_leaves_out_what_never_changes():
    for block in (rate(1e-3), series(rate(1e-3), chance(0.5)), parallel(rate(1e-3), chance(0.5))):
        assert ReliabilityAnalysis(block).time_range() == pytest.approx((1.0005, 4605.17), rel=2e-3)
    assert ReliabilityAnalysis(chance(0.5)).time_range() == (1, 87600)


def test_what_a_structure_is_like():
    def traits(block):
        life = ReliabilityAnalysis(block)
        return life.rate is not None, life.has_redundancy, life.wears_out

    assert traits(series((3, rate(1.0)))) == (True, False, False)
    assert traits(parallel((3, rate(1.0)))) == (False, True, False)
    assert traits(weibull(0.5, 1.0)) == (False, False, False)
    assert traits(weibull(1.5, 1.0)) == (False, False, True)


def test_params_with_no_value_give_a_rate_and_are_all_named():
    a, b = Param("a", None), Param("b", None)
    assert params_in([ReliabilityAnalysis(series(rate(a), rate(b))).rate]) == [a, b]
    for block in (series(rate(a), rate(b)), parallel(rate(a), weibull(2.0, b))):
        for ask in (
            ReliabilityAnalysis(block).mtbf,
            lambda block=block: ReliabilityAnalysis(block).curve([1.0]),
        ):
            with pytest.raises(Refusal, match="the params `a`, `b` have no value"):
                ask()


@pytest.mark.parametrize("t", [-1.0, math.nan, math.inf])
def test_a_time_that_is_none_is_refused(t):
    life = ReliabilityAnalysis(rate(1.0))
    for ask in (life.reliability, life.hazard, lambda t: life.curve(np.array([[1.0, t]]))):
        with pytest.raises(Refusal, match="a time must be"):
            ask(t)


def test_a_curve_has_the_shape_of_its_times():
    life = ReliabilityAnalysis(parallel((2, rate(1.0))))
    for shape in [(), (0,), (2, 3)]:
        curve = life.curve(np.ones(shape))
        assert curve.reliability.shape == curve.hazard.shape == shape


def test_a_constant_rate_needs_no_numpy():
    script = """
import sys
from reldsl.analyses.shares import contributors, share
from reldsl.analyses.reliability import ReliabilityAnalysis as Life
from tests.oracles.structures import part, series
life = Life(series((3, a := part("a")), part("b")))
life.mtbf(), life.b_life(0.1), life.reliability(1), life.time_range(), life.wears_out
contributors(life), share(a, life)
sys.exit("numpy" in sys.modules)
"""
    root = __file__.rpartition("tests")[0]
    assert subprocess.run([sys.executable, "-c", script], cwd=root, check=False).returncode == 0
