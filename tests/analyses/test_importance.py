"""Importance and shares, against sums over all states and against integrals done by hand."""

import math
from fractions import Fraction

import mpmath as mp
import pytest

from reldsl.analyses.importance import MEASURES, importance
from reldsl.analyses.reliability import ReliabilityAnalysis
from reldsl.analyses.shares import contributors, rate_of, share
from reldsl.components.distributions import (
    Exponential,
    HazardCurve,
    Lognormal,
    Probability,
    Weibull,
)
from reldsl.diagnostics import Refusal
from reldsl.scalars.arithmetic import apply
from reldsl.scalars.terms import TIME, Param, params_in
from reldsl.structure.blocks import BurnIn, Cause, Part, Standby
from tests.oracles.enumeration import physical_parts, states
from tests.oracles.lives import Enumerated, any_law, near
from tests.oracles.structures import k_of_n, members, parallel, part, random_structure, series


def rate(name, value=1e-3, **fields):
    return part(name, Exponential(value), **fields)


def chance(name, value, **fields):
    return part(name, Probability(value), **fields)


def chip(law):
    """A part with two mechanisms, and the second of them taken alone."""
    causes = Cause(Exponential(1e-3), "defects"), Cause(law, "wear")
    whole = Part(name="chip", causes=causes)
    return whole, Part(name="chip.wear", causes=causes[1:], owner=whole.key)


def copies_by_part(block):
    found = {}
    for identity, each in physical_parts(block).items():
        found.setdefault(each, []).append(identity)
    return found


def measures(oracle, i):
    q, without = oracle.unreliability, oracle.unreliability_if(i, working=True)
    return {
        "birnbaum": oracle.birnbaum(i),
        "criticality": oracle.birnbaum(i) * oracle.distributions[i][1] / q,
        "raw": oracle.unreliability_if(i, working=False) / q,
        "rrw": q / without if without else math.inf,
    }


@pytest.mark.parametrize("seed", [*range(50), 121, 293, 541, 5152])
def test_every_measure_and_share_on_random_structures(seed):
    block = random_structure(seed, any_law, most_parts=6)
    life, oracle = ReliabilityAnalysis(block), Enumerated(block)
    for t in (30.0, 4e4):
        with mp.workdps(40):
            oracle.at(t)
        for each, copies in copies_by_part(block).items():
            if oracle.hazard > 1e-250:
                expected = sum(map(oracle.hazard_from, copies)) / oracle.hazard
                assert share(each, life, t).value == pytest.approx(expected, rel=1e-9, abs=1e-15)
            values = [measures(oracle, i) for i in copies]
            birnbaums = [value["birnbaum"] for value in values]
            if max(birnbaums) > max(min(birnbaums) * (1 + 1e-9), 1e-300):
                with pytest.raises(Refusal, match="unlike positions"):
                    importance(each, life, t)
            elif max(birnbaums) <= min(birnbaums) * (1 + 1e-12) and oracle.unreliability > 1e-200:
                for measure, value in values[0].items():
                    if all(float(other[measure]) == near(value) for other in values):
                        assert importance(each, life, t, measure).value == near(value, 9), measure
                    else:
                        with pytest.raises(Refusal, match="unlike positions"):
                            importance(each, life, t, measure)


@pytest.mark.parametrize("seed", range(30))
def test_the_share_over_a_life_is_the_chance_of_being_the_last_straw(seed):
    block = random_structure(seed, lambda rng: Exponential(Fraction(10) ** rng.randint(-8, -2)), 6)
    rates = {i: each.causes[0].distribution.rate for i, each in physical_parts(block).items()}
    works, fatal = dict(states(block)), dict.fromkeys(rates, 0)
    visits = dict.fromkeys(works, 0) | {frozenset(rates): 1}
    for state in sorted(filter(works.get, works), key=len, reverse=True):
        for i in state:
            onwards = visits[state] * rates[i] / sum(rates[j] for j in state)
            visits[state - {i}] += onwards
            fatal[i] += 0 if works[state - {i}] else onwards
    found = {record.part: record.share for record in contributors(ReliabilityAnalysis(block))}
    for each, copies in copies_by_part(block).items():
        assert found.get(each, 0) == near(sum(fatal[i] for i in copies), 9)


