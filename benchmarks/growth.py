"""What `reldsl eval` costs as a model grows."""

from __future__ import annotations

import json
import math
import tempfile
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from benchmarks import workloads
from benchmarks.comparisons import DISAGREE, agree
from benchmarks.running import RELDSL, Outcome, Runner
from benchmarks.tables import cost, figure, table, verdict

# The smallest is there to measure the start-up, which would flatter the ratios.
SIZES = (10, 1_000, 10_000, 100_000)
HOURS = 0.01
_MOST_GROWTH, _MOST_MEGABYTES = 12, 500
# The largest cases may take this many times as long as a peer is given.
_PATIENCE = 5


class Case(NamedTuple):
    """A model, its parts list, and its −ln R after `HOURS`, by derivation."""

    text: str
    rows: str
    exposure: float


def _exposure(fits: float) -> float:
    return fits / 1e9 * HOURS


def _all_rates(size: int) -> float:
    return _exposure(sum(map(workloads.rate_fit, range(size))))


def in_series(size: int) -> Case:
    names = [f"p{i}" for i in range(size)]
    text = workloads.parts(names) + f"system top = series({', '.join(names)})\n"
    return Case(text, "", _all_rates(size))


def in_pairs(size: int) -> Case:
    failed = [-math.expm1(-_exposure(workloads.rate_fit(i))) for i in range(size)]
    exposure = -sum(math.log1p(-a * b) for a, b in zip(failed[::2], failed[1::2], strict=True))
    return Case(workloads.Pairs(size // 2).text(), "", exposure)


def _listed(header: str, size: int, cell: Callable[[int], object]) -> str:
    return f"Designator,{header}\n" + "".join(f"R{i + 1},{cell(i)}\n" for i in range(size))


def _ruled(declarations: str) -> str:
    return f'{declarations}\nsystem top = bom("rows.csv", rules = [("R*", resistor)])\n'


def by_rule(size: int) -> Case:
    rows = _listed("Value", size, lambda i: f"{i + 1}R")
    return Case(_ruled("part resistor { rate = 10 FIT }"), rows, _exposure(10 * size))


def own_rates(size: int) -> Case:
    rows = _listed("FIT", size, workloads.rate_fit)
    return Case('system top = bom("rows.csv")\n', rows, _all_rates(size))


def from_cells(size: int) -> Case:
    part = 'part resistor { rate = 1 FIT * cell("Load", "number") }'
    return Case(_ruled(part), _listed("Load", size, workloads.rate_fit), _all_rates(size))


def from_handbook(size: int) -> Case:
    part = 'part resistor = mil.resistor(power = cell("Power", "W"), rated_power = 0.25 W)'
    powers = [f"{0.01 + 0.1 * i / size:.7f}" for i in range(size)]
    # Section 9.1: a commercial chip resistor at 30 °C, in the environment GB.
    fixed = 3.7 * math.exp(0.08 / 8.617e-5 * (1 / 298 - 1 / 303)) * 0.71 * 10
    fits = math.fsum(fixed * p**0.39 * math.exp(1.1 * p / 0.25) for p in map(float, powers))
    rows = _listed("Power", size, powers.__getitem__)
    return Case(_ruled(f"import std.mil217f as mil\n{part}"), rows, _exposure(fits))


def copies(size: int) -> Case:
    text = f"part x {{ rate = 10 FIT }}\nsystem top = {size:_} * x\n"
    return Case(text, "", _exposure(10 * size))


FORMS = {
    "Declarations, in series": in_series,
    "Declarations, in redundant pairs": in_pairs,
    "Rows, by a rule": by_rule,
    "Rows, each with its own rate": own_rates,
    "Rows, each a distinct part by `cell`": from_cells,
    "Rows, each a distinct MIL-HDBK-217F part": from_handbook,
}


def arguments(case: Case, folder: Path) -> list[str]:
    """Writes the files, and gives the arguments of the command."""
    Path(folder, "rows.csv").write_text(case.rows, "utf-8")
    Path(folder, "model.rel").write_text(case.text, "utf-8")
    return ["eval", str(folder / "model.rel"), "--time", f"{HOURS} h", "--format", "json"]


def is_right(case: Case, printed: str) -> bool:
    failed = json.loads(printed)["systems"]["top"]["unreliability"]["value"]
    return agree([failed], [-math.expm1(-case.exposure)])


def _evaluate(runner: Runner, case: Case) -> Outcome:
    with tempfile.TemporaryDirectory() as folder:
        outcome = runner.command([*RELDSL, *arguments(case, Path(folder))], runs=5)
    if outcome.failure or is_right(case, outcome.answer):
        return outcome._replace(answer=None)
    return Outcome(failure=DISAGREE)


def _row(name: str, outcomes: list[Outcome]) -> list[str]:
    base, *_, before, last = outcomes
    row = [name, *map(cost, outcomes)]
    if any(outcome.failure for outcome in outcomes):
        return [*row, "", verdict("all sizes", False)]
    time = (last.seconds - base.seconds) / (before.seconds - base.seconds)
    memory = (last.megabytes - base.megabytes) / (before.megabytes - base.megabytes)
    targets = [verdict(str(_MOST_GROWTH), round(max(time, memory)) <= _MOST_GROWTH)]
    targets.append(verdict(f"{_MOST_MEGABYTES} MB", last.megabytes < _MOST_MEGABYTES))
    return [*row, f"{figure(time)}, {figure(memory)}", "; ".join(targets)]


def growth(runner: Runner) -> str:
    runner = replace(runner, timeout=_PATIENCE * runner.timeout)
    rows = [
        _row(name, [_evaluate(runner, form(size)) for size in SIZES])
        for name, form in FORMS.items()
    ]
    header = ["Parts", *(f"{size:,}" for size in SIZES), "Last step: time, memory", "Targets"]
    one, million = (cost(_evaluate(runner, copies(size))) for size in (1, 1_000_000))
    return f"{table(header, rows)}\n\n`1 * x` takes {one}, and `1_000_000 * x` takes {million}."
