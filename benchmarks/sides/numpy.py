"""NumPy, drawing the lives of the coupled model's parts and doing nothing with them."""

from __future__ import annotations

from concurrent.futures import ThreadPoolExecutor

import numpy as np

from benchmarks import workloads
from benchmarks.worker import Job


def lives(size: int, threads: int) -> Job:
    scales = np.array(workloads.coupled_scales(), float)

    def draw(seed: int) -> np.ndarray:
        shape = size // threads, len(scales)
        return np.random.default_rng(seed).weibull(workloads.COUPLED_SHAPE, shape)

    def run() -> list[np.ndarray]:
        with ThreadPoolExecutor(threads) as pool:
            return list(pool.map(draw, range(threads)))

    def numbers(pieces: list[np.ndarray]) -> list[float]:
        """The model's mean life from those draws. Each failure shrinks what is left by 1 − r."""
        drawn = np.concatenate(pieces)
        drawn *= scales
        drawn.sort(axis=1)
        gaps = np.diff(drawn[:, :6], prepend=0)
        ends = gaps @ 0.7 ** np.arange(6)
        return [ends.mean(), ends.std() / size**0.5]

    return Job(run, numbers)
