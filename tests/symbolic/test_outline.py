"""Formulas follow the model's subsystems, and say the same as the whole ones."""

from pathlib import Path

import pytest
import sympy

import reldsl
from reldsl.output.formulas.data import system_data
from reldsl.output.formulas.latex import latex_fragment
from reldsl.output.formulas.python import python_module
from reldsl.output.formulas.text import plain_text
from tests.commands import model, run
from tests.oracles.formulas import functions, sheet_for, value

MODELS = Path(__file__).parents[2] / "models"
PLANT = """
    part a { rate = 1e-4 /h; mdt = 8 h }
    part b { rate = 3e-4 /h; mdt = 2 h }
    part c { rate = 2e-5 /h; mdt = 5 h }
    shared part bus { rate = 1e-5 /h; mdt = 1 h }
    part w { life = weibull(2, 9000 h); mdt = 9 h }
    system board = series(2 * a, 1 * b)
    system pair = parallel(2 * w)
    system left = parallel(a, b)
    system right = parallel(a, c)
    system fed = series(bus, parallel(2 * c))
    shared system supply = parallel(2 * b)
    system rack = k_of_n(2, 3 * board)
"""


@pytest.mark.parametrize(
    ("item", "named"),
    [
        ("series(rack, pair)", {"R_rack", "R_board", "R_pair"}),
        ("parallel(series(pair, a), series(pair, b))", {"R_pair"}),
        ("series(left, right, pair)", {"R_pair"}),
        ("series(2 * left, 1 * right)", {"R_left", "R_right"}),
        ("series(left, a)", set()),
        ("parallel(2 * fed)", set()),
        ("parallel(fed, bus)", set()),
        ("parallel(2 * series(supply, a))", {"R_supply"}),
        ("standby(2 * board)", set()),
        ("duty_cycle(series(rack, left), 50%)", set()),
    ],
)
def test_only_an_independent_subsystem_gets_a_name(item, named):
    found = model(PLANT)[item]
    sheet = sheet_for(found)
    definitions = system_data(sheet)["definitions"]
    assert {name for name in definitions if name.startswith("R_")} - {"R_s"} == named
    python = functions(sheet)
    for quantity in ("reliability", "unreliability", "hazard"):
        for time in (1e-3, 4000.0):
            wanted = getattr(found, quantity)(time)
            assert python[f"s_{quantity}"](time) == pytest.approx(wanted, rel=1e-9, abs=0)
    assert python["s_mtbf"]() == pytest.approx(found.mtbf(), rel=1e-8)
    down = model(PLANT).evaluate(f"unavailability({item})").value if named else None
    assert down is None or python["s_unavailability"]() == pytest.approx(down, rel=1e-9, abs=0)


def test_the_definitions_in_json_make_up_the_whole_formulas():
    system = system_data(sheet_for(model(PLANT)["series(rack, pair)"]))
    names = [*system["symbols"], *system["definitions"], "t"]
    local = {name: sympy.Symbol(name) for name in names}
    values = {local[name]: symbol["value"] for name, symbol in system["symbols"].items()}
    values[local["t"]] = 4000
    for name, text in reversed(system["definitions"].items()):
        values[local[name]] = sympy.sympify(text, local).subs(values)
    for name, key in [("R_s", "reliability"), ("λ_s", "hazard"), ("A_s", "availability")]:
        assert float(values[local[name]]) == pytest.approx(value(system, key, t=4000), rel=1e-12)


def test_the_pump_station_is_written_by_its_subsystems():
    file = MODELS / "pump_station.rel"
    sheet = sheet_for(reldsl.load(file)["station"])
    text = plain_text([sheet])
    assert "R(t) = R_supply·R_pumping·R_control\n" in text
    assert "λ(t) = λ_supply + λ_pumping + λ_control\n" in text
    assert text.count("R_supply(t)") == 1
    assert r"R_{\text{supply}}\,R_{\text{pumping}}\,R_{\text{control}}" in latex_fragment([sheet])
    assert "return R_supply*R_pumping*R_control" in python_module([sheet])
    assert "R_supply" not in run("formula", file, "--flat").out


def test_a_long_constant_rate_is_never_cut_short():
    text = plain_text([sheet_for(reldsl.load(MODELS / "parts_list_board.rel")["board"], True)])
    assert "λ_parts " in text and "′" not in text
