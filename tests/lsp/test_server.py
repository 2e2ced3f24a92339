"""The server as an editor meets it: a process of its own, spoken to by pygls's client."""

import asyncio
import sys
from collections import defaultdict

import pytest

pytest.importorskip("pygls")

from lsprotocol import types as lsp
from pygls.lsp.client import LanguageClient


class Editor:
    def __init__(self, runner):
        self.client = LanguageClient("test", "1")
        self._runner, self._version = runner, 0
        self._published = defaultdict(asyncio.Queue)

        @self.client.feature(lsp.TEXT_DOCUMENT_PUBLISH_DIAGNOSTICS)
        def _(params):
            self._published[params.uri].put_nowait(params)

    def wait(self, start):
        async def bounded():
            return await asyncio.wait_for(start(), 120)

        return self._runner.run(bounded())

    def notify(self, send, params):
        async def sent():
            send(params)

        self.wait(sent)

    def open(self, uri, text):
        item = lsp.TextDocumentItem(uri, "reldsl", 0, text)
        self.notify(self.client.text_document_did_open, lsp.DidOpenTextDocumentParams(item))
        return uri

    def type(self, uri, text):
        self._version += 1
        params = lsp.DidChangeTextDocumentParams(
            lsp.VersionedTextDocumentIdentifier(self._version, uri),
            [lsp.TextDocumentContentChangeWholeDocument(text)],
        )
        self.notify(self.client.text_document_did_change, params)

    def close(self, uri):
        params = lsp.DidCloseTextDocumentParams(lsp.TextDocumentIdentifier(uri))
        self.notify(self.client.text_document_did_close, params)

    def sees(self, uri, rules):
        """Waits until the document's diagnostics are of just these rules."""
        while True:
            found = self.wait(self._published[uri].get).diagnostics
            if [one.code for one in found] == rules:
                return found

    def ask(self, method, uri, line, column):
        kind = lsp.METHOD_TO_TYPES[method][2]
        params = kind(lsp.TextDocumentIdentifier(uri), lsp.Position(line, column))
        return self.wait(lambda: self.client.protocol.send_request_async(method, params))

    def hover(self, uri, line, column):
        while True:
            text = self.ask(lsp.TEXT_DOCUMENT_HOVER, uri, line, column).contents.value
            if "still being worked out" not in text:
                return text

    def format(self, uri):
        options = lsp.FormattingOptions(2, True)
        params = lsp.DocumentFormattingParams(lsp.TextDocumentIdentifier(uri), options)
        return self.wait(lambda: self.client.text_document_formatting_async(params))


@pytest.fixture(scope="module")
def editor():
    with asyncio.Runner() as runner:
        editor = Editor(runner)
        client = editor.client
        editor.wait(lambda: client.start_io(sys.executable, "-m", "reldsl", "lsp"))
        editor.wait(lambda: client.initialize_async(lsp.InitializeParams(lsp.ClientCapabilities())))
        editor.notify(client.initialized, lsp.InitializedParams())
        yield editor
        editor.wait(lambda: client.shutdown_async(None))
        editor.notify(client.exit, None)
        editor.wait(client.stop)


def test_diagnostics_follow_the_typing_in_utf16_columns(editor):
    uri = editor.open("untitled:one", 'part a { source = "😀"; rate = 5 h }\r\n')
    (found,) = editor.sees(uri, ["unit-mismatch"])
    assert found.range == lsp.Range(lsp.Position(0, 31), lsp.Position(0, 34))
    assert "mtbf = 5 h" in found.message
    editor.type(uri, "part a { rate = ")
    editor.sees(uri, ["syntax", "syntax"])
    editor.type(uri, "part a { rate = 50 FIT }")
    editor.sees(uri, [])
    editor.close(uri)


def test_an_import_is_read_from_its_unsaved_buffer(editor, tmp_path):
    library = tmp_path / "pièces de rechange.rel"
    library.write_text("part fan { rate = 100 FIT }")
    text = f'import "{library.name}" as lib\nsystem s = parallel(2 * lib.fan)\n'
    uri = editor.open((tmp_path / "main.rel").as_uri(), text)
    assert "100 FIT (" in editor.hover(uri, 1, 29)
    assert "MTBF: **15,000,000 h" in editor.hover(uri, 1, 7)  # 3/(2λ)

    editor.open(library.as_uri(), "\npart fan { rate = 300 FIT }")
    assert "MTBF: **5,000,000 h" in editor.hover(uri, 1, 7)
    target = editor.ask(lsp.TEXT_DOCUMENT_DEFINITION, uri, 1, 29)
    assert (target.uri, target.range.start) == (library.as_uri(), lsp.Position(1, 5))

    editor.type(library.as_uri(), "part fan { rate = }")
    (found,) = editor.sees(uri, ["syntax"])
    assert found.range.start == lsp.Position(0, 7)
    assert found.related_information[0].location.uri == library.as_uri()

    editor.close(library.as_uri())
    editor.sees(uri, [])
    library.write_text("part fan { rate = 1000 FIT }")
    assert "MTBF: **1,500,000 h" in editor.hover(uri, 1, 7)
    editor.close(uri)


def test_the_projects_lint_settings_apply(editor, tmp_path):
    uri = editor.open((tmp_path / "m.rel").as_uri(), "part a { rate = 50 FIT; mtd = 8 h }")
    editor.sees(uri, ["unused"])
    saved = lsp.DidSaveTextDocumentParams(lsp.TextDocumentIdentifier(uri))
    for settings, rules in [('ignore = ["unused"]', []), ("ignore = [", ["syntax", "unused"])]:
        (tmp_path / "reldsl.toml").write_text(settings)
        editor.notify(editor.client.text_document_did_save, saved)
        editor.sees(uri, rules)
    editor.close(uri)


def test_completion_replaces_the_word_so_far(editor):
    uri = editor.open("untitled:two", 'part a { source = "😀"; ra')
    items = editor.ask(lsp.TEXT_DOCUMENT_COMPLETION, uri, 0, 26)
    edit = next(item.text_edit for item in items if item.label == "rate")
    assert edit == lsp.TextEdit(lsp.Range(lsp.Position(0, 24), lsp.Position(0, 26)), "rate = ")
    editor.close(uri)


def test_formatting(editor):
    uri = editor.open("untitled:three", "param a=1\r\n")
    whole = lsp.Range(lsp.Position(0, 0), lsp.Position(1, 0))
    assert list(editor.format(uri)) == [lsp.TextEdit(whole, "param a = 1\r\n")]
    editor.type(uri, "param a=")
    assert not editor.format(uri)
    editor.close(uri)


def test_a_place_or_document_that_does_not_exist(editor):
    uri = editor.open("untitled:four", "\n")
    assert editor.ask(lsp.TEXT_DOCUMENT_HOVER, uri, 99, 99) is None
    editor.close(uri)
    assert editor.ask(lsp.TEXT_DOCUMENT_DEFINITION, uri, 0, 0) is None
