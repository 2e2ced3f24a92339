"""How a command ends when the fault is not in the model: Ctrl-C, a closed pipe, no room."""

from __future__ import annotations

import gc
import os
import signal
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import NoReturn

from reldsl.cli.memory import MemoryLimit, refusal_for, watching_memory
from reldsl.cli.progress import elapsed_time
from reldsl.diagnostics import Refusal, whole_of
from reldsl.output.terminal import write_diagnostics

_INTERRUPTED, _CLOSED_PIPE = 130, 141
_GRACE = 0.7  # seconds in which Python may answer Ctrl-C, and tidy up


@contextmanager
def guarded(is_server: bool) -> Iterator[None]:
    if not is_server and sys.platform != "win32":
        _enforce_ctrl_c()
    try:
        try:
            with ExitStack() as watching:
                if not is_server:
                    watching.enter_context(watching_memory())
                    watching.enter_context(elapsed_time())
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


@contextmanager
def no_collection() -> Iterator[None]:
    """All that is built here stays alive, so looking for garbage would only cost time."""
    was_enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if was_enabled:
            gc.enable()


def _enforce_ctrl_c() -> None:
    """Python acts on a signal between calls, and one call on a large diagram takes many seconds."""
    reader, writer = os.pipe()
    os.set_blocking(writer, False)
    signal.set_wakeup_fd(writer, warn_on_full_buffer=False)

    def wait() -> None:
        while signal.SIGINT not in os.read(reader, 4096):
            pass
        time.sleep(_GRACE)
        os._exit(_INTERRUPTED)

    threading.Thread(target=wait, daemon=True).start()


def _stop(refusal: Refusal | None, status: int) -> NoReturn:
    if refusal is not None:
        with suppress(OSError):
            write_diagnostics([refusal.at(whole_of("command line"))], sys.stderr)
            sys.stderr.flush()
    # A usual exit would flush the broken stream again, and complain.
    os._exit(status)
