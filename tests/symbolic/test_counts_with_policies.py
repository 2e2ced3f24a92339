"""Counts stay symbols under `running` and `crews`, and SymPy works their sums out rightly."""

import math
from fractions import Fraction

import pytest
import sympy

import reldsl
from tests.commands import model
from tests.oracles.formulas import functions, sheet_for

PARTS = """
    param n = 4
    param k = 2
    param lam = 1e-3 /h
    part a { rate = lam; mdt = 7 h }
    part b { rate = 3 * lam; mdt = 20 h }
    part worn { life = weibull(2, 1 / lam) }
    system bank = crews(parallel(n * a), 1)
"""
OPEN = "param n: number\nparam k: number\nparam lam: rate\npart a { rate = lam; mdt = 7 h }"


def test_k_running_of_n_has_the_erlang_life():
    n, k, lam = sympy.symbols("n k lam")
    group = model(OPEN)["standby(n * a, running = k)"]
    assert sympy.simplify(group.formula("mtbf") - (n - k + 1) / (k * lam)) == 0
    curve = group.formula("reliability").subs({n: 5, k: 3, lam: 1e-3, "t": 200}).doit()
    assert float(curve) == pytest.approx(math.exp(-0.6) * (1 + 0.6 + 0.6**2 / 2))


def test_crews_leave_the_life_as_it_is():
    loaded = model(OPEN)
    group = loaded["crews(k_of_n(k, n * a), 1)"]
    assert group.formula("mtbf") == loaded["k_of_n(k, n * a)"].formula("mtbf")
    with pytest.raises(reldsl.ModelError, match="under `crews` or `running`"):
        group.formula("availability")


@pytest.mark.parametrize(
    "item",
    [
        "standby(n * a, running = k, dormant = 30%, switch = 90%)",
        "series(b, duty_cycle(standby(n * a, running = 2), 50%), k * a)",
        "crews(standby(n * a, running = k), 1)",
        "series(k * b, bank)",
    ],
)
def test_right_at_other_counts_or_frozen(item):
    loaded = model(PARTS)
    made = functions(sheet_for(loaded[item], keep=["n", "k"]))
    for counts in ({"n": 5, "k": 3}, {"n": 2, "k": 2}, {"n": 3, "k": 1}):
        other = loaded.with_params(**counts)[item]
        assert made["s_mtbf"](**counts) == pytest.approx(other.mtbf())
        assert made["s_reliability"](400, **counts) == pytest.approx(other.reliability(400))
        assert made["s_hazard"](400, **counts) == pytest.approx(other.hazard(400))
    present = loaded.evaluate(f"availability({item})").value
    assert made["s_availability"]() == pytest.approx(present, rel=1e-12)
    with pytest.raises(ValueError, match="holds only"):
        made["s_availability"](n=5)


def test_other_members_keep_running_fixed():
    loaded = model(PARTS).with_params(k=1)
    mean = loaded["standby(n * worn, running = k)"].formula("mtbf", True, ["n", "k"])
    assert mean.subs("k", 2) is sympy.nan
    assert float(mean.subs({"k": 1, "n": 3, "lam": 1})) == pytest.approx(3 * math.gamma(1.5))


@pytest.mark.parametrize(
    ("item", "failing"),
    [("parallel(n * a)", [3, 2, 1]), ("standby(n * a, dormant = 50%)", [2, Fraction(3, 2), 1])],
)
def test_doit_of_a_sum_within_a_sum(item, failing):
    lam, mu = Fraction(1, 500), Fraction(1, 7)
    passage = mean = 0
    for down, share in enumerate(failing):
        passage = (1 + down * mu * passage) / (share * lam)
        mean += passage
    formula = model(PARTS)[item].formula("repaired_mtbf", expand=True, keep=["n"])
    assert formula.subs({"n": 3, "lam": lam}).doit() == mean
