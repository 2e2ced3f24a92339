"""Ways to count a part twice: by its designator, and by a rate that is a total."""

from __future__ import annotations

import re
from collections import Counter

from reldsl.diagnostics import Refusal
from reldsl.formats.bom.columns import Layout
from reldsl.formats.bom.designators import is_unnumbered, prefix_of
from reldsl.formats.bom.entries import Assembly, Entry, PartsList, Remark
from reldsl.formats.sheets.rows import Row, folded

_WHOLE = re.compile(r"(?i)(?:all|whole|system|assembly|board|unit|product|equipment|result)\b|$")


def count_each_once(entries: list[Entry]) -> None:
    """The first row to give a designator keeps it, unless that row is an unfitted alternative.

    Each assembly has designators of its own.
    """
    by_assembly: dict[Assembly | None, dict[str, Entry]] = {}
    displaced: dict[Entry, set[str]] = {}
    for entry in entries:
        kept, clashes = [], []
        owners = by_assembly.setdefault(entry.assembly, {})
        for designator in entry.designators:
            key = designator.casefold()
            owner = None if is_unnumbered(key) else owners.get(key)
            if owner and owner.layout is entry.layout and entry.fitted and not owner.fitted:
                displaced.setdefault(owner, set()).add(key)
                owner = None
            if owner is None or (owner is entry and entry.shares_names):
                owners[key] = entry
                kept.append(designator)
            elif _is_clash(owner, entry):
                clashes.append((designator, owner))
        if entry.designators:
            entry.designators, entry.count = kept, len(kept)
        if clashes:
            names, first = [name for name, _ in clashes], clashes[0][1]
            where = "twice in this row" if first is entry else f"on line {first.row.line} too"
            entry.remark(
                entry.layout.designator,
                f"{entry.subject(names)} {where}",
                "each designator counts once, as it is first listed; give each part its own",
                "repeated",
                len(names),
            )
    for entry, keys in displaced.items():
        entry.designators = [name for name in entry.designators if name.casefold() not in keys]
        entry.count = len(entry.designators)


def _is_clash(first: Entry, again: Entry) -> bool:
    """A second table may repeat the first, and a merged cell its own row, if they agree."""
    if first.layout is again.layout:
        return again.fitted and again.layout.designator not in again.row.merged
    if first.layout.fit_columns and again.layout.fit_columns and first.fitted != again.fitted:
        return True
    ours = {again.layout.names[i]: again.row.cell(i) for i in again.layout.values[:1]}
    ours |= {again.layout.names[i]: again.row.cell(i) for i in again.layout.rates}
    theirs = dict(zip(first.layout.names, first.row.cells, strict=False))
    return any(folded(theirs.get(name, text)) != folded(text) for name, text in ours.items())


def look_for_sums(parts: PartsList) -> None:
    """Warns of a last row that is named like the whole, and whose rate is the sum of the others."""
    for layout in (layout for layout in parts.layouts if layout.rates):
        entries = [e for e in parts.entries if e.layout is layout and e.fitted and e.listed]
        if len(entries) < 3 or not _WHOLE.match(
            " ".join(entries[-1].designators) or entries[-1].label
        ):
            continue
        *rates, stated = [_readable(layout, entry.row) or 0 for entry in entries]
        weighted = sum(rate * entry.listed for rate, entry in zip(rates, entries, strict=False))
        if any(abs(stated - total) < stated / 1000 for total in (sum(rates), weighted)):
            entries[-1].remark(
                next(iter(layout.rates)),
                "this row is counted as a part, but its rate is the sum of those above it",
                "if it is their total, call it `Total`",
            )


def look_for_row_totals(parts: PartsList) -> None:
    """Warns of a rate column whose figures seem to be multiplied by the quantity already."""
    for layout in parts.layouts:
        if len(layout.rates) != 1:
            continue
        [(column, header)] = layout.rates.items()
        entries = [e for e in parts.entries if e.layout is layout and e.fitted and e.listed]
        if header.scope != "unstated" or all(entry.listed == 1 for entry in entries):
            continue
        if reason := _why_row_totals(layout, entries, parts.asides):
            title = layout.title(column)
            parts.remarks.append(
                Remark(
                    layout.header,
                    column,
                    f"`{title}` is read as the figure for one part, but {reason}",
                    f'say which it is: `rename = [("{title}", "{title} each")]` '
                    f'or `[("{title}", "{title} per row")]`',
                )
            )


def _why_row_totals(layout: Layout, entries: list[Entry], asides: list[Row]) -> str | None:
    rated = [(entry, rate) for entry in entries if (rate := _readable(layout, entry.row))]
    kinds: dict[tuple[str, str], set[int]] = {}
    prefixes: Counter[str] = Counter()
    for entry, rate in rated:
        prefix = prefix_of(entry.designators[0]) if entry.designators else ""
        kinds.setdefault((prefix, f"{rate / entry.listed:.3e}"), set()).add(entry.listed)
        prefixes[prefix] += 1
    if any(len(counts) > 2 and 2 * len(counts) > prefixes[p] for (p, _), counts in kinds.items()):
        return "it grows in step with the quantity"
    plain_sum = sum(rate for _, rate in rated)
    weighted = sum(rate * entry.listed for entry, rate in rated)
    for row in asides:
        stated = _readable(layout, row) if row.line > layout.header.line else None
        if stated and abs(stated - plain_sum) < plain_sum / 1000 < weighted - plain_sum:
            return f"the total on line {row.line} adds it up with no regard to the quantities"
    return None


def _readable(layout: Layout, row: Row) -> float | None:
    try:
        rate = layout.rate(row, 1)
    except Refusal:
        return None
    return None if rate is None else float(rate)
