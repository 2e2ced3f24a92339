import math
import re
from pathlib import Path

import pytest

import reldsl
from tests.commands import run

LIST = """\
Designator,Qty,Value,Footprint,Notes
"R1,R2",2,10k,R_0603,
R3,1,DNP,R_0603,
C1,1,100n,C_0603,16V
C2,1,100n,C_0603,50V
C3,1,470uF/35V,CP_Radial_D10,
U1,1,STM32F103,LQFP-48,
X9,1,ZZ99,,
FID1,1,Fiducial,,
"""


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def init(rows, *options):
    Path("list.csv").write_text(rows, encoding="utf-8")
    return run("init", "--bom", "list.csv", "--force", "--format", "json", *options)


def fit(expression):
    return reldsl.load("model.rel").evaluate(f"rate({expression}) in FIT").value


def diagnostics():
    return run("check", "model.rel", "--format", "json").json["diagnostics"]


def test_three_commands_give_a_prediction():
    classes = init(LIST, "--environment", "ground fixed", "--ambient", "50 degC").json["classes"]
    assert classes == {
        **dict.fromkeys(["R1", "R2", "R3"], "resistor"),
        **dict.fromkeys(["C1", "C2"], "ceramic_capacitor"),
        "C3": "aluminium_capacitor",
        "U1": "processor_ic",
        "X9": "unknown",
        "FID1": "not_a_part",
    }
    assert run("fmt", "--check", "model.rel").status == 0
    found = run("eval", "model.rel", "--format", "json").json
    assert {one["rule"] for one in found["diagnostics"]} == {"beyond-handbook", "placeholder-rate"}
    [read] = found["parts_lists"]
    assert (read["not_fitted"], read["skipped"], read["counted"]) == (1, 1, 7)
    assert [r["item"] for r in read["rules"][1:3]] == ["ceramic_100nF_16V", "ceramic_100nF_50V"]
    # MIL-HDBK-217F 9.1 for style RM at 30% of 0.1 W: λb πT πP πS πQ πE
    pi_t = math.exp(0.08 / 8.617e-5 * (1 / 298 - 1 / 323))
    resistor = 3.7 * pi_t * 0.03**0.39 * 0.71 * math.exp(1.1 * 0.3) * 10 * 4
    assert fit("resistor_0603") == pytest.approx(resistor, rel=1e-6)
    whole = fit("components at (mil.wear_out = false)") + fit("pcb") + fit("solder_joints")
    assert found["reports"]["failure_rate"]["value"] == pytest.approx(whole)
    assert run("report", "model.rel", "-o", "prediction.xlsx").status == 0


@pytest.mark.parametrize("environment", ["SF", "AUF", "ML", "CL"])
def test_the_model_runs_where_the_handbook_has_gaps(environment):
    init("Ref,Value,Package\nK1,Relay,\nU1,LM358,QFN-8\n", "--environment", environment)
    assert fit("board") > 0


@pytest.mark.parametrize(
    "row", ["K1,1,G5LE-1,,", "C9,1,100n,C_Rect_MKS2,", "TP1,1,,,", "U7,1,ZZ,,"]
)
def test_a_new_row_gets_the_rule_to_add(row):
    init(LIST)
    Path("list.csv").write_text(f"{LIST}{row}\n")
    [error] = [one for one in diagnostics() if one["severity"] == "error"]
    rule, *parts = re.findall("`(.+?)`", error["help"])
    model = Path("model.rel").read_text(encoding="utf-8").replace("rules = [", f"rules = [{rule},")
    Path("model.rel").write_text("\n".join([model, *parts]), encoding="utf-8")
    assert error["rule"] == "bom-unmatched" and run("check", "model.rel").status == 0


def test_each_assembly_has_its_board_and_its_subtotal():
    init("Level,Description,Qty\n1,Rack,2\n2,Card,3\n3,Resistor 0603,5\n2,Fan,1\n")
    assert fit("board") == pytest.approx(
        30 * fit("resistor_0603") + 2 * fit("motor_fan") + 6 * (fit("pcb") + fit("solder_joints"))
    )
    [read] = run("eval", "model.rel", "--format", "json").json["parts_lists"]
    tree = [(one["path"], one["copies"], one["parts"]) for one in read["assemblies"]]
    assert tree == [(["Rack"], 2, 32), (["Rack", "Card"], 6, 30)]
    assert read["assemblies"][1]["rate"]["value"] * 1e9 == pytest.approx(30 * fit("resistor_0603"))


def test_an_assemblys_rate_is_not_counted_beside_its_parts():
    init("Level,Description,Qty,FIT\n1,Card,4,50\n2,Resistor,5,2\n2,IC,1,40\n1,Supply,1,500\n")
    assert fit("board") == pytest.approx(700)


