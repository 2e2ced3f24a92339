"""R, 1 − R and the hazard, against sums over all states in mpmath."""

import gc
import math
import random
import weakref
from fractions import Fraction
from itertools import pairwise

import mpmath as mp
import numpy as np
import pytest

from reldsl.analyses.reliability import ReliabilityAnalysis
from reldsl.components.distributions import Exponential, Lognormal, Probability, Weibull
from reldsl.diagnostics import Refusal
from reldsl.numeric.curves import survival
from reldsl.scalars.arithmetic import mul
from reldsl.scalars.terms import Param
from reldsl.structure.blocks import BurnIn
from reldsl.structure.decompose import decompose
from tests.oracles.lives import Enumerated, any_law, law_at, near
from tests.oracles.structures import k_of_n, members, parallel, part, random_structure, series


@pytest.fixture(autouse=True)
def precision():
    with mp.workdps(50):
        yield


def weibull(shape, scale=1000.0, **fields):
    return part("w", Weibull(shape, scale), **fields)


def check(block, times):
    life, oracle = ReliabilityAnalysis(block), Enumerated(block)
    curve, with_hazard = life.curve(times), survival(life.module, np.array(times, float))
    for i, t in enumerate(times):
        oracle.at(t)
        assert curve.reliability[i] == near(oracle.reliability), t
        assert curve.unreliability[i] == near(oracle.unreliability), t
        assert curve.hazard[i] == near(oracle.hazard), t
        assert math.exp(with_hazard.log_reliability[i]) == near(oracle.reliability), t
        assert math.exp(with_hazard.log_unreliability[i]) == near(oracle.unreliability), t


@pytest.mark.parametrize(
    "law",
    [
        Exponential(1e-3),
        *(Weibull(shape, 1000.0) for shape in (0.3, 1.0, 2.5, 40.0)),
        *(Lognormal(1000.0, sigma) for sigma in (0.05, 0.5, 3.0)),
    ],
)
def test_one_law_from_the_first_instant_to_long_after_the_end(law):
    check(part("p", law), [1e-290, 1e-30, 1e-4, 1, 160, 280, 999, 1000, 1170, 3600, 6e3, 6e5, 1e8])


@pytest.mark.parametrize("seed", range(60))
def test_random_structures_with_shared_items(seed):
    check(random_structure(seed, any_law, most_parts=7), [1e-40, 1e-6, 1, 300, 2e4, 3e5, 1e7])


@pytest.mark.parametrize("seed", range(25))
def test_votes_among_unlike_members(seed):
    rng = random.Random(seed)
    items = [(rng.choice([1, 1, 2]), part(f"p{i}", any_law(rng))) for i in range(4)]
    needed = rng.randint(2, sum(count for count, _ in items) - 1)
    check(k_of_n(needed, *items), [1e-60, 1e-3, 50, 3000, 1e5, 3e7])


def test_fifty_of_a_hundred_unlike_weibulls():
    laws = [Weibull(1 + i / 50, 1000.0 + 30 * i) for i in range(100)]
    life = ReliabilityAnalysis(k_of_n(50, *(part("w", law) for law in laws)))
    for t in (0.5, 400, 2000, 9000, 1e5):
        chances, falls = [mp.mpf(1)], [mp.mpf(0)]
        for r, q, h in (law_at(law, t) for law in laws):
            pairs = list(zip([0, *chances], [*chances, 0], [0, *falls], [*falls, 0], strict=True))
            chances = [r * up + q * same for up, same, _, _ in pairs]
            falls = [r * (fall + h * up) + q * same for up, _, fall, same in pairs]
        assert life.reliability(t).value == near(sum(chances[50:]))
        assert life.unreliability(t).value == near(sum(chances[:50]))
        assert life.hazard(t).value == near(falls[50] / sum(chances[50:]))


