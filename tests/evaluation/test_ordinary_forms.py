"""Forms that people write, and structures that do not mean what they seem to."""

import pytest

import reldsl
from reldsl import ast
from reldsl.diagnostics import Source
from reldsl.syntax.formatter import format_source
from tests.commands import diagnostics, errors, value

MODEL = """
param temp = 25 degC
param n = 1
param duty = 30%
part a { rate = 100 FIT * 2^((temp - 25 degC) / 10 K) }
conditions hot { temp = 45 degC }
system two = 2 * a
"""


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("10^6 h", 1e6),
        ("10**6 h", 1e6),
        ("2 * 10^-6 /h", 2e-6),
        ("5 / 10^6 h", 5e-6),
        ("-10^2 h", -100),
        ("10^2 FIT in FIT", 100),
        ("10^2%", 10**0.02),
        ("10^3 ppm", 10**3e-6),
        ("10^2 h/h", 100),
        ("rate(profile(a, [((temp = 45 degC), 1 h), ((temp = 25 degC, n = 2), 3 h)])) in FIT", 175),
        ("rate(profile(a, [(hot, 25%), ((temp = 25 degC), 75%)])) in FIT", 175),
        # One a fails in a year with a chance of 8.76e-4, and two with 7.7e-7.
        ("solve(unreliability(parallel(n * a), 1 yr) == 1e-9, n, 1, 10)", 3),
        ("solve(1e-6 == unreliability(parallel(n * a), 1 yr), n, 10, 1)", 2),
        ("solve(reliability(k_of_n(2, n * a), 1 yr) == 0.99999, n, 2, 10)", 3),
        ("solve(rate(series(n * a)) == 700 FIT, n, 1, 20)", 7),
        ("solve(rate(series(n * a)) == 750 FIT, n, 0.5, 20.5)", 8),
        ("solve(rate(series(n * a)) == 1234550 FIT, n, 1, 1e6)", 12346),
        ("solve(mtbf(standby(n * a)) == 3e7 h, n, 1, 8)", 3),
        ("solve(n^2 == 2, n, 1, 10)", 2**0.5),
    ],
)
def test_values(expression, expected):
    assert value(MODEL, expression) == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize("expression", ["10^(6 h)", "2^10 K / 5 K", "10^0.5 h", "10^2 degC"])
def test_another_exponent_with_a_unit_is_still_refused(expression):
    assert [one.rule for one in errors(f"report r = {expression}")] == ["unit-mismatch"]


def test_the_formatter_keeps_them():
    text = "report r = 2 * 10^-6 /h\nsystem s = profile(a, [((temp = 45 degC), 10^3 h)])\n"
    assert format_source(Source("m", text)).split() == text.split()
    assert isinstance(reldsl.parse(text).declarations[0].value.right, ast.Number)


@pytest.mark.parametrize(
    ("system", "rule"),
    [
        ("parallel(duty_cycle(2 * a, 50%))", "one-member-group"),
        ("k_of_n(1, burn_in(3 * a, 1 h))", "one-member-group"),
        ("standby(two)", "one-member-group"),
        ("parallel(profile(2 * a, [(hot, 1 h)]))", "one-member-group"),
        ("parallel(2 * duty_cycle(a, 50%))", None),
        ("parallel(n * two)", None),
        ("parallel(a)", None),
        ("parallel(parallel(2 * a))", None),
        ("series(two)", None),
        ("profile(a, [(hot, 5%), ((n = 1), 25%)])", "shares-sum"),
        ("profile(a, [(hot, duty), ((n = 1), 1.2 - duty)])", "shares-sum"),
        ("profile(a, [(hot, duty), ((n = 1), 1 - duty)])", None),
        ("profile(a, [(hot, 33.3%), ((n = 1), 66.6%)])", None),
        ("profile(a, [(hot, 1), ((n = 1), 3)])", None),
        ("profile(a, [(hot, 5% * 1 yr), ((n = 1), 3 h)])", None),
    ],
)
def test_warnings(system, rule):
    found = {one.rule for one in diagnostics(f"{MODEL}system s = {system}")} - {"unused"}
    assert found == ({rule} if rule else set())
