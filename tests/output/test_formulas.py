"""`reldsl formula` in each format."""

import math
import re
import textwrap
from xml.dom.minidom import parseString

import numpy as np
import pytest

from reldsl.output.formulas.data import system_data
from reldsl.output.formulas.html import html_fragment
from reldsl.output.formulas.latex import latex_fragment
from reldsl.output.formulas.text import plain_text
from reldsl.output.formulas.wrapping import wrapped
from reldsl.scalars.parameters import RATE
from tests.commands import model, run
from tests.oracles.formulas import functions, sheet_of, value
from tests.oracles.structures import part, series

pytestmark = pytest.mark.filterwarnings("error::RuntimeWarning")

MODEL = """
    import std.physics
    param λ = 1e-3 /h
    param λa = 2e-3 /h
    param λb = 5e-4 /h
    param temp = 85 degC
    param idle = 0
    part u { rate = λ }
    part a { rate = λa }
    part b { rate = λb }
    part twin { rate = 2e-3 /h }
    part tiny { rate = 1 FIT }
    part never { rate = 0 FIT }
    part pump { mtbf = 150 h; mdt = 5 h }
    part fan { life = weibull(shape = 2.5, scale = 900 h) }
    part early { life = weibull(shape = 0.5, scale = 900 h) }
    part wire { life = lognormal(median = 1000 h, sigma = 0.8) }
    part chip { rate = 10 FIT * arrhenius(0.7 eV, temp, 55 degC) }
    part stepped { hazard = if t < 100 h then λa else λb * t / 1000 h }
    part curved { hazard = λ * sqrt(1 + (t / 500 h)^2) }
    system tmr = k_of_n(2, 3 * u)
"""


@pytest.fixture(scope="module")
def loaded():
    return model(MODEL)


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "model.rel"
    path.write_text(textwrap.dedent(MODEL), encoding="utf-8")
    return path


def sheet(loaded, item, expand=False):
    return sheet_of("s", loaded[item]._life, expand, time=700.0)


@pytest.mark.parametrize(
    ("item", "written"),
    [
        ("tmr", "MTBF = 5/(6·λ)\n       = 833.33 h"),
        ("tmr", "R(t) = 3·e^(−2·λ·t) − 2·e^(−3·λ·t)"),
        ("parallel(a, b)", "= 1/λa + 1/λb − 1/(λa + λb)\n"),
        ("parallel(2 * pump)", "= (3·λ_pump + μ_pump)/(2·λ_pump²)\n         = 2475 h"),
        ("k_of_n(50, 100 * u)", "= (Σ[j = 50…100] 1/j)/λ\n       = 708.17 h"),
        ("series(u, wire)", "no closed form"),
        ("standby(a, twin)", "holds only while, as now, λa = λ_twin"),
    ],
)
def test_text_is_as_an_engineer_writes_it(loaded, item, written):
    assert written in plain_text([sheet(loaded, item)])


def test_boltzmanns_constant_is_named(loaded):
    text = plain_text([sheet(loaded, "chip", expand=True)])
    assert "e^(0.7·(1/328.15 − 1/temp)/k_B)" in text
    assert re.search(r"k_B += 8.6173333e-5 eV/K", text)


@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
def test_text_falls_back_to_ascii(loaded, encoding):
    text = plain_text([sheet(loaded, "parallel(a, b)")], encoding=encoding)
    assert text.isascii()
    assert "1/lambdaa + 1/lambdab - 1/(lambdaa + lambdab)" in text


def test_wrapping_loses_nothing_and_breaks_between_terms():
    formula = " + ".join(f"1/(a{i} + b{i})" for i in range(40))
    lines = wrapped(formula, 60)
    assert " ".join(lines) == formula
    assert all(len(line) <= 60 and line.endswith(")") for line in lines)


def test_a_long_constant_rate_is_written_once():
    names = [f"p{i}" for i in range(50)]
    loaded = model("".join(f"part {name} {{ rate = 1 FIT }}\n" for name in names))
    text = plain_text([sheet(loaded, f"series({', '.join(names)})")])
    assert "MTBF = 1/λ\n" in text
    assert text.count("λ_p49") == 2
    assert max(map(len, text.splitlines())) <= 100


