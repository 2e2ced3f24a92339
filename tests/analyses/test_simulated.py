"""Simulation against the exact engine, against Markov chains, and against itself."""

import itertools
import math
import pickle
import random
import subprocess
import sys
import tracemalloc
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from fractions import Fraction
from multiprocessing import get_context

import numpy as np
import pytest
from scipy.linalg import expm

from reldsl.analyses.reliability import ReliabilityAnalysis
from reldsl.analyses.simulated import SimulatedReliability
from reldsl.components.distributions import (
    Exponential,
    HazardCurve,
    Lognormal,
    Probability,
    Weibull,
)
from reldsl.diagnostics import Refusal
from reldsl.numeric.simulation.compiler import compile_plan
from reldsl.scalars.arithmetic import add, mul
from reldsl.scalars.terms import TIME, Estimate, Param
from reldsl.structure.blocks import BurnIn, Cause, Coupling, DutyCycle, Part, Standby
from reldsl.structure.decompose import decompose
from reldsl.units import NUMBER
from tests.oracles.structures import k_of_n, members, parallel, part, random_structure, series

UNIT = part("unit")
PAIR = parallel((2, UNIT), correlation=0.4)


def simulated(block, *settings, **named):
    return SimulatedReliability(decompose(block), *settings, **named)


def assert_within_error(estimate, wanted, most=0.1):
    assert estimate.method == "simulation"
    assert 0 < estimate.standard_error < most * wanted
    assert abs(estimate.value - wanted) < 4.5 * estimate.standard_error


def any_law(rng):
    scale = rng.uniform(300, 3000)
    return rng.choice(
        [
            Exponential(1 / scale),
            Exponential(1 / scale),
            Weibull(rng.uniform(0.7, 6), scale),
            Lognormal(scale, rng.uniform(0.2, 1)),
            HazardCurve(add(0.3 / scale, mul(scale**-2, TIME))),
        ]
    )


def any_structure(seed):
    """Shared items and networks, inside and beside one block with a history or many copies."""
    rng = random.Random(seed)
    inner, other = (random_structure(2 * seed + i, law=any_law, most_parts=6) for i in (0, 1))
    flawed = Part(name="flawed", causes=(Cause(Probability(0.1)), Cause(any_law(rng))))
    turns = {"switch": rng.choice([1.0, 0.8]), "dormant": rng.choice([0.0, 0.4])}
    block = [
        Standby(members=members(inner, (2, flawed)), **turns),
        Standby(members=members((2, UNIT), part("u", Exponential(3e-3))), **turns),
        BurnIn(members=members(parallel(inner, flawed)), duration=rng.uniform(100, 2000)),
        DutyCycle(members=members(series(inner, flawed)), duty=0.4),
        k_of_n(2, (2, UNIT), part("u", Exponential(3e-3)), beta=0.2),
        k_of_n(rng.randint(1, 40), (40, series(flawed, UNIT))),
        k_of_n(3, (2, flawed), inner, (2, UNIT)),
    ][seed % 7]
    return rng.choice([series, parallel])(block, other) if seed % 2 else block


@pytest.mark.parametrize("seed", range(42))
def test_simulation_agrees_with_the_exact_engine(seed):
    exact = ReliabilityAnalysis(any_structure(seed))
    life = SimulatedReliability(exact.module, 60_000, seed)
    assert_within_error(life.mtbf(), exact.mtbf().value)
    median = exact.b_life(0.5).value
    assert_within_error(life.b_life(0.5), median)
    for query in ("reliability", "unreliability", "hazard", "average_rate"):
        for t in (median, 1.3 * median)[: 1 if query == "hazard" else 2]:
            wanted = getattr(exact, query)(t).value
            if wanted > 1e-3 or "rel" not in query:
                assert_within_error(getattr(life, query)(t), wanted, most=0.2)


