"""What each `column` call left out, so that lint can tell of rows and columns that none took."""

from __future__ import annotations

from collections.abc import Hashable, Iterable, Iterator
from typing import TYPE_CHECKING, NamedTuple

from reldsl.diagnostics import Span
from reldsl.evaluation.evaluator import Evaluator
from reldsl.evaluation.memo import Memo
from reldsl.evaluation.values import Record, Scope

if TYPE_CHECKING:
    from reldsl.checks.program import Definition
    from reldsl.formats.life_data.unread_columns import UnreadColumn


class Selection(NamedTuple):
    """`passed_over` has the cell and text of each row that has a time but not the `wanted` text."""

    wanted: str
    call: Span
    passed_over: dict[Span, str]


class _Reading(NamedTuple):
    """The columns of one sheet that some call read, and those in doubt, with the first call."""

    read: set[str]
    unread: dict[str, tuple[Span, UnreadColumn]]


# By column, and then by the test that reads it and the text that is wanted.
_SELECTIONS = Memo[Hashable, dict[tuple["Definition | None", str], Selection]]()
_FITTED_ALONE = Memo["Definition", None]()
_READINGS = Memo[Hashable, _Reading]()


def note(evaluator: Evaluator, scope: Scope, column: Hashable, selection: Selection) -> None:
    key = _test_around(scope), selection.wanted.casefold()
    _SELECTIONS.of(evaluator).setdefault(column, {}).setdefault(key, selection)


def _test_around(scope: Scope | None) -> Definition | None:
    """The test that the call stands in, also by way of a function."""
    while scope is not None and scope.definition is not None:
        if scope.definition.role == "test":
            return scope.definition
        scope = scope.maker[0]
    return None


def note_fit(evaluator: Evaluator, record: Record) -> None:
    """A test that is fitted alone must account for its rows without the rest of its campaign."""
    if record.definition.role == "test":
        _FITTED_ALONE.of(evaluator)[record.definition] = None


def note_columns(
    evaluator: Evaluator,
    sheet: Hashable,
    call: Span,
    read: Iterable[str],
    unread: Iterable[UnreadColumn],
) -> None:
    """`read` has the headers, as the file writes them, of the columns that this call read."""
    reading = _READINGS.of(evaluator).setdefault(sheet, _Reading(set(), {}))
    reading.read.update(read)
    for column in unread:
        reading.unread.setdefault(column.header, (call, column))


def columns_left_unread(evaluator: Evaluator) -> Iterator[tuple[Span, UnreadColumn]]:
    for read, unread in _READINGS.of(evaluator).values():
        yield from (found for header, found in unread.items() if header not in read)


def unread_rows(evaluator: Evaluator) -> Iterator[tuple[Span, dict[Span, str]]]:
    """For each fit's data, its first call and the rows that seem to have been dropped by mistake.

    Failures of another mode that one campaign takes are still missing from the other's fit.
    """
    for selections in _SELECTIONS.of(evaluator).values():
        fits: dict[Definition | None, list[Selection]] = {}
        for (test, _), selection in selections.items():
            alone = test is None or test in _FITTED_ALONE.of(evaluator)
            fits.setdefault(test if test is None or alone else test.owner, []).append(selection)
        found = [one for fit in fits.values() if (one := _left_out(fit, selections.values()))[1]]
        if not found and (whole := _left_out(selections.values(), ()))[1]:
            found.append(whole)
        yield from found


def _left_out(
    selections: Iterable[Selection], every: Iterable[Selection]
) -> tuple[Span, dict[Span, str]]:
    """Several selections are taken to share out all the rows.

    One alone is meant to leave others, so only what looks like a slip for its text counts.
    """
    first, *others = selections
    others = [one for one in others if one.wanted.casefold() != first.wanted.casefold()]
    left = first.passed_over
    for other in others:
        lines = {cell.line for cell in other.passed_over}
        left = {cell: text for cell, text in left.items() if cell.line in lines}
    if not others:
        texts = set(left.values())
        meant = {one.wanted.casefold() for one in every}
        slips = {x for x in texts if x.casefold() not in meant and is_slip(x, first.wanted)}
        left = {cell: text for cell, text in left.items() if text in slips}
    return first.call, left


def is_slip(text: str, wanted: str) -> bool:
    from difflib import SequenceMatcher

    text, wanted = text.casefold(), wanted.casefold()
    if any(map(str.isdigit, wanted)):
        return False
    is_near = wanted.startswith(text) or SequenceMatcher(None, text, wanted).ratio() > 0.85
    return is_near or wanted[:4] == text[:4] == "fail"
