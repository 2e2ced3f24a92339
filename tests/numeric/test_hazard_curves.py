"""Hazard curves whose integrals are known in closed form."""

import math
from fractions import Fraction

import numpy as np
import pytest

from reldsl.analyses.reliability import ReliabilityAnalysis
from reldsl.components.distributions import HazardCurve
from reldsl.diagnostics import Refusal
from reldsl.scalars.arithmetic import add, apply, div, exp, ln, mul, neg, power, sub
from reldsl.scalars.terms import TIME, Param
from reldsl.structure.blocks import BurnIn
from tests.oracles.lives import near
from tests.oracles.structures import members, parallel, part

t = TIME


def life(curve):
    return ReliabilityAnalysis(part("p", HazardCurve(curve)))


def before(time, early, late):
    return apply("if", apply("lt", t, time), early, late)


def window(centre, half):
    return apply("lt", apply("abs", sub(t, centre)), half)


def bump(centre, width):
    return exp(neg(power(div(sub(t, centre), width), 2.0)))


def stairs(x, step):
    whole = x // step
    return step * whole * (whole - 1) / 2 + whole * (x - whole * step)


TIME_OF_DAY = sub(t, mul(24.0, apply("floor", div(t, 24.0))))

CURVES = {
    "ramp": (add(1e-6, mul(2e-10, t)), lambda x: 1e-6 * x + 1e-10 * x * x),
    "pole at zero": (mul(3e-3, power(t, -0.7)), lambda x: 1e-2 * x**0.3),
    "steep pole": (mul(1e-4, power(t, -0.99)), lambda x: 1e-2 * x**0.01),
    "steep rise": (mul(40 / 5e4, power(div(t, 5e4), 39.0)), lambda x: (x / 5e4) ** 40),
    "gompertz": (mul(1e-7, exp(div(t, 1e4))), lambda x: 1e-3 * math.expm1(x / 1e4)),
    "jump": (before(1000.0, 1e-4, 1e-6), lambda x: 1e-4 * min(x, 1e3) + 1e-6 * max(x - 1e3, 0)),
    "late start": (before(5000.0, 0.0, 1e-5), lambda x: 1e-5 * max(x - 5000, 0)),
    "corner": (
        apply("max", 1e-6, mul(1e-9, t)),
        lambda x: 1e-6 * min(x, 1e3) + 5e-10 * max(x * x - 1e6, 0),
    ),
    "stairs": (mul(1e-8, apply("floor", div(t, 700.0))), lambda x: 1e-8 * stairs(x, 700)),
    "daily": (
        apply("if", apply("lt", TIME_OF_DAY, 8.0), 3e-5, 0.0),
        lambda x: 3e-5 * (8 * (x // 24) + min(x % 24, 8)),
    ),
    "narrow window": (
        add(1e-7, apply("if", window(7777.0, 0.5), 0.01, 0.0)),
        lambda x: 1e-7 * x + 0.01 * (x > 7778),
    ),
    "narrow bump": (
        add(1e-7, mul(0.1, bump(7777.0, 0.1))),
        lambda x: 1e-7 * x + 0.01 * math.sqrt(math.pi) * (x > 7800),
    ),
    "narrow bump in log time": (
        add(1e-7, div(exp(neg(power(mul(1e5, ln(div(t, 7777.0))), 2.0))), t)),
        lambda x: 1e-7 * x + 1e-5 * math.sqrt(math.pi) * (x > 7800),
    ),
    "saturating": (
        mul(1e-5, sub(Fraction(1), exp(neg(div(t, 100.0))))),
        lambda x: 1e-5 * (x * x / 200 if x < 1e-9 else x + 100 * math.expm1(-x / 100)),
    ),
}


@pytest.mark.parametrize("name", CURVES)
def test_the_cumulative_hazard(name):
    curve, integral = CURVES[name]
    times = np.array([0, 1e-100, 1e-12, 0.5, 999.0, 1001.0, 5100.0, 20000.0, 5e4])
    expected = [near(integral(x), 9) for x in times]
    assert list(-life(curve).curve(times).log_reliability) == expected
    one_by_one = life(curve)
    assert [one_by_one.average_rate(x).value * x for x in times[1:]] == expected[1:]


@pytest.mark.parametrize(
    ("curve", "mean"),
    [
        (mul(2e-6, t), 1000 * math.gamma(1.5)),
        (mul(3e-3, power(t, -0.7)), 1e-2 ** (-1 / 0.3) * math.gamma(1 + 1 / 0.3)),
        (before(1000.0, 1e-4, 1e-6), -math.expm1(-0.1) * 1e4 + math.exp(-0.1) * 1e6),
        (before(1000.0, 0.0, 1e3), 1000.001),
        # R = (1 + t/100)^−c has the mean 100/(c − 1).
        (div(3.0, add(t, 100.0)), 50),
        (div(1.01, add(t, 100.0)), 1e4),
        (div(1.0, add(t, 100.0)), math.inf),
        (div(0.5, add(t, 100.0)), math.inf),
        (mul(1e-3, exp(neg(div(t, 100.0)))), math.inf),
        (
            apply("if", apply("lt", TIME_OF_DAY, 8.0), 0.01, 0.0),
            100 + 16 / math.expm1(0.08),
        ),
    ],
)
def test_the_mean_life(curve, mean):
    assert life(curve).mtbf().value == near(mean, 9)


def test_a_curve_that_overflows_late_leaves_its_partner_alone():
    gompertz = part("g", HazardCurve(mul(1e-3, exp(t))))
    pair = ReliabilityAnalysis(parallel(gompertz, part("a")))
    assert pair.hazard(5000).value == near(1e-3)
    assert pair.reliability(5000).value == near(math.exp(-5))


def test_the_hazard_at_zero():
    pole = mul(0.5e-2, power(t, -0.5))
    assert life(pole).hazard(0).value == math.inf
    assert life(CURVES["ramp"][0]).hazard(0).value == near(1e-6)
    assert ReliabilityAnalysis(parallel((2, part("p", HazardCurve(pole))))).hazard(0).value == near(
        1e-4
    )


def test_a_burn_in_that_ends_at_a_jump():
    block = BurnIn(
        members=members(part("p", HazardCurve(before(168.0, 1e-3, 1e-9)))), duration=168.0
    )
    assert ReliabilityAnalysis(block).unreliability(10).value == near(-math.expm1(-1e-8), 9)


@pytest.mark.parametrize(
    ("curve", "rule", "words"),
    [
        (sub(1e-3, mul(1e-6, t)), "out-of-range", "is negative"),
        (sub(1e-6, mul(0.1, bump(1777.0, 0.01))), "out-of-range", "negative at t = 177"),
        (div(1e-3, t), "no-answer", "cannot be integrated"),
        (div(1e-3, apply("abs", sub(t, 700.3))), "no-answer", "cannot be integrated"),
        (div(1e-3, power(apply("abs", sub(t, 700.0)), 0.5)), "no-answer", "cannot be integrated"),
        (sub(mul(1e-3, power(t, -0.9)), 1e-5), "out-of-range", "is negative"),
        (power(sub(500.0, t), 0.5), "out-of-range", "no real root"),
        (apply("floor", mul(1e6, t)), "too-large", "HAZARD_STEPS"),
    ],
)
def test_a_curve_that_is_no_hazard_is_refused(curve, rule, words):
    with pytest.raises(Refusal) as caught:
        life(curve).reliability(2000)
    assert caught.value.rule == rule
    assert words in f"{caught.value.message} {caught.value.help}"


def test_a_curve_serves_until_it_turns_negative():
    falling = life(sub(1e-3, mul(1e-6, t)))
    assert falling.reliability(900).value == near(math.exp(-0.9 + 0.405))
    assert falling.b_life(0.1).value == near(1000 - math.sqrt(1e6 + 2e6 * math.log(0.9)))
    with pytest.raises(Refusal, match="negative"):
        falling.mtbf()


def test_a_param_of_a_curve_can_be_bound():
    slope = Param("slope", None)
    slopes, times = np.array([[1e-6], [3e-6]]), np.array([10.0, 500.0])
    curve = life(mul(slope, t)).curve(times, {slope: slopes})
    assert curve.reliability == pytest.approx(np.exp(-slopes * times**2 / 2), rel=1e-12)
