"""Campaigns and the evidence queries, from the text of a model."""

import math

import pytest
from pytest import approx

import reldsl
from tests.commands import diagnostics, errors, model, run, value

K_B = 8.617333262e-5
DIE = """
    import std.physics
    param temp = 55 degC
    conditions hot { temp = 125 degC }
    conditions cold { temp = -40 degC }
    part die {
      mechanism em  { rate = 50 FIT * arrhenius(1.0 eV, temp, 55 degC) }
      mechanism hci { rate = 50 FIT * arrhenius(-0.2 eV, temp, 55 degC) }
    }
"""
BOTH = """
      test htol { hours = 1e6 h; failures = 12; under = hot }
      test ltol { hours = 1e7 h; failures = 9; under = cold }
"""


def arrhenius(ea, celsius, use=55):
    return math.exp(ea / K_B * (1 / (use + 273.15) - 1 / (celsius + 273.15)))


def one_test(fields):
    return f"campaign c {{ test a {{ {fields} }} }}\n"


@pytest.mark.parametrize(
    ("fields", "hours", "failures"),
    [
        ("units = 77; duration = 1000 h; failures = 2", 77_000, 2),
        ("hours = 450 h; failures = 3; duty = 45%; acceleration = 25", 25_000, 3),
        ("units = 5; hours = 900 h; failures = 1", 900, 1),
        ("units = 10; duration = 100 h; hours = 950 h; failures = 1", 950, 1),
        ("units = 10; duration = 100 h; failed_at = [10 h, 1 day]", 834, 2),
        ("units = 10; duration = 100 h; failed_at = [10 h]; survived_to = [50 h]", 860, 1),
        ("failed_at = [10 h, 20 h]; survived_to = [70 h]; failures = 2", 100, 2),
        ('units = 10; failed_at = [30 h, 10 h]; terminated = "Failure"', 280, 2),
    ],
)
def test_equivalent_hours_and_the_point_estimate(fields, hours, failures):
    assert value(one_test(fields), "equivalent_hours(c)") == hours
    assert value(one_test(fields), "observed_rate(c.a)") == approx(failures / hours)


def test_bounds_and_planning():
    text = one_test("hours = 1000 h; failures = 0")
    assert value(text, "rate_bound(c, 90%)") == approx(math.log(10) / 1000)
    assert value(text, 'rate_bound(c, 90%, side = "lower")') == 0
    assert value(text, "observed_rate(c, if_no_failure = 0.5)") == 0.0005
    assert value(text, "test_hours(rate_bound(c, 90%), 90%)") == approx(1000)
    assert value(text, "test_hours(100 FIT, 60%, failures = 1)") == approx(2.022313245e7)
    assert value(text, "test_units(90%, 90%)") == 22
    # With a weight of 1 and no failure, the posterior is exponential.
    assert value(text, "posterior_rate(0.001 /h, c, weight = 1)") == approx(1 / 2000)
    assert value(text, "posterior_bound(0.001 /h, c, 90%, 1)") == approx(math.log(10) / 2000)


def test_under_takes_the_factor_from_the_item_and_follows_the_use_conditions():
    loaded = model(f"{DIE} campaign qual {{ of = die\n{BOTH} }}")
    on_test = arrhenius(1, 125) + arrhenius(-0.2, 125)
    assert loaded.evaluate("equivalent_hours(qual.htol)").value == approx(1e6 * on_test / 2)
    warmer = loaded.evaluate("equivalent_hours(qual.htol) at (temp = 85 degC)")
    assert warmer.value == approx(1e6 * on_test / (arrhenius(1, 85) + arrhenius(-0.2, 85)))


def test_the_item_tested_may_add_a_rise_of_its_own():
    text = f"{DIE} campaign qual {{ of = die.em at (temp = temp + 10 K)\n{BOTH} }}"
    assert value(text, "equivalent_hours(qual.htol)") == approx(1e6 * arrhenius(1, 135, 65))


@pytest.mark.parametrize(("tested", "copies"), [("die", 1), ("series(4 * die)", 4)])
def test_fitted_rates_solve_the_two_tests(tested, copies):
    loaded = model(f"{DIE} campaign qual {{ of = {tested}\n{BOTH} }}")
    em, hci, both = (
        loaded.evaluate(f"fitted_rate(qual, {name})").value for name in ("die.em", "die.hci", "die")
    )
    assert copies * 1e6 * (em * arrhenius(1, 125) + hci * arrhenius(-0.2, 125)) == approx(12)
    assert copies * 1e7 * (em * arrhenius(1, -40) + hci * arrhenius(-0.2, -40)) == approx(9)
    assert both / (em + hci) == approx(1)


