"""`check` over many files: what each holds, with the names that they use from one another."""

from __future__ import annotations

import os
import re
from collections.abc import Callable, Iterator, Sequence
from fnmatch import fnmatch
from pathlib import Path
from typing import NamedTuple

from reldsl.commands.findings import findings
from reldsl.diagnostics import Diagnostic, ModelError, Span, span_of
from reldsl.driver import compile_file
from reldsl.evaluation.evaluation import Evaluation
from reldsl.evaluation.requirements import Requirement
from reldsl.lint.settings import Settings, settings_for

_NOT_MODELS = ("node_modules", "site-packages", "__pycache__")


class Checked(NamedTuple):
    """`unjudged` are the requirements that an error stood in the way of. A file is not `usable`
    if it cannot be read, or does not have what the flags name."""

    path: Path
    diagnostics: list[Diagnostic]
    requirements: list[Requirement]
    strict: bool = False
    usable: bool = True
    unjudged: Sequence[Span] = ()

    @property
    def fails(self) -> bool:
        return any(self.strict or one.severity == "error" for one in self.diagnostics)


def models_in(paths: Sequence[Path], force_exclude: bool = False) -> list[Path]:
    """Each file once. A folder gives its `.rel` files, but for hidden and excluded ones.

    With `force_exclude`, those are passed over also where they are named.
    """
    if force_exclude:
        paths = [path for path in paths if not _is_passed_over(path)]
    found = [file for path in paths for file in (_walk(path) if os.path.isdir(path) else [path])]
    return list({os.path.realpath(path): path for path in found}.values())


def _is_passed_over(path: Path) -> bool:
    names = [name for name in Path(os.path.relpath(path)).parts if name != ".."]
    is_hidden = any(name.startswith(".") or name in _NOT_MODELS for name in names)
    return is_hidden or _is_excluded(path, settings_for(path))


def _walk(top: Path) -> Iterator[Path]:
    for folder, folders, names in os.walk(top):
        folders[:] = sorted(n for n in folders if not n.startswith(".") and n not in _NOT_MODELS)
        models = [
            name for name in sorted(names) if name.lower().endswith(".rel") and name[0] != "."
        ]
        if models:
            settings = settings_for(Path(folder))
            paths = [Path(folder, name) for name in models]
            yield from (path for path in paths if not _is_excluded(path, settings))


def _is_excluded(path: Path, settings: Settings) -> bool:
    if not settings.exclude:
        return False
    inside = Path(os.path.relpath(path, settings.folder))
    for pattern in settings.exclude:
        written = pattern.replace("\\", "/").rstrip("/")
        bare = re.sub(r"^\.?/", "", written)
        for part in (inside, *inside.parents):
            if fnmatch(part.as_posix(), bare) or (bare == written and fnmatch(part.name, bare)):
                return True
    return False


def check_files(
    paths: Sequence[Path],
    adjust: Callable[[Settings], Settings],
    change: Callable[[Evaluation], Evaluation],
) -> list[Checked]:
    """`adjust` applies the flags to each file's settings, and `change` to its params."""
    checked: list[Checked] = []
    borrowed: set[tuple[str, int]] = set()
    for path in paths:
        settings = adjust(settings_for(path))
        try:
            evaluation = compile_file(path)
            evaluation = evaluation if evaluation.errors else change(evaluation)
            found = findings(evaluation, thorough=True, settings=settings)
        except ModelError as problem:
            usable = all(one.rule == "too-large" for one in problem.diagnostics)
            checked.append(Checked(path, problem.diagnostics, [], settings.strict, usable))
            continue
        unjudged = [node.span for node, one in evaluation.verdicts() if one is None]
        checked.append(
            Checked(path, found, evaluation.requirements, settings.strict, unjudged=unjudged)
        )
        borrowed.update(_borrowed(evaluation))
    return _without_repeats(checked, borrowed)


def _borrowed(evaluation: Evaluation) -> Iterator[tuple[str, int]]:
    """Where the names that this model uses from other files are declared."""
    if any(not file.bundled for file in evaluation.program.files[:-1]):
        real = {file: os.path.realpath(file.source.name) for file in evaluation.program.files}
        for definition in evaluation.checker.types:
            if definition.used and definition.file is not evaluation.file:
                yield real[definition.file], definition.label.span.start


def _without_repeats(checked: list[Checked], borrowed: set[tuple[str, int]]) -> list[Checked]:
    """A fault in a file that many import is told once."""
    told: set[object] = set()
    real: dict[str, str] = {}
    for result in checked:
        kept = []
        for one in result.diagnostics:
            if one.file not in real:
                real[one.file] = os.path.realpath(one.file)
            place = real[one.file], span_of(one).start
            # An importer names a part with its alias in front.
            identity = place, one.rule, re.sub(r"`(?:\w+\.)+", "`", one.message)
            if identity not in told and not (one.rule == "unused" and place in borrowed):
                told.add(identity)
                kept.append(one)
        result.diagnostics[:] = kept
    return checked
