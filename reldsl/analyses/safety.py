"""IEC 61508's figures for one safety function: PFD, PFH and SIL. Times are in hours."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import replace
from functools import cached_property, partial
from typing import TYPE_CHECKING, Literal, NamedTuple

from reldsl.analyses.annex_b import AnnexB
from reldsl.analyses.fault_tolerance import Subsystem, subsystems
from reldsl.components.proof_tests import ProofTested
from reldsl.diagnostics import Refusal
from reldsl.scalars.arithmetic import ZERO
from reldsl.scalars.terms import (
    ArrayForm,
    Estimate,
    Scalar,
    is_fixed_at,
    number,
    params_in,
    value_of,
)
from reldsl.structure.blocks import Block, Part, named
from reldsl.structure.decompose import decompose
from reldsl.structure.modules import BooleanDag, Module, leaves, walk
from reldsl.structure.proof_tests import Tests, dangerous_failures, with_policies
from reldsl.structure.safety_function import refuse_multi_point, safety_function

if TYPE_CHECKING:
    from reldsl.numeric.saw_tooth import Integrand, SawTooth
    from reldsl.scalars.arrays import Array, Bindings

Demand = Literal["low", "high"]
# Each part's share of the PFD takes a whole integration of its own.
MOST_RANKED_BY_PFD = 30
# The bounds of SIL 1 to 4. A figure must lie below one.
BANDS: dict[Demand, tuple[float, ...]] = {
    "low": (1e-1, 1e-2, 1e-3, 1e-4),
    "high": (1e-5, 1e-6, 1e-7, 1e-8),
}
# A figure that is below a bound by less than its own error has not been shown to be below it.
_ERROR = 1e-9


class SilVerdict(NamedTuple):
    """`figure` is the PFD or PFH, `band` the SIL that it allows, and `cap` that of route 1H."""

    demand: Demand
    figure: float
    band: int
    subsystems: list[Subsystem]

    @property
    def cap(self) -> int:
        return min((subsystem.cap for subsystem in self.subsystems), default=4)

    @property
    def sil(self) -> int:
        return min(self.band, self.cap)


def band_of(figure: float, demand: Demand) -> int:
    return sum(figure < bound * (1 - _ERROR) for bound in BANDS[demand])


class SafetyAnalysis:
    """`over` is the time to average over from new. None is the long run."""

    def __init__(self, block: Block) -> None:
        refuse_multi_point(block)
        self.block = block
        self._modules: dict[bool, Module] = {}
        self._answers: dict[object, float] = {}

    @cached_property
    def _dangerous(self) -> Block:
        return safety_function(self.block)

    def _with(self, policy_of: Callable[[Part, Tests], ProofTested]) -> Block:
        return with_policies(self._dangerous, policy_of)

    def module(self, trips: bool = False) -> Module:
        """It is down while the safety function is."""
        if trips not in self._modules:
            self._modules[trips] = decompose(self._with(partial(dangerous_failures, trips=trips)))
        return self._modules[trips]

    def saw_tooth(self, over: float | None, trips: bool = False) -> SawTooth:
        from reldsl.numeric.saw_tooth import SawTooth

        return SawTooth(self.module(trips), over)

    def pfd(self, over: float | None) -> Estimate:
        if not any(leaf.component.lives for leaf in leaves(self.module())):
            return self.pfd_at(0.0)
        return self._mean(("pfd", over), lambda: self.saw_tooth(over).unavailability())

    def pfd_at(self, t: float) -> Estimate:
        import numpy as np

        from reldsl.numeric.curves import evaluate

        return Estimate(math.exp(evaluate(self.module(), "availability", np.array([t])).log_cdf[0]))

    def pfd_without(self, keys: set[int], over: float | None) -> float:
        """If those parts had no undetected failures, and so no common cause of them either."""
        from reldsl.numeric.saw_tooth import SawTooth

        def policy_of(other: Part, tests: Tests) -> ProofTested:
            policy = dangerous_failures(other, tests)
            return replace(policy, undetected=ZERO) if other.key in keys else policy

        return SawTooth(decompose(self._with(policy_of)), over).unavailability()

    def fall_without(self, keys: set[int], over: float | None, pfd: float) -> float:
        """The share of the present `pfd` that those parts' undetected failures account for."""
        return max(1 - self.pfd_without(keys, over) / pfd, 0.0)

    @property
    def has_long_run(self) -> bool:
        timed = [leaf.testing for leaf in leaves(self.module()) if leaf.component.lives]
        return all(policy.is_settling for policy in timed if policy)

    @property
    def has_detected_failures(self) -> bool:
        policies = [leaf.testing for leaf in leaves(self.module()) if leaf.component.lives]
        return any(policy and number(policy.detected) > 0 for policy in policies)

    def pfh(self, over: float | None, on_detection: str | None) -> Estimate:
        for leaf in leaves(self.module()):
            leaf.component.refuse_fixed_probability()
        if on_detection is None and self.has_detected_failures:
            raise Refusal(
                "missing-value",
                f"the PFH of {named(self.block)} depends on what a detected failure does",
                'add `on_detection = "trip"` if it puts the plant in its safe state, or '
                '`on_detection = "continue"` if the plant runs on during the repair',
            )
        trips = on_detection == "trip"
        return self._mean(("pfh", over, trips), lambda: self.saw_tooth(over, trips).frequency())

    def array_form(self, which: Integrand, over: Scalar | None, trips: bool) -> ArrayForm | None:
        """For sweeps and draws. None if a param decides whether a test or a repair is needed."""
        policies = [leaf.testing for leaf in leaves(self.module(trips)) if leaf.testing]
        rates = [rate for policy in policies for rate in (policy.undetected, policy.detected)]
        if any(value_of(rate) == 0 and not is_fixed_at(rate, 0) for rate in rates):
            return None
        timing = [scalar for policy in policies for test in policy.tests for scalar in test]
        fixed = set(params_in([*timing, ZERO if over is None else over]))

        def values(bindings: Bindings) -> Array:
            import numpy as np

            if not fixed.isdisjoint(bindings):
                return np.full(len(next(iter(bindings.values()))), np.nan)
            hours = None if over is None else number(over)
            return self.saw_tooth(hours, trips).on_arrays(which, bindings)

        return ArrayForm(values)

    def _mean(self, question: object, answer: Callable[[], float]) -> Estimate:
        if question not in self._answers:
            self._answers[question] = answer()
        return Estimate(self._answers[question], "quadrature")

    def annex_b(self, over: Scalar | None) -> AnnexB:
        if over is None:
            for leaf in leaves(self.module()):
                leaf.component.refuse_lasting_failures()
        if any(isinstance(module, BooleanDag) for module in walk(self.module())) or (
            self._names_an_item_twice
        ):
            raise Refusal(
                "unsupported",
                f"IEC 61508's simplified equations do not cover {named(self.block)}, "
                "whose channels or subsystems have an item in common",
                "leave out `method`: the exact value covers it",
            )
        return AnnexB(self._with(dangerous_failures), over)

    @property
    def _names_an_item_twice(self) -> bool:
        from reldsl.structure.census import implicit_sharing

        return bool(implicit_sharing(self.block))

    @cached_property
    def subsystems(self) -> list[Subsystem]:
        return subsystems(self.block)

    def verdict(self, demand: Demand, over: float | None, on_detection: str | None) -> SilVerdict:
        figure = (self.pfd(over) if demand == "low" else self.pfh(over, on_detection)).value
        if not self.subsystems:
            message = f"{named(self.block)} has no safe and no dangerous failures, so it has no SIL"
            raise Refusal("no-answer", message, "check the effects of the modes")
        return SilVerdict(demand, figure, band_of(figure, demand), self.subsystems)
