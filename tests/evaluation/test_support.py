"""The repair and spares queries, from the text of a model."""

import math

import pytest
from pytest import approx

from tests.commands import errors, model, value

PLANT = """
    part pump { mtbf = 150 h; mttr = 5 h }
    part box { rate = 131.521267 FPMH }
    part fan { life = weibull(2, 1000 h); mdt = 1 h }
    part fitted { life = weibull(1, 150 h); mttr = 5 h }
    part level { hazard = 1 / 150 h; mttr = 5 h }
    system pumps = parallel(2 * pump)
"""


@pytest.mark.parametrize(
    ("query", "expected"),
    [
        ("availability(pumps)", 1 - 1 / 31**2),
        ("unavailability(pumps)", 1 / 31**2),
        ("availability(pump, 4 h)", 30 / 31 + math.exp(-4 * 31 / 150) / 31),
        ("unavailability(pump, 0 h)", 0),
        ("nines(pumps)", 2 * math.log10(31)),
        ("downtime(pump)", 8760 / 31),
        ("downtime(pump, 31 days)", 24),
        ("mean_up_time(pumps)", 2400),
        ("mean_down_time(pumps)", 2.5),
        ("mtbf(pumps, repair = true)", 2475),
        ("mtbf(parallel(fitted, level), repair = true)", 2475),
        ("availability(fitted, 4 h)", 30 / 31 + math.exp(-4 * 31 / 150) / 31),
        ("mtbf(box, repair = true)", 1e6 / 131.521267),
        ("spares(box, fleet = 50, time = 390 h, confidence = 95%)", 5),
        ('spares(box, 50, 390 h, 99%, method = "binomial")', 7),
        ("spares(box, 0, 390 h, 99%)", 0),
        ("spares_confidence(box, 5, 50, 390 h)", 0.953519068),
        ('spares_confidence(fan, 0, 3, 500 h, "binomial")', math.exp(-0.75)),
    ],
)
def test_queries(query, expected):
    assert value(PLANT, query) == approx(expected, rel=2e-9)


@pytest.mark.parametrize(
    ("query", "rule", "cause"),
    [
        ("availability(series(pump, box))", "missing-value", "`box` has no `mdt`"),
        ("mtbf(parallel(pump, box), repair = true)", "missing-value", "`box` has no `mdt`"),
        ("availability(fan, 1 h)", "unsupported", "`fan` is not constant"),
        ("spares(fan, 50, 390 h, 95%)", "unsupported", "`fan` wears out"),
        ("spares(box, 50, 390 h, 95)", "out-of-range", "`95%`"),
        ("spares(box, 2.5, 390 h, 95%)", "out-of-range", "whole number"),
        ('spares(box, 50, 390 h, 95%, "normal")', "out-of-range", "binomial"),
    ],
)
def test_refusals(query, rule, cause):
    (found,) = errors(f"report r = {query}\n{PLANT}")
    assert (found.rule, found.line) == (rule, 1)
    assert cause in f"{found.message} {found.help}"


def test_a_repaired_group_can_feed_a_part_while_its_params_wait():
    text = """
        param lam: rate
        part unit { rate = lam; mdt = 1 h }
        part group { mtbf = mtbf(parallel(2 * unit), repair = true) }
    """
    assert not errors(text)
    assert model(text).with_params(lam="0.01 /h")["group"].mtbf() == approx(1.03 / 0.0002)
