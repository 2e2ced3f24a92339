"""FMEDA worksheets, written and read."""

import csv

import pytest

from reldsl.formats.worksheet.reader import read_worksheet
from tests.commands import run

# In each layout: residual 5 FIT of 110, and latent 18 + 8 FIT.
OSATE = [
    "Component Name,Failure rate/FIT,Safety-related component to be considered in the calculation?,"
    "Failure Mode,Failure mode distribution,Failure mode that has the potential to violate the "
    "safety goal in absence of safety mechanisms?,Safety mechanism(s) allowing to prevent the "
    "failure mode from violating the safety goal?,Failure mode coverage wrt. violation of safety "
    "goal,Residual or Single-Point Fault failure rate/FIT,Failure mode that may lead to the "
    "violation of safety goal in combination with an independent failure of another component?,"
    "Detection means? Safety mechanism(s) allowing to prevent the failure mode from being latent?,"
    "Failure mode coverage wrt. Latent failures,Latent Multiple-Point Fault failure rate/FIT",
    "MCU,100,YES,wrong,50%,X,SM1,90%,5,X,SM2,60%,18",
    ",,,halts,50%,N,,,0,,,,0",
    "Watchdog,10,YES,silent,100%,N,,,0,X,SM3,20%,8",
    "LED,30,NO,open,100%,,,,,,,,",
    "Total,140,,,,,,,5,,,,26",
]
SUPPLIER = [
    "Standard failure mode,Block Failure rate [FIT],Failure rate [FIT],Percentage of Safe Faults,"
    "Safety mechanism(s) (IC) allowing to prevent the violation of the safety goal,Safety "
    "mechanism(s) (System) allowing to prevent the violation of the safety goal,Failure mode "
    "coverage wrt. violation of safety goal,Residual or Single Point Fault failure rate [FIT],"
    "Latent Multiple Point Fault failure rate [FIT]",
    "wrong,100,80,37.5%,SM1,,90%,5,18",
    "halts,,20,100%,,,,0,0",
    "silent,10,10,0%,,SM2,100%,0,8",
]
SNAKE = [
    "component,fit_total,safety_related,failure_mode,fmd_fraction,fit_mode,violates_sg,sm_spf,"
    "dc_spf,fit_spf_rf,mpf_relevant,sm_latent,dc_latent,fit_mpf_latent",
    "MCU,100,Y,wrong,0.5,50,Y,SM1,0.9,5,N,SM2,0.6,18",
    "Watchdog,10,Y,silent,1,10,N,-,0,0,Y,SM3,0.2,8",
    "MCU,100,Y,halts,0.5,50,N,-,0,0,N,-,0,0",
]
GERMAN = [
    "FMEDA, revision 3",
    "Ref Des;Qty;λ (FPMH);Mode;Distribution [%];Classification;DC [%];Latent DC [%]",
    "U1;2;0,05;wrong;50;D;90;60",
    ";;;halts;50;S;;",
    "U2;1;0,01;silent;100;MPF;;20",
]
PLAIN = "Component,FIT,Failure mode,Share,Effect,Coverage\n"


def evaluated(folder, text, *reports):
    lines = [text, *(f"report r{n} = {report}" for n, report in enumerate(reports))]
    (folder / "model.rel").write_text("\n".join(lines), encoding="utf-8")
    found = run("eval", folder / "model.rel", "--format", "json").json
    return [figure["value"] for figure in found["reports"].values()], found["diagnostics"]


@pytest.mark.parametrize("lines", [OSATE, SUPPLIER, SNAKE, GERMAN])
def test_other_layouts(lines, tmp_path):
    (tmp_path / "s.csv").write_text("\n".join(lines), encoding="utf-8")
    values, problems = evaluated(tmp_path, 'system s = fmeda("s.csv")', "spfm(s)", "lfm(s)")
    assert problems == []
    assert values == pytest.approx([1 - 5 / 110, 1 - 26 / 105])


@pytest.mark.parametrize(
    ("text", "line", "words"),
    [
        (PLAIN + "R1,10,open,60%,safe,\nR1,10,short,40%,,", 3, "not taken to be safe"),
        ("\n".join(OSATE).replace("50%,N", "50%,"), 3, "not taken to be safe"),
        ("\n".join(SUPPLIER).replace("20,100%", "20,"), 3, "not taken to be safe"),
        (PLAIN + "R1,10,any,1,safe,\nDC/DC,10,,,,", 3, "not taken to be safe"),
        (PLAIN + "R1,10,any,1,safe,\nTotal pressure probe,10,any,1,,", 3, "not taken to be safe"),
        (PLAIN + "R1,10,open,60%,safe,\nR1,10,short,30%,safe,", 2, "add up to 90%"),
        (PLAIN + "R1,10,open,100%,dangerous,90", 2, "write `90%`"),
        (PLAIN + "R1,10,open,100%,harmless,", 2, "no effect"),
        (PLAIN + "R1,,open,100%,safe,", 2, "no failure rate"),
        (PLAIN + "R1,-3,open,100%,safe,", 2, "sign"),
        (PLAIN + "R1,10,open,60%,safe,\nR1,12,short,40%,safe,", 3, "another rate"),
        (PLAIN + "R1,10,open,,safe,\nR1,10,short,,safe,", 2, "no share"),
        (PLAIN + "R1,10,any,1,safe,\nR2,,,,,\nR3,10,any,1,safe,", 3, "no failure mode"),
        (PLAIN.replace("FIT", "Failure rate") + "R1,10,open,1,safe,", 2, "unit"),
        ("a,b\n1,2", 1, "no header"),
    ],
)
def test_bad_sheets(text, line, words, tmp_path):
    (tmp_path / "s.csv").write_text(text, encoding="utf-8")
    values, [problem, *_] = evaluated(tmp_path, 'system s = fmeda("s.csv")', "spfm(s)")
    assert (values, problem["severity"], problem["line"]) == ([], "error", line)
    assert words in f"{problem['message']} {problem['help']}"


