"""Each formula equals the one in the textbooks, and is about as short."""

import math
import re
from fractions import Fraction

import pytest
import sympy

from tests.commands import model

PARTS = """
    param lam: rate
    param la: rate
    param lb: rate
    param lc: rate
    param eta: time
    param eta2: time
    param age: time
    param beta: number
    param p: number
    param d: number
    part u { rate = lam }
    part a { rate = la }
    part b { rate = lb }
    part c { rate = lc }
    part q { probability = p }
    part w { life = weibull(shape = beta, scale = eta) }
    part w2 { life = weibull(shape = beta, scale = eta2) }
    part flat { life = weibull(shape = 1, scale = eta) }
    part l { life = lognormal(median = eta, sigma = beta) }
    part ramp { hazard = lam + la * t / eta }
    part rayleigh { hazard = lam * t / eta }
    part fading { hazard = lam * exp(-t / eta) }
    part fed { mtbf = mtbf(parallel(2 * u)) }
    part pump { rate = lam; mdt = age }
    part v1 = u()
    part v2 = u()
    part v3 = u()
    part v4 = u()
    part v5 = u()
    conditions hot { lam = la }
    conditions cool { lam = lb }
    system bridge = network(
      start -> v1 -> v3 -> end, start -> v2 -> v4 -> end, v1 -> v5 -> v4, v2 -> v5 -> v3,
    )
"""

