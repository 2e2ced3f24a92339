"""R, 1 − R and the hazard of a module, at many times at once."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from reldsl.diagnostics import Refusal
from reldsl.numeric.logspace import VAST, Clock, State
from reldsl.numeric.program import Program
from reldsl.numeric.survival import Array, Bindings, Curve, Survival
from reldsl.structure.modules import Module
from reldsl.structure.terms import Method

_OUT_OF_REACH = 1e280


def program(module: Module) -> Program:
    found: Program = module.program or Program(module)
    module.program = found
    return found


def _state(module: Module, times: Array, bindings: Bindings | None, hazard: bool) -> State:
    bound = {term: np.broadcast_to(x, times.shape) for term, x in (bindings or {}).items()}
    state = program(module).evaluate(Clock.at(times), bound, hazard)
    return state._replace(up=np.where(state.up < -VAST, -np.inf, state.up))


def survival(module: Module, times: Array, bindings: Bindings | None = None) -> Survival:
    """`times` has one axis, and each array in `bindings` broadcasts to it."""
    up, down, hazard = _state(module, np.asarray(times, dtype=float), bindings, hazard=True)
    assert hazard is not None
    with np.errstate(over="ignore", under="ignore"):
        return Survival(up, down, np.exp(hazard))


def log_chances(
    module: Module, times: Array, bindings: Bindings | None = None
) -> tuple[Array, Array]:
    """ln R and ln(1 − R) alone, which costs less than half of `survival`."""
    return _state(module, np.asarray(times, dtype=float), bindings, hazard=False)[:2]


def checked_times(times: ArrayLike) -> Array:
    array = np.asarray(times, dtype=float)
    valid = (array >= 0) & (array < np.inf)
    if not valid.all():
        raise Refusal(
            "out-of-range",
            f"a time must be finite and not negative, but one is {array[~valid].flat[0]:g} h",
            "life starts at t = 0",
        )
    return np.asarray(np.abs(array))


def hazard(module: Module, times: Array, bindings: Bindings | None = None) -> Array:
    """For the user. Inside the engine, a vast hazard stands in for one that is out of reach."""
    values = survival(module, times, bindings).hazard
    lost = (values > _OUT_OF_REACH) & np.isfinite(values) & (times > 1e-100)
    if lost.any():
        raise Refusal(
            "no-answer",
            f"by {times[lost].min():g} h, R is too near 0 for the failure rate to be worked out",
            "ask at an earlier time",
        )
    return values


def curve(module: Module, times: ArrayLike, bindings: Bindings | None, method: Method) -> Curve:
    """Times and bound values of any shapes that broadcast together."""
    bindings = bindings or {}
    grid, *values = np.broadcast_arrays(checked_times(times), *bindings.values())
    flat = grid.ravel()
    bound = {term: np.array(x, float).ravel() for term, x in zip(bindings, values, strict=True)}
    up, down = log_chances(module, flat, bound)
    with np.errstate(under="ignore"):
        return Curve(
            np.exp(up).reshape(grid.shape),
            np.exp(down).reshape(grid.shape),
            lambda: hazard(module, flat, bound).reshape(grid.shape),
            up.reshape(grid.shape),
            method,
        )
