"""The numbers of a structure's life by simulation, each with its standard error.

What the sample cannot resolve is refused. NumPy is imported late.
"""

from __future__ import annotations

import math
from functools import cached_property
from typing import TYPE_CHECKING

from reldsl.diagnostics import Refusal
from reldsl.scalars.terms import Estimate
from reldsl.structure.coherence import require_coherent
from reldsl.structure.modules import Module

if TYPE_CHECKING:
    from concurrent.futures import Executor

    from numpy.typing import ArrayLike

    from reldsl.numeric.simulation.mixture import Mixture
    from reldsl.numeric.simulation.runs import Progress
    from reldsl.numeric.simulation.sample import Sample
    from reldsl.numeric.survival import Curve
    from reldsl.scalars.arrays import Array, Bindings


DEFAULT_SEED = 0
FEWEST_SAMPLES = 100
# A chance or hazard must be this many standard errors from 0, which takes about ten failures.
_RESOLVED = 3
_FEWEST_SEEN = 10


class SimulatedReliability:
    """Times are in hours. The same module and seed give the same numbers on any executor.

    With `samples`, every answer comes from that many lives of the whole. Without, it draws what
    the MTBF needs, and for R and the hazard it simulates only the groups that have to be.
    """

    def __init__(
        self,
        module: Module,
        samples: int | None = None,
        seed: int = DEFAULT_SEED,
        executor: Executor | None = None,
        progress: Progress | None = None,
    ) -> None:
        if samples is not None and samples < FEWEST_SAMPLES:
            message = f"{samples:,} samples are too few to give a standard error"
            raise Refusal("out-of-range", message, f"ask for {FEWEST_SAMPLES} or more")
        if seed < 0:
            raise Refusal("out-of-range", f"the seed is {seed}", "give a whole number from 0 up")
        require_coherent(module, "a simulation of lives")
        self.module, self.seed = module, seed
        self._samples, self._executor, self._progress = samples, executor, progress

    def _sample_of(self, module: Module, stream: int) -> Sample:
        from reldsl.numeric.simulation.runs import Runner
        from reldsl.numeric.simulation.sample import Sample

        runner = Runner(self.seed, self._executor, self._progress)
        return Sample(module, self._samples, runner, stream)

    @cached_property
    def _whole(self) -> Sample:
        return self._sample_of(self.module, 0)

    @cached_property
    def _mixture(self) -> Mixture:
        from reldsl.numeric.simulation.mixture import Mixture, simulated_groups

        groups = simulated_groups(self.module) if self._samples is None else [self.module]
        samples = [
            self._whole if group is self.module else self._sample_of(group, stream)
            for stream, group in enumerate(groups, 1)
        ]
        return Mixture(self.module, samples)

    @property
    def samples(self) -> int:
        """How many lives of the whole were drawn. Draws them, if that is not yet done."""
        return self._whole.tally.size

    def draw(self) -> None:
        """Draws the lives now, and does any later work here, so the executor can be shut down."""
        _ = self._whole.tally
        self._executor = self._progress = None
        self._whole.detach()

    def mtbf(self) -> Estimate:
        if self._whole.may_be_endless:
            return Estimate(math.inf)
        tally = self._whole.tally
        if tally.size - tally.at_start < _FEWEST_SEEN:
            raise self._unresolved("the MTBF", "too few of the lives are longer than 0")
        if tally.endless or tally.has_heavy_tail:
            raise Refusal(
                "no-answer",
                f"{tally.size:,} simulated lives do not settle the MTBF: it rests on a few very "
                "long lives, so its standard error could not be trusted",
                "ask for `b_life` or `reliability`, which such lives do not disturb, "
                "or draw more with `reldsl simulate --samples`",
            )
        return Estimate(tally.mean, "simulation", tally.standard_error)

    def b_life(self, fraction: float) -> Estimate:
        import numpy as np

        if not 0 < fraction < 1:
            message = f"the failed fraction must lie between 0 and 100%, but it is {fraction:g}"
            raise Refusal("out-of-range", message, "the B10 life has the fraction 0.1")
        tally, what = self._whole.tally, f"the B{100 * fraction:.6g} life"
        rank = fraction * tally.size
        spread = math.sqrt(rank * (1 - fraction))
        if min(rank, tally.size - rank) < _FEWEST_SEEN:
            raise self._unresolved(
                what, f"too few lives end {'after' if fraction > 0.5 else 'before'} it"
            )
        if rank + 6 * spread < tally.at_start:
            return Estimate(0.0)
        if rank - 6 * spread > tally.size - tally.endless:
            return Estimate(math.inf)
        early, time, late = tally.time_of(rank + spread * np.array([-2.0, 0, 2])).tolist()
        if early == 0 or late == math.inf:
            side = "fails at once" if early == 0 else "ever fails"
            raise self._unresolved(what, f"about that share {side}")
        unseen = time * tally.BIN_WIDTH if tally.blur(time) else 0.0
        return Estimate(time, "simulation", (late - early) / 4 + unseen)

    def reliability(self, t: float) -> Estimate:
        log_sf, _, error = self._at(t)
        return _estimate(math.exp(log_sf), error)

    def unreliability(self, t: float) -> Estimate:
        _, log_cdf, error = self._at(t)
        return _estimate(math.exp(log_cdf), error)

    def hazard(self, t: float) -> Estimate:
        import numpy as np

        hazard, error = self._hazards(np.array([float(t)]), gaps=False)
        return _estimate(float(hazard[0]), float(error[0]))

    def average_rate(self, t: float) -> Estimate:
        log_sf, log_cdf, error = self._at(t)
        if t == 0:
            return self.hazard(t) if log_cdf == -math.inf else Estimate(math.inf)
        return _estimate(-log_sf / t, error / math.exp(log_sf) / t if error else 0.0)

    def curve(
        self, times: ArrayLike, bindings: Bindings | None = None, gaps: bool = False
    ) -> Curve:
        """With `gaps`, what the sample cannot resolve is NaN and no refusal, as a plot wants."""
        import numpy as np

        from reldsl.numeric.substitution import cases
        from reldsl.numeric.survival import Curve

        grid, *values = np.broadcast_arrays(np.asarray(times, float), *(bindings or {}).values())
        bound = {term: x.ravel() for term, x in zip(bindings or {}, values, strict=True)}
        flat, found = grid.ravel(), np.empty((4, grid.size))
        later = []
        for key, made, positions in cases(self.module, bound, grid.size):
            settings = self._samples, self.seed, self._executor, self._progress
            life = SimulatedReliability(made(), *settings) if key else self
            found[:3, positions] = life._chances(flat[positions], gaps)
            later.append((life, positions))

        def hazard() -> Array:
            for life, positions in later:
                found[3, positions] = life._hazards(flat[positions], gaps)[0]
            return np.reshape(found[3:], grid.shape)

        log_sf, log_cdf, error = (row.reshape(grid.shape) for row in found[:3])
        return Curve(np.exp(log_sf), np.exp(log_cdf), hazard, log_sf, "simulation", error)

    def _at(self, t: float) -> tuple[float, float, float]:
        import numpy as np

        log_sf, log_cdf, error = self._chances(np.array([float(t)]), gaps=False)
        return float(log_sf[0]), float(log_cdf[0]), float(error[0])

    def _chances(self, times: Array, gaps: bool) -> tuple[Array, Array, Array]:
        import numpy as np

        log_sf, log_cdf, error = self._mixture.chances(times)
        blurred = _RESOLVED * error > np.exp(np.minimum(log_sf, log_cdf))
        if blurred.any() and not gaps:
            first = blurred.argmax()
            why = "too few lives " + (
                "end by then" if log_cdf[first] < log_sf[first] else "last so long"
            )
            raise self._unresolved(f"the reliability at {times[first]:.6g} h", why)
        log_sf[blurred] = log_cdf[blurred] = error[blurred] = np.nan
        return log_sf, log_cdf, error

    def _hazards(self, times: Array, gaps: bool) -> tuple[Array, Array]:
        hazard, error = self._mixture.hazard(times)
        blurred = ~(_RESOLVED * error <= hazard)
        if blurred.any() and not gaps:
            what = f"the hazard at {times[blurred][0]:.6g} h"
            raise self._unresolved(what, "too few lives end near that time")
        hazard[blurred] = error[blurred] = math.nan
        return hazard, error

    def _unresolved(self, what: str, why: str) -> Refusal:
        return Refusal(
            "no-answer",
            f"the simulation cannot resolve {what}: {why}",
            "draw more lives with `reldsl simulate --samples`, or ask nearer the middle of life",
        )


def _estimate(value: float, error: float) -> Estimate:
    """No error means that the answer owes nothing to the sample, as at t = 0."""
    return Estimate(value, "simulation", error) if error else Estimate(value)
