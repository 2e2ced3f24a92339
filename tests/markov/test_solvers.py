"""The solvers of a CTMC, against high precision and against closed forms."""

import math
import random

import mpmath
import numpy as np
import pytest
from pytest import approx

from reldsl.analyses.availability import AvailabilityAnalysis
from reldsl.components.distributions import Exponential
from reldsl.markov.ctmc import FAILED, Ctmc, Transition
from reldsl.markov.elimination import by_elimination
from reldsl.markov.first_passage import generator_of
from reldsl.markov.generator import Generator
from reldsl.markov.iteration import by_iteration
from reldsl.markov.repair import availability_chain
from reldsl.markov.steady_state import mean_time_to_absorption, stationary
from reldsl.markov.transient import TransientSolver, _Uniformisation
from reldsl.scalars.logspace import Times
from reldsl.structure.blocks import Crews
from reldsl.structure.decompose import decompose
from tests.oracles.structures import k_of_n, members, part


def generator(size, rates):
    moves = [Transition(a, b, 1, index) for index, (a, b) in enumerate(rates)]
    return Generator.of(Ctmc.of(size, rates.values(), moves))


def stiff_chain(seed, absorbing):
    """Failures lead onward, and repairs back, up to 1e12 times as fast."""
    draw, size = random.Random(seed), 3 + seed % 4
    slow = 10.0 ** -draw.choice([0, 4, 9])
    rates = {(i, i + 1): slow * draw.uniform(0.1, 1) for i in range(size - 1)}
    rates |= {(i, draw.randrange(i)): 10 ** draw.uniform(-1, 3) for i in range(1, size)}
    if absorbing:
        rates[size - 1, FAILED] = slow
    with mpmath.workdps(160):
        matrix = mpmath.zeros(size + absorbing)
        for (a, b), rate in rates.items():
            matrix[a, b % len(matrix)] += rate
            matrix[a, a] -= rate
    return generator(size, rates), matrix


def digits(expected):
    return approx([float(each) for each in expected], rel=1e-10, abs=0)


@pytest.mark.parametrize("seed", [0, 1, 2, 4, 5, 8, 9])
def test_every_probability_keeps_its_digits_at_any_time(seed):
    chain, matrix = stiff_chain(seed, absorbing=seed % 3 > 0)
    size = chain.size
    times = np.array([1e-7, 0.3, 40.0, 1e7, 1e15])
    found = TransientSolver(chain, np.eye(size))(Times.at(times))
    with mpmath.workdps(160):
        for column, t in enumerate(times):
            row = mpmath.expm(matrix * t)[0, :]
            alive = mpmath.fsum(row[:size])
            assert np.exp(found.rewards[:, column]) == digits(p / alive for p in row[:size])
            if len(row) > size:
                assert [found.log_sf[column]] == digits([mpmath.log(alive)])
                assert [math.exp(found.log_cdf[column])] == digits([row[size]])


@pytest.mark.parametrize("seed", range(12))
def test_the_mean_time_keeps_its_digits(seed):
    chain, matrix = stiff_chain(seed, absorbing=True)
    size = chain.size
    with mpmath.workdps(160):
        expected = mpmath.lu_solve(-matrix[:size, :size], mpmath.ones(size, 1))[0]
    assert [mean_time_to_absorption(chain)] == digits([expected])


def test_equal_rates_far_into_the_tail():
    chain = generator(3, {(0, 1): 1.0, (1, 2): 1.0, (2, FAILED): 1.0})
    t = np.array([0.0, 5.0, 1e4, 1e12, 1e300])
    found = TransientSolver(chain, chain.exits[None])(Times.at(t))
    assert found.log_sf == digits(-x + mpmath.log(1 + x + x * x / 2) for x in map(mpmath.mpf, t))
    hazards = (x * x / 2 / (1 + x + x * x / 2) for x in map(mpmath.mpf, t))
    assert np.exp(found.rewards[0]) == digits(hazards)


def independent_parts(failures, repairs):
    """Their joint chain, with the states in order of the number that are down."""
    masks = sorted(range(2 ** len(failures)), key=int.bit_count)
    place = {mask: index for index, mask in enumerate(masks)}
    rates = {
        (place[mask], place[mask ^ 1 << i]): pair[mask >> i & 1]
        for mask in masks
        for i, pair in enumerate(zip(failures, repairs, strict=True))
    }
    return generator(len(masks), rates), np.array(masks)[:, None] >> np.arange(len(failures)) & 1


@pytest.mark.parametrize("ratio", [1e-9, 1e-2, 1.0, 30.0])
@pytest.mark.parametrize("method", [by_elimination, by_iteration])
def test_both_stationary_methods_give_the_product_form(method, ratio):
    repairs = np.geomspace(1, 1e-3, 9)
    failures = ratio * repairs * np.linspace(0.5, 2, 9)
    chain, down = independent_parts(failures, repairs)
    expected = (np.where(down, failures, repairs) / (failures + repairs)).prod(axis=1)
    assert method(chain) == digits(expected)


def test_steps_that_settle_agree_with_the_product_form():
    repairs = np.linspace(1, 0.3, 9)
    failures = 1e-9 * repairs[::-1]
    chain, down = independent_parts(failures, repairs)
    times = np.array([0.01, 20.0, 700.0, 1e9])
    with np.errstate(all="ignore"):
        found = _Uniformisation(chain, down.all(axis=1)[None] * 1.0, 10).at(Times.at(times))
    both = failures + repairs
    assert np.exp(found.rewards[0]) == digits(
        (failures / both * -np.expm1(-both * t)).prod() for t in times
    )


def test_a_long_chain_whose_ends_underflow():
    size = 20_000
    rates = {(i, i + 1): size - i for i in range(size)} | {
        (i + 1, i): 3 * i + 3 for i in range(size)
    }
    found = stationary(generator(size + 1, rates))
    for down in (3500, 5000, 6000):
        expected = (
            mpmath.binomial(size, down) * mpmath.mpf(3) ** (size - down) / mpmath.mpf(4) ** size
        )
        assert [found[down]] == digits([expected])


def test_eight_unlike_parts_with_one_crew_take_109601_states():
    """With one repair rate, the queue has a product form: k are down with the weight k!·e_k(ρ)."""
    parts = (part(f"p{i}", Exponential(i * 1e-10), mdt=10.0) for i in range(1, 9))
    block = Crews(members=members(k_of_n(7, *parts)), form="series", needed=1, count=1)
    sums = np.poly(-1e-9 * np.arange(1, 9))
    weights = [math.factorial(k) * sums[k] for k in range(9)]
    expected = digits([sum(weights[2:]) / sum(weights)])
    assert [AvailabilityAnalysis(decompose(block)).unavailability(8760).value] == expected
    chain = availability_chain(decompose(block), by_value=True)
    assert chain.size == 109_601
    assert [stationary(generator_of(chain))[chain.down].sum()] == expected
