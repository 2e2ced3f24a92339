"""The figures of the example models, each worked out again in plain Python."""

from math import ceil, erfc, exp, log, log2, pi, sqrt
from pathlib import Path

import pytest

import reldsl

MODELS = Path(__file__).parents[2] / "models"
K = 8.617333262145e-5


def reports(name, **params):
    model = reldsl.load(MODELS / f"{name}.rel")
    model = model.with_params(**params) if params else model
    found = {name: report.value for name, report in model.reports().items()}
    assert model.check() == []
    return found


def bisect(function, low, high):
    for _ in range(80):
        middle = (low + high) / 2
        low, high = (
            (middle, high) if (function(middle) > 0) == (function(low) > 0) else (low, middle)
        )
    return low


def asic(celsius, volts):
    """The rates of electromigration, hot carriers, oxide breakdown and NBTI, in FIT."""
    by_voltage = [
        (volts / 1.3) ** 2,
        exp(16 / 1.3 - 16 / volts),
        exp(12 * (volts - 1.3)),
        exp(6 * (volts - 1.3)),
    ]
    by_heat = [exp(ea / K * (1 / 348.15 - 1 / (celsius + 273.15))) for ea in (1.2, -0.2, 0.7, 0.4)]
    return [25 * a * b for a, b in zip(by_voltage, by_heat, strict=True)]


def test_asic_mechanisms():
    found = reports("asic_mechanisms")
    # The paper prints 1.0, 0.60, 14, 10.0, 7.0 and 20, which its own parameters do not give.
    recomputed = {"ea_when_hot": 0.975, "ea_down_to_use": 0.554, "one_ea_optimism": 17.2}
    recomputed |= {"gamma_when_high": 8.13, "gamma_down_to_use": 5.14}
    assert {name: float(f"{found[name]:.3g}") for name in recomputed} == recomputed
    assert found["gamma_in_use"] == pytest.approx((2 / 1.3 + 16 / 1.3**2 + 12 + 6) / 4, rel=1e-9)

    cold, hot, htol = asic(-40, 1.55), asic(150, 1.1), asic(125, 1.55)
    shares = [cold[1] / sum(cold), hot[0] / sum(hot), sum(htol[2:]) / sum(htol)]
    names = ["hci_when_cold", "em_when_hot_and_low", "oxide_in_htol"]
    assert [found[name] / 100 for name in names] == pytest.approx(shares, rel=1e-9)
    assert min(shares) > 0.6
    ea = sum(rate * ea for rate, ea in zip(htol, (1.2, -0.2, 0.7, 0.4), strict=True)) / sum(htol)
    slopes = (2 / 1.55, 16 / 1.55**2, 12, 6)
    gamma = sum(rate * slope for rate, slope in zip(htol, slopes, strict=True)) / sum(htol)
    extrapolated = sum(htol) * exp(ea / K * (1 / 398.15 - 1 / 323.15) - 0.25 * gamma)
    assert found["one_model_optimism"] == pytest.approx(sum(asic(50, 1.3)) / extrapolated)
    assert found["htol_factor"] == pytest.approx(sum(htol) / 100, rel=1e-9)
    assert found["htol_factor_for_hci"] == pytest.approx(htol[1] / 25, rel=1e-9)


@pytest.mark.parametrize(
    ("slope", "expected"),
    [("124 degC, 125 degC, 1.55 V", 9.0), ("115 degC, 125 degC, 1.43 V", 20.2)],
)
def test_the_asics_optimism_depends_on_where_its_slope_is_taken(slope, expected):
    factor = reldsl.load(MODELS / "asic_mechanisms.rel").evaluate(
        f"""(rate_at(50 degC, 1.3 V) / rate_at(125 degC, 1.55 V)
        / arrhenius(apparent_ea({slope}), 50 degC, 125 degC) / exp(gamma_when_high * -0.25 V))"""
    )
    assert round(factor.value, 1) == expected


