"""Runs a plan in chunks, here or on an executor, until the sample is large enough.

Which chunks are drawn, their seeds and the order in which they are joined follow from the plan
and the seed alone. So the number of workers changes nothing but the time taken.
"""

from __future__ import annotations

import math
from collections import deque
from collections.abc import Callable, Iterator
from concurrent.futures import Executor, Future
from typing import NamedTuple

import numpy as np

from reldsl import limits
from reldsl._version import __version__
from reldsl.numeric.simulation.plan import Plan
from reldsl.numeric.simulation.sampling import draw_lives
from reldsl.numeric.simulation.tally import Tally

# Called with the lives drawn so far and the lives now expected in all.
Progress = Callable[[int, int], object]

FEWEST_LIVES = 1000
_CHUNK = 65_536
_HELD = 4_000_000
_JOINED = 16
_IN_FLIGHT = 64


class Chunk(NamedTuple):
    plan: Plan
    seed: int
    place: tuple[int, ...]
    size: int


def tally_chunk(chunk: Chunk) -> Tally:
    seeds = np.random.SeedSequence(chunk.seed, spawn_key=chunk.place)
    return Tally.of(draw_lives(chunk.plan, np.random.Generator(np.random.PCG64(seeds)), chunk.size))


def versions() -> str:
    """What a worker must have, to draw the lives that this process would."""
    return f"reldsl {__version__} with NumPy {np.__version__}"


class Runner(NamedTuple):
    seed: int
    executor: Executor | None = None
    progress: Progress | None = None

    def exactly(self, plan: Plan, size: int) -> Tally:
        _affordable(plan)
        return self._more(plan, (), None, size)

    def until(self, plan: Plan, stream: tuple[int, ...], growth: Callable[[Tally], float]) -> Tally:
        """Draws until `growth`, the factor by which the sample falls short, is 1 or less."""
        most = _affordable(plan)
        first = max(FEWEST_LIVES, min(2 * _CHUNK, int(2e7 / plan.work)))
        tally = self._more(plan, stream, None, min(first, most))
        while tally.size < most and (short := growth(tally)) > 1:
            wanted = math.ceil(tally.size * min(1.05 * short, 16) / 1000) * 1000
            tally = self._more(plan, stream, tally, min(wanted, most))
        return tally

    def _more(self, plan: Plan, stream: tuple[int, ...], had: Tally | None, size: int) -> Tally:
        done = had.size if had else 0
        length = max(1, min(_CHUNK, int(_HELD / plan.width), max(1024, int(3e7 / plan.work))))
        chunks = (
            Chunk(plan, self.seed, (*stream, start), min(length, size - start))
            for start in range(done, size, length)
        )
        parts = [had] if had else []
        if self.progress:
            self.progress(done, size)
        for part in self._tallies(chunks):
            parts.append(part)
            if len(parts) > _JOINED:
                parts = [Tally.joined(parts)]
            done += part.size
            if self.progress:
                self.progress(done, size)
        return Tally.joined(parts)

    def _tallies(self, chunks: Iterator[Chunk]) -> Iterator[Tally]:
        if self.executor is None:
            yield from map(tally_chunk, chunks)
            return
        pending: deque[Future[Tally]] = deque()
        try:
            for chunk in chunks:
                pending.append(self.executor.submit(tally_chunk, chunk))
                if len(pending) >= _IN_FLIGHT:
                    yield pending.popleft().result()
            while pending:
                yield pending.popleft().result()
        finally:
            for future in pending:
                future.cancel()


def _affordable(plan: Plan) -> int:
    """The most lives that a run draws unless it is told how many."""
    limits.DRAWS.check(plan.work * FEWEST_LIVES, f"simulating even {FEWEST_LIVES:,} lives of this")
    return max(FEWEST_LIVES, min(limits.LIVES.value, int(limits.DRAWS.value / plan.work)))
