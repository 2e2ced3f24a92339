"""Which of a part's causes is the first to fail it."""

from __future__ import annotations

import numpy as np

from reldsl.diagnostics import Refusal
from reldsl.numeric import lifetime
from reldsl.numeric.quadrature import integrate
from reldsl.numeric.survival import Evaluates
from reldsl.scalars.arrays import Array
from reldsl.scalars.logspace import Times


def chance_of_being_first(cause: Evaluates, grid: lifetime.TimeGrid) -> float:
    """∫ h·R dt, with the hazard of that cause and the R of the whole, which `grid` has."""
    grid.cover_the_end()
    while grid.log_sf[0] < -1e-18 and grid.earlier():
        pass
    last = min(int(np.count_nonzero(grid.log_sf > -700)) + 1, len(grid.u))
    edges = grid.with_corners(grid.u[:last])

    def integrand(points: Array, _: object) -> Array:
        u = points.ravel()
        hazard = cause.evaluate(Times(np.exp(u), u, lenient=True), {}, True).hazard
        assert hazard is not None
        log_sf = grid.log_reliability(u)
        with np.errstate(all="ignore"):
            return np.where(log_sf > -700, np.exp(hazard + log_sf + u), 0.0).reshape(points.shape)

    panels = integrate(integrand, edges[:-1], edges[1:], 1e-11, 1e-20, 2000)
    if not panels.error.sum() <= 1e-9 * panels.value.sum() + 1e-18:
        message = "the share of the failures that falls to each mechanism cannot be integrated"
        raise Refusal("no-answer", message, "give the part one `mdt` for all its mechanisms")
    return float(panels.value.sum())