def test_json_has_the_promised_keys(file):
    outcome = run("formula", file, "tmr", "--format", "json", "--set", "λ=5000 FIT")
    system = outcome.json["systems"]["tmr"]
    assert (outcome.status, outcome.json["schema"]) == (0, 1)
    assert (system["mtbf"], system["closed_form"]) == ("5/(6*λ)", True)
    assert system["symbols"]["λ"].items() >= {"value": 5e-6, "unit": "1/h"}.items()
    assert system["values"]["mtbf"]["value"] == pytest.approx(5 / 6 / 5e-6)


def test_params_with_no_value_give_formulas_and_no_numbers(tmp_path):
    path = tmp_path / "open.rel"
    path.write_text("param lam: rate\npart u { rate = lam }\nsystem s = parallel(2 * u)\n")
    system = run("formula", path, "--format", "json").json["systems"]["s"]
    assert system["mtbf"] == "3/(2*lam)"
    assert system["symbols"]["lam"]["value"] is system["values"]["mtbf"] is None
    namespace = {}
    exec(run("formula", path, "--format", "python").out, namespace)
    assert namespace["s_mtbf"](lam=0.5) == pytest.approx(3)


def test_a_curve_with_no_formula_is_null_with_the_reason(loaded):
    system = system_data(sheet(loaded, "standby(3 * fan)"))
    assert system["reliability"] is None
    assert system["declined"]["reliability"]["rule"] == "unsupported"
    assert value(system, "mtbf") == pytest.approx(3 * 900 * math.gamma(1.4))


def test_wrong_usage(file, tmp_path):
    outcome = run("formula", file, "tmrr")
    assert outcome.status == 2
    assert "did you mean `tmr`" in outcome.err
    empty = tmp_path / "empty.rel"
    empty.write_text("")
    assert "no system" in run("formula", empty).err


@pytest.mark.parametrize(
    "item",
    [
        "series(u, a)",
        "series(u, fan)",
        "parallel(4 * tiny)",
        "series(a, parallel(u, series(b, parallel(2 * fan))))",
        "k_of_n(30, 60 * u)",
        "k_of_n(3, 20 * u)",
        "series(a, k_of_n(20, 40 * u))",
        "parallel(2 * early)",
        "wire",
        "standby(a, twin)",
        "standby(2 * u, dormant = idle)",
        "standby(9 * u, dormant = 30%)",
        "burn_in(parallel(2 * fan), 100 h)",
        "parallel(never, u)",
        "stepped",
    ],
)
def test_python_is_as_accurate_as_the_numeric_engine(loaded, item):
    python = functions(sheet(loaded, item))
    times = np.array([[1e-6, 1.0], [700.0, 2e4]])
    for quantity in ("reliability", "unreliability", "hazard"):
        wanted = getattr(loaded[item], quantity)(times)
        np.testing.assert_allclose(python[f"s_{quantity}"](times), wanted, rtol=1e-8, atol=1e-300)
    assert python["s_reliability"](0) == 1
    assert python["s_mtbf"]() == pytest.approx(loaded[item].mtbf(), rel=1e-8)


def test_python_resolves_the_hazard_where_the_reliability_underflows(loaded):
    python = functions(sheet(loaded, "k_of_n(3, 20 * u)"))
    assert python["s_hazard"](1e6) == pytest.approx(3e-3, rel=1e-12)


@pytest.mark.parametrize("item", ["curved", "standby(fan, wire, switch = 90%, dormant = 30%)"])
def test_python_takes_an_inner_integral(loaded, item):
    python = functions(sheet(loaded, item))
    for quantity in ("reliability", "unreliability", "hazard"):
        wanted = getattr(loaded[item], quantity)(700.0)
        assert python[f"s_{quantity}"](700.0) == pytest.approx(wanted, rel=1e-6)


