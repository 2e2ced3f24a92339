"""Several boards in one list, each under its title or named in a column.

Each board has designators of its own, so `R1` on two of them is two parts.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Collection
from typing import NamedTuple

from reldsl.formats.bom.designators import looks_typical
from reldsl.formats.bom.do_not_populate import has_mark
from reldsl.formats.bom.entries import Assembly, Entry, PartsList, Remark
from reldsl.formats.sheets import headers
from reldsl.formats.sheets.rows import Row, brief, folded

_CARD = re.compile(
    r"(?:board|card|platine|karte|板)[0-9]*\b|\b(?:pc[ab]a?|assembly|assy|module|channel|unit|panel"
    r"|backplane|shield|carte|baugruppe)\b",
    re.I,
)
# The title of a table that shows the same board again.
_SAME_BOARD = re.compile(
    r"\b(?:individual|collated|(?:un)?grouped|consolidated|summary|sorted|by (?:value|ref\w*|part)"
    r"|page|continued|cont'?d|variants?|(?:sub)?totals?)\b",
    re.I,
)
_EXTRAS = re.compile(r"\b(?:options?|alternat\w+|substitutes?|spares?)\b", re.I)
_COPIES = re.compile(r"\b([0-9]+) ?(?:off|pcs|[x×])\)?$|(?:\b(?:x|qty:?)|×) ?([0-9]+)\)?$", re.I)
_CARD_HEADER = re.compile(
    "(?:board|card|pcba?|pca|(?:sub)?assembly|assy|module|baugruppe|parent)(?:name|no|number|pn)?"
)


class _Run(NamedTuple):
    """Entries, and the rows above them that could be their title."""

    titles: list[Row]
    has_header: bool
    entries: list[Entry]


def read_cards(parts: PartsList, header_lines: Collection[int]) -> None:
    outermost = [assembly for assembly in parts.assemblies if assembly.parent is None]
    cards = _by_title(parts, header_lines) or ({} if outermost else _by_column(parts))
    for card, entries in cards.items():
        for entry in entries:
            entry.assembly = entry.assembly or card
    for assembly in outermost:
        assembly.parent = next((c for c in reversed(cards) if c.line < assembly.line), None)
    if cards:
        parts.assemblies = sorted([*cards, *parts.assemblies], key=lambda one: one.line)


def _by_title(parts: PartsList, header_lines: Collection[int]) -> dict[Assembly, list[Entry]]:
    runs = _runs(parts, header_lines)
    common = Counter(text for run in runs for text in {_text(row) for row in run.titles})
    cards: dict[str, tuple[Row, list[Entry]]] = {}
    name = ""
    for run in runs:
        own = [row for row in run.titles if common[_text(row)] < len(runs)]
        named = [row for row in own if _CARD.search(_text(row))]
        if titles := named or own[-1:] * run.has_header:
            name = _text(titles[0])
            cards.setdefault(name, (titles[0], []))
        if name:
            cards[name][1].extend(run.entries)
        elif run is runs[0]:
            # With no title of its own, the first table is a board only beside one that is named so.
            name = "First table"
            cards[name] = run.entries[0].layout.header, list(run.entries)
    titled = [title for title in cards if title != "First table"]
    if len(cards) < 2 or (len(titled) < len(cards) and not all(map(_CARD.search, titled))):
        return {}
    if not all(map(_CARD.search, titled)) and _is_regrouped(
        [entries for _, entries in cards.values()]
    ):
        return {}
    lines = {row.line for row, _ in cards.values()}
    parts.remarks = [remark for remark in parts.remarks if remark.row.line not in lines]
    for title, (row, entries) in cards.items():
        if (match := _COPIES.search(title)) and (match[1] or match[2]) != "1":
            message = f"`{brief(title)}` is counted once, though its title may give a quantity"
            help = "to count more, give the list a `Level` column, and this row a quantity"
            parts.remarks.append(Remark(row, None, message, help, "title", len(entries)))
    return {Assembly(brief(title), row.line): entries for title, (row, entries) in cards.items()}


def _runs(parts: PartsList, header_lines: Collection[int]) -> list[_Run]:
    by_row: dict[int, list[Entry]] = {}
    for entry in parts.entries:
        by_row.setdefault(entry.row.line, []).append(entry)
    taken = {row.line for row in parts.second_sources} | {one.line for one in parts.assemblies}
    runs: list[_Run] = []
    titles, has_header = list[Row](), False
    for row in parts.sheet.rows:
        if row.line in by_row:
            if titles or not runs:
                runs.append(_Run(titles, has_header, []))
            runs[-1].entries.extend(by_row.pop(row.line))
            titles, has_header = [], False
        elif row.line in header_lines:
            has_header = True
        elif row.line not in taken and _may_be_title(row):
            titles.append(row)
    return runs


def names_card(row: Row) -> bool:
    """Whether a row just above a header is a board's title, though it could be read as a part."""
    is_counted = any(cell.isdigit() for cell in row.cells)
    return _may_be_title(row) and _CARD.search(_text(row)) is not None and not is_counted


def _may_be_title(row: Row) -> bool:
    filled, text = [cell for cell in row.cells if cell], _text(row)
    if len(filled) > 2 or (len(filled) == 2 and not _CARD.search(filled[0])):
        return False
    is_carried_on = all(map(looks_typical, re.split("[-,; ]+", text.strip(",;"))))
    is_unlikely = (is_carried_on or _EXTRAS.search(text)) and not _CARD.search(text)
    is_other = is_unlikely or has_mark(text) or _SAME_BOARD.search(text)
    return any(map(str.isalpha, text)) and not is_other


def _text(row: Row) -> str:
    return " ".join(filter(None, row.cells))[:200].rstrip(": ")


def _is_regrouped(tables: list[list[Entry]]) -> bool:
    """Whether two tables hold the same designators, once singly and once in groups."""
    names = [{name for entry in table for name in entry.designators} for table in tables]
    singly = [all(len(entry.designators) < 2 for entry in table) for table in tables]
    return len(tables) == 2 and names[0] == names[1] and singly[0] != singly[1]


def _by_column(parts: PartsList) -> dict[Assembly, list[Entry]]:
    [layout, *others] = parts.layouts
    answered = {column.index for column in layout.fit_columns}
    for column, header in enumerate([] if others else layout.names):
        if column in answered or not _CARD_HEADER.fullmatch(headers.key_of(header)):
            continue
        groups: dict[str, list[Entry]] = {}
        name = ""
        for entry in parts.entries:
            name = folded(entry.row.cell(column)) or name
            groups.setdefault(name, []).append(entry)
        # An `Assembly` column may also say how parts are mounted, or whether.
        is_method = re.compile("sm[dt]|tht?|pth|top|bottom|hand|manual|yes|no|").fullmatch
        if len(groups) > 1 and not any(is_method(name) or has_mark(name) for name in groups):
            return {
                Assembly(brief(found[0].row.cell(column)), found[0].row.line): found
                for found in groups.values()
            }
    return {}