def test_each_measure_by_hand():
    a, b, c = chance("a", 0.1), chance("b", 0.2), chance("c", 0.3)
    life = ReliabilityAnalysis(series(a, parallel(b, c)))
    measures = [importance(a, life, 1, measure).value for measure in MEASURES[:4]]
    assert measures == [near(0.94), near(0.094 / 0.154), near(1 / 0.154), near(0.154 / 0.06)]
    assert importance(b, life, 1, "criticality").value == near(0.054 / 0.154)
    ranked = contributors(life)
    assert (ranked[0].name, ranked[0].share) == ("a", near(0.094 / 0.154))
    assert ranked[0].measure == "criticality"
    with pytest.raises(Refusal, match="fixed probabilities only"):
        share(a, life)


def test_a_risk_reduction_worth_far_past_the_precision_of_a_difference():
    a, b, c = (chance(x, q, shared=True) for x, q in zip("abc", [0.1, 1e-20, 1e-22], strict=True))
    pairs = parallel(series(a, b), series(a, c), series(b, c))
    for block in (k_of_n(2, a, b, c), pairs):
        assert importance(a, ReliabilityAnalysis(block), 1, "rrw").value == near(1.01e-21 / 1e-42)
    assert importance(a, ReliabilityAnalysis(series(a, b)), 1, "rrw").value == near(1e19)


def test_a_birnbaum_far_under_the_unreliability():
    a, b, c, d = (chance(x, 0.1, shared=True) for x in "abcd")
    rare = chance("rare", 1e-25)
    block = series(parallel(a, b, rare), parallel(b, c), parallel(c, d))
    # b works or c has failed unless b alone is down, and then `a` decides with `rare` down.
    assert importance(a, ReliabilityAnalysis(block), 1).value == near(1e-25 * 0.1 * 0.9)


def test_a_subsystem_is_told_from_other_copies_of_its_parts():
    a, b = rate("a"), rate("b", 2e-3)
    card = series((2, a), b, name="card")
    life = ReliabilityAnalysis(series((2, card), (12, a)))
    assert share(card, life).value == near(8 / 20)
    assert share(a, life).value == near(16 / 20)
    assert importance(card, life, 10).value == near(math.exp(-0.16))
    pair = parallel((2, a), name="pair")
    assert share(pair, ReliabilityAnalysis(series(pair, (1, a)))).value == near(1 / 3)


def test_a_subsystem_that_shares_a_part_has_a_share_but_no_importance():
    a, b, c = (rate(x, shared=True) for x in "abc")
    left = series(a, b, name="left")
    life = ReliabilityAnalysis(parallel(left, series(a, c), series(b, c)))
    assert share(left, life, 100).value == near(2 / 3)
    with pytest.raises(Refusal, match="`left` shares parts"):
        importance(left, life, 100)


def test_mechanisms():
    whole, wear = chip(Weibull(2.0, 1000.0))
    life = ReliabilityAnalysis(series(whole, *[rate("r", 1e-4) for _ in range(10)]))
    assert share(wear, life, 500).value == near(1 / 3)
    assert importance(wear, life, 500).value == near(math.exp(-1))
    # ∫ 2e-3·R dt, with R = exp(−2x − x²) and x = t/1000.
    constant = math.sqrt(math.pi) * math.e * math.erfc(1)
    first, second, *_ = contributors(life)
    assert first.mechanisms == (("defects", near(constant / 2)), ("wear", near(1 - constant)))
    assert (second.name, second.share, second.method) == ("r", near(constant / 20), "quadrature")


def test_the_share_of_a_constant_rate_stays_a_formula():
    lam = Param("lam", None)
    whole, wear = chip(Exponential(lam))
    assert params_in([rate_of(wear, ReliabilityAnalysis(series((2, whole), rate("b"))))]) == [lam]
    whole, wear = chip(Exponential(Fraction(3)))
    assert rate_of(wear, ReliabilityAnalysis(series((2, whole), rate("b")))) == 6
    assert rate_of(wear, ReliabilityAnalysis(parallel((2, whole)))) is None


