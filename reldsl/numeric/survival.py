"""The forms in which curves over time are handed around."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from reldsl.structure.terms import Method, Term

Array = NDArray[np.float64]
Bindings = Mapping[Term, Array]


class Survival(NamedTuple):
    """ln R, ln(1 − R) and the hazard, one value for each time. Each is accurate by itself."""

    log_reliability: Array
    log_unreliability: Array
    hazard: Array


class Curve:
    """R, 1 − R and the hazard at some times. `standard_error` is that of a simulated R.

    The hazard costs more than the rest, so it may be given as a function, called on first use.
    """

    def __init__(
        self,
        reliability: Array,
        unreliability: Array,
        hazard: Array | Callable[[], Array],
        log_reliability: Array,
        method: Method = "exact",
        standard_error: Array | None = None,
    ) -> None:
        self.reliability, self.unreliability = reliability, unreliability
        self.log_reliability, self._hazard = log_reliability, hazard
        self.method, self.standard_error = method, standard_error

    @cached_property
    def hazard(self) -> Array:
        return self._hazard() if callable(self._hazard) else self._hazard
