"""The stock for each kind of part in a system."""

import math
from fractions import Fraction
from itertools import product

import pytest
from pytest import approx

from reldsl.analyses import spares
from reldsl.analyses.demand import Demand
from reldsl.analyses.reliability import ReliabilityAnalysis
from reldsl.components.distributions import Exponential, Probability, Weibull
from reldsl.diagnostics import Refusal
from reldsl.structure.blocks import BurnIn, DutyCycle, Standby
from tests.oracles.enumeration import physical_parts
from tests.oracles.structures import members, parallel, part, random_structure, series

FAN = part("fan", Weibull(Fraction(2), Fraction(1000)))


def means(system, counting="poisson"):
    return {k.name: (k.fitted, k.demand.mean) for k in spares.kinds(system, 10, 100, counting)}


@pytest.mark.parametrize("seed", range(40))
def test_every_physical_part_is_stocked_once(seed):
    system = random_structure(seed)
    expected = {}
    for each in physical_parts(system).values():
        fitted, mean = expected.get(each.name, (0, 0))
        expected[each.name] = fitted + 1, mean + 1000 * each.causes[0].distribution.rate
    assert means(system) == {name: approx(pair) for name, pair in expected.items()}


def test_parts_made_from_one_part_share_a_stock_unless_they_differ():
    left, right = part("left", kind="pump"), part("right", kind="pump")
    large = part("large", Exponential(Fraction(1, 100)), kind="pump")
    system = series(left, DutyCycle(members=members(right), duty=0.5), large)
    assert means(system) == {"large": (1, 10), "pump": (2, 1.5)}
    assert means(system, "binomial")["pump"][1] == approx(20 - 10 / math.e**0.1 - 10 / math.e**0.05)


def test_burn_in_moves_the_start_of_life():
    system = BurnIn(members=members(series((2, FAN))), duration=Fraction(300))
    assert means(system, "binomial")["fan"][1] == approx(20 * -math.expm1(0.3**2 - 0.4**2))


def test_dependence_is_left_out_with_a_caution():
    system = Standby(members=members((2, parallel((2, part("cell")), beta=0.1))))
    assert means(system) == {"cell": (4, 4)}
    assert len(spares.cautions(system)) == 2
    assert not spares.cautions(parallel((2, FAN)))


@pytest.mark.parametrize(
    ("block", "cause"),
    [
        (FAN, "`fan` wears out"),
        (parallel((2, part("p"))), "has redundancy"),
        (part("valve", Probability(0.1)), "fixed probability"),
        (part("early", Weibull(0.5, 1e6)), "changes with age"),
    ],
)
def test_poisson_needs_a_constant_rate(block, cause):
    with pytest.raises(Refusal, match=cause) as caught:
        spares.item_demand(ReliabilityAnalysis(block), 10, 100, "poisson")
    assert "binomial" in caught.value.help


@pytest.mark.parametrize("confidence", [0.3, 0.9, 0.999])
def test_the_joint_stock_is_the_smallest_of_all(confidence):
    expected = [0.02, 0.9, 4.0]

    def chance(stocks):
        return math.prod(
            sum(math.exp(-mean) * mean**k / math.factorial(k) for k in range(stock + 1))
            for mean, stock in zip(expected, stocks, strict=True)
        )

    demands = [Demand.poisson(mean) for mean in expected]
    stocks = spares.joint_stocks(demands, confidence)
    enough = [s for s in product(range(4), range(9), range(15)) if chance(s) >= confidence]
    assert sum(stocks) == min(map(sum, enough))
    assert spares.joint_confidence(demands, stocks) == approx(chance(stocks))
    assert chance(stocks) >= confidence
