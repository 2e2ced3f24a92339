"""A formula too long to use is declined, and a large but simple structure is not."""

from fractions import Fraction

import pytest

from reldsl.algebra.expressions import size_of, terms
from reldsl.algebra.values import present_value
from reldsl.components.distributions import Exponential
from reldsl.scalars.parameters import RATE
from reldsl.scalars.terms import Label
from reldsl.structure.blocks import Standby
from reldsl.structure.decompose import decompose
from reldsl.symbolic.formulas import Formulas
from tests.oracles.structures import k_of_n, members, parallel, part, series


def distinct(number, first=0):
    return [
        part(f"p{i}", Exponential(Label(RATE, f"p{i}", Fraction(1, 100_003 + i))))
        for i in range(first, first + number)
    ]


[UNIT] = distinct(1)


def formulas(block, expand=False):
    return Formulas(decompose(block), expand)


def doubling(levels):
    block = UNIT
    for _ in range(levels):
        block = k_of_n(2, (3, block))
    return block


def nested(levels):
    block = UNIT
    for level, other in enumerate(distinct(levels, first=1)):
        block = (series if level % 2 else parallel)(block, other)
    return block


def test_twelve_rates_in_parallel_are_written_out_and_thirteen_are_one_sum():
    assert len(terms(formulas(parallel(*distinct(12))).mtbf.expr)) == 2**12 - 1
    assert size_of(formulas(parallel(*distinct(13))).mtbf.expr) < 200


def test_the_limit_can_be_changed(monkeypatch):
    monkeypatch.setenv("RELDSL_MAX_FORMULA_TERMS", "6")
    assert formulas(parallel(*distinct(2))).mtbf.expr.op == "add"
    assert formulas(parallel(*distinct(3))).mtbf.expr.op == "sum"


def test_distinct_pairs_in_series_keep_a_short_curve_and_a_short_mean():
    found = formulas(series(*[parallel(*distinct(2, 2 * i)) for i in range(30)]))
    assert size_of(found.reliability.expr) < 30 * 30
    assert size_of(found.mtbf.expr) < 30 * 30


def test_a_mean_with_too_many_terms_names_the_limit():
    found = formulas(k_of_n(2, *[series(parallel(*distinct(5, 5 * i))) for i in range(3)]))
    assert "RELDSL_MAX_FORMULA_TERMS" in found.mtbf.declined.help
    assert found.mtbf.expr.args[0] == found.reliability.expr


@pytest.mark.parametrize(
    "block",
    [doubling(100), nested(400), k_of_n(50, *distinct(100))],
    ids=["doubling", "nested", "unlike vote"],
)
def test_a_curve_too_long_to_use_is_declined(block):
    found = formulas(block)
    assert found.reliability.declined.rule == found.hazard.declined.rule == "too-large"
    assert found.mtbf.expr.op == "integral"
    assert not found.closed_form


@pytest.mark.parametrize(
    "block",
    [
        k_of_n(5 * 10**11, (10**12, UNIT)),
        parallel((10**12, UNIT)),
        series(*distinct(1, first=1), k_of_n(5 * 10**11, (10**12, UNIT))),
        Standby(members=members((10**12, UNIT)), dormant=Fraction(1, 10)),
    ],
    ids=["vote", "parallel", "voter", "standby"],
)
def test_any_number_of_like_copies_has_short_formulas(block):
    found = formulas(block)
    assert found.closed_form
    assert all(size_of(each.expr) < 80 for each in (found.reliability, found.hazard, found.mtbf))


@pytest.mark.parametrize("expand", [False, True])
def test_a_series_of_thousands_with_no_common_denominator(expand):
    found = formulas(series(*distinct(2000)), expand)
    rate = sum(1 / (100_003 + i) for i in range(2000))
    assert float(present_value(found.mtbf.expr)) == pytest.approx(1 / rate, rel=1e-12)
