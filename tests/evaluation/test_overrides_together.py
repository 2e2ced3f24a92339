"""`--at`, `--set`, `--over` and `with_params` are resolved together."""

import pytest

import reldsl
from tests.commands import run

MODEL = """
param ambient = 40 degC
param junction = 60 degC
param inlet = ambient + 5 K
param spare = 1
param grade = "B"
conditions hot { junction = ambient + 50 K }
conditions ducted { junction = inlet + 45 K }
conditions fixed { junction = 90 degC }
conditions site { ambient = 60 degC }
conditions both { ambient = 85 degC; junction = ambient + 50 K }
part a { rate = 1 FIT * 2^((junction - 40 degC) / 10 K) * (if grade == "B" then 1 else 3) }
report r = rate(a) in FIT
"""
WARM, FOLLOWS = ("--set", "ambient=60 degC"), ("--set", "junction=ambient + 50 K")


@pytest.fixture
def path(tmp_path):
    (tmp_path / "m.rel").write_text(MODEL)
    return tmp_path / "m.rel"


def idle(outcome):
    return [one["message"] for one in outcome.json["diagnostics"] if one["rule"] == "no-effect"]


@pytest.mark.parametrize(
    ("flags", "fit"),
    [
        (("--at", "hot"), 32),
        (("--at", "hot", *WARM), 128),
        (("--at", "ducted", *WARM), 128),
        (("--at", "hot", "--at", "site"), 128),
        (("--at", "site", "--at", "hot"), 128),
        ((*WARM, *FOLLOWS), 128),
        ((*FOLLOWS, *WARM), 128),
        (("--at", "both"), 32),
        (("--at", "hot", "--set", "ambient=ambient + 10 K"), 64),
        (("--at", "hot", *WARM, "--set", "junction=junction + 10 K"), 256),
        (("--set", "grade=C"), 12),
    ],
)
def test_an_override_reaches_what_others_derive(path, flags, fit):
    outcome = run("eval", path, *flags, "--format", "json")
    assert outcome.json["reports"]["r"]["value"] == pytest.approx(fit)
    assert idle(outcome) == []


@pytest.mark.parametrize("flags", [("--at", "hot"), ("--at", "ducted"), FOLLOWS])
def test_a_sweep(path, flags):
    over = "ambient=40 degC,50 degC,60 degC"
    outcome = run("sweep", path, "r", *flags, "--over", over, "--format", "json")
    assert outcome.json["sweep"]["results"][0]["values"] == pytest.approx([32, 64, 128])
    assert idle(outcome) == []


def test_programs(path):
    model = reldsl.load(path)
    for changed in (
        model.at("hot").with_params(ambient="60 degC"),
        model.with_params(junction="ambient + 50 K").with_params(ambient="60 degC"),
    ):
        assert changed.reports()["r"].value == pytest.approx(128)
        assert "no-effect" not in [one.rule for one in changed.check()]
    assert "no-effect" in [one.rule for one in model.with_params(spare=2).check()]


def test_overrides_that_read_each_other_are_refused(path):
    outcome = run("eval", path, *FOLLOWS, "--set", "ambient=junction - 5 K", "--format", "json")
    assert outcome.status and "cycle" in [one["rule"] for one in outcome.json["diagnostics"]]


@pytest.mark.parametrize(
    ("words", "said"),
    [
        (("eval", "--set", "spare=2"), "`--set spare` has no effect: nothing"),
        (("check", "--set", "spare=2"), "`--set spare` has no effect: nothing"),
        (("eval", "--at", "fixed", *WARM), "`--set ambient` has no effect: nothing"),
        (("eval", "--at", "site"), "`--at site` has no effect"),
        (("eval", "--at", "hot", *WARM, "--set", "ambient=1 degC"), "`--set` replaces it"),
        (("sweep", "r", "--at", "fixed", "--over", "ambient=1 degC,2 degC"), "`--over ambient`"),
        (("sweep", "r", *FOLLOWS, *WARM, "--over", "ambient=1 degC,2 degC"), "`--over` replaces"),
    ],
)
def test_one_with_no_effect_draws_a_warning(path, words, said):
    [message] = idle(run(words[0], path, *words[1:], "--format", "json"))
    assert said in message


def test_conditions_in_the_model_can_hide_an_override(path):
    path.write_text(MODEL.replace("report r = rate(a) in FIT", "system s = series(a at fixed)"))
    flags = "--set", "junction=70 degC", "--format", "json"
    assert len(idle(run("eval", path, *flags))) == 1
    assert idle(run("eval", path, "a", *flags)) == []
