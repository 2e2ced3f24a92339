"""Classifies the parts of a list by the model's rules, and accounts for every one."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from typing import NamedTuple

from reldsl.diagnostics import Refusal, Span
from reldsl.formats.bom.catalogue import Catalogue, MakersFigure
from reldsl.formats.bom.designators import looks_typical, prefix_of
from reldsl.formats.bom.do_not_populate import looks_unfitted
from reldsl.formats.bom.entries import Assembly, Entry, PartsList, Remark
from reldsl.formats.bom.findings import Findings
from reldsl.formats.bom.rules import BomRule, Matcher, check_columns, escaped, pattern_for
from reldsl.formats.sheets.rows import brief

_MOST_PREFIXES = 12
_MOST_ADVISED = 50

# From a row and its designators that have no rule, to the help that says which to add
Advice = Callable[[Entry, Sequence[str]], str]


class Lot(NamedTuple):
    """The counted parts of one row that go by one rule, the row's own `rate` or a `figure`.

    `number` is over all copies of the row's assembly.
    """

    entry: Entry
    designators: Sequence[str]
    number: int
    rule: int | None
    rate: Fraction | None = None
    figure: MakersFigure | None = None


@dataclass
class Tally:
    """What one rule took. `prefixes` shows at a glance that `R*` caught `RELAY1`."""

    rule: BomRule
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
    second_sources: list[int] = field(default_factory=list)
    assemblies: list[Assembly] = field(default_factory=list)

    @property
    def fitted(self) -> int:
        return self.listed - self.repeated - self.not_fitted


class Classification:
    """`unfitted` is "skip" or "count" if the model says what a value such as `NC` means."""

    def __init__(
        self,
        parts: PartsList,
        rules: Sequence[BomRule],
        unfitted: str | None,
        findings: Findings,
        catalogue: Catalogue | None = None,
        advice: Advice | None = None,
    ) -> None:
        self._advice = advice
        self._catalogue = catalogue
        self._rules, self._unfitted, self._findings = rules, unfitted, findings
        self._unmatched: dict[str, list[tuple[Entry, Sequence[str]]]] = {}
        self._advised: set[str] = set()
        self.lots: list[Lot] = []
        self.account = Reconciliation(
            parts.sheet.source.name,
            parts.sheet.title,
            parts.rows,
            [row.line for row in parts.asides],
            parts.layouts[0].roles(),
            [Tally(rule) for rule in rules],
            catalogue=catalogue.file if catalogue else None,
        )
        self.account.second_sources = [row.line for row in parts.second_sources]
        self.account.assemblies = parts.assemblies
        for rule in rules:
            check_columns(rule, parts.layouts)
        matchers = {layout: Matcher(layout, rules) for layout in parts.layouts}
        for remark in parts.remarks:
            self._report_remark(remark, parts.sheet.span(remark.row, remark.column), 1)
        for entry in parts.entries:
            try:
                self._sort(entry, matchers[entry.layout])
            except Refusal as refusal:
                findings.refuse(refusal, entry.span())
        for kind, found in self._unmatched.items():
            self._report_unmatched(kind, found)

    def _sort(self, entry: Entry, matcher: Matcher) -> None:
        account, copies = self.account, entry.copies
        account.listed += entry.listed * copies
        account.repeated += (entry.listed - entry.count) * copies
        if not entry.fitted:
            account.not_fitted += entry.count * copies
            return
        first = matcher.for_row(entry)
        shares: dict[int, list[str]] = {}
        for designator in entry.designators:
            shares.setdefault(first(designator), []).append(designator)
        if not shares:
            shares[first(entry.label if entry.layout.designator is None else "")] = []
        elif len(shares) == 1:  # as is usual, and then one list can serve both
            shares = dict.fromkeys(shares, entry.designators)
        heeded = [self._place(entry, index, names) for index, names in shares.items()]
        if any(heeded):
            for remark in entry.remarks:
                self._report_remark(remark, entry.span(remark.column), copies)

    def _report_remark(self, remark: Remark, span: Span, copies: int) -> None:
        parts = remark.parts * copies
        self._findings.warn("bom-quantity", remark.kind, remark.message, remark.help, span, parts)

    def _place(self, entry: Entry, index: int, names: list[str]) -> bool:
        """Whether these parts stay in the count."""
        account, number = self.account, (len(names) or entry.count) * entry.copies
        rule = self._rules[index] if index < len(self._rules) else None
        figure = self._catalogue.find(entry) if self._catalogue else None
        # A catch-all is for the rows with no rate: it must not throw the rated ones away.
        if (
            rule
            and rule.skip
            and not (rule.tests == ((None, "*"),) and (figure or entry.rate() is not None))
        ):
            account.skipped += number
            self._tally(index, names, number)
            return False
        doubt = entry.doubt
        if doubt and rule and not rule.skip and _settles(rule, entry):
            doubt = None
        if doubt and not doubt.plain and _spares(entry, names):
            doubt = None
        if doubt and doubt.plain and self._unfitted == "skip":
            account.not_fitted += number
            return False
        if entry.fault:
            raise entry.fault
        if not number:
            return True
        if doubt and self._unfitted != "count":
            self._report_doubt(entry, names, number)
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
            if self._advice and len(self._unmatched) < _MOST_ADVISED:
                kind = self._advice(entry, names)
                self._advised.add(kind)
            self._unmatched.setdefault(kind, []).append((entry, names))
        account.counted += number
        return True

    def _tally(self, index: int, names: list[str], number: int) -> None:
        tally = self.account.rules[index]
        tally.parts += number
        for name in names:
            prefix = prefix_of(name)
            if prefix in tally.prefixes or len(tally.prefixes) < _MOST_PREFIXES:
                tally.prefixes[prefix] += number // len(names)

    def _report_doubt(self, entry: Entry, names: list[str], number: int) -> None:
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
            "plain" if plain else "unclear",
            f"{entry.subject(names)} counted, but {why} may mean not fitted",
            f'if so, {cure}; if not, give `unfitted = "count"`',
            entry.span(column if column >= 0 else None),
            number,
        )

    def _report_unmatched(self, kind: str, found: list[tuple[Entry, Sequence[str]]]) -> None:
        """One error for all the rows that one rule would take, at the first of them."""
        entry, names = found[0][0], [name for _, some in found for name in some]
        layout = entry.layout
        if names:
            test = f'"{pattern_for(prefix_of(names[0]), names[0])}"'
        elif layout.designator is None or layout.label is None:
            test = f'"{escaped(brief(kind))}"'
        else:
            test = f'"{layout.title(layout.label)}", "{escaped(brief(kind))}"'
        own = ", and the row has no rate of its own" if layout.rates else ""
        cure = f"add a rule such as `({test}, some_part)`, or `({test}, skip)` to leave it out"
        refusal = Refusal(
            "bom-unmatched",
            f"{entry.subject(names)} matched by no rule{own}",
            kind if kind in self._advised else cure,
        )
        self._findings.refuse(refusal, entry.span(layout.designator if found[0][1] else None))


def _settles(rule: BomRule, entry: Entry) -> bool:
    """Whether a rule shows that its author saw the doubtful cell, and wants the part counted."""
    assert entry.doubt
    if rule.also:
        # Such a rule spells its cells out to tell rows apart, and not to say that one is fitted.
        return False
    is_exact = not set(rule.pattern) & set("*?")
    if rule.column is None:
        return is_exact and looks_typical(rule.pattern)
    is_on_it = entry.layout.find(rule.column) == entry.doubt.column
    return is_on_it and (is_exact or looks_unfitted(rule.pattern.strip("*")))


def _spares(entry: Entry, names: Sequence[str]) -> bool:
    """Whether a mark such as `DNP R2` names other parts of the row, and none of these."""
    assert entry.doubt
    named = set(re.findall(r"[\w$]+", entry.doubt.text))
    is_list = not re.search(r"[0-9] ?(?:-|–|\.\.|to |, ?[0-9])", entry.doubt.text)
    return is_list and named.isdisjoint(names) and not named.isdisjoint(entry.designators)
