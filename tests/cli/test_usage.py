"""Slips on the command line, and the help that answers them."""

import re
from pathlib import Path

import pytest

from reldsl.cli.main import COMMANDS
from tests.commands import run

BOARD = Path(__file__).parents[2] / "models" / "board.rel"


@pytest.mark.parametrize(
    ("command", "arguments"),
    [("eval", "FILE [NAME]..."), ("diff", "[OLD] NEW"), ("spares", "FILE [NAME]")],
)
def test_the_usage_line(command, arguments):
    assert run(command, "--help").out.splitlines()[0].endswith(f"{command} [OPTIONS] {arguments}")


@pytest.mark.parametrize("command", COMMANDS)
def test_help_shows_no_python_type(command):
    assert not re.search(r"bool|<(list|str|path)", run(command, "--help").out)


@pytest.mark.parametrize(
    ("arguments", "cure"),
    [
        (["eval", BOARD, "--time", "5", "yr"], '`--time "5 yr"`'),
        (["eval", BOARD, "mtbf(board)"], "declare a `report`"),
        (["diff", "HEAD", BOARD], "--rev"),
    ],
)
def test_a_slip_gets_its_cure(arguments, cure):
    outcome = run(*arguments)
    assert outcome.status == 2
    assert cure in outcome.err


def test_time_has_its_unit_in_every_command():
    for command in ("eval", "formula", "cutsets"):
        time = run(command, BOARD, "--format", "json").json["systems"]["board"]["time"]
        assert time == {"value": 8760, "unit": "h"}


@pytest.mark.parametrize(
    ("command", "name", "cure"),
    [("eval", "board.CSV", "init --bom"), ("check", "tree.xml", "import")],
)
def test_a_file_of_another_kind_is_not_read_as_a_model(command, name, cure, tmp_path):
    (tmp_path / name).write_text("Ref,FIT\nR1,1200\n")
    outcome = run(command, tmp_path / name)
    assert outcome.status == 2
    assert f"reldsl {cure}" in outcome.out + outcome.err


def test_eval_says_when_it_has_nothing_to_show(tmp_path):
    (tmp_path / "catalogue.rel").write_text("part chip { gates: number; rate = gates * 1 FIT }")
    outcome = run("eval", tmp_path / "catalogue.rel")
    assert (outcome.status, outcome.out.split(":")[0]) == (0, "Nothing to show")


def test_no_summary_is_cut_short():
    assert "..." not in run("--help").out.partition("Commands")[2]
