"""The exact PFD of 2oo3 with staggered tests, over 20 years."""

from __future__ import annotations

from benchmarks.comparisons import HEADER, Target, agreement, row
from benchmarks.running import Runner
from benchmarks.tables import table


def proof_tests(runner: Runner) -> str:
    rows = []
    for workload, every, mdt in [
        ("Yearly tests, instant repair", 8760, 0),
        ("Yearly tests, 8 h to repair", 8760, 8),
        ("Monthly tests, 8 h to repair", 730, 8),
    ]:
        sides = [("reldsl", [False]), ("reldsl", [True]), ("repyability", [])]
        text, loaded, theirs = runner.in_turns(
            [
                (f"proof_tests_{side}", "pfd", [every, mdt, 1, *how], [every, mdt, 20, *how])
                for side, how in sides
            ]
        )
        for how, ours, target in (("from text", text, Target()), ("loaded", loaded, Target(10))):
            answers = agreement(ours, theirs)
            rows.append(row(f"{workload}, {how}", ours, "RePyability", theirs, answers, target))
    return table(HEADER, rows)