BOARD = """
param stress = 1
part resistor { rate = stress * 10 FIT }
part relay { rate = 100 FIT }
system board = bom("list.csv", rules = [("R*", resistor), ("K*", relay)])
"""
READ = BOARD + 'system s = fmeda("s.csv")'


def filled_in(folder):
    """Only an open R2 is dangerous."""
    (folder / "list.csv").write_text('Designator,Value\n"R2,R10",10k\nK1,G5V-1\n')
    (folder / "model.rel").write_text(READ)
    assert run("fmeda", folder / "model.rel", "board", "-o", folder / "s.csv").status == 0
    with (folder / "s.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert {row["Effect"] for row in rows} == {""}
    assert list(dict.fromkeys(row["Component"] for row in rows)) == ["K1", "R2", "R10", "Total"]
    for row in rows[:-1]:
        is_bad = (row["Component"], row["Failure mode"]) == ("R2", "Open")
        row["Effect"] = "dangerous" if is_bad else "safe"
    with (folder / "s.csv").open("w", encoding="utf-8", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]))
        writer.writeheader()
        writer.writerows(rows)


def test_rates_follow_the_model(tmp_path):
    filled_in(tmp_path)
    values, problems = evaluated(tmp_path, READ, "spfm(s)", "spfm(s) at (stress = 5)")
    assert (values, problems) == (pytest.approx([1 - 5.9 / 120, 1 - 29.5 / 200]), [])
    values, [problem] = evaluated(tmp_path, 'system s = fmeda("s.csv")', "spfm(s)")
    assert (values, problem["rule"]) == (pytest.approx([1 - 5.9 / 120]), "frozen-rates")


def test_the_list_and_the_sheet_must_agree(tmp_path):
    filled_in(tmp_path)
    (tmp_path / "list.csv").write_text('Designator,Value\n"R2,R3",10k\nK1,G5V-1\n')
    _, problems = evaluated(tmp_path, READ, "spfm(s)")
    assert sorted(one["message"] for one in problems) == [
        "`R10` is not in `board`",
        "`R3` is in `board`, but not in the worksheet",
    ]
    sheet = tmp_path / "s.csv"
    command, before = ["fmeda", tmp_path / "model.rel", "board", "-o", sheet], sheet.read_bytes()
    assert (run(*command).status, sheet.read_bytes()) == (2, before)
    found = run(*command, "--from", sheet, "--force", "--format", "json").json["fmeda"]
    assert (found["dropped"], found["blank_effects"]) == (["R10"], 3)
    kept = read_worksheet(sheet.read_bytes(), "s.csv").parts[1]
    assert (kept.name, kept.modes[0].effect) == ("R2", "dangerous")


def test_the_parts_list_is_never_overwritten(tmp_path):
    filled_in(tmp_path)
    target = tmp_path / "list.csv"
    assert run("fmeda", tmp_path / "model.rel", "board", "-o", target, "--force").status == 2
    assert target.read_text().startswith("Designator")


MODES = """
part mcu {
  rate = 100 FIT; mdt = 8 h
  mode wrong {
    share = 1/3; effect = "dangerous"; coverage = 90%; latent_coverage = 60%
    severity = "I"; effect_probability = 0.5
  }
  mode halts { share = 2/3; effect = "safe"; severity = "IV" }
}
system ecu = series(2 * mcu, duty_cycle(mcu(rate = 30 FIT), 50%))
"""


@pytest.mark.parametrize("ending", ["xlsx", "csv"])
def test_round_trip(ending, tmp_path):
    (tmp_path / "model.rel").write_text(MODES)
    assert run("fmeda", tmp_path / "model.rel", "-o", tmp_path / f"s.{ending}").status == 0
    queries = ["spfm(s)", "lfm(s)", 'criticality(s, 1e9 h, "I")', "pfd(s, 1 yr)"]
    expected = [1 - 0.1 / 3, 1 - 0.12 / (1 - 0.1 / 3), 215 / 6]
    direct, _ = evaluated(tmp_path, MODES + "system s = ecu", *queries)
    assert direct[:3] == pytest.approx(expected)
    for before in (MODES, ""):
        values, _ = evaluated(tmp_path, before + f'system s = fmeda("s.{ending}")', *queries)
        assert values == pytest.approx(direct, rel=1e-9)


def test_markdown_has_rows_and_totals(tmp_path):
    (tmp_path / "model.rel").write_text(MODES)
    text = run("fmeda", tmp_path / "model.rel").out
    assert text.count("| wrong |") == 2
    assert "| 215 |" in next(line for line in text.splitlines() if line.startswith("| Total"))
    assert "- SPFM: 96.66% (meets ASIL B)" in text


def test_a_sheet_of_two_goals_says_how_to_choose_one(tmp_path):
    (tmp_path / "s.csv").write_text(
        "Goal,Component,FIT,Mode,Share,Effect\nA,U1,9,all,100%,dangerous\nB,U1,9,all,100%,safe\n"
    )
    (tmp_path / "both.rel").write_text('system s = fmeda("s.csv")')
    assert "choose one with `where`" in run("eval", tmp_path / "both.rel").err
    (tmp_path / "one.rel").write_text(
        '\nsystem s = proof_tested(fmeda("s.csv", where = ("Goal", "A"), mdt = 8 h), 1 yr)'
    )
    assert "the list on line 2  0" in run("eval", tmp_path / "one.rel").out
