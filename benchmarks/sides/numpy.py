"""NumPy, drawing the lives of the coupled model's parts and doing nothing with them."""

from __future__ import annotations

import numpy as np

from benchmarks import workloads
from benchmarks.worker import Job


def lives(size: int) -> Job:
    scales = np.array(workloads.coupled_scales(), float)

    def run() -> np.ndarray:
        return np.random.default_rng(1).weibull(workloads.COUPLED_SHAPE, (size, len(scales)))

    def numbers(drawn: np.ndarray) -> list[float]:
        """The model's mean life from those draws. Each failure shrinks what is left by 1 − r."""
        drawn *= scales
        drawn.sort(axis=1)
        gaps = np.diff(drawn[:, :6], prepend=0)
        ends = gaps @ 0.7 ** np.arange(6)
        return [ends.mean(), ends.std() / size**0.5]

    return Job(run, numbers)
