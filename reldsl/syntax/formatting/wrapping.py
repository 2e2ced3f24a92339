"""Breaks a statement that is too long for one line, at its loosest joints first."""

from __future__ import annotations

from reldsl.syntax.formatting.groups import NUMERIC, Group, Note, Piece, is_open, joined
from reldsl.syntax.formatting.page import INDENT, WIDTH, Line, width_of
from reldsl.syntax.tokens import CLOSER, COMPARISONS

# Where a line may be broken, loosest first.
_JOINTS = (("->",), ("or",), ("and",), COMPARISONS, ("+", "-"), ("*", "/"))
_JOINT_KINDS = frozenset(kind for kinds in _JOINTS for kind in kinds)
# With less room than this, an operand that must itself be broken starts on a new line.
_LEAST_ROOM = 30


def wrapped(pieces: list[Piece], indent: int) -> list[Line]:
    writer = _Writer(indent)
    writer.statement(pieces, 0)
    return writer.lines


class _Writer:
    """Each method writes from where the last stopped. `tail` is the width that must follow."""

    def __init__(self, indent: int) -> None:
        self.lines = [Line(indent)]
        self._depth = 0

    def statement(self, pieces: list[Piece], tail: int) -> None:
        """`name = value` or a bare value: a declaration, a field or an argument."""
        indent = self.lines[-1].indent + INDENT
        kinds = [piece.kind for piece in pieces]
        if self._put_if_fits(pieces, tail):
            return
        if kinds[0] == "require":
            self._put(pieces[:1])
            pieces = pieces[1:]
        elif kinds[1:4:2] == ["->", ":"]:
            self._put(pieces[:4])
            pieces = pieces[4:]
        elif "=" in kinds:
            head, pieces = pieces[: kinds.index("=") + 1], pieces[kinds.index("=") + 1 :]
            self._brackets(head, 0)
            loose = kinds[0] == "fn" or any(piece.kind in _JOINT_KINDS for piece in pieces)
            if not self._fits(pieces, tail) and (
                pieces[0].kind == "if" or (loose and self._fits(pieces, tail, indent))
            ):
                self._new_line(indent)
        self._expression(pieces, tail, indent)

    def _expression(self, pieces: list[Piece], tail: int, indent: int) -> None:
        """Lines that carry the expression on start at `indent`."""
        if self._put_if_fits(pieces, tail):
            return
        kinds = [piece.kind for piece in pieces]
        if kinds[0] == "if" and "->" not in kinds:
            self._conditional(pieces, tail)
            return
        for joints in _JOINTS:
            if any(kind in joints for kind in kinds[1:-1]):
                # An operator reads best at the start of a line, which only brackets allow.
                after = self._depth == 0
                ends = [n + after for n in range(1, len(kinds) - 1) if kinds[n] in joints]
                cuts = zip([0, *ends], [*ends, len(pieces)], strict=True)
                self._operands([pieces[start:end] for start, end in cuts], tail, indent)
                return
        self._brackets(pieces, tail)

    def _operands(self, operands: list[list[Piece]], tail: int, indent: int) -> None:
        """As many to a line as fit, each with its operator."""
        for place, operand in enumerate(operands):
            room = tail if place == len(operands) - 1 else 0
            if self._put_if_fits(operand, room):
                continue
            line = self.lines[-1]
            cramped = not is_open(operand) and (
                WIDTH - line.width < _LEAST_ROOM
                or any(p.kind in _JOINT_KINDS for p in operand[1:-1])
            )
            if place and line.width > indent and (cramped or self._fits(operand, room, indent)):
                self._new_line(indent)
            self._expression(operand, room, max(indent, self.lines[-1].indent + INDENT))

    def _conditional(self, pieces: list[Piece], tail: int) -> None:
        """One line for each `if … then …` of a chain, and one for the last `else`."""
        line = self.lines[-1]
        indent = line.indent + INDENT * bool(line.code)
        start = 0
        while pieces[start].kind == "if":
            then, otherwise = _branches(pieces, start)
            if not self._put_if_fits(pieces[start:otherwise], 0):
                self._put(pieces[start : start + 1])
                self._expression(pieces[start + 1 : then], 0, indent + INDENT)
                self._new_line(indent)
                self._put(pieces[then : then + 1])
                self._expression(pieces[then + 1 : otherwise], 0, indent + INDENT)
            self._new_line(indent)
            self._put(pieces[otherwise : otherwise + 1])
            start = otherwise + 1
        self._expression(pieces[start:], tail, indent + INDENT)

    def _brackets(self, pieces: list[Piece], tail: int) -> None:
        """Opens the brackets that ask for it, or else the widest pair."""
        if self._put_if_fits(pieces, tail):
            return
        groups = [(n, p) for n, p in enumerate(pieces) if type(p) is Group and (p.items or p.open)]
        chosen = [(place, group) for place, group in groups if group.open]
        if groups and not chosen:
            chosen = [max(groups, key=lambda found: len(found[1].text))]
        start = 0
        for place, group in chosen:
            self._put(pieces[start:place])
            self._open(group)
            start = place + 1
        self._put(pieces[start:])

    def _open(self, group: Group) -> None:
        outer = self.lines[-1].indent
        indent = outer + INDENT
        self._write(group.kind, group.spaced)
        inside = group.text[1:-1]
        numbers = all(piece.kind in NUMERIC for item in group.items for piece in item)
        if not group.stacked and indent + width_of(inside) <= WIDTH:
            self._new_line(indent)
            self._write(inside, False)
        elif not group.stacked and numbers and len(group.items) > 1:
            self._new_line(indent)
            for item in group.items:
                if not self._fits(item, 1):
                    self._new_line(indent)
                self._write(joined(item) + "," * (item is not group.items[-1]), True)
        else:
            comma = group.trailing_comma or len(group.items) > 1
            self._depth += 1
            for place, item in enumerate(group.items):
                self._notes(group.notes.get(place, []), indent)
                self._new_line(indent)
                if comma or any(piece.kind == "=" for piece in item):
                    self.statement(item, comma)
                else:
                    self._expression(item, 0, indent)
                self._write("," * comma, False)
            self._depth -= 1
            self._notes(group.notes.get(len(group.items), []), indent)
        self._new_line(outer)
        self._write(CLOSER[group.kind], False)

    def _notes(self, notes: list[Note], indent: int) -> None:
        for note in notes:
            if not note.beside:
                self._new_line(indent)
            self.lines[-1].comment = note.text

    def _fits(self, pieces: list[Piece], tail: int, indent: int | None = None) -> bool:
        """On this line, or on a new one at `indent`."""
        line = self.lines[-1]
        used = line.width + (bool(line.code) and pieces[0].spaced) if indent is None else indent
        if len(pieces) > WIDTH or is_open(pieces):
            return False
        return used + width_of(joined(pieces)) + tail <= WIDTH

    def _put_if_fits(self, pieces: list[Piece], tail: int) -> bool:
        fits = self._fits(pieces, tail)
        if fits:
            self._put(pieces)
        return fits

    def _put(self, pieces: list[Piece]) -> None:
        if pieces:
            self._write(joined(pieces), pieces[0].spaced)

    def _write(self, text: str, spaced: bool) -> None:
        line = self.lines[-1]
        line.code += " " * (spaced and bool(line.code)) + text

    def _new_line(self, indent: int) -> None:
        if self.lines[-1].code or self.lines[-1].comment:
            self.lines.append(Line(indent))


def _branches(pieces: list[Piece], start: int) -> tuple[int, int]:
    """Where the `then` and the `else` of the `if` at `start` are."""
    depth, then, place = 1, start, start
    while depth:
        place += 1
        kind = pieces[place].kind
        depth += (kind == "if") - (kind == "else")
        if kind == "then" and depth == 1:
            then = place
    return then, place
