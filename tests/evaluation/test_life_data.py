"""Life data in a model: what is read, what is refused, and what bounds rest on."""

import math
from pathlib import Path

import pytest
from pytest import approx
from scipy import stats

from tests.commands import run, value

MODELS = Path(__file__).parents[2] / "models"
PARAMS = "import std.physics\nparam ea = 0.7 eV\nparam n = 2\nparam temp = 25 degC\n"
HEAT = 'acceleration = arrhenius(ea, cell("T", "degC"), temp)'
OVENS = "h,T\n10,100\n20,100\n14,100\n50,80\n70,80\n95,80\n"
SHAPE, ENERGY = "fit_weibull(c).shape", "fit_weibull(c, free = [ea]).ea"
SAMPLE = "campaign c { test a { failed_at = [10 h, 25 h, 31 h, 47 h, 90 h] } }\n"


@pytest.fixture
def ask(tmp_path):
    def outcome(rows, arguments, figure, fields="", command="eval"):
        (tmp_path / "d.csv").write_text(rows, "utf-8")
        campaign = f'campaign c {{ test a {{ data = life_data("d.csv", {arguments}); {fields} }} }}'
        (tmp_path / "m.rel").write_text(f"{PARAMS}{campaign}\nreport r = {figure}\n", "utf-8")
        found = run(command, tmp_path / "m.rel", "--format", "json").json
        found["diagnostics"] = [one for one in found["diagnostics"] if one["rule"] != "unused"]
        return found

    return outcome


@pytest.mark.parametrize(
    ("rows", "arguments", "fields", "figure", "cause", "line"),
    [
        ("h,s,T\n1,F,99\n2,F,99\n5,S,80\n", '"h", ("s", "F")', HEAT, ENERGY, "at one level", None),
        (
            "h,T,V\n1,99,5\n2,99,5\n5,80,4\n7,80,4\n",
            '"h"',
            HEAT + ' * cell("V", "number")^n',
            "fit_weibull(c, free = [ea, n]).n",
            "stresses move together",
            None,
        ),
        ("h\n1\n2\n", '"h"', "", ENERGY, "no part in the acceleration", None),
        ("a,h\n1,2\n9,5\n", '"h", after = "a"', "", SHAPE, "ends before it starts", 3),
        ("a,h\n1,2\n9,5\n", '"h", entry = "a"', "", SHAPE, "entry age is after the failure", 3),
        ("h,n\n1,2\n2,1.5\n", '"h", count = "n"', "", SHAPE, "no whole number", 3),
        ("h,s\n1,F\n,F\n", '"h", ("s", "F")', "", SHAPE, "has no time", 3),
        ("h\n0\n2\n", '"h"', "", SHAPE, "failure at 0", 2),
        ("h,T\n1,99\n2,\n", '"h"', HEAT, ENERGY, "no value under `T`", 3),
        ("Odo (km)\n1\n2\n", '"Odo"', "", SHAPE, "holds a length", None),
        ("km\n1\n2\n", '"km"', "", "rate_bound(c, 60%)", "has no hours", None),
        ("h\n1\n2\n", '"h"', "failures = 3", SHAPE, "but `data` has 2", None),
        ("h\n1\n2\n", '"h"', "", 'bound(2 h, 90%, "lower")', "any fit", None),
        (
            "h\n1\n2\n",
            '"h"',
            "",
            f'bound({SHAPE} * fit_lognormal(c).sigma, 90%, "lower")',
            "rests on one fit",
            None,
        ),
        (
            "h,s\n9,S\n",
            '"h", ("s", "F")',
            "",
            "fit_weibull(c, shape = 2).scale",
            "only a bound",
            None,
        ),
    ],
)
def test_bad_input_is_told_with_its_cause_and_cure(
    ask, rows, arguments, fields, figure, cause, line
):
    (error,) = ask(rows, arguments, figure, fields)["diagnostics"]
    assert cause in error["message"]
    assert error["help"]
    assert line is None or (Path(error["file"]).name, error["line"]) == ("d.csv", line)


