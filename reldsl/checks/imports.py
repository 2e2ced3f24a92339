"""Finds, reads and parses the files that a model imports."""

from __future__ import annotations

import os
from collections.abc import Callable
from functools import cache
from pathlib import Path

from reldsl import ast, files, limits
from reldsl.checks.program import Link, ModelFile, Program, declare
from reldsl.diagnostics import Diagnostic, Refusal, Source, did_you_mean
from reldsl.syntax.parser import parse

# Gives a file's bytes, from the disk, an editor's buffer or a git revision. Raises Refusal.
Reader = Callable[[Path], bytes]

LIBRARY = Path(__file__).parent.parent / "std"


def bundled_modules() -> list[str]:
    return sorted(f"std.{path.stem}" for path in LIBRARY.glob("*.rel"))


def load_program(source: Source, path: Path | None, reader: Reader) -> Program:
    """Parses `source` and all that it imports. With no `path`, imports start from here."""
    loader = _Loader(reader)
    loader.add(source, path)
    return Program(loader.files, loader.diagnostics)


def locate(folder: Path, written: str) -> Path:
    """The file that a model in `folder` means. Either slash works on every system."""
    if "\0" in written:
        raise Refusal("unreadable-file", "a file's name cannot hold a NUL character", "remove it")
    path = Path(files.locate(written.replace("\\", "/"), folder))
    tidy = Path(os.path.normpath(path))
    return tidy if os.path.realpath(tidy) == os.path.realpath(path) else path


@cache
def _parse_bundled(name: str) -> tuple[Source, ast.File, list[Diagnostic]]:
    source = files.read_source(LIBRARY / f"{name.removeprefix('std.')}.rel")
    return source, *parse(source)


class _Loader:
    def __init__(self, reader: Reader) -> None:
        self.files: list[ModelFile] = []
        self.diagnostics: list[Diagnostic] = []
        self._reader = reader
        self._done: dict[str, ModelFile] = {}
        self._open: dict[str, str] = {}

    def add(self, source: Source, path: Path | None) -> ModelFile:
        tree, problems = parse(source)
        file = ModelFile(source, tree, path.parent if path else Path())
        return self._follow(file, os.path.realpath(path) if path else "", problems)

    def _follow(self, file: ModelFile, identity: str, problems: list[Diagnostic]) -> ModelFile:
        self.diagnostics += problems
        declare(file, self.diagnostics)
        self._open[identity] = file.source.name
        for node in file.tree.declarations:
            if isinstance(node, ast.Import):
                try:
                    limits.IMPORT_DEPTH.check(len(self._open), "this chain of imports")
                    limits.IMPORTS.check(len(self._done), "this import")
                    found = self._bundled(node) if node.bundled else self._file(node, file)
                    file.links.append(Link(node, found))
                except Refusal as refusal:
                    self.diagnostics.append(refusal.at(node.target.span))
                    file.links.append(Link(node, None, broken=True))
        del self._open[identity]
        self._done[identity] = file
        self.files.append(file)
        return file

    def _bundled(self, node: ast.Import) -> ModelFile:
        name = node.target.value
        if name in self._done:
            return self._done[name]
        known = bundled_modules()
        if name not in known:
            cure = f'the library has {", ".join(known)}; a file of yours is imported as "name.rel"'
            raise Refusal(
                "unknown-name", f"there is no module `{name}`", did_you_mean(name, known) or cure
            )
        source, tree, problems = _parse_bundled(name)
        return self._follow(ModelFile(source, tree, LIBRARY, bundled=True), name, problems)

    def _file(self, node: ast.Import, importer: ModelFile) -> ModelFile:
        path = locate(importer.folder, node.target.value)
        identity = os.path.realpath(path)
        if not (path.suffix.lower() == Path(identity).suffix.lower() == ".rel"):
            raise Refusal(
                "unreadable-file",
                f"`{node.target.value}` is not a .rel file, and only those can be imported",
                'write the whole name, as in "parts.rel"; a parts list is read with `bom(…)`',
            )
        if identity in self._open:
            names = list(self._open.values())[list(self._open).index(identity) :]
            raise Refusal(
                "cycle",
                f"these imports go in a circle: {' -> '.join([*names, names[0]])}",
                "move what the files share into a file of its own",
            )
        if identity in self._done:
            return self._done[identity]
        return self.add(Source(str(path), files.decode(self._reader(path), str(path))), path)
