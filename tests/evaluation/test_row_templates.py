"""A long parts list, replayed on arrays, against the same list evaluated row by row."""

import random

import pytest

from reldsl.evaluation import board_builder, row_templates
from tests.commands import run

MODEL = """
param ambient = 40 degC
param limit = 0.5
import std.mil217f(environment = "GF", ambient = ambient) as mil
fn through_a_call(power) = mil.resistor(power = power, rated_power = 0.25 W)
part own {{
  load = cell("Power", "W", default = 0.1 W) / 0.25 W
  rate = (if load > limit then 3 FIT else 1 FIT) * load * assumed(1, 0.5, 2)
  mdt = cell("Pins", "number") * 1 h
  mechanism wear {{ life = weibull(2, 1e7 h / load) }}
}}
part rounded {{ rate = 1 FIT * ceil(cell("Power", "W", default = 1 W) / 0.01 W) + cell("Pins", "number") * 1e-3 FIT }}
part cancelled {{ rate = if cell("Power", "W", default = 1 W) - 0.1 W - 0.02 W > 0 W then 9 FIT else 1 FIT }}
system top = bom("rows.csv", rules = [("R*", {rule})])
"""  # noqa: E501
POWER = 'cell("Power", "W", default = 0.1 W)'
RESISTOR = f'mil.resistor(style = cell("Style"), power = {POWER}, rated_power = 0.25 W)'
RULES = {
    RESISTOR: True,
    f"mil.diode(power = {POWER}, theta_jc = 90 K/W, stress = {POWER} / 0.4 W)": True,
    'mil.logic(gates = 100 * cell("Pins", "number"), pins = cell("Pins", "number"))': True,
    "own": True,
    "2 * rounded": True,
    "cancelled": True,
    f"through_a_call({POWER})": False,
    f"series({RESISTOR}, mil.fuse)": False,
}


@pytest.fixture
def both_ways(tmp_path, monkeypatch):
    chance = random.Random(7)
    # On the edge of a band, blank, and so low as to draw a warning.
    powers = ["0.12", "120mW", "0.125", "0.025", "", *(f"0.00{n}" for n in range(11, 41))]
    powers += [f"{chance.uniform(0.03, 0.22):.5f}" for _ in range(25)]
    chance.shuffle(powers)
    rows = [
        f"R{n},{power},{chance.choice(['RM', 'RC'])},{chance.randint(3, 99)}\n"
        for n, power in enumerate(powers, 1)
    ]
    (tmp_path / "rows.csv").write_text("Designator,Power,Style,Pins\n" + "".join(rows))
    monkeypatch.chdir(tmp_path)

    def both_ways(rule, *command):
        (tmp_path / "m.rel").write_text(MODEL.format(rule=rule))
        arguments = (command[0], "m.rel", *command[1:], "--format", "json")
        evaluated, replayed = run(*arguments).json, []
        instance = row_templates.RowTemplates._instance
        with monkeypatch.context() as patch:
            patch.setattr(board_builder, "MANY_ROWS", 10)
            patch.setattr(row_templates, "MANY_ROWS", 10)
            patch.setattr(row_templates, "_WORTHWHILE", 0)
            patch.setattr(
                row_templates.RowTemplates,
                "_instance",
                lambda *given: replayed.append(given) or instance(*given),
            )
            found = flattened(run(*arguments).json)
        assert found == {
            key: pytest.approx(value, rel=1e-11, abs=0) if isinstance(value, float) else value
            for key, value in flattened(evaluated).items()
        }
        assert "error" not in [one["severity"] for one in evaluated["diagnostics"]]
        return len(replayed)

    return both_ways


def flattened(value, path=()):
    if not isinstance(value, dict | list):
        return {path: value}
    entries = value.items() if isinstance(value, dict) else enumerate(value)
    return {k: v for key, entry in entries for k, v in flattened(entry, (*path, key)).items()}


@pytest.mark.parametrize(("rule", "replays"), RULES.items())
def test_the_results_and_warnings_are_the_same(both_ways, rule, replays):
    assert (both_ways(rule, "eval") > 10) == replays


def test_each_row_is_explained_by_its_own_cells(both_ways):
    assert both_ways(RESISTOR, "eval", "--explain")


@pytest.mark.parametrize(
    ("rule", "vary"), [(RESISTOR, "ambient=30 degC,90 degC"), ("own", "limit=0.2,0.7")]
)
def test_the_rows_still_follow_the_params(both_ways, rule, vary):
    assert both_ways(rule, "sweep", "hazard(top, 1 yr)", "--over", vary)


def test_the_formula_is_the_same(both_ways):
    assert both_ways("cancelled", "formula")
