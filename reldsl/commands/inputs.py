"""The files that a model was read from."""

from __future__ import annotations

import hashlib
import os
import re
from pathlib import Path
from typing import NamedTuple

from reldsl import ast, files
from reldsl.checks.imports import LIBRARY, Reader, locate
from reldsl.checks.program import Program


class Input(NamedTuple):
    """`name` is its path from the model's folder."""

    name: str
    sha256: str


class Inputs:
    """A reader that keeps a digest of the very bytes that it handed over."""

    def __init__(self, model: Path, reader: Reader = files.read_bytes) -> None:
        self._model, self._reader = model, reader
        self._digests: dict[Path, str] = {}
        self._names: dict[str, str] = {}

    def __call__(self, path: Path) -> bytes:
        data = self._reader(path)
        self._digests[path] = hashlib.sha256(data).hexdigest()
        return data

    def _name(self, path: Path) -> str:
        try:
            return Path(os.path.relpath(path, self._model.parent)).as_posix()
        except ValueError:  # it is on another drive
            return path.name

    def name_of(self, source: str) -> str:
        """A file's name from the model's folder. It is quicker than `relative`."""
        if source not in self._names:
            self._names[source] = self.relative(source)
        return self._names[source]

    def listed(self) -> list[Input]:
        """The model first, and then by name."""
        found = {Input(self._name(path), digest) for path, digest in self._digests.items()}
        return sorted(found, key=lambda one: (one.name != self._model.name, one))

    def data_files(self) -> dict[str, str]:
        """The digests of all that is no model, by name."""
        return {
            name: digest for name, digest in self.listed()[1:] if not name.lower().endswith(".rel")
        }

    def digest(self) -> str:
        """Of the list as `sha256sum` prints it, so that it can be checked without reldsl."""
        listing = "".join(f"{one.sha256}  {one.name}\n" for one in self.listed())
        return hashlib.sha256(os.fsencode(listing)).hexdigest()

    def relative(self, text: str) -> str:
        """With each file named from the model's folder, wherever the command was run."""
        names = {str(path): self._name(path) for path in self._digests}
        names[f"{LIBRARY}{os.sep}"] = "std/"
        longest_first = sorted(names, key=len, reverse=True)
        return re.sub("|".join(map(re.escape, longest_first)), lambda path: names[path[0]], text)

    def includes(self, path: Path, program: Program) -> bool:
        """Also a data file that the model names, but that nothing has needed so far."""
        if not path.exists():
            return False
        ending = Path(os.path.realpath(path)).suffix.lower()
        named = [
            locate(file.folder, node.value)
            for file in program.files
            if ending and ending in file.source.text.lower()
            for declaration in file.tree.declarations
            for node in ast.walk(declaration)
            if isinstance(node, ast.Text) and node.value.lower().endswith(ending)
            if "\0" not in node.value
        ]
        return any(os.path.exists(one) and path.samefile(one) for one in [*self._digests, *named])
