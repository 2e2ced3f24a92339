"""surpyval: `Weibull`, and `WeibullAFT` for two stresses."""

from __future__ import annotations

from surpyval import Weibull, WeibullAFT

from benchmarks import life_samples
from benchmarks.worker import Job


def plain_fit(size: int, from_file: bool) -> Job:
    source = life_samples.frame_source(size, False, from_file)

    def run() -> list[float]:
        frame = source()
        fit = Weibull.fit(frame["hours"].to_numpy(), c=1 - frame["failed"].to_numpy())
        return [fit.beta, fit.alpha, *fit.param_cb("beta")]

    return Job(run)


def stress_fit(size: int, from_file: bool) -> Job:
    source = life_samples.frame_source(size, True, from_file)

    def run() -> list[float]:
        frame = source()
        # Its coefficients speed the life up, where the others' lengthen it.
        stresses = -life_samples.stresses(frame["celsius"], frame["volts"])
        fit = WeibullAFT.fit(frame["hours"].to_numpy(), stresses, c=1 - frame["failed"].to_numpy())
        _, shape, ea, n = fit.params
        return [ea, n, shape, *fit.param_cb("coef_0")]

    return Job(run)
