"""fiabilipym. It is given the rates as numbers, as in its examples, and returns a number."""

from __future__ import annotations

from fiabilipym import Component, System, Voter

from benchmarks import workloads
from benchmarks.worker import Job


def parallel_formula(size: int) -> Job:
    rates = workloads.rates([f"p{i}" for i in range(size)])

    def run() -> list[float]:
        components = [Component(name, rate) for name, rate in rates.items()]
        system = System()
        system["E"] = components
        for component in components:
            system[component] = "S"
        return [system.mttf]

    return Job(run)


def vote_formula(size: int) -> Job:
    rate = workloads.rates(["p"])["p"]
    return Job(lambda: [Voter(Component("p", rate), size // 2, size).mttf])
