"""Turns fault trees into a model: one that checks clean, or one that is only to be solved."""

from __future__ import annotations

import re
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, suppress
from pathlib import Path
from typing import TypeVar

from reldsl import files, limits
from reldsl.checks.imports import Reader
from reldsl.checks.names import CONSTANTS
from reldsl.commands.findings import findings
from reldsl.commands.summary import DEFAULT_MISSION
from reldsl.commands.tree_files import read_trees
from reldsl.diagnostics import Diagnostic, ModelError, Source, Span, error, warning
from reldsl.driver import compile_source
from reldsl.evaluation.evaluation import Evaluation
from reldsl.formats.openpsa.expressions import Reading
from reldsl.formats.openpsa.importer import Imported, Options, import_trees, listed
from reldsl.syntax.tokens import DECLARATION_WORDS, RESERVED_WORDS

_DECLARATION = re.compile(r"(?:shared )?(?:param|part|system|report|fn) ([^ :(]+)")
_RESERVED = {*RESERVED_WORDS, *DECLARATION_WORDS, *CONSTANTS}
_MODEL = "<model of the tree>"
_Result = TypeVar("_Result")
# An event tree may have dozens of sequences, and each that is too hard takes this much to find.
_NODES_UNASKED = 1 << 20


def quick_try() -> AbstractContextManager[None]:
    """For a sequence that the user has not asked for by name."""
    return limits.lowered(limits.DIAGRAM_NODES, _NODES_UNASKED)


class OpenTree:
    """The model of some files, with its diagnostics moved to the XML that they come from."""

    def __init__(self, imported: Imported, text: str, start: Span) -> None:
        self.imported, self._start = imported, start
        self.source = Source(_MODEL, text)
        self._lines = text.split("\n")

    def owner(self, diagnostic: Diagnostic) -> str:
        """The declaration that a diagnostic lies in."""
        for index in reversed(range(min(diagnostic.line, len(self._lines)))):
            if declared := _DECLARATION.match(self._lines[index]):
                return declared[1]
        return ""

    def placed(self, diagnostic: Diagnostic) -> Diagnostic:
        if diagnostic.file != _MODEL:
            return diagnostic
        name = self.owner(diagnostic)
        message = f"in `{name}`, {diagnostic.message}" if name else diagnostic.message
        is_about_values = diagnostic.rule in ("out-of-range", "unit-mismatch", "syntax")
        cure = "check the values that it is given" if is_about_values else diagnostic.help
        return error(diagnostic.rule, message, self.imported.origins.get(name, self._start), cure)

    def too_hard(self, name: str, how_to_ask: str) -> Diagnostic:
        message = f"the sequence `{name}` is not solved within {_NODES_UNASKED:,} nodes"
        cure = f"ask for it alone, which allows {limits.DIAGRAM_NODES.value:,}: {how_to_ask}"
        return warning("too-large", message, self.imported.origins[name], cure)

    def warnings(self, evaluation: Evaluation) -> list[Diagnostic]:
        return [*self.imported.warnings, *self._histograms(evaluation)]

    def findings(self, evaluation: Evaluation | None, more: list[Diagnostic]) -> list[Diagnostic]:
        """All that a command has to say of a tree that it has solved. Lint is for models."""
        errors = map(self.placed, [*(evaluation.errors if evaluation else ()), *more])
        warnings = self.warnings(evaluation) if evaluation else []
        return list(dict.fromkeys([*errors, *warnings]))

    def _histograms(self, evaluation: Evaluation) -> Iterator[Diagnostic]:
        for span, chosen, means in self.imported.histograms:
            # One that reads a param which was left out is in no tree either.
            with suppress(ModelError):
                scram, standard = (
                    evaluation.figure(evaluation.figure_query(means[reading]))
                    for reading in ("scram", "standard")
                )
                if str(scram) != str(standard):
                    other = "standard" if chosen == "scram" else "scram"
                    yield warning(
                        "histogram-mean",
                        f"the mean of this histogram is {scram} as SCRAM reads it, and {standard} "
                        f"by the format's text; the {'first' if chosen == 'scram' else 'second'} "
                        "is taken",
                        span,
                        "a bin's second number is a weight to SCRAM, and a value to the text; "
                        f"for the other reading, use `reldsl import --histogram {other}`",
                    )


