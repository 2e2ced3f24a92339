import math
import pickle

import numpy as np
import pytest

import reldsl
from tests.commands import model

UNIT = """
param lam = 5000 FIT
param e = 2
param twice = e * lam
conditions harsh { lam = 10 * lam }
part sensor { rate = lam }
part spare { rate = twice }
system voted = k_of_n(2, 3 * sensor)
report mean_life = mtbf(voted) in yr
require reliability(voted, 1 yr) >= 99.9%
"""


def voted(t, lam):
    r = np.exp(-lam * t)
    return 3 * r**2 - 2 * r**3


def test_the_interface():
    unit = model(UNIT)
    item = unit["voted"]
    assert item.mtbf() == pytest.approx(5 / 6 / 5e-6, rel=1e-12)
    assert isinstance(item.reliability(8760), float)
    assert item.reliability([[0, 8760]]) == pytest.approx(voted(np.array([[0, 8760]]), 5e-6))
    assert item.reliability(item.b_life(0.1)) == pytest.approx(0.9, rel=1e-12)
    assert unit.reports()["mean_life"].value == pytest.approx(5 / 6 / 5e-6 / 8760, rel=1e-12)
    assert unit.evaluate("twice in FIT") == reldsl.Figure(10_000.0, "FIT", "exact")
    assert [one.holds for one in unit.requirements()] == [False]
    assert [one.rule for one in unit.check()] == ["unused", "requirement-failed"]
    assert (unit.systems(), unit.parts()) == (["voted"], ["sensor", "spare"])
    assert "voted" in unit
    assert "lam" not in unit


def test_a_changed_model_leaves_the_first_alone():
    unit = model(UNIT)
    assert unit.with_params(lam="200 FIT")["spare"].rate() == 4e-7
    assert unit.with_params(lam=np.float64(1e-6), e=3)["spare"].rate() == 3e-6
    assert unit.at("harsh").with_params(lam="2 * lam")["sensor"].rate() == 1e-4
    assert unit["spare"].rate() == 1e-5


@pytest.mark.parametrize(
    "mistake",
    [
        lambda unit: unit["vote"],
        lambda unit: unit["lam"],
        lambda unit: unit["voted"].rate(),
        lambda unit: unit["voted"].reliability(-1),
        lambda unit: unit["voted"].b_life(10),
        lambda unit: unit.with_params(lamb=1),
        lambda unit: unit.with_params(lam="1 h"),
        lambda unit: unit.with_params(lam=-1),
        lambda unit: unit.with_params(lam=math.nan),
        lambda unit: unit.with_params(lam=[1, 2]),
        lambda unit: unit.evaluate("voted"),
        lambda unit: unit.evaluate("1 +"),
        lambda unit: unit["voted"].lambdify("reliability", ["t", "lam"])(1, [1e-6, -1e-6]),
        lambda unit: reldsl.load("no such file.rel"),
    ],
)
def test_a_mistake_raises_model_error_and_does_no_harm(mistake):
    unit = model(UNIT)
    with pytest.raises(reldsl.ModelError) as caught:
        mistake(unit)
    assert caught.value.diagnostics[0].help
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)
    assert unit.with_params(e=1)["spare"].rate() == 5e-6


def test_a_param_with_no_value_loads_and_is_named_when_a_number_is_asked_for():
    unit = model(UNIT.replace("lam = 5000 FIT", "lam: rate"))
    with pytest.raises(reldsl.ModelError, match="`lam` has no value"):
        unit["voted"].mtbf()
    assert unit["voted"].lambdify("mtbf", ["lam"])([1, 2]) == pytest.approx([5 / 6, 5 / 12])


def test_a_bare_temperature_is_in_kelvin_and_refused_if_it_looks_like_celsius():
    unit = model("param temp = 55 degC")
    assert unit.with_params(temp=358.15).evaluate("temp in degC").value == 85
    assert unit.with_params(temp="85 K").evaluate("temp").value == 85
    with pytest.raises(reldsl.ModelError, match='"85 degC"'):
        unit.with_params(temp=85)


def test_lambdify_broadcasts():
    unit = model(UNIT)
    t, lam = np.linspace(0, 1e5, 5)[:, None], np.array([1e-6, 1e-5, 0])
    assert unit["voted"].lambdify("reliability", ["t", "lam"])(t, lam) == pytest.approx(
        voted(t, lam)
    )
    constant = unit["spare"].lambdify("hazard", ["e", "t"])
    assert constant(t=np.zeros((4, 1)), e=[1, 2]) == pytest.approx(np.array([[5e-6, 1e-5]] * 4))
    assert unit["spare"].lambdify("mtbf", ["twice"])([1, 4]).tolist() == [1, 0.25]
    assert unit["voted at harsh"].lambdify("reliability", ["t", "lam"])(t, lam) == pytest.approx(
        voted(t, 10 * lam)
    )


def test_lambdify_follows_branches_counts_and_queries():
    unit = model("""
    param x = 1
    param n = 2
    part inner { rate = x * 1e-3 /h }
    part p { rate = if x < 2 then 1e-3 /h else 1 / mtbf(parallel(2 * inner)) }
    system s = series(n * p)
    """)
    found = unit["s"].lambdify("hazard", ["t", "x", "n"])(0, [1, 1.5, 3, 6], [[1], [2]])
    assert found == pytest.approx(1e-3 * np.array([[1, 1, 2, 4], [2, 2, 4, 8]]))


def test_lambdify_for_thousands_of_parts():
    parts = [f"part p{i} {{ rate = lam * {i} }}" for i in range(3000)]
    members = ", ".join(f"p{i}" for i in range(3000))
    unit = model("\n".join(["param lam: rate", *parts, f"system s = series({members})"]))
    found = unit["s"].lambdify("unreliability", ["t", "lam"])([1, 2], 1e-20)
    assert found == pytest.approx([4498500e-20, 2 * 4498500e-20], rel=1e-9, abs=0)


def test_lambdify_does_not_take_celsius_for_kelvin():
    part = reldsl.loads("param temp = 55 degC; part p { rate = 1 /h * temp / 300 K }")["p"]
    assert part.lambdify("mtbf", ["temp"])(600) == pytest.approx(0.5)
    with pytest.raises(reldsl.ModelError, match="far too cold"):
        part.lambdify("mtbf", ["temp"])([300, 85])
    cold = reldsl.loads("param temp = -196 degC; part p { rate = 1 /h * temp / 300 K }")["p"]
    assert cold.lambdify("mtbf", ["temp"])(75) == pytest.approx(4)
