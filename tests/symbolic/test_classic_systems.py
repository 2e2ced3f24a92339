"""Each model in the manual's page of classic systems gives the textbook formula."""

import re
from pathlib import Path

import pytest
import sympy

from tests.commands import model

PAGE = (Path(__file__).parents[2] / "docs/reference/classic-systems.md").read_text(encoding="utf-8")
MODELS = dict(re.findall(r"^```rel file=(\w+)\.rel\n(.*?)^```", PAGE, re.MULTILINE | re.DOTALL))
# x is e^(−λt); l and m are a repaired unit's failure and repair rates.
TEXTBOOK = {
    "series_n": {"reliability": "x**n", "mtbf": "1/(n*λ)"},
    "unlike_pair": {
        "reliability": "exp(-λa*t) + exp(-λb*t) - exp(-(λa + λb)*t)",
        "mtbf": "1/λa + 1/λb - 1/(λa + λb)",
    },
    "parallel_n": {"reliability": "1 - (1 - x)**n", "mtbf": "harmonic(n)/λ"},
    "k_of_n": {
        "reliability": "1 - Sum(binomial(n, i)*x**i*(1 - x)**(n - i), (i, 0, k - 1))",
        "mtbf": "(harmonic(n) - harmonic(k - 1))/λ",
    },
    "tmr": {"reliability": "exp(-λv*t)*(3*x**2 - 2*x**3)", "mtbf": "3/(λv + 2*λ) - 2/(λv + 3*λ)"},
    "strings": {"reliability": "1 - (1 - x**n)**m", "mtbf": "harmonic(m)/(n*λ)"},
    "pairs": {
        "reliability": "(2*x - x**2)**n",
        "mtbf": "(1/n + sqrt(pi)*gamma(n)/gamma(n + 1/2))/(2*λ)",
    },
    "bridge": {"reliability": "2*x**2 + 2*x**3 - 5*x**4 + 2*x**5", "mtbf": "49/(60*λ)"},
    "common_cause": {"reliability": "2*x - x**(2 - β)", "mtbf": "2/λ - 1/((2 - β)*λ)"},
    "load_sharing": {
        "reliability": "x**2 + 2*λ/(2*λ - λ/(1 - r))*(x**(1/(1 - r)) - x**2)",
        "mtbf": "1/(2*λ) + (1 - r)/λ",
    },
    "cold": {"reliability": "uppergamma(n, λ*t)/gamma(n)", "mtbf": "n/λ"},
    "switched": {"reliability": "(1 + p*λ*t)*x", "mtbf": "1/λ + p/λ"},
    "unlike_cold": {
        "reliability": "exp(-λa*t) + λa/(λa - λb)*(exp(-λb*t) - exp(-λa*t))",
        "mtbf": "1/λa + 1/λb",
    },
    "warm": {"reliability": "x + (x - x**(1 + d))/d", "mtbf": "1/λ + 1/(λ + d*λ)"},
    "weibull_series": {"reliability": "exp(-n*(t/η)**β)", "mtbf": "η*gamma(1 + 1/β)/n**(1/β)"},
    "weibull_pair": {
        "reliability": "2*exp(-(t/η)**β) - exp(-2*(t/η)**β)",
        "mtbf": "η*gamma(1 + 1/β)*(2 - 2**(-1/β))",
    },
    "rayleigh": {"mtbf": "Integral(x*exp(-(t/η)**2), (t, 0, 50))"},
    "defects": {"mtbf": "Integral(x*exp(-(t/η)**β), (t, 0, 50))"},
    "repaired_pair": {
        "availability": "(m**2 + 2*l*m)/(l + m)**2",
        "repaired_mtbf": "(3*l + m)/(2*l**2)",
    },
    "repaired_vote": {
        "availability": "(m**3 + 3*l*m**2)/(l + m)**3",
        "repaired_mtbf": "(5*l + m)/(6*l**2)",
    },
    "repaired_cold": {
        "availability": "(m**2 + l*m)/(m**2 + l*m + l**2/2)",
        "repaired_mtbf": "(2*l + m)/l**2",
    },
    "repaired_beta": {
        "availability": "m/(m + β*l)*(1 - ((1 - β)*l/((1 - β)*l + m))**2)",
        "repaired_mtbf": "((3 - 2*β)*l + m)/((2 - β)*l**2 + β*l*m)",
    },
    "rare": {
        "unreliability": "λ_voter*t + 3*l**2*t**2",
        "unavailability": "λ_voter*MDT_voter + 3*(l*MDT_unit)**2",
        "repaired_mtbf": "1/(λ_voter + 6*l**2/m)",
    },
}
POINT = {"n": 5, "k": 3, "m": 4, "β": sympy.Rational(17, 10)}


def test_every_model_of_the_page_is_tested():
    assert MODELS.keys() == TEXTBOOK.keys()


@pytest.mark.parametrize("name", TEXTBOOK)
def test_the_formulas_are_the_textbooks(name):
    item, (t, lam) = model(MODELS[name])["s"], sympy.symbols("t λ")
    names = {letter: sympy.Symbol(letter) for letter in "nkmdprti"} | {"x": sympy.exp(-lam * t)}
    if "mdt" in MODELS[name]:
        names |= {"l": sympy.Symbol("λ_unit"), "m": sympy.Symbol("μ_unit")}
    textbook = {key: sympy.sympify(text, names) for key, text in TEXTBOOK[name].items()}
    if "reliability" in textbook:
        textbook["hazard"] = -textbook["reliability"].diff(t) / textbook["reliability"]
    for quantity, wanted in textbook.items():
        found = item.formula(quantity, expand=name == "rayleigh", approximate=name == "rare")
        assert found.free_symbols == wanted.free_symbols
        point = {
            symbol: POINT.get(symbol.name, sympy.Rational(31 + 13 * place, 100))
            for place, symbol in enumerate(sorted(wanted.free_symbols, key=str))
        }
        assert number(found, point) == pytest.approx(number(wanted, point), rel=1e-9)


def number(formula, point):
    def written_out(part):
        [(index, first, last)] = part.limits
        steps = range(first, min(last, 60) + 1)
        return sympy.Add(*[part.function.subs(index, step) for step in steps])

    given = formula.subs(point)
    return float(given.replace(lambda part: isinstance(part, sympy.Sum), written_out).evalf(12))
