"""Lays out declarations and the members of their blocks, with their comments and blank lines."""

from __future__ import annotations

import re
from bisect import bisect_left, bisect_right
from collections.abc import Sequence

from reldsl import ast
from reldsl.diagnostics import Source
from reldsl.syntax.formatting.groups import Note, Piece, grouped, is_open, joined
from reldsl.syntax.formatting.page import INDENT, WIDTH, Line, width_of
from reldsl.syntax.formatting.words import Word, flat
from reldsl.syntax.formatting.wrapping import wrapped
from reldsl.syntax.tokens import CLOSER, END, NAME, SECTION_WORDS

Statement = list[Word]

_ALLOW = re.compile(r"\ballow\s*\(")
_CLOSERS = frozenset(CLOSER.values())
_UNALIGNED = ("fn", "require", "import", NAME)


def lines_of(
    source: Source, declarations: list[Statement], comments: Sequence[ast.Comment]
) -> list[Line]:
    layout = _Layout(source, declarations, comments)
    layout.sequence(declarations, 0, rows=False)
    layout.comments_before(len(source.text), 0)
    return layout.lines


class _Layout:
    """An `# allow(rule)` speaks of one line, so what stands on such a line is never rewrapped."""

    def __init__(
        self, source: Source, declarations: list[Statement], comments: Sequence[ast.Comment]
    ) -> None:
        self.lines: list[Line] = []
        self._source, self._text = source, source.text
        self._comments = comments
        self._comment_starts = [comment.span.start for comment in comments]
        self._done = 0  # the source is written up to here
        self._pinned = self._allowed_lines(declarations)

    def sequence(self, statements: list[Statement], indent: int, rows: bool) -> None:
        place = 0
        while place < len(statements):
            words = list(statements[place])
            alone = True
            place += 1
            while place < len(statements) and self._share_pinned_line(words, statements[place]):
                words += [Word(END, ";", False, words[-1].end, words[-1].end), *statements[place]]
                alone = False
                place += 1
            self.comments_before(words[0].start, indent)
            self._blank_line_before(words[0].start)
            brace = next((n for n, word in enumerate(words) if word.kind == "{"), None)
            if not alone:
                self._as_written(words, indent)
            elif brace is None:
                self._simple(words, indent, rows)
            else:
                self._block(words, brace, indent)
            self._done = words[-1].end

    def comments_before(self, end: int, indent: int) -> None:
        for comment in self._comments_in(self._done, end):
            if not self.lines or self._breaks(self._done, comment.span.start):
                self._blank_line_before(comment.span.start)
                self.lines.append(Line(indent))
            self.lines[-1].comment = comment.text.rstrip()
            self._done = comment.span.end

    def _simple(self, words: Statement, indent: int, rows: bool = False) -> None:
        pieces = None if self._is_pinned(words) else self._pieces(words)
        # A row is a record, read against its neighbours, so only its author may break it.
        is_row = rows and words[0].kind != NAME
        if pieces is None or (is_row and self._breaks(words[0].start, words[-1].end)):
            self._as_written(words, indent)
            return
        lines = [Line(indent, joined(pieces))] if is_row else wrapped(pieces, indent)
        if len(lines) == 1:
            _give_cells(lines[0], pieces, is_row)
        self.lines += lines

    def _block(self, words: Statement, brace: int, indent: int) -> None:
        members = _members(words[brace + 1 : -1])
        opener, closer = words[brace], words[-1]
        starts_open = self._breaks(opener.end, members[0][0].start if members else closer.start)
        ends_open = self._breaks(members[-1][-1].end if members else opener.end, closer.start)
        pinned = self._is_pinned(words)
        if pinned and not (starts_open and ends_open):
            self._as_written(words, indent)
            return
        if not (pinned or (starts_open and members)) and self._on_one_line(words, members, indent):
            return
        self._simple(words[: brace + 1], indent)
        self.lines[-1].family = ""
        self._done = opener.end
        self.sequence(members, indent + INDENT, rows=words[0].kind == "table")
        self.comments_before(closer.start, indent + INDENT)
        self.lines.append(Line(indent, "}"))

    def _on_one_line(self, words: Statement, members: list[Statement], indent: int) -> bool:
        if self._comments_in(words[0].start, words[-1].end):
            return False
        if members and (
            words[words[0].kind == "shared"].kind in ("table", "markov")
            or any(m[0].kind in SECTION_WORDS for m in members)
        ):
            return False
        pieces = grouped([*words[:-2], words[-1]] if words[-2].kind == END else words, {})
        if pieces is None or is_open(pieces) or indent + width_of(joined(pieces)) > WIDTH:
            return False
        self.lines.append(Line(indent, joined(pieces)))
        _give_cells(self.lines[-1], pieces, is_row=False)
        return True

    def _pieces(self, words: Statement) -> list[Piece] | None:
        notes: dict[int, list[Note]] = {}
        for comment in self._comments_in(words[0].start, words[-1].end):
            place = bisect_right(words, comment.span.start, key=lambda word: word.start) - 1
            if comment.span.start < words[place].end:
                return None
            beside = not self._breaks(words[place].end, comment.span.start)
            notes.setdefault(place, []).append(Note(comment.text.rstrip(), beside))
        return grouped(words, notes)

    def _as_written(self, words: Statement, indent: int) -> None:
        """Mends blanks and indents, and keeps every line break."""
        if not self._breaks(words[0].start, words[-1].end):
            kept = [w for n, w in enumerate(words) if w.kind != END or words[n + 1].kind != "}"]
            self.lines.append(Line(indent, flat(kept)))
            return
        self.lines.append(Line(indent))
        self._done = words[0].start
        opened = [("{", indent - INDENT)]
        for place, word in enumerate(words):
            if word.kind == END and (
                words[place + 1].kind == "}" or self._breaks(self._done, words[place + 1].start)
            ):
                continue
            bracket, outer = opened[-1]
            fresh = word.kind == "{" or words[place - 1].kind in (END, "{") or bracket != "{"
            inner = outer + INDENT * (1 if fresh else 2)
            if self._breaks(self._done, word.start):
                self.comments_before(word.start, inner)
                self._blank_line_before(word.start)
                self.lines.append(Line(outer if word.kind in _CLOSERS else inner))
            line = self.lines[-1]
            line.code += " " * (word.spaced and bool(line.code)) + word.text
            self._done = word.end
            if word.kind in CLOSER:
                opened.append((word.kind, line.indent))
            elif word.kind in _CLOSERS:
                opened.pop()

    def _blank_line_before(self, start: int) -> None:
        opens = not self.lines or self.lines[-1].code.endswith("{")
        if not opens and self._text.count("\n", self._done, start) > 1:
            self.lines.append(Line(0))

    def _breaks(self, start: int, end: int) -> bool:
        return self._text.find("\n", start, end) >= 0

    def _comments_in(self, start: int, end: int) -> Sequence[ast.Comment]:
        starts = self._comment_starts
        return self._comments[bisect_left(starts, start) : bisect_left(starts, end)]

    def _allowed_lines(self, declarations: list[Statement]) -> list[int]:
        allows = [comment for comment in self._comments if _ALLOW.search(comment.text)]
        if not allows:
            return []
        starts = [word.start for words in declarations for word in words if word.kind != END]
        lines = set()
        for comment in allows:
            lines.add(comment.span.line)
            following = bisect_left(starts, comment.span.end)
            if comment.alone and following < len(starts):
                lines.add(self._line(starts[following]))
        return sorted(lines)

    def _line(self, offset: int) -> int:
        return self._source.position(offset)[0]

    def _is_pinned(self, words: Statement) -> bool:
        if not self._pinned:
            return False
        first, last = self._line(words[0].start), self._line(words[-1].end)
        return bisect_left(self._pinned, first) < bisect_right(self._pinned, last)

    def _share_pinned_line(self, one: Statement, other: Statement) -> bool:
        return self._is_pinned(one[-1:]) and not self._breaks(one[-1].end, other[0].start)


def _members(words: list[Word]) -> list[Statement]:
    members: list[Statement] = [[]]
    depth = 0
    for word in words:
        depth += (word.kind == "{") - (word.kind == "}")
        if word.kind == END and depth == 0:
            members.append([])
        else:
            members[-1].append(word)
    return [member for member in members if member]


def _give_cells(line: Line, pieces: list[Piece], is_row: bool) -> None:
    """Marks where a line may be padded: before its `=` or `{`, or between the cells of a row."""
    kinds = [piece.kind for piece in pieces]
    if is_row:
        arrow = kinds.index("->")
        cuts = sorted([arrow, *(n + 1 for n, kind in enumerate(kinds) if kind == ",")])
        line.family = f"row{kinds[:arrow].count(',') + 1}"
    elif kinds[0] in _UNALIGNED:
        return
    else:
        cuts = [n for n, kind in enumerate(kinds) if kind in ("=", "{")][:1]
        line.family = kinds[kinds[0] == "shared"]
    if cuts:
        ends = zip([0, *cuts], [*cuts, len(pieces)], strict=True)
        line.cells = [joined(pieces[start:end]) for start, end in ends]
