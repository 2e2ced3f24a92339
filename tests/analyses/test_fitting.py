"""Censored life fits and fitted mechanism rates, against the likelihood itself in mpmath."""

import math
import random
from statistics import fmean, pstdev
from typing import NamedTuple

import mpmath
import numpy as np
import pytest
from pytest import approx

from reldsl.analyses.life_data.fitting import LifeFit
from reldsl.analyses.life_data.sample import life_data
from reldsl.analyses.separation import fitted_rates
from reldsl.diagnostics import Refusal


class LifeData(NamedTuple):
    failed: list
    survived: tuple = ()


def fit_weibull(data):
    fit = LifeFit(life_data(*data), "weibull")
    return 1 / fit.sigma, math.exp(fit.estimate[0])


def fit_lognormal(data):
    fit = LifeFit(life_data(*data), "lognormal")
    return math.exp(fit.estimate[0]), fit.sigma


SAMPLES = {
    "complete": LifeData([16, 34, 53, 75, 93, 120]),
    "five of 105": LifeData([1, 2, 3, 4, 5], [(6, 100)]),
    "two of a billion": LifeData([310, 870], [(1000, 10**9)]),
    "one failure": LifeData([999], [(1000, 50)]),
    "tight": LifeData([1e6, 1e6 + 1, 1e6 + 3], [(1e6 + 2, 4)]),
    "wide": LifeData([1e-6, 1, 1e7], [(1e9, 2)]),
    "early survivors": LifeData([1000, 1001], [(1, 10**6), (500, 3)]),
    "staggered": LifeData([230, 334, 423, 990], [(50, 288), (150, 148), (1050, 111), (2050, 2)]),
}


def weibull_terms(z):
    return z - mpmath.exp(z), -mpmath.exp(z)


def lognormal_terms(z):
    return -z * z / 2, mpmath.log(mpmath.ncdf(-z))


def summit(terms, data, location, spread):
    """Where the slopes of the log-likelihood vanish, found in 60 digits."""

    def likelihood(mu, sigma):
        failed = sum(terms((mpmath.log(t) - mu) / sigma)[0] for t in data.failed)
        survived = sum(n * terms((mpmath.log(t) - mu) / sigma)[1] for t, n in data.survived)
        return failed + survived - len(data.failed) * mpmath.log(sigma)

    def slopes(*point):
        return [mpmath.diff(likelihood, point, order) for order in [(1, 0), (0, 1)]]

    with mpmath.workdps(60):
        mu, sigma = mpmath.findroot(slopes, (location, spread), tol=1e-40)
        return float(mpmath.exp(mu)), float(sigma)


@pytest.mark.parametrize("data", SAMPLES.values(), ids=SAMPLES)
def test_weibull_fit_is_the_maximum(data):
    shape, scale = fit_weibull(data)
    expected = summit(weibull_terms, data, math.log(scale), 1 / shape)
    assert (scale, 1 / shape) == approx(expected, rel=1e-10, abs=0)


@pytest.mark.parametrize("data", SAMPLES.values(), ids=SAMPLES)
def test_lognormal_fit_is_the_maximum(data):
    median, sigma = fit_lognormal(data)
    expected = summit(lognormal_terms, data, math.log(median), sigma)
    assert (median, sigma) == approx(expected, rel=1e-10, abs=0)


def test_uncensored_lognormal_is_the_mean_and_spread_of_the_logs():
    logs = [math.log(time) for time in SAMPLES["complete"].failed]
    assert fit_lognormal(SAMPLES["complete"]) == approx((math.exp(fmean(logs)), pstdev(logs)))


@pytest.mark.parametrize("unit", [1e-200, 1e200])
def test_the_unit_of_time_does_not_matter(unit):
    data = LifeData([unit * time for time in range(1, 6)], [(6 * unit, 100)])
    shape, scale = fit_weibull(data)
    assert (shape, scale / unit) == approx((1.215544943587, 71.83222468078), rel=1e-7)


@pytest.mark.parametrize("fit", [fit_weibull, fit_lognormal])
@pytest.mark.parametrize(
    "data",
    [
        LifeData([], [(1000, 77)]),
        LifeData([500]),
        LifeData([500, 500], [(500, 8), (20, 1)]),
        LifeData([1e-100], [(1e100, 10**9)]),
    ],
)
def test_no_finite_estimate_is_said(fit, data):
    with pytest.raises(Refusal, match="no finite estimate"):
        fit(data)


def test_as_many_tests_as_mechanisms_reproduce_the_counts():
    hours = [[5e8, 3e5], [2e2, 1.8e8]]
    assert np.array(hours) @ fitted_rates("ab", hours, [12, 9]) == approx([12, 9], rel=1e-12)


def test_a_rate_that_would_be_negative_is_zero_and_the_other_takes_all():
    rates = fitted_rates("ab", [[100, 10], [50, 40]], [10, 1])
    assert rates == [approx(11 / 150, rel=1e-12), 0]


@pytest.mark.parametrize("seed", range(40))
def test_fitted_rates_meet_the_conditions_for_a_maximum(seed):
    draw = random.Random(seed)
    size = draw.randint(1, 5)
    hours = np.array([[10 ** draw.uniform(3, 9) for _ in range(size)] for _ in range(size + 2)])
    failures = np.array([1, *(draw.choice([0, 0, 1, 4, 30, 10**6]) for _ in hours[1:])])
    rates = np.array(fitted_rates("abcde"[:size], hours, failures))
    slopes = failures / (hours @ rates) @ hours / hours.sum(axis=0) - 1
    assert (rates >= 0).all()
    assert (slopes < 1e-10).all()
    assert slopes[rates > 0] == approx(0, abs=1e-10)


@pytest.mark.parametrize(
    ("hours", "failures", "cause"),
    [
        ([[1, 2, 3], [3, 1, 2]], [1, 1], "at least 3 tests"),
        ([[1, 2, 9], [5, 10, 1], [2, 4, 2]], [1, 1, 1], "`a`, `b`: the tests speed them up in"),
        ([[1, 2, 0], [5, 1, 0], [2, 4, 0]], [1, 1, 1], "none exercises `c`"),
        ([[1, 1, 0], [2, 1, 1], [1, 2, 5]], [5, 0, 0], "cannot separate the mechanisms `a`, `b`"),
        ([[1, 0, 0], [0, 1, 0], [0, 0, 1]], [0, 0, 0], "no failure was seen"),
    ],
)
def test_tests_that_cannot_separate_are_refused(hours, failures, cause):
    with pytest.raises(Refusal, match=cause):
        fitted_rates("abc", hours, failures)
