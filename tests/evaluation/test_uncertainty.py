"""Percentiles and means over uncertain inputs. Expected values are derived in closed form."""

import math

import pytest
from scipy.stats import gamma, norm

import reldsl
from tests.commands import run

SIGMA = math.log(3) / norm.ppf(0.95)
MODEL = """
param lam = uncertain(1e-6 /h, 3)
param spread = 3
param temp = 300 K
part unit { rate = lam; mdt = 10 h }
part own { rate = uncertain(1e-6 /h, spread) }
fn doubt(x) = uncertain(x, 3)
fn upper(x) = percentile(x, 95%)
campaign field { test all { hours = 1e6 h; failures = 2 } }
campaign quiet { test all { hours = 1e6 h; failures = 0 } }
"""


def figure(expression, **params):
    return reldsl.loads(MODEL).with_params(**params).evaluate(expression)


@pytest.mark.parametrize(
    ("expression", "expected"),
    [
        ("percentile(mtbf(parallel(2 * unit)), 95%)", 4.5e6),
        ("expected(mtbf(parallel(2 * unit)))", 1.5e6 * math.exp(SIGMA**2 / 2)),
        ("percentile(mtbf(series(10 * own)), 5%)", 1e5 / 3),
        ("percentile(b_life(parallel(2 * unit), 9%), 5%)", -math.log(0.7) / 3e-6),
        ("percentile(unavailability(parallel(2 * unit)), 95%)", (3e-5 / (1 + 3e-5)) ** 2),
        ("percentile(mtbf(standby(2 * unit)), 5%)", 2e6 / 3),
        ("percentile(rate(own) at (spread = 10), 95%)", 1e-5),
        ("percentile(rate(own), 95%) at (spread = 10)", 1e-5),
        ("percentile(doubt(1) * doubt(2), 95%)", 18),
        ("percentile(lam * lam at (temp = 350 K), 95%)", 9e-12),
        ("percentile(uncertain(uncertain(1, 3), 3), 95%)", 3 ** math.sqrt(2)),
        (
            "percentile(uncertain_rate(field) + uncertain_rate(field), 5%)",
            gamma.ppf(0.05, 2.5) / 5e5,
        ),
        ("expected(1 / uncertain_rate(field))", 1e6 / 1.5),
        ("expected(if uncertain_between(0, 1) < 30% then 10 else 20)", 17),
        ("expected(count(series(floor(uncertain_between(1, 5)) * unit)))", 2.5),
        ("upper(lam)", 3e-6),
        ("upper(if lam > 0 /h then lam else 0 /h)", 3e-6),
    ],
)
def test_a_statistic_lies_within_its_standard_errors(expression, expected):
    found = figure(expression)
    assert found.method == "simulation"
    assert found.standard_error < 0.03 * expected
    assert found.value == pytest.approx(expected, rel=2e-3, abs=4 * found.standard_error)


def test_a_figure_with_no_array_form_is_evaluated_for_each_draw(monkeypatch):
    monkeypatch.setattr("reldsl.evaluation.draws.FEWER_DRAWS", 200)
    found = figure("percentile(spares_confidence(unit, 0, 1, 1e5 h), 50%)")
    assert found.value == pytest.approx(math.exp(-0.1), rel=3e-3)


def test_an_override_may_be_uncertain():
    found = figure("percentile(mtbf(parallel(2 * unit)), 5%)", lam="uncertain(1e-6 /h, 10)")
    assert found.value == pytest.approx(1.5e5, rel=1e-2)


def test_ordinary_figures_and_formulas_keep_the_point_value():
    model = reldsl.loads(MODEL + "system pair = parallel(2 * unit) at (temp = 310 K)")
    assert model.evaluate("mtbf(pair)") == reldsl.Figure(pytest.approx(1.5e6), "h")
    assert str(model["pair"].formula("mtbf", expand=True)) == "3/(2*lam)"


@pytest.mark.parametrize(
    ("expression", "cause"),
    [
        ("expected(1 / uncertain_rate(quiet))", "mean of this figure does not exist"),
        ("expected(1 / uncertain_between(0, 1))", "mean of this figure does not exist"),
        ("percentile(lam, 99.99%)", "cannot tell a percentile so far out"),
        ("uncertain(1, 0.5)", "must be at least 1"),
        ("uncertain(-1, 3)", "not negative"),
        ("uncertain(1)", "a median or a mean, and an error factor"),
        ("uncertain(1, 3, mean = 2)", "a median or a mean, and an error factor"),
        ("uncertain(55 degC, 1.1)", "would act on its value in kelvin"),
        ("uncertain_between(2, 1)", "must not lie below"),
        ("expected(mtbf(duty_cycle(unit, uncertain(50%, 3))))", "in a draw of the uncertain"),
        ("upper(if lam > 1e-6 /h then 1 else 2)", "cannot be drawn through this figure"),
    ],
)
def test_refusals(expression, cause):
    with pytest.raises(reldsl.ModelError, match=cause):
        figure(expression)


SERIES = """
part a { rate = uncertain(100 FIT, 3) }
part b { rate = uncertain_between(0 FIT, 20 FIT) }
part c { rate = 5 FIT }
system s = series(2 * a, b, c)
system sure = parallel(2 * c)
"""


def test_eval_gives_the_range_and_ranks_its_causes(tmp_path):
    (path := tmp_path / "m.rel").write_text(SERIES)
    systems = run("eval", path, "--format", "json").json["systems"]
    assert "uncertainty" not in systems["sure"]
    spread = systems["s"]["uncertainty"]
    assert spread["ranges"]["rate"]["p95"]["value"] == pytest.approx(615e-9, rel=1e-2)
    assert [(x["name"], x["line"], 1e9 * x["low"], 1e9 * x["high"]) for x in spread["inputs"]] == [
        ("a.rate", 2, pytest.approx(15 + 200 / 3), pytest.approx(615)),
        ("b.rate", 3, pytest.approx(206), pytest.approx(224)),
    ]


def test_the_tornado_chart_needs_an_uncertain_input(tmp_path):
    (path := tmp_path / "m.rel").write_text(SERIES)
    picture = tmp_path / "t.svg"
    refused = run("plot", path, "sure", "--kind", "tornado", "-o", picture, "--format", "json")
    assert refused.json["diagnostics"][0]["message"] == "no uncertain input moves `sure`"
    assert run("plot", path, "s", "--kind", "tornado", "-o", picture).status == 0
    assert "a.rate" in picture.read_text(encoding="utf-8")
