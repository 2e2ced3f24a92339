"""Files as a git revision has them."""

from __future__ import annotations

import os
import re
import subprocess
from pathlib import Path
from typing import NamedTuple

from reldsl import files, limits
from reldsl.diagnostics import Refusal

_LARGE_FILE_POINTER = b"version https://git-lfs"
_PATIENCE = 60
_MOST_LINKS = 40
_FOLDER, _LINK, _SUBMODULE = b"040000", b"120000", b"160000"
_SYSTEM = re.compile(rb"^\s*system\s+(\w+)", re.MULTILINE)


class _Entry(NamedTuple):
    """What a commit has at one path, and the folder of the repository that keeps it."""

    mode: bytes
    id: str
    repository: Path


class Revision:
    """One commit of the repository that holds a model. `model` is the path that it had then."""

    def __init__(self, name: str, model: Path) -> None:
        self.name, self.model = name, model
        # The files that lie outside the repository, and so were read as they are now.
        self.outside: list[Path] = []
        # A model that has been added since reads as empty, so that all in it is new.
        self.lacks_model = False
        # Then these models have gone since, and it may be one of them under a new name.
        self.gone: list[str] = []
        self._entries: dict[Path, _Entry | None] = {}
        folder = _home(model)
        top = _git(folder, "rev-parse", "--show-toplevel")
        if top.returncode:
            said = os.fsdecode(top.stderr).partition("\n")[0].removeprefix("fatal: ")
            message = f"git cannot read the folder `{folder}`: {said}"
            raise Refusal("unreadable-file", message, "compare two files: `reldsl diff OLD NEW`")
        self._top = Path(os.path.realpath(os.fsdecode(top.stdout).removesuffix("\n")))
        named = _git(folder, "rev-parse", "--verify", "--quiet", "--end-of-options", name)
        target = named.stdout.decode().strip()
        commit = _git(folder, "rev-parse", "--verify", "--quiet", f"{target}^{{commit}}")
        if named.returncode or commit.returncode or not target.isalnum():
            raise Refusal(
                "unreadable-file",
                f"git knows no revision `{name}`",
                "name a branch, tag or commit; a shallow clone, as in CI, must fetch it first",
            )
        self._commit = commit.stdout.decode().strip()
        place = self._resolved(model)
        if place.is_relative_to(self._top) and self._entry(place) is None:
            earlier = self._earlier_name(place)
            self.lacks_model = earlier is None
            self.model = model if earlier is None else Path(os.path.relpath(self._top / earlier))

    def read(self, path: Path) -> bytes:
        if self.lacks_model and path == self.model:
            return b""
        place = self._resolved(path)
        if not place.is_relative_to(self._top):
            self.outside.append(path)
            return files.read_bytes(place)
        entry = self._entry(place)
        if entry is None or entry.mode in (_FOLDER, _SUBMODULE):
            cure = "if it was added or renamed since, compare two files: `reldsl diff OLD NEW`"
            raise self._missing(path, "that revision has no such file", cure)
        return self._contents(entry, path)

    def _contents(self, entry: _Entry, path: Path) -> bytes:
        size = _git(entry.repository, "cat-file", "-s", entry.id).stdout.strip()
        limits.FILE_SIZE.check(int(size) if size.isdigit() else 0, f"`{path}`")
        blob = _git(entry.repository, "cat-file", "blob", entry.id)
        if blob.returncode or blob.stdout.startswith(_LARGE_FILE_POINTER):
            cure = "check that revision out in another folder, and compare the two files"
            raise self._missing(path, "its contents are not kept in the repository", cure)
        return blob.stdout

    def _resolved(self, path: Path) -> Path:
        """As `realpath`, but a link that the revision has leads where it led then."""
        here, pending, links = Path(), list(reversed(path.absolute().parts)), 0
        while pending:
            name = pending.pop()
            step = here.parent if name == ".." else here / name
            entry = self._entry(step)
            if entry is not None and entry.mode == _LINK:
                target = os.fsdecode(self._contents(entry, path))
            elif entry is None and os.path.islink(step):
                target = os.readlink(step)
            else:
                here = step
                continue
            if (links := links + 1) > _MOST_LINKS:
                raise self._missing(path, "its symbolic links go in a circle", "mend the links")
            pending += reversed(Path(target).parts)
        return here

    def _entry(self, place: Path) -> _Entry | None:
        """`place` has no link among its folders."""
        if place == self._top:
            return _Entry(_SUBMODULE, self._commit, self._top)
        if place.is_relative_to(self._top) and place not in self._entries:
            self._entries[place] = self._look_up(place)
        return self._entries.get(place)

    def _look_up(self, place: Path) -> _Entry | None:
        parent = self._entry(place.parent)
        if parent is None or parent.mode not in (_FOLDER, _SUBMODULE):
            return None
        repository = place.parent if parent.mode == _SUBMODULE else parent.repository
        if not (repository / ".git").exists() and repository != self._top:
            inner, cure = repository.relative_to(self._top), "run `git submodule update --init`"
            raise self._missing(place, f"the submodule `{inner}` is not checked out", cure)
        listed = _git(repository, "ls-tree", "--full-tree", "-z", parent.id, "--", place.name)
        if listed.returncode:
            cure = "fetch that commit, also in the submodules"
            raise self._missing(place, f"git cannot list it in `{repository}`", cure)
        words = listed.stdout.split(None, 3)
        return _Entry(words[0], words[2].decode(), repository) if words else None

    def _earlier_name(self, place: Path) -> str | None:
        """What git takes it to be renamed from, or else the one model gone that had its systems."""
        changes = _git(
            self._top, "diff", "--name-status", "-z", "-M", "--diff-filter=DR", self._commit, "--"
        )
        words = iter(map(os.fsdecode, changes.stdout.split(b"\0")[:-1]))
        for status in words:
            old, new = next(words), next(words) if status.startswith("R") else None
            if new is not None and self._top / new == place:
                self.gone = []
                return old
            if new is None and old.lower().endswith(".rel"):
                self.gone.append(old)
        try:
            systems = set(_SYSTEM.findall(files.read_bytes(place)))
            alike = [
                x for x in self.gone if systems & set(_SYSTEM.findall(self.read(self._top / x)))
            ]
        except Refusal:
            return None
        if len(alike) != 1:
            return None
        self.gone = []
        return alike[0]

    def _missing(self, path: Path, reason: str, cure: str) -> Refusal:
        return Refusal("unreadable-file", f"cannot read `{path}` at `{self.name}`: {reason}", cure)


