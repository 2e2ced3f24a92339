"""A system in which only some groups are simulated, and everything around them is exact.

At any one time, all that the rest of the system can know of a group is its R and its hazard.
So each group is replaced by a part that has the estimated values, and is then moved by its
standard error to see what that does to the whole.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from reldsl.numeric.curves import log_chances, survival
from reldsl.numeric.simulation.sample import Sample
from reldsl.numeric.standby_plan import only_simulated
from reldsl.numeric.substitution import with_modules
from reldsl.numeric.survival import Array
from reldsl.structure.arithmetic import ONE
from reldsl.structure.blocks import Cause, Part
from reldsl.structure.laws import Exponential, Law, Probability, Weibull
from reldsl.structure.modules import Leaf, Logic, Module, Vote, walk
from reldsl.structure.terms import Param, Term
from reldsl.units import NUMBER

_MOST_GROUPS = 30


def simulated_groups(root: Module) -> list[Module]:
    """The smallest modules that must be simulated whole; or the root, if they are many."""
    simulated: set[Module] = set()
    for module in walk(root):
        if only_simulated(module) or not simulated.isdisjoint(module.children()):
            simulated.add(module)
    groups, stack, seen = [], [root], {root}
    while stack:
        module = stack.pop()
        if not isinstance(module, Vote | Logic):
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
        laws: tuple[Law, ...] = (Probability(chance), Exponential(rate), Weibull(shape, scale))
        self.leaf = Leaf(Part(name="simulated group", causes=tuple(map(Cause, laws))), laws)

    def bindings(self, times: Array, exposure: Array, hazard: Array) -> dict[Term, Array]:
        exposure = np.where((hazard > 0) & (exposure == 0), hazard * times, exposure)
        wearing = hazard * times > exposure
        shape = np.where(wearing, hazard * times / exposure, 10.0)
        values = [
            np.where(wearing, 0.0, -np.expm1(hazard * times - exposure)),
            np.where(wearing, 0.0, hazard),
            shape,
            np.where(wearing, np.minimum(times * exposure ** (-1 / shape), 1e300), 1e300),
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
        exposures, moved = self._ask(times, hazard=False)
        none = np.zeros_like(exposures)
        with np.errstate(all="ignore"):
            up, down = log_chances(self._module, times, self._bindings(times, exposures, none))
            error = np.zeros_like(times)
            for group in range(len(exposures)):
                bindings = self._bindings(times, _with_row(exposures, moved, group), none)
                new_up, new_down = np.exp(log_chances(self._module, times, bindings))
                shift = np.where(up < down, new_up - np.exp(up), new_down - np.exp(down))
                error = np.hypot(error, shift)
        return up, down, error

    def hazard(self, times: Array) -> tuple[Array, Array]:
        """The hazard and its standard error."""
        exposures, moved = self._ask(times, hazard=False)
        hazards, errors = self._ask(times, hazard=True)

        def of(exposures: Array, hazards: Array) -> Array:
            return survival(self._module, times, self._bindings(times, exposures, hazards)).hazard

        with np.errstate(all="ignore"):
            # An unknown hazard is tried at a value so high that it shows, if it matters at all.
            highest = np.where(times > 0, 1e4 * (1 + exposures) / times, 1e50)
            raised = hazards + np.where(np.isinf(errors), highest, errors)
            hazard, error = of(exposures, hazards), np.zeros_like(times)
            for group in range(len(exposures)):
                by_hazard = of(exposures, _with_row(hazards, raised, group)) - hazard
                by_chance = of(_with_row(exposures, moved, group), hazards) - hazard
                error = np.hypot(error, np.abs(by_hazard) + np.abs(by_chance))
        return hazard, np.where(np.isinf(hazard), 0.0, error)

    def _ask(self, times: Array, hazard: bool) -> tuple[Array, Array]:
        asked = [sample.hazard if hazard else sample.exposure for sample in self._samples]
        found = np.array([[ask(time) for time in times.tolist()] for ask in asked])
        found = found.reshape(len(asked), len(times), 2)
        return found[..., 0], found[..., 1]

    def _bindings(self, times: Array, exposures: Array, hazards: Array) -> dict[Term, Array]:
        bindings: dict[Term, Array] = {}
        for part, exposure, hazard in zip(self._stand_ins, exposures, hazards, strict=True):
            bindings |= part.bindings(times, exposure, hazard)
        return bindings


def _with_row(table: Array, other: Array, row: int) -> Array:
    changed = table.copy()
    changed[row] = other[row]
    return changed
