"""Availability and the repaired MTBF, against the chain of every part's state, unlumped."""

import math
from dataclasses import replace
from fractions import Fraction
from functools import partial

import mpmath
import numpy as np
import pytest
from pytest import approx
from scipy.linalg import expm

from reldsl.analyses.availability import AvailabilityAnalysis
from reldsl.components.distributions import Exponential, Probability, Weibull
from reldsl.diagnostics import Refusal
from reldsl.markov.repair import chain
from reldsl.scalars.terms import Param
from reldsl.structure.blocks import BurnIn, Cause, DutyCycle, Part, Standby, walk
from reldsl.structure.decompose import decompose
from reldsl.units import RATE
from tests.oracles import enumeration
from tests.oracles.structures import k_of_n, members, parallel, part, random_structure, series


def unit(rate="0.001", mdt=10, name="unit", **fields):
    return part(name, Exponential(Fraction(rate)), mdt=mdt and Fraction(mdt), **fields)


def repair(block):
    return AvailabilityAnalysis(decompose(block))


def close(expected, rel=1e-11):
    return approx(float(expected), rel=rel, abs=0)


def full_chain(block):
    """The generator over every set of working parts, all working last, and which states work."""
    parts = enumeration.physical_parts(block)
    states, works = zip(*enumeration.states(block), strict=True)
    place = {state: index for index, state in enumerate(states)}
    generator = np.zeros((len(states), len(states)))
    for state in states:
        for identity, each in parts.items():
            rate = each.causes[0].distribution.rate if identity in state else 1 / each.mdt
            generator[place[state], place[state ^ {identity}]] = rate
    return generator - np.diag(generator.sum(axis=1)), np.array(works)


@pytest.mark.parametrize("seed", range(120))
def test_random_structures_agree_with_the_full_chain(seed):
    block = random_structure(seed, most_parts=7)
    for index, each in enumerate(b for b in walk(block) if isinstance(b, Part)):
        each.mdt = Fraction(40 + 50 * (index % 2))
    generator, up = full_chain(block)
    found = repair(block)
    steady = expm(generator * 1e4)[-1]
    frequency = steady[up] @ generator[up][:, ~up].sum(axis=1)
    assert found.availability().value == close(steady[up].sum(), 1e-9)
    assert found.mean_up_time().value == close(steady[up].sum() / frequency, 1e-8)
    assert found.mean_down_time().value == close(steady[~up].sum() / frequency, 1e-8)
    assert found.unavailability(30).value == close(expm(generator * 30)[-1, ~up].sum(), 1e-7)
    waits = np.linalg.solve(-generator[up][:, up], np.ones(up.sum()))
    assert found.mtbf().value == close(waits[-1], 1e-8)


def test_one_part_is_down_for_about_its_rate_times_its_down_time():
    node = repair(unit("1e-6"))
    assert node.unavailability().value == close(Fraction(10, 10**6 + 10))
    assert node.nines().value == approx(5, abs=1e-5)
    assert (node.mean_up_time().value, node.mean_down_time().value) == approx((1e6, 10))
    assert node.availability(0).value == 1
    assert node.unavailability(1e-9).value == close(1e-15, 1e-9)


@pytest.mark.parametrize("ratio", [1, 10**3, 10**9, 10**15])
def test_a_pair_however_fast_the_repair(ratio):
    rate = Fraction(1, ratio)
    pair = repair(parallel((2, unit(rate, 1))))
    assert pair.mtbf().value == close((3 * rate + 1) / (2 * rate**2), 1e-14)
    assert pair.unavailability().value == close((rate / (1 + rate)) ** 2)
    assert pair.mean_down_time().value == close(0.5)


def birth_death_time(births, deaths):
    """The mean time to climb past the last state, from the mean time of each step up."""
    step = time = 0
    for birth, death in zip(births, deaths, strict=True):
        step = (1 + death * step) / birth
        time += step
    return time


@pytest.mark.parametrize(("needed", "size", "rate"), [(5, 30, "1e-9"), (300, 600, "0.7")])
def test_k_of_n_matches_exact_fractions(needed, size, rate):
    down = range(size - needed + 1)
    expected = birth_death_time([(size - j) * Fraction(rate) for j in down], down)
    assert repair(k_of_n(needed, (size, unit(rate, 1)))).mtbf().value == close(expected, 1e-13)


def test_unlike_parts_keep_their_digits_when_repair_is_a_billion_times_faster():
    block = parallel(*(unit(Fraction(i, 10**9), i + 1) for i in (1, 2, 3, 5)))
    generator, up = full_chain(block)
    np.fill_diagonal(generator, 0)
    with mpmath.workdps(80):
        matrix = mpmath.matrix(-generator[up][:, up])
        for index, row in enumerate(generator[up]):
            matrix[index, index] = mpmath.fsum(row)
        expected = mpmath.lu_solve(matrix, mpmath.ones(len(matrix), 1))[len(matrix) - 1]
    assert repair(block).mtbf().value == close(expected, 1e-13)


