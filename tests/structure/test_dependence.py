"""Duty cycles, burn-in, standby, beta and correlation: exact where they can be, or refused."""

from fractions import Fraction
from math import exp

import pytest

from reldsl.structure.decompose import decompose
from tests.commands import errors, model, value
from tests.structure.exact import shape

PARTS = """
param temp = 300 K
param lam = 1e-3 /h
part a { rate = lam }
part b { rate = 2e-3 /h }
part hot { rate = 1e-3 /h * temp / 300 K }
part worn { life = weibull(shape = 2, scale = 1000 h) }
part valve { probability = 10% }
part chip { mechanism em { rate = 1e-3 /h }; mechanism oxide { rate = 2e-3 /h } }
shared part supply { rate = 5e-4 /h }
shared part fan { life = weibull(shape = 3, scale = 2000 h) }
"""
T = 500


def worn(t):
    return exp(-((t / 1000) ** 2))


def fan(t):
    return exp(-((t / 2000) ** 3))


def either(r, s):
    return 1 - (1 - r) * (1 - s)


AGED_WORN, AGED_FAN = worn(T + 200) / worn(200), fan(T + 200) / fan(200)


@pytest.mark.parametrize(
    ("structure", "expected"),
    [
        ("duty_cycle(duty_cycle(worn, 50%), 40%)", worn(0.2 * T)),
        ("duty_cycle(burn_in(worn, 200 h), 25%)", worn(0.25 * T + 200) / worn(200)),
        ("burn_in(duty_cycle(worn, 25%), 200 h)", worn(0.25 * (T + 200)) / worn(50)),
        ("duty_cycle(standby(2 * a), 50%)", exp(-0.25) * 1.25),
        ("series(valve, duty_cycle(series(valve, a), 50%))", 0.9 * exp(-0.25)),
        (
            "parallel(2 * duty_cycle(series(fan, a), 50%))",
            fan(T / 2) * either(exp(-0.25), exp(-0.25)),
        ),
        (
            "parallel(series(hot, a), series(hot at (temp = 300 K), b))",
            exp(-0.5) * either(exp(-0.5), exp(-1)),
        ),
        ("standby(2 * series(fan, a))", fan(T) * exp(-0.5) * 1.5),
        ("standby(series(fan, a), series(fan, 1 * a))", fan(T) * exp(-0.5) * 1.5),
        ("series(fan, standby(2 * series(fan, a)))", fan(T) * exp(-0.5) * 1.5),
        (
            "parallel(2 * standby(2 * series(fan, a)))",
            fan(T) * either(exp(-0.5) * 1.5, exp(-0.5) * 1.5),
        ),
        ("standby(2 * fan)", fan(T)),
        (
            "parallel(2 * burn_in(series(fan, worn), 200 h))",
            AGED_FAN * either(AGED_WORN, AGED_WORN),
        ),
        ("series(supply, burn_in(series(supply, worn), 200 h))", exp(-0.25) * AGED_WORN),
        (
            "burn_in(parallel(2 * series(fan, worn)), 200 h)",
            AGED_FAN * either(worn(700), worn(700)) / either(worn(200), worn(200)),
        ),
        ("burn_in(series(valve, a), 200 h)", exp(-0.5)),
        ("burn_in(series(valve, a), 0 h)", exp(-0.5)),
        ("parallel(a, b, beta = 10%)", exp(-0.05) * either(exp(-0.45), exp(-0.95))),
        (
            "duty_cycle(parallel(2 * b, beta = 10%), 50%)",
            exp(-0.05) * either(exp(-0.45), exp(-0.45)),
        ),
        ("parallel(2 * series(a, b), beta = 20%)", exp(-0.3) * either(exp(-1.2), exp(-1.2))),
        ("parallel(a, 0 * supply, b, beta = 100%)", exp(-0.5)),
        ("series(a, b, correlation = 0.5)", exp(-1.5)),
        ("parallel(chip.em, chip.oxide)", either(exp(-0.5), exp(-1))),
        ("series(chip, 1 * chip.em)", exp(-2)),
    ],
)
def test_exact(structure, expected):
    found = value(f"{PARTS}system s = {structure}", f"reliability(s, {T} h)")
    assert found == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize(
    ("structure", "words"),
    [
        ("series(a, standby(a, b))", "`a` is used both inside and outside this standby group"),
        ("standby(series(a, b), parallel(a, hot))", "`a` is used by two members of the standby"),
        ("standby(2 * parallel(supply, a))", "`supply` is used by two members"),
        ("parallel(2 * standby(supply, a))", "`supply` runs from the start"),
        ("parallel(2 * series(supply, a), beta = 5%)", "`supply` is used by two members"),
        ("series(a, parallel(a, b, beta = 5%))", "unclear how `beta` acts"),
        ("parallel(2 * series(supply, a), correlation = 0.3)", "unclear how `correlation` acts"),
        ("series(worn, burn_in(worn, 1 h))", "`worn` is used both inside and outside this burn-in"),
        ("parallel(2 * burn_in(parallel(supply, a), 1 h))", "`supply` is used both inside"),
        ("series(burn_in(fan, 1 h), burn_in(fan, 2 h))", "`fan` is used both inside"),
        ("parallel(2 * parallel(a, b), beta = 5%)", "but this member is neither"),
        ("series(a, duty_cycle(a, 50%))", "`a` is one item, but this structure uses it at two"),
        ("series(series(hot, a), hot at (temp = 350 K))", "under two different conditions"),
        ("series(chip, chip.em)", "`chip.em` is a mechanism of `chip`"),
        # An identity of logic must not hide the clash, since the group changes the item.
        ("parallel(a, series(a, parallel(a, b, correlation = 0.5)))", "`a` is used both inside"),
        ("parallel(series(a, hot), series(a, hot, parallel(a, b, beta = 5%)))", "`a` is used"),
        ("parallel(worn, series(worn, burn_in(worn, 1 h)))", "`worn` is used both inside"),
    ],
)
def test_refused_by_name_and_place(structure, words):
    [found] = errors(f"{PARTS}system s = {structure}")
    assert (found.rule, found.line) == ("unsupported", PARTS.count("\n") + 1)
    assert words in found.message


