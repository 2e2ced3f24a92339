"""Places an outline's boxes and wires: series left to right, and redundancy stacked."""

from __future__ import annotations

from reldsl.drawing import labels
from reldsl.drawing.diagram.network import network
from reldsl.drawing.diagram.outline import OutlineNode
from reldsl.drawing.diagram.shapes import Line, Rectangle, Sketch, Words, text_width
from reldsl.drawing.palette import COLOURS, FAINT, INK, MUTED, PAPER, shade
from reldsl.structure.blocks import Network

SHARED = COLOURS[0]
_NAME, _SMALL, _LEADING = 12.0, 10.5, 14.0
_PAD, _GAP, _ROW_GAP, _BRANCH_GAP, _BUS = 9.0, 18.0, 30.0, 12.0, 16.0
_HEAD = 24.0
# How far each card of a deck of copies stands out.
_DECK = 3.0
_NARROWEST = 300.0


def sketch(node: OutlineNode, room: float, is_root: bool = False) -> Sketch:
    """A long series goes on in a new row, so as to keep within `room`."""
    if node.form == "box":
        return _box(node)
    framed = bool(node.caption) or (
        not is_root and bool(node.title or node.shared or node.copies > 1)
    )
    room = max(room - 2 * _PAD * framed, _NARROWEST)
    if node.form == "chain":
        inner = _chain([sketch(child, room - 2 * _BUS) for child in node.children], room)
    elif isinstance(node.block, Network):
        inner = network([sketch(child, _NARROWEST) for child in node.children], node.block.links)
    else:
        inner = _stack(node, room)
    if node.common_cause:
        inner = _chain([inner, _box(node.common_cause)], room)
    return _frame(node, inner, is_root) if framed else inner


def _foot(node: OutlineNode) -> str:
    share = "" if node.share is None else labels.percent(node.share)
    return " · ".join(filter(None, [share, "shared" * node.shared]))


def _box(node: OutlineNode) -> Sketch:
    times = f" ×{node.copies:,}" if node.copies > 1 else ""
    lines = list(node.lines)
    if times:
        rated = next((i for i, line in enumerate(lines) if line[:1].isdigit() or " = " in line), -1)
        lines[rated] += " each"
    foot = _foot(node)
    rows = [(line, MUTED if (node.shade or 0) < 0.05 else INK) for line in lines]
    rows += [(foot, INK)] * bool(foot)
    widths = [text_width(text, _SMALL) for text, _ in rows]
    width = max(56, text_width(node.title + times, _NAME, True), *widths) + 2 * _PAD
    width += 6 * node.is_folded
    height = 26 + _LEADING * len(rows)
    deck = 2 * _DECK * bool(times)
    found = Sketch(width + deck, height + deck, deck + height / 2, deck + height / 2)
    found.wire((width, found.exit), (found.width, found.exit))
    stroke, weight = (SHARED, 2.2) if node.shared else (MUTED, 1.0)
    for step in (2 * _DECK, _DECK) if times else ():
        found.shapes.append(Rectangle(step, deck - step, width, height, PAPER, FAINT))
    tip = (
        labels.plain(node.block.name, 300)
        if node.block and "…" in node.title and node.block.name
        else None
    )
    look = shade(node.shade), stroke, weight
    found.shapes.append(Rectangle(0, deck, width, height, *look, dashed=not node.block, tip=tip))
    if node.is_folded:
        for x in (5, width - 5):
            found.shapes.append(Line(((x, deck), (x, deck + height)), stroke=stroke, weight=0.8))
    y = deck + 17.5
    found.shapes.append(Words(width / 2, y, node.title + times, _NAME, INK, True, "middle"))
    for row, (text, colour) in enumerate(rows, 1):
        found.shapes.append(
            Words(width / 2, y + row * _LEADING, text, _SMALL, colour, False, "middle")
        )
    return found


def _row(pieces: list[Sketch]) -> Sketch:
    """Each piece is raised or lowered so that the wire to it runs level."""
    tops, level = [], 0.0
    for piece in pieces:
        tops.append(level - piece.entry)
        level += piece.exit - piece.entry
    lift = -min(tops)
    height = lift + max(top + piece.height for top, piece in zip(tops, pieces, strict=True))
    found = Sketch(-_GAP, height, lift, lift + level)
    for top, piece in zip(tops, pieces, strict=True):
        if found.pieces:
            y = lift + top + piece.entry
            found.wire((found.width, y), (found.width + _GAP, y))
        found.pieces.append((found.width + _GAP, lift + top, piece))
        found.width += _GAP + piece.width
    return found


def _wrapped(pieces: list[Sketch], room: float) -> list[list[Sketch]]:
    rows: list[list[Sketch]] = [[]]
    used = -_GAP
    for piece in pieces:
        if rows[-1] and used + _GAP + piece.width > room:
            rows.append([])
            used = -_GAP
        rows[-1].append(piece)
        used += _GAP + piece.width
    return rows


