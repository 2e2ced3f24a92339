"""What `reldsl simulate` shows."""

from __future__ import annotations

import math

from reldsl.api.simulation import Comparison
from reldsl.evaluation.figures import Figure
from reldsl.output import numbers
from reldsl.output.json import quantity_json
from reldsl.output.section import Section
from reldsl.output.terminal import Page


def simulation_section(found: Comparison) -> Section:
    entry = {
        **found.figures,
        "time": quantity_json(found.time, "h"),
        "samples": found.samples,
        "seed": found.seed,
        "exact": found.exact,
        "notes": found.notes,
    }
    return Section("systems", {found.name: entry}, lambda page: _write(page, found))


def _write(page: Page, found: Comparison) -> None:
    at = f"({numbers.duration(found.time)})"
    labels = {
        "mtbf": "MTBF",
        "b10": "B10",
        "reliability": "reliability" if found.is_timeless else f"R{at}",
        "unreliability": "failure probability" if found.is_timeless else f"1 − R{at}",
        "hazard": f"hazard{at}",
    }
    header = ["", "simulated ± standard error", "calculated", "difference"][
        : 4 if found.exact else 2
    ]
    rows: list[list[str | tuple[str, str]]] = []
    for key, label in labels.items():
        simulated, exact = found.figures.get(key), found.exact.get(key)
        if simulated is not None or exact is not None:
            row: list[str | tuple[str, str]] = [
                label,
                ("not resolved", "dim") if simulated is None else (_text(simulated), "bold"),
                "" if exact is None else _text(exact, simulated),
                _difference(simulated, exact),
            ]
            rows.append(row[: len(header)])
    page.heading(found.name, f"{found.samples:,} lives, seed {found.seed}")
    if rows:
        page.table(rows, header)
    for note in found.notes:
        page.note(note)


def _text(figure: Figure, beside: Figure | None = None) -> str:
    """With as many digits as it takes for the standard error to show."""
    error, size = (figure if beside is None else beside).standard_error, abs(float(figure))
    needed = 2 + math.ceil(math.log10(size / error)) if error and 0 < size < math.inf else 0
    return numbers.quantity(figure, min(15, max(numbers.DIGITS, needed - 1)))


def _difference(simulated: Figure | None, exact: Figure | None) -> tuple[str, str]:
    if simulated is None or exact is None or not simulated.standard_error:
        return "", ""
    errors = (float(simulated) - float(exact)) / simulated.standard_error
    return f"{errors:+.1f} standard errors", "dim" if abs(errors) < 4 else "bold red"
