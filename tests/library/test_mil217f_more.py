"""MIL-HDBK-217F's boards, motors and rarer sections, and modern parts in its nearest band.

Published values are the handbook's, as the open calculators Perdura, Reliafy, phm_tools and
evan-rw/IECTR62380 transcribe them. Where none was found, the equation is written out here.
"""

from math import exp, log

import pytest

from tests.library.asking import ENVIRONMENTS, fpmh, handbook_table, mil, refusal, value, values
from tests.library.asking import warned as value_and_warnings

AMBIENTS = dict(
    zip(ENVIRONMENTS, [30, 40, 45, 40, 45, 55, 55, 70, 70, 55, 30, 45, 55, 40], strict=True)
)
CHIP_CARRIER = 'surface_mount_board(environment = "GF")'


def ak(slope, celsius):
    return exp(slope * (1 / 298 - 1 / (celsius + 273)))


@pytest.mark.parametrize(
    ("expression", "published", "tolerance"),
    [
        (fpmh("motor(ambient = 50 degC)"), 10.3, 0.07),
        ("motor(ambient = 35 degC).alpha_b", 85595.98, 0.01),
        ("motor(ambient = 35 degC).alpha_w", 664656.7, 0.1),
        (fpmh(CHIP_CARRIER), 0.4, 0.05),
        (f"0.03 /h / {CHIP_CARRIER}.lambda_b", 18893, 1),
        (fpmh("through_hole_board(holes = 500, hand_holes = 10, planes = 4)"), 0.0314136, 1e-7),
        (fpmh("socket(pins = 16)"), 0.0020648, 1e-7),
        (fpmh("lamp(rated_voltage = 5 V)"), 1.40200, 1e-5),
    ],
)
def test_published_values(expression, published, tolerance):
    assert value(mil(), expression) == pytest.approx(published, abs=tolerance)


def appendix_part(name, environment):
    kind = name.partition(", ")[2]
    where = f'environment = "{environment}"'
    ambient = f"{AMBIENTS[environment]} degC"
    junction = f"junction = {min(AMBIENTS[environment] + 20, 75)} degC"
    return {
        "motor": f'motor(kind = "{kind}", ambient = {ambient})',
        "synchro": f"synchro({where}, frame = {ambient})",
        "resolver": f'synchro(kind = "resolver", {where}, frame = {ambient})',
        "through-hole board": f'through_hole_board({where}, quality = "MIL-SPEC")',
        "surface-mount board": f"surface_mount_board({where})",
        "lamp": f'lamp({where}, supply = "{kind}")',
        "laser diode": f'laser_diode(kind = "{kind.split("/")[0]}", {where}, {junction}, '
        'quality = "hermetic")',
    }[name.partition(",")[0]]


def test_appendix_a():
    """Lasers in AUC and AUF fit a junction of 75 °C, the end of their range."""
    rows = [row for row in handbook_table("more-appendix-a") if row["recomputed_fpmh"]]
    found = values(mil(), *(fpmh(appendix_part(row["part"], row["environment"])) for row in rows))
    missed = [
        (row["part"], row["environment"])
        for row, rate in zip(rows, found, strict=True)
        if rate != pytest.approx(float(row["printed_fpmh"]), rel=0.06)
    ]
    assert len(rows) == 161
    # The boards fit if the ratio of lives, 0.603, is rounded to 0.60. The lasers are 6.1% and
    # 8.5% above the printed figure.
    assert missed == [
        ("surface-mount board", "GM"),
        ("surface-mount board", "NS"),
        ("laser diode, GaAs/AlGaAs", "AUF"),
        ("laser diode, InGaAs/InGaAsP", "ARW"),
    ]


def test_environment_factors():
    parts = {
        "saw": "saw(",
        "rf_diode": "rf_diode(",
        "rf_bipolar": "rf_transistor(",
        "gaas_fet": "gaas_fet(",
        "rf_silicon_fet": "rf_fet(",
        "display_and_laser_diode": "led_display(",
        "microwave_ferrite": 'miscellaneous(kind = "isolator", ',
        "dummy_load": 'miscellaneous(kind = "dummy load to 1 kW", ',
    }
    wanted = {
        f'{parts.get(row["family"], row["family"] + "(")}environment = "{code}").pi_e': row[code]
        for row in handbook_table("more-pi-e")
        for code in ENVIRONMENTS
    }
    given = {text: float(factor) for text, factor in wanted.items() if factor}
    assert values(mil(), *given) == list(given.values())
    gaps = wanted.keys() - given.keys()
    assert len(gaps) == 4
    assert all("has no value" in refusal(mil(), text).message for text in gaps)


def test_the_tables_of_surface_mount_boards():
    forms = {
        "alpha_S": 'surface_mount_board(substrate = "{}").alpha_s',
        "CR": 'surface_mount_board(use = "{}").cr',
        "dT": 'surface_mount_board(environment = "{}").swing',
    }
    rows = [row for row in handbook_table("surface-mount") if row["value"]]
    found = values(mil(), *(forms[row["table"]].format(row["key"]) for row in rows))
    assert found == pytest.approx([float(row["value"]) for row in rows])
    assert refusal(mil("ML"), fpmh("surface_mount_board")).help == "give `swing`"


