"""Crews, standby, load sharing and common causes with repair."""

import random

import pytest
from pytest import approx

import reldsl
from tests.oracles import unlumped


def asking(text):
    model = reldsl.loads(text)
    return lambda query: float(model.evaluate(query))


def close(expected, rel=1e-10):
    return approx(float(expected), rel=rel, abs=0)


@pytest.mark.parametrize("seed", range(60))
def test_random_structures_agree_with_the_unlumped_chain(seed):
    tree = unlumped.random_structure(random.Random(seed), 3 + seed % 2)
    ask, chain = asking(tree.model()), unlumped.Chain(tree)
    assert ask("unavailability(x)") == close(chain.unavailability(), 1e-8)
    assert ask("unavailability(x, 30 h)") == close(chain.unavailability(30), 1e-8)
    assert ask("outage_frequency(x)") == close(chain.frequency(), 1e-8)
    assert ask("reliability(x, 200 h, repair = true)") == close(chain.reliability(200), 1e-8)
    assert ask("mtbf(x, repair = true)") == close(chain.mtbf(), 1e-8)
