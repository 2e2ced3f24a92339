"""The open documents, and the threads on which they are analysed."""

from __future__ import annotations

import asyncio
import os
from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from typing import NamedTuple, TypeVar

from pygls.uris import to_fs_path

from reldsl.diagnostics import Source
from reldsl.files import with_line_feeds
from reldsl.lsp.snapshot import Snapshot

T = TypeVar("T")


class Document(NamedTuple):
    """`path` is None until a document is saved."""

    uri: str
    version: int
    source: Source
    path: Path | None
    crlf: bool


def document(uri: str, version: int, text: str) -> Document:
    path = to_fs_path(uri) if uri.startswith("file:") else None
    source = Source(path or uri, with_line_feeds(text))
    return Document(uri, version, source, Path(path) if path else None, "\r\n" in text)


class Worker:
    """One thread, with its own snapshots of the documents."""

    def __init__(self, documents: dict[str, Document]) -> None:
        self._documents = documents
        self._snapshots: dict[str, Snapshot] = {}
        self._thread = ThreadPoolExecutor(1)

    def ask(self, uri: str, query: Callable[[Snapshot], T]) -> asyncio.Future[T]:
        """The answer for the documents as they stand at this call."""
        documents = dict(self._documents)
        loop = asyncio.get_running_loop()
        return loop.run_in_executor(self._thread, lambda: query(self._snapshot(uri, documents)))

    def _snapshot(self, uri: str, documents: dict[str, Document]) -> Snapshot:
        buffers = {os.path.realpath(d.path): d.source.text for d in documents.values() if d.path}
        self._snapshots = {key: kept for key, kept in self._snapshots.items() if key in documents}
        wanted, known = documents[uri], self._snapshots.get(uri)
        if known is None or not known.is_current(wanted.source, buffers):
            known = self._snapshots[uri] = Snapshot(wanted.source, wanted.path, buffers)
        return known
