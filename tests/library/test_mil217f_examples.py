"""MIL-HDBK-217F: its worked examples, and a check value for each section.

The check values were computed apart from this project, from the handbook's equations.
"""

import pytest

import reldsl
from tests.library.asking import fpmh, mil, to_four_figures, value, values

EEPROM = """memory(kind = "EEPROM", bits = 65536, cell = "textured poly", cycles = 350000,
  error_correction = "Hamming", service_life = 20000 h, junction = 60 degC, pins = 28,
  package = "hermetic", quality = "B-1")"""
VLSI = """vlsi(kind = "logic", manufacturer = "QML", junction = 75 degC, die_area = 0.5 cm^2,
  feature_size = 1 um, pins = 120, package = "hermetic PGA", quality = "B", esd = 2 kV)"""
CONNECTOR = (
    'connector(ambient = 40 degC, gauge = 20, current = 5 A, matings = 1 /kh, quality = "lower")'
)

RATES = [
    ("GF", 2.317, """microprocessor(bits = 16, junction = 70 degC, pins = 64,
        package = "nonhermetic")"""),
    ("GM", 0.06444, """linear(transistors = 200, junction = 60 degC, pins = 8, package = "can",
        quality = "B", time_in_production = 0.5 yr)"""),
    ("NS", 0.09017, """memory(kind = "SRAM", bits = 256 * 1024, junction = 65 degC, pins = 28,
        package = "hermetic", quality = "B")"""),
    ("GF", 0.6558, EEPROM),
    ("AIC", 0.4838, VLSI),
    ("GF", 0.2508, """gaas(kind = "digital", elements = 500, channel = 125 degC, pins = 36,
        package = "hermetic", quality = "B")"""),
    ("GM", 0.1603, """hybrid(lambda_c = 0.05 FPMH, function = "video", quality = "B",
        time_in_production = 1 yr)"""),
    ("GM", 0.7855, """diode(kind = "fast recovery", junction = 80 degC, stress = 0.6,
        quality = "JAN")"""),
    ("GB", 0.03155, 'diode(kind = "zener", junction = 60 degC, quality = "plastic")'),
    ("GF", 0.009806, "transistor(rated_power = 1 W, stress = 0.4, junction = 70 degC)"),
    ("GF", 11.61, 'fet(rated_power = 100 W, junction = 100 degC, quality = "lower")'),
    ("NS", 0.2559, """thyristor(rated_current = 10 A, stress = 0.6, junction = 85 degC,
        quality = "JAN")"""),
    ("GF", 0.4897, 'opto(kind = "phototransistor isolator", junction = 55 degC)'),
    ("GF", 0.07856, 'resistor(style = "RM", case = 60 degC, power = 0.05 W, rated_power = 0.1 W)'),
    ("GM", 0.04496, """capacitor(style = "CSR", capacitance = 47 uF, ambient = 55 degC,
        stress = 0.5,
        circuit_resistance = 0.5 ohm/V, quality = "M")"""),
    ("GF", 1.598, """transformer(kind = "high power", ambient = 40 degC, rise = 30 K,
        quality = "lower")"""),
    ("GM", 0.001694, 'inductor(hot_spot = 60 degC, quality = "lower")'),
    ("GF", 0.2183, """relay(rated_temperature = 125 degC, ambient = 50 degC, stress = 0.5,
        form = "DPDT", cycles = 5 /h, quality = "M")"""),
    ("GM", 9.983, 'switch(form = "DPDT", load = "inductive", stress = 0.3, quality = "lower")'),
    ("AIC", 0.8759, CONNECTOR),
    ("GM", 0.1820, '100 * connection(kind = "crimp")'),
    ("GF", 0.1550, 'crystal(frequency = 16 MHz, quality = "lower")'),
    ("AIF", 0.1200, "fuse"),
    ("GF", 9.200, """series(2 * parts_count(kind = "MOS microprocessor", size = 16),
        20 * parts_count(kind = "film resistor"), 10 * parts_count(kind = "ceramic capacitor"))"""),
]  # fmt: skip

