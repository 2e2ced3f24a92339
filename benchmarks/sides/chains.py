"""reldsl on a large repair model, from its text."""

from __future__ import annotations

import reldsl
from benchmarks.worker import Job


def queue(count: int) -> Job:
    numbers = range(1, count + 1)
    parts = [f"part p{i} {{ rate = {i} / 4096 h; mdt = {4 + 4 * i} h }}" for i in numbers]
    members = ", ".join(f"p{i}" for i in numbers)
    text = "\n".join([*parts, f"system x = crews(k_of_n({count - 2}, {members}), 1)"])
    queries = ["unavailability(x, 100 h)", "unavailability(x)"]
    return Job(lambda: list(map(reldsl.loads(text).evaluate, queries)))
