"""Classifies the parts of a list by the model's rules, and accounts for every one."""

from __future__ import annotations

import fnmatch
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from reldsl.diagnostics import Refusal, Span
from reldsl.formats.bom.catalogue import Catalogue, MakersFigure
from reldsl.formats.bom.columns import Layout
from reldsl.formats.bom.designators import looks_typical, prefix_of
from reldsl.formats.bom.do_not_populate import looks_unfitted
from reldsl.formats.bom.entries import Entry, PartsList
from reldsl.formats.bom.findings import Findings
from reldsl.formats.sheets.rows import brief, folded

_MOST_PREFIXES = 12


class Rule(NamedTuple):
    """`pattern` is matched against `column`, or against the designator if there is none."""

    column: str | None
    pattern: str
    skip: bool
    span: Span | None = None


class Lot(NamedTuple):
    """The counted parts of one row that go by one rule, the row's own `rate` or a `figure`."""

    entry: Entry
    designators: Sequence[str]
    number: int
    rule: int | None
    rate: Fraction | None = None
    figure: MakersFigure | None = None


@dataclass
class Tally:
    """What one rule took. `prefixes` shows at a glance that `R*` caught `RELAY1`."""

    rule: Rule
    parts: int = 0
    prefixes: Counter[str] = field(default_factory=Counter)


@dataclass
class Reconciliation:
    """listed = repeated + not_fitted + fitted, and fitted = skipped + counted."""

    file: str
    sheet: str | None
    rows: int
    other_lines: list[int]
    columns: dict[str, list[str]]
    rules: list[Tally]
    listed: int = 0
    repeated: int = 0
    not_fitted: int = 0
    skipped: int = 0
    counted: int = 0
    own_rate: int = 0
    catalogue: str | None = None
    catalogued: int = 0

    @property
    def fitted(self) -> int:
        return self.listed - self.repeated - self.not_fitted


class _Matcher:
    """Finds the first rule that fits, with one regular expression for each column."""

    def __init__(self, layout: Layout, rules: Sequence[Rule], columns: list[int | None]) -> None:
        by_column: dict[int | None, list[int]] = {}
        for index, (rule, column) in enumerate(zip(rules, columns, strict=True)):
            by_name = rule.column is None or (column is not None and column == layout.designator)
            if by_name or column is not None:
                by_column.setdefault(None if by_name else column, []).append(index)
        self.columns = columns
        self._none = len(rules)
        self._tests = {
            column: (re.compile("|".join(_group(rules[i].pattern) for i in indices)), indices)
            for column, indices in by_column.items()
        }

    def first(self, column: int | None, text: str) -> int:
        """The rule's position, or one past the last."""
        if column in self._tests:
            pattern, indices = self._tests[column]
            if (match := pattern.match(folded(text))) and match.lastindex:
                return indices[match.lastindex - 1]
        return self._none

    def first_by_cells(self, entry: Entry) -> int:
        cell = entry.row.cell
        found = [self.first(column, cell(column)) for column in self._tests if column is not None]
        return min(found, default=self._none)


def _group(pattern: str) -> str:
    return f"({fnmatch.translate(folded(pattern))})"


