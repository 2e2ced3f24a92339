"""Multi-level lists: which rows are assemblies, and which parts each holds."""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

from reldsl import limits
from reldsl.diagnostics import Refusal
from reldsl.formats.bom.columns import Layout
from reldsl.formats.bom.designators import prefix_of, shortened
from reldsl.formats.bom.entries import Assembly, Entry, PartsList, Remark
from reldsl.formats.sheets import headers
from reldsl.formats.sheets.numerals import plain
from reldsl.formats.sheets.rows import brief, folded

# The rows under each row. None stands for the list itself.
_Children = dict[Entry | None, list[Entry]]

_LEVEL_HEADER = re.compile(
    "(?:bom|indent|indenture|explosion|assembly|assy|structure|item)?(?:level|lvl|lev|lv)(?:no)?"
    "|indent|indenture|depth|ebene|stufe|niveau|nivel|层级|层次"
)
_OUTLINE_HEADER = re.compile(
    "(?:item|line|pos|position|find)(?:no|nr|number)?|no|nr|id|wbs|index|序号|"
)
_PARENT_HEADER = re.compile(
    "(?:parent|nexthigher|next)(?:part|item|assembly|assy)?(?:no|number|pn|id|code)?|nha|usedon"
)
# A column for each level, with the row's mark or name in its own
_STEP_HEADER = re.compile("(?:level|lvl|ebene)[0-9]")
_ASSEMBLY_HEADER = re.compile("assembly|assy")
_LEVEL = re.compile(r"[.*\-_>+ …]*(?:L|Level )?([0-9]{1,2})(?:[.,]0+)?(?:E\+?0+)?[. ]*", re.I)
_OUTLINE = re.compile(r"[0-9]+(?:\.[0-9]+)*\.?")
_COMPONENTS = frozenset(["r", "c", "l", "d", "q", "u", "ic", "j", "p", "x", "y", "f", "k", "sw"])
_DEEPEST = 50
# An assembly's stated rate is rounded.
_AGREEMENT = Fraction(2, 100)


def read_levels(parts: PartsList) -> None:
    """Takes the assemblies out of the entries, and puts each entry in its assembly."""
    entries: list[Entry] = []
    for layout in parts.layouts:
        own = [entry for entry in parts.entries if entry.layout is layout]
        children = _by_level(parts, layout, own) or _by_parent(layout, own)
        if not children:
            _look_for_indents(parts, layout, own)
        entries += _Explosion(parts, layout, children).under(None, None) if children else own
    parts.entries = entries


def _columns(layout: Layout, header: re.Pattern[str]) -> list[int]:
    names = enumerate(layout.names)
    return [i for i, name in names if name and header.fullmatch(headers.key_of(name))]


def _by_level(parts: PartsList, layout: Layout, entries: list[Entry]) -> _Children | None:
    for column, levels, is_named in _possible_levels(layout, entries):
        if len({*levels} - {None}) < 2:
            continue
        children: _Children = {}
        path: list[Entry | None] = [None]
        top = levels[0] or 0
        for entry, level in zip(entries, levels, strict=True):
            if level is None or not 0 <= level - top < len(path):
                parts.remarks.append(_stray(entry, column, len(entries)))
                break
            del path[level - top + 1 :]
            children.setdefault(path[-1], []).append(entry)
            path.append(entry)
        else:
            # Item 7.1 under a chip is its socket, and not something inside it.
            if is_named or not any(map(_is_component, children)):
                return children
    return None


def _stray(entry: Entry, column: int, rows: int) -> Remark:
    title = entry.layout.title(column)
    return Remark(
        entry.row,
        column,
        f"this row's level fits no row above, so `{title}` is not read as the levels of "
        "assemblies, and no quantity is multiplied",
        f'correct the levels; if they are something else: `rename = [("{title}", "")]`',
        "levels",
        rows,
    )


def _possible_levels(
    layout: Layout, entries: list[Entry]
) -> Iterator[tuple[int, Sequence[int | None], bool]]:
    """A column, each entry's level by it, and whether its header says that they are levels."""
    named = _columns(layout, _LEVEL_HEADER)
    for column in named + _columns(layout, _OUTLINE_HEADER):
        cells = [entry.row.cell(column) for entry in entries]
        if outline := _outline_levels(cells):
            yield column, outline, column in named
        elif column in named:
            levels = _carried_down([_level_in(cell) for cell in cells], cells)
            if 2 * levels.count(None) < len(levels):
                yield column, levels, True
    if len(steps := _columns(layout, _STEP_HEADER)) > 1:
        filled = [[i for i, c in enumerate(steps) if entry.row.cell(c)] for entry in entries]
        yield steps[0], _carried_down([max(f, default=None) for f in filled], filled), True


