"""Life-stress relations: the log of each level's acceleration, as the free params move."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

import numpy as np

from reldsl.diagnostics import Refusal
from reldsl.scalars.arithmetic import ln
from reldsl.scalars.arrays import Array
from reldsl.scalars.derivative import derivatives
from reldsl.scalars.replay import Replay
from reldsl.scalars.terms import Param, Scalar, Term, number


class StressLaw(Protocol):
    """`start` holds the free params' values to start from. Offsets count from the first level."""

    @property
    def names(self) -> Sequence[str]: ...

    @property
    def start(self) -> Array: ...

    def __call__(self, values: Array) -> tuple[Array, Array]:
        """Each level's offset, and a row of its slopes by the free params. NaN is out of range."""

    def curvature(self, values: Array) -> Array | None:
        """For each level, the matrix of second derivatives. None if they are 0 everywhere."""


class LinearLaw:
    """Arrhenius, Eyring, power and exponential laws, and their products: most that are in use."""

    def __init__(self, names: Sequence[str], start: Array, offsets: Array, slopes: Array) -> None:
        self.names, self.start, self._offsets, self._slopes = names, start, offsets, slopes

    def __call__(self, values: Array) -> tuple[Array, Array]:
        return self._offsets + self._slopes @ (values - self.start), self._slopes

    def curvature(self, values: Array) -> Array | None:
        return None


def fixed_law(speeds: Sequence[float]) -> LinearLaw:
    logs = np.log(np.array(speeds, dtype=float))
    return LinearLaw([], np.zeros(0), logs - logs[0], np.zeros((len(logs), 0)))


def free_levels(levels: int) -> LinearLaw:
    """No law at all: each level has a scale of its own."""
    names = [f"level {index + 1}" for index in range(1, levels)]
    return LinearLaw(names, np.zeros(levels - 1), np.zeros(levels), np.eye(levels)[:, 1:])


class _TracedLaw:
    """Any expression of the params, replayed. It has no value where one of `guards` fails."""

    def __init__(
        self, speeds: Sequence[Scalar], free: Sequence[Param], guards: Sequence[Term]
    ) -> None:
        self.names, self._free, self._levels = [param.name for param in free], free, len(speeds)
        self.start = np.array([number(param) for param in free])
        columns: list[Scalar] = []
        for log in map(ln, speeds):
            slopes = derivatives(log, free)
            if slopes is None:
                raise Refusal(
                    "unsupported",
                    "a free param reaches the acceleration through a query, such as `mtbf`",
                    "write the acceleration as a formula of the param, as `arrhenius` is",
                )
            columns += [log, *(slopes[param] for param in free)]
        self._replay = Replay([*columns, *guards], free)
        slopes_there = self.table(self.start[None])[0, :, 1:]
        spread = np.ptp(slopes_there, axis=0)
        # The change in each param that moves the levels apart by a factor of e.
        self.steps = 1 / np.where(spread > 0, spread, 1.0)

    def table(self, points: Array) -> Array:
        """By point and level: the offset and then its slopes."""
        values = self._replay.trace(dict(zip(self._free, points.T, strict=True)))
        found = np.empty((len(self._replay.scalars), len(points)))
        for row, one in zip(found, self._replay.scalars, strict=True):
            row[:] = values[one] if isinstance(one, Term) and one in values else number(one)
        size = self._levels * (1 + len(self._free))
        table = found[:size].T.reshape(len(points), self._levels, -1)
        table[~(found[size:] == 1).all(axis=0)] = np.nan
        with np.errstate(invalid="ignore"):
            return np.asarray(table - table[:, :1])

    def __call__(self, values: Array) -> tuple[Array, Array]:
        (table,) = self.table(values[None])
        return table[:, 0], table[:, 1:]

    def curvature(self, values: Array) -> Array | None:
        steps = 1e-5 * np.minimum(self.steps, np.where(values == 0, np.inf, abs(values)))
        table = self.table(np.concatenate([values + np.diag(steps), values - np.diag(steps)]))
        above, below = np.split(table[:, :, 1:], 2)
        return np.asarray(((above - below) / (2 * steps)[:, None, None]).transpose(1, 0, 2))


def stress_law(
    speeds: Sequence[Scalar], free: Sequence[Param], guards: Sequence[Term]
) -> StressLaw:
    """From each level's acceleration, as a term in the free params."""
    if not free:
        return fixed_law([number(speed) for speed in speeds])
    law = _TracedLaw(speeds, free, guards)
    signs = np.concatenate([np.zeros((1, len(free))), np.eye(len(free)), -np.eye(len(free))])
    table = law.table(law.start + law.steps * np.concatenate([signs, 7.3 * signs[1:]]))
    slopes = table[:, :, 1:] * law.steps
    if np.isfinite(table).all() and abs(slopes - slopes[0]).max() < 1e-10:
        return LinearLaw(law.names, law.start, table[0, :, 0], table[0, :, 1:])
    return law