@pytest.mark.parametrize(
    ("rows", "arguments", "rule"),
    [
        ("h,s\n5,failed\n7,faild\n9,running\n", '"h", ("s", "failed")', "unread-rows"),
        ("h,s\n5,failed\n7,\n9,running\n", '"h", ("s", "failed")', "unread-rows"),
        ("h,s\n5,F\n7,Failed\n9,S\n", '"h", ("s", "F")', "unread-rows"),
        ("h,s\n5,fail\n7,**fail**\n9,pass\n", '"h", ("s", "fail")', "unread-rows"),
        ("h,s\n---,---\n5,F\n# moved to rig 2\n9,S\n", '"h", ("s", "F")', None),
        ("h\n5\n#REF!\n", '"h"', "syntax"),
        ("h,s\n5,yes\n9,no\n", '"h", ("s", "1")', "unread-rows"),
        ("h,s\n5,failed\n7,unfailed\n9,surge\n", '"h", ("s", "failed")', None),
        ("h,lot\n5,A\n7,\n9,B\n", '"h", where = ("lot", "A")', "unread-rows"),
        ("h,Status\n5,F\n7,S\n", '"h"', "unread-column"),
        ("h,s,Anzahl\n5,F,1\n7,S,50\n", '"h", ("s", "F")', "unread-column"),
    ],
)
def test_what_may_have_been_misread_draws_a_warning(ask, rows, arguments, rule):
    found = ask(rows, arguments, "equivalent_hours(c)", command="check")["diagnostics"]
    assert [one["rule"] for one in found] == [rule] * bool(rule)


def test_every_row_is_accounted_for(ask):
    rows = "Rig 2\n\nLot;Age;State;Qty\n;(days);;\n"
    rows += "A;1,5;F;1\nA;2;f;2\nA;7;S;5\nB;1;F;9\nA;11;Total;8\n"
    found = ask(
        rows, '"Age", ("State", "F"), count = "Qty", where = ("Lot", "A")', "equivalent_hours(c)"
    )
    account = found["campaigns"]["c"]["data"]["a"]
    assert [tuple(one.values()) for one in account["statuses"]] == [
        ("F", True, 2, 3),
        ("S", False, 1, 5),
    ]
    assert (account["left_out"], account["passed_over"]) == (1, [9])
    assert found["reports"]["r"]["value"] == 24 * (1.5 + 4 + 35)


def test_units_that_the_file_does_not_list_survived_to_the_duration(ask):
    found = ask(
        "h\n10\n30\n", '"h"', "fit_weibull(c, shape = 1).scale", "units = 5; duration = 50 h"
    )
    assert found["reports"]["r"]["value"] == approx((40 + 150) / 2)


def test_a_law_that_is_not_linear_in_its_param_gives_the_same_bound(ask):
    tens = '((cell("T", "degC") - temp) / 10 K)'
    power = ask(
        OVENS, '"h"', 'bound(fit_weibull(c, [n]).n, 95%, "lower")', f"acceleration = n^{tens}"
    )
    figure = 'bound(exp(fit_weibull(c, [n]).n), 95%, "lower")'
    linear = ask(OVENS, '"h"', figure, f"acceleration = exp(n * {tens})")
    assert power["reports"]["r"]["value"] == approx(linear["reports"]["r"]["value"], rel=1e-7)


def test_the_slopes_error_is_carried_into_use_as_regression_has_it(ask):
    x = [(1 / 298.15 - 1 / (273.15 + t)) / 8.617333262e-5 for t in [100] * 3 + [80] * 3]
    line = stats.linregress(x, [math.log(age) for age in (10, 20, 14, 50, 70, 95)])
    # The profile of a regression's intercept is n·ln(1 + t²/(n − 2)).
    t = math.sqrt(4 * math.expm1(stats.chi2.ppf(0.9, 1) / 6))
    found = ask(OVENS, '"h"', 'bound(fit_lognormal(c, [ea]).median, 95%, "lower")', HEAT)
    assert found["reports"]["r"]["value"] == approx(
        math.exp(line.intercept - t * line.intercept_stderr)
    )
    named = {"confidence": 0.95, "side": "lower", "method": "likelihood"}
    assert found["reports"]["r"]["bounds"] == [named | {"unbounded": False, "direct": True}]
    (fit,) = found["fits"]
    t = math.sqrt(4 * math.expm1(stats.chi2.ppf(0.95, 1) / 6))
    ends = [-line.slope + side * t * line.stderr for side in (-1, 1)]
    assert [fit["estimates"]["ea"][end] for end in ("lower", "upper")] == approx(ends)
    assert fit["extrapolation"]["least"] == approx(math.exp(-line.slope * x[-1]))