def level_of(entry: Entry) -> int | None:
    columns = _columns(entry.layout, _LEVEL_HEADER)
    return _level_in(entry.row.cell(columns[0])) if columns else None


def _level_in(cell: str) -> int | None:
    """`2`, `..2`, `..` or `L2`."""
    if match := _LEVEL.fullmatch(plain(cell)):
        return int(match[1])
    return len(cell) if re.fullmatch(r"[.*+>]+", cell) else None


def _carried_down(levels: list[int | None], cells: Sequence[object]) -> list[int | None]:
    """A row with no level is beside the one above it."""
    for place, cell in enumerate(cells):
        if not cell:
            levels[place] = levels[place - 1] if place else 0
    return levels


def _look_for_indents(parts: PartsList, layout: Layout, entries: list[Entry]) -> None:
    """Spaces are too often stray to be read as levels, but they may be meant so."""
    if layout.designator is not None or layout.sheet.separator is None:
        return
    spans = [entry.span(layout.label) for entry in entries]
    indented = [span.source.text[max(span.start - 2, 0) : span.start] == "  " for span in spans]
    if sum(indented) > 1 and not indented[0]:
        message = "this row is indented, but is counted on its own and beside the row above"
        help = "if that row is its assembly, give the list a `Level` column"
        row = entries[indented.index(True)].row
        parts.remarks.append(Remark(row, layout.label, message, help, "indent", sum(indented)))


def _is_component(entry: Entry | None) -> bool:
    names = entry.designators if entry else []
    return any(prefix_of(name).casefold() in _COMPONENTS for name in names)


def _outline_levels(cells: list[str]) -> list[int] | None:
    """`1`, `1.1`, `1.1.1`, where each number's stem has come before it."""
    levels, seen = list[int](), {""}
    for cell in cells:
        number = cell.rstrip(".").removesuffix(".0")
        if cell and not (_OUTLINE.fullmatch(cell) and number.rpartition(".")[0] in seen):
            return None
        seen.add(number)
        levels.append(number.count(".") if cell else levels[-1] if levels else 0)
    return levels if any(levels) else None


def _by_parent(layout: Layout, entries: list[Entry]) -> _Children | None:
    """A column that gives each row's parent, by what another column calls it."""
    # Beside designators, `Assembly` names a board or says how a part is mounted.
    loose = _columns(layout, _ASSEMBLY_HEADER) if layout.designator is None else []
    for column in _columns(layout, _PARENT_HEADER) + loose:
        parents = {folded(entry.row.cell(column)) for entry in entries} - {""}
        others = [i for i in range(len(layout.names)) if i not in (column, layout.quantity)]
        known = [
            {
                name: entry
                for entry in reversed(entries)
                if (name := folded(entry.row.cell(i))) != folded(entry.row.cell(column))
            }
            for i in others
        ]
        rows = max(known, key=lambda names: len(parents & names.keys()), default={})
        if not parents & rows.keys():
            continue
        children: _Children = {None: []}
        for entry in entries:
            parent = folded(entry.row.cell(column))
            children.setdefault(rows.get(parent) if parent else None, []).append(entry)
        naming = others[known.index(rows)]
        for entry in entries:
            first = rows.get(folded(entry.row.cell(naming)))
            if (
                first
                and first in children
                and folded(entry.row.cell(column)) != folded(first.row.cell(naming))
            ):
                children[entry] = children[first]
        reached, waiting = set[Entry](), list(children[None])
        while waiting:
            if (entry := waiting.pop()) not in reached:
                reached.add(entry)
                waiting += children.get(entry, [])
        if lost := [entry for entry in entries if entry not in reached]:
            raise _cycle(lost[0])
        return children
    return None


def _cycle(entry: Entry) -> Refusal:
    message = f"`{brief(entry.label)}` lies inside an assembly that holds itself"
    return Refusal("cycle", message, "correct the levels or the parents", entry.span())