def test_a_life_fit_is_scaled_to_use_and_feeds_a_part():
    text = f"""{DIE}
        part led {{ life = lognormal(1e5 h / arrhenius(0.5 eV, temp, 55 degC), 1) }}
        campaign c {{ of = led; test a {{ failed_at = [100 h, 400 h]; under = hot; duty = 50% }} }}
        part fitted {{ life = fit_lognormal(c) }}
    """
    assert value(text, "b_life(fitted, 50%)") == approx(400 * arrhenius(0.5, 125))
    assert value(text, "fit_lognormal(c).sigma") == approx(math.log(2))


@pytest.mark.parametrize(
    "fields",
    [
        'failed_at = column("r.csv", "Age", where = ("State", "failed"))\n'
        'survived_to = column("r.csv", "Age", where = ("State", "running"))',
        "units = 105; duration = 6 h\n"
        'failed_at = column("r.csv", "Age", where = ("State", "failed"))',
        "units = 105; duration = 6 h; hours = 615 h; failed_at = [1 h, 2 h, 3 h, 4 h, 5 h]",
    ],
)
def test_life_data_from_a_file_or_inline(tmp_path, fields):
    rows = [f"{age},failed" for age in range(1, 6)] + ["6,running"] * 100
    (tmp_path / "r.csv").write_text("\n".join(["Age (h),State", *rows]))
    (tmp_path / "m.rel").write_text(one_test(fields))
    loaded = reldsl.load(tmp_path / "m.rel")
    assert loaded.evaluate("fit_weibull(c).shape").value == approx(1.215544943587)
    assert loaded.evaluate("fit_weibull(c).scale").value == approx(71.83222468078)


@pytest.mark.parametrize("factor", ["param factor = 20", "param factor: number"])
@pytest.mark.parametrize("query", ["rate_bound(c, 60%)", "observed_rate(c)"])
@pytest.mark.parametrize("expand", [False, True])
def test_evidence_shows_in_a_formula_as_the_symbol_of_its_part(factor, query, expand):
    campaign = one_test("hours = 1e6 h; failures = 1; acceleration = factor")
    text = f"{factor}\n{campaign}part mcu {{ rate = {query} }}\nsystem pair = parallel(2 * mcu)"
    assert not errors(text)
    assert str(model(text)["pair"].formula("mtbf", expand=expand)) == "3/(2*λ_mcu)"


def test_a_bound_follows_the_params_in_its_acceleration():
    campaign = one_test("hours = 1 h; failures = 0; acceleration = arrhenius(0.7 eV, 423 K, temp)")
    text = f"{DIE}{campaign} part mcu {{ rate = rate_bound(c, 60%) }}"
    assert value(text, "activation_energy(mcu, temp)") == approx(0.7, rel=1e-12)


@pytest.mark.parametrize(
    ("fields", "rule", "at", "cause"),
    [
        (
            "units = 5; duration = 1 h; failures = 6",
            "out-of-range",
            "6",
            "more failures than units",
        ),
        ("units = 1; failed_at = [1 h, 2 h]", "out-of-range", "[1 h", "more failures than units"),
        ("units = 2; failed_at = [1 h]; survived_to = [2 h, 3 h]", "out-of-range", "[2", "2 units"),
        ("units = 0; duration = 1 h; failures = 0", "out-of-range", "0; d", "at least one"),
        ("units = 2.5; duration = 1 h; failures = 0", "out-of-range", "2.5", "whole number"),
        ("hours = 1 h; failures = -1", "out-of-range", "-1", "whole number"),
        ("hours = 0 h; failures = 0", "out-of-range", "0 h", "above zero"),
        ("hours = 1 h; failures = 0; acceleration = 0", "out-of-range", "0 }", "above zero"),
        ("hours = 1 h; failures = 0; duty = 45", "out-of-range", "45", "`45%`"),
        ("hours = 1 h", "missing-value", "a {", "`failures = 0`"),
        ("hours = 1 h; failure = 1", "missing-value", "a {", "`failures` for `failure`"),
        ("failures = 1", "missing-value", "a {", "how long it ran"),
        ("units = 5; failures = 1", "missing-value", "a {", "how long it ran"),
        ("duration = 9 h; failed_at = [1 h]", "missing-value", "a {", "how many units"),
        ("units = 5; failed_at = [1 h]", "missing-value", "a {", "the other 4"),
        ("failures = 1; survived_to = [1 h]", "missing-value", "a {", "its failed units"),
        ("failures = 2; failed_at = [1 h]", "out-of-range", "2;", "`failed_at` lists 1"),
        (
            "units = 2; duration = 5 h; failed_at = [1 h, 6 h]",
            "out-of-range",
            "6 h",
            "after the end",
        ),
        ("failed_at = [1 h, -2 h]", "out-of-range", "-2 h", "zero or more"),
        ("units = 2; duration = 5 h; hours = 11 h; failures = 0", "out-of-range", "11", "at most"),
        ("hours = 2 h; failed_at = [1 h, 3 h]", "out-of-range", "2 h", "add up to more"),
        ('hours = 1 h; failures = 0; terminated = "failure"', "out-of-range", '"f', "no failure"),
        ('hours = 1 h; failures = 1; terminated = "soon"', "out-of-range", '"s', '"time" or'),
        ("hours = 1 h; failures = 0; under = hot", "missing-value", "hot", "no `of`"),
        (
            "hours = 1 h; failures = 0; under = hot; acceleration = 2",
            "duplicate-name",
            "hot",
            "both",
        ),
        ("hours = 1 h; failures = 0; of = die", "syntax", "die", "field of the campaign"),
    ],
)
def test_a_fault_is_shown_at_its_field_even_if_nothing_reads_it(fields, rule, at, cause):
    line = one_test(fields)
    (found,) = errors(line + DIE)
    assert (found.rule, found.line) == (rule, 1)
    assert line[found.column - 1 :].startswith(at)
    assert cause in f"{found.message} {found.help}"


