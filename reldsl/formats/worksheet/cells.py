"""The cells of a worksheet, each read by the role of its column."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from fractions import Fraction

from reldsl.components.failure_modes import Effect, effect_named, severity_named
from reldsl.diagnostics import Refusal, Span
from reldsl.formats.sheets.headers import key_of, rate_header
from reldsl.formats.sheets.numerals import Numerals
from reldsl.formats.sheets.options import NeedsRename
from reldsl.formats.sheets.quantities import header_unit, read_quantity
from reldsl.formats.sheets.rows import Row, Sheet, brief, folded
from reldsl.formats.worksheet.columns import Role, columns_of
from reldsl.units import RATE, TIME, UNITS

_EMPTY = {"", "-", "–", "—", "n/a", "na", "n.a."}
_YES = {"y", "yes", "x", "true", "1", "ja", "✓", "✔", "sr"}
_NO = {"n", "no", "o", "false", "0", "nein", "nsr"}
_EFFECTS: dict[Effect, str] = {
    "dangerous": "d dangerousfailure unsafe singlepoint singlepointfault spf residual rf spfrf",
    "multi-point": "multipoint multiplepoint multipointfault multiplepointfault dualpoint mpf dpf",
    "safe": "s safefault safefailure",
    "none": "noeffect ne nopart notsafetyrelated nsr dontcare",
}
_BY_WORD = {word: effect for effect, words in _EFFECTS.items() for word in words.split()}
_SEVERITIES = {"catastrophic": "I", "critical": "II", "marginal": "III", "minor": "IV"}


class Cells:
    def __init__(
        self, sheet: Sheet, headers: Sequence[str], rows: Sequence[Row], decimal: str | None
    ) -> None:
        self.sheet, self.headers, self.rows, self._decimal = sheet, headers, rows, decimal
        self.columns = columns_of(headers)
        self._numerals: dict[Role, Numerals] = {}
        self._in_percent: dict[Role, bool] = {}
        self._spells_no: dict[Role, bool] = {}

    def has(self, *roles: Role) -> bool:
        return any(role in self.columns for role in roles)

    def text(self, row: Row, role: Role) -> str:
        cell = row.cell(self.columns.get(role))
        return "" if folded(cell) in _EMPTY else cell

    def span(self, row: Row, role: Role | None = None) -> Span:
        return self.sheet.span(row, self.columns.get(role) if role else None)

    @contextmanager
    def at(self, row: Row, role: Role) -> Iterator[None]:
        try:
            yield
        except Refusal as refusal:
            refusal.span = refusal.span or self.span(row, role)
            raise

    def _numbers(self, role: Role) -> Numerals:
        if role not in self._numerals:
            self._numerals[role] = Numerals(
                lambda: (self.text(row, role) for row in self.rows),
                self.sheet.separator,
                self._decimal,
            )
        return self._numerals[role]

    def _number(self, text: str, role: Role) -> tuple[Fraction, str]:
        split = self._numbers(role).split(text)
        if split is None or split[1] not in ("", "%"):
            raise Refusal(
                "syntax", f"`{brief(text)}` is not a number", "write one number in the cell"
            )
        return split

    def rate(self, row: Row, role: Role) -> Fraction | None:
        if not (text := self.text(row, role)):
            return None
        header = self.headers[self.columns[role]]
        named = rate_header(header)
        dimension = named.dimension if named else RATE
        unit = (named.unit if named else None) or header_unit(header, dimension)
        if unit is None and re.search(r"(?<![a-z])fit(?![a-z])", header.casefold()):
            unit = UNITS["FIT"]
        with self.at(row, role):
            value = read_quantity(text, dimension, unit, self._numbers(role))
            if value is None:
                raise NeedsRename(
                    "unit-mismatch",
                    f"neither `{brief(text)}` nor its header `{brief(header)}` has a unit",
                    f'give one, as in `rename = [("{brief(header)}", "{brief(header)} [FIT]")]`',
                )
            if value < 0 or (dimension == TIME and value == 0):
                message = (
                    f"`{brief(text)}` cannot be a {'failure rate' if dimension == RATE else 'MTBF'}"
                )
                raise Refusal("out-of-range", message, "check its sign")
        return value if dimension == RATE else 1 / value

    def time(self, row: Row, role: Role) -> Fraction | None:
        if not (text := self.text(row, role)):
            return None
        unit = header_unit(self.headers[self.columns[role]], TIME)
        with self.at(row, role):
            value = read_quantity(text, TIME, unit, self._numbers(role))
            if value is None or value < 0:
                message = f"`{brief(text)}` is no time to repair"
                raise Refusal("out-of-range", message, "write one with its unit, such as `8 h`")
        return value

    def count(self, row: Row) -> int | None:
        if not (text := self.text(row, "quantity")):
            return None
        with self.at(row, "quantity"):
            value, percent = self._number(text, "quantity")
            if percent or value < 0 or value.denominator != 1:
                message = f"`{brief(text)}` is no number of parts"
                raise Refusal("out-of-range", message, "write a whole number")
        return int(value)

    def share(self, row: Row, role: Role) -> Fraction | None:
        if not (text := self.text(row, role)):
            return None
        with self.at(row, role):
            value, percent = self._number(text, role)
            share = value / 100 if percent or (value and self._is_in_percent(role)) else value
            if not 0 <= share <= 1:
                cure = "check its sign and size"
                if not percent and 1 < value <= 100:
                    cure = f"write `{brief(text)}%`, or put `[%]` in the header"
                message = f"the {role} must be from 0 to 100%, but this is `{brief(text)}`"
                raise Refusal("out-of-range", message, cure)
        return share

    def _is_in_percent(self, role: Role) -> bool:
        """Whether the column's bare numbers are percentages. Shares show it by their sum."""
        if role not in self._in_percent:
            header = self.headers[self.columns[role]]
            numbers = [self._numbers(role).split(self.text(row, role)) for row in self.rows]
            is_large = any(split[0] > 1 for split in numbers if split and not split[1])
            if "%" in header and not is_large and role != "share":
                raise NeedsRename(
                    "out-of-range",
                    f"`{brief(header)}` says percent, but none of its numbers is over 1",
                    "write `%` after each number, or if 0.9 means 90%, rename the column",
                )
            says_so = role == "share" or "%" in header or "percent" in header.casefold()
            self._in_percent[role] = is_large and says_so
        return self._in_percent[role]

    def flag(self, row: Row, role: Role) -> bool | None:
        word = folded(self.text(row, role))
        if word and word not in _YES | _NO:
            header = brief(self.headers[self.columns[role]])
            message = f"`{brief(word)}` under `{header}` is neither yes nor no"
            raise Refusal("syntax", message, "write Y or N", self.span(row, role))
        return word in _YES if word else None

    def spells_no(self, role: Role) -> bool:
        """Whether the column writes its noes out, so that a blank in it is an omission."""
        if role not in self._spells_no:
            self._spells_no[role] = any(folded(self.text(row, role)) in _NO for row in self.rows)
        return self._spells_no[role]

    def effect(self, row: Row) -> Effect | None:
        if not (text := self.text(row, "effect")):
            return None
        with self.at(row, "effect"):
            return _BY_WORD.get(key_of(text)) or effect_named(brief(text))

    def severity(self, row: Row) -> str | None:
        if not (text := self.text(row, "severity")):
            return None
        with self.at(row, "severity"):
            word = folded(text).removeprefix("category ").removeprefix("class ")
            return _SEVERITIES.get(word) or severity_named(brief(word))
