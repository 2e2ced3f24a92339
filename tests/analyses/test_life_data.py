"""Fits, bounds and plotting positions, against SciPy's distributions and direct derivations."""

import math

import numpy as np
import pytest
from pytest import approx
from scipy import optimize, stats

from reldsl.analyses.life_data import bounds, goodness_of_fit
from reldsl.analyses.life_data.fitting import LifeFit
from reldsl.analyses.life_data.growth import GrowthFit
from reldsl.analyses.life_data.plotting_positions import plotting_positions
from reldsl.analyses.life_data.sample import LifeData, joined, life_data
from reldsl.analyses.life_data.stress_laws import LinearLaw
from reldsl.diagnostics import Refusal

STANDARD = {"weibull": stats.gumbel_l, "lognormal": stats.norm}
STRESS = np.array([0.0, 1.0, 2.5])
LAW = LinearLaw(["slope"], np.zeros(1), np.zeros(3), STRESS[:, None])


def mixed_sample(family, size=45):
    """Three levels, with exact, left-, interval- and right-censored rows, counts and entry ages."""
    draw, level = np.random.default_rng(1), np.arange(size) % 3
    ages = np.exp(
        6 - 0.8 * STRESS[level] + 0.6 * STANDARD[family].rvs(size=size, random_state=draw)
    )
    kind = draw.integers(0, 5, size)
    lower = ages * np.array([1, 1, 0, 0.6, 0.7])[kind]
    upper = ages * np.array([1, 1, 1.3, 1.2, math.inf])[kind]
    entry = lower * draw.choice([0, 0.5], size)
    return LifeData(lower, upper, draw.integers(1, 3, size).astype(float), entry, level)


def log_likelihood(data, family, point):
    location, sigma = point[0] - point[2] * STRESS[data.level], math.exp(point[1])
    with np.errstate(divide="ignore"):
        a, b, entry = ((np.log(x) - location) / sigma for x in (data.lower, data.upper, data.entry))
    z, exact = STANDARD[family], data.lower == data.upper
    chance = z.sf(a) - z.sf(b)
    chance[exact] = z.pdf(a[exact]) / sigma / data.lower[exact]
    return data.units @ np.log(chance / z.sf(entry))


@pytest.mark.parametrize("family", STANDARD)
def test_the_estimate_and_its_covariance_are_those_of_the_likelihood(family):
    data = mixed_sample(family)
    fit, steps = LifeFit(data, family, LAW), 1e-4 * np.eye(3)

    def at(move):
        return log_likelihood(data, family, fit.estimate + move)

    assert fit.log_likelihood == approx(at(0), rel=1e-12)
    assert [(at(h) - at(-h)) / 2e-4 for h in steps] == approx([0, 0, 0], abs=1e-5)
    bends = [
        [(at(g + h) - at(g - h) - at(h - g) + at(-g - h)) / 4e-8 for g in steps] for h in steps
    ]
    assert fit.covariance == approx(np.linalg.inv(-np.array(bends)), rel=1e-4)


@pytest.mark.parametrize("family", STANDARD)
@pytest.mark.parametrize("deviations", [-1.96, 1.96])
def test_a_likelihood_bound_is_where_the_profile_has_dropped(family, deviations):
    data, z = mixed_sample(family), STANDARD[family].ppf(0.1)
    fit = LifeFit(data, family, LAW)

    def b10_in_use(point):
        return math.exp(point[0] + 2 * point[2] + z * math.exp(point[1]))

    end = bounds.likelihood_bound(fit, b10_in_use, deviations).value

    def drop(rest):
        location = math.log(end) - 2 * rest[1] - z * math.exp(rest[0])
        return 2 * (fit.log_likelihood - log_likelihood(data, family, [location, *rest]))

    lowest = optimize.minimize(drop, fit.estimate[1:], method="Nelder-Mead", tol=1e-6)
    assert lowest.fun == approx(1.96**2, abs=1e-6)
    assert (end > b10_in_use(fit.estimate)) == (deviations > 0)


def test_bounds_at_90_percent_cover_the_truth_nine_times_in_ten():
    draw, runs, z = np.random.default_rng(0), 250, math.log(-math.log(0.9))
    truth, deviations = math.log(1000) + z / 2, bounds.normal_quantile(0.9)

    def log_b10(point):
        return point[0] + z * math.exp(point[1])

    covered = np.zeros(4)
    for _ in range(runs):
        ages = 1000 * draw.weibull(2, 100)
        fit = LifeFit(life_data(ages[ages < 850], [(850, (ages >= 850).sum())]), "weibull")
        ends = [bounds.likelihood_bound(fit, log_b10, x).value for x in (-deviations, deviations)]
        middle, margin = log_b10(fit.estimate), deviations * bounds.standard_error(fit, log_b10)
        covered += [
            ends[0] < truth,
            ends[1] > truth,
            middle - margin < truth,
            middle + margin > truth,
        ]
    # The standard error of each share is 1.9%.
    assert covered / runs == approx([0.9] * 4, abs=0.05)


def test_a_side_that_the_data_do_not_limit_is_unbounded():
    # One of three had failed by 100 h and two of three by 200 h, which any spread can explain.
    fit = LifeFit(life_data([], [(100, 2), (200, 1)], [(0, 100, 1), (0, 200, 2)]), "weibull")
    assert bounds.likelihood_bound(fit, lambda x: math.exp(x[0]), 1.645) == (math.inf, True)
    assert bounds.likelihood_bound(fit, lambda x: math.exp(-x[1]), -1.645) == (0, True)


