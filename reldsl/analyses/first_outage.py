"""The time to the first outage of a structure whose redundant parts are repaired."""

from __future__ import annotations

import math

import numpy as np

from reldsl.components.distributions import needs_quadrature
from reldsl.markov.first_passage import mean_time_to_outage
from reldsl.markov.repair import first_outage
from reldsl.numeric import lifetime
from reldsl.numeric.curves import evaluate
from reldsl.numeric.evaluator import evaluator_of
from reldsl.scalars.terms import Estimate, Method
from reldsl.structure.coherence import require_coherent
from reldsl.structure.modules import Module, leaves
from reldsl.structure.repairable import has_constant_rates, has_redundancy, split_series

# Groups in series multiply their states. Past this, the product of their R(t) is integrated.
_MOST_JOINT_STATES = 5000


def chances(module: Module, t: float) -> tuple[Estimate, Estimate]:
    """Of no outage up to `t`, and of one."""
    require_coherent(module, "the time to a first outage")
    up, down, _ = evaluate(module, "first outage", np.array([t]))
    method = _method(module)
    return Estimate(math.exp(up[0]), method), Estimate(math.exp(down[0]), method)


def _method(module: Module) -> Method:
    lives = (each for leaf in leaves(module) for each in leaf.distributions)
    return "quadrature" if any(map(needs_quadrature, lives)) else "exact"


def mean_time(module: Module) -> Estimate:
    require_coherent(module, "the time to a first outage")
    if _is_one_chain(module):
        return Estimate(mean_time_to_outage(module))
    latest = lifetime.LATEST if _method(module) == "exact" else lifetime.LATEST_FOR_FORMULAS
    grid = lifetime.TimeGrid(evaluator_of(module, "first outage"), latest)
    lives = [each for leaf in leaves(module) for each in leaf.distributions]
    value = lifetime.mean_life(grid, 9, lambda: all(each.has_light_tail for each in lives))
    return Estimate(value, "quadrature")


def _is_one_chain(module: Module) -> bool:
    _, rest = split_series(module)
    if not all(has_redundancy(member) or has_constant_rates(member) for member in rest):
        return False
    if sum(rest.values()) < 2:
        return True
    states = 1
    for member, count in rest.items():
        others = first_outage(member, by_value=True).chain.size - 1
        states *= math.comb(count + others, min(count, others, 20))
    return states <= _MOST_JOINT_STATES
