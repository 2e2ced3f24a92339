import numpy as np
import pytest

import reldsl
from reldsl.components.distributions import Exponential
from reldsl.numeric.curves import evaluate
from reldsl.scalars.terms import Param
from reldsl.structure.blocks import Cause, Part
from reldsl.structure.modules import Leaf, Vote
from reldsl.units import RATE


def test_availability_on_arrays_of_times_and_of_params():
    rate = Param("lam", RATE, 1e-3)
    life = Exponential(rate)
    pair = Vote(1, (Leaf(Part(name="p", causes=(Cause(life),), mdt=8.0), (life,)),), (2,))
    times, rates = np.array([0.0, 1.0, 20.0, 1e4]), np.array([1e-3, 1e-9, 0.5, 1e-4])
    down = rates / (rates + 1 / 8) * -np.expm1(-(rates + 1 / 8) * times)
    found = evaluate(pair, "availability", times, {rate: rates})
    assert np.exp(found.log_cdf) == pytest.approx(down**2, rel=1e-12, abs=0)


def test_a_burnt_in_part_is_replaced_by_another():
    model = reldsl.loads("part p { life = weibull(1, 50 h, 30 h); mdt = 10 h }")
    assert model.evaluate("availability(p)").value == pytest.approx(80 / 90)
    assert model.evaluate("availability(burn_in(p, 20 h))").value == pytest.approx(60 / 70)