def test_defects_and_wear_out():
    def survival(t, median, sigma):
        return erfc(log(t / median) / sigma / sqrt(2)) / 2

    def hazard(t, median, sigma):
        density = exp(-((log(t / median) / sigma) ** 2) / 2) / (t * sigma * sqrt(2 * pi))
        return density / survival(t, median, sigma)

    def average(t, defects=0.4, metal=2e5):
        return defects - 1e6 * log(survival(t, metal, 1) * survival(t, 3e6, 2)) / t

    now = 0.4 + 1e6 * (hazard(1e4, 2e5, 1) + hazard(1e4, 3e6, 2))
    found = reports("defects_and_wear_out")
    expected = {
        "survives": exp(-average(1e4) / 100),
        "rate_then": now,
        "rate_so_far": average(1e4),
        "wear_out_share": 100 * (1 - 0.4 / now),
        "screened_early": average(1e4, defects=0.1),
        "wide_metal_early": average(1e4, metal=8e5),
        "screened_late": average(87600, defects=0.1),
        "wide_metal_late": average(87600, metal=8e5),
    }
    assert found == pytest.approx(expected, rel=1e-9)
    assert found["wear_out_share"] > 50
    assert found["screened_early"] < found["wide_metal_early"]
    assert found["screened_late"] > found["wide_metal_late"]


def test_bathtub_burn_in():
    def survives(t, soak=0):
        def cumulative(age):
            return (age / 5e8) ** 0.4 + 3e-7 * age + (age / 150000) ** 4

        return exp(cumulative(soak) - cumulative(soak + t))

    def hazard(t):
        return 1e9 * (0.4 * (t / 5e8) ** 0.4 / t + 3e-7 + 4 * (t / 150000) ** 4 / t)

    found = reports("bathtub_burn_in")
    expected = {
        "hazard_first_day": hazard(24),
        "hazard_second_year": hazard(17520),
        "hazard_tenth_year": hazard(87600),
        "returns_without": 100 * (1 - survives(8760)),
        "returns_with": 100 * (1 - survives(8760, 168)),
        "lost_in_factory": 100 * (1 - survives(168)),
        "mission_without": survives(87600),
        "mission_with": survives(87600, 168),
        "mission_overdone": survives(87600, 5000),
        "soak_needed": bisect(lambda soak: survives(8760, soak) - 0.99, 1, 5000),
    }
    assert found == pytest.approx(expected, rel=1e-7)
    assert found["mission_overdone"] < found["mission_without"] < found["mission_with"]


@pytest.mark.parametrize("growth", [log2(0.29 / 0.16), 0.5])
def test_reconfigurable_logic(growth):
    def package(c1, pins):
        return (c1 * 0.16 + 2.8e-4 * pins**1.08 * 0.5) * 3

    def fixed(gates):
        return package(0.29 * (gates / 60000) ** growth, 224)

    def reconfigurable(gates):
        more = ceil(log2(24 * gates)) - 14
        rom = package(0.0052 * sqrt(24 * gates / 2**20), 16 + more)
        return package(0.29, 224) + package(0.02, 36 + more) + rom

    found = reports("reconfigurable_logic", **({"logic_growth": 0.5} if growth == 0.5 else {}))
    expected = {
        "rom_advantage": 0.29 / 0.0052,  # printed 55
        "reconfigurable_rate": reconfigurable(130000),
        "one_chip_rate": fixed(130000),
        "two_chips_rate": 2 * fixed(65000),
        "crossover": bisect(lambda gates: fixed(gates) - reconfigurable(gates), 6e4, 5e5),
    }
    assert found == pytest.approx(expected, rel=1e-7)


def test_fet_217plus():
    def terms(rise):
        growth, swing = exp(-0.397 * 13), 41 + rise
        operating = 0.001049 * 0.45 / 0.23 * exp(0.2 / 8.617e-5 * (1 / 298 - 1 / (328 + rise)))
        dormant = 0.0004674 * 0.55 / 0.77 * exp(0.3 / 8.617e-5 * (1 / 298 - 1 / 287))
        cycling = 0.000225 * 263 / 754.38 * (swing / 80) ** 2
        solder = 0.0015 * (swing / 44) ** 2.26
        return [growth * operating, growth * dormant, growth * cycling, solder, 0.04541]

    total = sum(terms(60))
    expected = {
        "predicted": total,
        "induced_share": 100 * terms(60)[4] / total,
        "solder_share": 100 * terms(60)[3] / total,
        "operating_share": 100 * terms(60)[0] / total,
        "with_heat_sink": sum(terms(20)),
        "per_operating_hour": total / 0.45,
        "from_experience": total / 4,
    }
    assert reports("fet_217plus") == pytest.approx(expected, rel=1e-9)
