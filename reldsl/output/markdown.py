"""Markdown in which a model's text stays text."""

from __future__ import annotations

import re
from collections.abc import Collection, Sequence

from reldsl.wording import printable


def escaped(text: str) -> str:
    """Shown as it stands: no markup, HTML or link, and no mention that would notify someone."""
    text = re.sub(r"([\\`*_\[\]|~$!])", r"\\\1", printable(text))
    text = text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")
    return re.sub(r"([@#]|:(?=/)|www)", r"\1&#8203;", text)


def code(text: str) -> str:
    """A backslash or backtick could end the span, or its cell, so such text goes without."""
    if not text.strip() or re.search(r"[\\`|<]", text):
        return escaped(text)
    return f"`{printable(text)}`"


def table_lines(
    header: Sequence[str], rows: Sequence[Sequence[str]], right: Collection[int] = ()
) -> list[str]:
    """The cells are in Markdown already."""
    rule = ["--:" if index in right else "---" for index in range(len(header))]
    return [f"| {' | '.join(row)} |" for row in [header, rule, *rows]]
