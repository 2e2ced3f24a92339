"""RePyability: a block diagram for the pairs and the vote, and its `Network` for the ladder."""

from __future__ import annotations

from typing import Any

import numpy as np
from repyability import Network, NonRepairableRBD
from scipy.stats import lognorm, norm
from surpyval import Exponential, Weibull

from benchmarks import workloads
from benchmarks.worker import Job


def _exponentials(names: list[str]) -> dict[str, Any]:
    return {name: Exponential.from_params([rate]) for name, rate in workloads.rates(names).items()}


def _pairs(workload: workloads.Pairs) -> Any:
    stages = [("start",), *workload.pairs(), ("end",)]
    edges = [(a, b) for i in range(len(stages) - 1) for a in stages[i] for b in stages[i + 1]]
    return NonRepairableRBD(edges, _exponentials(workload.names()))


def _vote(workload: workloads.Vote) -> Any:
    lives = {
        name: Weibull.from_params([scale, shape])
        for name, (shape, scale) in workload.shapes_and_scales().items()
    }
    edges = [edge for name in lives for edge in (("start", name), (name, "end"))]
    return NonRepairableRBD(edges, lives, k={"end": workload.size // 2})


def _ladder(workload: workloads.Ladder) -> Any:
    links = workload.links()
    lives = _exponentials([*links])
    return Network({name: (*ends, lives[name]) for name, ends in links.items()}, "start", "end")


def curve(name: str, size: int, loaded: bool) -> Job:
    workload = workloads.CURVES[name](size)
    build, times = (
        {"pairs": _pairs, "vote": _vote, "ladder": _ladder}[name],
        np.array(workload.times()),
    )
    built = build(workload) if loaded else None

    def run() -> list[float]:
        system = built if loaded else build(workload)
        return [*system.sf(times), system.mean()]

    return Job(run)


def draws(question: str, size: int, count: int) -> Job:
    workload, sigma = workloads.Pairs(size), np.log(3) / norm.ppf(0.95)
    doubt = {
        name: {"failure_rate": lognorm(sigma, scale=rate * np.exp(-(sigma**2) / 2))}
        for name, rate in workloads.rates(workload.names()).items()
    }

    def run() -> list[float]:
        system = _pairs(workload)
        if question == "mtbf":
            return [system.mean_uncertainty(doubt, n_draws=count, seed=1).samples.mean()]
        return [1 - system.sf_uncertainty(8760, doubt, n_draws=count, seed=1).samples.mean()]

    return Job(run)
