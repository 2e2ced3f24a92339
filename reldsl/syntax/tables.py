"""The LALR tables of the grammar. Lark works them out once, and a cache keeps them."""

from __future__ import annotations

import json
import os
import sys
from contextlib import suppress
from typing import Any, NamedTuple
from zlib import crc32

from reldsl.diagnostics import Refusal
from reldsl.files import write_atomically

BLOCKS = {"campaign": "campaign_block", "conditions": "conditions_block", "table": "table_block"}
_STARTS = ["declaration", "query", "part_block", "section_block", *BLOCKS.values()]
# Raise this when `_compiled` changes what it writes.
_FORMAT = 1


class Tables(NamedTuple):
    """In `actions`, n ≥ 0 shifts or goes to state n, and ~n reduces by rule n.

    A rule is its symbol, its length, its builder's name, the places of the values that it keeps,
    and those of them that are lists to splice in. With no builder it hands on what it keeps.
    """

    actions: list[dict[str, int]]
    rules: list[tuple[str, int, str | None, list[int], list[int]]]
    starts: dict[str, int]
    ends: dict[str, int]


def grammar_text() -> str:
    here = os.path.dirname(__file__)
    path = os.path.join(here, "reldsl.lark")
    if not os.path.exists(path):
        path = os.path.join(here, os.pardir, os.pardir, "grammars", "reldsl.lark")
    with open(path, encoding="utf-8") as file:
        return file.read()


def load_tables() -> Tables:
    """The cache is plain data with a checksum, so a damaged one is only ever worked out again."""
    grammar = grammar_text()
    key = f"{_FORMAT} {_STARTS} {grammar}".encode()
    path = os.path.join(_cache_folder(), f"grammar-{crc32(key):08x}.json")
    with suppress(OSError, ValueError, TypeError), open(path, "rb") as file:
        checksum, _, body = file.read().partition(b"\n")
        if int(checksum) == crc32(key + body):
            return Tables(*json.loads(body))
    tables = _compiled(grammar)
    body = json.dumps(tables, separators=(",", ":")).encode()
    if os.path.isabs(path):
        with suppress(OSError, Refusal):
            os.makedirs(os.path.dirname(path), mode=0o700, exist_ok=True)
            write_atomically(path, b"%d\n%s" % (crc32(key + body), body))
    return tables


def _cache_folder() -> str:
    usual = {"win32": "~/AppData/Local", "darwin": "~/Library/Caches"}.get(sys.platform, "~/.cache")
    return os.path.join(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser(usual), "reldsl")


def _compiled(grammar: str) -> Tables:
    from lark import Lark
    from lark.parsers.lalr_analysis import Shift

    lark = Lark(grammar, parser="lalr", lexer="basic", start=_STARTS, maybe_placeholders=False)
    table = lark.parse_interactive("", _STARTS[0]).parser_state.parse_conf.parse_table
    spelling = {terminal.name: terminal.pattern.value for terminal in lark.terminals}
    numbers = {rule: number for number, rule in enumerate(lark.rules)}

    def symbol(name: str) -> str:
        # Rules are marked, since some share their name with a keyword.
        return spelling.get(name, str(name)) if name.isupper() else f"<{name}>"

    actions = [
        {
            symbol(name): target if action is Shift else ~numbers[target]
            for name, (action, target) in table.states[state].items()
        }
        for state in range(len(table.states))
    ]
    rules = [(symbol(rule.origin.name), *_shape(rule)) for rule in lark.rules]
    return Tables(actions, rules, dict(table.start_states), dict(table.end_states))


def _shape(rule: Any) -> tuple[int, str | None, list[int], list[int]]:
    """What Lark's own tree builder would do with a rule."""
    parts = list(enumerate(rule.expansion))
    kept = [
        place
        for place, part in parts
        if not part.is_term
        or rule.options.keep_all_tokens
        or not (part.filter_out or part.name.startswith("_"))
    ]
    spliced = [place for place, part in parts if not part.is_term and part.name.startswith("_")]
    builder: str | None = str(rule.alias or rule.origin.name)
    if rule.origin.name.startswith("_"):
        builder = "spliced"
    elif rule.options.expand1 and not rule.alias:
        builder = None
    return len(parts), builder, kept, spliced
