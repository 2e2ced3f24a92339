"""Guessed inputs, makers' figures and the prediction worksheet."""

import io
import math
import textwrap
import zipfile

import openpyxl
import pytest

from reldsl.output.workbook import Column, Worksheet, workbook_bytes
from tests.commands import errors, run

HEADER = "MPN,FIT,Reference temperature (degC),Activation energy (eV),Source\n"
BOLTZMANN = 8.617333262e-5


@pytest.fixture
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(model, **files):
        (tmp_path / "m.rel").write_text(textwrap.dedent(model), encoding="utf-8")
        for name, text in files.items():
            (tmp_path / f"{name}.csv").write_text(text, encoding="utf-8")

    return write


def evaluated(*options):
    return run("eval", "m.rel", "--format", "json", *options).json


def swings(system, key="rate", scale=1e9, *options):
    found = evaluated(*options)["assumptions"][system]["inputs"]
    return [
        (one["name"], *(round(one[end][key]["value"] * scale, 6) for end in ("at_low", "at_high")))
        for one in found
    ]


GUESSED = """
    param grade = assumed("poor", "good", "poor")
    table factor(grade) { "good" -> 1; "poor" -> 10 }
    part resistor { rate = cell("Ohms", "number") * assumed(1 FIT, 0.5 FIT, 3 FIT) }
    part chip { gates = 1; rate = factor(grade) * (if gates > 500 then 20 FIT else 10 FIT) }
    part joint { rate = 1 FIT }
    part spare { rate = assumed(1 FIT, 0 FIT, 1000 FIT) }
    system parts = bom("list.csv", rules = [("R*", resistor), ("U*", chip(gates = assumed(100, 10, 1000)))])
    system board = series(parts, assumed(4, 2, 10) * joint)
"""  # noqa: E501
LIST = "Designator,Ohms\nR1-R2,2\nR3,6\nU1,\n"


def test_guesses_are_ranked_by_how_far_each_moves_the_rate(write):
    """As written it is 10 FIT of resistors, 100 of the chip and 4 of joints."""
    write(GUESSED, list=LIST)
    assert swings("board") == [
        ("grade", 24, 114),
        ("chip.gates", 114, 214),
        ("resistor.rate", 109, 134),
        ("copies of joint", 112, 120),
    ]
    assert "  grade            poor     good to poor      −79% to 0%\n" in run("eval", "m.rel").out
    assert "| chip.gates | 100 | 10 to 1000 | 0% to +88% |" in run("report", "m.rel").out


def test_a_guess_that_is_set_is_one_no_more(write):
    write(GUESSED, list=LIST)
    found = swings("board", "rate", 1e9, "--set", 'grade="good"')
    assert found[0] == ("resistor.rate", 19, 44)
    assert "grade" not in [name for name, *_ in found]


@pytest.mark.parametrize(
    "system",
    [
        'bom("list.csv", rules = [("*", unit)]) at (load = assumed(1, 0.5, 2, "load"))',
        'card(assumed(1, 0.5, 2, "load"))',
        'bom("list.csv", rules = [("*", unit at (load = assumed(1, 0.5, 2, "load")))])',
    ],
)
def test_a_guess_reaches_a_list_through_conditions_and_calls(write, system):
    write(
        f"""
        param load = 1
        part unit {{ size = load; rate = size * 1 FIT }}
        fn card(size) = bom("list.csv", rules = [("*", unit(size = size))])
        system board = {system}
        """,
        list=LIST,
    )
    assert swings("board") == [("load", 2, 8)]


def test_wear_out_is_ranked_by_the_mtbf_and_repair_by_the_unavailability(write):
    write("""
        part fan { life = weibull(2, assumed(1000 h, 500 h, 4000 h)) }
        part pump { rate = 1e-3 /h; mdt = assumed(10 h, 1 h, 250 h) }
    """)
    mean = math.gamma(1.5)
    assert swings("fan", "mtbf", 1)[0][1:] == pytest.approx((500 * mean, 4000 * mean))
    assert swings("pump", "unavailability", 1)[0][1:] == pytest.approx((1 / 1001, 0.2), abs=1e-6)


def test_an_end_that_the_model_refuses_is_said_and_is_no_error(write):
    write("part unit { rate = assumed(1 FIT, -2 FIT, 2 FIT) + assumed(1 FIT, 0 FIT, 9 FIT) }")
    outcome = run("eval", "m.rel")
    assert outcome.status == 0
    assert "`unit.rate` could not be tried: at -2 FIT, a failure rate cannot be" in outcome.out


@pytest.mark.parametrize(
    ("guess", "rule"),
    [
        ("assumed(5, 1, 4)", "out-of-range"),
        ("assumed(5 K, 1 V, 9 K)", "unit-mismatch"),
        ('assumed("a", 1, "b")', "unit-mismatch"),
        ("assumed(unit, unit, unit)", "unit-mismatch"),
    ],
)
def test_a_guess_must_fit_its_range(guess, rule):
    found = errors(f"part unit {{ rate = 1 FIT }}\nreport r = {guess}")
    assert [one.rule for one in found] == [rule]


