"""Simulated groups at one time, as items of known R and hazard among those that are exact."""

from __future__ import annotations

import math
from collections.abc import Sequence
from typing import TYPE_CHECKING

from reldsl.analyses.reliability import ReliabilityAnalysis
from reldsl.scalars.terms import Estimate, Method
from reldsl.structure.modules import Module

if TYPE_CHECKING:
    from reldsl.numeric.evaluator import StandIns


def cases(life: ReliabilityAnalysis, root: Module, t: float, hazard: bool) -> list[StandIns]:
    """The estimates, and then the same with each in turn moved by its standard error."""
    if life.method != "simulation":
        return [{}]
    import numpy as np

    from reldsl.analyses.simulated import SimulatedReliability
    from reldsl.numeric.simulation.mixture import simulated_groups
    from reldsl.scalars.logspace import LogState

    def state(up: float, down: float, rate: float) -> LogState:
        with np.errstate(divide="ignore"):
            return LogState(*np.log(np.array([[up], [down], [rate]])))

    best, moved = {}, []
    for seed, group in enumerate(simulated_groups(root)):
        simulated = life if group is life.module else SimulatedReliability(group, seed=seed)
        up, down = simulated.reliability(t), simulated.unreliability(t)
        rate = simulated.hazard(t) if hazard else Estimate(0.0)
        best[group] = state(up.value, down.value, rate.value)
        if shift := down.standard_error:
            moved.append({group: state(up.value - shift, down.value + shift, rate.value)})
        if shift := rate.standard_error:
            moved.append({group: state(up.value, down.value, rate.value + shift)})
    return [best, *(best | one for one in moved)]


def estimate(values: Sequence[float], method: Method) -> Estimate:
    """From a figure in each of the cases."""
    if method != "simulation":
        return Estimate(values[0], method)
    error = math.hypot(*(value - values[0] for value in values if value != values[0]))
    return Estimate(values[0], method, error)
