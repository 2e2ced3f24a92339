"""reldsl on large repair models, from their text."""

from __future__ import annotations

import reldsl
from benchmarks.worker import Job


def _job(count: int, rate: float, system: str, queries: list[str]) -> Job:
    parts = [f"part p{i} {{ rate = {rate * i} /h; mdt = {4 + 4 * i} h }}" for i in range(1, count + 1)]
    members = ", ".join(f"p{i}" for i in range(1, count + 1))
    text = "\n".join([*parts, f"system x = {system.format(members)}"])
    return Job(lambda: list(map(reldsl.loads(text).evaluate, queries)))


def queue(count: int) -> Job:
    system = f"crews(k_of_n({count - 2}, {{}}), 1)"
    return _job(count, 2**-12, system, ["unavailability(x, 100 h)", "unavailability(x)"])


def independent(count: int) -> Job:
    queries = ["unreliability(x, 100 h, repair = true)", "mtbf(x, repair = true)"]
    return _job(count, 2**-9, "k_of_n(3, {})", queries)
