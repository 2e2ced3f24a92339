"""What a long command shows while it works: a bar if it can count, and otherwise a clock."""

from __future__ import annotations

import sys
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, TextIO

from reldsl.output.terminal import console

_PATIENCE, _TICK = 1.5, 0.5  # seconds


@contextmanager
def progress_bar(doing: str, things: str) -> Iterator[Callable[[int, int], None]]:
    """Gives a function to call with how many are done, and of how many. A pipe gets no bar."""
    if not sys.stderr.isatty():
        yield lambda done, total: None
        return
    from rich.progress import BarColumn, Progress, TextColumn, TimeRemainingColumn

    count = TextColumn("{task.completed:,.0f} of {task.total:,.0f} " + things)
    columns = TextColumn(doing), BarColumn(), count, TimeRemainingColumn()
    with Progress(*columns, console=console(sys.stderr), transient=True) as bar:
        task = bar.add_task("", total=0, visible=False)
        yield lambda done, total: bar.update(task, completed=done, total=total, visible=True)


@contextmanager
def elapsed_time() -> Iterator[None]:
    """Counts the seconds on a terminal, until the command first writes something of its own."""
    if not sys.stderr.isatty():
        yield
        return
    streams, began = (sys.stdout, sys.stderr), time.monotonic()
    over = threading.Event()

    def count() -> None:
        line, wait = "", _PATIENCE
        while not over.wait(wait):
            line, wait = f"Working: {time.monotonic() - began:.0f} s", _TICK
            print(f"\r{line}", end="", file=streams[1], flush=True)
        if line:
            print(f"\r{' ' * len(line)}\r", end="", file=streams[1], flush=True)

    def stop() -> None:
        over.set()
        clock.join()

    clock = threading.Thread(target=count, daemon=True)
    clock.start()
    sys.stdout, sys.stderr = (_Watched(stream, stop) for stream in streams)
    try:
        yield
    finally:
        stop()
        sys.stdout, sys.stderr = streams


class _Watched:
    """A stream that calls `before_writing` before anything can be written to it."""

    def __init__(self, stream: TextIO, before_writing: Callable[[], None]) -> None:
        self._stream, self._before_writing = stream, before_writing

    def __getattr__(self, name: str) -> Any:
        if name in ("write", "writelines", "buffer"):
            self._before_writing()
        return getattr(self._stream, name)
