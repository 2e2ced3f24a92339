"""The rare-event forms are the textbook's, and the leading terms of the exact ones."""

import math
from itertools import combinations

import pytest
import sympy

from reldsl.output.formulas.data import system_data
from reldsl.output.formulas.text import plain_text
from tests.commands import model
from tests.oracles.formulas import functions, sheet_for

PARTS = """
    param lam = 1e-6 /h
    param lv = 1e-9 /h
    part u { rate = lam; mdt = 8 h }
    part voter { rate = lv; mdt = 2 h }
    part a { rate = 2e-6 /h; mdt = 3 h }
    part b { rate = 3e-6 /h; mdt = 5 h }
    part c { rate = 5e-6 /h; mdt = 1 h }
    part w { life = weibull(1.5, 1e6 h) }
    system pair = parallel(2 * a)
    system tmr = series(voter, k_of_n(2, 3 * u))
    system bridge = network(
      start -> a -> b -> end, start -> c -> u -> end, a -> voter -> u, c -> voter -> b,
    )
"""


@pytest.fixture(scope="module")
def parts():
    return model(PARTS)


def test_the_textbook_forms(parts):
    t, lam, lv, mu, mdt = sympy.symbols("t lam lv μ_u MDT_u")
    pair = parts["parallel(2 * u)"]
    assert parts["tmr"].formula("unreliability", approximate=True) == lv * t + 3 * lam**2 * t**2
    assert pair.formula("unavailability", approximate=True) == lam**2 * mdt**2
    assert pair.formula("repaired_mtbf", approximate=True) == mu / (2 * lam**2)
    with pytest.raises(ValueError, match="has no approximation"):
        pair.formula("hazard", approximate=True)


@pytest.mark.parametrize(
    "item",
    [
        "bridge",
        "parallel(pair, tmr)",
        "k_of_n(3, 2 * a, 2 * b, c)",
        "standby(3 * u, dormant = 30%)",
        "standby(2 * u, switch = 99%)",
        "standby(w, 2 * a, switch = 99.99%)",
        "standby(2 * w, dormant = 40%)",
        "standby(8 * u)",
        "parallel(2 * u, beta = 1%)",
        "burn_in(parallel(2 * w), 5 h)",
        "duty_cycle(pair, 30%)",
    ],
)
def test_the_error_is_small_for_rare_events_and_is_given(parts, item):
    sheet = sheet_for(parts[item], approximate=True, time=20.0)
    python = functions(sheet)
    system = system_data(sheet)
    given = [key for key in system["approximations"] if system[key] and system["values"][key]]
    assert "unreliability" in given
    for key in given:
        exact = system["values"][key]["value"]
        found = python[f"s_{key}"](*[20.0] * (key == "unreliability"))
        assert found == pytest.approx(exact, rel=3e-4, abs=0)
        error = system["approximations"][key]["relative_error"]
        assert error == pytest.approx(found / exact - 1, abs=1e-9)


def test_the_error_stands_beside_the_figure(parts):
    # (λt)² against (1 − e^(−λt))², at λt = 0.1.
    text = plain_text([sheet_for(parts["parallel(2 * u)"], approximate=True, time=1e5)])
    assert "≈ lam²·t²\n" in text
    assert f"10% too high; the full model gives {math.expm1(-0.1) ** 2:.5g}" in text


@pytest.mark.parametrize("needed", [3, 38])
def test_a_vote_among_many_unlike_parts_stays_short(needed):
    rates = [1e-6 * (1 + place / 7) for place in range(40)]
    text = "".join(f"part p{at} {{ rate = {rate!r} /h }}\n" for at, rate in enumerate(rates))
    item = model(text)[f"k_of_n({needed}, {', '.join(f'p{at}' for at in range(40))})"]
    sheet = sheet_for(item, approximate=True, time=1e3)
    wanted = math.fsum(map(math.prod, combinations([1e3 * x for x in rates], 41 - needed)))
    assert sheet.entries[0].approximation == pytest.approx(wanted, rel=1e-12, abs=0)
    assert len(plain_text([sheet]).partition("where")[0]) < 4000
