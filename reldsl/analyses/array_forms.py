"""The figures of one structure at many values of its params, for sweeps and uncertainty."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING, Literal, assert_never

from reldsl.components.interface import Parametric
from reldsl.scalars.terms import ArrayForm, Scalar
from reldsl.structure.dependence import constant_rate
from reldsl.structure.modules import (
    BooleanDag,
    BurnInModule,
    Leaf,
    Module,
    StandbyModule,
    Vote,
    walk,
)
from reldsl.structure.repairable import has_constant_rates, needs_chain

if TYPE_CHECKING:
    from reldsl.analyses.reliability import ReliabilityAnalysis
    from reldsl.scalars.arrays import Array, Bindings

Quantity = Literal[
    "reliability",
    "unreliability",
    "hazard",
    "average_rate",
    "mtbf",
    "b_life",
    "availability",
    "unavailability",
    "nines",
]
_COMPLEMENTS: dict[Quantity, Quantity] = {
    "reliability": "unreliability",
    "unreliability": "reliability",
    "availability": "unavailability",
    "unavailability": "availability",
}


def array_form(
    life: ReliabilityAnalysis, quantity: Quantity, argument: Scalar | None = None
) -> ArrayForm | None:
    """`argument` is the time, or a B-life's fraction. None if each point must be asked alone."""
    if not all(_takes_arrays(module, quantity) for module in walk(life.module)):
        return None
    opposite = _COMPLEMENTS.get(quantity)
    return ArrayForm(
        partial(_values, life.module, quantity, argument),
        opposite and partial(_values, life.module, opposite, argument),
    )


def _takes_arrays(module: Module, quantity: Quantity) -> bool:
    """Only what is listed does. Any other kind is asked point by point, which is always right."""
    is_repaired = quantity in ("availability", "unavailability", "nines")
    if is_repaired and needs_chain(module) and not isinstance(module, Leaf):
        return not isinstance(module, BurnInModule)
    if isinstance(module, Leaf):
        part = module.component
        if is_repaired and part.chain is not None:
            return True
        if is_repaired and (module.testing or part.has_several_down_times):
            return not module.testing and has_constant_rates(module)
        # The quadratures for arrays need a smooth R(t), and know nothing of corners that move.
        is_smooth = (
            isinstance(x, Parametric) and not x.breakpoints() for x in module.distributions
        )
        return quantity in ("reliability", "unreliability", "hazard") or all(is_smooth)
    if isinstance(module, StandbyModule):
        return len(module.members) == 1 and constant_rate(module.members[0]) is not None
    return isinstance(module, Vote | BooleanDag | BurnInModule)


def _values(module: Module, quantity: Quantity, argument: Scalar | None, bound: Bindings) -> Array:
    import numpy as np

    from reldsl.numeric import curves
    from reldsl.numeric.evaluator import evaluator_of
    from reldsl.numeric.lifetime_arrays import mean_lives, times_to
    from reldsl.scalars.replay import replay

    given = np.inf if argument is None else replay([argument], bound)[0]
    x = np.array(np.broadcast_to(given, len(next(iter(bound.values())))), dtype=float)
    match quantity:
        case "reliability" | "unreliability":
            logs = curves.log_probabilities(module, x, bound)
            return np.exp(logs[quantity == "unreliability"])
        case "hazard":
            return curves.hazard(module, x, bound)
        case "average_rate":
            log_sf = curves.log_probabilities(module, x, bound)[0]
            # At t = 0 it is a limit, and NaN has that point asked alone.
            return np.where(np.isfinite(log_sf) & (x > 0), -log_sf / x, np.nan)
        case "mtbf":
            return mean_lives(evaluator_of(module), bound)
        case "b_life":
            return times_to(evaluator_of(module), bound, np.log1p(-x))
        case "availability" | "unavailability" | "nines":
            state = curves.evaluate(
                module, "steady availability" if argument is None else "availability", x, bound
            )
            if quantity == "nines":
                return np.asarray(np.abs(state.log_cdf) / np.log(10))
            return np.exp(state.log_sf if quantity == "availability" else state.log_cdf)
        case _:
            assert_never(quantity)
