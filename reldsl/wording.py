"""Counts, lists and users' text, as messages and output put them."""

from __future__ import annotations

from collections.abc import Callable, Collection
from itertools import islice


def counted(number: int, noun: str) -> str:
    """`1 part`, `1,200 parts`."""
    return f"{number:,} {noun}{'s' * (number != 1)}"


def first_few(
    names: Collection[str], most: int, between: str = ", ", show: Callable[[str], str] = str
) -> str:
    """`a, b and 3 more`."""
    more = len(names) - most
    return between.join(map(show, islice(names, most))) + f" and {more:,} more" * (more > 0)


def trailing_off(names: Collection[str], most: int) -> str:
    """`a, b, …`, for where there is no room to say how many more."""
    return ", ".join(islice(names, most)) + ", …" * (len(names) > most)


def printable(text: str) -> str:
    """A model's text must not send escape codes to the terminal."""
    return text if text.isprintable() else "".join(c if c.isprintable() else " " for c in text)


def one_line(text: str) -> str:
    return " ".join(printable(text).split())


def quoted(text: str) -> str:
    """As the language writes text."""
    return '"' + text.replace("\\", "\\\\").replace('"', '\\"') + '"'


def as_percentage(value: float) -> str:
    """The cure for a share that is over 1. It may have been written as 60, or as 150%."""
    return f"that is {100 * value:g}%; if {value:g} percent is meant, write `{value:g}%`"


def method_name(method: str) -> str:
    """Beside a prediction or a fit, "exact" would read as a claim about the world."""
    return "calculated" if method == "exact" else method


def clipped(text: str, longest: int) -> str:
    return text if len(text) <= longest else f"{text[: longest - 1]}…"
