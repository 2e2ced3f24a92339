"""RePyability's mission unavailability of three channels with staggered inspections."""

from __future__ import annotations

from repyability import RepairableRBD
from surpyval import Exponential

from benchmarks.worker import Job


def pfd(every: float, mdt: float, years: int) -> Job:
    def run() -> list[float]:
        channels = {
            k: {
                "reliability": Exponential.from_params([2e-6]),
                "repairability": Exponential.from_params([1 / mdt]) if mdt else "instant",
                "inspection": {"interval": float(every), "offset": k * every / 3},
            }
            for k in range(3)
        }
        edges = [edge for k in channels for edge in (("start", k), (k, "end"))]
        return [RepairableRBD(edges, channels, k={"end": 2}).mission_unavailability(8760.0 * years)]

    return Job(run)
