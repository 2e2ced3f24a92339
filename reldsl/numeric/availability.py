"""The state models of what is repaired: components that have a crew of their own."""

from __future__ import annotations

from dataclasses import replace

from reldsl.components.component import Measure
from reldsl.components.distributions import Distribution, Probability, needs_quadrature
from reldsl.components.interface import StateModel
from reldsl.numeric import closed_forms, lifetime
from reldsl.numeric.competing_risks import chance_of_being_first
from reldsl.numeric.lifetime_arrays import mean_lives
from reldsl.numeric.survival import Evaluates, EvaluatorOf
from reldsl.scalars.terms import (
    ArrayForm,
    Estimate,
    Result,
    Scalar,
    fixed_params,
    is_fixed_at,
    params_in,
)
from reldsl.structure.modules import BurnInModule, Leaf, Module


def state_models(
    leaf: Leaf, age: Scalar | None, measure: Measure, evaluator_of: EvaluatorOf
) -> list[StateModel | Distribution]:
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

    def first_cause(lives: tuple[Distribution, ...], place: int) -> Scalar:
        def evaluator(own: tuple[Distribution, ...]) -> Evaluates:
            module: Module = replace(leaf, distributions=own)
            return evaluator_of(module if age is None else BurnInModule(module, age))

        grid = lifetime.TimeGrid(evaluator(lives), lifetime.LATEST_FOR_FORMULAS)
        chance = chance_of_being_first(evaluator(lives[place : place + 1]), grid)
        return Result("share", Estimate(chance, "quadrature"), params_in(leaf.scalars()))

    models = leaf.component.state_models(measure, mean_life, first_cause)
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
