"""What each `where` in a `column` call left out, so that lint can tell of rows that none took."""

from __future__ import annotations

from collections.abc import Hashable, Iterator
from typing import NamedTuple

from reldsl.diagnostics import Span
from reldsl.evaluation.evaluator import Evaluator
from reldsl.evaluation.memo import Memo


class Selection(NamedTuple):
    """`passed_over` has the cell and text of each row that has a time but not the `wanted` text."""

    wanted: str
    call: Span
    passed_over: dict[Span, str]


_SELECTIONS = Memo[Hashable, dict[str, Selection]]()


def note(evaluator: Evaluator, column: Hashable, selection: Selection) -> None:
    columns = _SELECTIONS.of(evaluator)
    columns.setdefault(column, {}).setdefault(selection.wanted.casefold(), selection)


def unread_rows(evaluator: Evaluator) -> Iterator[tuple[Span, dict[Span, str]]]:
    """For each column, its first call and the rows that seem to have been dropped by mistake.

    Several selections are taken to share out all the rows. One alone is meant to leave others,
    so only what looks like a slip for its text counts.
    """
    for selections in _SELECTIONS.of(evaluator).values():
        first, *others = selections.values()
        left = first.passed_over
        for other in others:
            lines = {cell.line for cell in other.passed_over}
            left = {cell: text for cell, text in left.items() if cell.line in lines}
        if not others:
            slips = {text for text in set(left.values()) if _is_slip(text, first.wanted)}
            left = {cell: text for cell, text in left.items() if text in slips}
        if left:
            yield first.call, left


def _is_slip(text: str, wanted: str) -> bool:
    from difflib import SequenceMatcher

    text, wanted = text.casefold(), wanted.casefold()
    if any(map(str.isdigit, wanted)):
        return False
    is_near = wanted.startswith(text) or SequenceMatcher(None, text, wanted).ratio() > 0.85
    return is_near or wanted[:4] == text[:4] == "fail"
