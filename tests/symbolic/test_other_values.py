"""A formula is never wrong away from the present values: it is right, or it says that it ends."""

import random
from dataclasses import replace

import numpy as np
import pytest
import sympy

import reldsl
from reldsl.output.formulas.data import system_data
from reldsl.output.formulas.html import html_fragment
from reldsl.output.formulas.latex import latex_fragment
from reldsl.output.formulas.names import in_ascii
from reldsl.output.formulas.text import plain_text
from tests.commands import model, run
from tests.oracles import typeset
from tests.oracles.formulas import functions, sheet_for, value

TIME = 3000.0
PARTS = """
    import std.physics
    param temp = 60 degC
    param lam = 1e-4 /h
    param x = 2
    param p = 90%
    param n = 3
    param k = 2
    param twice = 2 * lam
    conditions hot { temp = 125 degC }
    table band(v) { <= 1 -> 1; <= 2.5 -> 3; else -> v^2 }
    table grade(kind, v) { "a", < 2 -> 1; "a", <= 9 -> 4; "b", else -> 7 }
    table low(v) { <= 1 -> 5; <= 1.5 -> 6 }
    table row(v) { columns = [a, b]; <= 1 -> 1, 2; <= 3 -> 3, 5; else -> 4, 9 }
    part u { rate = lam }
    part looked_up {
      chosen = row(x)
      rate = (if x <= 1.5 then low(x) else chosen.a / chosen.b) * lam
    }
    part double { rate = twice }
    part scaled { rate = x * lam }
    part shared_load { rate = lam / n }
    part stepped { rate = lam * 2^((temp - 60 degC) / 10 K) * (if temp > 70 degC then 50 else 1) }
    part either { rate = if x > 3 or (temp < 50 degC and not x < 1) then lam else x * 1e-5 /h }
    part banded { rate = band(x) * grade("a", x) * 1e-5 /h }
    part die { rate = 20000 FIT * arrhenius(0.7 eV, temp, 55 degC) }
    campaign qual { of = die; test a { hours = 1e4 h; failures = 1; under = hot } }
    part tested { rate = rate_bound(qual, 60%) }
    part fed { mtbf = mtbf(parallel(2 * u)) }
    part fan { life = weibull(1.5, if x > 2.2 then 5000 h else 9000 h) }
    system bank = series(n * u, double)
    system pair = parallel(2 * stepped)
    system fans = parallel(n * fan)
"""
RANGES = {"temp": (310, 360), "lam": (2e-5, 2e-4), "x": (0.5, 4), "p": (0.5, 0.95)}
# Each with whether it is expanded, and the params that are kept.
ITEMS = [
    ("series(stepped, either)", True, []),
    ("series(banded, looked_up)", True, []),
    ("series(tested, die)", True, []),
    ("parallel(n * shared_load)", True, []),
    ("series(u, double, scaled, fed)", False, []),
    ("series(bank, pair)", False, ["n"]),
    ("fans", True, ["n"]),
    ("series(scaled, k_of_n(k, n * u, beta = 1 - p))", False, ["n", "k"]),
    ("standby(n * u, switch = p, dormant = 20%)", False, ["n"]),
    ("k_of_n(k, u, double, 1 * u)", True, ["k"]),
    ("parallel(k * bank)", False, ["n", "k"]),
    ("n * parallel(2 * u)", False, ["n"]),
    ("k_of_n(2, double, n * u)", False, ["n"]),
]


@pytest.fixture(scope="module")
def parts():
    return model(PARTS)


