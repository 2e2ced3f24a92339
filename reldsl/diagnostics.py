"""Places in a file, and the one record that lies behind every error and warning."""

from __future__ import annotations

from bisect import bisect_right
from collections.abc import Iterable
from copy import copy
from dataclasses import dataclass, field
from functools import cached_property
from typing import Literal, NamedTuple

Severity = Literal["error", "warning", "note"]

_EXCERPT_WIDTH = 110
_LONGEST_TITLE = 2000
_MOST_CANDIDATES = 5000


class Source:
    """The decoded text of one file. Its lines end in a bare line feed."""

    def __init__(self, name: str, text: str) -> None:
        self.name = name
        self.text = text

    def __repr__(self) -> str:
        return f"Source({self.name!r})"

    @cached_property
    def _line_starts(self) -> list[int]:
        starts = [0]
        while (found := self.text.find("\n", starts[-1])) >= 0:
            starts.append(found + 1)
        return starts

    def position(self, offset: int) -> tuple[int, int]:
        """The line and column of a character, both counted from 1."""
        line = bisect_right(self._line_starts, offset)
        return line, offset - self._line_starts[line - 1] + 1

    def line_span(self, line: int) -> Span:
        """A whole line, without its line end."""
        starts = self._line_starts
        line = max(1, min(line, len(starts)))
        end = starts[line] - 1 if line < len(starts) else len(self.text)
        return Span(self, starts[line - 1], end)


class Span(NamedTuple):
    """A stretch of a source, as character offsets."""

    source: Source
    start: int
    end: int

    @property
    def text(self) -> str:
        return self.source.text[self.start : self.end]

    @property
    def line(self) -> int:
        return self.source.position(self.start)[0]

    @property
    def column(self) -> int:
        return self.source.position(self.start)[1]


def whole_of(name: str) -> Span:
    """A place that is only a name, with no line to show."""
    return Span(Source(name, ""), 0, 0)


@dataclass(frozen=True)
class Diagnostic:
    """One error or warning: `message` gives the cause and `help` the cure."""

    rule: str
    message: str
    _span: Span = field(repr=False)
    help: str | None = None
    severity: Severity = "error"
    _related: tuple[tuple[Span, str], ...] = field(default=(), repr=False)
    _refusal: Refusal | None = field(default=None, repr=False, compare=False)
    # How much hangs on it. A file's warnings that have a cost are told costliest first.
    _cost: float | None = field(default=None, repr=False, compare=False)

    @property
    def file(self) -> str:
        return self._span.source.name

    @property
    def line(self) -> int:
        return self._span.line

    @property
    def column(self) -> int:
        return self._span.column

    def __str__(self) -> str:
        return "\n".join(text for _, text in styled_lines(self))


def error(
    rule: str,
    message: str,
    span: Span,
    help: str | None = None,
    related: Iterable[tuple[Span, str]] = (),
) -> Diagnostic:
    return Diagnostic(rule, message, span, help, "error", tuple(related))


def warning(
    rule: str,
    message: str,
    span: Span,
    help: str | None = None,
    related: Iterable[tuple[Span, str]] = (),
) -> Diagnostic:
    return Diagnostic(rule, message, span, help, "warning", tuple(related))


def span_of(diagnostic: Diagnostic) -> Span:
    """Spans are not public, so they are reached through here and not as attributes."""
    return diagnostic._span


def cost_of(diagnostic: Diagnostic) -> float | None:
    return diagnostic._cost


def related_of(diagnostic: Diagnostic) -> tuple[tuple[Span, str], ...]:
    """The other places that a diagnostic marks, each with its label."""
    return diagnostic._related


class ModelError(Exception):
    """A model has errors, or cannot answer what was asked of it."""

    def __init__(self, diagnostics: Iterable[Diagnostic]) -> None:
        self.diagnostics = list(diagnostics)
        super().__init__(self.diagnostics)

    def __str__(self) -> str:
        return "\n\n".join(map(str, self.diagnostics))


class Refusal(Exception):
    """Raised where there is no right answer to give. The caller adds the place if none is known."""

    def __init__(
        self,
        rule: str,
        message: str,
        help: str | None = None,
        span: Span | None = None,
        related: Iterable[tuple[Span, str]] = (),
    ) -> None:
        super().__init__(rule, message, help)
        self.rule, self.message, self.help = rule, message, help
        self.span, self.related = span, tuple(related)

    def __str__(self) -> str:
        return self.message

    def at(self, span: Span) -> Diagnostic:
        place = self.span or span
        # A copy, which holds no traceback.
        return Diagnostic(
            self.rule, self.message, place, self.help, "error", self.related, copy(self)
        )

    def __reduce__(self) -> tuple[object, ...]:
        return _blank, (type(self), self.args), vars(self)