CLEAN = one_test("units = 77; duration = 1000 h; failures = 0")
HOT = "test htol { hours = 1e6 h; failures = 12; under = hot }"


@pytest.mark.parametrize(
    ("text", "rule", "cause"),
    [
        ("campaign c { }", "missing-value", "has no test"),
        ("campaign c { duty = 50%; test a { hours = 1 h; failures = 0 } }", "syntax", "each test"),
        (f"{CLEAN}report r = rate_bound(c, 60)", "out-of-range", "`60%`"),
        (f"{CLEAN}report r = observed_rate(c)", "no-answer", "`rate_bound`"),
        (f"{CLEAN}report r = fit_weibull(c).shape", "no-answer", "no finite estimate"),
        (f"{CLEAN}report r = posterior_rate(0 FIT, c)", "out-of-range", "above zero"),
        (f"{CLEAN}report r = fitted_rate(c, die.em)", "missing-value", "add `of"),
        (
            one_test("units = 9; duration = 9 h; failures = 2")
            + "part p { life = fit_weibull(c) }",
            "no-answer",
            "when its units failed",
        ),
        (
            one_test("hours = 90 h; failed_at = [1 h, 2 h]") + "report r = fit_weibull(c).shape",
            "no-answer",
            "only the sum",
        ),
        (
            one_test("failed_at = [0 h, 2 h]") + "report r = fit_lognormal(c).sigma",
            "out-of-range",
            "dead on arrival",
        ),
        (
            f"campaign c {{ of = die; {HOT} }}\nreport r = fitted_rate(c, die.em)",
            "no-answer",
            "cannot separate the mechanisms `die.em`, `die.hci`",
        ),
        (
            f"part twin = die()\ncampaign c {{ of = die\n{BOTH} }}\n"
            "report r = fitted_rate(c, twin.em)",
            "out-of-range",
            "not part of what `c` tested",
        ),
        (
            f"part fan {{ life = weibull(2, 1 yr) }}\n"
            f"campaign c {{ of = series(die, fan); {HOT} }}",
            "unsupported",
            "no one acceleration factor",
        ),
        (f"campaign c {{ of = die at cold; {HOT} }}", "unsupported", "sets `temp` itself"),
        (
            f"campaign c {{ of = profile(die, [(hot, 1 h), (cold, 9 h)]); {HOT} }}",
            "unsupported",
            "sets `temp` itself",
        ),
        (
            f"part p {{ rate = rate_bound(c, 60%) }}\ncampaign c {{ of = p; {HOT} }}",
            "cycle",
            "rate",
        ),
    ],
)
def test_a_question_with_no_answer_names_the_cause_and_the_cure(text, rule, cause):
    (found,) = errors(f"{text}\n{DIE}")
    assert found.rule == rule
    assert cause in f"{found.message} {found.help}"


def test_each_faulty_test_is_reported():
    found = errors("campaign c {\n test a { hours = 1 h }\n test b { failures = 1 }\n}")
    assert [one.line for one in found] == [2, 3]


def test_a_campaign_may_name_the_part_that_it_feeds():
    text = """
        part p { rate = observed_rate(c) }
        campaign c { of = p; test a { hours = 10 h; failures = 1; acceleration = 2 } }
    """
    assert value(text, "mtbf(p)") == 20


