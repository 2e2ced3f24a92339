"""Bounds, Bayesian updating and test planning, against published figures and mpmath."""

import math
from fractions import Fraction

import mpmath
import pytest
from pytest import approx

from reldsl.analyses import evidence
from reldsl.analyses.evidence import Exposure
from reldsl.diagnostics import Refusal
from reldsl.scalars.terms import number

SIXTY, NINETY = Fraction(6, 10), Fraction(9, 10)


def rate_bound(*arguments):
    return number(evidence.bound(*arguments).rate)


def poisson_at_most(failures, mean):
    with mpmath.workdps(40):
        return mpmath.gammainc(failures + 1, mean, mpmath.inf, regularized=True)


@pytest.mark.parametrize(
    ("failures", "printed"), list(enumerate([0.916290731, 2.022313245, 3.105378597, 4.175262733]))
)
def test_faraci_table_at_sixty_percent(failures, printed):
    assert rate_bound(Exposure(failures, 1.0), SIXTY) == approx(printed, abs=1.1e-9)


@pytest.mark.parametrize(
    ("failures", "hours", "years"),
    [(0, 1_255_080, 40_509), (1, 2_507_160, 36_665), (4, 10_295_112, 58_143), (0, 683_880, 22_073)],
)
def test_microchip_report(failures, hours, years):
    factor = math.exp(0.7 / 8.617333262e-5 * (1 / 328.15 - 1 / 423.15))
    assert round(factor) == 259
    bound = rate_bound(Exposure(failures, hours * factor), SIXTY)
    assert 1 / bound / 8760 == approx(years, rel=5e-4)


@pytest.mark.parametrize("failures", [0, 1, 7, 300, 20_000])
@pytest.mark.parametrize("confidence", ["0.01", "0.6", "0.95", "0.999999999999"])
def test_upper_bound_leaves_the_failures_a_chance_of_one_minus_confidence(failures, confidence):
    confidence = Fraction(confidence)
    mean = rate_bound(Exposure(failures, 250.0), confidence) * 250
    assert float(poisson_at_most(failures, mean)) == approx(float(1 - confidence), rel=1e-9, abs=0)


@pytest.mark.parametrize("failures", [1, 8, 300])
def test_lower_bound_gives_as_many_failures_a_chance_of_one_minus_confidence(failures):
    mean = rate_bound(Exposure(failures, 1.0), NINETY, "lower")
    assert float(1 - poisson_at_most(failures - 1, mean)) == approx(0.1, rel=1e-11)


def test_lower_bound_without_a_failure_is_zero():
    assert rate_bound(Exposure(0, 1e6), NINETY, "lower") == 0


def test_a_test_that_ends_at_its_first_failure_is_one_exponential_life():
    assert rate_bound(Exposure(1, 100.0, True), NINETY) == approx(math.log(10) / 100)


def test_a_pool_ends_at_a_failure_only_if_every_test_does():
    stopped, timed = Exposure(2, 10.0, True), Exposure(1, 5.0)
    assert evidence.pooled([stopped, stopped]) == (4, 20, True)
    assert evidence.pooled([stopped, timed]) == (3, 15, False)


def test_half_a_failure_is_only_assumed_on_request():
    clean = Exposure(0, 100 * 1000.0)
    assert evidence.observed(clean, 0.5).rate * 1e9 == approx(5000)
    assert evidence.observed(Exposure(3, 100.0), 0.5).rate == 0.03
    with pytest.raises(Refusal) as caught:
        evidence.observed(clean)
    assert "rate_bound" in caught.value.help


def test_posterior_is_the_prior_times_the_likelihood():
    prior, weight, seen = 2.0, 1.5, Exposure(4, 1.5)

    def density(rate):
        belief = rate ** (weight - 1) * mpmath.exp(-rate * weight / prior)
        return belief * rate**seen.failures * mpmath.exp(-rate * seen.hours)

    whole = mpmath.quad(density, [0, 5, mpmath.inf])
    mean = mpmath.quad(lambda rate: rate * density(rate), [0, 5, mpmath.inf]) / whole
    updated = evidence.posterior(prior, seen, weight)
    assert updated.rate == approx(float(mean), rel=1e-12)
    bound = evidence.posterior_bound(updated, NINETY).rate
    assert float(mpmath.quad(density, [0, bound]) / whole) == approx(0.9, rel=1e-11)


def test_nicholls_multiplier():
    assert evidence.multiplier(2, 0.8) == approx(2.14, abs=0.005)


@pytest.mark.parametrize("weight", range(1, 11))
def test_tailoring_recovers_the_weight_that_made_the_ratios(weight):
    def log_multiplier(level):
        mean = mpmath.findroot(lambda m: poisson_at_most(weight, m) - (1 - level), weight + 1.5)
        return math.log(mean / weight)

    # The lognormal through the 60% and 90% multipliers, as two ratios one sigma either side.
    spread = (log_multiplier(0.9) - log_multiplier(0.6)) / (1.2815516 - 0.2533471)
    centre = log_multiplier(0.6) - 0.2533471 * spread
    ratios = [math.exp(centre - spread), math.exp(centre + spread)]
    assert evidence.tailored_weight(ratios) == weight


@pytest.mark.parametrize("reliability", ["0.5", "0.9", "0.97"])
@pytest.mark.parametrize("confidence", ["0.19", "0.5", "0.75", "0.9", "0.999"])
@pytest.mark.parametrize("failures", [0, 1, 3])
def test_test_units_match_an_exact_count(reliability, confidence, failures):
    r, c, n = Fraction(reliability), Fraction(confidence), failures + 1
    while sum(math.comb(n, k) * (1 - r) ** k * r ** (n - k) for k in range(failures + 1)) > 1 - c:
        n += 1
    assert evidence.units_needed(r, c, failures) == n


def test_test_units_for_a_part_per_billion():
    expected = math.ceil(math.log(0.1) / math.log1p(-1e-9))
    assert evidence.units_needed(1 - Fraction(1, 10**9), NINETY) == expected


@pytest.mark.parametrize(
    ("ask", "cure"),
    [
        (lambda: rate_bound(Exposure(0, 1.0), 60), "`60%`"),
        (lambda: rate_bound(Exposure(0, 1.0), 1), "certainty"),
        (lambda: rate_bound(Exposure(0, 1.0), 0), "such as"),
        (lambda: rate_bound(Exposure(0, 0.0), 0.6), "durations"),
        (lambda: evidence.units_needed(99.9, 0.9), "`99.9%`"),
        (lambda: evidence.tailored_weight([2]), "each past product"),
        (lambda: evidence.tailored_weight([2, 0]), "value"),
    ],
)
def test_refusals_give_the_cure(ask, cure):
    with pytest.raises(Refusal) as caught:
        ask()
    assert cure in caught.value.help
