"""Markdown tables, and their places in the page."""

from __future__ import annotations

import math
import re
from collections.abc import Sequence
from pathlib import Path

from benchmarks.running import Outcome


def figure(value: float, digits: int = 2) -> str:
    """So many significant digits, with no exponent."""
    places = digits - 1 - math.floor(math.log10(abs(value) or 1))
    return f"{round(value, places):,.{max(places, 0)}f}"


def duration(seconds: float) -> str:
    return f"{figure(seconds * 1000)} ms" if seconds < 0.995 else f"{figure(seconds, 3)} s"


def cost(outcome: Outcome) -> str:
    return outcome.failure or f"{duration(outcome.seconds)}, {outcome.megabytes:,.0f} MB"


def verdict(target: str, holds: bool | None) -> str:
    """None stands for a target that could not be judged."""
    return f"{target}: " + {True: "met", False: "**missed**", None: "not judged"}[holds]


def table(header: Sequence[str], rows: Sequence[Sequence[str]]) -> str:
    lines = ["| " + " | ".join(row) + " |" for row in [header, *rows]]
    return "\n".join([lines[0], "|---" * len(header) + "|", *lines[1:]])


def write_into(page: Path, name: str, text: str) -> None:
    """Replaces what stands between `<!-- name -->` and the next `<!-- end -->`."""
    place = re.compile(rf"(<!-- {name} -->\n).*?(<!-- end -->)", re.DOTALL)
    written, found = place.subn(lambda at: f"{at[1]}{text}\n{at[2]}", page.read_text("utf-8"))
    if not found:
        raise SystemExit(f"{page} has no `<!-- {name} -->` to write the table under")
    page.write_text(written, "utf-8")
