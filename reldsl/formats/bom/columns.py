"""Which column of a parts list holds what, judged by its header and by its cells."""

from __future__ import annotations

import re
from collections.abc import Sequence
from fractions import Fraction
from functools import cached_property

from reldsl.diagnostics import Refusal
from reldsl.formats.bom.designators import Designators, looks_typical
from reldsl.formats.bom.do_not_populate import FitColumn, has_mark, is_answer
from reldsl.formats.life_data.time_unit import scale_in
from reldsl.formats.sheets import headers
from reldsl.formats.sheets.headers import RateHeader, Role
from reldsl.formats.sheets.numerals import Numerals, is_number, plain
from reldsl.formats.sheets.options import NeedsRename
from reldsl.formats.sheets.quantities import eia_capacitance, read_quantity
from reldsl.formats.sheets.rows import (
    Row,
    Sheet,
    brief,
    columns_named,
    find_column,
    folded,
    listed,
    split_header,
)
from reldsl.units import TIME

Renames = Sequence[tuple[str, str]]

BLANKS = frozenset(["", "-", "--", "–", "—", "~", "n/a", "na", "none"])
_SAMPLE = 300
# An MTBF beside its rate is rounded, often to two digits.
_AGREEMENT = Fraction(5, 100)
_OUTLINE = re.compile(r"[0-9.]+")
_WHOLE = re.compile(r"[0-9]{1,9}")


def renamed(cells: Sequence[str], renames: Renames) -> list[str]:
    names = list(cells)
    for old, new in renames:
        for index in columns_named(cells, old):
            names[index] = new
    return names


