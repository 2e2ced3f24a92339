"""The drying out of aluminium electrolytic capacitors.

The published values are makers' own, as evan-rw/IECTR62380 quotes them.
"""

from math import gamma, pi, sin

import pytest

from tests.library.asking import fpmh, mil, value, values, warned

PHYSICS = "import std.physics"


def life(hours, rated, used, more=""):
    return f"electrolytic_life({hours} h, {rated} degC, {used} degC{more})"


POLYMER, HYBRID, UNLIMITED = ', "polymer"', ', "hybrid"', ", limited = false"


@pytest.mark.parametrize(
    ("expression", "published", "tolerance"),
    [
        (life(2000, 105, 65), 32_000, 1e-6),  # Panasonic
        (life(3000, 125, 85) + " in yr", 5.5, 0.05),
        (life(2000, 105, 95, POLYMER), 6324, 1),  # Vishay
        (life(2000, 105, 85, POLYMER), 20_000, 1e-6),
        (life(2000, 105, 75, POLYMER), 63_245, 1),
        (life(2000, 105, 65, POLYMER + UNLIMITED), 200_000, 1e-6),  # KEMET
        (life(4000, 125, 75, HYBRID), 128_000, 1e-6),  # Panasonic
        # Rubycon cuts its lives to hundreds of hours.
        ("ripple_rise(2650 mA, 2070 mA, 10 K)", 16.39, 0.005),
        (life(4000, 125, 125, HYBRID + ", ripple_rise(2650 mA, 2070 mA, 10 K), 10 K"), 2550, 50),
        (life(4000, 125, 100, HYBRID + ", ripple_rise(1.82 A, 1 A, 10 K), 10 K"), 4550, 50),
        (life(7500, 105, 55, UNLIMITED), 240_000, 1e-6),  # Cornell Dubilier
        (
            f"2 / (1 / {life(7500, 105, 25, UNLIMITED)} + 1 / {life(7500, 105, 85, UNLIMITED)})",
            59_077,
            0.5,
        ),
    ],
)
def test_makers_values(expression, published, tolerance):
    assert value(PHYSICS, expression) == pytest.approx(published, abs=tolerance)


def test_cornell_dubiliers_daily_and_yearly_swings():
    swings = [10 * sin(2 * pi * step / 6) for step in range(6)]
    used = [life(7500, 105, f"{65 + a + b:.9f}", UNLIMITED) for a in swings for b in swings]
    lives = values(PHYSICS, *used)
    assert len(lives) / sum(1 / one for one in lives) == pytest.approx(95_000, abs=50)


def test_the_cold_and_the_seal_limit_the_life():
    assert values(PHYSICS, life(1000, 85, 10), life(5000, 105, 40) + " in yr") == pytest.approx(
        [1000 * 2**4.5, 15]
    )
    assert [one.rule for one in warned(PHYSICS, life(2000, 85, 95))[1]] == ["outside-handbook"]


def test_the_part_dries_out_where_the_handbook_alone_gives_centuries():
    part = "electrolytic(ambient = 85 degC)"
    mean, without, handbook = values(
        mil(),
        f"mtbf({part}.dry_out)",
        fpmh(f"{part} at (wear_out = false)"),
        fpmh('capacitor(style = "CU", capacitance = 150 uF, ambient = 85 degC)'),
    )
    assert mean == pytest.approx(1.253 * 8000 * gamma(1 + 1 / 11.7))
    assert mean == pytest.approx(1.2 * 8000, rel=1e-3)
    assert without == pytest.approx(handbook)
