"""The compiler's driver: from text to an evaluation, stage by stage."""

from __future__ import annotations

import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from reldsl import files
from reldsl.checks.check import check
from reldsl.checks.imports import Reader, load_program
from reldsl.diagnostics import ModelError, Refusal, Source, Span
from reldsl.evaluation.evaluation import Evaluation
from reldsl.evaluation.registry import builtins

# Files that people give in place of a model, and what turns each into one.
_NO_MODELS = {
    **dict.fromkeys(
        (".csv", ".tsv", ".xlsx", ".xlsm", ".xls", ".ods", ".bom"),
        (
            "a table",
            "for a parts list, run `reldsl init --bom LIST`; "
            "a model reads test results with `life_data`, and an FMEDA with `fmeda`",
        ),
    ),
    ".xml": ("an XML file", "make a model of it with `reldsl import TREE.xml`"),
}


def is_tree_file(path: Path) -> bool:
    return path.suffix.lower() in (".xml", ".opsa")


def compile_source(
    source: Source, path: Path | None = None, reader: Reader = files.read_bytes
) -> Evaluation:
    """A model with errors compiles too: they are in `.errors`, and the rest of it works."""
    with _placed(source):
        program = load_program(source, path, reader)  # text -> ASTs, with their imports
        checker = check(program, builtins())  # ASTs -> names and dimensions
        return Evaluation(checker, reader)  # -> values and blocks, on demand


def read_model(path: str | os.PathLike[str], reader: Reader = files.read_bytes) -> Source:
    """Raises ModelError if the file cannot be read."""
    name = os.fspath(path)
    with _placed(Source(name, "")):
        if other := _NO_MODELS.get(Path(name).suffix.lower()):
            message = f"`{name}` is {other[0]}, and not a model"
            raise Refusal("unreadable-file", message, other[1])
        return Source(name, files.decode(reader(Path(name)), name))


def compile_file(path: str | os.PathLike[str], reader: Reader = files.read_bytes) -> Evaluation:
    return compile_source(read_model(path, reader), Path(path), reader)


@contextmanager
def _placed(source: Source) -> Iterator[None]:
    try:
        yield
    except Refusal as refusal:
        raise ModelError([refusal.at(Span(source, 0, 0))]) from None