MTBF = {
    "series(a, b, 3 * c)": "1/(la + lb + 3*lc)",
    "parallel(a, b)": "1/la + 1/lb - 1/(la + lb)",
    "k_of_n(2, 3 * u)": "5/(6*lam)",
    "k_of_n(3, 4 * u)": "7/(12*lam)",
    "k_of_n(2, 3 * series(a, b))": "5/(6*(la + lb))",
    "series(a, k_of_n(2, 3 * u))": "3/(la + 2*lam) - 2/(la + 3*lam)",
    "k_of_n(2, a, b, c)": "1/(la + lb) + 1/(la + lc) + 1/(lb + lc) - 2/(la + lb + lc)",
    "series(1 * u, parallel(2 * u))": "2/(3*lam)",
    "2 * parallel(2 * u)": "11/(12*lam)",
    "parallel(series(a, b), series(a, c))": "1/(la + lb) + 1/(la + lc) - 1/(la + lb + lc)",
    "bridge": "49/(60*lam)",
    "3 * w": "eta*gamma(1 + 1/beta)/3**(1/beta)",
    "parallel(2 * w)": "eta*(2 - 2**(-1/beta))*gamma(1 + 1/beta)",
    "series(w, w2)": "gamma(1 + 1/beta)/(eta**-beta + eta2**-beta)**(1/beta)",
    "series(flat, u)": "1/(lam + 1/eta)",
    "l": "eta*exp(beta**2/2)",
    "series(q, l)": "(1 - p)*eta*exp(beta**2/2)",
    "series(q, parallel(2 * u))": "3*(1 - p)/(2*lam)",
    "rayleigh": "sqrt(pi*eta/(2*lam))",
    "standby(2 * u, switch = p)": "(1 + p)/lam",
    "standby(2 * u, dormant = d)": "1/lam + 1/(lam*(1 + d))",
    "standby(a, b, switch = p)": "1/la + p/lb",
    "standby(a, b, dormant = d)": "1/la + la/(lb*(la + d*lb))",
    "standby(1000 * u)": "1000/lam",
    "standby(2 * w)": "2*eta*gamma(1 + 1/beta)",
    "series(a, standby(2 * u))": "1/(la + lam) + lam/(la + lam)**2",
    "parallel(2 * u, beta = p)": "2/lam - 1/(lam*(2 - p))",
    "parallel(2 * u, correlation = p)": "1/(2*lam) + (1 - p)/lam",
    "duty_cycle(k_of_n(2, 3 * u), d)": "5/(6*d*lam)",
    "duty_cycle(w, d)": "eta*gamma(1 + 1/beta)/d",
    "profile(u, [(hot, 8 h), (cool, 16 h)])": "3/(la + 2*lb)",
    "burn_in(parallel(2 * u), age)": "(2 - exp(-lam*age)/2)/(lam*(2 - exp(-lam*age)))",
    "fed": "3/(2*lam)",
}
RELIABILITY = {
    "k_of_n(2, 3 * u)": "3*exp(-2*lam*t) - 2*exp(-3*lam*t)",
    "parallel(a, b)": "1 - (1 - exp(-la*t))*(1 - exp(-lb*t))",
    "series(1 * u, parallel(2 * u))": "2*exp(-2*lam*t) - exp(-3*lam*t)",
    "parallel(series(a, b), series(a, c))": "exp(-la*t)*(1 - (1 - exp(-lb*t))*(1 - exp(-lc*t)))",
    "bridge": "2*exp(-2*lam*t) + 2*exp(-3*lam*t) - 5*exp(-4*lam*t) + 2*exp(-5*lam*t)",
    "standby(3 * u)": "(1 + lam*t + lam**2*t**2/2)*exp(-lam*t)",
    "standby(a, b)": "(lb*exp(-la*t) - la*exp(-lb*t))/(lb - la)",
    "standby(2 * u, dormant = d)": "exp(-lam*t)*(1 + (1 - exp(-d*lam*t))/d)",
    "parallel(2 * u, beta = p)": "2*exp(-lam*t) - exp(-(2 - p)*lam*t)",
    "burn_in(w, age)": "exp((age/eta)**beta - ((t + age)/eta)**beta)",
    "ramp": "exp(-lam*t - la*t**2/(2*eta))",
    "fading": "exp(-lam*eta*(1 - exp(-t/eta)))",
    "l": "erfc(log(t/eta)/(sqrt(2)*beta))/2",
}
HAZARD = {
    "series(a, b, 3 * c)": "la + lb + 3*lc",
    "parallel(2 * u)": "2*lam*(1 - exp(-lam*t))/(2 - exp(-lam*t))",
    "series(a, k_of_n(2, 3 * u))": "la + 6*lam*(1 - exp(-lam*t))/(3 - 2*exp(-lam*t))",
    "standby(2 * u)": "lam**2*t/(1 + lam*t)",
    "series(u, w)": "lam + beta*(t/eta)**(beta - 1)/eta",
    "series(q, u)": "lam",
}
AVAILABILITY = {
    "pump": "1/(1 + lam*age)",
    "parallel(2 * pump)": "1 - (lam*age/(1 + lam*age))**2",
}
REPAIRED = {
    "parallel(2 * pump)": "(3*lam + 1/age)/(2*lam**2)",
    "k_of_n(2, 3 * pump)": "(5*lam + 1/age)/(6*lam**2)",
    "standby(2 * pump)": "(2*lam + 1/age)/lam**2",
}
CASES = [
    (quantity, structure, wanted)
    for quantity, table in {
        "mtbf": MTBF,
        "reliability": RELIABILITY,
        "hazard": HAZARD,
        "availability": AVAILABILITY,
        "repaired_mtbf": REPAIRED,
    }.items()
    for structure, wanted in table.items()
]


@pytest.fixture(scope="module")
def parts():
    return model(PARTS)


def parse(text):
    names = set(re.findall(r"\b[a-z]\w*\b(?!\()", text)) - {"pi"}
    return sympy.sympify(text, {name: sympy.Symbol(name) for name in names})


@pytest.mark.parametrize(("quantity", "structure", "wanted"), CASES)
@pytest.mark.parametrize("expand", [False, True])
def test_formula_is_right_and_short(parts, quantity, structure, wanted, expand):
    found, wanted = parts[structure].formula(quantity, expand=expand), parse(wanted)
    if not expand and any(symbol.name[0] in "λβ" for symbol in found.free_symbols):
        assert re.search("flat|fed|profile", structure), "a label that is a param shows as it"
        return
    assert found.free_symbols == wanted.free_symbols
    symbols = sorted(wanted.free_symbols, key=str)
    point = {symbol: sympy.Rational(31 + 17 * place, 100) for place, symbol in enumerate(symbols)}
    assert math.isclose(found.evalf(30, subs=point), wanted.evalf(30, subs=point), rel_tol=1e-14)
    assert found.count_ops() <= 1.5 * wanted.count_ops() + 4


