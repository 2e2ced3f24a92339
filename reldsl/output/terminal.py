"""Text for a terminal: coloured there, and plain when piped or with NO_COLOR."""

from __future__ import annotations

import codecs
import io
import os
import sys
import unicodedata
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, TextIO

from reldsl.diagnostics import Diagnostic, styled_lines
from reldsl.wording import printable

if TYPE_CHECKING:
    from rich.console import Console

# Piped text is not wrapped by a terminal's width, so that it is the same everywhere.
_PIPED_WIDTH = 100
_SEVERITY = {"error": "bold red", "warning": "bold yellow", "note": "bold cyan"}
_ASCII = {
    "−": "-", "–": "-", "—": "-", "·": "*", "×": "x", "…": "...", "±": "+/-", "≤": "<=", "≥": ">=",
    "≈": "~", "→": "->", "°": "deg", "∞": "inf", "∫": "integral", "∂": "d", "“": '"', "”": '"',
    "‘": "'", "’": "'", "█": "#", "µ": "u", "λ": "lambda", "Ω": "ohm", "²": "^2", "³": "^3",
}  # fmt: skip


def _in_ascii(problem: UnicodeError) -> tuple[str, int]:
    assert isinstance(problem, UnicodeEncodeError)
    return "".join(map(_spelled, problem.object[problem.start : problem.end])), problem.end


def _spelled(character: str) -> str:
    name = unicodedata.name(character, "")
    if character not in _ASCII and name.startswith("GREEK"):
        word = name.split()[3] if len(name.split()) > 3 else "?"
        return word.capitalize() if "CAPITAL" in name else word.lower()
    bare = unicodedata.normalize("NFKD", character).encode("ascii", "ignore").decode()
    return _ASCII.get(character) or bare or character.encode("unicode_escape").decode()


def survive_any_encoding() -> None:
    """What a console cannot show is spelled out in ASCII."""
    codecs.register_error("reldsl", _in_ascii)
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="reldsl")


def write_document(text: str) -> None:
    """For what a program will read, such as LaTeX: UTF-8, whatever the console's encoding is."""
    if sys.stdout.isatty():
        sys.stdout.write(text)
    else:
        sys.stdout.flush()
        sys.stdout.buffer.write(text.encode("utf-8", "replace"))


def is_coloured(stream: TextIO) -> bool:
    return stream.isatty() and not os.environ.get("NO_COLOR") and os.environ.get("TERM") != "dumb"


def console(stream: TextIO | None = None) -> Console:
    """Users' text is never read as markup."""
    from rich.console import Console

    stream = stream or sys.stdout
    return Console(
        file=stream,
        width=None if stream.isatty() else _PIPED_WIDTH,
        color_system="auto" if is_coloured(stream) else None,
        force_terminal=stream.isatty(),
        markup=False,
        emoji=False,
        highlight=False,
    )


class Page:
    """Writes headings, tables and notes, with a blank line before each heading but the first."""

    def __init__(self, stream: TextIO | None = None) -> None:
        self.stream = stream or sys.stdout
        self._console = console(self.stream) if is_coloured(self.stream) else None
        self._is_blank = True

    def line(self, *pieces: str | tuple[str, str]) -> None:
        """Each piece is text, or text and a Rich style."""
        self._is_blank = False
        styled = [(piece, "") if isinstance(piece, str) else piece for piece in pieces]
        styled = [(printable(text), style) for text, style in styled]
        if self._console is None:
            print("".join(text for text, _ in styled).rstrip(), file=self.stream)
        else:
            from rich.text import Text

            text = Text.assemble(*styled)
            text.rstrip()
            self._console.print(text, soft_wrap=True)

    def heading(self, title: str, remark: str = "") -> None:
        if not self._is_blank:
            self.line()
        self.line((title, "bold"), (f"  {remark}", "dim"))

    @property
    def width(self) -> int:
        return min(_PIPED_WIDTH, self._console.width) if self._console else _PIPED_WIDTH

    def note(self, text: str, style: str = "dim") -> None:
        from textwrap import wrap

        for line in wrap(text, self.width, initial_indent="  ", subsequent_indent="  "):
            self.line((line, style))

    def table(
        self,
        rows: Sequence[Sequence[str | tuple[str, str]]],
        header: Sequence[str] = (),
        right: Iterable[int] = (),
    ) -> None:
        """Indented columns. A figure is never cut or wrapped. `right` lists those set right."""
        from rich.cells import cell_len

        lines = [[(title, "dim") for title in header]] if header else []
        lines += [[(cell, "") if isinstance(cell, str) else cell for cell in row] for row in rows]
        if self.stream.errors == "reldsl" and (encoding := self.stream.encoding) != "utf-8":
            # Spelling a sign out makes it wider, so that comes before the columns are measured.
            lines = [
                [(text.encode(encoding, "reldsl").decode(encoding), style) for text, style in line]
                for line in lines
            ]
        widths = [max(cell_len(text) for text, _ in column) for column in zip(*lines, strict=True)]
        set_right = set(right)
        for line in lines:
            pieces: list[str | tuple[str, str]] = []
            for index, (text, style) in enumerate(line):
                pad = " " * (widths[index] - cell_len(text))
                before, after = (pad, "") if index in set_right else ("", pad)
                pieces += ["  " + before, (text, style), after]
            self.line(*pieces)


def write_diagnostics(diagnostics: Iterable[Diagnostic], stream: TextIO) -> None:
    page = Page(stream)
    for diagnostic in diagnostics:
        colour = _SEVERITY[diagnostic.severity]
        for role, text in styled_lines(diagnostic):
            if role in ("title", "help"):
                head, colon, rest = text.partition(":")
                styles = (colour, "bold") if role == "title" else ("bold cyan", "")
                page.line((head + colon, styles[0]), (rest, styles[1]))
            else:
                gutter, bar, rest = text.partition("-->" if "-->" in text[:12] else "|")
                page.line((gutter + bar, "blue"), (rest, colour if role == "mark" else ""))
        page.line()