CATALOGUED = """
    param ambient = 55 degC
    part chip { rate = 1000 FIT }
    system board = bom("list.csv", rules = [("U9", skip), ("U*", chip)], catalogue = "makers.csv", ambient = ambient)
"""  # noqa: E501
CHIPS = """Designator,Value,MPN,FIT
U1,MCU,mcu-100,
U2,MCU-100,,
U3,RAM,RAM-8G-TR,
U4,Other,X-1,
U5,MCU,MCU-100,7
U9,MCU,MCU-100,
Y1,Clock,OSC-1,
"""
MAKERS = (
    HEADER.replace("\n", ",Rise (°C)\n")
    + "MCU-100,10,55,0.7,report A,\nRAM-8G*,20,75,0.5,report B,20\nOSC-1,3,25,0,report C,\n"
)


@pytest.mark.parametrize("ambient", [55, 85])
def test_a_catalogue_wins_over_the_rules_and_follows_the_ambient(write, ambient):
    def factor(ea, reference, rise=0):
        return math.exp(ea / BOLTZMANN * (1 / (reference + 273.15) - 1 / (ambient + rise + 273.15)))

    write(CATALOGUED, list=CHIPS, makers=MAKERS)
    found = evaluated("--set", f"ambient={ambient} degC")
    wanted = 2 * 10 * factor(0.7, 55) + 20 * factor(0.5, 75, 20) + 1000 + 7 + 3
    assert found["systems"]["board"]["rate"]["value"] * 1e9 == pytest.approx(wanted)
    (account,) = found["parts_lists"]
    assert [account[key] for key in ("catalogued", "own_rate", "skipped")] == [4, 1, 1]
    assert "no `Rise` for MCU-100, so" in run("eval", "m.rel").out


def test_boards_that_share_a_catalogue_share_no_part(write):
    write(
        """
        fn card(name) = bom(name, catalogue = "makers.csv", ambient = 55 degC)
        system both = series(card("list.csv"), card("list.csv"))
        """,
        list="Designator,MPN\nU1,MCU-100\n",
        makers=MAKERS,
    )
    assert evaluated()["systems"]["both"]["rate"]["value"] == pytest.approx(20e-9)


@pytest.mark.parametrize(
    ("text", "line", "said"),
    [
        ("MPN,FIT\nA,1\n", 1, "no column for `Reference temperature`"),
        (HEADER + "A,1,55,,x\n", 2, "nothing under `Activation energy`"),
        (HEADER + "A,1,55,0.7,\n", 2, "nothing under `Source`"),
        (HEADER + "A,0,55,0.7,x\n", 2, "above 0"),
        (HEADER + "A,1,328,0.7,x\n", 2, "from -55 to 250 degC"),
        (HEADER + "A,1,55,67.5,x\n", 2, "from -1 to 3 eV"),
        (HEADER + "A,many,55,0.7,x\n", 2, "cannot be read"),
        (HEADER + "A,1,55,0.7,x\na,2,55,0.7,y\n", 3, "twice"),
    ],
)
def test_a_fault_in_a_catalogue_is_shown_at_its_line(write, text, line, said):
    write(CATALOGUED, list=CHIPS, makers=text)
    (found,) = evaluated()["diagnostics"]
    assert (found["file"], found["line"], said in found["message"]) == ("makers.csv", line, True)


def test_a_catalogue_needs_an_ambient():
    (error,) = errors('system board = bom("list.csv", catalogue = "makers.csv")')
    assert error.help == "add `ambient = …` to `bom`"


RACK = """
    param ambient = 40 degC
    import std.mil217f(environment = "GF", ambient = ambient) as mil
    part resistor = mil.resistor(rated_power = 0.1 W, stress = assumed(50%, 20%, 80%))
    part fpga = mil.logic(gates = 1e6, nearest_band = true)
    part fan { rate = 500 FIT; source = "=1+1" }
    system cards = bom("list.csv", rules = [("R*", resistor), ("U*", fpga)], catalogue = "makers.csv", ambient = ambient)
    system rack = series(2 * cards, fan) at (ambient = 60 degC)
"""  # noqa: E501
LEVELS = """Level,Designator,Qty,Value,MPN
1,,3,Card,
2,"R1,R2",2,"=HYPERLINK(""x"")",0402
2,U1,1,FPGA,BIG-1
1,U2,1,MCU,MCU-100
"""


def sheet_rows(book, name, first):
    rows = list(book[name].values)
    start = next(index for index, row in enumerate(rows) if row[0] == first)
    return [dict(zip(rows[start], row, strict=True)) for row in rows[start + 1 :]]


