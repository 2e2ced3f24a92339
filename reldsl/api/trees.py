"""From text to the AST and back."""

from __future__ import annotations

from reldsl import ast, files
from reldsl.diagnostics import ModelError, Source
from reldsl.syntax import parser
from reldsl.syntax.formatter import format_source
from reldsl.syntax.unparser import expression_text, file_text


def parse(text: str, name: str = "<text>") -> ast.File:
    """The AST of a model. Only its syntax is checked, and errors in that raise `ModelError`."""
    text = files.with_line_feeds(text.removeprefix("\ufeff"))
    tree, problems = parser.parse(Source(name, text))
    if problems:
        raise ModelError(problems)
    return tree


def unparse(tree: ast.File | ast.Declaration | ast.Expr) -> str:
    """The formatted text of a file with its comments, of a declaration, or of an expression."""
    if isinstance(tree, ast.Expr):
        return expression_text(tree)
    file = tree if isinstance(tree, ast.File) else ast.File(declarations=(tree,))
    # An unchanged tree keeps its author's line breaks too.
    unchanged = parser.parse(file.source)[0] == file
    return format_source(file.source if unchanged else Source(file.source.name, file_text(file)))