class Classification:
    """`unfitted` is "skip" or "count" if the model says what a value such as `NC` means."""

    def __init__(
        self,
        parts: PartsList,
        rules: Sequence[Rule],
        unfitted: str | None,
        findings: Findings,
        catalogue: Catalogue | None = None,
    ) -> None:
        self._catalogue = catalogue
        self._rules, self._unfitted, self._findings = rules, unfitted, findings
        self._unmatched: dict[str, list[tuple[Entry, Sequence[str]]]] = {}
        self.lots: list[Lot] = []
        self.account = Reconciliation(
            parts.sheet.source.name,
            parts.sheet.title,
            len(parts.entries) + len(parts.asides),
            [row.line for row in parts.asides],
            parts.layouts[0].roles(),
            [Tally(rule) for rule in rules],
            catalogue=catalogue.file if catalogue else None,
        )
        columns = [_columns_of(rule, parts.layouts) for rule in rules]
        matchers = {
            layout: _Matcher(layout, rules, [found[place] for found in columns])
            for place, layout in enumerate(parts.layouts)
        }
        for remark in parts.remarks:
            span = parts.sheet.span(remark.row, remark.column)
            findings.warn("bom-quantity", remark.message, remark.help, span)
        for entry in parts.entries:
            try:
                self._sort(entry, matchers[entry.layout])
            except Refusal as refusal:
                findings.refuse(refusal, entry.span())
        for kind, found in self._unmatched.items():
            self._report_unmatched(kind, found)

    def _sort(self, entry: Entry, matcher: _Matcher) -> None:
        account = self.account
        account.listed += entry.listed
        account.repeated += entry.listed - entry.count
        if not entry.fitted:
            account.not_fitted += entry.count
            return
        by_cells = matcher.first_by_cells(entry)
        shares: dict[int, list[str]] = {}
        for designator in entry.designators:
            index = min(by_cells, matcher.first(None, designator))
            shares.setdefault(index, []).append(designator)
        if not shares:
            label = entry.label if entry.layout.designator is None else ""
            shares[min(by_cells, matcher.first(None, label))] = []
        elif len(shares) == 1:  # as is usual, and then one list can serve both
            shares = dict.fromkeys(shares, entry.designators)
        heeded = [self._place(entry, index, names, matcher) for index, names in shares.items()]
        if any(heeded):
            for remark in entry.remarks:
                span = entry.span(remark.column)
                self._findings.warn("bom-quantity", remark.message, remark.help, span)

    def _place(self, entry: Entry, index: int, names: list[str], matcher: _Matcher) -> bool:
        """Whether these parts stay in the count."""
        account, number = self.account, len(names) or entry.count
        rule = self._rules[index] if index < len(self._rules) else None
        figure = self._catalogue.find(entry) if self._catalogue else None
        # A catch-all is for the rows with no rate: it must not throw the rated ones away.
        if (
            rule
            and rule.skip
            and not (rule[:2] == (None, "*") and (figure or entry.rate() is not None))
        ):
            account.skipped += number
            self._tally(index, names, number)
            return False
        doubt = entry.doubt
        if doubt and rule and not rule.skip and _settles(rule, matcher.columns[index], entry):
            doubt = None
        if doubt and doubt.plain and self._unfitted == "skip":
            account.not_fitted += number
            return False
        if entry.fault:
            raise entry.fault
        if not number:
            return True
        if doubt and self._unfitted != "count":
            self._report_doubt(entry, names)
        rate = entry.rate()
        if rate is not None:
            account.own_rate += number
            self.lots.append(Lot(entry, names, number, None, rate))
        elif figure:
            account.catalogued += number
            self.lots.append(Lot(entry, names, number, None, figure=figure))
        elif rule:
            self._tally(index, names, number)
            self.lots.append(Lot(entry, names, number, index))
        else:
            kind = prefix_of(names[0]) if names else entry.label
            self._unmatched.setdefault(kind, []).append((entry, names))
        account.counted += number
        return True

    def _tally(self, index: int, names: list[str], number: int) -> None:
        tally = self.account.rules[index]
        tally.parts += number
        for name in names:
            prefix = prefix_of(name)
            if prefix in tally.prefixes or len(tally.prefixes) < _MOST_PREFIXES:
                tally.prefixes[prefix] += 1

    def _report_doubt(self, entry: Entry, names: list[str]) -> None:
        assert entry.doubt
        column, text, plain = entry.doubt
        why = f"`{brief(text)}`" if column >= 0 else f"the heading `{brief(text)}`"
        if not text:
            why = f"the empty cell under `{entry.layout.title(column)}`"
        if column >= 0 and (plain or not text or not names):
            rule = f'("{entry.layout.title(column)}", "{escaped(brief(text))}", skip)'
        else:
            rule = f'("{escaped(names[0] if names else entry.label)}", skip)'
        first = f"put the rule `{rule}` first"
        cure = f'give `unfitted = "skip"` for all such rows, or {first}' if plain else first
        self._findings.warn(
            "bom-unfitted",
            f"{entry.subject(names)} counted, but {why} may mean not fitted",
            f'if so, {cure}; if not, give `unfitted = "count"`',
            entry.span(column if column >= 0 else None),
        )

    def _report_unmatched(self, kind: str, found: list[tuple[Entry, Sequence[str]]]) -> None:
        """One error for all the rows that one rule would take, at the first of them."""
        entry, names = found[0][0], [name for _, some in found for name in some]
        layout = entry.layout
        if names:
            test = f'"{pattern_for(kind, names[0])}"'
        elif layout.designator is None or layout.label is None:
            test = f'"{escaped(brief(kind))}"'
        else:
            test = f'"{layout.title(layout.label)}", "{escaped(brief(kind))}"'
        own = ", and the row has no rate of its own" if layout.rates else ""
        refusal = Refusal(
            "bom-unmatched",
            f"{entry.subject(names)} matched by no rule{own}",
            f"add a rule such as `({test}, some_part)`, or `({test}, skip)` to leave it out",
        )
        self._findings.refuse(refusal, entry.span(layout.designator if found[0][1] else None))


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


def _settles(rule: Rule, column: int | None, entry: Entry) -> bool:
    """Whether a rule shows that its author saw the doubtful cell, and wants the part counted."""
    assert entry.doubt
    is_exact = not set(rule.pattern) & set("*?")
    if rule.column is None:
        return is_exact and looks_typical(rule.pattern)
    return column == entry.doubt.column and (is_exact or looks_unfitted(rule.pattern.strip("*")))


def _columns_of(rule: Rule, layouts: list[Layout]) -> list[int | None]:
    """A rule's column in each table. At least one table must have it."""
    if rule.column is None:
        return [None] * len(layouts)
    try:
        found = [layout.find(rule.column) for layout in layouts]
        if all(column is None for column in found):
            layouts[0].column(rule.column)
    except Refusal as refusal:
        refusal.span = rule.span
        raise
    return found
