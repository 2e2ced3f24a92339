"""Indexed sums, defects with wear-out, and formulas that are as short as they can be."""

import pytest

from reldsl.algebra.values import precise_value
from reldsl.output.formulas.data import system_data
from reldsl.output.formulas.latex import latex_fragment
from reldsl.output.formulas.text import plain_text
from tests.commands import model
from tests.oracles.formulas import functions, sheet_for, value

PARTS = """
    param lam = 1e-4 /h
    param p = 98%
    part u { rate = lam; mdt = 8 h }
    part a { rate = 2e-4 /h; mdt = 2 h }
    part b { rate = 3e-4 /h }
    part c { rate = 7e-5 /h }
    part q { rate = 1e-5 /h; probability = 10% }
    part w { life = weibull(2.5, 9000 h); mdt = 5 h }
    part v { life = weibull(2.5, 4000 h) }
    part r { rate = 1e-4 /h; life = weibull(2, 9000 h) }
    part slow { rate = 1e-2 /h; life = weibull(1.05, 1e5 h) }
"""


@pytest.fixture(scope="module")
def parts():
    return model(PARTS)


@pytest.mark.parametrize(
    "item",
    [
        "series(c, parallel(2 * u), k_of_n(2, 4 * a), parallel(b, q))",
        "series(3 * parallel(2 * u), standby(2 * a), parallel(b, c))",
        "parallel(2 * u, series(a, parallel(b, c)), q)",
        "series(parallel(3 * w), parallel(3 * v))",
    ],
)
def test_an_indexed_sum_is_the_integral_of_the_curve(parts, item, monkeypatch):
    wanted = pytest.approx(parts[item]._life.integrated_mean().value, rel=1e-8)
    monkeypatch.setenv("RELDSL_MAX_FORMULA_TERMS", "8")
    sheet = sheet_for(parts[item], flat=True)
    system = system_data(sheet)
    assert system["closed_form"] and system["mtbf"].count("Sum(") == 1
    assert value(system, "mtbf") == wanted
    assert functions(sheet)["s_mtbf"]() == wanted


def test_fourteen_pairs_have_one_sum_that_fits_a_page():
    text = "".join(f"part p{at} {{ rate = {100 + 37 * at} FIT }}\n" for at in range(14))
    loaded, item = model(text), f"series({', '.join(f'parallel(2 * p{at})' for at in range(14))})"
    sheet = sheet_for(loaded[item])
    assert "MTBF = Σ[j_1, …, j_14 = 1…2]" in plain_text([sheet])
    assert max(map(len, latex_fragment([sheet]).splitlines())) < 600
    mean = loaded.evaluate(f"mtbf({item})")
    assert mean.method == "exact"
    assert mean.value == pytest.approx(loaded[item]._life.integrated_mean().value, rel=1e-9)


@pytest.mark.parametrize(
    ("item", "function"),
    [
        ("r", "erfc"),
        ("k_of_n(2, 3 * r)", "erfc"),
        ("series(u, w, 2 * v)", "oo"),
        ("parallel(u, series(a, w))", "oo"),
    ],
)
def test_constant_rates_with_a_weibull(parts, item, function):
    wanted = pytest.approx(parts[item]._life.integrated_mean().value, rel=1e-9)
    sheet = sheet_for(parts[item])
    assert function in system_data(sheet)["mtbf"]
    assert precise_value(sheet.formulas.mtbf.expr) == wanted
    assert parts[item]._life.mtbf() == (wanted, "exact", None)


def test_a_series_that_is_of_no_use_is_declined(parts):
    assert "too slowly" in sheet_for(parts["slow"]).formulas.mtbf.declined.message
    assert parts.evaluate("mtbf(slow)").method == "quadrature"


def test_sympy_gets_the_general_case_beside_erfc(parts):
    found = parts["r"].formula("mtbf")
    assert [type(piece.expr).__name__ for piece in found.args] == ["Mul", "Mul", "Integral"]


@pytest.mark.parametrize(
    ("item", "written"),
    [
        ("standby(2 * u, switch = p)", "= (lam·(1 + p) + μ_u)/(lam·(lam + μ_u·(1 − p)))\n"),
        ("standby(2 * u, switch = 99%)", "= 1.99/lam\n"),
        ("standby(2 * u, switch = 99%)", "= (1.99·lam + μ_u)/(lam·(lam + 0.01·μ_u))\n"),
    ],
)
def test_formulas_are_simplified(parts, item, written):
    assert written in plain_text([sheet_for(parts[item])])


def test_a_formula_has_one_convention_for_repair(parts):
    def names(item):
        return {symbol.name for symbol in parts[item].formula("availability").free_symbols}

    assert names("parallel(u, a)") == {"lam", "μ_u", "λ_a", "μ_a"}
    assert names("parallel(u, w)") == {"lam", "MDT_u", "β_w", "η_w", "MDT_w"}


def test_a_pair_with_a_common_cause_is_exact(parts):
    found = parts.evaluate("mtbf(parallel(2 * u, beta = 10%))")
    assert (found.value, found.method) == (pytest.approx(2e4 - 1e4 / 1.9, rel=1e-14), "exact")
