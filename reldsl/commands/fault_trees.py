"""Imports fault trees, and makes sure that the model which results checks clean."""

from __future__ import annotations

import re
from collections.abc import Sequence
from pathlib import Path

from reldsl import files
from reldsl.checks.names import CONSTANTS
from reldsl.commands.findings import findings
from reldsl.diagnostics import Diagnostic, ModelError, Refusal, Source, Span, error
from reldsl.driver import compile_source
from reldsl.formats.openpsa.document import Element, read_document
from reldsl.formats.openpsa.importer import Imported, import_trees, listed
from reldsl.syntax.formatter import format_source
from reldsl.syntax.tokens import DECLARATION_WORDS, RESERVED_WORDS

_DECLARATION = re.compile(r"(?:shared )?(?:param|part|system) ([^ :]+)")


def import_files(paths: Sequence[Path]) -> Imported:
    """Raises a Refusal for a file that cannot be read, and ModelError for what is in one."""
    documents = _documents(paths)
    imported = import_trees(documents, {*RESERVED_WORDS, *DECLARATION_WORDS, *CONSTANTS})
    source = Source("model.rel", imported.text)
    try:
        source = Source(source.name, format_source(source))
        found = findings(compile_source(source), thorough=True)
    except ModelError as problem:
        found = problem.diagnostics
    lines = source.text.split("\n")
    owners = [_owner(lines, diagnostic) for diagnostic in found]
    errors = [
        _in_the_tree(diagnostic, name, imported.origins.get(name, documents[0].span))
        for diagnostic, name in zip(found, owners, strict=True)
        if diagnostic.severity == "error"
    ]
    if errors:
        raise ModelError(errors)
    # What lint says is about the tree, so the user hears of it once and the model keeps quiet.
    allowed: dict[int, dict[str, None]] = {}
    names: dict[str, dict[str, None]] = {}
    for diagnostic, name in zip(found, owners, strict=True):
        allowed.setdefault(diagnostic.line - 1, {})[diagnostic.rule] = None
        names.setdefault(diagnostic.rule, {})[name] = None
    for index, rules in allowed.items():
        lines[index] += f"  # allow({', '.join(rules)})"
    text = format_source(Source(source.name, "\n".join(lines))) if allowed else source.text
    notes = [
        f"The model allows the warning `{rule}` for {listed(list(found))}; "
        f"see `reldsl explain {rule}`."
        for rule, found in names.items()
    ]
    return imported._replace(text=text, notes=imported.notes + notes)


def _documents(paths: Sequence[Path]) -> list[Element]:
    documents, problems = [], []
    for path in dict.fromkeys(paths):
        data = files.read_bytes(path)
        try:
            documents.append(read_document(data, str(path)))
        except Refusal as refusal:
            if refusal.span is None:
                raise
            problems.append(refusal.at(refusal.span))
    if problems:
        raise ModelError(problems)
    return documents


def _owner(lines: list[str], diagnostic: Diagnostic) -> str:
    """The declaration that a diagnostic lies in."""
    for index in reversed(range(min(diagnostic.line, len(lines)))):
        if declared := _DECLARATION.match(lines[index]):
            return declared[1]
    return ""


def _in_the_tree(diagnostic: Diagnostic, name: str, span: Span) -> Diagnostic:
    message = f"in `{name}`, {diagnostic.message}" if name else diagnostic.message
    cure = (
        diagnostic.help if diagnostic.rule == "too-large" else "check the values that it is given"
    )
    return error(diagnostic.rule, message, span, cure)
