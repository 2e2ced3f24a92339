"""Where a simulation's chunks run: in this thread, on several, or on a Dask cluster."""

from __future__ import annotations

import logging
import os
from collections.abc import Iterator
from concurrent.futures import CancelledError, Executor, ThreadPoolExecutor
from contextlib import contextmanager, suppress
from typing import Any

from reldsl.diagnostics import Refusal

# Seconds to wait for a scheduler, and then for its first worker.
PATIENCE = 15
_MOST_THREADS = 8


@contextmanager
def threads(jobs: int | None) -> Iterator[Executor | None]:
    """Threads will do, since NumPy draws and sorts without the interpreter's lock."""
    if jobs is None:
        affinity = getattr(os, "sched_getaffinity", None)
        jobs = min(len(affinity(0)) if affinity else os.cpu_count() or 1, _MOST_THREADS)
    if jobs == 1:
        yield None
        return
    pool = ThreadPoolExecutor(jobs)
    try:
        yield pool
    finally:
        pool.shutdown(wait=False, cancel_futures=True)


@contextmanager
def cluster(address: str) -> Iterator[Executor]:
    client = _connect(address)
    try:
        _check_workers(client, address)
        yield client.get_executor(pure=False)
    except Exception as problem:
        from distributed import KilledWorker

        if not isinstance(problem, CancelledError | KilledWorker | OSError):
            raise
        message = f"the Dask cluster at `{address}` was lost before the simulation ended"
        raise Refusal("no-answer", message, "look at its logs, and run again") from None
    finally:
        with suppress(OSError):
            client.close(timeout=1)


def _connect(address: str) -> Any:
    try:
        import distributed
    except ImportError:
        message = "`--scheduler` needs Dask, which is not installed"
        cure = 'in reldsl\'s source folder, run `pip install ".[dask]"`'
        raise Refusal("unsupported", message, cure) from None
    # Dask would log a traceback for what is reported here in a line.
    logging.getLogger("distributed").setLevel(logging.CRITICAL)
    connect: Any = distributed.Client
    try:
        if not address.strip():
            raise ValueError("the address is empty")
        return connect(address, timeout=PATIENCE, set_as_default=False)
    except (OSError, ValueError, TypeError, RuntimeError) as problem:
        raise Refusal(
            "no-answer",
            f"no Dask scheduler answers at `{address}`: {problem}",
            "give the address that `dask scheduler` prints, in the form tcp://HOST:PORT",
        ) from None


def _check_workers(client: Any, address: str) -> None:
    from reldsl.numeric.simulation.runs import versions

    try:
        client.wait_for_workers(1, timeout=PATIENCE)
    except TimeoutError:
        message = f"the Dask cluster at `{address}` has no workers"
        raise Refusal("no-answer", message, f"start one with `dask worker {address}`") from None
    for worker, found in client.run(versions, on_error="return").items():
        if found != versions():
            has = found if isinstance(found, str) else "no reldsl"
            message = f"the Dask worker `{worker}` has {has}, so its lives could differ"
            raise Refusal("unsupported", message, f"install {versions()} on every worker")
