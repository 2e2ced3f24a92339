"""`check` over many files: what each holds, with the names that they use from one another."""

from __future__ import annotations

import os
import re
from collections import Counter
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
    told: set[object] = set()

    def news(found: Sequence[Diagnostic], evaluation: Evaluation | None) -> list[Diagnostic]:
        """A fault in a file that many import is told once."""
        fresh = {key: one for key, one in _identified(found, evaluation) if key not in told}
        told.update(fresh)
        return list(fresh.values())

    for path in paths:
        settings = adjust(settings_for(path))
        try:
            evaluation = compile_file(path)
            evaluation = evaluation if evaluation.errors else change(evaluation)
            found = news(findings(evaluation, thorough=True, settings=settings), evaluation)
        except ModelError as problem:
            usable = all(one.rule == "too-large" for one in problem.diagnostics)
            checked.append(
                Checked(path, news(problem.diagnostics, None), [], settings.strict, usable)
            )
            continue
        unjudged = [node.span for node, one in evaluation.verdicts() if one is None]
        checked.append(
            Checked(path, found, evaluation.requirements, settings.strict, unjudged=unjudged)
        )
        borrowed.update(_borrowed(evaluation))
    for result in checked:
        result.diagnostics[:] = [
            one
            for one in result.diagnostics
            if one.rule != "unused" or _place(span_of(one)) not in borrowed
        ]
    return checked


def _borrowed(evaluation: Evaluation) -> Iterator[tuple[str, int]]:
    """Where the names that this model uses from other files are declared."""
    if any(not file.bundled for file in evaluation.program.files[:-1]):
        real = {file: os.path.realpath(file.source.name) for file in evaluation.program.files}
        for definition in evaluation.checker.types:
            if definition.used and definition.file is not evaluation.file:
                yield real[definition.file], definition.label.span.start


def _place(span: Span) -> tuple[str, int]:
    return os.path.realpath(span.source.name), span.start


def _identified(
    found: Sequence[Diagnostic], evaluation: Evaluation | None
) -> Iterator[tuple[object, Diagnostic]]:
    """Each with what is the same for one fault, whichever model meets it under whatever alias.

    An import with arguments may bring out a fault of its own at the same place.
    """
    files = evaluation.program.files if evaluation else []
    links = (link for file in files for link in file.links if link.file and not link.file.bundled)
    adjusted = frozenset(_place(link.node.span) for link in links if link.node.arguments)
    static = set(evaluation.program.diagnostics if evaluation else ())
    earlier: Counter[object] = Counter()
    for one in found:
        fault = _place(span_of(one)), one.rule, frozenset() if one in static else adjusted
        earlier[fault] += 1
        yield (fault, earlier[fault]), one