class Markov:
    """Coupled constant rates, with a state for each set of failed members."""

    def __init__(self, rates, correlation, needed):
        everyone = range(len(rates))
        sizes = range(len(rates) - needed + 1)
        states = [frozenset(s) for size in sizes for s in itertools.combinations(everyone, size)]
        self.moves = np.zeros((len(states) + 1,) * 2)
        for (row, failed), j in itertools.product(enumerate(states), everyone):
            if j not in failed:
                rate = rates[j] / math.prod(1 - correlation(i, j) for i in failed)
                self.moves[row, row] -= rate
                self.moves[row, states.index(failed | {j}) if failed | {j} in states else -1] += (
                    rate
                )

    def mtbf(self):
        return -np.linalg.inv(self.moves[:-1, :-1])[0].sum()

    def unreliability(self, t):
        return expm(self.moves * t)[0, -1]

    def hazard(self, t):
        chances = expm(self.moves * t)[0, :-1]
        return chances @ self.moves[:-1, -1] / chances.sum()


def coupled(rates, needed, seed):
    rng = random.Random(seed)
    pairs = {p: rng.uniform(0, 0.6) for p in itertools.combinations(range(len(rates)), 2)}
    parts = [part("u", Exponential(rate)) for rate in rates]
    block = k_of_n(needed, *parts, correlation=tuple(Coupling(*p, r) for p, r in pairs.items()))
    return block, Markov(rates, lambda i, j: pairs[min(i, j), max(i, j)], needed)


@pytest.mark.parametrize(
    "rates, needed",
    [([1e-3, 1e-7], 1), ([1e-3, 2e-3, 5e-4], 1), ([1e-3, 2e-3, 5e-4, 4e-3, 1e-4], 3)],
)
def test_coupled_constant_rates_match_their_markov_chain(rates, needed):
    block, chain = coupled(rates, needed, len(rates))
    life = simulated(block)
    assert_within_error(life.mtbf(), chain.mtbf(), most=0.00205)
    for t in (0.5, 40.0, chain.mtbf()):
        assert_within_error(life.unreliability(t), chain.unreliability(t), most=0.012)
        assert_within_error(life.hazard(t), chain.hazard(t))


def test_copies_are_coupled_to_each_other_and_to_the_rest():
    block = k_of_n(
        2,
        (3, UNIT),
        part("u", Exponential(3e-3)),
        correlation=(Coupling(0, 0, 0.5), Coupling(0, 1, 0.2)),
    )
    chain = Markov([1e-3] * 3 + [3e-3], lambda i, j: 0.2 if 3 in (i, j) else 0.5, 2)
    assert_within_error(simulated(block).mtbf(), chain.mtbf())


@pytest.mark.parametrize("copies", [2, 9, 10**6])
def test_like_copies_with_one_correlation(copies):
    wanted = sum(1e3 * 0.6**j / (copies - j) for j in range(min(copies, 200)))
    life = simulated(parallel((copies, UNIT), correlation=0.4), 20_000)
    assert_within_error(life.mtbf(), wanted)


def test_halving_the_survivors_life_leaves_a_pair_the_mean_life_of_one():
    fet = part("fet", Lognormal(1000.0, 0.8))
    life = simulated(parallel((2, fet), correlation=0.5))
    assert_within_error(life.mtbf(), 1000 * math.exp(0.32), most=0.00205)


def test_a_member_that_fails_at_once_speeds_up_the_others_and_one_that_cannot_fail_lasts():
    listed = (Coupling(0, 1, 0.5), Coupling(0, 2, 0.1))
    block = k_of_n(
        2, part("p", Probability(0.3)), UNIT, part("never", Exponential(0.0)), correlation=listed
    )
    life = simulated(block)
    assert_within_error(life.unreliability(400), 0.3 * -math.expm1(-0.8))
    assert life.mtbf() == life.b_life(0.5) == Estimate(math.inf)


def test_full_correlation_ends_the_group_at_its_first_failure():
    assert_within_error(simulated(parallel((3, UNIT), correlation=1.0)).mtbf(), 1000 / 3)


