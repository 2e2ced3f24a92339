"""Reads Open-PSA files, and those that they include under the rules of a model's `import`."""

from __future__ import annotations

import os
from collections.abc import Sequence
from pathlib import Path

from reldsl import limits
from reldsl.checks.imports import Reader, locate
from reldsl.diagnostics import Diagnostic, ModelError, Refusal
from reldsl.driver import is_tree_file
from reldsl.formats.openpsa.document import ROOTS, Element, read_document

# The only selection that XInclude may make here: all the definitions.
_EVERYTHING = ("xpointer(/opsa-mef/*)", "xpointer(/open-psa/*)", "xpointer(/*/*)")


def read_trees(paths: Sequence[Path], reader: Reader) -> list[Element]:
    """Raises a Refusal if one of `paths` cannot be read, and ModelError for what is in a file."""
    loader = _Loader(reader)
    documents = [loader.document(path) for path in paths]
    if loader.problems:
        raise ModelError(loader.problems)
    return [document for document in documents if document]


class _Loader:
    def __init__(self, reader: Reader) -> None:
        self.problems: list[Diagnostic] = []
        self._reader = reader
        self._done: set[str] = set()
        self._open: dict[str, str] = {}

    def document(self, path: Path) -> Element | None:
        """None for a file that has been read already, or has errors."""
        identity = os.path.realpath(path)
        if identity in self._done:
            return None
        self._done.add(identity)
        data = self._reader(path)
        try:
            document = read_document(data, str(path))
        except Refusal as refusal:
            if refusal.span is None:
                raise
            self.problems.append(refusal.at(refusal.span))
            return None
        self._open[identity] = str(path)
        if "include" in document.span.source.text:
            for parent in list(document.all()):
                parent.children = [
                    element
                    for child in parent.children
                    for element in (
                        self._included(child, path) if child.tag == "include" else [child]
                    )
                ]
        del self._open[identity]
        return document

    def _included(self, include: Element, within: Path) -> list[Element]:
        try:
            document = self.document(self._path(include, within))
        except Refusal as refusal:
            self.problems.append(refusal.at(include.span))
            return []
        if document is None:
            return []
        return document.content if document.tag in ROOTS else [document]

    def _path(self, include: Element, within: Path) -> Path:
        limits.IMPORT_DEPTH.check(len(self._open), "this chain of includes")
        limits.IMPORTS.check(len(self._done), "this include")
        written = include.get("href" if "href" in include.attributes else "file")
        if "://" in written:
            message = f"`{written}` is an address, and nothing is ever fetched"
            raise Refusal("unreadable-file", message, "save the file, and give its path")
        if include.attributes.get("xpointer", _EVERYTHING[0]) not in _EVERYTHING:
            message = "an `include` takes a whole file, but this selects a part of one"
            raise Refusal("unsupported", message, "remove the `xpointer`")
        path = locate(within.parent, written)
        identity = os.path.realpath(path)
        if not (is_tree_file(path) and is_tree_file(Path(identity))):
            message = f"`{written}` is not an .xml file, and only those can be included"
            raise Refusal("unreadable-file", message, 'write the whole name, as in "events.xml"')
        if identity in self._open:
            names = list(self._open.values())[list(self._open).index(identity) :]
            message = f"these includes go in a circle: {' -> '.join([*names, names[0]])}"
            raise Refusal("cycle", message, "move what the files share into a file of its own")
        return path
