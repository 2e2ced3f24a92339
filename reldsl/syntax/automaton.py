"""Runs the LALR tables over one declaration's tokens, building nodes as it reduces."""

from __future__ import annotations

from collections.abc import Callable
from functools import cache
from typing import Any

from reldsl import limits
from reldsl.diagnostics import Refusal, Source, Span
from reldsl.syntax import builders
from reldsl.syntax.nodes import span_from
from reldsl.syntax.tables import Tables, load_tables
from reldsl.syntax.tokens import END, ENDS_VALUE, FINISH, Token

_NESTS = frozenset({"(", "[", "if", "not", "^", "-", "+"})

_Rule = tuple[str, int, Callable[[Span, list[Any]], Any] | None, list[int], list[int]]


class ParseError(Exception):
    """The token at `place` cannot come next, or `refusal` says what is wrong before it."""

    def __init__(self, place: int, refusal: Refusal | None = None) -> None:
        self.place, self.refusal = place, refusal


@cache
def _machine() -> tuple[Tables, list[_Rule]]:
    tables = load_tables()
    rules = [
        (symbol, size, getattr(builders, name) if name else None, kept, spliced)
        for symbol, size, name, kept, spliced in tables.rules
    ]
    return tables, rules


@cache
def _handed_up(before: int, state: int, kind: str) -> int:
    """The state after a run of rules that only hand a value on: ten of them for a lone name."""
    tables, rules = _machine()
    while (action := tables.actions[state].get(kind, 0)) < 0:
        symbol, size, build, _, _ = rules[~action]
        if build or size != 1:
            break
        state = tables.actions[before][symbol]
    return state


def read(start: str, source: Source, tokens: list[Token], most_nesting: int) -> Any:
    """What the grammar's rule `start` makes of `tokens`, the last of which is `FINISH`."""
    tables, rules = _machine()
    actions, final = tables.actions, tables.ends[start]
    state = tables.starts[start]
    # Three stacks in step: the state before each value, the value, and where its text starts.
    states: list[int] = []
    values: list[Any] = []
    starts: list[int] = []
    nested: list[tuple[int, int]] = []
    end = 0
    for place, token in enumerate(tokens):
        kind = token.kind
        while True:
            action = actions[state].get(kind)
            if action is None:
                if state == final and kind == FINISH:
                    return values[0]
                raise ParseError(place)
            if action >= 0:
                break
            symbol, size, build, kept, spliced = rules[~action]
            if build is None and size == 1:
                state = _handed_up(states[-1], state, kind)
                continue
            if size == 0:
                states.append(state)
                values.append(None)
                starts.append(token.start)
            base = len(values) - (size or 1)
            if build is None:
                value = values[base + kept[0]]
            else:
                parts: list[Any] = []
                for offset in kept:
                    if offset not in spliced:
                        parts.append(values[base + offset])
                    elif parts:
                        parts += values[base + offset]
                    else:  # taken over and not copied, so that a long list grows in linear time
                        parts = values[base + offset]
                try:
                    value = build(span_from((source, starts[base], end)), parts)
                except Refusal as refusal:
                    raise ParseError(place - 1, refusal) from None
            values[base] = value
            if size > 1:
                base += 1
                del states[base:], values[base:], starts[base:]
            state = actions[states[-1]][symbol]
        if kind in _NESTS and (kind not in "+-" or tokens[place - 1].kind not in ENDS_VALUE):
            while nested and not _still_open(nested[-1], values, starts):
                nested.pop()
            nested.append((len(values), token.start))
            if len(nested) > most_nesting:
                span = Span(source, token.start, token.end)
                raise ParseError(place, limits.NESTING.refusal("this expression", span))
        states.append(state)
        values.append(token.value)
        starts.append(token.start)
        state = action
        if kind != END:
            end = token.end
    raise ParseError(len(tokens) - 1)


def _still_open(sign: tuple[int, int], values: list[Any], starts: list[int]) -> bool:
    height, start = sign
    return height < len(values) and starts[height] == start and type(values[height]) is str
