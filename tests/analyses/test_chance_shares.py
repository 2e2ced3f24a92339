"""Where there are fixed probabilities, contributors share out the chance of failure."""

import math

import pytest

from tests.commands import run

VALVE, CHIP = -math.log(0.7), 8760e-9


@pytest.mark.parametrize(
    ("system", "name", "share"),
    [
        ("series(valve, chip)", "valve", VALVE / (VALVE + CHIP)),
        ("series(valve, 50000 * chip)", "valve", VALVE / (VALVE + 50000 * CHIP)),
        ("series(valve, worn)", "valve", VALVE / (VALVE + 4)),
        ("series(both, chip)", "both", (VALVE + CHIP) / (VALVE + 2 * CHIP)),
        # Both are needed: q·R·H of each, with R·H ≈ q for the chip.
        ("parallel(valve, chip)", "valve", 0.7 * VALVE / (0.7 * VALVE + 0.3)),
        ("series(valve, burn_in(worn, 1 yr))", "valve", VALVE / (VALVE + 12)),
        ("series(valve, standby(2 * chip))", "valve", 1),
        ("series(stuck, chip)", "stuck", 1),
    ],
)
def test_shares(tmp_path, system, name, share):
    path = tmp_path / "m.rel"
    path.write_text(f"""
        part valve {{ probability = 30% }}
        part stuck {{ probability = 100% }}
        part chip {{ rate = 1 FIT }}
        part both {{ probability = 30%; rate = 1 FIT }}
        part worn {{ life = weibull(2, 0.5 yr) }}
        system s = {system}
    """)
    found = run("eval", path, "--format", "json").json["systems"]["s"]
    shares = {one["name"]: one["share"] for one in found["contributors"]}
    assert shares[name] == pytest.approx(share, rel=1e-5)
    assert sum(shares.values()) == pytest.approx(1)
    assert "share of the chance of failure by 1 yr" in run("eval", path).out
