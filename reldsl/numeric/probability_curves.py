"""A probability curve on arrays of times and of params."""

from __future__ import annotations

import numpy as np

from reldsl.components.probability_curve import no_steady_state
from reldsl.diagnostics import Refusal
from reldsl.scalars.arrays import Bindings
from reldsl.scalars.logspace import LogState, Times
from reldsl.scalars.replay import replay
from reldsl.scalars.terms import TIME, Scalar

_ROUNDING = 1e-14


def curve_state(
    curve: Scalar, owner: str | None, clock: Times, bindings: Bindings, hazard: bool
) -> LogState:
    subject = f"the probability curve of `{owner}`" if owner else "a probability curve"
    if np.isinf(clock.time).any():
        raise no_steady_state()
    [values] = replay([curve], {**bindings, TIME: clock.time})
    values = np.broadcast_to(values, clock.time.shape)
    outside = ~((values >= -_ROUNDING) & (values <= 1 + _ROUNDING))
    if outside.any():
        message = f"{subject} is {values[outside][0]:g} at t = {clock.time[outside][0]:g} h"
        raise Refusal("out-of-range", message, "a probability lies between 0 and 1")
    values = np.clip(values, 0.0, 1.0)
    return LogState(np.log1p(-values), np.log(values), None)