@pytest.mark.parametrize(
    ("needed", "n", "times"),
    [
        (3, 10**15, [1e3, 3.2e4, 3.4e4, 4e4, 1e6]),
        (10**12 - 5, 10**12, [1e-30, 1e-9, 6e-9, 1e-7, 1]),
        (300, 1000, [1, 900, 1200, 1500, 1e5]),
        (2000, 5000, [1, 600, 800, 916, 1050, 1500, 1e6]),
        (10**9 - 999, 10**9, [3e-4, 6e-4, 1e-3, 1.4e-3, 2e-3, 5]),
    ],
)
def test_many_like_copies(needed, n, times):
    life = ReliabilityAnalysis(k_of_n(needed, (n, part("a"))))
    for t in times:
        with mp.workdps(400 if t < 1e-20 else 330):
            r, q, h = law_at(Exponential(Fraction(1, 1000)), t)
            critical = term = mp.binomial(n, needed) * r**needed * q ** (n - needed)
            # The shorter tail is summed, and the other is its complement.
            if needed < n - needed and r * n > needed / 10:
                down = 0
                for j in range(needed, 0, -1):
                    down += (term := term * j / (n - j + 1) * q / r)
                up = 1 - down
            else:
                up = term
                for j in range(needed, min(n, needed + 6000)):
                    up += (term := term * (n - j) / (j + 1) * r / q)
                down = 1 - up
        assert life.reliability(t).value == near(up, 9), t
        assert life.unreliability(t).value == near(down, 9), t
        assert life.hazard(t).value == near(needed * h * critical / up, 9), t


@pytest.mark.parametrize(
    "block",
    [k_of_n(5 * 10**11, (10**12, part("a"))), k_of_n(10**6, *[(10**6, part(x)) for x in "ab"])],
)
def test_a_vote_past_what_can_be_done_is_refused(block):
    with pytest.raises(Refusal) as caught:
        ReliabilityAnalysis(block).reliability(1000 * math.log(2))
    assert caught.value.rule == "too-large"


def test_a_density_far_under_a_fixed_probability_is_not_cancelled_away():
    a, b = part("a", Exponential(1e-9), shared=True), part("b", Exponential(2e-9), shared=True)
    c, d = part("c", Exponential(3e-9), shared=True), part("d", Probability(0.1), shared=True)
    e = part("e", Probability(0.2))
    check(
        series(parallel(a, b), parallel(a, c), parallel(d, e, b), parallel(d, series(e, c))),
        [1e-9, 1],
    )
    check(series(parallel(a, b), parallel(a, c), parallel(d, series(e, c))), [1e-9, 1, 1e13])
    check(parallel(series(a, d), series(b, e, d), series(c, e), series(b, d, c)), [1e-9, 1])


@pytest.mark.parametrize(
    ("block", "hazard"),
    [
        (weibull(0.5), math.inf),
        (weibull(1.0), 1e-3),
        (weibull(2.0), 0),
        (part("l", Lognormal(10.0, 2.0)), 0),
        (series(part("a"), weibull(1.0001)), 1e-3),
        # Q is (t/η)^Σβ at first, so the hazard starts at ∞, 1/η or 0.
        (parallel((2, weibull(0.4))), math.inf),
        (parallel((2, weibull(0.5))), 1e-3),
        (parallel(weibull(0.3), weibull(0.7)), 1e-3),
        (parallel((2, weibull(0.51))), 0),
        (parallel(weibull(0.3), part("l", Lognormal(10.0, 2.0))), 0),
        (k_of_n(2, (3, weibull(0.5))), 3e-3),
        (series(part("a"), parallel((2, weibull(0.6)))), 1e-3),
        (k_of_n(2, part("p", Probability(0.25)), (2, part("a"))), 0.5e-3),
    ],
)
def test_the_hazard_at_zero_is_its_limit(block, hazard):
    assert ReliabilityAnalysis(block).hazard(0).value == near(hazard)


def test_the_hazard_at_zero_through_a_decision_diagram():
    a, b, c = (weibull(0.5, shared=True) for _ in range(3))
    assert ReliabilityAnalysis(parallel(series(a, b), series(a, c), series(b, c))).hazard(
        0
    ).value == near(3e-3)


def test_the_late_hazard_is_that_of_the_last_survivors():
    steep, t = weibull(40.0), 1e4
    each = 40 / 1000 * 10.0**39
    assert ReliabilityAnalysis(parallel((2, steep))).hazard(t).value == near(each)
    assert ReliabilityAnalysis(k_of_n(2, (5, steep))).hazard(t).value == near(2 * each)
    assert ReliabilityAnalysis(parallel(steep, part("a"))).hazard(1e30).value == near(1e-3)


