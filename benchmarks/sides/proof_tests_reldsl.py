"""reldsl's PFD of three channels, each tested a third of an interval after the last."""

from __future__ import annotations

import reldsl
from benchmarks.worker import Job


def pfd(every: float, mdt: float, years: int, loaded: bool) -> Job:
    channels = [
        f"proof_tested(channel(), {every} h, first = {k} * {every} h / 3)" for k in (1, 2, 3)
    ]
    text = f"part channel {{ rate = 2e-6 /h; mdt = {mdt} h }}\n"
    text += f"system voted = k_of_n(2, {', '.join(channels)})"
    built, query = reldsl.loads(text) if loaded else None, f"pfd(voted, over = {years} yr)"
    return Job(lambda: [(built or reldsl.loads(text)).evaluate(query).value])
