"""IEC TR 62380 and IEC 61709.

No standard's own worked value was found. These are calculations that others published: a user of
TI's E2E forum (thread 1487212), evan-rw/IECTR62380, techoverflow.net and an SN 29500 calculator.
"""

import pytest

from tests.library.asking import refusal, value, values

TR, CONVERSION = "import std.iec62380", "import std.iec61709"
D = 'profile_die_factor("motor control", 13.96 K)'
P = 'profile_package_factor("motor control", 13.96 K)'
LAMBDA_3 = 'package_base_rate("area array", sqrt((4.3 mm)^2 + (4.35 mm)^2))'
DIE = f"(12 FIT - package_rate({LAMBDA_3}) * {P}) / {D}"


@pytest.mark.parametrize(
    ("expression", "published", "tolerance"),
    [
        (D, 0.122183177, 1e-9),
        (f"{DIE} in FIT", -108.8390972, 1e-6),
        # It has 5716.846893, 1.528878401 and -19.868, miscopied: the row above needs these.
        (P, 5716.645693, 1e-6),
        (f"{LAMBDA_3} in FIT", 1.529878401, 1e-9),
        (f"{DIE} * 0.372508359 + package_rate({LAMBDA_3}) * 4739.707811 in FIT", -19.568, 1e-3),
        (
            "die_rate(3.4e-6 FIT, 40000, 1.7 FIT, 2020) * die_factor(1, 60 degC, 0 K) in FIT",
            1.993656,
            1e-6,
        ),
        ("package_rate(4.1 FIT) * package_factor(365 /yr, 8 K) in FIT", 4.320369, 1e-6),
    ],
)
def test_published_values(expression, published, tolerance):
    assert value(TR, expression) == pytest.approx(published, abs=tolerance)


def test_rescaling_from_motor_control_to_the_passenger_compartment():
    """D and P were computed apart from this project."""
    chip = 'rescaled(die = 3.5 FIT, package = 10 FIT, rise = 15 K, technology = "bipolar", '
    moved = chip + 'profile = "passenger compartment")'
    found = values(
        TR,
        f"{moved}.d",
        f"{moved}.p",
        f"rate({moved}) in FIT",
        f'rate({chip} profile = "motor control", overstress = 2 FIT)) in FIT',
        f"rate({chip} d = 0.17460 / 2, p = 5741.7 * 3)) in FIT",
    )
    wanted = [0.065892, 3764.5, 1.321 + 10 * 3764.5 / 5741.7, 15.5, 1.75 + 30]
    assert found == pytest.approx(wanted, rel=5e-5)


def test_the_other_profiles_and_fast_cycling():
    found = values(
        TR,
        'profile_die_factor("low orbit on and off", 15 K)',
        'profile_die_factor("low orbit always on", 15 K)',
        'profile_die_factor("geostationary always on", 15 K)',
        'profile_die_factor("portable radio", 29 K)',
        'profile_package_factor("low orbit on and off", 9 K)',
        'profile_package_factor("low orbit always on", 9 K)',
        'profile_package_factor("geostationary always on", 9 K)',
        'profile_package_factor("portable radio", 9 K)',
        "package_factor(10000 /yr, 1 K)",
    )
    orbit, daily = 5256**0.76, 365**0.76 * 8**0.68
    packages = [orbit * 10**0.68, orbit * 3**0.68, daily, 36**0.76 * 18**0.68 + daily]
    # Each junction is at 55 °C, where πt is 1.
    assert found == pytest.approx([0.15, 1, 1, 0.01, *packages, 1.7 * 10000**0.6])


def test_a_transistors_voltage_factor():
    found = values(CONVERSION, *(f"voltage_factor({u}%, 50%, 8, 1.4)" for u in (10, 30, 40, 44)))
    assert found == pytest.approx([0.994546, 0.994638, 0.995459, 0.996504], abs=5e-7)


def test_the_mean_temperature_factor_over_a_profile():
    weights = {-40: 0.0037, 23: 0.0122, 50: 0.0396, 100: 0.0049, 105: 0.0006}
    factors = [f"temperature_factor({t} degC, 40 degC, 0.5 eV, 0.999, 1.59 eV)" for t in weights]
    weighed = zip(values(CONVERSION, *factors), weights.values(), strict=True)
    mean = sum(factor * weight for factor, weight in weighed) / sum(weights.values())
    assert mean == pytest.approx(4.349, abs=5e-4)


def test_a_constant_that_is_needed_has_no_default():
    part = (
        "converted(reference_rate = 2 FIT, reference = 40 degC, temperature = 60 degC, ea1 = 1 eV"
    )
    assert "`ea2`" in refusal(CONVERSION, f"rate({part}, a = 0.9))").message
    stressed = f"rate({part}, stress = 0.7, reference_stress = 0.5, c2 = 1))"
    assert "`c3`" in refusal(CONVERSION, stressed).message


def test_lead_free_solder_feels_the_swing_more():
    cycle = "norris_landzberg(100 K, 100 degC, 1 /h, 50 K, 100 degC, 1 /h"
    found = values("import std.physics", f"{cycle})", f"{cycle}, n = 2.6)")
    assert found == pytest.approx([3.7, 6.1], abs=0.05)
