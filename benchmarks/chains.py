"""Repair models of over 100,000 states, beside the model checker Storm."""

from __future__ import annotations

from functools import partial

from benchmarks.comparisons import HEADER, Target, agree, agreement, row
from benchmarks.running import Runner
from benchmarks.tables import table

# Storm's own precision.
_TOLERANCE = 1e-5
_WORKLOADS = {
    "queue": ("Eight unlike parts and one crew, 109,601 states: U at 100 h and steady", 8),
    "independent": ("Seventeen unlike parts, 130,918 states: F at 100 h and the MTBF", 17),
}


def chains(runner: Runner) -> str:
    rows = []
    for task, (title, parts) in _WORKLOADS.items():
        ours, theirs = (runner.task(side, task, [4], [parts]) for side in ("chains", "storm"))
        answers = agreement(ours, theirs, partial(agree, tolerance=_TOLERANCE))
        rows.append(row(title, ours, "Storm", theirs, answers, Target(1)))
    return table(HEADER, rows)
