"""The last guard on memory, for a model that keeps to each limit and is too much all the same."""

from __future__ import annotations

import signal
import sys
from collections.abc import Iterator
from contextlib import contextmanager

from reldsl import limits
from reldsl.diagnostics import Refusal

_INTERVAL = 0.02  # seconds of CPU time


class MemoryLimit(BaseException):
    """Like Ctrl-C it comes at any point, so only the command as a whole may catch it."""


def refusal_for(problem: MemoryLimit | MemoryError) -> Refusal:
    if isinstance(problem, MemoryLimit):
        return limits.MEMORY.refusal("this run")
    message = "this run needs more memory than the system will give"
    return Refusal("too-large", message, "allow it more, or split the model")


@contextmanager
def watching_memory() -> Iterator[None]:
    """Raises MemoryLimit once, when the resident memory has passed the limit."""
    if sys.platform == "win32":
        yield
        return
    import resource

    def peak() -> int:
        found = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
        return found if sys.platform == "darwin" else found * 1024

    def look(*_: object) -> None:
        if peak() > most:
            signal.setitimer(signal.ITIMER_VIRTUAL, 0)
            raise MemoryLimit

    # A process inherits the peak of the one that started it.
    most = max(limits.MEMORY.value, peak())
    signal.signal(signal.SIGVTALRM, look)
    signal.setitimer(signal.ITIMER_VIRTUAL, _INTERVAL, _INTERVAL)
    try:
        yield
    finally:
        signal.setitimer(signal.ITIMER_VIRTUAL, 0)
