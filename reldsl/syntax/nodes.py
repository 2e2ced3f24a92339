"""Making AST nodes whose fields the grammar vouches for."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache, partial
from typing import Any, TypeVar

from reldsl import ast
from reldsl.diagnostics import Source, Span

N = TypeVar("N", bound=ast.Node)

# `Span(source, start, end)` from a tuple, in half the time: the parser makes one for every node.
span_from: Callable[[tuple[Source, int, int]], Span] = partial(tuple.__new__, Span)


def make(kind: type[N], /, **fields: Any) -> N:
    """A node without validation, which would build pydantic's schemas at every start."""
    names, tag = _shared(kind)
    return kind.model_construct(names, node=tag, **fields)


@cache
def _shared(kind: type[ast.Node]) -> tuple[set[str], str]:
    """One set of field names serves all nodes of a kind: each would be larger than its node."""
    return set(kind.model_fields), kind.model_fields["node"].default