def test_copies_of_a_group_under_two_conditions_are_the_same_items():
    text = (
        PARTS
        + "system two = parallel(2 * hot)\nsystem s = series(series(two), two at (temp = 1 K))"
    )
    assert ["`hot` is one item" in found.message for found in errors(text)] == [True]


def test_the_limit_on_groups_inside_each_other():
    levels = "".join(f"system s{i + 1} = burn_in(series(s{i}, fan), 1 h)\n" for i in range(201))
    [found] = errors(f"{PARTS}system s0 = series(worn)\n{levels}")
    assert found.rule == "too-large" and "RELDSL_MAX_DEPENDENT_DEPTH" in found.help


def test_one_minus_an_exponential_keeps_its_digits():
    assert value("", "1 - exp(-2.4e-13)") == pytest.approx(2.4e-13, rel=1e-12, abs=0)


def module_of(structure):
    return decompose(model(f"{PARTS}system s = {structure}")._evaluation.blocks["s"])


def test_a_supply_leaves_a_long_standby_with_its_count():
    found = module_of("standby(1e9 * series(supply, a))")
    assert shape(found) == "2 of (supply, StandbyModule(1000000000*a))"


def test_the_common_cause_has_the_groups_name():
    assert shape(module_of("parallel(2 * a, beta = 5%)")) == "2 of (1 of (2*a), common cause of s)"


def test_like_members_give_no_minimum_in_a_formula():
    text = "param lam: rate\npart a { rate = lam }\nsystem s = parallel(a, a(), beta = 10%)"
    formula = model(text)["s"].formula("mtbf", expand=True)
    [lam] = formula.free_symbols
    assert (formula * lam).simplify() == 2 - Fraction(10, 19)
