"""Figures on arrays of params, against derivations and against one evaluation at a time."""

import numpy as np
import pytest

import reldsl
from reldsl.commands.grid import Grid, answers

MODEL = """
param lam = 2000 FIT
param eta = 80000 h
param shape = 2.2
part a { rate = lam; mdt = 8 h }
part q { probability = 1% }
part f { life = weibull(shape, eta); mdt = 24 h }
part g { life = lognormal(eta, 1 / shape); mdt = 24 h }
part late { life = weibull(shape, eta, eta / 3); mdt = 24 h }
system pair = parallel(2 * a)
system mixed = series(q, parallel(2 * a), k_of_n(2, 3 * f))
system tailed = parallel(a, g)
system bridged = parallel(series(a, f), series(a, g), series(f, g))
system spared = series(f, standby(3 * a))
system screened = burn_in(parallel(f, g), 100 h)
system cornered = parallel(a, late)
system immortal = parallel(a, q)
"""
POINTS = {
    "lam": np.array([1e-9, 3e-7, 2e-5, 1e-3]),
    "eta": np.array([1e3, 1e8, 4e4, 2e5]),
    "shape": np.array([0.5, 1.0, 9.0, 3.0]),
}


def on_arrays(expression, text=MODEL):
    evaluation = reldsl.loads(text)._evaluation
    grid, query = Grid(evaluation, list(POINTS), "test"), evaluation.query(expression)
    patches = list(grid.patches(list(POINTS.values()), 4, lambda one: one.scalar(query)))
    return answers(grid, query, list(POINTS.values()), 4).values, len(patches)


def test_a_pair_has_its_textbook_figures_from_one_evaluation():
    lam = POINTS["lam"]
    for expression, expected in {
        "mtbf(pair)": 1.5 / lam,
        "b_life(pair, 9%)": -np.log(0.7) / lam,
        "1 - reliability(pair, 1 h)": np.expm1(-lam) ** 2,
        "unavailability(pair)": (8 * lam / (1 + 8 * lam)) ** 2,
    }.items():
        values, evaluations = on_arrays(expression)
        assert (values, evaluations) == (pytest.approx(expected, rel=1e-10, abs=0), 1)


@pytest.mark.parametrize(
    "expression",
    [
        *[f"mtbf({x})" for x in ("mixed", "tailed", "bridged", "spared", "screened", "cornered")],
        "mtbf(immortal)",
        "b_life(mixed, 0.5%)",
        "b_life(tailed, 99.9%)",
        "hazard(spared, eta)",
        "average_rate(bridged, 1 yr)",
        "ln(reliability(bridged, 200 h))",
        "nines(bridged)",
        "unavailability(cornered)",
        "availability(pair, 3 h)",
        "reliability(mixed, mtbf(pair) / 1e6)",
    ],
)
def test_arrays_agree_with_each_point_alone(expression):
    model = reldsl.loads(MODEL)
    points = [dict(zip(POINTS, row, strict=True)) for row in zip(*POINTS.values(), strict=True)]
    expected = [float(model.with_params(**point).evaluate(expression)) for point in points]
    assert on_arrays(expression)[0] == pytest.approx(expected, rel=1e-9, abs=0)