@pytest.mark.parametrize(("item", "expand", "keep"), ITEMS)
def test_every_format_follows_the_params(parts, item, expand, keep):
    sheet = sheet_for(parts[item], expand, keep)
    flat = sheet_for(parts[item], expand, keep, flat=True)
    system, python = system_data(sheet), functions(sheet)
    # A vote among unlike members has its mean only for the present counts, and says so.
    has_mean = system["closed_form"] and "n = 3" not in system["conditions"].get("mtbf", ())
    assert has_mean or "k_of_n(2, double" in item
    # For a reader, a long hazard is cut short to −R′/R, and a mean may be left as ∫R dt.
    is_short = "′" not in plain_text([sheet]) and has_mean
    page = sheet if is_short else flat
    if not has_mean:
        page = replace(page, quantities=page.quantities[:2])
    typeset_forms = [
        typeset.read_latex(latex_fragment([page])),
        typeset.read_mathml(html_fragment(page)),
        typeset.read_text(plain_text([page], 10_000, "ascii")),
    ]
    present = {name: symbol["value"] for name, symbol in system["symbols"].items()}
    rng = random.Random(item)
    for _ in range(2):
        drawn = {name: rng.uniform(*span) for name, span in RANGES.items()}
        drawn |= {"n": rng.randint(3, 6), "k": rng.randint(1, 3)}
        changed = {name: drawn[name] for name in present if name in drawn}
        assert changed
        there = parts.with_params(**changed)[item]
        wanted = {"R": there.reliability(TIME), "lambda": there.hazard(TIME), "MTBF": there.mtbf()}
        values = {in_ascii(name): number for name, number in (present | changed).items()}
        for sign, quantity in [("R", "reliability"), ("lambda", "hazard"), ("MTBF", "mtbf")]:
            right = pytest.approx(wanted[sign], rel=1e-7)
            time = [] if quantity == "mtbf" else [TIME]
            assert python[f"s_{quantity}"](*time, **changed) == right
            if quantity != "mtbf" or has_mean:
                assert value(system, quantity, t=TIME, **changed) == right
                for form in typeset_forms:
                    assert typeset.value(form, sign, values | {"t": TIME}) == right


@pytest.mark.parametrize(
    ("text", "changed", "mean"),
    [
        (
            """param temp = 60 degC
            param step = if temp > 70 degC then 50 else 1
            part s { rate = 100 FIT * 2^((temp - 60 degC) / 10 K) * step }
            """,
            {"temp": 353.15},
            1 / (100e-9 * 4 * 50),
        ),
        (
            "param n = 2\npart a { rate = 500 FIT / n }\nsystem s = parallel(n * a)",
            {"n": 4},
            (1 + 1 / 2 + 1 / 3 + 1 / 4) / 125e-9,
        ),
    ],
)
def test_sympy_follows_a_branch_and_a_count(text, changed, mean):
    found = model(text)["s"].formula("mtbf", expand=True)
    assert float(found.subs(changed).doit()) == pytest.approx(mean, rel=1e-12)


FROZEN = """
    param x = 2
    param n = 2
    part u { rate = x * 1e-4 /h }
    part w { life = lognormal(x * 1000 h, 0.5) }
    part guarded { rate = (if x > 3 then ln(x - 3) else x) * 1e-4 /h }
    part fed { mtbf = mtbf(series(u, w)) }
    part counted { rate = rate(n * u) * n }
    part limited { rate = if x < 3 then x * 1e-4 /h else refuse("too much") }
    system chosen = if x > 3 then parallel(2 * u) else series(u)
"""


@pytest.mark.parametrize(
    ("item", "name", "condition", "latex"),
    [
        ("chosen", "x", "x <= 3", r"x \le 3"),
        ("guarded", "x", "x <= 3", r"x \le 3"),
        ("series(u, fed)", "x", "x = 2", "x = 2"),
        ("counted", "n", "n = 2", "n = 2"),
    ],
)
def test_what_stays_frozen_is_stated_in_every_format(item, name, condition, latex):
    found = model(FROZEN)[item]
    sheet = sheet_for(found, expand=True)
    assert system_data(sheet)["conditions"]["mtbf"] == [condition]
    assert f"hold only while, as now, {condition}" in plain_text([sheet], encoding="ascii")
    assert f"hold only while, as now, ${latex}$" in latex_fragment([sheet])
    assert "hold only while, as now, <math" in html_fragment(sheet)
    mean = functions(sheet)["s_mtbf"]
    assert mean() == pytest.approx(found.mtbf())
    with pytest.raises(ValueError, match=condition):
        mean(**{name: np.array([2.0, 4.0])})
    assert found.formula("mtbf", expand=True).subs(name, 4) is sympy.nan


def test_python_refuses_what_the_model_refuses(parts):
    with pytest.raises(ValueError, match="x < 3"):
        functions(sheet_for(model(FROZEN)["limited"], expand=True))["s_mtbf"](x=3)
    mean = functions(sheet_for(parts["k_of_n(k, n * u)"], keep=["k", "n"]))["s_mtbf"]
    for wrong, reason in [({"k": 4}, "k <= n"), ({"n": 3.5}, "whole"), ({"k": 0}, "k >= 1")]:
        with pytest.raises(ValueError, match=reason):
            mean(**wrong)