def refusal_of(problem: Refusal | Diagnostic) -> Refusal | None:
    """What was raised, so that errors can be told apart by type and never by wording."""
    return problem if isinstance(problem, Refusal) else problem._refusal


def _blank(kind: type[Refusal], args: tuple[object, ...]) -> Refusal:
    return kind.__new__(kind, *args)


# Words that look alike, where to take one for the other would give a wrong model in silence.
_FALSE_FRIENDS = {
    **dict.fromkeys(("reliability", "availability"), ("probability",)),
    "mttf": ("mttr", "mdt"),
    "mtbf": ("mttr", "mdt"),
    "mttr": ("mtbf", "mttf"),
}


def nearest(name: str, candidates: Iterable[str]) -> str | None:
    """The candidate that `name` is most likely a slip for."""
    from difflib import get_close_matches

    if len(name) > _EXCERPT_WIDTH:  # the search takes time in the square of the length
        return None
    opposites = _FALSE_FRIENDS.get(name.casefold(), ())
    candidates = (c for c in candidates if c not in opposites)
    folded = {c.casefold(): c for c in candidates if abs(len(c) - len(name)) <= 4 and c != name}
    if name.casefold() in folded:
        return folded[name.casefold()]
    letters = sorted(name.casefold())
    pool = list(folded)[:_MOST_CANDIDATES]
    swapped = [c for c in pool if sorted(c) == letters]
    found = swapped or get_close_matches(name.casefold(), pool, n=1, cutoff=0.65)
    return folded[found[0]] if found else None


def did_you_mean(name: str, candidates: Iterable[str]) -> str | None:
    found = nearest(name, candidates)
    return f"did you mean `{found}`?" if found else None


def styled_lines(diagnostic: Diagnostic) -> list[tuple[str, str]]:
    """A diagnostic as the user reads it. Each line comes with its role, for colouring."""
    span = span_of(diagnostic)
    places = [(span, "", "^"), *((other, label, "-") for other, label in related_of(diagnostic))]
    gutter = " " * max(2, *(len(str(place.line)) for place, _, _ in places))
    title = f"{diagnostic.severity}[{diagnostic.rule}]: {diagnostic.message}"
    if len(title) > _LONGEST_TITLE:
        title = f"{title[: _LONGEST_TITLE // 2]} ... {title[-_LONGEST_TITLE // 2 :]}"
    lines = [("title", title)]
    for place, label, mark in places:
        if not place.source.text:
            lines.append(("place", f"{gutter}--> {place.source.name}"))
            continue
        shown, indent, width = _excerpt(place)
        lines += [
            ("place", f"{gutter}--> {place.source.name}:{place.line}:{place.column}"),
            ("place", f"{gutter} |"),
            ("source", f"{place.line:>{len(gutter)}} | {shown}".rstrip()),
            ("mark", f"{gutter} | {' ' * indent}{mark * width} {label}".rstrip()),
        ]
    if diagnostic.help:
        lines.append(("help", f"help: {diagnostic.help}"))
    return lines


def _excerpt(span: Span) -> tuple[str, int, int]:
    """The span's first line, cut to fit a terminal, with the indent and width of its mark."""
    line = span.source.line_span(span.line)
    start, end = span.start, max(span.start, min(span.end, line.end))
    left, right = line.start, line.end
    if right - left > _EXCERPT_WIDTH:
        left = max(left, start - _EXCERPT_WIDTH // 3)
        right = min(right, left + _EXCERPT_WIDTH)
    text = span.source.text
    before = ("..." if left > line.start else "") + _printable(text[left:start])
    marked = _printable(text[start : min(end, right)])
    after = _printable(text[min(end, right) : right]) + ("..." if right < line.end else "")
    return before + marked + after, _cells(before), max(1, _cells(marked))


def _printable(text: str) -> str:
    return "".join(c if c.isprintable() else " " if c.isspace() else "?" for c in text)


def _cells(text: str) -> int:
    from unicodedata import combining, east_asian_width

    return sum(0 if combining(c) else 2 if east_asian_width(c) in "WF" else 1 for c in text)