def test_the_worksheet_has_each_part_with_its_factors_and_adds_up(write):
    write(RACK, list=LEVELS, makers=MAKERS)
    assert run("report", "m.rel", "-o", "m.xlsx").status == 0
    book, found = openpyxl.load_workbook("m.xlsx"), evaluated()
    rows = sheet_rows(book, "Parts", "Assembly")
    parts = {row["Designator"]: row for row in rows if row["Quantity"]}
    assert {name: row["Quantity"] for name, row in parts.items()} == {
        None: 1,
        "U2": 2,
        "R1": 6,
        "R2": 6,
        "U1": 6,
    }
    total = found["systems"]["rack"]["rate"]["value"] * 1e9
    assert sum(row["Rate in all (FIT)"] for row in parts.values()) == pytest.approx(total)
    resistor = parts["R1"]
    # The check value of section 9.1 at 60 °C.
    assert resistor["Rate each (FIT)"] == pytest.approx(78.56, abs=0.005)
    factors = [resistor[name] for name in ("λb (FPMH)", "πT", "πP", "πS", "πQ", "πE")]
    assert 1000 * math.prod(factors) == pytest.approx(resistor["Rate each (FIT)"])
    assert (resistor["Source"], resistor["Guessed inputs"]) == (
        "MIL-HDBK-217F 9.1",
        "resistor.stress",
    )
    assert (parts["U2"]["Source"], parts["U2"]["λref (FPMH)"]) == ("report A", pytest.approx(0.01))
    card = sum(parts[name]["Rate in all (FIT)"] for name in ("R1", "R2", "U1"))
    subtotals = {row["Assembly"]: row["Subtotal (FIT)"] for row in rows if not row["Quantity"]}
    assert subtotals == pytest.approx({"rack": total, "cards": total - 500, "cards / Card": card})
    assert [row["Designators"] for row in sheet_rows(book, "To replace", "Designators")] == ["U1"]
    assert [one["marking"] for one in found["assumptions"]["rack"]["to_replace"]] == ["BIG-1"]
    assert [row["Input"] for row in sheet_rows(book, "Guessed inputs", "Input")] == [
        "resistor.stress"
    ]

    assert (resistor["Value"], resistor["Part number"]) == ('=HYPERLINK("x")', "0402")
    assert not [cell for sheet in book for row in sheet for cell in row if cell.data_type == "f"]


def test_the_worksheet_counts_a_shared_part_once_and_says_when_rates_do_not_add_up(write):
    write("""
        shared part supply { rate = 100 FIT }
        part cpu { rate = 10 FIT }
        system channel = series(supply, cpu)
        system pair = parallel(2 * channel)
    """)
    run("report", "m.rel", "-o", "m.xlsx")
    book = openpyxl.load_workbook("m.xlsx")
    rows = sheet_rows(book, "Parts", "Assembly")
    assert {row["Counted as"]: row["Quantity"] for row in rows if row["Quantity"]} == {
        "supply": 1,
        "cpu": 2,
    }
    assert "not the system's failure rate" in book["Parts"]["A2"].value


def test_any_text_stays_text_and_the_bytes_repeat():
    texts = ["=1+1", "{=A1}", "+1", "007", "1e5", "http://example.com", "<r>x</r>", "_x0041_"]
    rows = [[text] for text in texts] + [[math.inf], ["a\x00b"]]
    sheets = [Worksheet(name, [Column("=x")], rows) for name in ("a/b" * 20, "A/B" * 20)]
    data = workbook_bytes(sheets)
    assert data == workbook_bytes(sheets)
    assert b"<f" not in zipfile.ZipFile(io.BytesIO(data)).read("xl/worksheets/sheet1.xml")
    book = openpyxl.load_workbook(io.BytesIO(data))
    assert [row[0].strip() for row in book.worksheets[1].values] == ["=x", *texts, "inf", "a b"]


def test_a_users_own_import_wins_over_a_name_of_the_library(write, tmp_path):
    (tmp_path / "mine.rel").write_text("part motor { rate = 5 FIT }")
    write('import std.mil217f\nimport "mine.rel"\nreport r = rate(motor) in FIT')
    assert evaluated()["reports"]["r"]["value"] == pytest.approx(5)


def test_a_guessed_param_keeps_its_unit_and_the_handbooks_mtbf_stands_beside_wear_out(write):
    write("""
        import std.mil217f as mil
        param rating = assumed(105 degC, 85 degC, 125 degC)
        part can = mil.electrolytic(rated_temperature = rating, rate = 100 FIT)
    """)
    run("report", "m.rel", "-o", "m.xlsx")
    book = openpyxl.load_workbook("m.xlsx")
    assert ("rating", "105 degC") in book["Assumptions"].values
    figures = {row["Figure"]: row["Value"] for row in sheet_rows(book, "Summary", "Figure")}
    assert figures["MTBF by that sum"] == pytest.approx(1e7)
    assert figures["MTBF"] < 1.2 * 15 * 8760


@pytest.mark.parametrize(("number", "rules"), [("MCU-100", []), ("MCU-200", ["beyond-handbook"])])
def test_a_makers_figure_ends_the_warning_of_the_part_that_it_replaces(write, number, rules):
    write(
        """
        import std.mil217f as mil
        part mcu = mil.microprocessor(nearest_band = true)
        system board = bom("list.csv", [("U*", mcu)], catalogue = "makers.csv", ambient = 40 degC)
        """,
        list=f"Designator,MPN\nU1,{number}\nY1,OSC-1\n",
        makers=MAKERS,
    )
    found = evaluated()
    assert [one["rule"] for one in found["diagnostics"]] == rules
    assert ("assumptions" in found) == bool(rules)
