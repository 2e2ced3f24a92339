"""Standby numbers against sums of exponentials in 700 digits, and against direct integrals."""

import math
import random
from collections import Counter
from fractions import Fraction

import mpmath
import numpy as np
import pytest

from reldsl.analyses.reliability import ReliabilityAnalysis
from reldsl.components.distributions import (
    Exponential,
    HazardCurve,
    Lognormal,
    Probability,
    Weibull,
)
from reldsl.diagnostics import Refusal
from reldsl.numeric.curves import survival
from reldsl.numeric.standby.method import standby_method
from reldsl.scalars.arithmetic import apply, mul
from reldsl.scalars.terms import TIME, Param
from reldsl.structure.blocks import Cause, Part, Standby
from reldsl.structure.decompose import decompose
from reldsl.units import NUMBER, RATE
from tests.oracles.structures import members, parallel, part, series


def standby(*items, **fields):
    return Standby(members=members(*items), **fields)


def constant(rate):
    return part("u", Exponential(rate))


def logs(block, times, bindings=None):
    return np.array(survival(decompose(block), np.array(times, dtype=float), bindings))


def assert_close(found, wanted, digits):
    """Rows of ln R, ln(1 − R) and the hazard. A log below that of any float is held to its size."""
    wanted = np.array(wanted, dtype=float)
    for row in (0, 1):
        seen = (wanted[row] > -690) | (row == 0)
        scale = np.maximum(1, -wanted[row][seen] / 700)
        assert np.abs((found[row] - wanted[row])[seen] / scale).max() < 10.0**-digits
    np.testing.assert_allclose(found[2], wanted[2], rtol=10.0**-digits, atol=1e-290)


def by_exponentials(rates, switch, dormant, times):
    """The recurrence for the density, carried out on sums of c·e^(−at). Rates are nudged apart."""
    mp = mpmath.MPContext()
    mp.dps = 700
    rates = [
        mp.mpf(rate) * (1 + mp.mpf(10) ** -30 * mp.sqrt(i + 2)) for i, rate in enumerate(rates)
    ]
    p, d = mp.mpf(switch), mp.mpf(dormant)
    spent, lost = [(rates[0], rates[0])], []
    for rate in rates[1:]:
        following = []
        for c, a in spent:
            waited = a + d * rate
            served = p * c * rate / (rate - waited)
            lost.append(((1 - p) * c, waited))
            following += [(c, a), (served - c, waited), (-served, rate)]
        merged = Counter()
        for c, a in following:
            merged[a] += c
        spent = [(c, a) for a, c in merged.items() if abs(c) > mp.mpf(10) ** -500]
    rows = []
    for t in times:
        terms = [(c * mp.exp(-a * t), a) for c, a in spent + lost]
        working = sum(value / a for value, a in terms)
        rows.append((mp.log(working), mp.log(1 - working), sum(v for v, _ in terms) / working))
    return np.array(rows, dtype=float).T


@pytest.mark.parametrize("seed", range(40))
def test_constant_rates_keep_nine_digits_at_all_times(seed):
    rng = random.Random(seed)
    pool = rng.choice([[1e-3], [1e-3, 1e-3 * (1 + 1e-11)], [1e-3, 2e-3, 3e-3], [1e-9, 1e-3, 5.0]])
    rates = [rng.choice(pool) for _ in range(rng.randint(2, 5))]
    switch, dormant = rng.choice([1.0, 1.0, 0.97, 1e-6]), rng.choice([0.0, 0.0, 1e-12, 0.1, 1.0])
    times = [1e-50, 1e-4, 3.7, 900.0, 2.1e4, 1e6, 3e9, 1e13]
    block = standby(*map(constant, rates), switch=switch, dormant=dormant)
    assert ReliabilityAnalysis(block).method == "exact"
    assert_close(logs(block, times), by_exponentials(rates, switch, dormant, times), 9)


@pytest.mark.parametrize("switch, dormant", [(1.0, 0.0), (0.9, 0.0), (1.0, 0.3), (0.5, 1e-3)])
def test_the_closed_form_and_the_chain_agree_on_long_groups(switch, dormant):
    times = [5.0, 300.0, 1e4, 6e4, 1e5, 1e6, 1e8]
    copies = 16 if dormant else 60
    fields = {"switch": switch, "dormant": dormant}
    like = standby((copies, constant(1e-3)), **fields)
    unlike = standby((copies - 1, constant(1e-3)), constant(1e-3 * (1 + 1e-15)), **fields)
    assert_close(logs(unlike, times), logs(like, times), 9)


@pytest.mark.parametrize("copies", [2000, 10**6, 10**9])
def test_many_cold_copies_follow_the_gamma_law(copies):
    mp = mpmath.MPContext()
    mp.dps = 30
    times = [copies + sigmas * math.sqrt(copies) for sigmas in (-25, -6, -4, 0.5, 4, 6, 45)]
    rows = []
    for t in times:
        side = 1 if t > copies else -1
        ends = [side * math.sqrt(copies) * s for s in (0, 0.1, 0.5, 2, 12)]
        tail = abs(mp.quad(lambda s, t=t: mp.exp((copies - 1) * mp.log1p(s / t) - s), ends))
        density = mp.exp((copies - 1) * mp.log(t) - t - mp.loggamma(copies))
        pair = [mp.log(tail * density), mp.log1p(-tail * density)][::side]
        rows.append((*pair, density / mp.exp(pair[0])))
    assert_close(logs(standby((copies, constant(1.0))), times), np.array(rows).T, 9)


