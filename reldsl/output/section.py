"""What a command hands over to be written."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

from reldsl.output.terminal import Page


class Section(NamedTuple):
    """One part of a command's result: its JSON, under `key`, and how to write it as text."""

    key: str
    json: Any
    write: Callable[[Page], None]
