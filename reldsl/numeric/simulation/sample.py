"""Estimates from the simulated lives of one module, each with its standard error."""

from __future__ import annotations

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from reldsl.numeric.curves import survival
from reldsl.numeric.simulation.compiler import compile_plan, rare_event_plan
from reldsl.numeric.simulation.runs import Runner
from reldsl.numeric.simulation.sampling import extremes
from reldsl.numeric.simulation.tally import Tally
from reldsl.numeric.standby.method import needs_simulation
from reldsl.structure.modules import LoadSharingModule, Module, Vote

# The standard error of the MTBF, as a share of it, at which a run stops.
PRECISION = 0.002
# With fewer failures or survivors than this, a standard error means little.
FEWEST_SEEN = 10
_PLENTY = 10_000
_MOST_EARLY = 2_000_000
_HORIZONS_PER_DOUBLING = 4


class View(NamedTuple):
    """A tally of the share `weight` of all lives, which holds every one that ends by `horizon`."""

    tally: Tally
    weight: float = 1.0
    horizon: float = math.inf

    def failed(self, time: float) -> float:
        return float(self.tally.failed_by(np.array(time)))

    def cumulative_hazard(self, failed: float) -> float:
        """−ln R. With no survivor it stays finite, as if half of one had been seen."""
        return -math.log1p(-min(self.weight * failed, self.tally.size - 0.5) / self.tally.size)


class Sample:
    """With `size` None it draws as many lives as it needs, and more where failures are rare."""

    def __init__(self, module: Module, size: int | None, runner: Runner, stream: int) -> None:
        self.module, self._size, self._runner, self._stream = module, size, runner, stream
        self.plan = compile_plan(module)
        self.may_be_zero, self.may_be_endless = extremes(self.plan)
        self._early: dict[int, View | None] = {}

    @cached_property
    def tally(self) -> Tally:
        if self._size is not None:
            return self._runner.exactly(self.plan, self._size)
        return self._runner.until(self.plan, (self._stream,), self._shortfall)

    def detach(self) -> None:
        self._runner = Runner(self._runner.seed)

    def _shortfall(self, tally: Tally) -> float:
        if self.may_be_endless:
            return 2 * _PLENTY / max(1, min(tally.size - tally.endless, tally.size // 10))
        if tally.has_heavy_tail or not tally.mean:
            return math.inf
        return (tally.standard_error / tally.mean / PRECISION) ** 2

    def cumulative_hazard(self, time: float) -> tuple[float, float]:
        """−ln R, and its value one standard error nearer to R = 1/2."""
        if time == 0 and not self.may_be_zero:
            return 0.0, 0.0
        view = self._view(time)
        failed, size = view.failed(time), view.tally.size
        # The extra 1 leaves an error where no failure, or no survivor, was seen.
        error = math.sqrt(failed * (size - failed) / size + 1) + view.tally.blur(time)
        error = min(error, size / 2)
        if view.weight * failed > size / 2:
            error = -error
        return view.cumulative_hazard(failed), view.cumulative_hazard(failed + error)

    def hazard(self, time: float) -> tuple[float, float]:
        """The hazard and its standard error, which is infinite where nothing is known.

        It is the mean over a window around `time`. The window shrinks so fast with the size
        of the sample that what it smooths away stays well below the standard error.
        """
        if time == 0:
            return 0.0, 0.0 if self._starts_without_hazard() else math.inf
        view = self._view(time)
        tally, failed = view.tally, view.failed(time)
        if view.weight == 1 and tally.size - failed < 3 * FEWEST_SEEN:
            return 0.0, math.inf
        seen = min(failed - tally.at_start, tally.size / view.weight - failed)
        half = min(time, view.horizon - time)
        if seen >= FEWEST_SEEN:
            beside = seen**0.7
            before, after = tally.time_of(np.array([failed - beside, failed + beside])).tolist()
            half = min(half, time / 4, max(min(time - before, after - time), time * 1e-4))
        first, last = view.failed(time - half), view.failed(time + half)
        at_risk = tally.size / view.weight - (first + last) / 2
        error = (math.sqrt(last - first + 1) + 2 * tally.blur(time)) / at_risk / (2 * half)
        hazard = (view.cumulative_hazard(last) - view.cumulative_hazard(first)) / (2 * half)
        # So wide a window bounds the hazard, but does not measure it.
        return hazard, error if seen >= FEWEST_SEEN else error + hazard

    def _starts_without_hazard(self) -> bool:
        """Coupling multiplies a hazard, so one that is 0 without it stays 0."""
        group = self.module
        if not isinstance(group, LoadSharingModule) or any(map(needs_simulation, group.members)):
            return False
        apart = survival(Vote(group.needed, group.members, group.counts), np.zeros(1))
        sudden = any(np.min(getattr(node, "kept", 1.0)) == 0 for node in self.plan.nodes)
        return bool(apart.hazard[0] == 0) and not sudden

    def _view(self, time: float) -> View:
        whole = View(self.tally)
        if self._size is not None or whole.failed(time) >= _PLENTY:
            return whole
        # Times near each other share a horizon, and so a sample.
        step = math.ceil(_HORIZONS_PER_DOUBLING * math.log2(max(1.05 * time, 1e-100)))
        if step not in self._early:
            self._early[step] = self._draw_early(step)
        early = self._early[step]
        return early if early and early.tally.size / early.weight > self.tally.size else whole

    def _draw_early(self, step: int) -> View | None:
        horizon = 2 ** (step / _HORIZONS_PER_DOUBLING)
        found = rare_event_plan(self.module, horizon)
        if found is None:
            return None

        def shortfall(tally: Tally) -> float:
            wanted = _PLENTY / (1 + View(tally).failed(horizon / 1.1))
            return min(wanted, _MOST_EARLY / tally.size / 1.1)

        stream = (self._stream, step % 100_000)
        return View(self._runner.until(found[0], stream, shortfall), found[1], horizon)
