"""MIL-HDBK-217F: what happens at and past the edges of its tables."""

from math import exp

import pytest

import reldsl
from tests import commands
from tests.library.asking import ENVIRONMENTS, fpmh, mil, refusal, to_four_figures, values, warned

PARTS = [
    "logic", "linear", "pla", "microprocessor", "memory", "vlsi", "gaas", "diode", "transistor",
    "fet", "thyristor", "opto", "resistor", "capacitor", "transformer", "inductor", "relay",
    "switch", "connector", "connection", "crystal", "fuse", 'memory(kind = "flash")',
    'relay(load = "lamp")', 'switch(load = "inductive")', 'capacitor(style = "electrolytic")',
    "hybrid(components = series(linear, transistor, diode, opto, capacitor, resistor))",
]  # fmt: skip


@pytest.mark.parametrize("environment", ENVIRONMENTS)
def test_defaults_draw_no_warning(environment):
    parts = [part for part in PARTS if environment != "CL" or not part.startswith("relay")]
    assert min(values(mil(environment), *map(fpmh, parts))) > 0


OUTSIDE = {
    "logic(junction = 176 degC)": "junction temperature",
    "memory(ambient = -40 degC)": "junction temperature",
    'linear(package = "can", pins = 17)': "pin count",
    "logic(pins = 484)": "pin count",
    "vlsi(feature_size = 28 nm)": "feature size",
    "vlsi(die_area = 4 cm^2)": "die area",
    "gaas(channel = 200 degC)": "junction temperature",
    "diode(stress = 1.2)": "stress",
    'diode(kind = "Zener", junction = 180 degC)': "junction temperature",
    "transistor(rated_power = 600 W)": "rated power",
    "transistor(voltage = 50 V, rated_voltage = 40 V)": "stress",
    "thyristor(rated_current = 200 A)": "rated current",
    "opto(junction = 120 degC)": "junction temperature",
    "resistor(power = 0.2 W, rated_power = 0.1 W)": "power stress",
    'resistor(style = "RZ", stress = 1.5)': "stress",
    "resistor(power = 0.1 mW)": "dissipated power",
    "resistor(case = 160 degC)": "case temperature",
    'resistor(style = "RD", case = 160 degC)': "case temperature",
    "capacitor(voltage = 12 V, rated_voltage = 10 V)": "voltage stress",
    "capacitor(capacitance = 1 F)": "capacitance",
    "capacitor(ambient = -10 degC)": "ambient temperature",
    "transformer(rise = 160 K)": "hot-spot temperature",
    "relay(ambient = 100 degC)": "ambient temperature",
    'relay(load = "lamp", stress = 0.5)': "load stress",
    'switch(load = "inductive", stress = 0.8)': "load stress",
    "connector(current = 30 A)": "insert temperature",
    "crystal(frequency = 32.768 kHz)": "frequency",
    "hybrid(components = diode(stress = 0.5), case = 160 degC)": "junction temperature",
}


@pytest.mark.parametrize("part", OUTSIDE)
def test_outside_a_table_draws_one_warning_at_the_call(part):
    _, (warning,) = warned(mil(), fpmh(part))
    assert (warning.rule, warning.line) == ("outside-handbook", 2)
    assert OUTSIDE[part] in warning.message


def test_outside_a_table_nothing_is_clamped():
    factor, _ = warned(mil(), "linear(junction = 200 degC).pi_t")
    assert factor == pytest.approx(0.1 * exp(0.65 / 8.617e-5 * (1 / 298 - 1 / 473)), rel=1e-12)


def test_the_edges_of_a_range_are_inside():
    edges = [
        "logic(junction = 25 degC, pins = 3)",
        "logic(junction = 175 degC, pins = 224)",
        "resistor(stress = 0.9, power = 150 W, case = 150 degC)",
        "resistor(case = 200 degC, rated_temperature = 275 degC)",
        "capacitor(capacitance = 1 pF, stress = 1, ambient = 20 degC)",
    ]
    assert min(values(mil(), *map(fpmh, edges))) > 0