def test_a_million_hot_spares_are_a_parallel_group():
    times = [7.5, 10.0, 13.0, 14.0, 16.0, 30.0, 60.0, 2000.0]
    hot = standby((10**6, constant(1.0)), dormant=1.0)
    assert_close(logs(hot, times), logs(parallel((10**6, constant(1.0))), times), 9)


def test_a_series_of_constant_rates_is_one_member():
    block = standby(series(constant(1e-3), (2, constant(5e-4))), constant(2e-3))
    assert standby_method(decompose(block)) == "exact"
    assert ReliabilityAnalysis(block).reliability(500).value == pytest.approx(2 / math.e, rel=1e-12)


def test_a_spare_that_cannot_fail_leaves_only_the_switch():
    found = logs(standby(constant(1e-3), constant(0.0), switch=0.9), [0.0, 1000.0, 1e9])
    assert np.exp(found[0]) == pytest.approx([1, 0.9 + 0.1 / math.e, 0.9], rel=1e-12)
    assert found[2] == pytest.approx([1e-4, 1e-4 / (0.9 * math.e + 0.1), 0], rel=1e-12)


def weibull(shape, scale):
    def reliability(t):
        return mpmath.exp(-((t / scale) ** shape))

    return Weibull(shape, scale), reliability, lambda t: shape / t * (t / scale) ** shape


def lognormal(median, sigma):
    def reliability(t):
        return mpmath.ncdf(-mpmath.log(t / median) / sigma) if t else 1

    def hazard(t):
        return mpmath.npdf(mpmath.log(t / median) / sigma) / (sigma * t * reliability(t))

    return Lognormal(median, sigma), reliability, hazard


@pytest.mark.parametrize(
    "first, second, switch, dormant, times",
    [
        (weibull(1.5, 1e3), weibull(1.5, 1e3), 1.0, 0.0, [0.1, 1e3, 2e4]),
        (weibull(0.3, 1e3), weibull(40.0, 50.0), 0.9, 0.2, [1e-3, 49.0, 260.0, 1e6]),
        (weibull(40.0, 1e3), weibull(40.0, 1e3), 1.0, 0.0, [1500.0, 1990.0, 2150.0]),
        (lognormal(1e3, 0.05), weibull(0.3, 1e2), 1.0, 0.5, [900.0, 1100.0, 1e5]),
    ],
)
def test_a_pair_matches_the_direct_integral(first, second, switch, dormant, times):
    (law, working, hazard), (spare_law, spare_working, _) = first, second
    block = standby(part("a", law), part("b", spare_law), switch=switch, dormant=dormant)
    assert ReliabilityAnalysis(block).method == "quadrature"

    def reliability(t):
        def taken_over(s):
            return hazard(s) * working(s) * spare_working(t - s + dormant * s)

        cuts = {
            *np.linspace(0, t, 11),
            *(c for c in (1e-9, 1e-3, 40, 200, 250, 900, 1200) if c < t),
        }
        with mpmath.workdps(15):
            scale = max(taken_over(mpmath.mpf(c)) for c in cuts if 1e-3 * t < c < t)
            # Over the fourth root of s, where a shape of 0.3 has no pole.
            roots = [mpmath.root(c, 4) for c in sorted(cuts)]
            area = mpmath.quad(lambda r: 4 * r**3 * taken_over(min(r**4, t)) / scale, roots)
            return working(mpmath.mpf(t)) + switch * area * scale

    for t, found in zip(times, logs(block, times).T, strict=True):
        wanted = reliability(t)
        assert found[0] == pytest.approx(float(mpmath.log(wanted)), abs=1e-7)
        assert math.exp(found[1]) == pytest.approx(float(1 - wanted), rel=1e-7, abs=1e-14)


def disguised(rate):
    """A constant rate that only convolution will take."""
    return part("u", Weibull(1 + 1e-15, 1 / rate))


@pytest.mark.parametrize("switch, dormant", [(1.0, 0.0), (0.9, 0.25)])
def test_convolution_matches_the_exact_form_from_the_first_instant_to_very_late(switch, dormant):
    rates, times = [1e-3, 1e-3, 4e-5, 2e-2], [1e-40, 1e-3, 50.0, 3e4, 1e6, 1e7, 1e9, 1e12]
    block = standby(*map(disguised, rates), switch=switch, dormant=dormant)
    assert_close(logs(block, times), by_exponentials(rates, switch, dormant, times), 6)


def test_nested_standby_is_one_longer_group():
    unit, times = constant(1e-3), [1e-3, 2e3, 1e5]
    nested = standby(standby((2, unit)), standby((3, unit)))
    assert_close(logs(nested, times), logs(standby((5, unit)), times), 7)


