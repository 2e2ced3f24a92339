import math
from pathlib import Path

import pytest

import reldsl
from tests.commands import run

PARTS = """
part resistor { rate = 10 FIT }
part capacitor { rate = 15 FIT }
"""
RULES = '("R*", resistor), ("C*", capacitor)'


@pytest.fixture
def board(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(rows, arguments="", more=""):
        Path("list.csv").write_text(rows, encoding="utf-8")
        model = f'{PARTS}system board = bom("list.csv", {arguments})\n{more}\n'
        Path("board.rel").write_text(model, encoding="utf-8")
        return "board.rel"

    return write


def value(path, expression):
    return reldsl.load(path).evaluate(expression).value


def fit(path):
    return pytest.approx(value(path, "rate(board) in FIT"), rel=1e-12)


def found(path):
    diagnostics = run("check", path, "--format", "json", "--ignore", "unused").json["diagnostics"]
    return [(one["rule"], one["file"], one["line"]) for one in diagnostics]


def test_members_are_copies_of_the_rules_parts(board):
    path = board("Ref,Qty\nR1-R3,3\nc1,1\nTP1,1\n", f'rules = [{RULES}, ("tp?", skip)]')
    assert fit(path) == 45
    assert value(path, "count(board)") == 4
    assert value(path, "share(resistor, board)") == pytest.approx(2 / 3)
    assert value(path, "count(series(resistor, 2 * board))") == 9
    assert found(path) == []


def test_the_first_rule_wins_for_each_designator(board):
    rules = f'rules = [("R2", skip), ("value", "1 K*", capacitor), {RULES}]'
    assert fit(board('Ref,Value\n"R1,R2,C1",5\nR3,1 k ohm\n', rules)) == 10 + 15 + 15


def test_own_rates_come_before_rules_but_not_before_a_skip(board):
    rows = "Ref,FIT\nR1,1\nR2,\nC1,100\nU1,1000\nU2,\n"
    assert fit(board(rows, 'rules = [("C*", skip), ("R*", resistor), ("*", skip)]')) == 1011


def test_rows_with_their_own_rate_can_be_repaired(board):
    path = board("Ref,MTBF (h)\nU1-U2,990\n", "mdt = 10 h")
    assert value(path, "availability(board)") == pytest.approx(0.99**2)


def test_a_list_with_no_designators_is_matched_by_its_names(board):
    rows = "Description,Qty\nRelay 5V,3\nCap,2\nWire,0.5 m\n"
    assert fit(board(rows, f'rules = [{RULES}, ("wire", skip)]')) == 60
    assert found(board(rows, 'rules = [("*", resistor)]')) == [("out-of-range", "list.csv", 4)]


def test_cells_reach_fields_functions_and_counts(board):
    more = """
    param base = 2 FIT
    table factor(style) { "film" -> 1; "wire" -> 10 }
    fn load() = cell("Power", "W", default = 1 W) / 1 W
    part rated { style: text; rate = base * factor(style) * load() }
    part styled = rated(style = cell("Style"))
    """
    rows = "Ref;Style;Power (mW);Pins\nR1,R2;film;250;\nR3;wire;1/2W;\nR4;FILM;;\nJ1;;;4\n"
    path = board(rows, 'rules = [("R*", styled), ("J*", cell("pins", "number") * resistor)]', more)
    assert fit(path) == 2 * 0.5 + 10 + 2 + 40
    assert value(path, "count(board)") == 8
    assert value(path, "rate(board at (base = 4 FIT)) in FIT") == pytest.approx(66)
    rate = reldsl.load(path)["board"].formula("hazard", expand=True)
    assert float(rate.diff(*rate.free_symbols)) == pytest.approx(6.5)
    assert found(path) == []
    [read] = run("eval", path, "--format", "json").json["parts_lists"]
    assert [row["line"] for row in read["highest_rows"]] == [5, 3, 4, 2]


def test_a_part_is_made_once_for_each_distinct_set_of_cells(board):
    rows = "Ref,X,Other\n" + "".join(f"R{i},{1 + i % 3},{i}\n" for i in range(300))
    path = board(rows, 'rules = [("*", resistor(rate = cell("X", "FIT")))]')
    assert fit(path) == 600
    rate = reldsl.load(path)["board"].formula("hazard")
    assert len(rate.free_symbols) == 3


def test_many_distinct_rows_do_not_use_up_the_models_steps(board, monkeypatch):
    monkeypatch.setenv("RELDSL_MAX_STEPS", "100")
    rows = "Ref,X\n" + "".join(f"R{i},{i}\n" for i in range(1, 2001))
    assert fit(board(rows, 'rules = [("*", resistor(rate = cell("X", "FIT")))]')) == 2001 * 1000


def test_parts_that_wear_out(board):
    rules = 'rules = [("M*", motor(life = weibull(2, cell("Life", "h"))))]'
    path = board("Ref,Life\nM1-M2,100\nM3,200\n", rules, "part motor { life = weibull(1, 1 h) }")
    assert value(path, "reliability(board, 100 h)") == pytest.approx(math.exp(-2.25))


UNFITTED = "Ref,Value\nR1,1k\nR2,NC\n"


@pytest.mark.parametrize(
    ("arguments", "rate", "warns"),
    [
        (f"rules = [{RULES}]", 20, True),
        ('rules = [("Value", "*", resistor)]', 20, True),
        (f'rules = [{RULES}, ("Value", "NC", skip)]', 20, True),
        (f'rules = [("Value", "NC", skip), {RULES}]', 10, False),
        (f'rules = [("Value", "NC*", resistor), {RULES}]', 20, False),
        (f'rules = [{RULES}], unfitted = "skip"', 10, False),
        (f'rules = [{RULES}], unfitted = "count"', 20, False),
        (f'rules = [("R2", resistor), {RULES}], unfitted = "skip"', 20, False),
    ],
)
def test_unfitted_values(board, arguments, rate, warns):
    path = board(UNFITTED, arguments)
    assert fit(path) == rate
    assert found(path) == [("bom-unfitted", "list.csv", 3)] * warns


def test_an_allow_at_the_call_silences_the_list(board):
    rows = "Ref,Qty\n" + "".join(f"R{i},2\n" for i in range(30))
    assert found(board(rows, f"rules = [{RULES}],  # allow(bom-quantity)\n")) == []


def test_an_unclear_mark_is_not_dropped_wholesale(board):
    path = board("Ref,Notes\nR1-R2,DNP R2\n", f'rules = [{RULES}], unfitted = "skip"')
    assert fit(path) == 20
    assert found(path) == [("bom-unfitted", "list.csv", 2)]


@pytest.mark.parametrize(
    ("rows", "arguments", "expected"),
    [
        ("Ref,Qty\nR1-R2,1\n", f"rules = [{RULES}]", ("bom-quantity", "list.csv", 2)),
        ("Ref\nR1\n\nU1\n", f"rules = [{RULES}]", ("bom-unmatched", "list.csv", 4)),
        ("Ref,Rate\nR1,5\nR2,6\n", "", ("unit-mismatch", "list.csv", 1)),
        ("a,b\n1,2\n", "", ("syntax", "list.csv", 1)),
        ("Ref\nR1\n", 'rules = [("Valu", "*", resistor)]', ("unknown-name", "board.rel", 4)),
        ("Ref\nR1\n", 'rules = [("*", skip)]', ("no-failure-model", "board.rel", 4)),
        ("Ref\nR1\n", 'rules = [("*", board)]', ("cycle", "board.rel", 4)),
        ("Ref\nR1\n", 'rules = [("*", 5 FIT)]', ("unit-mismatch", "board.rel", 4)),
    ],
)
def test_faults_have_their_place(board, rows, arguments, expected):
    assert found(board(rows, arguments)) == [expected]


@pytest.mark.parametrize(
    ("cell", "expected"),
    [
        ('cell("X", "FIT")', ("syntax", "list.csv", 3)),
        ('cell("Y", "FIT")', ("unknown-name", "board.rel", 4)),
        ('cell("X", "W")', ("unit-mismatch", "board.rel", 4)),
        ('cell("X", "fits?")', ("unknown-name", "board.rel", 4)),
        ('cell("X", "FIT", default = 3)', ("unit-mismatch", "board.rel", 4)),
        ('-cell("X", "FIT", default = 0 FIT)', ("out-of-range", "board.rel", 4)),
    ],
)
def test_faults_of_cell(board, cell, expected):
    path = board("Ref,X,Z\nR1,5,a\nR2,,a\n", f'rules = [("*", resistor(rate = {cell}))]')
    assert found(path) == [expected]


def test_cell_needs_a_row(board):
    path = board("Ref,FIT\nR1,1\n", more='system s = resistor(rate = cell("X", "FIT"))')
    assert found(path) == [("missing-value", "board.rel", 5)]


def test_rows_that_lack_the_same_rule_are_one_error(board):
    faults = found(board("Ref\n" + "".join(f"U{i}\n" for i in range(3000)) + "K1\n"))
    assert faults == [("bom-unmatched", "list.csv", 2), ("bom-unmatched", "list.csv", 3002)]


def test_thousands_of_faults_are_capped(board):
    faults = found(board("Ref,FIT\n" + "".join(f"U{i},-1\n" for i in range(3000))))
    assert len(faults) == 21


def test_only_parts_lists_are_read(tmp_path):
    (tmp_path / "notes.txt").write_text("Ref,FIT\nR1,1\n")
    (tmp_path / "link.csv").symlink_to(tmp_path / "notes.txt")
    (tmp_path / "folder.csv").mkdir()
    for name in ("notes.txt", "link.csv", "folder.csv", "absent.csv"):
        (tmp_path / "a.rel").write_text(f'system s = bom("{name}")\n')
        assert [rule for rule, _, _ in found(tmp_path / "a.rel")] == ["unreadable-file"]


def test_eval_accounts_for_every_part(board):
    rows = "Title\nRef,Qty,FIT,DNP\nR1-R3,3,,\nR3,1,,\nR4,1,,x\nTP1,1,,\nU1,1,5,\nTotal,7,,\n"
    path = board(rows, f'rules = [{RULES}, ("TP*", skip)]')
    [read] = run("eval", path, "--format", "json").json["parts_lists"]
    counts = {"rows": 6, "listed": 7, "repeated": 1, "not_fitted": 1, "fitted": 5, "skipped": 1}
    counts |= {"counted": 4, "own_rate": 1, "lines_without_parts": [8]}
    assert {key: read[key] for key in counts} == counts
    assert [rule["parts"] for rule in read["rules"]] == [3, 0, 1]
    assert "1 not fitted, 5 fitted, 1 skipped, 4 counted" in run("eval", path).out