REFUSED = {
    "logic(gates = 60001)": "vlsi",
    "logic(gates = -5)": "below 1",
    "linear(transistors = 10001)": "10,000",
    'pla(technology = "TTL", gates = 6000)': "5,000",
    "microprocessor(bits = 64)": "32 bits",
    "memory(bits = 2^21)": "1,048,576",
    'memory(kind = "EEPROM", cycles = 500001)': "500",
    "memory(cycles = 1000)": "only an EEPROM",
    'memory(technology = "bipolar", kind = "DRAM")': "SRAM",
    "gaas(elements = 1001)": "1000",
    'hybrid(components = diode, quality = "B-1")': "B-1",
    'hybrid(components = parts_count(kind = "diode"))': "part-stress",
    "hybrid(components = resistor)": "mostly_passive",
    "logic(power = 1 W)": "theta_jc",
    "logic(theta_jc = 10 K/W)": "power",
    "logic(power = -1 W, theta_jc = 10 K/W)": "negative",
    "diode(stress = -0.1)": "negative",
    "diode(voltage = 5 V)": "rated_voltage",
    "capacitor(rated_voltage = 50 V)": "voltage",
    "capacitor(capacitance = 0 F)": "zero",
    'fet(application = "power")': "rated_power",
    'relay(environment = "CL")': "CL",
    'parts_count(kind = "relay", environment = "CL")': "CL",
    "relay(rated_temperature = 105 degC)": "85 or 125",
    'connector(kind = "RF", current = 1 A)': "RF",
    "connector(gauge = 26, current = 1 A)": "24",
    'resistor(style = "XY")': "RCR",
    'resistor(quality = "JAN")': "non-ER",
    'fuse(environment = "GX")': "AUF",
    'parts_count(kind = "DRAM")': "size",
    "transformer(rise = 30 degC)": "K",
}


@pytest.mark.parametrize("part", REFUSED)
def test_where_there_is_no_value_the_error_is_at_the_call(part):
    error = refusal(mil(), fpmh(part))
    assert error.line == 2
    assert REFUSED[part] in f"{error.message} {error.help}"


def test_a_rise_is_not_estimated_in_space():
    assert "space" in refusal(mil("SF"), "rise_from_weight(1 W, 1)").message


def test_past_a_table_the_user_may_give_the_value():
    big, known = values(
        mil(), fpmh("logic(gates = 1e6, c1 = 0.29 FPMH)"), fpmh("logic(gates = 60000)")
    )
    assert big == known


def test_a_formula_goes_through_the_library_with_a_param_that_has_no_value():
    model = reldsl.loads("""param temp: temperature
    import std.mil217f(environment = "GF", ambient = temp) as mil
    part film = mil.resistor(power = 0.05 W, rated_power = 0.1 W)""")
    formula = model["film"].formula("hazard", expand=True)
    (temp,) = formula.free_symbols
    assert float(formula.subs(temp, 333.15)) * 1e6 == to_four_figures(0.07856)


def test_a_function_of_the_size_follows_the_bands():
    model = reldsl.loads("""param size = 50
    import std.mil217f as mil
    part die = mil.logic(gates = size, pi_t = 1, c2 = 0 FPMH, pi_q = 1)""")
    rates = model["die"].lambdify("hazard", ["t", "size"])(0, [100, 101, 60000])
    assert list(rates * 1e6) == pytest.approx([0.01, 0.02, 0.29])


def test_a_value_out_of_range_is_in_the_unit_of_the_bound_that_it_passed():
    text = 'import std.mil217f(environment = "GB", ambient = 30 degC) as mil\n'
    [found] = commands.diagnostics(text + "system s = series(mil.capacitor(capacitance = 0.5 pF))")
    assert found.message == "capacitance is 0.5 pF, outside the handbook's 1 pF to 120000 uF"