@pytest.mark.parametrize(
    ("share", "speed", "is_blind"),
    [("10%", 0.1, True), ("9.9%", 0.1, False), ("50%", 10, False), ("50%", 9.9, True)],
)
def test_a_campaign_is_blind_from_a_tenth_of_the_rate_and_under_a_tenth_of_the_hours(
    share, speed, is_blind
):
    text = f"""
        param stressed = false
        conditions hard {{ stressed = true }}
        part die {{
          mechanism fast {{ rate = (1 - {share}) * 100 FIT * (if stressed then 190 else 1) }}
          mechanism slow {{ rate = {share} * 100 FIT * (if stressed then {speed} else 1) }}
        }}
        campaign qual {{ of = die; test a {{ hours = 1e5 h; failures = 0; under = hard }} }}
    """
    found = [(one.rule, "`die.slow`" in one.message) for one in diagnostics(text)]
    assert found == [("blind-campaign", True)] * is_blind


@pytest.mark.parametrize(
    ("status", "both_read", "warns"),
    [
        ("FAILED", True, False),
        ("scrapped", True, True),
        ("scrapped", False, False),
        ("not failed", False, False),
        ("faild", False, True),
        ("Failure (bearing)", False, True),
        ("", False, True),
    ],
)
def test_a_row_that_no_where_takes_is_not_dropped_in_silence(tmp_path, status, both_read, warns):
    (tmp_path / "r.csv").write_text(f"Age (h),State\n1,failed\n2,{status}\n3,running\n")
    column = 'column("r.csv", "Age", where = ("State", "{}"))'
    rest = f"survived_to = {column.format('running')}" if both_read else "units = 3; duration = 3 h"
    (tmp_path / "m.rel").write_text(one_test(f"failed_at = {column.format('failed')}; {rest}"))
    found = run("eval", tmp_path / "m.rel", "--format", "json").json["diagnostics"]
    assert [(one["rule"], one["related"][0]["line"]) for one in found] == [
        ("unread-rows", 3)
    ] * warns


CHIPS = """
    import std.physics
    param temp = 55 degC
    conditions hot { temp = 125 degC }
    conditions cold { temp = -40 degC }
    part chip { ea: energy; rate = 50 FIT * arrhenius(ea, temp, 55 degC) }
"""


@pytest.mark.parametrize(
    "board",
    [
        "series(chip(ea = 1 eV), chip(ea = -0.2 eV), chip(ea = 1 eV))",
        'bom("chips.csv", rules = [("U*", chip(ea = cell("Ea", "eV")))])',
    ],
)
def test_unlike_parts_of_one_name_are_fitted_apart(board, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "chips.csv").write_text("Ref,Ea\nU1,1\nU2,-0.2\nU3,1.0\n")
    text = f"{CHIPS}system board = {board}\n"
    (a, b), (c, d) = [
        [hours * arrhenius(ea, celsius) for ea in (1, -0.2)]
        for hours, celsius in [(1e6, 125), (1e7, -40)]
    ]
    # Two Poisson means equal to the two counts, by Cramer's rule.
    expected = ((12 * d - 9 * b) + (9 * a - 12 * c)) / (a * d - b * c)
    both = f"{text}campaign q {{ of = board\n{BOTH} }}"
    assert value(both, "fitted_rate(q, board)") == approx(expected, rel=1e-6)
    hot = f"{text}campaign q {{ of = board\n{BOTH.strip().splitlines()[0]} }}"
    (warning,) = diagnostics(hot)
    assert "blind to `some of chip`, which has 33%" in warning.message


@pytest.mark.parametrize("item", ["n * a", "standby(2 * a, switch = 1 / n)"])
def test_conditions_that_rebuild_a_wearing_item_give_no_factor(item):
    text = f"""param n = 2; conditions big {{ n = 5 }}; part a {{ life = weibull(2, 1e5 h) }}
    campaign q {{ of = {item}; test x {{ hours = 1000 h; failures = 0; under = big }} }}"""
    assert [one.rule for one in errors(text)] == ["unsupported"]


@pytest.mark.parametrize(
    "body",
    [
        "acceleration = 0.1; test a { hours = 1 h; failures = 0; acceleration = acceleration }\n"
        "test b { hours = 1 h; failures = 0 }",
        "test a { units = 3; duration = 900 h; hours = 10 h; failed_at = [100 h, 200 h] }",
    ],
)
def test_a_campaign_that_contradicts_itself(body):
    assert len(errors(f"campaign q {{ {body} }}")) == 1
