"""The top-event probability of each fault tree in a folder, beside SCRAM and relibmss."""

from __future__ import annotations

import tempfile
from pathlib import Path
from xml.etree import ElementTree

from benchmarks.comparisons import DISAGREE, agree
from benchmarks.running import RELDSL, Outcome, Runner
from benchmarks.tables import cost, duration, figure, table, verdict

# With a limit of 1 it lists next to no cut sets, and the probability stays exact.
_SCRAM = ["scram", "--bdd", "--probability", "true", "--limit-order", "1"]
# SCRAM prints six figures.
_TOLERANCE = 1e-5
_WARM_UP = str(Path(__file__).with_name("small_tree.xml"))
_SIDES = ("reldsl", "SCRAM", "relibmss")
# Trees that every side solves faster than this are only counted in the sums.
_SHOWN = 0.25


def _scram(runner: Runner, path: Path) -> Outcome:
    outcome = runner.command([*_SCRAM, path], runs=3)
    if outcome.failure:
        return outcome
    results = ElementTree.fromstring(outcome.answer).iter("sum-of-products")
    return outcome._replace(answer=[float(one.attrib["probability"]) for one in results])


def _solve(runner: Runner, path: Path) -> dict[str, Outcome] | None:
    """None for a tree that reldsl cannot express, which is then no contest."""
    ours = runner.task("reldsl", "fault_tree", [_WARM_UP], [str(path)])
    if "unsupported" in ours.failure:
        return None
    theirs = runner.task("relibmss", "fault_tree", [_WARM_UP], [str(path)])
    return {"reldsl": ours, "SCRAM": _scram(runner, path), "relibmss": theirs}


def _agreement(outcomes: dict[str, Outcome]) -> str:
    answers = [outcome.answer for outcome in outcomes.values() if not outcome.failure]
    if len(answers) < 2:
        return ""
    return "agree" if all(agree(answers[0], other, _TOLERANCE) for other in answers) else DISAGREE


def _summed(solved: list[dict[str, Outcome]], ours: str, peer: str, how: str) -> list[str]:
    both = [one for one in solved if not (one[ours].failure or one[peer].failure)]
    if not both:
        return [how, peer, "0", "", solved[0][peer].failure if solved else "", "", "", ""]
    mine, theirs = (sum(one[side].seconds for one in both) for side in (ours, peer))
    lost = sum(one[ours].seconds > one[peer].seconds for one in both)
    target = verdict("1", mine <= theirs) if (ours, peer) == ("reldsl", "SCRAM") else ""
    times = [duration(mine), duration(theirs), figure(theirs / mine)]
    return [how, peer, str(len(both)), *times, str(lost), target]


def _whole(runner: Runner, path: Path) -> Outcome:
    """What a user waits for: `import`, and then `eval`, which ranks the causes too."""
    with tempfile.TemporaryDirectory() as folder:
        model = Path(folder, "tree.rel")
        imported = runner.command([*RELDSL, "import", path], runs=1)
        if imported.failure:
            return imported
        model.write_text(imported.answer, "utf-8")
        solved = runner.command([*RELDSL, "eval", model], runs=1)
    return solved._replace(seconds=imported.seconds + solved.seconds)


def trees(runner: Runner, folder: Path) -> str:
    solved, refused, rows = [], [], []
    for path in sorted(folder.resolve().glob("*.xml")):
        outcomes = _solve(runner, path)
        if outcomes is None:
            refused.append(path.stem)
            continue
        answers, ours = _agreement(outcomes), outcomes["reldsl"]
        if answers != "agree" or any(o.failure or o.seconds > _SHOWN for o in outcomes.values()):
            rows.append([path.stem, *(cost(outcomes[side]) for side in _SIDES), answers])
        solved.append(outcomes | {"whole": ours if ours.failure else _whole(runner, path)})
    if not solved and not refused:
        raise SystemExit(f"there is no .xml file in {folder}")
    header = ["reldsl", "Peer", "Trees both solve", "reldsl takes", "Peer takes", "Peer ÷ reldsl"]
    sums = [
        _summed(solved, "reldsl", "SCRAM", "Loaded model"),
        _summed(solved, "reldsl", "relibmss", "Loaded model"),
        _summed(solved, "whole", "SCRAM", "`import` and `eval`, whole processes"),
    ]
    rest = f"On the other {len(solved) - len(rows)} trees, all three agree within {_SHOWN} s."
    if refused:
        rest += (
            f" reldsl refuses {', '.join(refused)} as `unsupported`, so no side is timed on them."
        )
    each = table(["Tree", *_SIDES, "Answers"], rows)
    return "\n\n".join([table([*header, "Trees we lose", "Target"], sums), each, rest])
