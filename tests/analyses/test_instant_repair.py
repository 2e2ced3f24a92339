"""`mdt = 0 h`: a failure still counts, but takes no time."""

import pytest

import reldsl

PARTS = """
part quick { rate = 1e-3 /h; mdt = 0 h }
part slow { rate = 2e-3 /h; mdt = 10 h }
"""
# `slow` fails at λ = 2e-3 and returns at μ = 0.1; while it is down, `quick` ends it at 1e-3.
PAIR = (2e-3 + 0.1 + 1e-3) / (2e-3 * 1e-3)


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("availability(quick)", 1),
        ("availability(quick, 0 h)", 1),
        ("unavailability(quick, 5 h)", 0),
        ("availability(series(quick, slow))", 1 / 1.02),
        ("mean_down_time(quick)", 0),
        ("mean_up_time(quick)", 1000),
        ("mean_up_time(series(quick, slow))", 1 / 3e-3),
        ("mean_up_time(parallel(quick, slow))", 1 / (1e-3 * 0.02 / 1.02)),
        ("mtbf(quick, repair = true)", 1000),
        ("mtbf(parallel(2 * quick), repair = true)", float("inf")),
        ("mtbf(parallel(quick, slow), repair = true)", PAIR),
        ("mtbf(parallel(series(2 * quick), slow), repair = true)", 0.104 / 4e-6),
        ("mtbf(standby(2 * quick, switch = 90%), repair = true)", 1e4),
        ("availability(standby(2 * quick))", 1),
    ],
)
def test_instant_repair(expression, expected):
    assert float(reldsl.loads(PARTS).evaluate(expression)) == pytest.approx(expected)
