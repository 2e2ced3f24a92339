"""Weibull fits with bounds on 100,000 censored rows, beside surpyval and lifelines."""

from __future__ import annotations

from functools import partial

from benchmarks.comparisons import HEADER, Target, agree, agreement, row
from benchmarks.running import Runner
from benchmarks.tables import table

_ROWS = 100_000
_PEERS = ("surpyval", "lifelines")


def fits(runner: Runner) -> str:
    rows = []
    for from_file, source in ((False, "arrays"), (True, "a CSV file")):
        for task, title in (("plain_fit", "Weibull fit"), ("stress_fit", "Two-stress fit")):
            ours, *others = (
                runner.task(side, task, [300, from_file], [_ROWS, from_file])
                for side in ("reldsl_fits", *_PEERS)
            )
            for peer, theirs in zip(_PEERS, others, strict=True):
                answers = agreement(ours, theirs, partial(agree, tolerance=1e-4))
                rows.append(row(f"{title}, from {source}", ours, peer, theirs, answers, Target(10)))
    return table(HEADER, rows)
