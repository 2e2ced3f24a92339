"""One document compiled as the editor has it, unsaved imports included."""

from __future__ import annotations

import os
from collections.abc import Mapping
from functools import cached_property
from pathlib import Path

from reldsl import files
from reldsl.checks.program import ModelFile
from reldsl.commands.findings import findings
from reldsl.diagnostics import (
    Diagnostic,
    ModelError,
    Refusal,
    Source,
    Span,
    related_of,
    span_of,
    whole_of,
)
from reldsl.driver import compile_source
from reldsl.lint.settings import Settings, defaults, settings_for

# The text of each open file, by its real path.
Buffers = Mapping[str, str]


class Snapshot:
    """Evaluation keeps state, so one snapshot belongs to one thread."""

    def __init__(self, source: Source, path: Path | None, buffers: Buffers) -> None:
        self.source, self._path, self._buffers = source, path, buffers
        self._settings, self._settings_problems = _settings(path)
        self._stamps: dict[str, object] = {}
        self.evaluation = compile_source(source, path, self._read)

    def is_current(self, source: Source, buffers: Buffers) -> bool:
        return (
            source.text == self.source.text
            and all(_stamp(path, buffers) == stamp for path, stamp in self._stamps.items())
            and _settings(self._path) == (self._settings, self._settings_problems)
        )

    @cached_property
    def findings(self) -> list[Diagnostic]:
        """All that `reldsl check` would say."""
        try:
            found = findings(self.evaluation, thorough=True, settings=self._settings)
        except ModelError as problem:
            found = [*self.evaluation.errors, *problem.diagnostics]
        return self._settings_problems + found

    def place_of(self, diagnostic: Diagnostic) -> Span:
        """Where this document shows a diagnostic, which may lie in a file that it reads."""
        spans = [span_of(diagnostic), *(span for span, _ in related_of(diagnostic))]
        for span in spans:
            if span.source is self.source:
                return span
        for link in self.evaluation.file.links:
            if link.file and _reaches(link.file, spans[0].source):
                return link.node.target.span
        mention = self.source.text.find(os.path.basename(diagnostic.file) + '"')
        return self.source.line_span(self.source.position(max(mention, 0))[0])

    def _read(self, path: Path) -> bytes:
        real = os.path.realpath(path)
        self._stamps[real] = _stamp(real, self._buffers)
        text = self._buffers.get(real)
        return files.read_bytes(path) if text is None else text.encode("utf-8", "replace")


def _settings(path: Path | None) -> tuple[Settings, list[Diagnostic]]:
    try:
        return settings_for(path) if path else defaults(), []
    except Refusal as refusal:
        return defaults(), [refusal.at(whole_of(str(path)))]
    except ModelError as problem:
        return defaults(), problem.diagnostics


def _stamp(path: str, buffers: Buffers) -> object:
    if path in buffers:
        return buffers[path]
    try:
        status = os.stat(path)
    except OSError:
        return None
    return status.st_mtime_ns, status.st_size


def _reaches(start: ModelFile, source: Source) -> bool:
    pending, seen = [start], {start}
    while pending:
        file = pending.pop()
        if file.source is source:
            return True
        fresh = {link.file for link in file.links if link.file} - seen
        seen |= fresh
        pending += fresh
    return False