def test_python_broadcasts_params_and_holds_away_from_a_coincidence(loaded):
    python = functions(sheet(loaded, "standby(a, twin)"))
    found = python["s_reliability"](500, lambda_twin=np.array([2e-3, 4e-3]))
    np.testing.assert_allclose(found, [2 * math.exp(-1), 2 * math.exp(-1) - math.exp(-2)])


def test_python_with_repair(loaded):
    python = functions(sheet(loaded, "parallel(2 * pump)"))
    assert python["s_unavailability"]() == pytest.approx((5 / 155) ** 2)
    assert python["s_availability"]() == pytest.approx(1 - (5 / 155) ** 2)
    assert python["s_repaired_mtbf"]() == pytest.approx(2475)


def test_a_sum_of_thousands_can_be_read_back():
    loaded = model("".join(f"part p{i} {{ rate = 1 FIT }}\n" for i in range(1500)))
    made = sheet(loaded, f"series({', '.join(f'p{i}' for i in range(1500))})")
    assert functions(made)["s_mtbf"]() == pytest.approx(1e9 / 1500)


AWKWARD = [
    "lambda",
    "lambda_",
    "λ",
    "e",
    "E",
    "S",
    "I",
    "beta",
    "gamma",
    "pi",
    "oo",
    "exp",
    "np",
    "mp",
    "sum",
    "Integer",
    "j",
    "u",
    "None",
    "é",
    "温度",
]


def test_any_param_name_is_safe_in_every_format():
    rates = " + ".join(f"{name} * {place} FIT" for place, name in enumerate(AWKWARD, 1))
    loaded = model(
        "".join(f"param {name} = {place}\n" for place, name in enumerate(AWKWARD, 2))
        + f"part x {{ life = weibull(shape = gamma, scale = 0.001 / ({rates})) }}"
    )
    item = "k_of_n(6, 12 * x)"
    made = sheet_of("s", loaded[item]._life, expand=True, time=250.0)
    system, python = system_data(made), functions(made)
    assert {symbol["name"] for symbol in system["symbols"].values()} == set(AWKWARD)
    assert {"beta", "E", "e", "S"} <= set(system["symbols"])
    for found in (value(system, "mtbf"), python["s_mtbf"]()):
        assert found == pytest.approx(loaded[item].mtbf(), rel=1e-9)
    for found in (value(system, "reliability", t=250), python["s_reliability"](250)):
        assert found == pytest.approx(loaded[item].reliability(250), rel=1e-9)
    assert latex_fragment([made]).replace("é", "").isascii()


def test_a_parts_list_name_is_text_and_never_code():
    from reldsl.analyses.reliability import ReliabilityAnalysis
    from reldsl.components.distributions import Exponential
    from reldsl.scalars.terms import Label

    odd = ['10k 5% "R"', "a\nimport os", "<b>&", "\\input{x}$_^#~", '"""', "10k-5%-R", "½ W"]
    life = ReliabilityAnalysis(
        series(*[part(name, Exponential(Label(RATE, name, 1e-3))) for name in odd])
    )
    made = sheet_of('<i>"""\n\\end', life)
    [mean] = [found for name, found in functions(made).items() if name.endswith("_mtbf")]
    assert mean() == value(system_data(made), "mtbf") == pytest.approx(1000 / len(odd))
    page = parseString(html_fragment(made).replace("<wbr>", ""))
    assert not page.getElementsByTagName("b")
    latex = latex_fragment([made])
    assert "\\input" not in latex
    unescaped = re.sub(r"\\.", "", latex.partition("\n")[2])
    assert unescaped.count("{") == unescaped.count("}")
    assert not set("%#~") & set(unescaped)


def test_latex_and_mathml_set_the_voter(loaded):
    made = sheet(loaded, "tmr")
    assert r"\mathrm{MTBF} &= \frac{5}{6\,\lambda}" in latex_fragment([made])
    page = parseString(html_fragment(made).replace("<wbr>", ""))
    fraction = page.getElementsByTagName("mfrac")[-1]
    assert [re.sub("<.*?>", "", side.toxml()) for side in fraction.childNodes] == ["5", "6λ"]