class _Explosion:
    """Lays the tree out, with a fresh entry for each place in which a row is used."""

    def __init__(self, parts: PartsList, layout: Layout, children: _Children) -> None:
        self.parts, self.layout, self.children = parts, layout, children
        self.size = 0
        # An assembly that is used twice is often broken down only the first time.
        self.by_number = {self._number(e): e for e in reversed(children) if e and self._number(e)}
        self.is_extended = layout.quantity is not None and headers.is_extended(
            layout.names[layout.quantity]
        )

    def _number(self, entry: Entry) -> str:
        number = entry.row.cell(self.layout.part_number)
        return folded(f"{number} {entry.label}") if any(map(str.isalnum, number)) else ""

    def under(self, head: Entry | None, assembly: Assembly | None) -> Iterator[Entry]:
        for listed in self.children[head]:
            self.size += 1
            limits.SHEET_ROWS.check(self.size, "this list, with its assemblies laid out,")
            entry = self._placed(listed, assembly)
            inner = listed if listed in self.children else self.by_number.get(self._number(listed))
            if inner is None or (inner is head and listed is not inner):
                yield entry
                continue
            if assembly and len(assembly.path) > _DEEPEST:
                raise _cycle(entry)
            inside = list(self.under(inner, self._assembly(entry)))
            for one in inside:
                one.fitted = one.fitted and entry.fitted and self._quantity(entry) > 0
                one.doubt = one.doubt or (entry.doubt and entry.doubt._replace(column=-1))
            self._compare_rates(entry, inside)
            yield from inside

    def _placed(self, listed: Entry, assembly: Assembly | None) -> Entry:
        entry = replace(listed, assembly=assembly)
        stated = entry.row.cell(self.layout.quantity)
        if entry.designators and stated == str(entry.listed * entry.copies):
            # The quantity is over all copies, and so agrees with the designators.
            entry.remarks = tuple(r for r in entry.remarks if r.column != self.layout.quantity)
        elif self.is_extended and not entry.designators:
            if entry.listed % entry.copies:
                raise Refusal(
                    "out-of-range",
                    f"the total of {entry.listed:,} does not divide among the {entry.copies:,} "
                    "copies of this row's assembly",
                    "correct it, or give the list a column `Qty` with the quantity in one assembly",
                    entry.span(self.layout.quantity),
                )
            entry.listed = entry.count = entry.listed // entry.copies
        return entry

    def _quantity(self, entry: Entry) -> int:
        is_stated = entry.designators or entry.row.cell(self.layout.quantity).strip("-–")
        return entry.listed if is_stated else 1

    def _assembly(self, entry: Entry) -> Assembly:
        if entry.fault:
            raise entry.fault
        row = entry.row
        described = (row.cell(i) for i in self.layout.naming)
        name = next(filter(None, described), entry.label) or shortened(entry.designators)
        assembly = Assembly(
            brief(name) or f"line {row.line}",
            row.line,
            max(self._quantity(entry), 1),
            entry.assembly,
            tuple(entry.designators),
        )
        limits.COPIES.check(assembly.copies, f"the assembly on line {row.line}")
        if entry.listed:
            self.parts.remarks += entry.remarks
        elif entry.assembly and self._quantity(entry):
            message = f"the assembly `{assembly.name}` has no quantity, so one is counted"
            self.parts.remarks.append(Remark(row, None, message, "give it one", "assembly"))
        self.parts.assemblies.append(assembly)
        return assembly

    def _compare_rates(self, entry: Entry, inside: list[Entry]) -> None:
        """An assembly's own rate is its parts' sum, or else it is a figure that goes unused."""
        try:
            stated = entry.rate()
            rates = [(one.rate(), one.count * one.copies) for one in inside if one.fitted]
        except Refusal:
            return
        if not stated or not rates:
            return
        number = self._quantity(entry)
        each = sum((rate or 0) * count for rate, count in rates) / Fraction(number * entry.copies)
        if all(abs(stated - total) > _AGREEMENT * stated for total in (each, each * number)):
            message = (
                f"the assembly `{brief(entry.label)}` is counted by its parts, so its own "
                f"{float(stated * 10**9):.4g} FIT is not used; the rates that they give add up "
                f"to {float(each * 10**9):.4g} FIT"
            )
            help = "to count it by its own rate, take the rows of its parts out of the list"
            column = next(iter(self.layout.rates))
            self.parts.remarks.append(Remark(entry.row, column, message, help, "sum", len(rates)))
