"""Files as a git revision has them."""

from __future__ import annotations

import os
import subprocess
from pathlib import Path

from reldsl import files, limits
from reldsl.diagnostics import Refusal

_LARGE_FILE_POINTER = b"version https://git-lfs"
_PATIENCE = 60


class Revision:
    """One commit of the repository that holds `model`."""

    def __init__(self, name: str, model: Path) -> None:
        self.name = name
        # The files that lie outside the repository, and so were read as they are now.
        self.outside: list[Path] = []
        # A model that has been added since reads as empty, so that all in it is new.
        self._model, self.lacks_model = model, False
        folder = model.parent
        while not folder.is_dir() and folder != folder.parent:
            folder = folder.parent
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

    def read(self, path: Path) -> bytes:
        for whole in (Path(os.path.abspath(path)), Path(os.path.realpath(path))):
            if whole.is_relative_to(self._top):
                return self._read(self._top, self._commit, whole.relative_to(self._top), path)
        self.outside.append(path)
        return files.read_bytes(path)

    def _read(self, top: Path, commit: str, inner: Path, path: Path) -> bytes:
        request = os.fsencode(f"{commit}:{inner.as_posix()}\n")
        found = _git(top, "cat-file", "--batch-check", "--follow-symlinks", feed=request)
        words = found.stdout.split() if request.count(b"\n") == 1 else []
        if len(words) == 3 and words[1] == b"blob" and words[2].isdigit():
            limits.FILE_SIZE.check(int(words[2]), f"`{path}`")
            blob = _git(top, "cat-file", "blob", words[0].decode())
            if blob.returncode or blob.stdout.startswith(_LARGE_FILE_POINTER):
                cure = "check that revision out in another folder, and compare the two files"
                raise self._missing(path, "its contents are not kept in the repository", cure)
            return blob.stdout
        for parent in reversed(inner.parents[:-1]):
            entry = _git(top, "ls-tree", commit, "--", parent.as_posix()).stdout.split()
            if entry[1:2] == [b"commit"]:
                if not (top / parent / ".git").exists():
                    cure = "run `git submodule update --init`"
                    raise self._missing(path, f"the submodule `{parent}` is not checked out", cure)
                return self._read(top / parent, entry[2].decode(), inner.relative_to(parent), path)
        if path == self._model:
            self.lacks_model = True
            return b""
        cure = "if it was added or renamed since, compare two files: `reldsl diff OLD NEW`"
        raise self._missing(path, "that revision has no such file", cure)

    def _missing(self, path: Path, reason: str, cure: str) -> Refusal:
        return Refusal("unreadable-file", f"cannot read `{path}` at `{self.name}`: {reason}", cure)


def _git(folder: Path, *arguments: str, feed: bytes = b"") -> subprocess.CompletedProcess[bytes]:
    # Inside a hook these name the outer repository, whatever the folder.
    inherited = ("GIT_DIR", "GIT_WORK_TREE", "GIT_INDEX_FILE")
    environment = {key: value for key, value in os.environ.items() if key not in inherited}
    try:
        return subprocess.run(
            ["git", "--literal-pathspecs", "-C", os.fspath(folder), *arguments],
            input=feed,
            capture_output=True,
            env=environment,
            timeout=_PATIENCE,
            check=False,
        )
    except (OSError, subprocess.TimeoutExpired) as problem:
        reason = "it is not installed" if isinstance(problem, OSError) else "it does not answer"
        cure = "without git, compare two files: `reldsl diff OLD NEW`"
        raise Refusal("unreadable-file", f"`--rev` needs git, but {reason}", cure) from None
