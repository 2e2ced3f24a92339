"""The stress factors and the generic rates, against their laws and published figures."""

from math import exp

import pytest

from tests.library.asking import refusal, value, values

PHYSICS = "import std.physics"
K = 8.617333262145e-5


def heat(ea, celsius, reference):
    return exp(ea / K * (1 / (reference + 273.15) - 1 / (celsius + 273.15)))


LAWS = {
    "arrhenius(0.7 eV, 125 degC, 55 degC)": heat(0.7, 125, 55),
    "doubling(85 degC, 55 degC)": 8,
    "doubling(50 degC, 55 degC)": 0.5**0.5,
    "oxide_thinning(0.44 nm)": 100,
    "electromigration(1.5 V, 100 degC, 1.2 V, 60 degC, 2, 0.9 eV)": 1.5625 * heat(0.9, 100, 60),
    "electromigration_by_current(2e6 A/cm^2, 100 degC, 5 mA/um^2, 60 degC, 1.5, 0.9 eV)":
        8 * heat(0.9, 100, 60),
    "current_density(10 fF, 1 V, 1 GHz, 20%, 0.1 um, 0.2 um) in A/cm^2": 1e4,
    "hot_carriers(2 V, 0 degC, 1 V, 60 degC, 16 V, -0.2 eV)": exp(8) * heat(-0.2, 0, 60),
    "oxide_breakdown(1.5 V, 100 degC, 1.2 V, 60 degC, 12 /V, 0.7 eV)":
        exp(3.6) * heat(0.7, 100, 60),
    "nbti(1.5 V, 100 degC, 1.2 V, 60 degC, 6 /V, 0.4 eV)": exp(1.8) * heat(0.4, 100, 60),
    "peck(85%, 85 degC, 50%, 30 degC, 3, 0.9 eV)": 1.7**3 * heat(0.9, 85, 30),
    "coffin_manson(180 K, 50 K, 1.9)": 3.6**1.9,
    # Faster cycles leave less time for creep, so each does less damage.
    "norris_landzberg(100 K, 100 degC, 27 /day, 40 K, 60 degC, 1 /day)":
        2.5**1.9 / 3 * exp(1414 * (1 / 333.15 - 1 / 373.15)),
    "junction_temperature(40 degC, 30 K/W, 1.5 W) in degC": 85,
    "gaas_fet_median(225 degC)": 8.332e-15 * exp(1.6 / (8.6e-5 * 498)),
    'gaas_fet_median(325 degC, "low noise")': 1.405e-12 * exp(1.6 / (8.6e-5 * 598)),
}  # fmt: skip


def test_each_law():
    assert dict(zip(LAWS, values(PHYSICS, *LAWS), strict=True)) == pytest.approx(LAWS, rel=1e-10)


def test_a_vendors_printed_acceleration_factor():
    assert round(value(PHYSICS, "arrhenius(0.7 eV, 150 degC, 55 degC)")) == 259


def test_the_doubling_rule_is_arrhenius_near_70_degrees():
    assert value(PHYSICS, "arrhenius(0.7 eV, 75 degC, 65 degC)") == pytest.approx(2, rel=0.01)


@pytest.mark.parametrize(
    "call",
    [
        "arrhenius(0.7, 125 degC, 55 degC)",
        "arrhenius(0.7 eV, 125, 55 degC)",
        "oxide_breakdown(1.5 V, 100 degC, 1.2 V, 60 degC, 12 V, 0.7 eV)",
        "hot_carriers(1.5 V, 100 degC, 1.2 V, 60 degC, 16 /V, 0.7 eV)",
        "electromigration_by_current(2 A/cm^2, 100 degC, 5 mA, 60 degC, 2, 0.9 eV)",
        "coffin_manson(180 degC, 50 K, 2)",
        "peck(85, 85 degC, 50%, 30 degC, 3, 0.9 eV)",
    ],
)
def test_a_slip_of_units_is_refused_at_the_call(call):
    assert refusal(PHYSICS, call).line == 2


def test_wakerlys_board():
    board = """import std.generic
    system board = series(pcb, microprocessor, 16 * lsi_ic, 2 * ssi_ic, 4 * msi_ic,
      10 * resistor, 24 * capacitor, 50 * connector_pin)"""
    rate, mtbf = values(board, "rate(board) in FIT", "mtbf(board) in yr")
    assert rate == pytest.approx(7280, rel=1e-12)
    assert round(mtbf, 2) == 15.68  # printed 15.6


def test_ten_parts_in_series():
    # Walsch's lecture notes print 2,000 h, a slip.
    assert value("part p { rate = 5000 FIT }", "mtbf(10 * p)") == pytest.approx(20000)


def test_a_majority_voter_beats_one_unit_only_while_reliability_is_above_a_half():
    model = "part p { rate = 1 /kh }\nsystem voted = k_of_n(2, 3 * p)"
    found = values(
        model, "reliability(voted, ln(2) * 1 kh)", "mtbf(voted)", "mtbf(series(p, parallel(2 * p)))"
    )
    assert found == pytest.approx([0.5, 5000 / 6, 2000 / 3])