@pytest.mark.parametrize("structure", ["series(u, l)", "series(u, w)", "2 * l", "fading"])
def test_mtbf_with_no_closed_form_is_the_integral_of_the_curve(parts, structure):
    item = parts[structure]
    bounds = (sympy.Symbol("t"), 0, sympy.oo)
    assert item.formula("mtbf") == sympy.Integral(item.formula("reliability"), bounds)


def test_a_wide_vote_is_the_exact_harmonic_sum(parts):
    exact = sum(Fraction(1, j) for j in range(50, 101))
    assert parts["k_of_n(50, 100 * u)"].formula("mtbf") * sympy.Symbol("lam") == exact


def test_a_wide_vote_with_a_voter_does_not_cancel_in_floats(parts):
    values = {"lam": 1e-3, "la": 1e-4}
    item = parts.with_params(**values)["series(a, k_of_n(50, 100 * u))"]
    assert float(item.formula("mtbf").subs(values)) == pytest.approx(item.mtbf(), rel=1e-9)


def test_a_part_that_may_never_fail_gives_an_infinite_mean(parts):
    assert parts["parallel(q, u)"].formula("mtbf") == sympy.oo
    assert parts["k_of_n(2, 3 * q)"].formula("mtbf") == sympy.oo


def test_a_part_that_is_sure_to_be_dead_leaves_the_mean_finite(parts):
    found = parts.with_params(p=1)["parallel(q, u)"].formula("mtbf")
    assert found.subs({"p": 1, "lam": 2}) == sympy.Rational(1, 2)
    assert found.subs({"p": 0.5, "lam": 2}) == sympy.oo


def test_equal_standby_rates_give_the_limit_and_stay_right_for_others(parts):
    found = parts.with_params(la=1, lb=1)["standby(a, b)"].formula("reliability")
    assert float(found.subs({"la": 1, "lb": 1, "t": 2})) == pytest.approx(3 * math.exp(-2))
    apart = 2 * math.exp(-2) - math.exp(-4)
    assert float(found.subs({"la": 1, "lb": 2, "t": 2})) == pytest.approx(apart)


def test_a_dormant_of_zero_gives_the_cold_formula_and_stays_right_for_others(parts):
    found = parts.with_params(d=0)["standby(2 * u, dormant = d)"].formula("reliability")
    assert float(found.subs({"d": 0, "lam": 1, "t": 2})) == pytest.approx(3 * math.exp(-2))
    hot = 1 - (1 - math.exp(-2)) ** 2
    assert float(found.subs({"d": 1, "lam": 1, "t": 2})) == pytest.approx(hot)


def test_a_negative_param_keeps_its_sign_under_a_root():
    item = model("param x = -3\npart a { rate = sqrt(x^2) * 1 /h }")["a"]
    assert item.formula("hazard", expand=True).subs("x", -3) == 3


def test_a_shape_of_many_digits_stays_quick_and_right():
    item = model("part w { life = weibull(shape = 1.23456789, scale = 9000 h) }")["parallel(2 * w)"]
    mean = 9000 * (2 - 2 ** (-1 / 1.23456789)) * math.gamma(1 + 1 / 1.23456789)
    assert float(item.formula("mtbf", expand=True)) == pytest.approx(mean, rel=1e-13)
    curve = item.formula("reliability", expand=True)
    assert float(curve.subs("t", 9000)) == pytest.approx(1 - (1 - math.exp(-1)) ** 2, rel=1e-13)


def test_an_unknown_quantity_is_offered_the_nearest(parts):
    with pytest.raises(ValueError, match="did you mean `mtbf`"):
        parts["u"].formula("MTBF")