def test_coupled_groups_nest_in_standby_and_burn_in():
    assert_within_error(simulated(Standby(members=members((2, PAIR)), switch=0.5)).mtbf(), 1650)
    chain = Markov([1e-3] * 2, lambda i, j: 0.4, 1)
    wanted = (1 - chain.unreliability(1500)) / (1 - chain.unreliability(1000))
    aged = simulated(BurnIn(members=members(PAIR), duration=1000.0))
    assert_within_error(aged.reliability(500), wanted)


def test_what_surrounds_a_coupled_group_is_exact():
    chain = Markov([1e-3] * 2, lambda i, j: 0.4, 1)
    life, t = simulated(series((3, PAIR), part("u", Exponential(1e-4)))), 0.01
    wanted = 1 - (1 - chain.unreliability(t)) ** 3 * math.exp(-1e-4 * t)
    assert_within_error(life.unreliability(t), wanted, most=1e-5)
    assert_within_error(life.hazard(t), 3 * chain.hazard(t) + 1e-4, most=1e-4)
    backed = simulated(parallel(PAIR, part("u", Probability(1e-12))))
    assert_within_error(backed.unreliability(900), 1e-12 * chain.unreliability(900), most=0.01)


def test_standard_errors_are_as_large_as_the_errors():
    block, chain = coupled([1e-3, 2e-3, 5e-4], 1, 0)
    module, median = decompose(block), 1000.0
    wanted = [chain.mtbf(), chain.unreliability(median), chain.hazard(median), median]
    scores = []
    for seed in range(150):
        life = SimulatedReliability(module, 5000, seed)
        found = [life.mtbf(), life.unreliability(median), life.hazard(median)]
        found.append(life.b_life(wanted[1]))
        scores.append(
            [(e.value - w) / e.standard_error for e, w in zip(found, wanted, strict=True)]
        )
    assert np.abs(np.mean(scores, axis=0)).max() < 0.3
    assert np.std(scores, axis=0) == pytest.approx([1] * 4, abs=0.2)


@pytest.mark.parametrize(
    "query, argument, cause",
    [
        ("unreliability", 0.1, "too few lives end by then"),
        ("reliability", 0.1, "too few lives end by then"),
        ("reliability", 1e5, "too few lives last so long"),
        ("hazard", 0.1, "too few lives end near"),
        ("hazard", 1e5, "too few lives end near"),
        ("average_rate", 1e5, "too few lives last so long"),
        ("b_life", 1e-5, "too few lives end before"),
        ("b_life", 0.99999, "too few lives end after"),
        ("curve", [500.0, 1e5], "at 100000 h"),
    ],
)
def test_what_the_sample_cannot_resolve_is_refused(query, argument, cause):
    with pytest.raises(Refusal, match=cause) as refusal:
        getattr(simulated(PAIR, 10_000), query)(argument)
    assert refusal.value.rule == "no-answer"
    assert "--samples" in refusal.value.help


def test_the_start_needs_no_sample():
    life = simulated(PAIR)
    assert (life.reliability(0), life.hazard(0)) == (Estimate(1.0), Estimate(0.0))


def test_a_curve_leaves_gaps_on_request_and_agrees_with_single_queries():
    life = simulated(PAIR)
    curve = life.curve([[0.0, 700.0, 1e6]], gaps=True)
    assert curve.reliability[0, :2].tolist() == [1.0, life.reliability(700).value]
    assert curve.hazard[0, 1] == life.hazard(700).value
    assert np.isnan([curve.reliability[0, 2], curve.hazard[0, 2]]).all()


def test_a_curve_follows_bound_params():
    r = Param("r", NUMBER)
    life = simulated(parallel((2, UNIT), correlation=r), 50_000)
    curve = life.curve(800.0, {r: np.array([0.1, 0.7])})
    for value, found, error in zip(
        [0.1, 0.7], curve.unreliability, curve.standard_error, strict=True
    ):
        wanted = Markov([1e-3] * 2, lambda i, j, value=value: value, 1).unreliability(800)
        assert abs(found - wanted) < 4.5 * error


def test_a_mean_that_rests_on_rare_long_lives_is_refused_but_the_median_is_not():
    life = simulated(part("u", Lognormal(1000.0, 4.0)), 200_000)
    with pytest.raises(Refusal, match="a few very long lives"):
        life.mtbf()
    assert_within_error(life.b_life(0.5), 1000)


