"""Lives in cycles or distance: the way to write them, and phases with no use."""

import math

import pytest

from tests.commands import errors, run, value

CAR = """
param v = 50 km/h
param driving = 2 h
part p {{ life = {life}; usage = v; source = "{source}" }}
system s = profile(p, [((v = 0 km/h), 22 h), ((v = 60 km/h), driving)])
"""


@pytest.mark.parametrize("source", ["test", "placeholder"])
@pytest.mark.parametrize(
    ("life", "survival"),
    [
        ("weibull(2, 1e5 km)", lambda km: math.exp(-((km / 1e5) ** 2))),
        ("exponential(1e-5 /km)", lambda km: math.exp(-km / 1e5)),
        ("lognormal(1e5 km, 1)", lambda km: math.erfc(math.log(km / 1e5) / math.sqrt(2)) / 2),
    ],
)
def test_a_parked_vehicle_does_not_wear(life, survival, source):
    found = value(CAR.format(life=life, source=source), "reliability(s, 1 yr)")
    assert found == pytest.approx(survival(365 * 2 * 60))


@pytest.mark.parametrize("hours", [(0, 2, 22), (22, 2, 0)])
def test_a_sweep_may_leave_it_parked_throughout(tmp_path, hours):
    (path := tmp_path / "m.rel").write_text(CAR.format(life="weibull(2, 1e5 km)", source="test"))
    over = "driving=" + ",".join(f"{one} h" for one in hours)
    found = run("sweep", path, "reliability(s, 1 yr)", "--over", over, "--format", "json").json
    wanted = [math.exp(-((8760 * 60 * one / (22 + one) / 1e5) ** 2)) for one in hours]
    assert found["sweep"]["results"][0]["values"] == pytest.approx(wanted)


@pytest.mark.parametrize("unit", ["cycle", "cycles", "operation"])
def test_a_rate_per_cycle_leads_to_a_life_and_a_usage(unit):
    [error] = errors(f"part p {{ rate = 1e-6 /{unit} }}")
    life, usage = "life = exponential(1e-6 /cycles)", "usage = 10 cycles/h"
    assert life in error.help
    assert usage in error.help
    assert value(f"part p {{ {life}; {usage} }}", "rate(p)") == pytest.approx(1e-5)