class Layout:
    """One header and the rows beneath it."""

    def __init__(
        self, sheet: Sheet, header: Row, rows: list[Row], renames: Renames, decimal: str | None
    ) -> None:
        self.sheet, self.header, self.rows, self._decimal = sheet, header, rows, decimal
        self.names = renamed(header.cells, renames)
        self._chosen = {i for i, name in enumerate(self.names) if name != header.cells[i]}
        self._found: dict[str, int] = {}
        self._numerals: dict[int, Numerals] = {}
        self._codes: dict[int, set[str]] = {}
        self.fit_columns = self._fit_columns()
        self.rates = self._rate_columns()
        self.quantity = self._quantity_column()
        self.designator = self._designator_column()
        self.values = [i for i in self._with("value", "maybe designator") if i != self.designator]
        if self.designator is None and self.quantity is None:
            self._check_one_part_a_row()
        elif self.designator is None and self.quantity not in self._chosen:
            self._refuse_variants(self._with("quantity"))

    def cells(self, column: int) -> list[str]:
        return [row.cell(column) for row in self.rows]

    def numerals(self, column: int) -> Numerals:
        if column not in self._numerals:
            numerals = Numerals(lambda: self.cells(column), self.sheet.separator, self._decimal)
            self._numerals[column] = numerals
        return self._numerals[column]

    def capacitor_codes(self, column: int) -> set[str]:
        """The bare numbers of a column that could be codes such as `104`."""
        if column not in self._codes:
            cells = set(self.cells(column))
            self._codes[column] = {
                cell for cell in cells if cell.isdigit() and eia_capacitance(cell)
            }
        return self._codes[column]

    def title(self, column: int) -> str:
        return brief(self.header.cell(column))

    def find(self, name: str) -> int | None:
        """A column by its header, as the file or the model has it."""
        for names in (self.header.cells, self.names):
            if name.strip() and columns_named(names, name):
                return find_column(names, name, self.sheet.source.name)
        return None

    def column(self, name: str) -> int:
        if name not in self._found:
            found, file = self.find(name), self.sheet.source.name
            self._found[name] = (
                find_column(self.header.cells, name, file) if found is None else found
            )
        return self._found[name]

    def roles(self) -> dict[str, list[str]]:
        """The headers of the columns that decide the count and the rates."""
        columns: dict[str, Sequence[int | None]] = {
            "designator": [self.designator],
            "quantity": [self.quantity],
            "fitted": [column.index for column in self.fit_columns],
            "rate": list(self.rates),
        }
        return {
            role: [self.title(index) for index in found if index is not None]
            for role, found in columns.items()
        }

    @cached_property
    def source(self) -> int | None:
        """The column that says where the rates come from."""
        named = (i for i, name in enumerate(self.names) if headers.names_source(name))
        return next(named, None)

    @cached_property
    def part_number(self) -> int | None:
        """The column of the maker's part numbers, or failing that of anyone's."""
        ranked = [
            (rank, -len(self._sample(index)), index)
            for index, name in enumerate(self.names)
            if (rank := headers.part_number_rank(name)) is not None and self._sample(index)
        ]
        return min(ranked)[2] if ranked else None

    @cached_property
    def sourcing(self) -> set[int]:
        return {index for index, name in enumerate(self.names) if headers.names_sourcing(name)}

    @cached_property
    def notes(self) -> list[int]:
        answered = {column.index for column in self.fit_columns}
        return [
            i for i, name in enumerate(self.names) if headers.names_note(name) and i not in answered
        ]

    @cached_property
    def naming(self) -> list[int]:
        """The columns that say in words what a row is, best first."""
        named = self._with("description", "value", "maybe designator")
        wordy = [i for i in named if not all(_OUTLINE.fullmatch(cell) for cell in self._sample(i))]
        return [column for column in wordy if column != self.designator]

    def unnamed_designators(self) -> int | None:
        """In a list with none, a column that holds designators under another header."""
        for index, name in enumerate(self.names if self.designator is None else []):
            if name and index not in self.sourcing and self.names.count(name) == 1:
                typical, agreeing, is_listy = self._as_designators(index)
                # A cart's quantities are what was ordered, and need not agree.
                is_cart = headers.key_of(name).startswith("customer")
                if is_listy and typical > 0.5 and (is_cart or agreeing > 0.8):
                    return index
        return None

    @cached_property
    def label(self) -> int | None:
        """The column that names a row which has no designator."""
        named = self._with("maybe designator", "designator", "value", "description", "other")
        for column in [*named, *range(len(self.names))]:
            wordy = any(not is_number(cell) for cell in self._sample(column))
            if wordy and column != self.designator and column not in self.rates:
                return column
        return None

    def rate(self, row: Row, count: int) -> Fraction | None:
        """The failure rate per hour of one part of a row, if the row gives one."""
        found = None
        for column, header in self.rates.items():
            if row.cell(column).casefold() in BLANKS:
                continue
            try:
                rate = self._rate_in(row.cell(column), column, header)
                rate = rate / max(count, 1) if header.scope == "row" else rate
                if found is not None and abs(rate - found) > _AGREEMENT * found:
                    raise NeedsRename(
                        "out-of-range",
                        f"this row gives two rates that differ: {float(found * 10**9):.4g} FIT "
                        f"and {float(rate * 10**9):.4g} FIT",
                        "correct one, or leave a column out: "
                        f'`rename = [("{self.title(column)}", "")]`',
                    )
            except Refusal as refusal:
                refusal.span = refusal.span or self.sheet.span(row, column)
                raise
            found = rate if found is None else found
        return found

    def _rate_in(self, text: str, column: int, header: RateHeader) -> Fraction:
        numerals = self.numerals(column)
        split = numerals.split(text) if "%" in plain(text) else None
        if header.unit and split and split[1] == "%":
            in_unit = split[0] if header.in_percent else split[0] / 100
            value: Fraction | None = header.unit.to_base(in_unit)
        else:
            value = read_quantity(text, header.dimension, header.unit, numerals)
        if value is None:
            title, better = self.title(column), "MTBF (h)" if header.dimension == TIME else "FIT"
            better = "AFR (%)" if header.is_annual else better
            if (scale := scale_in(title)) != 1:
                # The help must not drop the header's scale, nor guess at one that is not clear.
                power = len(str(scale)) - 1 if scale else "…"
                better = (
                    f"MTBF (10^{power} h)" if header.dimension == TIME else "Failure rate (10^… /h)"
                )
            raise NeedsRename(
                "unit-mismatch",
                f"the column `{title}` gives no unit for its numbers, such as `{brief(text)}`",
                f"put their unit in the header, or give it in the model, as in `rename = "
                f'[("{title}", "{better}")]`; if these are not failure rates, rename it to `""`',
                self.sheet.span(self.header, column),
            )
        if value < 0 or (value == 0 and header.dimension == TIME):
            what = "an MTBF must be over 0" if header.dimension == TIME else "a rate is 0 or more"
            raise Refusal(
                "out-of-range",
                f"{what}, but this is `{brief(text)}`",
                "correct the cell, or empty it so that a rule gives the rate",
            )
        return 1 / value if header.dimension == TIME else value

    def _with(self, *roles: Role) -> list[int]:
        """The columns of these roles, best first. One that the model has named is the best."""
        ranked = [
            (index not in self._chosen, roles.index(role), headers.rank_of(name), index)
            for index, name in enumerate(self.names)
            if (role := headers.role_of(name)) and role in roles
        ]
        return [index for *_, index in sorted(ranked)]

    def _sample(self, column: int) -> list[str]:
        step = len(self.rows) // _SAMPLE + 1
        return [cell for row in self.rows[::step] if (cell := row.cell(column))]

    def _fit_columns(self) -> list[FitColumn]:
        found = []
        for index, name in enumerate(self.names):
            role, marked = headers.role_of(name), has_mark(name)
            is_named = role in ("fitted", "unfitted")
            hints = marked or headers.mentions_fitting(name)
            if not (is_named or hints or headers.may_say_fitted(name)):
                continue
            filled = {cell for cell in self.cells(index) if cell.casefold() not in BLANKS}
            if headers.key_of(name) == "fit" and not self._fit_means_fitted(index, filled):
                continue
            if is_named or (filled and all(map(is_answer, filled))):
                positive = role == "fitted" or not (is_named or marked)
                found.append(FitColumn(index, positive, self.cells(index), is_named or not hints))
        if any(column.index in self._chosen for column in found):
            return [column for column in found if column.index in self._chosen]
        self._refuse_variants([column.index for column in found if column.sure])
        return found

    def _refuse_variants(self, columns: list[int]) -> None:
        """`Fitted (A)` beside `Fitted (B)` describes two boards."""
        first: dict[str, int] = {}
        for index in columns:
            other = first.setdefault(headers.key_of(self.names[index]), index)
            if folded(self.names[other]) != folded(self.names[index]):
                bare = split_header(self.title(other))[0]
                raise NeedsRename(
                    "duplicate-name",
                    f"`{self.title(other)}` and `{self.title(index)}` seem to be for two variants",
                    f'choose one: `rename = [("{self.title(other)}", "{bare}")]`',
                    self.sheet.span(self.header, index),
                )

    def _fit_means_fitted(self, index: int, filled: set[str]) -> bool:
        if not filled or not filled <= {"0", "1"}:
            numbers = any(cell[0].isdigit() or is_number(cell) for cell in filled)
            return not numbers and any(map(is_answer, filled))
        if self.names[index].strip().lower() != "fit" or "FIT" in self.names[index]:
            return False
        title = self.title(index)
        raise NeedsRename(
            "ambiguous-unit",
            f"the column `{title}` could hold rates in FIT, or say which rows are fitted",
            f'say which: `rename = [("{title}", "Rate (FIT)")]` or `[("{title}", "Fitted")]`',
            self.sheet.span(self.header, index),
        )

    def _rate_columns(self) -> dict[int, RateHeader]:
        taken = {column.index for column in self.fit_columns}
        found = {
            index: header
            for index, name in enumerate(self.names)
            if index not in taken and (header := headers.rate_header(name))
        }
        usable = {i: h for i, h in found.items() if h.scope != "total"}
        totals = [i for i in found if i not in usable and self._sample(i)]
        if totals and not any(self._sample(index) for index in usable):
            title = self.title(totals[0])
            unit = "MTBF (h)" if found[totals[0]].dimension == TIME else "FIT"
            raise NeedsRename(
                "ambiguous-unit",
                f"the column `{title}` could be for one part, or for all the parts of a row",
                f'say which, with its unit: `rename = [("{title}", "{unit} each")]` '
                f'or `[("{title}", "{unit} per row")]`',
                self.sheet.span(self.header, totals[0]),
            )
        # A data sheet's annual figure is rounded, and made from the MTBF beside it.
        usable = {i: h for i, h in usable.items() if not h.is_annual} or usable
        # A rate is taken before an MTBF, which is the more often rounded.
        return dict(sorted(usable.items(), key=lambda item: item[1].dimension == TIME))

    def _quantity_column(self) -> int | None:
        sure = self._with("quantity")
        if sure:
            return sure[0]
        loose = [i for i, name in enumerate(self.names) if headers.mentions_quantity(name)]
        found = [
            index
            for index in dict.fromkeys(self._with("maybe quantity") + loose)
            if self._holds_counts(index) and not headers.rate_header(self.names[index])
        ]
        return found[0] if len(found) == 1 else None

    def _holds_counts(self, column: int) -> bool:
        """Whole numbers, but not the 1, 2, 3 that number the rows."""
        sample = self._sample(column)
        numbers = [int(cell) for cell in sample if _WHOLE.fullmatch(cell)]
        ascending = len(numbers) > 2 and numbers == sorted(set(numbers)) and numbers[0] <= 1
        return 2 * len(numbers) > len(sample) and not ascending

    def _designator_column(self) -> int | None:
        sure = self._with("designator")
        if sure and sure[0] in self._chosen:
            return sure[0]
        best, best_merit = None, 0.0
        for index in sure + self._with("maybe designator"):
            typical, agreeing, is_listy = self._as_designators(index)
            if index in sure:
                wordy = any(not is_number(cell) for cell in self._sample(index))
                merit = 1 + typical + agreeing if wordy or self.quantity is None else 0
            else:
                # Part numbers look like designators too, but do not come in lists.
                convincing = max(typical, agreeing) if is_listy else min(typical, agreeing)
                merit = typical + agreeing if convincing > 0.5 else 0
            if merit > best_merit:
                best, best_merit = index, merit
        return best

    def _as_designators(self, column: int) -> tuple[float, float, bool]:
        """The share of cells that look like designators, and of quantities over 1 they match.

        Also whether any cell holds several.
        """
        rows = [row for row in self.rows[:: len(self.rows) // _SAMPLE + 1] if row.cell(column)]
        reader = Designators(row.cell(column) for row in rows)
        typical, agreeing, compared, is_listy = 0, 0, 0, False
        for row in rows:
            try:
                found = reader.read(row.cell(column))
            except Refusal:
                continue
            is_typical = bool(found) and all(map(looks_typical, found))
            typical += is_typical
            is_listy |= is_typical and len(found) > 1 and found[0][0] == found[1][0]
            quantity = row.cell(self.quantity)
            if _WHOLE.fullmatch(quantity) and max(int(quantity), len(found)) > 1:
                compared += 1
                agreeing += int(quantity) == len(found)
        return typical / max(len(rows), 1), agreeing / compared if compared else 1, is_listy

    def _check_one_part_a_row(self) -> None:
        """With no designators and no quantities, a row is one part, if nothing suggests more."""
        others = [i for i in range(len(self.names)) if i not in self.rates]
        counts = [self.title(i) for i in others if self.names[i] and self._holds_counts(i)]
        unclear = [self.title(i) for i in others if self.names[i] and self._holds_lists(i)]
        if self.rates and not counts and not unclear:
            return
        guess = (unclear[0], "Designator") if unclear else (*counts[:1], "Quantity")
        old, new = guess if len(guess) == 2 else ("Where", "Designator")
        raise NeedsRename(
            "syntax",
            f"`{self.sheet.source.name}` has no column that is clearly designators or quantities; "
            f"it has {listed([name for name in self.header.cells if name])}",
            f'say which column it is, as in `rename = [("{old}", "{new}")]`',
            self.sheet.span(self.header),
        )

    def _holds_lists(self, column: int) -> bool:
        pairs = (re.split("[-,; ]+", cell) for cell in self._sample(column))
        return any(len(words) > 1 and all(map(looks_typical, words)) for words in pairs)