FACTORS = [
    (0.3054, f"{EEPROM}.lambda_cyc in FPMH"),
    (6.455, f"{VLSI}.pi_cd"),
    (0.04363, f"{VLSI}.lambda_eos in FPMH"),
    (6.957, "linear(junction = 85 degC).pi_t"),
    (0.05204, 'logic(package = "nonhermetic", pins = 100).c2 in FPMH'),
    (1.768, "logic(time_in_production = 0.5 yr).pi_l"),
    (12.57, f"{CONNECTOR}.rise"),
]


@pytest.mark.parametrize(("environment", "expected", "part"), RATES, ids=lambda x: str(x)[:14])
def test_check_value_of_a_rate(environment, expected, part):
    assert value(mil(environment), fpmh(part)) == to_four_figures(expected)


def test_check_values_of_factors():
    found = values(mil(), *(expression for _, expression in FACTORS))
    assert found == [to_four_figures(expected) for expected, _ in FACTORS]


def assert_example(environment, part, figures):
    """`figures` has each field's recomputed and printed value; the handbook rounds as it goes."""
    asked = [
        f"x.{name} in FPMH" if name[0] in "ac" or name in ("rate", "lambda_cyc") else f"x.{name}"
        for name in figures
    ]
    found = values(f"{mil(environment)}\npart x = {part}", *asked)
    assert found == [to_four_figures(recomputed) for recomputed, _ in figures.values()]
    assert found == [pytest.approx(printed, rel=0.051) for _, printed in figures.values()]


def test_example_1_cmos_gate_array():
    part = """logic(technology = "CMOS", transistors = 1000, case = 48 degC, power = 75 mW,
        pins = 24,
      package = "glass-sealed DIP", pi_q = screening_factor(screening_points(group = 1,
        burn_in = "B")))"""
    figures = {"c1": (0.02, 0.02), "pi_t": (0.2883, 0.29), "c2": (0.01092, 0.011)}
    assert_example("AIC", part, figures | {"pi_q": (3.0875, 3.1), "rate": (0.1527, 0.15)})


def test_example_2_eeprom():
    part = """memory(kind = "EEPROM", bits = 131072, cycles = 10000, junction = 80 degC, pins = 28,
      package = "glass-sealed DIP", quality = "B-1", time_in_production = 3 yr)"""
    figures = {"c1": (0.0034, 0.0034), "a1": (0.1, 0.1), "b1": (3.849, 3.8), "pi_t": (3.811, 3.8)}
    figures |= {"c2": (0.01379, 0.014), "lambda_cyc": (0.3849, 0.38), "rate": (0.9335, 0.93)}
    assert_example("AUC", part, figures)


def test_example_3_gaas_mmic():
    part = """gaas(elements = 4, channel = 145 degC, pins = 16, package = "flat pack",
      quality = "B-1", time_in_production = 1 yr)"""
    figures = {"c1": (4.5, 4.5), "pi_t": (0.06112, 0.061), "pi_a": (3, 3)}
    figures |= {"c2": (0.004663, 0.0047), "pi_l": (1.484, 1.5), "rate": (2.456, 2.5)}
    assert_example("GB", part, figures)


HYBRID = f"""{mil("NU")}
part first = linear(transistors = 13)
part second = linear(transistors = 24, junction = 72 degC)
part driver = transistor(application = "linear", rated_power = 5 W, stress = 0.6,
        junction = 95 degC)
part clamp = diode(stress = 0.6, junction = 89 degC)
part chip = capacitor(style = "CK", capacitance = 1340 pF, stress = 0.5)
system inside = series(first, second, 4 * driver, 2 * clamp, 2 * chip, 17 * resistor)
part amplifier = hybrid(components = inside, case = 65 degC, function = "linear", quality = "B")"""