def test_a_formula_that_no_param_can_spoil_keeps_its_symbols(parts):
    def names(item, expand):
        return {symbol.name for symbol in parts[item].formula("mtbf", expand).free_symbols}

    assert names("series(stepped, tested)", False) == {"λ_stepped", "λ_tested"}
    assert names("tested", True) == {"λ_tested"}
    assert names("parallel(n * u)", True) == {"lam"}
    assert system_data(sheet_for(parts["parallel(n * u)"]))["fixed"] == ["n = 3"]


def test_a_count_with_no_value_is_a_symbol(tmp_path):
    text = "param n: number\nparam k: number\nparam lam: rate\npart u { rate = lam }\n"
    text += "system s = k_of_n(k, n * u)\n"
    j, k, n, lam = sympy.symbols("j k n lam")
    assert model(text)["s"].formula("mtbf") == sympy.Sum(1 / j, (j, k, n)) / lam
    with pytest.raises(reldsl.ModelError, match="no value"):
        model(text)["s"].mtbf()
    with pytest.raises(reldsl.ModelError, match="a count stays a symbol in"):
        model(text)["parallel(n * u, correlation = 0.1)"]
    (tmp_path / "m.rel").write_text(text)
    assert "MTBF = (Σ[j = k…n] 1/j)/lam" in run("formula", tmp_path / "m.rel").out
    wrong = run("formula", tmp_path / "m.rel", "--keep", "nn")
    assert (wrong.status, "did you mean `n`" in wrong.err) == (2, True)


@pytest.mark.parametrize(
    "item", ["k_of_n(k, n * r)", "standby(n * r, dormant = 30%)", "series(q, parallel(n * r))"]
)
def test_counts_with_repair(item):
    loaded = model(
        "param n = 3\nparam k = 2\npart r { rate = 1e-2 /h; mdt = 8 h }\npart q = r(mdt = 2 h)"
    )
    python = functions(sheet_for(loaded[item], keep=["n"]))
    there = loaded.with_params(n=5)
    assert python["s_unavailability"](n=5) == pytest.approx(
        there.evaluate(f"unavailability({item})").value, rel=1e-9
    )
    if "q" in item:
        with pytest.raises(ValueError, match="n = 3"):
            python["s_repaired_mtbf"](n=5)
    else:
        wanted = there.evaluate(f"mtbf({item}, repair = true)").value
        assert python["s_repaired_mtbf"](n=5) == pytest.approx(wanted, rel=1e-9)


def test_only_what_changes_a_value_limits_a_formula():
    loaded = model("""
        param x = 3
        table small(v) { <= 2 -> 1; <= 6 -> 2 }
        part warned { rate = within(x, 1, 4, "x") * 1 /h }
        part joined { rate = (if x > 5 then x else small(x)) * 1 /h }
        part kept { factor = small(x); rate = (if x > 5 then x else factor) * 1 /h + factor * 1 /h }
    """)
    for name, wanted in [("warned", 9), ("joined", 9)]:
        sheet = sheet_for(loaded[name], expand=True)
        assert not any(sheet.formulas.validity)
        assert functions(sheet)["s_hazard"](0, x=9) == wanted
    assert system_data(sheet_for(loaded["kept"], expand=True))["limits"] == ["x <= 6"]


def test_a_library_part_follows_its_ambient_past_the_handbook():
    loaded = model("import std.mil217f as mil\nsystem s = series(mil.resistor(), mil.diode())")
    mean = functions(sheet_for(loaded["s"], expand=True))["s_mtbf"]
    for ambient in (270.0, 350.0):
        there = loaded.with_params(**{"mil.ambient": ambient})["s"]
        assert mean(mil_ambient=ambient) == pytest.approx(there.mtbf(), rel=1e-12)


@pytest.mark.parametrize(
    ("item", "names"),
    [("k_of_n(k, n * u)", {"lam", "n"}), ("series(u, scaled at (x = 5))", {"lam"})],
)
def test_a_param_that_does_not_act_is_no_symbol(parts, item, names):
    assert system_data(sheet_for(parts[item], keep=["n"]))["symbols"].keys() == names