def test_a_long_series_adds_no_states_and_needs_no_down_times():
    rates = [Fraction(i, 10**12) for i in range(1, 3001)]
    block = series(*(unit(rate, None) for rate in rates), parallel((2, unit())))
    assert chain(decompose(block)).size == 2
    s, lam, mu = sum(rates), Fraction(1, 1000), Fraction(1, 10)
    expected = (3 * lam + mu + s) / ((2 * lam + s) * (lam + mu + s) - 2 * lam * mu)
    assert repair(block).mtbf().value == close(expected)


def test_like_subsystems_are_lumped():
    assert chain(decompose(series((100, parallel((2, unit())))))).size == 101
    channel = series(unit("0.001"), unit("0.002"))
    assert chain(decompose(parallel((3, channel)))).size == 10


def test_equal_values_are_lumped_for_numbers_but_not_for_formulas():
    rates = [Param(name, RATE, Fraction(1, 1000)) for name in "abc"]
    module = decompose(parallel(*(part("p", Exponential(r), mdt=Fraction(1)) for r in rates)))
    assert (chain(module).size, chain(module, by_value=True).size) == (7, 3)


def test_standby_of_like_parts():
    lam, mu, dormant = Fraction(1, 1000), Fraction(1, 10), Fraction(1, 4)
    assert repair(Standby(members=members((2, unit())))).mtbf().value == close(
        (2 * lam + mu) / lam**2
    )
    warm = repair(Standby(members=members(unit(), (2, unit())), dormant=dormant))
    births = [lam * (1 + spares * dormant) for spares in (2, 1, 0)]
    assert warm.mtbf().value == close(birth_death_time(births, [0, mu, 2 * mu]))
    weights = [math.prod(births[:j]) / mu**j / math.factorial(j) for j in range(4)]
    assert warm.unavailability().value == close(weights[3] / sum(weights))
    assert warm.mean_down_time().value == close(1 / (3 * mu))


def test_standby_with_a_switch_that_can_fail():
    lam, mu, switch = Fraction(1, 1000), Fraction(1, 10), Fraction(9, 10)
    expected = (lam + mu + switch * lam) / (lam * (lam + mu - switch * mu))
    pair = Standby(members=members((2, unit())), switch=switch)
    assert repair(pair).mtbf().value == close(expected)


def test_a_common_cause_ends_the_chain_from_every_state():
    s, lam, mu = Fraction(1, 10**4), Fraction(9, 10**4), Fraction(1, 10)
    expected = (3 * lam + mu + s) / ((2 * lam + s) * (lam + mu + s) - 2 * lam * mu)
    assert repair(parallel((2, unit()), beta=Fraction(1, 10))).mtbf().value == close(expected)


FAN = part("fan", Weibull(Fraction(2), Fraction(1000)), mdt=Fraction(20))
VALVE = part("valve", Probability(Fraction(1, 100)))


def test_a_part_that_wears_out_counts_with_its_mean_life():
    mean = 1000 * math.sqrt(math.pi) / 2
    assert repair(FAN).availability().value == close(mean / (mean + 20))
    assert repair(DutyCycle(members=members(FAN), duty=0.5)).mean_up_time().value == close(2 * mean)
    burnt = repair(BurnIn(members=members(FAN), duration=Fraction(500))).mean_up_time()
    assert burnt.value == close(mean * math.erfc(0.5) * math.exp(0.25), 1e-8)
    assert burnt.method == "quadrature"


def test_a_fixed_probability_is_a_fixed_unavailability():
    assert repair(series(VALVE, unit())).availability().value == close(0.99 / 1.01)
    both = replace(unit(), causes=(*unit().causes, Cause(Probability(0.01))))
    assert repair(both).availability(0).value == close(0.99)


def test_what_never_fails():
    perfect = repair(parallel(unit(0), unit()))
    assert perfect.mtbf().value == perfect.mean_up_time().value == perfect.nines().value == math.inf
    assert perfect.unavailability().value == 0


FANS = parallel((2, FAN))


@pytest.mark.parametrize(
    ("block", "query", "rule", "cause"),
    [
        (series(unit(), unit(mdt=None, name="box")), "availability", "missing-value", "`box`"),
        (parallel((2, unit(mdt=None, name="box"))), "mtbf", "missing-value", "`box` has no `mdt`"),
        (parallel((2, FAN)), "mtbf", "unsupported", "`fan` is not constant"),
        (FAN, "at_time", "unsupported", "`fan` is not constant"),
        (series(VALVE, unit()), "mean_down_time", "unsupported", "as of `valve`"),
        (BurnIn(members=members(FANS), duration=9.0), "availability", "unsupported", "`burn_in`"),
        (Standby(members=members((2, FAN))), "availability", "unsupported", "`fan` is not"),
        (parallel(*(unit(mdt=i) for i in range(1, 40))), "mtbf", "too-large", "500,000 states"),
        (parallel((10**12, unit())), "mtbf", "too-large", "500,000 states"),
        (parallel((60, unit("1e-9", 1))), "mtbf", "too-large", "beyond the range"),
        (parallel((60, unit("1e-9", 1))), "mean_up_time", "too-large", "beyond the range"),
        (unit(0), "mean_down_time", "no-answer", "never fails"),
    ],
)
def test_refusals_name_the_cause(block, query, rule, cause):
    found = repair(block)
    ask = partial(found.availability, 1) if query == "at_time" else getattr(found, query)
    with pytest.raises(Refusal, match=cause) as caught:
        ask()
    assert caught.value.rule == rule