def solved(tree: OpenTree, name: str, solve: Callable[[], _Result]) -> _Result | Diagnostic:
    """A sequence or a frequency that nobody named gets a quick try, and else a warning."""
    try:
        with quick_try():
            return solve()
    except ModelError as problem:
        if any(one.rule != "too-large" for one in problem.diagnostics):
            raise
        return tree.too_hard(name, f"`reldsl eval TREE.xml {name}`")


def open_tree(path: Path, reader: Reader) -> OpenTree:
    """For solving alone, so it is neither formatted nor linted.

    Repair and tests become probability curves, with which every command gives the top event.
    """
    documents = read_trees([path], reader)
    imported = import_trees(documents, _RESERVED, Options(as_components=False))
    return OpenTree(imported, imported.text, documents[0].span)


def import_files(
    paths: Sequence[Path], histogram: Reading = "scram", reader: Reader = files.read_bytes
) -> Imported:
    """Raises a Refusal for a file that cannot be read, and ModelError for what is in one."""
    documents = read_trees(paths, reader)

    def compiled(hard: Collection[str]) -> tuple[OpenTree, Evaluation]:
        imported = import_trees(documents, _RESERVED, Options(histogram, deferred=hard))
        tree = OpenTree(imported, imported.text, documents[0].span)
        try:
            tree = OpenTree(imported, _formatted(imported.text), documents[0].span)
        except ModelError as problem:
            raise ModelError(map(tree.placed, problem.diagnostics)) from None
        return tree, compile_source(tree.source)

    tree, evaluation = compiled(())
    if hard := list(_too_hard(evaluation, tree.imported.sequences)):
        tree, evaluation = compiled(hard)
    found = findings(evaluation, thorough=True)
    if errors := [tree.placed(one) for one in found if one.severity == "error"]:
        raise ModelError(errors)
    text, notes = _with_allowances(tree, found)
    warnings = tree.warnings(evaluation)
    warnings += [tree.too_hard(name, f'`reldsl eval MODEL "{name}()"`') for name in hard]
    return tree.imported._replace(text=text, notes=tree.imported.notes + notes, warnings=warnings)


def _formatted(text: str) -> str:
    from reldsl.syntax.formatter import format_source

    return format_source(Source(_MODEL, text))


def _too_hard(evaluation: Evaluation, sequences: Iterable[str]) -> Iterator[str]:
    for name in sequences:
        if block := evaluation.blocks.get(name):
            try:
                with quick_try(), evaluation.error_boundary(block.span):
                    evaluation.life(block).unreliability(DEFAULT_MISSION)
            except ModelError as problem:
                if any(one.rule == "too-large" for one in problem.diagnostics):
                    yield name


def _with_allowances(tree: OpenTree, found: list[Diagnostic]) -> tuple[str, list[str]]:
    """What lint says is about the tree, so the user hears of it once and the model keeps quiet."""
    lines = tree.source.text.split("\n")
    allowed: dict[int, dict[str, None]] = {}
    names: dict[str, dict[str, None]] = {}
    for diagnostic in found:
        allowed.setdefault(diagnostic.line - 1, {})[diagnostic.rule] = None
        names.setdefault(diagnostic.rule, {})[tree.owner(diagnostic)] = None
    for index, rules in allowed.items():
        lines[index] += f"  # allow({', '.join(rules)})"
    notes = [
        f"The model allows the warning `{rule}` for {listed(list(owners))}; "
        f"see `reldsl explain {rule}`."
        for rule, owners in names.items()
    ]
    return _formatted("\n".join(lines)) if allowed else tree.source.text, notes
