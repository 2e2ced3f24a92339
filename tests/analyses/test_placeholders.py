"""A figure that rests on placeholders says so, with their share."""

import pytest

from tests.commands import diagnostics, model, run

PARTS = """
param k = 1
conditions hot { k = 3 }
part guess { rate = k * 100 FIT; source = "placeholder" }
part known { rate = 300 FIT; source = "data sheet" }
part mixed {
  source = "Placeholder: to do"
  mechanism a { rate = 10 FIT }
  mechanism b { rate = 90 FIT; source = "test" }
}
part curve { hazard = 100 FIT + 0 FIT * t / 1 h; source = "placeholder" }
"""
LUMPED = "part lumped { rate = rate(series(guess, known)) + 100 FIT }"


@pytest.mark.parametrize(
    ("expression", "share"),
    [
        ("rate(known)", None),
        ("rate(guess)", 1),
        ("mtbf(series(guess, known))", 0.25),
        ("reliability(series(2 * guess, known), 1 yr)", 0.4),
        ("rate(series(guess, known) at hot)", 0.5),
        ("rate(series(profile(guess, [(hot, 1 h)]), known))", 0.5),
        ("mtbf(parallel(2 * series(guess, known)))", 0.25),
        ("reliability(series(curve, known), 1 yr)", 0.25),
        ("rate(mixed)", 0.1),
        ("rate(mixed.b)", None),
        ("rate(lumped)", 0.2),
        ("mtbf(parallel(2 * lumped))", 0.2),
        ("guess.rate + known.rate", 0.25),
        ("mtbf(standby(guess, known))", 1),
    ],
)
def test_the_share(expression, share):
    assert model(PARTS + LUMPED).evaluate(expression).placeholder_share == pytest.approx(share)


@pytest.mark.parametrize(
    ("line", "warns"),
    [
        ("system s = series(guess, known)", True),
        ("report r = rate(guess at hot)", True),
        ("report r = guess.rate", True),
        ("require mtbf(series(guess, known) at hot) > 1 h", True),
        ("system s = series(known)", False),
    ],
)
def test_the_warning(line, warns):
    assert [one.rule for one in diagnostics(PARTS + line)].count("placeholder-rate") == warns


def test_text_and_json_say_it_beside_the_figure(tmp_path):
    path = tmp_path / "m.rel"
    path.write_text(PARTS + "system s = series(guess, known)\nreport r = mtbf(s)\nrequire r > 1 h")
    shown = run("eval", path)
    assert shown.out.count("25% placeholders") == 3
    assert "`s` rests on 25% placeholders: `guess`" in shown.err
    found = run("eval", path, "--format", "json").json
    for figure in (found["systems"]["s"]["mtbf"], found["reports"]["r"]):
        assert figure["placeholder_share"] == pytest.approx(0.25)


@pytest.mark.parametrize(
    "words",
    [
        ("sweep", "mtbf(s)", "--over", "k=1,2"),
        ("sweep", "s", "--over", "k=1,2"),
        ("formula", "s"),
        ("formula", "s", "--approximate"),
        ("formula", "s", "--format", "python"),
        ("export", "s"),
        ("simulate", "s", "--samples", "1000"),
        ("cutsets", "s"),
        ("importance", "s"),
        ("spares", "s", "--fleet", "5", "--time", "1 yr", "--confidence", "90%"),
    ],
)
def test_other_commands_say_it(tmp_path, words):
    path = tmp_path / "m.rel"
    path.write_text(PARTS + "system s = series(guess, known)\nsystem top = series(s, 9 * known)")
    assert "25% placeholders" in run(words[0], path, *words[1:]).out


def test_the_text_does_not_call_a_prediction_exact(tmp_path):
    path = tmp_path / "m.rel"
    path.write_text("part a { rate = 1 FIT }\nsystem s = series(a)\nreport r = rate(s)")
    assert "exact" not in run("eval", path).out
    assert run("eval", path, "--format", "json").json["reports"]["r"]["method"] == "exact"


@pytest.mark.parametrize("kind", ["reliability", "pareto", "diagram", "tree"])
def test_a_picture_says_it(tmp_path, kind):
    (path := tmp_path / "m.rel").write_text(PARTS + "system s = series(guess, known)")
    run("plot", path, "--kind", kind, "-o", tmp_path / "s.svg")
    assert "s rests on 25% placeholders" in (tmp_path / "s.svg").read_text(encoding="utf-8")


def test_an_mtbf_has_their_share_over_the_whole_life(tmp_path):
    """The pair fails first unless `known` does: 1 − λ·∫R, with rates of 100 and 300 FIT."""
    (path := tmp_path / "m.rel").write_text(
        PARTS + "system s = series(parallel(2 * guess), known)\nreport r = mtbf(s)"
    )
    found = run("eval", path, "--format", "json").json
    for figure in (found["reports"]["r"], found["systems"]["s"]["mtbf"]):
        assert figure["placeholder_share"] == pytest.approx(1 - 300 * (2 / 400 - 1 / 500))
    assert "rest on <1% placeholders" in (shown := run("eval", path).out)
    assert "The MTBF rests on 10% placeholders" in " ".join(shown.split())


def test_formulas_trees_and_sweeps_carry_the_share_as_data(tmp_path):
    (path := tmp_path / "m.rel").write_text(PARTS + "system s = series(guess, known)")
    assert r"25\% placeholders" in run("formula", path, "--format", "latex").out
    values = run("formula", path, "--format", "json").json["systems"]["s"]["values"]
    assert [one["placeholder_share"] for one in values.values()] == pytest.approx([0.25] * 4)
    assert run("export", path, "--format", "json").json["tree"]["placeholder_share"] == 0.25
    sweep = "sweep", path, "mtbf(s)", "s", "rate(known)", "--over", "k=1,2", "--format"
    found = run(*sweep, "json").json["sweep"]
    assert found["results"][0]["placeholder_share"] == pytest.approx(0.25)
    assert found["causes"]["placeholder_share"] == 0.25
    header, row, _ = (line.split(",") for line in run(*sweep, "csv").out.splitlines())
    assert header[-2:] == [f"placeholder share of {x} at the first point" for x in ("mtbf(s)", "s")]
    assert list(map(float, row[-2:])) == pytest.approx([0.25, 0.25])
    assert "placeholder" not in run("formula", path, "known").out


def test_a_formula_with_no_number_claims_no_share(tmp_path):
    text = "param la: rate\npart p { rate = la }\nsystem s = series(guess, p)"
    (path := tmp_path / "m.rel").write_text(PARTS + text)
    shown = run("formula", path, "s").out
    assert "Some of the values are placeholders." in shown
    assert "% placeholders" not in shown
