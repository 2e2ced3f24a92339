"""A sweep as a table, as CSV and as JSON."""

from __future__ import annotations

import itertools
import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from reldsl.drawing.sweeps import Causes, Outcome, Sweep
from reldsl.evaluation.figures import Figure
from reldsl.output import numbers
from reldsl.output.json import Json, quantity_json
from reldsl.output.spreadsheet import Cell, csv_text
from reldsl.output.terminal import Page
from reldsl.wording import method_name

# Up to so many values of the second param stand side by side.
_WIDEST_GRID = 12
_SHOWN_CAUSES = 8


class _Column(NamedTuple):
    title: str
    cells: Sequence[Cell]


def _titled(name: str, unit: str) -> str:
    return f"{name} [{unit}]" if unit else name


def _values(outcome: Outcome) -> np.ndarray:
    return outcome.values.astype(bool) if outcome.is_truth else outcome.values


def _dominant(causes: Causes) -> np.ndarray:
    return np.array([*causes.names, None], dtype=object)[causes.dominant]


def _points(sweep: Sweep) -> list[_Column]:
    points = list(itertools.product(*(one.shown for one in sweep.ranges)))
    return [
        _Column(_titled(one.name, one.unit), [point[place] for point in points])
        for place, one in enumerate(sweep.ranges)
    ]


def sweep_csv(sweep: Sweep) -> str:
    """One row for each point. The last param changes fastest."""
    columns = _points(sweep)
    for one in sweep.outcomes:
        columns.append(_Column(_titled(one.text, one.unit), _values(one).ravel().tolist()))
        if one.standard_errors is not None:
            title = _titled(f"standard error of {one.text}", one.unit)
            columns.append(_Column(title, one.standard_errors.ravel().tolist()))
    if causes := sweep.causes:
        columns.append(_Column("dominant", _dominant(causes).ravel().tolist()))
        shares = zip(causes.names, causes.shares, strict=True)
        columns += [_Column(f"share of {name}", share.ravel().tolist()) for name, share in shares]
    guessed = [(one.text, one.placeholder_share) for one in sweep.outcomes]
    for name, part in guessed + ([(causes.item, causes.placeholder_share)] if causes else []):
        if part is not None:
            title = f"placeholder share of {name} at the first point"
            columns.append(_Column(title, [part] * len(columns[0].cells)))
    rows = zip(*(column.cells for column in columns), strict=True)
    return csv_text([[column.title for column in columns], *rows])


def sweep_json(sweep: Sweep) -> Json:
    found: Json = {
        "params": [{"name": r.name, "unit": r.unit, "values": r.shown} for r in sweep.ranges],
        "results": [_outcome_json(one) for one in sweep.outcomes],
        "causes": None,
    }
    if causes := sweep.causes:
        found["causes"] = {
            "item": causes.item,
            "time": quantity_json(causes.time, "h"),
            "dominant": _dominant(causes).tolist(),
            "shares": dict(zip(causes.names, causes.shares.tolist(), strict=True)),
        }
        if causes.placeholder_share is not None:
            found["causes"]["placeholder_share"] = causes.placeholder_share
    return found


def _outcome_json(one: Outcome) -> Json:
    found: Json = {"expression": one.text, "unit": one.unit, "method": one.method}
    if one.placeholder_share is not None:
        found["placeholder_share"] = one.placeholder_share
    errors = (
        {} if one.standard_errors is None else {"standard_errors": one.standard_errors.tolist()}
    )
    return {**found, "values": _values(one).tolist(), **errors}


def _shown(cell: object) -> str:
    return numbers.number(cell, 6) if isinstance(cell, float) else str(cell)


def _texts(one: Outcome) -> list[str]:
    if one.is_truth:
        return [str(holds).lower() for holds in _values(one).ravel().tolist()]
    values = one.values.ravel().tolist()
    errors = [None] * len(values) if one.standard_errors is None else one.standard_errors.flat
    figures = map(Figure, values, itertools.repeat(one.unit), itertools.repeat(one.method), errors)
    # The unit stands once, in the heading.
    unit = numbers.after_number(one.unit)
    return [
        numbers.quantity(figure).removesuffix(unit).rstrip()
        if math.isfinite(float(figure))
        else numbers.quantity(figure)
        for figure in figures
    ]


def write_sweep(page: Page, sweep: Sweep) -> None:
    columns = [(_titled(one.text, one.unit), _texts(one)) for one in sweep.outcomes]
    remarks = [", ".join([method_name(one.method), *one.caveats]) for one in sweep.outcomes]
    if causes := sweep.causes:
        columns.append(("dominant", [name or "none" for name in _dominant(causes).flat]))
        when = "rate" if causes.time is None else f"hazard at {numbers.duration(causes.time)}"
        remarks.append(", ".join([f"shares of the {when} of {causes.item}", *causes.caveats]))
    first, last = sweep.ranges[0], sweep.ranges[-1]
    if len(sweep.ranges) == 2 and (width := len(last.shown)) <= _WIDEST_GRID:
        header = [f"{_titled(first.name, first.unit)} \\ {_titled(last.name, last.unit)}"]
        for (title, cells), remark in zip(columns, remarks, strict=True):
            page.heading(title, remark)
            rows = [
                [_shown(x), *cells[i * width : (i + 1) * width]] for i, x in enumerate(first.shown)
            ]
            page.table(rows, [*header, *map(_shown, last.shown)], right=range(width + 1))
        return
    if causes:
        peaks = causes.shares.reshape(len(causes.names), -1).max(axis=1)
        for cause in sorted(np.argsort(-peaks, kind="stable")[:_SHOWN_CAUSES]):
            shares = causes.shares[cause].ravel().tolist()
            columns.append((causes.names[cause], list(map(numbers.percent, shares))))
    columns[:0] = [(title, list(map(_shown, cells))) for title, cells in _points(sweep)]
    if len(set(remarks[: len(sweep.outcomes)])) > 1:
        for place, one in enumerate(sweep.outcomes):
            remarks[place] = f"{one.text}: {remarks[place]}"
    page.heading("Sweep", "; ".join(dict.fromkeys(remarks)))
    lines = list(zip(*(cells for _, cells in columns), strict=True))
    page.table(lines, [title for title, _ in columns], right=range(len(columns)))
