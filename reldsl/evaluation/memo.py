"""Typed tables that a module keeps on an evaluator or a context, for as long as that lives."""

from __future__ import annotations

from typing import Any, Generic, Protocol, TypeVar

Key = TypeVar("Key")
Entry = TypeVar("Entry")


class Owner(Protocol):
    memos: dict[Memo[Any, Any], dict[Any, Any]] | None


class Memo(Generic[Key, Entry]):
    """Declared once, in the module that fills it. Others ask that module."""

    def of(self, owner: Owner) -> dict[Key, Entry]:
        if owner.memos is None:
            owner.memos = {}
        table = owner.memos.get(self)
        if table is None:
            table = owner.memos[self] = {}
        return table