HOT = "junction = 60 degC"
EQUATIONS = {
    "saw": 2.1 * 0.5,
    'saw(quality = "screened")': 2.1 * 0.1 * 0.5,
    f"rf_diode(rated_power = 100 W, {HOT})": 0.0081 * ak(2100, 60) * (0.326 * log(100) - 0.25) * 50,
    f'rf_diode(rated_power = 1 W, quality = "JAN", {HOT})': 0.0081 * ak(2100, 60) * 0.5 * 5,
    f'rf_diode(kind = "IMPATT", quality = "lower", {HOT})': 0.22 * ak(5260, 60) * 25,
    f'rf_diode(kind = "Schottky", {HOT})': 0.027 * ak(2100, 60) * 2.5,
    f'rf_diode(kind = "multiplier varactor", quality = "JANTX", {HOT})': 0.0025
    * ak(2100, 60)
    * 2.5,
    f"unijunction({HOT})": 0.0083 * ak(2483, 60) * 8,
    f"rf_transistor({HOT})": 0.18 * ak(2114, 60) * 0.5**0.37 * 0.045 * exp(1.55) * 5,
    f'gaas_fet(matching = "none", {HOT})': 0.052 * ak(4485, 60) * 4 * 5,
    f'gaas_fet(output_power = 2 W, frequency = 6 GHz, quality = "JANTXV", {HOT})': 0.0093
    * exp(0.429 * 6 + 0.486 * 2)
    * ak(4485, 60)
    * 4
    * 0.5,
    f'rf_fet(kind = "JFET", quality = "JAN", {HOT})': 0.023 * ak(1925, 60) * 2,
    f"led_display(characters = 4, logic_chip = true, {HOT})": (0.00172 + 0.000043)
    * ak(2790, 60)
    * 8,
    f'led_display(kind = "diode array", characters = 2, {HOT})': 0.00043 * ak(2790, 60) * 8,
    f"laser_diode(duty = 100%, current = 2 A, power_ratio = 0.75, {HOT})": 3.23
    * ak(4635, 60)
    * 2**0.68
    * 4.4
    * 2
    * 3.3,
    "synchro(size = 8, brushes = 4)": 0.00535 * exp((343 / 334) ** 8.5) * 2 * 3.2,
    'elapsed_time_meter(kind = "inverter", temperature_ratio = 0.7)': 30 * 0.8,
    "solid_state_relay": 0.029 * 1.9,
    "circuit_breaker(poles = 3, as_switch = true)": 0.34 * 3 * 2.5 * 8.4,
    'socket(kind = "relay", pins = 11, quality = "MIL-SPEC")': 0.037 * exp(1) * 0.3,
    'panel_meter(kind = "other", supply = "ac")': 0.09 * 1.7 * 2.8 * 3.4,
    'filter(kind = "LC")': 0.12 * 2.9,
    'miscellaneous(kind = "neon lamp", environment = "GM")': 0.2,
    'miscellaneous(kind = "circulator above 100 W", environment = "GM")': 0.2 * 8,
    'surface_mount_board(leads = "gull wing", package = "ceramic", '
    'distance = 20.32 mm, use = "automotive")': 1e6
    * 0.13
    * (800 / (0.65 * 8) * abs(15 * 7 - 6 * 17) * 1e-6) ** 2.26
    / (3.5 * 5000),
}


def test_the_equations_for_which_no_worked_value_is_published():
    found = dict(zip(EQUATIONS, values(mil(), *map(fpmh, EQUATIONS)), strict=True))
    assert found == pytest.approx(EQUATIONS, rel=1e-9, abs=0)


@pytest.mark.parametrize(
    ("modern", "last_band"),
    [
        ("microprocessor(bits = 64", "microprocessor(bits = 32"),
        ("microprocessor(bits = 16", "microprocessor(bits = 16"),
        ('memory(kind = "flash", bits = 2^30', 'memory(kind = "flash", bits = 2^20'),
        ("logic(gates = 5e6", "logic(gates = 60000"),
        ("pla(gates = 5e6", "pla(gates = 20000"),
        ('pla(technology = "TTL", gates = 5e6', 'pla(technology = "TTL", gates = 5000'),
        ("linear(transistors = 1e6", "linear(transistors = 10000"),
    ],
)
def test_a_modern_part_takes_the_nearest_band_with_a_warning(modern, last_band):
    rate, (warning,) = value_and_warnings(mil(), fpmh(f"{modern}, nearest_band = true)"))
    assert warning.rule == "beyond-handbook"
    assert rate == value(mil(), fpmh(f"{last_band})"))


def test_the_pins_of_a_modern_part_still_count():
    c2, warnings = value_and_warnings(mil(), "logic(pins = 484, nearest_band = true).c2 in FPMH")
    assert (c2, warnings) == (pytest.approx(3.6e-4 * 484**1.08), [])
