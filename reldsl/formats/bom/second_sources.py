"""Rows that only name another maker for the part above them."""

from __future__ import annotations

import re
from itertools import pairwise

from reldsl.formats.bom.assemblies import level_of
from reldsl.formats.bom.entries import Entry, PartsList
from reldsl.formats.sheets import headers
from reldsl.formats.sheets.rows import folded

_MARK = re.compile(
    r"\(?(?:alt\.?|alternat(?:e|ive)(?: part| source)?|(?:second|2nd) source|substitute|or|替代料?)"
    r" ?[0-9]?\)?:?",
    re.I,
)
_ITEM = re.compile("item(?:no|number)?|line(?:no|item)?|find(?:no|number)?|pos|no")


def set_aside_second_sources(parts: PartsList) -> None:
    kept: list[Entry] = []
    for entry, below in pairwise([*parts.entries, None]):
        assert entry is not None
        is_below_one = kept and kept[-1].layout is entry.layout
        if is_below_one and _is_second_source(entry, kept[-1]) and not _heads(entry, below):
            parts.second_sources.append(entry.row)
        else:
            kept.append(entry)
    parts.entries = kept


def _heads(entry: Entry, below: Entry | None) -> bool:
    """An assembly often has a part number and no quantity, as a second source has."""
    level, next_level = level_of(entry), level_of(below) if below else None
    return level is not None and next_level is not None and next_level > level


def _is_second_source(entry: Entry, first: Entry) -> bool:
    layout, row = entry.layout, entry.row
    if row.merged or not first.listed:
        return False
    is_same_place = bool(entry.designators) and entry.designators == first.designators
    if is_same_place or not entry.designators or _MARK.fullmatch(row.cell(layout.designator)):
        marked = (i for i, cell in enumerate(row.cells) if _MARK.fullmatch(cell))
        # `OR` in a value is a gate.
        if any(i not in layout.values or row.cell(i).casefold() != "or" for i in marked):
            return first.fitted or not entry.fitted
    else:
        return False
    if entry.fitted != first.fitted and is_same_place:
        return False
    changed = {
        i for i, cell in enumerate(row.cells) if cell and folded(cell) != folded(first.row.cell(i))
    }
    if not changed & layout.sourcing or changed & {*layout.rates}:
        return False
    # Another maker words the description in another way, but the value stays.
    roles = {headers.role_of(layout.names[i]) for i in changed if i < len(layout.names)}
    if is_same_place:
        return "value" not in roles
    if roles & {"value", "description"}:
        return False
    if layout.quantity is not None and not row.cell(layout.quantity):
        return True
    items = [i for i, name in enumerate(layout.names) if _ITEM.fullmatch(headers.key_of(name))]
    is_same_item = any(row.cell(i).isdigit() and i not in changed for i in items)
    return is_same_item and changed <= layout.sourcing
