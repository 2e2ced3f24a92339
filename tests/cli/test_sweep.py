import csv
import io
import math
from xml.etree import ElementTree

import numpy as np
import pytest

from reldsl.commands.grid import Grid
from reldsl.output.spreadsheet import csv_text
from tests.commands import run

TEXT = """
import std.physics
param temp = 75 degC
param vdd = 1 V
param grade = "good"
param n = 2
param lam: rate
part chip {
  mechanism heat { rate = 10 FIT * arrhenius(0.7 eV, temp, 75 degC) }
  mechanism field { rate = (if grade == "good" then 10 FIT else 30 FIT) * (vdd / 1 V)^4 }
}
part unit { rate = lam }
part worn { life = weibull(2, 1e5 h) }
system spare = parallel(n * unit)
system mixed = series(unit, worn)
report fits = rate(chip) in FIT
"""
K = 8.617333262e-5


def heat(celsius):
    return 10 * np.exp(0.7 / K * (1 / 348.15 - 1 / (np.asarray(celsius) + 273.15)))


@pytest.fixture
def sweep(tmp_path):
    (tmp_path / "m.rel").write_text(TEXT)

    def swept(expression, *over, more=()):
        ranges = [word for one in over for word in ("--over", one)]
        return run("sweep", tmp_path / "m.rel", expression, *ranges, *more)

    return swept


def data(sweep, expression, *over, more=()):
    outcome = sweep(expression, *over, more=[*more, "--format", "json"])
    assert outcome.status == 0, outcome.out
    return outcome.json["sweep"]


@pytest.mark.parametrize(
    ("over", "unit", "expected"),
    [
        ("temp=25 degC..125 degC", "degC", range(25, 126, 10)),
        ("temp=25..125 degC step 50 K", "degC", [25, 75, 125]),
        ("temp = 125 degC .. 20 degC, step 50 degC", "degC", [125, 75, 25]),
        ("temp=-40 degC, 300 K, max(1 K, 400 K)", "degC", [-40, 26.85, 126.85]),
        ("vdd=900 mV..1.2 V step 0.1 V", "mV", [900, 1000, 1100, 1200]),
        ("vdd=1e-5 V..1e5 V log", "V", [10.0**n for n in range(-5, 6)]),
    ],
)
def test_ranges_keep_their_unit_and_come_out_round(sweep, over, unit, expected):
    (param,) = data(sweep, "fits", over)["params"]
    assert param["unit"] == unit
    assert param["values"] == pytest.approx(list(expected), rel=1e-14)


def test_two_params_give_a_grid_in_the_reports_unit(sweep):
    over = "temp=25 degC..125 degC", "vdd=1 V..2 V"
    (result,) = data(sweep, "fits", *over, more=["--points", 3, "--points", 2])["results"]
    assert (result["unit"], result["method"]) == ("FIT", "exact")
    assert result["values"] == pytest.approx(heat([25, 75, 125])[:, None] + [10, 160])


def test_a_smooth_grid_takes_one_evaluation(sweep, monkeypatch):
    points, at = [], Grid.at
    monkeypatch.setattr(Grid, "at", lambda grid, point: points.append(point) or at(grid, point))
    data(sweep, "fits", "temp=25..125 degC", "vdd=1..2 V", more=["--points", 100])
    assert len(points) == 1


def test_text_and_counts_can_be_swept(sweep):
    (result,) = data(sweep, "fits", "grade=good, poor", "vdd=1 V, 2 V")["results"]
    assert result["values"] == pytest.approx(np.array([[20, 170], [40, 490]]))
    (result,) = data(sweep, "mtbf(spare)", "lam=1 /h", "n=1..3 step 1")["results"]
    assert result["values"][0] == pytest.approx([1, 1 + 1 / 2, 1 + 1 / 2 + 1 / 3])


def test_an_item_gives_the_cause_that_dominates(sweep):
    causes = data(sweep, "chip", "temp=25 degC, 125 degC", "vdd=1 V, 3 V")["causes"]
    assert causes["dominant"] == [["field", "field"], ["heat", "field"]]
    assert causes["shares"]["heat"][1][0] == pytest.approx(heat(125) / (heat(125) + 10))


def test_shares_of_a_changing_hazard_are_taken_at_the_time(sweep):
    causes = data(sweep, "mixed", "lam=1 FPMH, 3 FPMH", more=["--time", "1e4 h"])["causes"]
    assert causes["dominant"] == ["worn", "unit"]
    assert causes["shares"]["worn"] == pytest.approx([2 / 3, 2 / 5])


