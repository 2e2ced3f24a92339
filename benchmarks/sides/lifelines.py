"""lifelines: `WeibullFitter`, and `WeibullAFTFitter` for two stresses."""

from __future__ import annotations

import math

from lifelines import WeibullAFTFitter, WeibullFitter

from benchmarks import life_samples
from benchmarks.worker import Job

_Z = 1.959963984540054


def plain_fit(size: int, from_file: bool) -> Job:
    source = life_samples.frame_source(size, False, from_file)

    def run() -> list[float]:
        frame = source()
        # A timeline of one point, or it would work out its curves at every age.
        fit = WeibullFitter().fit(frame["hours"], frame["failed"], timeline=[1.0])
        spread = math.exp(_Z * math.sqrt(fit.variance_matrix_.iloc[1, 1]) / fit.rho_)
        return [fit.rho_, fit.lambda_, fit.rho_ / spread, fit.rho_ * spread]

    return Job(run)


def stress_fit(size: int, from_file: bool) -> Job:
    source = life_samples.frame_source(size, True, from_file)

    def run() -> list[float]:
        frame = source()
        heat, volts = life_samples.stresses(frame["celsius"], frame["volts"]).T
        table = frame[["hours", "failed"]].assign(ea=heat, n=volts)
        fit = WeibullAFTFitter().fit(table, "hours", "failed")
        slopes, shape = fit.params_["lambda_"], math.exp(fit.params_["rho_"].iloc[0])
        return [slopes["ea"], slopes["n"], shape, *fit.confidence_intervals_.loc["lambda_", "ea"]]

    return Job(run)
