"""What `reldsl eval` shows of the guessed inputs, and of the parts that lie beyond a handbook."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence

from reldsl.commands.assumptions import AssumptionRanking, AssumptionSwing
from reldsl.commands.breakdown import Line
from reldsl.commands.explain import bare_expression
from reldsl.output import figure_labels, numbers
from reldsl.output.json import Json, quantity_json
from reldsl.output.section import Section
from reldsl.output.terminal import Page
from reldsl.wording import clipped, counted, first_few, one_line

_SHOWN = 8
_LONGEST_CELL = 32
HOW_TO_RANK = "Each is moved alone to both ends of its range. Settle those at the top first."
HOW_TO_REPLACE = "These take the handbook's nearest band. Put the makers' figures in a catalogue."


def assumptions_section(rankings: Sequence[AssumptionRanking]) -> Section:
    def write(page: Page) -> None:
        for ranking in rankings:
            _write_swings(page, ranking)
            _write_replaceable(page, ranking)

    return Section("assumptions", {one.summary.name: _json(one) for one in rankings}, write)


def label(ranking: AssumptionRanking, key: str) -> str:
    summary = ranking.summary
    return figure_labels.label(key, None if summary.is_timeless else summary.time)


def written(swing: AssumptionSwing) -> tuple[str, str, str]:
    """The guess and its two ends, as the model has them."""
    one = swing.assumption
    value, low, high = (bare_expression(span.text) for span in (one.value, one.low, one.high))
    return _unquoted(value), _unquoted(low), _unquoted(high)


def _unquoted(text: str) -> str:
    return text[1:-1] if text.count('"') == 2 and text[0] == text[-1] == '"' else text


def swing_table(ranking: AssumptionRanking) -> tuple[list[str], list[list[str]]]:
    """The header and rows, for the terminal and the report."""
    header = ["input", "assumed", "range", *(label(ranking, key) for key in ranking.figures)]
    rows = []
    for swing in ranking.swings:
        value, low, high = written(swing)
        moves = [_moves(swing, key, base) for key, base in ranking.figures.items()]
        rows.append([swing.name, value, f"{low} to {high}", *moves])
    return header, rows


def problems(ranking: AssumptionRanking) -> list[str]:
    failed = [swing for swing in ranking.swings if swing.problem]
    return [f"`{swing.name}` could not be tried: {swing.problem}." for swing in failed]


def _moves(swing: AssumptionSwing, key: str, base: float) -> str:
    if swing.problem:
        return "not known"
    ratios = [figures[key] / base for figures in (swing.at_low, swing.at_high)]
    if all(abs(ratio - 1) < 5e-4 for ratio in ratios):
        return "no change" if ratios == [1, 1] else "<0.1%"
    return " to ".join(map(_change, ratios))


def _change(ratio: float) -> str:
    if ratio >= 10:
        return f"×{numbers.number(ratio, 2)}" if math.isfinite(ratio) else "infinite"
    percent = 100 * (ratio - 1)
    digits = 0 if abs(percent) >= 9.95 and percent > -99 else 1
    return f"{percent:+.{digits}f}%".replace("-", "−") if abs(percent) >= 0.05 else "0%"


def where(line: Line) -> str:
    """Its designators, or else its name and count."""
    if line.designators:
        return first_few(line.designators, 4)
    return f"{line.copies:,} × " * (line.copies > 1) + (line.part.name or "")


def replaceable_table(ranking: AssumptionRanking) -> tuple[list[str], list[list[str]]]:
    rows = [
        [
            where(line),
            one_line(line.part_number or line.marking),
            line.part.description or "",
            numbers.short_rate(line.rate),
            numbers.percent(share),
        ]
        for line, share in ranking.to_replace
    ]
    return ["part", "marking", "counted as", "rate", "share"], rows


def _write_swings(page: Page, ranking: AssumptionRanking) -> None:
    if not (ranking.swings or ranking.notes):
        return
    page.heading(f"Assumed in {ranking.summary.name}", "by how far each could move the result")
    _write_table(page, *swing_table(ranking), lambda more: counted(more, "smaller one"))
    for note in [*problems(ranking)[:_SHOWN], *ranking.notes] or [HOW_TO_RANK]:
        page.note(note)


def _write_replaceable(page: Page, ranking: AssumptionRanking) -> None:
    if ranking.to_replace:
        share = numbers.percent(sum(share for _, share in ranking.to_replace))
        page.heading(f"To replace in {ranking.summary.name}", f"{share} of the parts' rates")
        _write_table(page, *replaceable_table(ranking), lambda more: f"{more:,} more", [3, 4])
        page.note(HOW_TO_REPLACE)


def _write_table(
    page: Page,
    header: list[str],
    rows: list[list[str]],
    rest: Callable[[int], str],
    right: Sequence[int] = (),
) -> None:
    shown = rows[: _SHOWN + (len(rows) == _SHOWN + 1)]
    if shown:
        page.table([[clipped(cell, _LONGEST_CELL) for cell in row] for row in shown], header, right)
    if more := len(rows) - len(shown):
        page.line((f"  and {rest(more)}, which `reldsl report` lists", "dim"))


def _json(ranking: AssumptionRanking) -> Json:
    def figures(values: dict[str, float]) -> Json:
        return {key: quantity_json(value, figure_labels.unit(key)) for key, value in values.items()}

    inputs = [
        {
            "name": swing.name,
            **dict(zip(("value", "low", "high"), written(swing), strict=True)),
            "at_low": figures(swing.at_low),
            "at_high": figures(swing.at_high),
            "ratio": swing.ratio,
            "problem": swing.problem,
            "file": swing.assumption.span.source.name,
            "line": swing.assumption.span.line,
        }
        for swing in ranking.swings
    ]
    parts = [
        {
            "name": line.part.name,
            "designators": list(line.designators),
            "marking": line.part_number or line.marking,
            "copies": line.copies,
            "rate": quantity_json(line.rate, "1/h"),
            "share": share,
        }
        for line, share in ranking.to_replace
    ]
    return {"inputs": inputs, "to_replace": parts, "notes": ranking.notes}
