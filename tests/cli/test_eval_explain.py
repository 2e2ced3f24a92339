"""`reldsl eval --explain`."""

from math import exp, prod

import pytest

from tests.commands import run

MIL = 'import std.mil217f(environment = "GF", ambient = 60 degC) as mil\n'
FILM = 'part film = mil.resistor(style = "RM", power = 0.05 W, rated_power = 0.1 W)\n'


@pytest.fixture
def explain(tmp_path):
    def explained(text, *arguments):
        path = tmp_path / "m.rel"
        path.write_text(text, encoding="utf-8")
        outcome = run("eval", path, *arguments, "--explain", "--format", "json")
        written = run("eval", path, *arguments, "--explain")
        assert (outcome.status, written.status) == (0, 0), written.err
        (explanation,) = outcome.json["explanations"].values()
        return explanation, written.out

    return explained


def by_name(entries):
    return {entry["name"]: entry for entry in entries}


def test_the_factors_of_a_handbook_part_multiply_to_its_rate(explain):
    explanation, text = explain(MIL + FILM, "film")
    (part,) = explanation["parts"]
    factors = {entry["name"]: entry["value"] for entry in part["factors"]}
    expected = {
        "lambda_b": 0.0037e-6,
        "pi_t": exp(0.08 / 8.617e-5 * (1 / 298 - 1 / 333)),
        "pi_p": 0.05**0.39,
        "pi_s": 0.71 * exp(0.55),
        "pi_q": 10,
        "pi_e": 4,
    }
    assert factors == pytest.approx(expected, rel=1e-12, abs=0)
    rate = part["failure_models"][0]["parameters"]["rate"]["value"]
    assert rate == pytest.approx(prod(expected.values()), rel=1e-12, abs=0)
    assert all(entry["source"].startswith("MIL-HDBK-217F") for entry in part["factors"])
    assert "0.0037 FPMH" in text
    assert "60 degC" in text


def test_each_input_says_whether_it_was_given(explain):
    explanation, _ = explain(MIL + FILM, "film", "--set", "mil.ambient=70 degC")
    inputs = by_name(explanation["parts"][0]["inputs"])
    origins = {name: inputs[name]["origin"] for name in ("power", "quality", "ambient", "stress")}
    assert list(origins.values()) == ["given", "default", "param", "computed"]
    assert inputs["power"]["line"] == 2
    assert (inputs["ambient"]["value"], inputs["ambient"]["source"]) == (343.15, "mil.ambient")
    assert inputs["stress"]["reads"] == ["power", "rated_power"]
    assert not [name for name in inputs if "._" in f".{name}"]


def test_a_default_taken_for_want_of_a_second_input_is_shown_as_one(explain):
    explanation, _ = explain(MIL + "part r = mil.resistor(power = 0.05 W)", "r")
    assert by_name(explanation["parts"][0]["inputs"])["stress"]["origin"] == "default"


def test_an_input_that_another_overrules_is_named(explain):
    model = MIL + "part u = mil.logic(junction = 70 degC, power = 1 W, pi_q = 3, mdt = 8 h)"
    explanation, text = explain(model + "\nreport p = u.power", "u")
    (part,) = explanation["parts"]
    assert part["unused"] == ["power"]
    assert by_name(part["factors"])["pi_q"]["origin"] == "given"
    assert "quality" not in by_name(part["inputs"])
    assert "not used for this: power" in text


def test_the_components_of_a_hybrid_count_as_used(explain):
    explanation, _ = explain(
        MIL + "part x = mil.hybrid(components = mil.diode, case = 70 degC)", "x"
    )
    assert explanation["parts"][0]["unused"] == []


CHIP = """import std.physics
param temp = 55 degC
conditions hot { temp = 85 degC }
table grade(name) { source = "our own returns"; "a" -> 2 }
part chip {
  pi_g = grade("a")  # supplier
  mechanism em { rate = 10 FIT * pi_g * doubling(temp, 55 degC); source = "qualification" }
  mechanism rest { rate = 40 FIT * arrhenius(0 eV, temp, 55 degC) }
}
"""


