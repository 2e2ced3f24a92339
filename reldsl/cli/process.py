"""How a command ends when the fault is not in the model: a closed pipe, a full disk, no memory."""

from __future__ import annotations

import gc
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, nullcontext, suppress
from typing import NoReturn

from reldsl.cli.memory import MemoryLimit, refusal_for, watching_memory
from reldsl.diagnostics import Refusal, Source, Span
from reldsl.output.terminal import write_diagnostics

_CLOSED_PIPE = 141


@contextmanager
def guarded(watch_memory: bool) -> Iterator[None]:
    try:
        try:
            with watching_memory() if watch_memory else nullcontext():
                yield
        finally:
            # Or Python would search all of a large model for garbage as it exits.
            gc.freeze()
            sys.stdout.flush()
    except (MemoryLimit, MemoryError) as problem:
        _stop(refusal_for(problem), 1)
    except Refusal as refusal:  # a limit is set to something that is no number
        _stop(refusal, 2)
    except BrokenPipeError:
        _stop(None, _CLOSED_PIPE)
    except SystemExit as ending:
        # Typer would give a closed pipe the status of an error in the model.
        if isinstance(ending.__context__, BrokenPipeError):
            _stop(None, _CLOSED_PIPE)
        raise
    except OSError as problem:
        subject = f"use `{problem.filename}`" if problem.filename else "write the output"
        message = f"cannot {subject}: {(problem.strerror or str(problem)).lower()}"
        _stop(Refusal("unreadable-file", message, "check the path, and the room on its disk"), 2)


def _stop(refusal: Refusal | None, status: int) -> NoReturn:
    if refusal is not None:
        with suppress(OSError):
            write_diagnostics([refusal.at(Span(Source("command line", ""), 0, 0))], sys.stderr)
            sys.stderr.flush()
    # A usual exit would flush the broken stream again, and complain.
    os._exit(status)
