"""The rules of `bom`: what each tests, and which is the first to match a part."""

from __future__ import annotations

import fnmatch
import re
from collections.abc import Callable, Sequence
from typing import NamedTuple

from reldsl.diagnostics import Refusal, Span
from reldsl.formats.bom.columns import Layout
from reldsl.formats.bom.entries import Entry
from reldsl.formats.sheets.rows import folded

# A column, or None for the designator, and the pattern that it must match.
Test = tuple[str | None, str]
_Compiled = list[tuple[int | None, re.Pattern[str]]]


class BomRule(NamedTuple):
    """`pattern` is matched against `column`, or against the designator if there is none.

    The tests in `also` must hold too.
    """

    column: str | None
    pattern: str
    skip: bool
    span: Span | None = None
    also: tuple[Test, ...] = ()

    @property
    def tests(self) -> tuple[Test, ...]:
        return ((self.column, self.pattern), *self.also)


def rule_from(texts: Sequence[str], skip: bool, span: Span | None = None) -> BomRule:
    """Pairs of a column and a pattern, after a pattern for the designator if one is left over."""
    odd = len(texts) % 2
    tests: list[Test] = [(None, texts[0])] * odd
    tests += zip(texts[odd::2], texts[odd + 1 :: 2], strict=True)
    return BomRule(*tests[0], skip, span, tuple(tests[1:]))


def check_columns(rule: BomRule, layouts: Sequence[Layout]) -> None:
    """At least one table must have each column that a rule tests."""
    try:
        for column, _ in rule.tests:
            if column is not None and {layout.find(column) for layout in layouts} == {None}:
                layouts[0].column(column)
    except Refusal as refusal:
        refusal.span = rule.span
        raise


class Matcher:
    """Finds the first rule that fits, in a time that hardly grows with the number of rules.

    Rules of one test share a regular expression for each column. The others are looked up by a
    cell that they spell out in full.
    """

    def __init__(self, layout: Layout, rules: Sequence[BomRule]) -> None:
        self._none = len(rules)
        single: dict[int | None, dict[int, str]] = {}
        self._compound: dict[int | None, dict[str, list[tuple[int, _Compiled]]]] = {}
        for index, rule in enumerate(rules):
            found = [(name and layout.find(name), name, pattern) for name, pattern in rule.tests]
            if any(name is not None and not isinstance(at, int) for at, name, _ in found):
                continue
            tests = [
                (at if isinstance(at, int) and at != layout.designator else None, folded(pattern))
                for at, _, pattern in found
            ]
            if len(tests) == 1:
                single.setdefault(tests[0][0], {})[index] = f"({fnmatch.translate(tests[0][1])})"
                continue
            exact = (t for t in tests if t[0] is not None and not set(t[1]) & set("*?["))
            key = next(exact, (None, ""))
            rest = [(at, re.compile(fnmatch.translate(p))) for at, p in tests if (at, p) != key]
            self._compound.setdefault(key[0], {}).setdefault(key[1], []).append((index, rest))
        self._single = {
            column: (re.compile("|".join(groups.values())), list(groups))
            for column, groups in single.items()
        }

    def for_row(self, entry: Entry) -> Callable[[str], int]:
        """From a designator of this row to its rule's position, or one past the last."""
        cell = entry.row.cell
        found = [self._first(column, cell(column)) for column in self._single if column is not None]
        by_cells = min(found, default=self._none)
        possible = [
            (index, [pattern for at, pattern in tests if at is None])
            for column, by_text in self._compound.items()
            for index, tests in by_text.get(folded(cell(column)), ())
            if all(pattern.match(folded(cell(at))) for at, pattern in tests if at is not None)
        ]

        def first(name: str) -> int:
            best = min(by_cells, self._first(None, name))
            for index, patterns in possible:
                if index < best and all(pattern.match(folded(name)) for pattern in patterns):
                    best = index
            return best

        return first

    def _first(self, column: int | None, text: str) -> int:
        if column in self._single:
            pattern, indices = self._single[column]
            if (match := pattern.match(folded(text))) and match.lastindex:
                return indices[match.lastindex - 1]
        return self._none


def escaped(text: str) -> str:
    """A pattern that matches this text, and can stand between double quotes."""
    return "".join(
        f"[{c}]" if c in "*?[" else c if c.isprintable() and c not in '"\\“”„' else "?"
        for c in text
    )


def pattern_for(prefix: str, designator: str) -> str:
    """`R[0-9]*`, which takes R1 but not RV1 or RELAY1."""
    if prefix == designator:
        return escaped(prefix)
    return escaped(prefix) + ("[?]*" if designator[len(prefix)] == "?" else "[0-9]*")
