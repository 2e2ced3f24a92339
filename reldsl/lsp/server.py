"""The Language Server Protocol: its requests in, and our answers out in its terms."""

from __future__ import annotations

import asyncio
import os
import sys
import threading
import traceback
from collections.abc import Iterable
from pathlib import Path
from typing import NoReturn

from lsprotocol import types as lsp
from pygls.lsp.server import LanguageServer

from reldsl._version import __version__
from reldsl.diagnostics import Diagnostic, ModelError, Source, Span, related_of, span_of
from reldsl.lsp.completion import offers
from reldsl.lsp.cursor import cursor_at
from reldsl.lsp.documents import Document, Worker, document
from reldsl.lsp.hover import as_plain_text, hover_at
from reldsl.lsp.lifecycle import LifecycleProtocol
from reldsl.lsp.navigation import declared_at
from reldsl.lsp.positions import Positions
from reldsl.lsp.snapshot import Snapshot
from reldsl.syntax.formatter import format_source

# In seconds: the lull in typing before a check, and the wait for figures before doing without.
_LULL = 0.15
_PATIENCE = 3.0
_STACK_BYTES = 64 * 1024 * 1024
_SEVERITIES = {
    "error": lsp.DiagnosticSeverity.Error,
    "warning": lsp.DiagnosticSeverity.Warning,
    "note": lsp.DiagnosticSeverity.Information,
}


class Server(LanguageServer):
    """Only `evaluator` works out figures, so that a slow model never holds up `reader`."""

    def __init__(self) -> None:
        super().__init__(
            "reldsl", __version__, lsp.TextDocumentSyncKind.Full, protocol_cls=LifecycleProtocol
        )
        self.documents: dict[str, Document] = {}
        self.reader, self.evaluator = Worker(self.documents), Worker(self.documents)
        self.checks: dict[str, asyncio.Task[None]] = {}
        self.asked_to_stop = False

    @property
    def positions(self) -> Positions:
        return Positions(self.workspace.position_encoding)

    def check_all(self, first: str = "") -> None:
        """Any document may import the one that changed. One that does not is not compiled again."""
        for task in self.checks.values():
            task.cancel()
        order = sorted(self.documents, key=lambda uri: uri != first)
        self.checks = {uri: asyncio.create_task(self._check(self.documents[uri])) for uri in order}

    def location(self, span: Span, uri: str) -> lsp.Location:
        if span.source.name != self.documents[uri].source.name:
            uri = Path(span.source.name).absolute().as_uri()
        return lsp.Location(uri, self.positions.range_of(span))

    async def _check(self, checked: Document) -> None:
        await asyncio.sleep(_LULL)
        everything = self.evaluator.ask(checked.uri, lambda snapshot: (snapshot, snapshot.findings))
        try:
            if not (await asyncio.wait([everything], timeout=_PATIENCE / 3))[0]:
                early = self.reader.ask(checked.uri, lambda s: (s, list(s.evaluation.errors)))
                self._publish(checked, *await early)
            self._publish(checked, *await everything)
        except Exception as problem:
            # Silence would pass for a clean model.
            traceback.print_exc()
            message = f"reldsl could not check this file: {problem}"
            failure = lsp.Diagnostic(self.positions.range_of(Span(checked.source, 0, 0)), message)
            self.text_document_publish_diagnostics(
                lsp.PublishDiagnosticsParams(checked.uri, [failure], checked.version)
            )
        finally:
            everything.cancel()

    def _publish(self, checked: Document, snapshot: Snapshot, found: Iterable[Diagnostic]) -> None:
        shown = [self._diagnostic(one, snapshot, checked.uri) for one in found]
        self.text_document_publish_diagnostics(
            lsp.PublishDiagnosticsParams(checked.uri, shown, checked.version)
        )

    def _diagnostic(self, found: Diagnostic, snapshot: Snapshot, uri: str) -> lsp.Diagnostic:
        place, related = snapshot.place_of(found), list(related_of(found))
        message = found.message + (f"\nhelp: {found.help}" if found.help else "")
        if place != span_of(found):
            message = f"{os.path.basename(found.file)}:{found.line}: {message}"
            related.insert(0, (span_of(found), "here"))
        return lsp.Diagnostic(
            range=self.positions.range_of(place),
            message=message,
            severity=_SEVERITIES[found.severity],
            code=found.rule,
            source="reldsl",
            tags=[lsp.DiagnosticTag.Unnecessary] if found.rule == "unused" else None,
            related_information=[
                lsp.DiagnosticRelatedInformation(self.location(span, uri), label)
                for span, label in related
            ],
        )


def opened(ls: Server, params: lsp.DidOpenTextDocumentParams) -> None:
    given = params.text_document
    ls.documents[given.uri] = document(given.uri, given.version, given.text)
    ls.check_all(given.uri)


def changed(ls: Server, params: lsp.DidChangeTextDocumentParams) -> None:
    given = params.text_document
    for change in params.content_changes[-1:]:
        ls.documents[given.uri] = document(given.uri, given.version, change.text)
    ls.check_all(given.uri)


