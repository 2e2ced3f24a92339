"""Times one tool on one task, in a process of its own, and prints the outcome as JSON.

A task is a function in `sides`. It does what is not to be timed, and returns a `Job`.
"""

from __future__ import annotations

import gc
import json
import signal
import sys
import time
from collections.abc import Callable
from importlib import import_module
from typing import Any, NamedTuple

MOST_RUNS = 20
# No further run starts once this many seconds have gone into them.
ENOUGH = 2.0


class Job(NamedTuple):
    """Only `run` is timed. `numbers` turns its result into the figures that are compared."""

    run: Callable[[], Any]
    numbers: Callable[[Any], Any] = lambda result: result

    def answer(self) -> list[float]:
        return [float(number) for number in self.numbers(self.run())]


def measure(task: Callable[..., Job], arguments: list[Any], timeout: int) -> dict[str, Any]:
    """The best of some runs, each on objects that are made anew."""
    wall: list[float] = []
    cpu: list[float] = []
    began = time.perf_counter()
    while not wall or (len(wall) < MOST_RUNS and time.perf_counter() - began < ENOUGH):
        job = task(*arguments)
        if "sympy" in sys.modules:
            sys.modules["sympy"].core.cache.clear_cache()
        gc.collect()
        signal.alarm(timeout)
        started = time.perf_counter(), time.process_time()
        result = job.run()
        wall.append(time.perf_counter() - started[0])
        cpu.append(time.process_time() - started[1])
        signal.alarm(0)
        answer = [float(number) for number in job.numbers(result)]
        del job, result
    return {"wall": min(wall), "cpu": min(cpu), "answer": answer}


def main() -> None:
    side, name, small, arguments, timeout = json.loads(sys.argv[1])
    task = getattr(import_module(f"benchmarks.sides.{side}"), name)
    # A small case first, so that no side is charged for what it imports late.
    task(*small).answer()
    print(json.dumps(measure(task, arguments, timeout)))


if __name__ == "__main__":
    main()