@pytest.mark.parametrize(
    ("law", "expected"),
    [
        (Lognormal(2000.0, 1e-4), math.exp(-2) * (1 + 1e-8)),
        (Weibull(0.3, 1e60), 1e-57**0.3 * math.gamma(1.3)),
        (HazardCurve(apply("if", apply("lt", TIME, 500.0), 0.0, 1e-3)), math.exp(-0.5) / 2),
        (Probability(0.25), 0.25),
    ],
)
def test_the_chance_of_failing_before_a_constant_rate_does(law, expected):
    first = part("first", law)
    assert share(first, ReliabilityAnalysis(series(first, rate("b")))).value == near(expected, 9)


def test_shares_at_the_first_instant_and_long_after_the_end():
    a, b = rate("a"), rate("b", 3e-3)
    life = ReliabilityAnalysis(parallel(a, b))
    assert share(a, life, 0).value == near(0.5)
    assert share(a, life, 1e15).value == near(1)


def test_inside_a_burn_in():
    a, w = rate("a"), part("w", Weibull(2.0, 1000.0))
    life = ReliabilityAnalysis(BurnIn(members=members(series(a, w)), duration=200.0))
    assert share(w, life, 300).value == near(0.5)
    assert importance(a, life, 300).value == near(math.exp(-0.25 + 0.04))
    assert importance(w, life, 300).value == near(math.exp(-0.3))
    redundant = ReliabilityAnalysis(BurnIn(members=members(parallel(a, w)), duration=200.0))
    with pytest.raises(Refusal, match="`a` lies in a group"):
        importance(a, redundant, 300)


def test_a_standby_group_counts_as_a_whole():
    a, b, c = rate("a"), rate("b"), rate("c")
    spares = Standby(members=members(a, b), name="spares")
    life = ReliabilityAnalysis(series(spares, c))
    assert [(x.name, x.share) for x in contributors(life)] == [
        ("c", near(0.75)),
        ("spares", near(0.25)),
    ]
    assert share(spares, life).value == near(0.25)
    assert importance(spares, life, 1000).value == near(math.exp(-1))
    for ask in (share, importance):
        with pytest.raises(Refusal, match=r"`a` .* group"):
            ask(a, life, 1000)


def test_a_simulated_group_counts_as_a_whole_with_its_standard_error():
    a, c = rate("a"), rate("c")
    pair = parallel((2, a), correlation=0.75, name="pair")
    life = ReliabilityAnalysis(series(pair, c))
    # The first failure comes at the rate 2λ and the second at 4λ.
    r = 2 * math.exp(-1) - math.exp(-2)
    hazard = 4 * (math.exp(-1) - math.exp(-2)) / r
    for found, expected in [
        (share(pair, life, 500), hazard / (hazard + 1)),
        (importance(c, life, 500), r),
    ]:
        assert found.method == "simulation"
        assert abs(found.value - expected) < 4 * found.standard_error < 0.02
    assert importance(pair, life, 500).value == near(math.exp(-0.5))
    assert [x.name for x in contributors(life, 500)] == ["pair", "c"]
    with pytest.raises(Refusal, match="`a` lies in a group"):
        importance(a, life, 500)
    with pytest.raises(Refusal, match="no share over the whole life"):
        share(c, life)


def test_what_cannot_be_asked():
    a, life = rate("a"), ReliabilityAnalysis(series(rate("b"), rate("c"), name="top"))
    with pytest.raises(Refusal, match="`a` is not in `top`"):
        share(a, life)
    with pytest.raises(Refusal, match="no importance measure `birnbaun`"):
        importance(a, life, 1, "birnbaun")
    with pytest.raises(Refusal, match="cannot have failed"):
        importance(a, ReliabilityAnalysis(a), 0, "raw")
    with pytest.raises(Refusal, match="no item can be the cause"):
        contributors(ReliabilityAnalysis(rate("a", 0.0)))