def test_mechanisms_of_a_users_own_part(explain):
    explanation, _ = explain(CHIP, "chip", "--at", "hot")
    (part,) = explanation["parts"]
    models = [(m["mechanism"], m["share"], m["source"]) for m in part["failure_models"]]
    assert models == [
        ("em", pytest.approx(0.8), "qualification"),
        ("rest", pytest.approx(0.2), None),
    ]
    factors = by_name(part["factors"])
    assert factors["em.doubling"]["value"] == pytest.approx(8)
    assert factors["rest.arrhenius"]["source"] == "Bernstein and Qin, 2006"
    assert (factors["pi_g"]["source"], factors["pi_g"]["description"]) == (
        "our own returns",
        "supplier",
    )
    assert by_name(part["inputs"])["temp"]["value"] == 358.15


def test_one_mechanism_alone(explain):
    explanation, _ = explain(CHIP, "chip.em")
    assert set(by_name(explanation["parts"][0]["factors"])) == {"em.doubling", "pi_g"}


def test_a_part_under_conditions_shows_their_values(explain):
    explanation, _ = explain(CHIP + "system s = series(chip at hot)", "s")
    assert by_name(explanation["parts"][0]["inputs"])["temp"]["value"] == 358.15


def test_a_profile_does_not_pass_off_one_conditions_factors_as_its_own(explain):
    model = CHIP + "conditions cool { temp = 55 degC }\n"
    explanation, _ = explain(model + "system s = profile(chip, [(hot, 1 h), (cool, 1 h)])", "s")
    (part,) = explanation["parts"]
    assert part["failure_models"][0]["parameters"]["rate"]["value"] * 1e9 == pytest.approx(90)
    assert (part["factors"], len(part["notes"])) == ([], 1)


def test_every_kind_of_failure_model(explain):
    model = """part p {
      slope = 1e-12 /h * t / 1 h
      hazard = slope
      probability = 1e-4
      mechanism wear { life = weibull(2, 1e5 h) }
      mechanism chance { mtbf = 1e6 h }
    }
    system s = duty_cycle(p, 50%)"""
    explanation, text = explain(model)
    laws = [model["law"] for model in explanation["parts"][0]["failure_models"]]
    assert laws == ["hazard", "probability", "weibull", "exponential"]
    assert explanation["parts"][0]["factors"][0]["value"] is None
    assert "before any duty cycle" in text


def test_a_large_system_lists_its_biggest_contributors_first(explain):
    parts = ", ".join(f"2 * p(rate = {fit} FIT)" for fit in range(1, 131))
    explanation, text = explain(f"part p {{ rate: rate }}\nsystem s = series({parts})")
    rates = [
        one["failure_models"][0]["parameters"]["rate"]["value"] for one in explanation["parts"]
    ]
    assert [round(rate * 1e9) for rate in rates] == list(range(130, 30, -1))
    assert (explanation["left_out"], explanation["parts"][0]["copies"]) == (30, 2)
    assert "110 more" in text


def test_rows_of_a_parts_list(explain, tmp_path):
    rows = "Reference,Power,FIT\nR1,10 mW,\nR2,90 mW,\nU1,,500\n"
    (tmp_path / "board.csv").write_text(rows, encoding="utf-8")
    rule = '("R*", mil.resistor(power = cell("Power", "W")))'
    explanation, _ = explain(f'{MIL}system s = bom("board.csv", rules = [{rule}])')
    rated, *resistors = explanation["parts"]
    assert (rated["name"], rated["factors"]) == ("U1", [])
    assert [by_name(part["inputs"])["power"]["value"] for part in resistors] == [0.09, 0.01]


def test_a_rate_that_replaces_the_handbooks_is_not_credited_to_it(explain):
    explanation, _ = explain(MIL + "part r = mil.resistor(mtbf = 1e6 h)", "r")
    assert explanation["parts"][0]["failure_models"][0]["source"].endswith("m.rel:2")


def test_a_field_read_under_two_conditions_is_listed_once(explain):
    model = """param k = 1
    part p {
      mechanism a { size = 2 * k; rate = size * 1 FIT }
      mechanism b { rate = a.rate + a.rate at (k = 5) }
    }"""
    explanation, _ = explain(model, "p")
    assert [(e["name"], e["value"]) for e in explanation["parts"][0]["factors"]] == [("a.size", 2)]