def saved(ls: Server, params: object) -> None:
    ls.check_all()


def closed(ls: Server, params: lsp.DidCloseTextDocumentParams) -> None:
    ls.documents.pop(params.text_document.uri, None)
    ls.check_all()
    ls.text_document_publish_diagnostics(lsp.PublishDiagnosticsParams(params.text_document.uri, []))


def stopping(ls: Server, params: None) -> None:
    ls.asked_to_stop = True


async def hover(ls: Server, params: lsp.HoverParams) -> lsp.Hover | None:
    uri = params.text_document.uri
    if uri not in ls.documents:
        return None
    offset = ls.positions.offset_of(ls.documents[uri].source, params.position)

    def with_figures(snapshot: Snapshot) -> tuple[str, Span] | None:
        _ = snapshot.findings  # first, since asking about a name marks it as used
        return hover_at(snapshot.evaluation, offset, figures=True)

    found = await ls.reader.ask(uri, lambda s: hover_at(s.evaluation, offset, figures=False))
    if found is None:
        return None
    try:
        found = await asyncio.wait_for(ls.evaluator.ask(uri, with_figures), _PATIENCE) or found
    except TimeoutError:
        found = f"The figures are still being worked out.\n\n{found[0]}", found[1]
    content = lsp.MarkupContent(lsp.MarkupKind.Markdown, found[0])
    offered = ls.client_capabilities.text_document
    formats = offered and offered.hover and offered.hover.content_format
    if formats and formats[0] == lsp.MarkupKind.PlainText:
        content = lsp.MarkupContent(lsp.MarkupKind.PlainText, as_plain_text(found[0]))
    return lsp.Hover(content, ls.positions.range_of(found[1]))


async def definition(ls: Server, params: lsp.DefinitionParams) -> lsp.Location | None:
    uri = params.text_document.uri
    if uri not in ls.documents:
        return None
    offset = ls.positions.offset_of(ls.documents[uri].source, params.position)
    span = await ls.reader.ask(uri, lambda snapshot: declared_at(snapshot.evaluation, offset))
    return ls.location(span, uri) if span else None


async def completion(ls: Server, params: lsp.CompletionParams) -> list[lsp.CompletionItem]:
    uri = params.text_document.uri
    if uri not in ls.documents:
        return []
    offset = ls.positions.offset_of(ls.documents[uri].source, params.position)

    def items(snapshot: Snapshot) -> list[lsp.CompletionItem]:
        cursor = cursor_at(snapshot.evaluation.file.tree, offset)
        typed = ls.positions.range_of(Span(snapshot.source, offset - len(cursor.word), offset))
        return [
            lsp.CompletionItem(
                label=offer.label,
                kind=offer.kind,
                detail=offer.detail or None,
                sort_text=f"{rank:06}",
                text_edit=lsp.TextEdit(typed, offer.label + offer.suffix),
            )
            for rank, offer in enumerate(offers(snapshot.evaluation, cursor))
        ]

    return await ls.reader.ask(uri, items)


def formatting(ls: Server, params: lsp.DocumentFormattingParams) -> list[lsp.TextEdit] | None:
    wanted = ls.documents.get(params.text_document.uri)
    if wanted is None:
        return None
    old = wanted.source.text
    mark = "\ufeff" * old.startswith("\ufeff")
    try:
        new = mark + format_source(Source(wanted.source.name, old))
    except ModelError:
        return None
    whole = ls.positions.range_of(Span(wanted.source, 0, len(old)))
    return [lsp.TextEdit(whole, new.replace("\n", "\r\n") if wanted.crlf else new)] * (new != old)


def serve() -> NoReturn:
    threading.stack_size(_STACK_BYTES)
    server = Server()
    server.feature(lsp.TEXT_DOCUMENT_DID_OPEN)(opened)
    server.feature(lsp.TEXT_DOCUMENT_DID_CHANGE)(changed)
    server.feature(lsp.TEXT_DOCUMENT_DID_SAVE)(saved)
    server.feature(lsp.WORKSPACE_DID_CHANGE_WATCHED_FILES)(saved)
    server.feature(lsp.TEXT_DOCUMENT_DID_CLOSE)(closed)
    server.feature(lsp.SHUTDOWN)(stopping)
    server.feature(lsp.TEXT_DOCUMENT_HOVER)(hover)
    server.feature(lsp.TEXT_DOCUMENT_DEFINITION)(definition)
    server.feature(lsp.TEXT_DOCUMENT_FORMATTING)(formatting)
    server.feature(lsp.TEXT_DOCUMENT_COMPLETION, lsp.CompletionOptions(["."]))(completion)
    # Anything else written to standard output would break the protocol.
    wire, sys.stdout = sys.stdout.buffer, sys.stderr
    server.start_io(stdout=wire)
    # A plain exit would wait for a worker that may be deep in a simulation.
    os._exit(0 if server.asked_to_stop else 1)
