"""What `reldsl spares` shows."""

from __future__ import annotations

import math

from reldsl.commands.spares import SparesPlan, Stock
from reldsl.evaluation.figures import Figure
from reldsl.output import numbers
from reldsl.output.json import quantity_json
from reldsl.output.section import Section
from reldsl.output.terminal import Page
from reldsl.wording import counted, trailing_off

_SHOWN_NAMES = 4


def spares_section(plan: SparesPlan) -> Section:
    content = {
        "system": plan.system,
        "fleet": plan.fleet,
        "time": quantity_json(plan.time, "h"),
        "confidence": plan.confidence,
        "method": plan.method,
        "overall": plan.overall,
        "kinds": [stock._asdict() for stock in plan.stocks],
        "none_runs_out": Figure(plan.none_runs_out),
        "notes": plan.notes,
    }
    return Section("spares", content, lambda page: write_plan(page, plan))


def _percent(chance: float) -> str:
    """Rounded down, so that a stock never looks safer than it is."""
    if chance > 0.999999:
        return ">99.9999%"
    places = max(2, math.ceil(-math.log10(1 - chance)) - 1)
    return f"{math.floor(chance * 10 ** (places + 2) + 1e-6) / 10**places:.{places}f}%"


def _label(stock: Stock) -> str:
    if stock.parts == (stock.name,):
        return stock.name
    return f"{stock.name} ({trailing_off(stock.parts, _SHOWN_NAMES)})"


def write_plan(page: Page, plan: SparesPlan) -> None:
    asked = f"{100 * plan.confidence:.12g}%"
    scope = "overall" if plan.overall else "for each kind"
    time = numbers.duration(plan.time)
    page.heading(plan.system, f"fleet of {plan.fleet:,}, {time}, {asked} {scope}, {plan.method}")
    rows: list[list[str | tuple[str, str]]] = [
        [
            _label(stock),
            f"{stock.fitted:,}",
            numbers.number(stock.expected_failures, 4),
            (f"{stock.stock:,}", "bold"),
            _percent(stock.confidence),
        ]
        for stock in plan.stocks
    ]
    page.table(
        rows, ["part", "per system", "expected failures", "stock", "confidence"], range(1, 5)
    )
    spares = sum(stock.stock for stock in plan.stocks)
    page.line(
        f"  With {counted(spares, 'spare')} in all, the chance that none runs out is ",
        (_percent(plan.none_runs_out), "bold"),
        ".",
    )
    if not plan.overall and plan.none_runs_out < plan.confidence * (1 - 1e-12):
        page.note(f"For the fewest spares that bring it to {asked}, add --overall.")
    for note in plan.notes:
        page.note(note)