def test_lives_narrower_than_the_histogram_widen_the_error():
    exact = ReliabilityAnalysis(parallel((2, part("u", Lognormal(1000.0, 1e-5)))))
    life = SimulatedReliability(exact.module)
    assert_within_error(life.b_life(0.1), exact.b_life(0.1).value)
    with pytest.raises(Refusal, match="cannot resolve"):
        life.reliability(1000.01)


def test_a_rare_endless_life_makes_the_mean_infinite():
    block = parallel(PAIR, part("p", Probability(1 - 1e-12)))
    assert simulated(block, 1000).mtbf() == Estimate(math.inf)


def test_a_run_stops_at_the_limit_and_reports_the_error_that_it_reached(monkeypatch):
    monkeypatch.setenv("RELDSL_MAX_LIVES", "5000")
    life = simulated(PAIR)
    assert life.samples == 5000
    assert life.mtbf().standard_error == pytest.approx(math.hypot(500, 600) / 5000**0.5, rel=0.1)


def test_too_much_work_is_refused_at_once():
    with pytest.raises(Refusal, match="passes the limit") as refusal:
        simulated(series((10**9, PAIR))).mtbf()
    assert refusal.value.rule == "too-large"


def test_the_same_seed_gives_the_same_bits_on_any_executor():
    block, _ = coupled([1e-3, 2e-3, 5e-4], 1, 0)

    def answers(seed=7, **settings):
        life = simulated(block, 1_200_000, seed, **settings)
        return life.mtbf(), life.reliability(900), life.b_life(0.1)

    alone = answers()
    assert alone != answers(seed=8)
    with ThreadPoolExecutor(3) as threads:
        assert answers(executor=threads) == alone
    with ProcessPoolExecutor(2, get_context("spawn")) as processes:
        assert answers(executor=processes) == alone


def test_progress_counts_up_to_the_sample():
    calls = []
    simulated(PAIR, 150_000, progress=lambda *call: calls.append(call)).mtbf()
    assert calls[0] == (0, 150_000) and calls[-1] == (150_000, 150_000) and calls == sorted(calls)


def test_a_plan_travels_without_the_model():
    assert b"terms" not in pickle.dumps(compile_plan(decompose(any_structure(0))))
    assert b"flawed" not in pickle.dumps(compile_plan(decompose(any_structure(3))))


def test_memory_does_not_grow_with_the_sample():
    life = simulated(PAIR, 8_000_000)
    tracemalloc.start()
    try:
        life.mtbf()
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()


@pytest.mark.parametrize(
    "block",
    [
        k_of_n(500_000, (10**6, part("u", Lognormal(1e3, 1.0)))),
        parallel((10**12, part("u", Weibull(2.0, 1e3)))),
        series((10**6, parallel(UNIT, part("u", Weibull(2.0, 1e3))))),
        series(*(part("u", Weibull(2.0, 1e3 + i)) for i in range(2000))),
        series(*(part("u", Lognormal(1e3 + i, 1.0)) for i in range(600))),
        Standby(members=members((10**6, UNIT)), dormant=Fraction(1, 1000)),
    ],
)
def test_large_structures_take_one_draw(block):
    exact = ReliabilityAnalysis(block)
    assert compile_plan(exact.module).work == 1
    assert_within_error(SimulatedReliability(exact.module, 50_000).mtbf(), exact.mtbf().value)


def test_a_deep_structure_does_not_overflow():
    block, unfailing = PAIR, Exponential(0.0)
    for _ in range(1500):
        block = parallel(series(block, part("a", unfailing)), part("b", Probability(1.0)))
    assert_within_error(simulated(block, 2000).mtbf(), 1100)


def test_asking_whether_to_simulate_loads_no_numpy():
    code = "import sys, reldsl.analyses.simulated; sys.exit('numpy' in sys.modules)"
    assert subprocess.run([sys.executable, "-c", code], check=False).returncode == 0