def _chain(pieces: list[Sketch], room: float) -> Sketch:
    if len(_wrapped(pieces, room)) == 1:
        return _row(pieces)
    room -= 2 * _BUS
    count = len(_wrapped(pieces, room))
    # The narrowest rows that need be no more in number, so that the last is no stub.
    while room > _NARROWEST and len(_wrapped(pieces, room - 10)) == count:
        room -= 10
    rows = [_row(row) for row in _wrapped(pieces, room)]
    width = max(row.width for row in rows) + 2 * _BUS
    found = Sketch(width, -_ROW_GAP, rows[0].entry)
    trail = [(0.0, found.entry)]
    for row in rows:
        top = found.height + _ROW_GAP
        if found.pieces:
            between, right = top - _ROW_GAP / 2, width - 4
            trail += [(right, found.exit), (right, between), (4, between), (4, top + row.entry)]
            found.arrow(width / 2 - 4, between, -1)
        found.wire(*trail, (_BUS, top + row.entry))
        found.pieces.append((_BUS, top, row))
        found.height, found.exit = top + row.height, top + row.exit
        trail = [(_BUS + row.width, found.exit)]
    found.wire(*trail, (width, found.exit))
    return found


def _stack(node: OutlineNode, room: float) -> Sketch:
    is_standby = node.form == "standby"
    voter = max(30.0, text_width(node.vote, _SMALL, True) + 12) if node.vote else 0
    left, right = _BUS + 34 * is_standby, _BUS + (voter + 10 if voter else 0)
    branches = [
        (child, piece)
        for child in node.children
        for piece in [sketch(child, room - left - right)] * child.repeats
    ]
    inner = max(piece.width for _, piece in branches)
    found = Sketch(left + inner + right, -_BRANCH_GAP)
    first_bus, last_bus = left - _BUS + 4, left + inner + _BUS - 4
    entries: list[float] = []
    exits: list[float] = []
    for child, piece in branches:
        x, top = left + (inner - piece.width) / 2, found.height + _BRANCH_GAP
        waits = is_standby and bool(entries)
        entries.append(top + piece.entry)
        exits.append(top + piece.exit)
        found.wire((first_bus, entries[-1]), (x, entries[-1]), dashed=waits)
        found.wire((x + piece.width, exits[-1]), (last_bus, exits[-1]))
        found.pieces.append((x, top, piece))
        found.height = top + piece.height
        if child.copies > 1:
            # Its copies are branches, and without this they would read as a series.
            y = found.height = found.height + 22
            found.wire((first_bus, y), (last_bus, y), dashed=True)
            words = "in turn" if is_standby else "branches"
            middle = left + inner / 2
            found.shapes.append(
                Words(middle, y - 5, f"{child.copies:,} {words}", 10, MUTED, False, "middle")
            )
            entries.append(y)
            exits.append(y)
    found.entry, found.exit = (entries[0] + entries[-1]) / 2, (exits[0] + exits[-1]) / 2
    found.wire((last_bus, exits[0]), (last_bus, exits[-1]))
    found.wire((last_bus, found.exit), (found.width, found.exit))
    if is_standby:
        _switch(found, first_bus, entries)
    else:
        found.wire((first_bus, entries[0]), (first_bus, entries[-1]))
        found.wire((0, found.entry), (first_bus, found.entry))
    if voter:
        x = found.width - voter
        found.shapes.append(Rectangle(x, found.exit - 15, voter, 30, PAPER, weight=1.3, radius=15))
        found.shapes.append(
            Words(x + voter / 2, found.exit + 3.7, node.vote, _SMALL, INK, True, "middle")
        )
        found.height = max(found.height, found.exit + 15)
    return found


def _switch(found: Sketch, bus: float, entries: list[float]) -> None:
    """A change-over switch that rests on the first branch."""
    pivot, contact, y = 8.0, bus - 10, found.entry
    reach = min(11.0, y - entries[0])
    found.wire((0, y), (pivot, y), (contact, y - reach), (bus, y - reach), (bus, entries[0]))
    if len(entries) > 1:
        ends = sorted([y + reach, entries[1], entries[-1]])
        if ends[0] < y + reach:
            # A spare that lies above the switch is reached round the first branch's wire.
            found.shapes.pop()
            found.wire(
                (0, y), (pivot, y), (contact, y - reach), (contact, entries[0]), (bus, entries[0])
            )
        found.wire((contact, y + reach), (bus, y + reach), dashed=True)
        found.wire((bus, ends[0]), (bus, ends[-1]), dashed=True)
        found.dot(contact, y + reach, 2.5, PAPER)
    found.dot(pivot, y, 2.5)
    found.dot(contact, y - reach, 2.5)


def _frame(node: OutlineNode, inner: Sketch, is_root: bool) -> Sketch:
    title = "" if is_root else f"{node.title}{f' ×{node.copies:,}' * (node.copies > 1)}".strip()
    foot = "" if is_root else _foot(node)
    indent = text_width(title, 11.5, True) + 5 if title else 0
    needed = (
        indent + text_width(node.caption, _SMALL) + (14 + text_width(foot, _SMALL)) * bool(foot)
    )
    width = max(inner.width, needed) + 2 * _PAD
    x, top = (width - inner.width) / 2, _HEAD + 2
    found = Sketch(width, top + inner.height + _PAD, top + inner.entry, top + inner.exit)
    stroke, weight = (SHARED, 2.2) if node.shared else (FAINT, 0.9)
    found.shapes.append(Rectangle(0, 0, width, found.height, PAPER, stroke, weight, 7))
    words = [
        Words(_PAD, 16, title, 11.5, INK, True),
        Words(_PAD + indent, 16, node.caption, _SMALL, MUTED),
        Words(width - _PAD, 16, foot, _SMALL, INK, False, "end"),
    ]
    found.shapes += [one for one in words if one.text]
    found.wire((0, found.entry), (x, found.entry))
    found.wire((x + inner.width, found.exit), (width, found.exit))
    found.pieces.append((x, top, inner))
    return found