def _home(model: Path) -> Path:
    """The folder whose repository is meant: that of a tracked link on the way, or the model's."""
    whole = model.absolute()
    for step in [*reversed(whole.parents), whole]:
        if os.path.islink(step) and _git(step.parent, "ls-files", "--", step.name).stdout:
            return step.parent
    folder = Path(os.path.realpath(model)).parent if os.path.islink(model) else model.parent
    while not folder.is_dir() and folder != folder.parent:
        folder = folder.parent
    return folder


def _git(folder: Path, *arguments: str) -> subprocess.CompletedProcess[bytes]:
    # Inside a hook these name the outer repository, whatever the folder.
    inherited = ("GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE")
    environment = {key: value for key, value in os.environ.items() if key not in inherited}
    try:
        return subprocess.run(
            ["git", "--literal-pathspecs", "-C", os.fspath(folder), *arguments],
            input=b"",
            capture_output=True,
            env=environment,
            timeout=_PATIENCE,
            check=False,
        )
    except (OSError, subprocess.TimeoutExpired) as problem:
        reason = "it is not installed" if isinstance(problem, OSError) else "it does not answer"
        cure = "without git, compare two files: `reldsl diff OLD NEW`"
        raise Refusal("unreadable-file", f"`--rev` needs git, but {reason}", cure) from None