def test_a_fit_under_other_conditions_is_the_same_fit(ask):
    scale = "fit_weibull(c, [ea]).scale"
    ratio = ask(OVENS, '"h"', f'bound({scale} / ({scale} at (temp = 50 degC)), 90%, "upper")', HEAT)
    factor = ask(OVENS, '"h"', f'arrhenius(bound({ENERGY}, 90%, "upper"), 50 degC, temp)', HEAT)
    assert ratio["reports"]["r"]["value"] == approx(factor["reports"]["r"]["value"])


@pytest.mark.parametrize("method", ["likelihood", "fisher"])
def test_a_bound_follows_its_figure_through_a_function_and_a_complement(method):
    text = (
        SAMPLE
        + f'fn low(x) = bound(x, 90%, "lower", "{method}")\npart p {{ life = fit_weibull(c) }}'
    )
    upper = value(text, f'bound(unreliability(p, 5 h), 90%, "upper", "{method}")')
    assert value(text, "low(reliability(p, 5 h))") == approx(1 - upper)


def test_a_figure_that_moves_in_steps_has_a_bound():
    smooth = value(SAMPLE, 'bound(fit_weibull(c).scale / 1 h, 90%, "upper")')
    assert value(SAMPLE, 'bound(floor(fit_weibull(c).scale / 1 h), 90%, "upper")') == int(smooth)


@pytest.mark.parametrize(("side", "level", "degrees"), [("lower", 0.9, 12), ("upper", 0.1, 10)])
def test_weibayes_bounds_are_chi_square(side, level, degrees):
    exposure = sum(age**2 for age in (10, 25, 31, 47, 90))
    found = value(SAMPLE, f'bound(fit_weibull(c, shape = 2).scale, 90%, "{side}")')
    assert found == approx(math.sqrt(2 * exposure / stats.chi2.ppf(level, degrees)))


def test_an_unbounded_side_is_shown_as_that(tmp_path):
    text = "campaign c { test a { units = 5; duration = 9 h; failures = 0 } }\n"
    (path := tmp_path / "m.rel").write_text(
        text + 'report r = bound(mtbf(fit_weibull(c, shape = 2)), 90%, "upper")'
    )
    printed = " ".join(run("eval", path).out.split())
    assert "h to unbounded chi-square" in printed
    assert "infinite 90% upper bound by chi-square: unbounded" in printed


def test_a_fit_is_one_draw_from_its_covariance():
    fisher = value(SAMPLE, f'bound({SHAPE}, 95%, "lower", "fisher")')
    assert value(SAMPLE, f"percentile({SHAPE}, 5%)") == approx(fisher, rel=0.01)
    assert value(SAMPLE, f"percentile({SHAPE} / {SHAPE}, 5%)") == approx(1)


def test_conditions_that_raise_the_usage_do_not_speed_up_the_cycles():
    text = """
    param load = 1
    conditions hard { load = 2 }
    part p { life = weibull(2, 1e5 cycles / load^3); usage = load * 10 cycles/h }
    campaign c { of = p; test a { failed_at = [100 cycles]; under = hard } }
    """
    assert value(text, "fit_weibull(c, shape = 2).scale") == approx(800)


def test_a_life_in_km_needs_a_usage(tmp_path):
    (path := tmp_path / "m.rel").write_text("part p { life = weibull(2, 9 km) }")
    assert (
        "needs `usage`" in run("check", path, "--format", "json").json["diagnostics"][0]["message"]
    )


def test_a_files_own_names_keep_their_meaning():
    text = """
    param cycles = 4
    param mi = 2
    part p { usage = 3; life = weibull(1, 8 h / cycles * usage) }
    campaign c { test a { data = 5; failed_between = 2; units = data; duration = 10 h
      failures = failed_between } }
    """
    assert value(text, "mtbf(p) + 32 h / cycles^2 + 8 h /mi + 1 / observed_rate(c)") == approx(37)


def test_the_example_models_find_what_their_data_were_drawn_from():
    ovens = run("eval", MODELS / "three_temperatures.rel", "--format", "json").json
    reports = {name: one["value"] for name, one in ovens["reports"].items()}
    assert reports["energy_low"] < 0.7 < reports["energy_high"]
    assert reports["estimate"] < 1e9 * (87_600 / 1e6) ** 1.6 / 87_600 < reports["claim"]
    field = run("eval", MODELS / "field_returns.rel", "--format", "json").json
    scale = next(fit for fit in field["fits"] if fit["campaign"] == "seals")["estimates"]["scale"]
    assert scale["unit"] == "km"
    assert scale["lower"] < 230_000 < scale["upper"]
    assert ovens["diagnostics"] == field["diagnostics"] == []
