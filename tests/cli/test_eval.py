import math
import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.commands import run

BOARD = Path(__file__).parents[2] / "models" / "board.rel"
MODEL = """
param λ = 1000 FIT
param site = "lab"
conditions harsh { λ = 3 * λ }
part a { rate = if site == "lab" then λ else 10 * λ }
system pair = parallel(2 * a)
system top = series(pair, 1 * a)
report one = rate(a) in FIT
report never = mtbf(0 * a)
"""


@pytest.fixture
def file(tmp_path):
    path = tmp_path / "model.rel"
    path.write_text(MODEL, encoding="utf-8")
    return path


def evaluated(*arguments):
    return run("eval", *arguments, "--format", "json").json


def test_json_has_the_top_level_systems_and_says_how(file):
    result = evaluated(file, "--time", "2 yr")
    assert list(result["systems"]) == ["top"]
    top, r = result["systems"]["top"], math.exp(-1e-6 * 17520)
    assert top["mtbf"]["value"] == pytest.approx(2 / 3e-6, rel=1e-9)
    assert top["reliability"]["value"] == pytest.approx(2 * r**2 - r**3, rel=1e-12)
    assert top["hazard"]["unit"] == "1/h"
    assert "no repair" in top["notes"][0]
    assert result["reports"]["one"] == {"value": 1000, "unit": "FIT", "method": "exact"}
    assert result["reports"]["never"]["value"] == "inf"


def test_names_choose_systems_and_reports(file):
    result = evaluated(file, "pair", "a", "one")
    assert (list(result["systems"]), list(result["reports"])) == (["pair", "a"], ["one"])
    assert result["reports"]["one"]["unit"] == "FIT"


def test_a_figure_that_is_left_out_is_explained(file):
    parts = "part a { rate = 1 FIT; mdt = 8 h }\npart b { rate = 1 FIT }\n"
    file.write_text(parts + "system s = series(a, b)")
    (note,) = evaluated(file)["systems"]["s"]["notes"]
    assert "No availability" in note and "`b`" in note


def test_one_run_reports_the_errors_of_every_stage(file):
    file.write_text("part a { rate = 5 }\npart b { rate = -1 FIT }\nreport r = ln(0)\nprat c {}")
    found = [one for one in evaluated(file)["diagnostics"] if one["severity"] == "error"]
    assert [one["line"] for one in found] == [1, 2, 3, 4]


@pytest.mark.parametrize(
    ("flags", "fit"),
    [
        (["--set", "λ=2 FPMH"], 2000),
        (["--at", "harsh"], 3000),
        (["--at", "harsh", "--set", "λ = 2 * λ"], 6000),
        (["--set", "site=field"], 10_000),
        (["--set", 'site="LAB"'], 1000),
    ],
)
def test_set_and_at(file, flags, fit):
    assert evaluated(file, *flags)["reports"]["one"]["value"] == fit


@pytest.mark.parametrize(
    ("flags", "said"),
    [
        (["--set", "λ=5"], "a bare number"),
        (["--set", "λ"], "needs a param and a value"),
        (["--set", "a=5 FIT"], "needs a param"),
        (["--at", "harhs"], "did you mean `harsh`"),
        (["--time", "5"], "needs a time"),
        (["--time", "-5 h"], "not negative"),
        (["piar"], "did you mean `pair`"),
    ],
)
def test_wrong_usage(file, flags, said):
    outcome = run("eval", file, *flags)
    assert (outcome.status, outcome.out) == (2, "")
    assert said in outcome.err


def test_an_error_leaves_the_json_whole(file):
    outcome = run("eval", file, "--set", "λ=-1 FIT", "--format", "json")
    assert outcome.status == 1
    assert {"schema", "systems", "reports", "requirements"} <= outcome.json.keys()
    assert outcome.json["diagnostics"][0]["rule"] == "out-of-range"


def process(*arguments, **environment):
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, env=os.environ | environment, timeout=120)


@pytest.mark.parametrize("command", ["eval", "check"])
def test_a_constant_rate_needs_no_heavy_library(command):
    imported = process("-X", "importtime", "-m", "reldsl", command, BOARD).stderr.decode()
    assert "reldsl.syntax.parser" in imported
    for library in ("numpy", "scipy", "sympy", "matplotlib", "oxidd"):
        assert f" {library}\n" not in imported


@pytest.mark.parametrize("encoding", ["ascii", "cp1252"])
def test_output_survives_a_narrow_console(file, encoding):
    file.write_text(MODEL + "report λ_中 = 1\npart spare { rate = λ }", encoding="utf-8")
    done = process("-m", "reldsl", "eval", file, PYTHONIOENCODING=encoding)
    assert done.returncode == 0
    assert b"1 - R(1 yr)" in done.stdout
    assert b"lambda_" in done.stdout
    assert b"\x1b" not in done.stdout + done.stderr


def test_a_closed_pipe_ends_quietly():
    reading, writing = os.pipe()
    os.close(reading)
    command = [sys.executable, "-m", "reldsl", "eval", str(BOARD)]
    done = subprocess.run(command, stdout=writing, stderr=subprocess.PIPE, timeout=120)
    os.close(writing)
    assert done.stderr == b""


def methods_in(data):
    if isinstance(data, dict) and "method" in data:
        return {data["method"]}
    inner = data.values() if isinstance(data, dict) else data if isinstance(data, list) else ()
    return {method for one in inner for method in methods_in(one)}


@pytest.mark.parametrize("command", ["eval", "diff", "formula", "cutsets", "simulate"])
def test_no_figure_is_called_exact_that_rests_on_an_integral(command, tmp_path):
    file = tmp_path / "model.rel"
    file.write_text(
        "part chip { rate = 1e-3 /h }\n"
        "part fan { life = lognormal(median = 1000 h, sigma = 0.5) }\n"
        "part unit { mtbf = mtbf(series(chip, fan)); mdt = 8 h }\n"
        "system s = series(2 * unit)\n"
    )
    more = {"diff": [file], "simulate": ["--samples", "1000"]}.get(command, [])
    found = run(command, file, *more, "--time", "100 h", "--format", "json").json
    assert methods_in(found["systems"]) - {"simulation"} == {"quadrature"}


def test_the_sides_of_a_requirement_that_just_fails_do_not_look_alike(tmp_path):
    file = tmp_path / "model.rel"
    file.write_text("part fan { mtbf = 99999.9 h }\nrequire mtbf(fan) >= 100000 h\n")
    assert "99999.9 h against 100,000 h" in run("eval", file).out


def test_contributors_of_one_name_are_told_apart(tmp_path):
    (tmp_path / "list.csv").write_text("Designator,Value\nR1-R2,1k\nC1,1n\n")
    (tmp_path / "m.rel").write_text(
        "part p { rate = 1 FIT }\n"
        'system s = series(bom("list.csv", rules = [("R*", p()), ("C*", p(rate = 3 FIT))]),\n'
        "  p(rate = 5 FIT))\n"
    )
    out = run("eval", tmp_path / "m.rel").out
    assert "50.0%  p (line 3)\n    30.0%  p (C1)\n    20.0%  2 × p (R1,R2)\n" in out