@pytest.mark.parametrize("law", [Weibull(0.3, 1e3), Weibull(40.0, 1e3), Lognormal(1e3, 0.02)])
def test_hot_standby_is_parallel(law):
    unit, times = part("u", law), [700.0, 950.0, 1010.0, 1100.0, 1500.0]
    hot = standby((2, unit), parallel(constant(1e-2), unit), dormant=1.0)
    assert_close(logs(hot, times), logs(parallel((3, unit), constant(1e-2)), times), 6)


@pytest.mark.parametrize("shape", [0.3, 1.5, 40.0])
def test_cold_lives_add_up(shape):
    block = standby((3, part("u", Weibull(shape, 1e3))), switch=0.8)
    wanted = 1e3 * math.gamma(1 + 1 / shape) * (1 + 0.8 + 0.64)
    assert ReliabilityAnalysis(block).mtbf().value == pytest.approx(wanted, rel=1e-7)


def test_a_dead_spare_is_passed_over_without_a_try_of_the_switch():
    unit = Part(name="u", causes=(Cause(Probability(0.2)), Cause(Exponential(1e-3))))
    # Each of the two spares serves if it is alive and every try up to its own has succeeded.
    wanted = 1e3 * (0.8 + 0.8 * 0.9 + 0.8 * 0.9 * (0.2 + 0.8 * 0.9))
    life = ReliabilityAnalysis(standby((3, unit), switch=0.9))
    assert life.mtbf().value == pytest.approx(wanted, rel=1e-7)
    assert life.unreliability(0).value == pytest.approx(0.2 * (0.04 + 0.96 * 0.1), rel=1e-12)


def test_fixed_probabilities_alone_never_change():
    block = standby(part("a", Probability(0.1)), part("b", Probability(0.3)), switch=0.9)
    found = logs(block, [0.0, 1.0, 1e200])
    assert np.exp(found[1]) == pytest.approx([0.1 * (1 - 0.9 * 0.7)] * 3, rel=1e-12)
    assert not found[2].any()


def test_a_hazard_with_a_failure_free_time():
    curve = apply("if", apply("lt", TIME, Fraction(100)), Fraction(0), Fraction(1, 1000))
    found = logs(standby((2, part("u", HazardCurve(curve)))), [150.0, 250.0, 1200.0, 9000.0])
    assert found[1, 0] == -math.inf
    assert_close(found[:, 1:], logs(standby((2, constant(1e-3))), [50.0, 1000.0, 8800.0]), 6)


def test_a_hazard_curve_that_overflows_long_after_its_part_is_gone():
    # Gompertz: the mean life is b·e^(ab)·E₁(ab).
    unit = part("u", HazardCurve(mul(1e-3, apply("exp", mul(1 / 500, TIME)))))
    wanted = 500 * math.exp(0.5) * float(mpmath.e1(0.5))
    assert ReliabilityAnalysis(standby((2, unit))).mtbf().value == pytest.approx(
        2 * wanted, rel=1e-7
    )


def test_a_group_that_is_long_gone_leaves_its_neighbour_alone():
    block = parallel(standby((2, part("u", Weibull(40.0, 1e3)))), constant(1e-9))
    assert logs(block, [1e5, 1e9, 1e200])[2] == pytest.approx([1e-9] * 3, rel=1e-9)


def test_the_hazard_at_the_start_is_its_limit():
    def at_start(shape):
        return logs(standby((2, part("u", Weibull(shape, 1.0)))), [0.0])[:, 0].tolist()

    assert at_start(0.3) == [0, -math.inf, math.inf]
    assert at_start(0.5)[2] == pytest.approx(math.pi / 4, rel=1e-7)
    assert at_start(2.0)[2] == 0


@pytest.mark.parametrize("law", [Exponential, lambda rate: Weibull(2.0, mul(1e6, rate))])
def test_bound_params_give_what_their_values_would(law):
    def block(rate, switch):
        return standby(part("a", law(rate)), constant(1e-3), switch=switch)

    rate, switch = Param("rate", RATE, 1e-3), Param("switch", NUMBER)
    rates, switches, times = [1e-3, 2e-3, 1e-3], [0.5, 0.9, 0.5], [100.0, 900.0, 5000.0]
    found = logs(block(rate, switch), times, {rate: np.array(rates), switch: np.array(switches)})
    wanted = [logs(block(r, p), [t])[:, 0] for r, p, t in zip(rates, switches, times, strict=True)]
    assert_close(found, np.array(wanted).T, 9)
    with pytest.raises(Refusal, match="a switch comes out as 2, but must be from 0 to 1"):
        logs(block(rate, switch), [1.0], {switch: np.array([2.0])})


def test_a_group_too_long_to_convolve_is_simulated():
    estimate = ReliabilityAnalysis(standby((100, part("u", Weibull(2.0, 10.0))))).mtbf()
    assert estimate.method == "simulation"
    assert abs(estimate.value - 500 * math.sqrt(math.pi)) < 4 * estimate.standard_error
