"""Every registered distribution, held against mpmath through each engine."""

import math

import mpmath as mp
import pytest
import sympy

import reldsl
from reldsl.components.distributions import Probability
from reldsl.components.interface import DISTRIBUTIONS, Parametric, register
from tests.commands import run


def normal_sf(t, mean, sd):
    return mp.ncdf((mean - t) / sd) / mp.ncdf(mp.mpf(mean) / sd)


# By class: R(t) from the definition, and some parameters. Times are in hours.
DEFINITIONS = {
    "Exponential": (lambda t, rate: mp.exp(-rate * t), [(0.001,)]),
    "Weibull": (lambda t, k, s: mp.exp(-((t / s) ** k)), [(0.5, 900), (3, 900)]),
    "ThreeParameterWeibull": (
        lambda t, k, s, start: mp.exp(-((max(t - start, 0) / mp.mpf(s)) ** k)),
        [(0.5, 900, 200), (2.5, 900, 200)],
    ),
    "Lognormal": (lambda t, m, s: mp.ncdf(-mp.log(t / m) / s), [(900, 0.75)]),
    "Gamma": (lambda t, k, s: mp.gammainc(k, t / s, regularized=True), [(0.5, 900), (40, 25)]),
    "Normal": (normal_sf, [(900, 100), (500, 700)]),
    "Loglogistic": (lambda t, k, s: 1 / (1 + (t / s) ** k), [(5, 900), (8, 900)]),
}
LIVES = [kind for kind in DISTRIBUTIONS if kind is not Probability]
TIMES = [1e-6, 1, 150, 700, 1300, 4000, 30000]


def test_none_is_forgotten():
    assert {kind.__name__ for kind in LIVES} == set(DEFINITIONS)


def test_a_class_that_lacks_a_method_is_refused():
    with pytest.raises(TypeError, match="hazard_formula"):
        register(type("Unfinished", (Parametric,), {}))


@pytest.fixture(
    params=[(kind, values) for kind in LIVES for values in DEFINITIONS[kind.__name__][1]],
    ids=lambda case: f"{case[0].__name__}{case[1]}",
)
def case(request):
    kind, values = request.param
    units = [each.dimension.unit.removeprefix("1") for each in kind.PARAMETERS]
    arguments = ", ".join(f"{value} {unit}" for value, unit in zip(values, units, strict=True))
    life = f"{kind.NAME}({arguments})"
    text = f"part p {{ life = {life} }}\n"
    text += "system pair = parallel(2 * p)\nsystem s = duty_cycle(p, 25%)\n"
    exact = [mp.mpf(str(value)) for value in values]
    with mp.workdps(40):
        yield kind, text, lambda t: DEFINITIONS[kind.__name__][0](mp.mpf(t), *exact)


def hazard_of(sf, t):
    return -mp.diff(lambda u: mp.log(sf(u)), t, h=mp.mpf(t) / 10**14)


def mean_of(sf):
    with mp.workdps(15):
        return float(mp.quad(sf, [0, 200, 500, 900, 1300, 3000, 1e4, 1e5, mp.inf]))


def near(value, rel=1e-9):
    return pytest.approx(float(value), rel=rel, abs=1e-300)


def test_numbers(case):
    _, text, sf = case
    model = reldsl.loads(text)
    with mp.workdps(400):
        for t in TIMES:
            assert model["p"].reliability(t) == near(sf(t)), t
            assert model["p"].unreliability(t) == near(1 - sf(t)), t
            assert model["p"].hazard(t) == near(hazard_of(sf, t)), t
    assert model["s"].reliability(2800) == near(sf(700))
    assert model["p"].mtbf() == near(mean_of(sf))
    assert model["pair"].mtbf() == near(mean_of(lambda t: 1 - (1 - sf(t)) ** 2), 1e-8)
    assert float(sf(model["p"].b_life(0.1))) == near(0.9)


def test_formulas(case):
    _, text, sf = case
    part = reldsl.loads(text)["p"]
    for t in (150, 700, 1300):
        wanted = {"reliability": sf(t), "unreliability": 1 - sf(t), "hazard": hazard_of(sf, t)}
        for quantity, value in wanted.items():
            found = part.formula(quantity, expand=True).subs(sympy.Symbol("t"), t)
            assert float(found.evalf(40)) == pytest.approx(float(value), rel=1e-9, abs=1e-30)
    assert float(part.formula("mtbf", expand=True)) == near(mean_of(sf))


def test_the_generated_module(case, tmp_path):
    _, text, sf = case
    (tmp_path / "m.rel").write_text(text)
    module = {}
    exec(run("formula", tmp_path / "m.rel", "p", "--format", "python").out, module)
    for t in (150.0, 700.0, 1300.0):
        assert module["p_reliability"](t) == near(sf(t))
        assert module["p_hazard"](t) == pytest.approx(float(hazard_of(sf, t)), rel=1e-9, abs=1e-30)
    assert module["p_mtbf"]() == near(mean_of(sf))


@pytest.mark.parametrize("copies", [2, 30])
def test_simulation(case, copies):
    """Two copies are drawn directly, and thirty through the inverse."""
    _, text, sf = case
    system = reldsl.loads(f"{text}system many = parallel({copies} * p)")["many"]
    found = system.simulate(samples=20_000, seed=1).mtbf()
    wanted = mean_of(lambda t: 1 - (1 - sf(t)) ** copies)
    assert abs(found.value - wanted) < 4 * found.standard_error


def test_the_report(case, tmp_path):
    kind, text, sf = case
    (tmp_path / "m.rel").write_text(text.partition("system")[0] + "system s = series(p)")
    outcome = run("report", tmp_path / "m.rel", "-o", tmp_path / "m.md")
    page = (tmp_path / "m.md").read_text(encoding="utf-8")
    assert outcome.status == 0
    assert kind.TITLE in page or kind.NAME == "exponential"
    assert f"{mean_of(sf):.5g}" in page.replace(",", "")


@pytest.mark.parametrize("shape", [0.5, 1])
def test_a_loglogistic_life_may_have_no_mean(shape):
    model = reldsl.loads(
        f"part p {{ life = loglogistic({shape}, 9 h) }}\nsystem two = parallel(2 * p)"
    )
    assert model["p"].mtbf() == model["two"].mtbf() == math.inf
    assert model["p"].formula("mtbf", expand=True) == sympy.oo


def test_a_profile_speeds_up_a_whole_clock_or_refuses():
    text = (
        "param x = 1\nconditions fast { x = 3 }\nconditions slow { x = 1 }\n"
        "part p { life = normal(900 h / x, 100 h %s) }\n"
        "system s = profile(p, [(fast, 1 h), (slow, 1 h)])"
    )
    assert reldsl.loads(text % "/ x")["s"].reliability(400) == near(normal_sf(800, 900, 100))
    with pytest.raises(reldsl.ModelError, match="ratio of sd to mean"):
        reldsl.loads(text % "")