@pytest.mark.parametrize("family", STANDARD)
@pytest.mark.parametrize(
    "data",
    [
        life_data([], [(100, 20)], [(0, 100, 5)]),
        life_data([], [], [(10, 30, 2), (20, 40, 2)]),
        # Fewer had failed by the later inspection.
        life_data([], [(100, 1), (200, 5)], [(0, 100, 5), (0, 200, 1)]),
    ],
)
def test_read_points_that_fix_no_shape_are_refused(family, data):
    with pytest.raises(Refusal, match="no finite estimate"):
        LifeFit(data, family)


def test_a_slope_that_runs_away_is_no_result():
    cool, hot = (
        life_data([], [(200, 5)], [(0, 100, 2), (100, 200, 3)]),
        life_data([], [], [(0, 50, 9)]),
    )
    law = LinearLaw(["slope"], np.zeros(1), np.zeros(2), np.array([[0.0], [1.0]]))
    with pytest.raises(Refusal, match="no finite estimate"):
        LifeFit(joined([cool, hot], [0, 1]), "weibull", law)


def test_the_checks_of_complete_lognormal_samples_are_bartletts_and_the_regressions():
    draw = np.random.default_rng(2)
    logs = [
        5 - x + spread * draw.normal(size=12) for x, spread in zip(STRESS, (1, 2, 1), strict=True)
    ]
    data = joined([life_data(np.exp(one)) for one in logs], range(3))
    tests = goodness_of_fit.ratio_tests(LifeFit(data, "lognormal", LAW))
    own = np.array([one.var() for one in logs])
    line = np.polyfit(np.repeat(STRESS, 12), np.concatenate(logs), 1, full=True)[1][0] / 36
    for name, statistic, degrees in [
        ("one_shape", 36 * math.log(own.mean()) - 12 * np.log(own).sum(), 2),
        ("stress_law", 36 * math.log(line / own.mean()), 1),
    ]:
        assert tests[name] == approx((statistic, degrees, stats.chi2.sf(statistic, degrees)))


def test_read_point_counts_are_held_against_the_fit():
    fit = LifeFit(life_data([], [(3, 40)], [(0, 1, 20), (1, 2, 5), (2, 3, 35)]), "weibull")
    life = stats.weibull_min(1 / fit.sigma, scale=math.exp(fit.estimate[0]))
    expected = 100 * np.diff(life.cdf([0, 1, 2, 3, math.inf]))
    statistic, p = stats.power_divergence([20, 5, 35, 40], expected, 2, lambda_="log-likelihood")
    assert goodness_of_fit.ratio_tests(fit)["read_points"] == approx((statistic, 1, p))


def test_survivors_adjust_the_ranks():
    # Each rank gains (n + 1 − the last)/(1 + the units left): 9/8, then 7.875/6 each time.
    found = plotting_positions(life_data([96, 30, 49, 82, 90], [(10, 1), (45, 1), (100, 1)]))
    assert list(found.ages) == [30, 49, 82, 90, 96]
    assert found.fractions == approx((np.array([1.125, 2.4375, 3.75, 5.0625, 6.375]) - 0.3) / 8.4)


def test_a_group_plots_as_its_units_would_and_a_survivor_outlasts_it():
    found = plotting_positions(life_data([], [(5, 2)], [(5, 5, 2)]))
    assert found.fractions == approx([0.7 / 4.4, 1.7 / 4.4])


def test_read_outs_plot_at_the_life_table():
    # 10 of 100 fail, 40 are taken off, and then 25 of the other 50 fail.
    found = plotting_positions(life_data([], [(1, 40), (2, 25)], [(0, 1, 10), (1, 2, 25)]))
    assert (list(found.ages), found.method) == ([1, 2], "Turnbull")
    assert found.fractions == approx([0.1, 1 - 0.9 * 0.5])


def test_units_are_at_risk_only_from_their_entry():
    data = life_data([2, 6], [(9, 1), (9, 3)])._replace(entry=np.array([0, 0, 0, 4.0]))
    working = [1, 2 / 3, 2 / 3 * 4 / 5]
    assert plotting_positions(data).fractions == approx(
        1 - np.convolve(working, [0.5] * 2, "valid")
    )
    read = data._replace(lower=np.array([1, 5, 9, 9.0]))
    assert plotting_positions(read).fractions == approx(1 - np.array(working[1:]), abs=1e-6)


def test_growth_bounds_cover_the_truth_when_a_failure_ends_the_test():
    # The bounds are multiples of the estimates, so one fit gives them for all the simulated tests.
    counts = np.random.default_rng(3).exponential(size=(20_000, 8)).cumsum(axis=1)
    times, fit = counts**2, GrowthFit(counts[0] ** 2, None)
    shapes = 8 / np.log(times[:, -1:] / times).sum(axis=1)
    estimates, truths = times[:, -1] / (8 * shapes), 2 * counts[:, -1]
    assert (truths < estimates * fit.mtbf_bound(0.9, True) / fit.mtbf).mean() == approx(
        0.9, abs=0.01
    )
    assert (shapes * fit.shape_bound(0.9) / fit.shape > 0.5).mean() == approx(0.9, abs=0.01)
