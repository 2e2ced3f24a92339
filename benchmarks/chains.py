"""A repair model of over 100,000 states, beside the model checker Storm."""

from __future__ import annotations

from functools import partial

from benchmarks.comparisons import HEADER, Target, agree, agreement, row
from benchmarks.running import Runner
from benchmarks.tables import table

# Storm's own precision.
_TOLERANCE = 1e-5
_TITLE = "Eight unlike parts and one crew: 109,601 states"


def chains(runner: Runner) -> str:
    ours, theirs = runner.in_turns([(side, "queue", [4], [8]) for side in ("chains", "storm")])
    answers = agreement(ours, theirs, partial(agree, tolerance=_TOLERANCE))
    return table(HEADER, [row(_TITLE, ours, "Storm", theirs, answers, Target(1))])
