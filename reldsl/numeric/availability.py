"""The state models of what is repaired: components, and standby groups of like parts."""

from __future__ import annotations

import sys
from dataclasses import replace

import numpy as np

from reldsl import limits
from reldsl.components.component import Measure
from reldsl.components.distributions import Distribution, HazardCurve, Probability, needs_quadrature
from reldsl.components.interface import StateModel
from reldsl.markov.absorption import beyond_range
from reldsl.numeric import closed_forms, lifetime
from reldsl.numeric.lifetime_arrays import mean_lives
from reldsl.numeric.survival import EvaluatorOf
from reldsl.scalars.arrays import Bindings
from reldsl.scalars.logspace import LogState, Times, log_sigmoid
from reldsl.scalars.parameters import DORMANT, MDT, RATE
from reldsl.scalars.replay import ParameterArray
from reldsl.scalars.terms import (
    ArrayForm,
    Estimate,
    Result,
    Scalar,
    fixed_params,
    is_fixed_at,
    number,
    params_in,
)
from reldsl.structure.modules import BurnInModule, Leaf, Module, StandbyModule
from reldsl.structure.repairable import like_spares, unknown_recovery


def state_models(
    leaf: Leaf, age: Scalar | None, measure: Measure, evaluator_of: EvaluatorOf
) -> list[StateModel | HazardCurve]:
    """Of a part, which is replaced by another that was burnt in for `age`, if that is given."""

    def mean_life(lives: tuple[Distribution, ...]) -> Scalar:
        module: Module = replace(leaf, distributions=lives)
        if age is not None and not is_fixed_at(age, 0):
            module = BurnInModule(module, age)
        scalars = [*leaf.scalars(), *module.scalars()]
        result = Result("mtbf", _mean_life(module, lives, evaluator_of), params_in(scalars))
        result.on_arrays = ArrayForm(lambda bound: mean_lives(evaluator_of(module), bound))
        result.fixed = tuple(fixed_params(scalars))
        return result

    models = leaf.component.state_models(measure, mean_life)
    # Burn-in weeds out the parts that were failed from the start.
    return models if age is None else [each for each in models if not isinstance(each, Probability)]


def _mean_life(
    module: Module, lives: tuple[Distribution, ...], evaluator_of: EvaluatorOf
) -> Estimate:
    if (value := closed_forms.mean_life(module)) is not None:
        return Estimate(value)
    latest = lifetime.LATEST_FOR_FORMULAS if any(map(needs_quadrature, lives)) else lifetime.LATEST
    time_grid = lifetime.TimeGrid(evaluator_of(module), latest)
    value = lifetime.mean_life(time_grid, 9, lambda: all(each.has_light_tail for each in lives))
    return Estimate(value, "quadrature")


class RepairedStandbySource:
    """The steady state of like parts in standby, whose number down is a birth-death chain."""

    def __init__(self, group: StandbyModule) -> None:
        def likeness(leaf: Leaf) -> tuple[float, float]:
            return number(leaf.component.exponential_rate()), number(leaf.component.down_time())

        component = like_spares(group, likeness).component
        if number(group.switch) < 1:
            raise unknown_recovery()
        self._count = sum(group.counts)
        limits.MARKOV_STATES.check(self._count, "a `standby` group with repair")
        self._parameters = [
            ParameterArray(RATE, [component.exponential_rate()]),
            ParameterArray(MDT, [component.down_time()]),
            ParameterArray(DORMANT, [group.dormant]),
        ]

    def __call__(self, clock: Times, bindings: Bindings, hazard: bool) -> LogState:
        rate, mdt, dormant = np.broadcast_arrays(*(each(bindings) for each in self._parameters))
        # The chance that `down` are down, given that no more are.
        last = np.ones_like(rate)
        for down in range(self._count):
            failing = last * rate * (1 + dormant * (self._count - down - 1))
            log_odds = np.log(failing) + np.log(mdt / (down + 1))
            last = np.exp(log_sigmoid(log_odds))
        if ((rate * mdt > 0) & (np.minimum(last, failing) < sys.float_info.min)).any():
            raise beyond_range("a `standby` group with repair")
        return LogState(log_sigmoid(-log_odds), log_sigmoid(log_odds), np.log(failing))
