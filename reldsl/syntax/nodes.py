"""Making and visiting the nodes of the tree."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from itertools import zip_longest
from typing import Any, TypeVar

from pydantic import BaseModel

from reldsl.diagnostics import Source, Span
from reldsl.syntax import ast

N = TypeVar("N", bound=ast.Node)

_set_fields, _set_given, _set_extra, _set_private = (
    vars(BaseModel)[slot].__set__
    for slot in (
        "__dict__",
        "__pydantic_fields_set__",
        "__pydantic_extra__",
        "__pydantic_private__",
    )
)
_given: dict[type, set[str]] = {}
_new = object.__new__

# `Span(source, start, end)` from a tuple, in half the time: the parser makes one for every node.
span_from: Callable[[tuple[Source, int, int]], Span] = partial(tuple.__new__, Span)


def make(kind: type[N], /, **fields: Any) -> N:
    """A node from all of its fields, in their order.

    The grammar vouches for their types. Validating them again would build pydantic's schemas at
    every start, and `model_construct` is slower still.
    """
    node = _new(kind)
    _set_fields(node, fields)
    _set_given(node, _given.get(kind) or _given.setdefault(kind, set(fields)))
    _set_extra(node, None)
    _set_private(node, None)
    return node


def same(one: ast.Node, other: ast.Node) -> bool:
    """Whether two trees differ in nothing but their places."""
    return all(_own(a) == _own(b) for a, b in zip_longest(walk(one), walk(other)))


def fingerprint(node: ast.Node) -> str:
    """Equal for the trees that are the `same`."""
    return repr([_own(inner) for inner in walk(node)])


def _own(node: ast.Node | None) -> list[object]:
    facts: list[object] = [type(node)]
    for name, value in vars(node).items() if node else ():
        if name != "span":
            is_node = ast.Node in type(value).__mro__
            facts.append(len(value) if type(value) is tuple else is_node or [value])
    return facts


def children(node: ast.Node) -> list[ast.Node]:
    """The nodes directly beneath one, in the order of its fields."""
    found: list[ast.Node] = []
    for value in node.__dict__.values():
        if type(value) is tuple:
            found += value
        elif ast.Node in type(value).__mro__:  # pydantic makes `isinstance` slow
            found.append(value)
    return found


def walk(node: ast.Node) -> Iterator[ast.Node]:
    """A node and every node beneath it, parents first, at any depth."""
    pending = [node]
    while pending:
        node = pending.pop()
        yield node
        pending += reversed(children(node))
