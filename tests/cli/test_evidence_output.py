"""Campaign tables and availability in `reldsl eval`, `reldsl spares`, and their example models."""

import math
from pathlib import Path

import pytest
from pytest import approx

from tests.commands import diagnostics, run

MODELS = Path(__file__).parents[2] / "models"
RADIO = [MODELS / "deployment_spares.rel", "radio", "--fleet", "50", "--time", "26 weeks"]


def evaluated(name, *options):
    outcome = run("eval", MODELS / f"{name}.rel", *options, "--format", "json")
    assert outcome.status == 0
    return outcome.json


def reports(name):
    return {key: figure["value"] for key, figure in evaluated(name)["reports"].items()}


@pytest.mark.parametrize(
    "name",
    [
        "mcu_life_test",
        "qualification_by_mechanism",
        "updated_prediction",
        "deployment_spares",
        "repairable_pair",
    ],
)
def test_the_examples_draw_no_warning(name):
    assert not diagnostics((MODELS / f"{name}.rel").read_text(encoding="utf-8"))


def test_the_vendor_table_gives_the_printed_years_with_confidence_and_conditions():
    campaigns = evaluated("mcu_life_test")["campaigns"]
    for name, years in [("life_test", 40_509), ("longer_record", 58_143)]:
        sixty, ninety = campaigns[name]["bounds"]
        assert (sixty["confidence"], ninety["confidence"]) == (0.6, 0.9)
        assert sixty["mttf"]["value"] / 8760 == approx(years, rel=5e-4)
    clean = campaigns["life_test"]
    assert clean["observed_rate"] is None
    assert round(clean["tests"]["clean"]["acceleration"]) == 259
    assert clean["use_conditions"]["temp"]["value"] == 328.15

    text = run("eval", MODELS / "mcu_life_test.rel", "life_test", "--set", "temp=150 degC").out
    assert "Use conditions: temp = 150 degC" in text
    assert f"90% confidence  ≤ {math.log(10) / 1_255_080e-9:.5g} FIT" in text
    assert "longer_record" not in text


def test_the_mechanisms_of_a_campaign_add_up_to_it():
    result = evaluated("qualification_by_mechanism")
    qual = result["campaigns"]["qual"]
    mechanisms = qual["mechanisms"].values()
    assert sum(one["share"] * one["coverage"] for one in mechanisms) == approx(1)
    # With a free rate for each mechanism, the fit accounts for every failure.
    expected = sum(
        result["reports"][name.removeprefix("die.")]["value"] * one["equivalent_hours"]["value"]
        for name, one in qual["mechanisms"].items()
    )
    assert expected / 1e9 == approx(qual["failures"]) == 19
    assert qual["tests"]["cold"]["conditions"]["vdd"]["value"] == 1.7


def test_the_chain_from_predecessor_to_posterior():
    found = reports("updated_prediction")
    assert found["prior"] == approx(2.5 * (18 / 3) / 4)
    assert found["updated"] == approx(4.5 / (0.5 / 3.75 + 1.5))
    assert found["tailored"] == approx((found["weight"] + 4) / (found["weight"] / 3.75 + 1.5))


def test_the_summary_has_availability_where_every_part_has_a_down_time():
    pumps = evaluated("repairable_pair")["systems"]["pumps"]
    down = (8 / 5008) ** 2
    assert pumps["downtime"] == {"value": approx(8760 * down), "unit": "h/yr", "method": "exact"}
    assert pumps["nines"]["value"] == approx(-math.log10(down))
    assert "(5.5 nines)" in run("eval", MODELS / "repairable_pair.rel").out
    assert reports("repairable_pair")["repaired"] * 8760 == approx((3 / 5000 + 1 / 8) * 5000**2 / 2)
    assert "availability" not in evaluated("deployment_spares")["systems"]["radio"]


def test_the_summary_says_why_it_has_no_availability(tmp_path):
    path = tmp_path / "m.rel"
    path.write_text(
        "part p { mtbf = 1 yr; mdt = 1 h }\npart q { mtbf = 1 yr }\nsystem s = parallel(p, q)"
    )
    outcome = run("eval", path)
    assert outcome.status == 0
    assert "No availability is shown: the part `q` has no `mdt`" in outcome.out


def test_spares_for_each_kind():
    plan = run("spares", *RADIO, "--confidence", "95%", "--format", "json").json["spares"]
    receiver, amplifier, supply = plan["kinds"]
    assert (receiver["name"], receiver["stock"]) == ("receiver", 5)
    assert receiver["confidence"] == approx(0.953519068)
    assert (amplifier["fitted"], amplifier["expected_failures"]) == (2, approx(100 * 60e-6 * 390))
    joint = receiver["confidence"] * amplifier["confidence"] * supply["confidence"]
    assert plan["none_runs_out"]["value"] == approx(joint)
    assert joint < 0.95
    assert "add --overall" in run("spares", *RADIO).out


def test_spares_overall_and_binomial():
    plan = run("spares", *RADIO, "--overall", "--format", "json").json["spares"]
    assert plan["none_runs_out"]["value"] >= 0.95
    assert "96.22%" in run("spares", *RADIO, "--method", "binomial").out


@pytest.mark.parametrize(
    ("options", "status", "cause"),
    [
        (["radio", "--time", "1 yr", "--confidence", "95"], 2, "`95%`"),
        (["radio", "--time", "1 yr", "--fleet", "2.5"], 2, "whole number"),
        (["radio", "--time", "26"], 2, "give its unit"),
        (["radoi", "--time", "1 yr"], 2, "`radio`"),
        (["fan", "--time", "1 yr"], 1, "--method binomial"),
    ],
)
def test_spares_with_bad_input(options, status, cause):
    outcome = run("spares", RADIO[0], *options)
    assert (outcome.status, outcome.out) == (status, "")
    assert cause in outcome.err


def test_one_test_of_a_campaign_can_be_named_also_in_another_file(tmp_path):
    (tmp_path / "qual.rel").write_text(
        "campaign qual {\n"
        "  test htol { hours = 1000 h; failures = 0; acceleration = 10 }\n"
        "  test field { hours = 5000 h; failures = 2 }\n"
        "}\n"
    )
    (tmp_path / "main.rel").write_text('import "qual.rel" as lib\n')
    for file, name in [("qual.rel", "qual.htol"), ("main.rel", "lib.qual.htol")]:
        (alone,) = run("eval", tmp_path / file, name, "--format", "json").json["campaigns"].values()
        assert alone["bounds"][0]["rate"]["value"] == approx(-math.log(0.4) / 10_000)
        assert name in run("eval", tmp_path / file, name).out
