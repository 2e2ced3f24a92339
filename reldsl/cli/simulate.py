"""`reldsl simulate`."""

from __future__ import annotations

import os
import signal
import sys
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Annotated

import typer

from reldsl.analyses.simulated import DEFAULT_SEED, FEWEST_SAMPLES
from reldsl.api.simulation import compare, draw
from reldsl.cli import workers
from reldsl.cli.common import At, File, Format, FormatOption, Name, Settings, Time, running
from reldsl.cli.progress import progress_bar
from reldsl.diagnostics import Refusal, Span
from reldsl.output.simulation import simulation_section

_MOST_SAMPLES = 10**15

Samples = Annotated[
    str | None,
    typer.Option(
        "--samples",
        metavar="N",
        help="How many lives to draw, as in 500000 or 1e7. "
        "By default, enough for a standard error of 0.2% of the MTBF.",
    ),
]
Seed = Annotated[
    int, typer.Option("--seed", metavar="S", min=0, help="The same seed gives the same numbers.")
]
Jobs = Annotated[
    int | None,
    typer.Option(
        "--jobs",
        metavar="J",
        min=1,
        max=1024,
        help="How many cores to use; by default all, up to 8. The numbers do not depend on it.",
    ),
]
Scheduler = Annotated[
    str | None,
    typer.Option(
        "--scheduler", metavar="ADDRESS", help="Draw the lives on the Dask cluster at this address."
    ),
]


def command(
    file: File,
    name: Name = None,
    samples: Samples = None,
    seed: Seed = DEFAULT_SEED,
    jobs: Jobs = None,
    scheduler: Scheduler = None,
    time: Time = None,
    settings: Settings = None,
    at: At = None,
    format: FormatOption = Format.text,
) -> None:
    """Estimate a system's life by Monte Carlo, beside the exact values where there are any."""
    with running(format, systems={}) as run:
        with run.usage():
            size = None if samples is None else _size(samples)
            if jobs is not None and scheduler is not None:
                message = "`--jobs` counts this machine's cores, which `--scheduler` does not use"
                raise Refusal("unsupported", message, "give one of the two")
        evaluation = run.open(file, settings, at)
        name, block = run.item(name)
        mission = None if time is None else run.time(time)
        life = evaluation.life(block)
        with _ending_at_once(), ExitStack() as stack:
            with run.usage():
                place = workers.threads(jobs) if scheduler is None else workers.cluster(scheduler)
                executor = stack.enter_context(place)
            with (
                evaluation.error_boundary(block.span),
                progress_bar("Simulating", "lives") as progress,
            ):
                drawn = draw(life, size, seed, executor, progress)
        with evaluation.error_boundary(block.span):
            found = compare(name, life, drawn, mission)
        span = block.span or Span(evaluation.file.source, 0, 0)
        run.diagnostics += [refusal.at(span) for refusal in found.failures]
        run.finish(simulation_section(found), *run.caveats(block, mission))


def _size(text: str) -> int:
    try:
        size = float(text)
    except ValueError:
        size = 0.0
    if not (FEWEST_SAMPLES <= size <= _MOST_SAMPLES and size.is_integer()):
        message = f"`--samples` must be a whole number from {FEWEST_SAMPLES} to 1e15, not `{text}`"
        raise Refusal("out-of-range", message, "write it as in `--samples 1e6`")
    return int(size)


@contextmanager
def _ending_at_once() -> Iterator[None]:
    """On Ctrl-C, an ordinary exit would wait for each thread to finish its chunk."""
    try:
        yield
    except KeyboardInterrupt:
        sys.stderr.flush()
        os._exit(128 + signal.SIGINT)
