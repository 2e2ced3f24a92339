"""The life laws that have a closed form. Laws of one kind are evaluated as one array."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import fields
from typing import TypeVar

import numpy as np

from reldsl.diagnostics import Refusal
from reldsl.numeric.arrays import Replay
from reldsl.numeric.logspace import FAINT, VAST, Clock, State, complement, from_exposure
from reldsl.numeric.survival import Array, Bindings
from reldsl.structure.arithmetic import ONE, sub
from reldsl.structure.laws import Exponential, Law, Lognormal, Probability, Weibull
from reldsl.structure.terms import HAS_PARAM, Scalar, Term, flags_of, number

Values = TypeVar("Values", float, Array)

_LOG_ROOT_2PI = 0.5 * math.log(2 * math.pi)


def _extremes(logs: Array) -> Array:
    """The least and the greatest, leaving out ln 0."""
    return np.array([logs.min(initial=np.inf, where=logs > -np.inf), logs.max(initial=-np.inf)])


def _exponential(clock: Clock, hazard: bool, rate: Array) -> State:
    log_rate = np.log(rate)
    least, most = _extremes(log_rate) + _extremes(clock.log)
    if least > FAINT and most < math.log(VAST) and np.all(clock.log[clock.time == 0] == -np.inf):
        # No exposure is beyond a float, so none is needed as a logarithm.
        up = -rate * clock.time
        return State(up, complement(up), log_rate if hazard else None)
    return from_exposure(rate * clock.time, log_rate + clock.log, log_rate if hazard else None)


def _log_ratio(clock: Clock, scale: Array) -> Array:
    """ln(t/scale). Dividing first keeps the digits that a steep law would magnify."""
    result = np.log(clock.time / scale)
    if not -700 < result.min() <= result.max() < 700:
        result = np.where(np.abs(result) < 700, result, clock.log - np.log(scale))
    return np.asarray(result)


def _weibull(clock: Clock, hazard: bool, shape: Array, scale: Array) -> State:
    age = _log_ratio(clock, scale)
    log_exposure = shape * age
    log_hazard = None
    if hazard:
        log_hazard = np.log(shape / scale) + np.where(shape == 1, 0.0, (shape - 1) * age)
    return from_exposure(np.exp(log_exposure), log_exposure, log_hazard)


def _log_mills(z: Array) -> Array:
    """ln of the normal tail over the normal density, for z ≥ 0, without SciPy's slow import."""
    result = np.empty_like(z)
    near = z < 25
    x = z[near]
    tail = np.fromiter(map(math.erfc, (x * math.sqrt(0.5)).tolist()), float, len(x))
    result[near] = np.log(0.5 * tail) + 0.5 * x * x + _LOG_ROOT_2PI
    x = fraction = z[~near]
    for k in range(8, 0, -1):  # Laplace's continued fraction
        fraction = x + k / fraction
    result[~near] = -np.log(fraction)
    return result


def _lognormal(clock: Clock, hazard: bool, median: Array, sigma: Array) -> State:
    z = _log_ratio(clock, median) / sigma
    mills = _log_mills(np.abs(z))
    density = -0.5 * z * z - _LOG_ROOT_2PI
    tail = density + mills
    body = np.log1p(-np.exp(tail))
    late = z > 0
    log_hazard = None
    if hazard:
        log_hazard = np.where(late, -mills, density - body) - np.log(sigma) - clock.log
        log_hazard = np.where(clock.log == -np.inf, -np.inf, log_hazard)
    return State(np.where(late, tail, body), np.where(late, body, tail), log_hazard)


def _probability(clock: Clock, hazard: bool, failed: Array, working: Array) -> State:
    rare = failed < 0.5
    up = np.where(rare, np.log1p(-failed), np.log(working))
    down = np.where(rare, np.log(failed), np.log1p(-working))
    return State(up, down, np.full_like(up, -np.inf) if hazard else None)


_FORMULAS: dict[type[Law], Callable[..., State]] = {
    Exponential: _exponential,
    Weibull: _weibull,
    Lognormal: _lognormal,
    Probability: _probability,
}


class Lives:
    """Laws of one kind. Calling it gives a row for each law and a column for each time."""

    def __init__(self, laws: Sequence[Law]) -> None:
        kind = type(laws[0])
        self._formula = _FORMULAS[kind]
        self._parameters = [
            Parameter(field.name, [getattr(law, field.name) for law in laws])
            for field in fields(kind)
        ]
        if kind is Probability:
            # Subtracted while still exact, or 99.9999999999999999% would be certainty.
            failed = self._parameters[0].scalars
            self._parameters.append(Parameter("probability", [sub(ONE, p) for p in failed]))

    def __call__(self, clock: Clock, bindings: Bindings, hazard: bool) -> State:
        return self._formula(clock, hazard, *(values(bindings) for values in self._parameters))


class Pools:
    """Series of constant rates, each added up first and then evaluated as one law."""

    def __init__(self, pools: Sequence[Sequence[tuple[int, Scalar]]]) -> None:
        self._rates = Parameter("rate", [rate for pool in pools for _, rate in pool])
        self._counts = np.array([count for pool in pools for count, _ in pool], float)[:, None]
        self._starts = np.cumsum([0, *map(len, pools[:-1])])

    def __call__(self, clock: Clock, bindings: Bindings, hazard: bool) -> State:
        rates = np.add.reduceat(self._counts * self._rates(bindings), self._starts)
        return _exponential(clock, hazard, rates)


class Parameter:
    """One parameter of many laws: a column of numbers, or a row for each where params are bound."""

    def __init__(self, name: str, scalars: list[Scalar]) -> None:
        self.name, self.scalars = name, scalars
        self._plans: dict[frozenset[Term], tuple[Array, list[int], Replay]] = {}

    def __call__(self, bindings: Bindings) -> Array:
        bound = frozenset(bindings)
        if bound not in self._plans:
            self._plans[bound] = self._plan(bound)
        fixed, rows, varying = self._plans[bound]
        if not rows:
            return fixed
        values = np.repeat(fixed, len(next(iter(bindings.values()))), axis=1)
        for row, found in zip(rows, varying(bindings), strict=True):
            values[row] = found
        return in_range(self.name, values)

    def _plan(self, bound: frozenset[Term]) -> tuple[Array, list[int], Replay]:
        scalars = self.scalars
        rows = [i for i, x in enumerate(scalars) if flags_of(x) & HAS_PARAM] if bound else []
        moving = Replay([scalars[i] for i in rows], bound).varying
        rows = [i for i in rows if scalars[i] in moving]
        passed_over = set(rows)
        fixed = [1.0 if i in passed_over else number(x) for i, x in enumerate(scalars)]
        column = in_range(self.name, np.array(fixed)[:, None])
        return column, rows, Replay([scalars[i] for i in rows], bound)


def in_range(name: str, values: Values) -> Values:
    """Evaluation has checked a parameter's present value, but not those of an array."""
    found = np.asarray(values)
    if name in ("probability", "switch", "dormant share", "correlation"):
        valid, wanted = (found >= 0) & (found <= 1), "from 0 to 1"
    elif name in ("rate", "burn-in time"):
        valid, wanted = (found >= 0) & (found < np.inf), "finite and not negative"
    else:
        valid, wanted = (found > 0) & (found < np.inf), "finite and over 0"
    if not valid.all():
        raise Refusal(
            "out-of-range",
            f"a {name} comes out as {found[~valid][0]:.6g}, but must be {wanted}",
            "check the values of the params that it depends on",
        )
    return values