def test_designators_are_found_under_another_header():
    cart = 'Quantity,Description,Customer Reference\n100,RES 10K,"R1,R2"\n'
    assert init(cart).json["classes"] == {"R1": "resistor", "R2": "resistor"}


def test_odd_cells_cannot_break_the_model():
    init('Ref,"Val\nue",Package\nR1,"a""b\\ [x]*\n# allow(unused)",\nU$1,µ“”,DIP-8\n3V3,1k,\n')
    assert diagnostics() == [] and reldsl.load("model.rel").evaluate("parts").value == 3


def test_a_note_takes_off_only_the_parts_that_it_names():
    init('Ref,Value,Remarks\nC1-C3,1n,"DNP C2, C3"\nR1-R2,1k,R2 not fitted\n')
    assert diagnostics() == [] and reldsl.load("model.rel").evaluate("parts").value == 2


def test_a_bare_na_is_left_for_the_user_to_settle():
    init("Ref,Value\nR1,1k\nJ1,N/A\n")
    assert [one["rule"] for one in diagnostics()] == ["bom-unfitted"]


def test_like_warnings_are_grouped_and_the_costliest_comes_first():
    rows = "".join(f"R{i},2,1k,1\n" for i in range(30))
    init(f"Ref,Qty,Value,FIT\n{rows}R99,5,1k,1\nU1,1,NC,500\n")
    found = diagnostics()
    assert [(one["rule"], one["line"]) for one in found] == [
        ("bom-unfitted", 33),
        ("bom-quantity", 32),
    ]
    assert "likewise on lines 2, 3, 4" in found[1]["message"]


@pytest.mark.parametrize(
    ("cells", "nanofarads"),
    [
        (["104", "473K", "104 50V", "CAP 101J"], [100, 47, 100, 0.1]),
        (["CAP CER .22UF 25V", '"CAP 47n, 25V"', "0805C 2U2F", "3P3"], [220, 47, 2200, 0.0033]),
        (["470", "0.1"], [470_000, 100]),
        (["470", "104"], None),
    ],
)
def test_capacitor_codes_in_a_cell(cells, nanofarads):
    Path("list.csv").write_text("Ref,C\n" + "".join(f"C{i},{c}\n" for i, c in enumerate(cells)))
    Path("model.rel").write_text(
        'part c { rate = cell("C", "uF") / 1 nF * 1 FIT }\n'
        'system board = bom("list.csv", rules = [("*", c)])\n'
    )
    if nanofarads is None:
        [error] = diagnostics()
        assert "470 uF" in error["message"] and "47 pF" in error["message"]
    else:
        assert fit("board") == pytest.approx(sum(nanofarads), rel=1e-12)


@pytest.mark.parametrize(
    "options",
    [
        ["--environment", "garden"],
        ["--ambient", "hot"],
        ["--ambient", "318"],
        ["--handbook", "none", "--ambient", "40"],
        ["--patterns", "absent.toml"],
    ],
)
def test_wrong_options_write_nothing(options):
    assert init(LIST, *options).status == 2 and not Path("model.rel").exists()


RATED = """\
Designator,Value,Style,Rated,Applied
D1,Freewheel diode,Schottky,60V,24V
D2,Input clamp,TVS,33V,24V
D3,Blocking,,100V,40V
R1,R10,RW,2W,0.9W
C1,10u,CWR,35V,3V3
C2,1n,CM,100V,50V
"""


def test_styles_ratings_and_applied_values_are_used():
    classes = init(RATED, "--ambient", "40 degC").json["classes"]
    assert [classes[name] for name in ("D1", "D2", "D3", "C1")] == [
        *["schottky_diode", "tvs_diode", "diode", "tantalum_capacitor"]
    ]
    text = " ".join(Path("model.rel").read_text(encoding="utf-8").split())
    for said in (
        'kind = "Schottky", stress = 24 V / 60 V',
        'kind = "general purpose", stress = 40 V / 100 V',
        'style = "RW", rated_power = 2 W, stress = 900 mW / 2 W',
        'style = "CWR", capacitance = 10 uF, rated_voltage = 35 V, stress = 3.3 V / 35 V',
        'style = "CM"',
    ):
        assert said in text
    assert not [one for one in diagnostics() if one["severity"] == "error"]
    Path("list.csv").write_text(RATED.replace("60V,24V", "60V,48V"), encoding="utf-8")
    assert "bom-unmatched" in [one["rule"] for one in diagnostics()]


def test_an_applied_voltage_is_no_rating_and_a_header_gives_the_unit():
    init("Designator,Value,Applied Voltage,Rated (V)\nC1,100n,5,50\n")
    text = " ".join(Path("model.rel").read_text(encoding="utf-8").split())
    assert "rated_voltage = 50 V, stress = 5 V / 50 V" in text
