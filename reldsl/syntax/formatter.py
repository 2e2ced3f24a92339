"""The one canonical layout of a model."""

from __future__ import annotations

from itertools import accumulate

from reldsl import ast, limits
from reldsl.diagnostics import ModelError, Source, Span, error
from reldsl.syntax.formatting.page import text_of
from reldsl.syntax.formatting.statements import lines_of
from reldsl.syntax.formatting.words import words_of
from reldsl.syntax.parser import parse
from reldsl.syntax.scanner import scan
from reldsl.syntax.statements import statements
from reldsl.syntax.tokens import CLOSER, Token

_MOST_ROUNDS = 8
_FRAMES_PER_LEVEL = 12


def format_source(source: Source) -> str:
    """The text laid out anew, with the same tree and comments. Syntax errors raise `ModelError`."""
    tree, problems = parse(source)
    if problems:
        raise ModelError(problems)
    # A trailing comma that one round adds bears on the next, so go on until nothing moves.
    result = source
    for _ in range(_MOST_ROUNDS):
        text = laid_out(result)
        if text == result.text:
            return text
        result = Source(source.name, text)
        new_tree, problems = parse(result)
        if problems or not _means_the_same(tree, new_tree):
            break
    message = "this file cannot be laid out without changing what it says"
    cure = "the file is sound and is left as it was; please report this as a fault of `reldsl fmt`"
    raise ModelError([error("unsupported", message, Span(source, 0, 0), cure)])


def laid_out(source: Source) -> str:
    """One round of layout, for a text with no syntax errors."""
    tokens, comments = scan(source, [])
    runs = list(statements(source, tokens, []))
    declarations = [words_of(source, run) for run in runs]
    with limits.deep_stack():
        limits.make_room(_FRAMES_PER_LEVEL * max(map(_nesting, runs), default=0))
        return text_of(lines_of(source, declarations, comments))


def _nesting(run: list[Token]) -> int:
    steps = ((token.kind in CLOSER) - (token.kind in CLOSER.values()) for token in run)
    return max(accumulate(steps)) + sum(token.kind == "if" for token in run)


def _means_the_same(old: ast.File, new: ast.File) -> bool:
    return old.declarations == new.declarations and [c.text.rstrip() for c in old.comments] == [
        c.text.rstrip() for c in new.comments
    ]
