"""Poisson and binomial demand, against Faraci's example, mpmath and exact fractions."""

import math
from fractions import Fraction

import mpmath
import pytest
from pytest import approx
from scipy.special import betainc

from reldsl.analyses.demand import Demand
from reldsl.diagnostics import Refusal

EXPOSURE = 131.521267e-6 * 390


@pytest.mark.parametrize(
    ("demand", "printed"),
    [
        (Demand.poisson(50 * EXPOSURE), 0.953519068),
        (Demand.binomial(50, -math.expm1(-EXPOSURE), math.exp(-EXPOSURE)), 0.962223828),
    ],
)
def test_faraci_example(demand, printed):
    assert (demand.stock(0.95), demand.stock(0.99)) == (5, 7)
    assert demand.confidence(5) == approx(printed, abs=2e-9)


@pytest.mark.parametrize("mean", [1e-9, 0.3, 17, 800.5, 51_293.3, 2e6])
@pytest.mark.parametrize("confidence", ["1e-12", "0.5", "0.95", "0.999999999999"])
def test_poisson_stock_is_the_least_that_will_do(mean, confidence):
    demand, confidence = Demand.poisson(mean), Fraction(confidence)
    stock = demand.stock(confidence)
    with mpmath.workdps(40):
        reached = mpmath.gammainc(stock + 1, mean, mpmath.inf, regularized=True)
        last = mpmath.exp(stock * mpmath.log(mean) - mean - mpmath.loggamma(stock + 1))
        assert reached - last < mpmath.mpf(confidence.numerator) / confidence.denominator <= reached
        assert demand.confidence(stock) == approx(float(reached), rel=1e-11, abs=0)
        assert demand.log_confidence(stock) == approx(float(mpmath.log(reached)), rel=1e-10, abs=0)


@pytest.mark.parametrize("failing", [1e-9, 0.05, 0.5, 0.999999])
def test_binomial_for_a_fleet_of_a_million(failing):
    units = 10**6
    demand = Demand.binomial(units, failing, 1 - failing)
    stock = demand.stock(0.6)
    short, reached = (
        betainc(k + 1, units - k, failing) if k >= 0 else 1 for k in [stock - 1, stock]
    )
    assert short > 0.4 >= reached
    assert demand.confidence(stock) == approx(1 - reached, rel=1e-10)


def test_a_confidence_that_is_met_exactly_is_met():
    demand = Demand.binomial(2, 0.1, 0.9)
    assert [demand.stock(Fraction(level)) for level in ["0.81", "0.99", "0.991"]] == [0, 1, 2]


def test_the_ends_of_the_range():
    assert Demand.poisson(0).stock(0.999) == Demand.binomial(9, 0, 1).stock(0.999) == 0
    assert Demand.binomial(9, 1, 0).stock(0.001) == 9
    assert Demand.poisson(1e6).confidence(5) == 0
    assert Demand.poisson(3).confidence(10**15) == 1
    with pytest.raises(Refusal, match="passes the limit"):
        Demand.poisson(1e300)


def test_two_sources_add():
    both = Demand.binomial(1, 0.25, 0.75).plus(Demand.binomial(2, 0.5, 0.5))
    assert [both.confidence(stock) for stock in range(4)] == approx([3 / 16, 10 / 16, 15 / 16, 1])
