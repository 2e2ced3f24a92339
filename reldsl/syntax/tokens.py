"""The words and signs of the language."""

from __future__ import annotations

from typing import Any

# Keywords only where a declaration can start.
DECLARATION_WORDS = (
    "param",
    "part",
    "system",
    "markov",
    "shared",
    "conditions",
    "campaign",
    "fn",
    "table",
    "report",
    "require",
    "import",
)
SECTION_WORDS = ("mechanism", "mode", "test")
RESERVED_WORDS = ("and", "or", "not", "if", "then", "else", "at", "in", "true", "false")

NAME, NUMBER, TEXT, UNIT, SUPERSCRIPT = "NAME", "NUMBER", "TEXT", "UNIT", "SUPERSCRIPT"
END = "_END"
FINISH = "$END"
# Stands for text whose error is reported already.
BROKEN = "BROKEN"

CLOSER = {"(": ")", "[": "]", "{": "}"}
COMPARISONS = frozenset({"<", "<=", ">", ">=", "==", "!="})
OPERATORS = COMPARISONS | {"+", "-", "*", "/", "^", "and", "or", "at", "->"}
STARTS_VALUE = frozenset({NAME, NUMBER, TEXT, "true", "false", "(", "[", "not", "if"})
ENDS_VALUE = frozenset({NAME, NUMBER, TEXT, SUPERSCRIPT, "true", "false", ")", "]"})
# Nothing can end with one of these, so the line after it carries on.
WANTS_MORE = OPERATORS | {"=", ",", "not", "if", "then", "else", "in"}


class Token:
    """`kind` is a terminal of the grammar, and `value` what the token gives to the tree."""

    __slots__ = ("end", "kind", "start", "value")

    def __init__(self, kind: str, start: int, end: int, value: Any = None) -> None:
        self.kind = kind
        self.start = start
        self.end = end
        self.value = value