def test_a_probability_near_one_keeps_its_complement():
    life = ReliabilityAnalysis(parallel((2, part("p", Probability(1 - Fraction(1, 10**40))))))
    assert life.reliability(1).value == near(2e-40)


@pytest.mark.parametrize("seed", [*range(12), 5061, 5189])
@pytest.mark.parametrize("age", [168.0, 3e4])
def test_burn_in_also_for_times_far_under_the_age(seed, age):
    block = random_structure(seed, any_law, most_parts=4)
    life, oracle = (
        ReliabilityAnalysis(BurnIn(members=members(block), duration=age)),
        Enumerated(block),
    )
    with mp.workdps(90):
        oracle.at(age)
        up, down = oracle.reliability, oracle.unreliability
        if up < 1e-300:
            with mp.workdps(50):
                assert life.hazard(0).value == near(oracle.hazard)
            return
        for t in (1e-14, 1e-3, 1, 5000):
            oracle.at(mp.mpf(age) + t)
            lost = oracle.unreliability - down if down < up else up - oracle.reliability
            if lost > 1e-70 * min(up, down):
                assert life.unreliability(t).value == near(lost / up, 9), t
            assert life.reliability(t).value == near(oracle.reliability / up, 9), t
            assert life.hazard(t).value == near(oracle.hazard), t


def test_nothing_survives_a_burn_in_of_what_has_failed():
    dead = series(part("p", Probability(Fraction(1))), weibull(2.0))
    with pytest.raises(Refusal, match="nothing survives"):
        ReliabilityAnalysis(BurnIn(members=members(dead), duration=1.0)).reliability(1)


def test_params_broadcast_with_times():
    rate, age = Param("rate", None), Param("age", None, 5.0)
    pair = parallel((2, part("a", Exponential(mul(Fraction(2), rate)))))
    pool = [part("r", Exponential(rate)) for _ in range(9)]
    life = ReliabilityAnalysis(
        series(pair, *pool, BurnIn(members=members(weibull(2.0)), duration=age))
    )
    times, rates = np.array([0, 1e-3, 700]), np.array([[1e-5], [1e-3]])
    ages = np.array([0, 100.0])[:, None, None]
    curve = life.curve(times, {rate: rates, age: ages})
    r = np.exp(-2 * rates * times)
    expected = (2 * r - r * r) * np.exp(-9 * rates * times - times * (times + 2 * ages) / 1e6)
    assert curve.reliability == pytest.approx(expected, rel=1e-12)
    assert curve.hazard.shape == (2, 2, 3)
    with pytest.raises(Refusal, match="a rate comes out as -"):
        life.curve(1.0, {rate: np.array([1e-3, -1e-3])})


def test_a_long_chain_of_pairs_that_overlap():
    """It fails once two neighbours have. Its diagram is far longer than it is wide."""
    parts = [part("a", shared=True) for _ in range(120)]
    life = ReliabilityAnalysis(series(*(parallel(a, b) for a, b in pairwise(parts))))
    for t in (1e-100, 50, 9000, 3e4):
        r, q, _ = law_at(Exponential(Fraction(1, 1000)), t)
        last_works, last_failed, failed = 1, 0, 0
        for _ in parts:
            failed += last_failed * q
            last_works, last_failed = (last_works + last_failed) * r, last_works * q
        assert life.unreliability(t).value == near(failed)
        assert life.average_rate(t).value == near(
            -(mp.log1p(-failed) if failed < 0.5 else mp.log(last_works + last_failed)) / t
        )


def test_a_huge_vote_is_answered_away_from_its_threshold():
    life = ReliabilityAnalysis(k_of_n(5 * 10**11, (10**12, part("a"))))
    assert (life.reliability(690).value, life.reliability(700).value) == (1, 0)


def test_a_structure_thousands_of_levels_deep():
    block, r = part("a"), math.exp(-0.1)
    expected = r
    for level in range(3000):
        block = (series if level % 2 else parallel)(block, part("a"))
        expected = expected * r if level % 2 else 1 - (1 - expected) * (1 - r)
    assert ReliabilityAnalysis(block).reliability(100).value == near(expected)


def test_what_is_compiled_does_not_keep_its_module_alive():
    module = decompose(series(weibull(2.0), *[part("a") for _ in range(9)]))
    survival(module, np.array([1.0]))
    alive = weakref.ref(module)
    del module
    gc.collect()
    assert alive() is None