def test_the_table_and_the_csv(sweep):
    assert sweep("mtbf(unit) in kh", "lam=0 FPMH, 4 FPMH").out.splitlines()[1:] == [
        "  lam [FPMH]  mtbf(unit) [kh]",
        "           0         infinite",
        "           4              250",
    ]
    text = sweep(" -ln(n)", "n=2", more=["--format", "csv"]).out
    assert list(csv.reader(io.StringIO(text))) == [["n", "'-ln(n)"], ["2", str(-math.log(2))]]


@pytest.mark.parametrize("cell", ["=1+1", "+1", "-x", "@a", "\t=1", "\r=1", " =1", "a;=1", "＝1"])
def test_no_cell_runs_as_a_formula(cell):
    for delimiter in ",;":
        (row,) = csv.reader(io.StringIO(csv_text([[cell]])), delimiter=delimiter)
        assert not any(text.strip().startswith(tuple("=+-@＝")) for text in row)


@pytest.mark.parametrize(
    ("expression", "over", "expected"),
    [
        ("fits", ["temp=25..125 degC"], {"temp (°C)", "fits (FIT)"}),
        ("fits", ["vdd=1 V, 2 V", "temp=25..125 degC"], {"temp (°C)", "vdd", "1 V", "2 V"}),
        ("fits", ["temp=25..125 degC", "vdd=1..3 V log"], {"vdd (V)", "fits (FIT)", "100"}),
        ("fits < 50 FIT", ["temp=25..125 degC", "vdd=1..3 V"], {"true", "false"}),
        ("fits", ["grade=good, $p_o<or$"], {"$p_o<or$"}),
        ("chip", ["temp=25..125 degC"], {"heat", "field", "share of the rate"}),
        ("chip", ["temp=25..125 degC", "vdd=1..2 V"], {"heat", "field", "What dominates chip"}),
    ],
)
def test_pictures(sweep, tmp_path, expression, over, expected):
    assert sweep(expression, *over, more=["-o", tmp_path / "p.svg"]).status == 0
    texts = ElementTree.parse(tmp_path / "p.svg").iterfind(".//{*}text")
    assert expected <= {element.text for element in texts}


@pytest.mark.parametrize(
    ("over", "said"),
    [
        (["temp"], "needs a param and its values"),
        (["tmp=1 K..2 K"], "did you mean `temp`"),
        (["t=1 h..2 h"], "`t` is not one"),
        (["temp=25..125"], "needs a temperature"),
        (["temp=300 K.."], "lacks one of its ends"),
        (["temp=300 K..300 K"], "the same value"),
        (["temp=300 K..400 K step 1 V"], "the step of `temp`"),
        (["temp=300 K..400 K step 0 degC"], "a step of zero"),
        (["temp=300 K..400 K step 1e-9 K"], "RELDSL_MAX_SWEEP_POINTS"),
        (["vdd=0 V..1 V log"], "above zero"),
        (["vdd=1,000 mV, 2,000 mV"], "could part two values"),
        (["vdd=1 V", "vdd=2 V"], "twice"),
        (["vdd=1 V", "n=1", "temp=300 K"], "one or two params"),
    ],
)
def test_a_wrong_range_is_wrong_usage(sweep, over, said):
    outcome = sweep("fits", *over)
    assert (outcome.status, outcome.out) == (2, "")
    assert said in outcome.err


def test_an_error_names_its_point(sweep):
    outcome = sweep("rate(unit)", "lam=4 FIT..-4 FIT step 4 FIT")
    assert (outcome.status, outcome.out) == (1, "")
    assert "(at lam = -4 FIT)" in outcome.err


def test_a_warning_at_any_point_is_passed_on(tmp_path):
    file = tmp_path / "m.rel"
    file.write_text("import std.mil217f as mil\npart r = mil.resistor()\n")
    outcome = run("sweep", file, "rate(r)", "--over", "mil.ambient=50..250 degC step 100 K")
    assert outcome.status == 0
    assert "warning[outside-handbook]" in outcome.err
    assert "(at mil.ambient = 250 degC)" in outcome.err


def test_a_data_file_is_safe_even_if_the_sweep_never_reads_it(tmp_path):
    (tmp_path / "times.csv").write_text("Hours\n5\n")
    campaign = 'campaign c { test x { failed_at = column("times.csv", "Hours") } }'
    (tmp_path / "m.rel").write_text(f"param n = 1\n{campaign}\n")
    outcome = run("sweep", tmp_path / "m.rel", "n", "--over", "n=1", "-o", tmp_path / "times.csv")
    assert (outcome.status, (tmp_path / "times.csv").read_text()) == (2, "Hours\n5\n")


def test_a_count_keeps_to_whole_numbers(sweep):
    found = data(sweep, "mtbf(spare)", "n=1..4", "lam=1 /h..2 /h")
    assert found["params"][0]["values"] == [1, 2, 3, 4]
    assert len(data(sweep, "n^2", "n=1..4")["params"][0]["values"]) == 11