def test_example_4_linear_hybrid():
    components = ["first", "second", "driver", "clamp", "chip"]
    found = values(
        HYBRID,
        *(f"amplifier(components = {name}).lambda_c in FPMH" for name in components),
        "amplifier.lambda_c in FPMH",
        fpmh("amplifier"),
        fpmh("amplifier(lambda_c = 0.0966 FPMH)"),
    )
    expected = [0.03797, 0.03145, 0.001496, 0.006872, 0.004324, 0.09780, 1.248, 1.233]
    assert found == [to_four_figures(figure) for figure in expected]
    assert round(found[-2], 1) == round(found[-1], 1) == 1.2


def test_example_4_with_the_other_readings_of_its_inputs():
    linear = HYBRID.replace("junction = 95", "pi_a = 1.5, junction = 95")
    assert value(linear, fpmh("amplifier")) == to_four_figures(1.286)
    assert value(HYBRID.replace('"CK"', '"CDR"'), fpmh("amplifier")) == to_four_figures(1.361)


def test_custom_screening():
    found = values(mil(), "screening_factor(80)", "screening_factor(25)")
    assert found == pytest.approx([3.0875, 5.48])
    assert [round(factor, 1) for factor in found] == [3.1, 5.5]


def test_dual_transistor():
    side = 'part side = transistor(application = "linear", rated_power = 0.35 W, quality = "JAN")'
    sides = ["side(stress = 0.5, junction = 62 degC)", "side(stress = 0.3, junction = 59 degC)"]
    found = values(f"{mil('NS')}\n{side}", *map(fpmh, [*sides, f"series({', '.join(sides)})"]))
    assert found == [to_four_figures(figure) for figure in (0.007546, 0.003834, 0.01138)]
    assert round(found[-1], 3) == 0.011


def test_capacitor_example():
    part = """capacitor(style = "CQ", capacitance = 0.015 uF, rated_voltage = 400 V,
        voltage = 200 V,
      ac_voltage = 50 V, ambient = 50 degC, quality = "non-ER")"""
    figures = {"stress": (0.6768, 0.68), "pi_t": (1.572, 1.6), "pi_c": (0.6852, 0.69)}
    assert_example("GF", part, figures | {"pi_v": (2.826, 2.9), "rate": (0.04656, 0.049)})


def test_printed_learning_factors():
    ages = [0.05, 0.1, 0.5, 1, 1.5, 2, 9]
    found = values(mil(), *(f"logic(time_in_production = {age} yr).pi_l" for age in ages))
    assert [round(factor, 1) for factor in found] == [2, 2, 1.8, 1.5, 1.2, 1, 1]
    assert found[-2:] == [1, 1]


def test_printed_overstress_rates():
    printed = {0: 0.065, 1000: 0.053, 2000: 0.044, 4000: 0.029, 16000: 0.0027}
    found = values(mil(), *(f"vlsi(esd = {volts} V).lambda_eos in FPMH" for volts in printed))
    assert [float(f"{rate:.2g}") for rate in found] == list(printed.values())


def test_printed_temperature_factors_at_30_degrees():
    printed = {
        0.125: "MOS CMOS",
        0.129: "TTL ASTTL CML HTTL FTTL DTL ECL ALSTTL",
        0.134: "F LTTL STTL",
        0.138: "BiCMOS LSTTL",
        0.147: "III I3L ISL MNOS",
    }
    cases = [(f'logic(technology = "{name}", ', f) for f in printed for name in printed[f].split()]
    cases += [("vlsi(", 0.125), ("memory(", 0.147), ("linear(", 0.152)]
    found = values(mil(), *(f"{call}junction = 30 degC).pi_t" for call, _ in cases))
    assert [round(factor, 3) for factor in found] == [factor for _, factor in cases]


@pytest.mark.parametrize(
    ("part", "printed"),
    [
        ('resistor(style = "RWR"', 0.0085),
        ('capacitor(style = "CU"', 0.0013),
        ('capacitor(style = "CM"', 0.00057),
    ],
)
def test_defaults_give_appendix_a(part, printed):
    found = reldsl.loads("import std.mil217f").evaluate(f'rate({part}, quality = "M")) in FPMH')
    assert found.value == pytest.approx(printed, rel=0.06)
