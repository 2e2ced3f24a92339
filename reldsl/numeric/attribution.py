"""The hazard of a whole, split among the causes that it comes from."""

from __future__ import annotations

import math
from typing import NamedTuple, assert_never

import numpy as np

from reldsl.diagnostics import Refusal
from reldsl.numeric.evaluator import Evaluator, evaluator_of, rates_of
from reldsl.numeric.lifetime import TimeGrid
from reldsl.numeric.quadrature import nodes, weigh
from reldsl.scalars.arrays import Array
from reldsl.scalars.logspace import Outcome, Times, log_sum
from reldsl.scalars.terms import number
from reldsl.structure.modules import (
    BooleanDag,
    BurnInModule,
    Leaf,
    LoadSharingModule,
    Module,
    SpareGates,
    StandbyModule,
    Vote,
)

# Shares under this are found to this absolute accuracy only.
_NEGLIGIBLE = 1e-30
_MOST_PANELS = 4000


class Origin(NamedTuple):
    """One distribution of a leaf, by its position; or a standby or simulated group as a whole."""

    module: Module
    cause: int | None


class Attribution:
    """Every result has one value for each of `origins`, and covers all copies.

    Inside, a strand is a row of the program that brings hazard in. A pool is one strand for many
    origins, which divide it in proportion to their rates.
    """

    def __init__(self, root: Module, compiled: Evaluator | None = None) -> None:
        self._evaluator = compiled = compiled or evaluator_of(root)
        self.origins: list[Origin] = []
        self._rows: list[int] = []
        self._strands: list[int] = []
        self._fractions: list[float] = []
        burnt_in: list[BurnInModule] = []
        seen, stack = {root}, [root]
        while stack:
            module = stack.pop()
            if module in compiled.stand_ins or isinstance(module, StandbyModule | SpareGates):
                self._add(compiled.row(module), [Origin(module, None)], [1.0])
            elif isinstance(module, Leaf):
                for cause, row in enumerate(compiled.cause_rows(module)):
                    self._add(row, [Origin(module, cause)], [1.0])
            elif isinstance(module, Vote | BooleanDag):
                members, pool = compiled.members(module)
                fresh = [m for m in dict.fromkeys(m for m, _ in members) if m not in seen]
                seen.update(fresh)
                stack += fresh
                if pool:
                    rates = [n * number(rate) for leaf, n in pool for rate in rates_of(leaf)]
                    causes = [Origin(x, i) for x, _ in pool for i in range(len(rates_of(x)))]
                    whole = math.fsum(rates) or 1.0
                    self._add(compiled.pool_row(module), causes, [x / whole for x in rates])
            elif isinstance(module, BurnInModule):
                burnt_in.append(module)
            elif isinstance(module, LoadSharingModule):
                raise TypeError("a load-sharing group needs a stand-in")
            else:
                assert_never(module)
        self.size = len(self._rows)
        self._inner: list[tuple[int, Array, Attribution]] = []
        for burn_in in burnt_in:
            inner_evaluator, evaluate = compiled.inner[id(burn_in)]
            member = burn_in.member
            while isinstance(member, BurnInModule):
                member = member.member
            inner = Attribution(member, inner_evaluator)
            self._inner.append((compiled.row(burn_in), evaluate.age({})[0], inner))
            self.origins += inner.origins
            self._strands += [self.size + strand for strand in inner._strands]
            self._fractions += inner._fractions
            self.size += inner.size

    def _add(self, row: int, origins: list[Origin], fractions: list[float]) -> None:
        self.origins += origins
        self._strands += [len(self._rows)] * len(origins)
        self._fractions += fractions
        self._rows.append(row)

    def _by_origin(self, strands: Array) -> Array:
        return np.asarray(strands[self._strands] * self._fractions / strands.sum())

    def _hazards(self, clock: Times) -> tuple[Array, Array]:
        """ln R of the whole, and ln of each strand's part of its hazard."""
        compiled = self._evaluator
        outcomes: list[Outcome] = []
        log_sf, _, hazard = compiled.table(clock, {}, True, outcomes)
        assert hazard is not None
        weights = np.full_like(log_sf, -np.inf)
        weights[compiled.root] = 0.0
        for join, outcome in zip(reversed(compiled.joins), reversed(outcomes), strict=True):
            passed = weights[join.rows] + join.log_weights(outcome)
            join.send(np.logaddexp, weights, passed)
        found = [weights[self._rows] + hazard[self._rows]]
        for row, age, inner in self._inner:
            found.append(weights[row] + inner._hazards(clock.after(age))[1])
        return log_sf[compiled.root], np.concatenate(found)

    def at(self, t: float) -> Array:
        """The shares of the hazard at one time. At t = 0 they are its limit."""
        with np.errstate(all="ignore"):
            parts = self._hazards(Times.at(np.array([t])))[1]
            if t == 0 and not np.isfinite(log_sum(parts)).all():
                parts = self._hazards(Times(np.zeros(2), np.array([-2e4, -2e5])))[1]
            shares = np.exp(parts - parts.max(axis=0, initial=-np.inf))
            shares /= shares.sum(axis=0)
        if not len(shares) or not np.abs(shares[:, 0] - shares[:, -1]).max() < 1e-9:
            raise Refusal(
                "no-answer",
                f"the system has no hazard at t = {t:g} h, so nothing has a share of it",
                "ask for another time, or leave the time out for the share over the whole life",
            )
        return self._by_origin(shares[:, 0])

    def over_life(self, time_grid: TimeGrid, digits: int) -> tuple[Array, float]:
        """The shares of the failures after t = 0, and the chance of such a failure."""
        with np.errstate(all="ignore"):
            edges = self._edges(time_grid)
            chances = self._integrals(edges, 10.0 ** -(digits + 1)) if len(edges) else np.zeros(1)
        if not chances.sum():
            return np.zeros(len(self.origins)), 0.0
        lost = -math.expm1(time_grid.log_sf[-1] - time_grid.at_start) * math.exp(time_grid.at_start)
        if abs(chances.sum() - lost) > 10.0 ** (1 - digits) * lost + 1e-14 * -time_grid.at_start:
            raise _unsettled()
        return self._by_origin(chances), float(chances.sum())

    def _densities(self, u: Array) -> tuple[Array, Array]:
        """ln R, and for each strand the chance of a failure by it, per unit of u = ln t."""
        log_sfs, found = [], []
        width = self._evaluator.width()
        for part in np.split(u, range(width, len(u), width)):
            log_sf, parts = self._hazards(Times(np.exp(part), part, lenient=True))
            log_sfs.append(log_sf)
            found.append(np.where(log_sf > -800, np.exp(parts + log_sf + part), 0.0))
        return np.concatenate(log_sfs), np.concatenate(found, axis=1)

    def _edges(self, time_grid: TimeGrid) -> Array:
        """Log times that take in all that matters to any strand."""
        if time_grid.at_start == -np.inf or not self.size:
            return np.empty(0)
        time_grid.cover_the_end()
        while True:
            densities = self._densities(time_grid.u)[1]
            peaks = np.maximum(densities.max(axis=1), _NEGLIGIBLE * densities.max())
            lost = np.exp(time_grid.log_sf[:-1]) * -np.expm1(np.diff(time_grid.log_sf))
            matters = (densities > 1e-13 * peaks[:, None]).any(axis=0)
            matters[:-1] |= lost > 1e-13 * np.nansum(lost)
            early = time_grid.log_sf[0] < time_grid.at_start * (1 + 1e-14) + 1e-13 * max(
                time_grid.log_sf[-1], -1
            )
            if not ((matters[0] or early) and time_grid.earlier()):
                break
        if not matters.any():
            return np.empty(0)
        first, last = np.flatnonzero(matters)[[0, -1]]
        edges = time_grid.u[max(first - 1, 0) : last + 2]
        return time_grid.with_corners(np.append(edges[:-1:4], edges[-1]))

    def _integrals(self, edges: Array, tolerance: float) -> Array:
        total, panels = np.zeros(self.size), 0
        lows, highs = edges[:-1], edges[1:]
        while len(lows):
            if (panels := panels + len(lows)) > _MOST_PANELS:
                raise _unsettled()
            values, errors, missed = map(
                np.array,
                zip(*(self._panel(a, b) for a, b in zip(lows, highs, strict=True)), strict=True),
            )
            best = total + values.sum(axis=0)
            allowed = tolerance * np.maximum(best, _NEGLIGIBLE * best.sum()) + 1e-305
            split = ~(errors <= allowed).all(axis=1) | (missed > 10 * tolerance * best.sum())
            total += values[~split].sum(axis=0)
            middles = (lows + highs)[split] / 2
            lows, highs = np.append(lows[split], middles), np.append(middles, highs[split])
        return total

    def _panel(self, low: float, high: float) -> tuple[Array, Array, float]:
        """Integrals and errors, and by how much they miss the fall of R, as at an unseen peak."""
        log_sf, densities = self._densities(nodes(np.array([low]), np.array([high]))[0])
        values, errors = weigh(densities, np.array(high - low))
        if log_sf[0] < -700:
            return values, errors, 0.0
        fall = -math.expm1(log_sf[-1] - log_sf[0]) * math.exp(log_sf[0])
        return values, errors, abs(values.sum() - fall) - 1e-14 * -log_sf[0] * math.exp(log_sf[0])


def _unsettled() -> Refusal:
    return Refusal(
        "no-answer",
        "the shares over the whole life cannot be integrated accurately",
        "ask for the share at one time, as in `share(item, system, 1 yr)`",
    )
