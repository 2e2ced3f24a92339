"""Multi-level lists: which rows are assemblies, and which parts each holds."""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

from reldsl import limits
from reldsl.diagnostics import Refusal
from reldsl.formats.bom.columns import Layout
from reldsl.formats.bom.designators import prefix_of, shortened
from reldsl.formats.bom.entries import Assembly, Entry, PartsList, Remark
from reldsl.formats.sheets import headers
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
_LEVEL = re.compile(r"[.*\-_>+ …]*L?([0-9]{1,2})(?:\.0)?[. ]*")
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
        entries += _Explosion(parts, layout, children).under(None, None) if children else own
    parts.entries = entries


def _columns(layout: Layout, header: re.Pattern[str]) -> list[int]:
    names = enumerate(layout.names)
    return [i for i, name in names if name and header.fullmatch(headers.key_of(name))]


def _by_level(parts: PartsList, layout: Layout, entries: list[Entry]) -> _Children | None:
    named = _columns(layout, _LEVEL_HEADER)
    for column in named + _columns(layout, _OUTLINE_HEADER):
        cells = [entry.row.cell(column) for entry in entries]
        levels = _outline_levels(cells) or (_stated_levels(cells) if column in named else None)
        if not levels or len(set(levels)) < 2:
            continue
        steps = zip(entries[1:], pairwise(levels), strict=True)
        if stray := next((e for e, (a, b) in steps if b > a + 1 or b < levels[0]), None):
            title = layout.title(column)
            parts.remarks.append(
                Remark(
                    stray.row,
                    column,
                    f"no row above is this row's parent, so `{title}` is not read as the levels of "
                    "assemblies, and no quantity is multiplied",
                    f'correct the levels; if they are something else: `rename = [("{title}", "")]`',
                    "levels",
                    len(entries),
                )
            )
            continue
        children: _Children = {}
        path: list[Entry | None] = [None]
        for entry, level in zip(entries, levels, strict=True):
            del path[level - levels[0] + 1 :]
            children.setdefault(path[-1], []).append(entry)
            path.append(entry)
        # Item 7.1 under a chip is its socket, and not something inside it.
        if column in named or not any(map(_is_component, children)):
            return children
    return None


def _is_component(entry: Entry | None) -> bool:
    names = entry.designators if entry else []
    return any(prefix_of(name).casefold() in _COMPONENTS for name in names)


def _stated_levels(cells: list[str]) -> list[int] | None:
    """`2`, `..2` or `L2`. A row with no level is beside the one above it."""
    levels: list[int] = []
    for cell in cells:
        match = _LEVEL.fullmatch(cell)
        if cell and not match:
            return None
        levels.append(int(match[1]) if match else levels[-1] if levels else 0)
    return levels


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
    for column in _columns(layout, _PARENT_HEADER):
        parents = {folded(entry.row.cell(column)) for entry in entries} - {""}
        others = [i for i in range(len(layout.names)) if i not in (column, layout.quantity)]
        known = [{folded(e.row.cell(i)): e for e in reversed(entries)} for i in others]
        rows = max(known, key=lambda names: len(parents & names.keys()), default={})
        if not parents & rows.keys():
            continue
        children: _Children = {None: []}
        for entry in entries:
            parent = folded(entry.row.cell(column))
            children.setdefault(rows.get(parent) if parent else None, []).append(entry)
        naming = others[known.index(rows)]
        for entry in entries:
            first = rows[folded(entry.row.cell(naming))]
            if first in children:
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
