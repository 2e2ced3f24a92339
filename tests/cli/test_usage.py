"""Slips on the command line, and the help that answers them."""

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
def test_a_flag_shows_no_value(command):
    assert "bool" not in run(command, "--help").out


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
