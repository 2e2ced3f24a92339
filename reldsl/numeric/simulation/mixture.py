"""A system in which only some groups are simulated, and everything around them is exact.

At any one time, all that the rest of the system can know of a group is its R and its hazard.
So each group is replaced by a part that has the estimated values, and is then moved by its
standard error to see what that does to the whole.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from reldsl.components.distributions import Distribution, Exponential, Probability, Weibull
from reldsl.numeric.curves import log_probabilities, survival
from reldsl.numeric.simulation.sample import Sample
from reldsl.numeric.standby.method import only_simulated
from reldsl.numeric.substitution import with_modules
from reldsl.scalars.arithmetic import ONE
from reldsl.scalars.arrays import Array
from reldsl.scalars.terms import Param, Term
from reldsl.structure.blocks import Cause, Part
from reldsl.structure.modules import BooleanDag, Leaf, Module, Vote, walk
from reldsl.units import NUMBER

_MOST_GROUPS = 30


def simulated_groups(root: Module) -> list[Module]:
    """The smallest modules that must be simulated whole; or the root, if they are many."""
    simulated: set[Module] = set()
    for module in walk(root):
        if only_simulated(module) or not simulated.isdisjoint(module.children()):
            simulated.add(module)
    groups: list[Module] = []
    stack, seen = [root], {root}
    while stack:
        module = stack.pop()
        if not isinstance(module, Vote | BooleanDag):
            groups.append(module)
            continue
        inner = [c for c in dict.fromkeys(module.children()) if c in simulated and c not in seen]
        stack += inner
        seen.update(inner)
    return groups if 0 < len(groups) <= _MOST_GROUPS else [root]


class _StandIn:
    """A part that can be given any R and hazard, at each time apart."""

    def __init__(self) -> None:
        self.params = [Param(name, NUMBER, ONE) for name in ("chance", "rate", "shape", "scale")]
        chance, rate, shape, scale = self.params
        distributions: tuple[Distribution, ...] = (
            Probability(chance),
            Exponential(rate),
            Weibull(shape, scale),
        )
        self.leaf = Leaf(
            Part(name="simulated group", causes=tuple(map(Cause, distributions))), distributions
        )

    def bindings(self, times: Array, cumulative_hazard: Array, hazard: Array) -> dict[Term, Array]:
        cumulative_hazard = np.where(
            (hazard > 0) & (cumulative_hazard == 0), hazard * times, cumulative_hazard
        )
        wearing = hazard * times > cumulative_hazard
        shape = np.where(wearing, hazard * times / cumulative_hazard, 10.0)
        values = [
            np.where(wearing, 0.0, -np.expm1(hazard * times - cumulative_hazard)),
            np.where(wearing, 0.0, hazard),
            shape,
            np.where(wearing, np.minimum(times * cumulative_hazard ** (-1 / shape), 1e300), 1e300),
        ]
        return dict(zip(self.params, values, strict=True))


class Mixture:
    def __init__(self, root: Module, samples: Sequence[Sample]) -> None:
        self._samples = samples
        self._stand_ins = [_StandIn() for _ in samples]
        pairs = zip(samples, self._stand_ins, strict=True)
        self._module = with_modules(root, {sample.module: part.leaf for sample, part in pairs})

    def chances(self, times: Array) -> tuple[Array, Array, Array]:
        """ln R, ln(1 − R), and the standard error of either chance."""
        cumulative_hazards, moved = self._ask(times, hazard=False)
        none = np.zeros_like(cumulative_hazards)
        with np.errstate(all="ignore"):
            log_sf, log_cdf = log_probabilities(
                self._module, times, self._bindings(times, cumulative_hazards, none)
            )
            error = np.zeros_like(times)
            for group in range(len(cumulative_hazards)):
                bindings = self._bindings(times, _with_row(cumulative_hazards, moved, group), none)
                new_up, new_down = np.exp(log_probabilities(self._module, times, bindings))
                shift = np.where(
                    log_sf < log_cdf, new_up - np.exp(log_sf), new_down - np.exp(log_cdf)
                )
                error = np.hypot(error, shift)
        return log_sf, log_cdf, error

    def hazard(self, times: Array) -> tuple[Array, Array]:
        """The hazard and its standard error."""
        cumulative_hazards, moved = self._ask(times, hazard=False)
        hazards, errors = self._ask(times, hazard=True)

        def of(cumulative_hazards: Array, hazards: Array) -> Array:
            return survival(
                self._module, times, self._bindings(times, cumulative_hazards, hazards)
            ).hazard

        with np.errstate(all="ignore"):
            # An unknown hazard is tried at a value so high that it shows, if it matters at all.
            highest = np.where(times > 0, 1e4 * (1 + cumulative_hazards) / times, 1e50)
            raised = hazards + np.where(np.isinf(errors), highest, errors)
            hazard, error = of(cumulative_hazards, hazards), np.zeros_like(times)
            for group in range(len(cumulative_hazards)):
                by_hazard = of(cumulative_hazards, _with_row(hazards, raised, group)) - hazard
                by_chance = of(_with_row(cumulative_hazards, moved, group), hazards) - hazard
                error = np.hypot(error, np.abs(by_hazard) + np.abs(by_chance))
        return hazard, np.where(np.isinf(hazard), 0.0, error)

    def _ask(self, times: Array, hazard: bool) -> tuple[Array, Array]:
        asked = [sample.hazard if hazard else sample.cumulative_hazard for sample in self._samples]
        found = np.array([[ask(time) for time in times.tolist()] for ask in asked])
        found = found.reshape(len(asked), len(times), 2)
        return found[..., 0], found[..., 1]

    def _bindings(
        self, times: Array, cumulative_hazards: Array, hazards: Array
    ) -> dict[Term, Array]:
        bindings: dict[Term, Array] = {}
        for part, cumulative_hazard, hazard in zip(
            self._stand_ins, cumulative_hazards, hazards, strict=True
        ):
            bindings |= part.bindings(times, cumulative_hazard, hazard)
        return bindings


def _with_row(table: Array, other: Array, row: int) -> Array:
    changed = table.copy()
    changed[row] = other[row]
    return changed
