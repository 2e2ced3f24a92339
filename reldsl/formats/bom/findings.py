"""The errors and warnings about one parts list, kept few when thousands repeat."""

from __future__ import annotations

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from reldsl.diagnostics import Diagnostic, Refusal, Severity, Span, related_of, span_of
from reldsl.wording import first_few

_MOST_OF_A_RULE = 20
_MOST_LINES = 12


class _Doubted(NamedTuple):
    """A warning about one row, whose count may be out by `parts`."""

    message: str
    help: str
    span: Span
    parts: int


@dataclass
class Findings:
    """Each stands at its line of the list, and points back to the `call` that read the list."""

    call: Span
    _found: dict[object, Diagnostic] = field(default_factory=dict)
    _counts: Counter[tuple[str, Severity]] = field(default_factory=Counter)
    _alike: dict[tuple[str, str], dict[_Doubted, None]] = field(default_factory=dict)

    def copy(self) -> Findings:
        alike = {kind: rows.copy() for kind, rows in self._alike.items()}
        return Findings(self.call, self._found.copy(), self._counts.copy(), alike)

    def warn(self, rule: str, kind: str, message: str, help: str, span: Span, parts: int) -> None:
        """Warnings of one rule and `kind` are told as one."""
        group = self._alike.setdefault((rule, kind or message), {})
        group[_Doubted(message, help, span, parts)] = None

    def refuse(self, refusal: Refusal, span: Span) -> None:
        span = refusal.span or span
        found = replace(refusal.at(span), _related=(*refusal.related, *self._way_back(span)))
        # A fault in a header comes up again in every row, with another cell as its example.
        self._add(found, refusal.help)

    def keep(self, diagnostic: Diagnostic, row: Span | None) -> None:
        """One that making a part drew. If the part read cells, `row` is where they stand."""
        if row and span_of(diagnostic).source is not row.source:
            related = ((row, "for this row"), *related_of(diagnostic))
            diagnostic = replace(diagnostic, _related=related)
        self._add(diagnostic, diagnostic.message)

    def is_full(self, like: Diagnostic) -> bool:
        """Whether more of its rule are only counted."""
        return self._counts[like.rule, like.severity] >= _MOST_OF_A_RULE

    def count(self, like: Diagnostic) -> None:
        """One more of a rule that `is_full`."""
        self._counts[like.rule, like.severity] += 1

    def _way_back(self, span: Span) -> tuple[tuple[Span, str], ...]:
        return () if span.source is self.call.source else ((self.call, "read here"),)

    def _add(self, diagnostic: Diagnostic, cause: str | None) -> None:
        key = (diagnostic.rule, span_of(diagnostic), cause)
        if key not in self._found:
            kind = (diagnostic.rule, diagnostic.severity)
            self._counts[kind] += 1
            if self._counts[kind] <= _MOST_OF_A_RULE:
                self._found[key] = diagnostic

    def _as_one(
        self, rule: str, rows: list[_Doubted], rate_on: Callable[[int], float]
    ) -> Diagnostic:
        """It stands at the row on which most hangs, and gives the lines of the others."""
        costs = {row: row.parts * rate_on(row.span.line) for row in rows}
        first, *rest = sorted(rows, key=lambda row: -costs[row])
        message = first.message
        if lines := list(dict.fromkeys(str(row.span.line) for row in rest)):
            message += f"; likewise on line{'s' * (len(lines) > 1)} {first_few(lines, _MOST_LINES)}"
        way_back, cost = self._way_back(first.span), sum(costs.values())
        return Diagnostic(rule, message, first.span, first.help, "warning", way_back, _cost=cost)

    def diagnostics(self, rate_on: Callable[[int], float] = lambda _: 1) -> list[Diagnostic]:
        """`rate_on` gives the failure rate of one part on a line."""
        found = list(self._found.values())
        for (rule, severity), count in self._counts.items():
            if count > _MOST_OF_A_RULE:
                message = (
                    f"at least {count - _MOST_OF_A_RULE:,} more rows of this list draw `{rule}`"
                )
                help = f"the first {_MOST_OF_A_RULE} are shown; mend those to see the next"
                # So that an `allow` which silences those silences this too.
                first = span_of(next(one for one in found if one.rule == rule))
                related = () if self._way_back(first) else ((first, "as here"),)
                found.append(Diagnostic(rule, message, self.call, help, severity, related))
        alike = self._alike.items()
        return found + [self._as_one(rule, list(rows), rate_on) for (rule, _), rows in alike]
