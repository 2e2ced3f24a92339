"""Mistakes inside an expression."""

from __future__ import annotations

import re

from reldsl import units
from reldsl.syntax.literals import ungrouped, vote_cure
from reldsl.syntax.mistakes.context import ErrorContext, Mistake
from reldsl.syntax.tokens import (
    COMPARISONS,
    DECLARATION_WORDS,
    ENDS_VALUE,
    NAME,
    NUMBER,
    RESERVED_WORDS,
    STARTS_VALUE,
    UNIT,
    WANTS_MORE,
    Token,
)

_POINTED = re.compile(r"[1-9][0-9]{0,2}(\.[0-9]{3}){2,}(?![0-9.])")
_POWER_OF_TEN = re.compile(r"10 ?(?:\^|\*\*) ?\(?([-+]?[0-9]+)(?![0-9.])")


def conditional(s: ErrorContext) -> Mistake | None:
    form = "the form is `if condition then a else b`"
    ifs, thens, elses = (s.kinds.count(word) for word in ("if", "then", "else"))
    if s.kind == "if" and s.before.kind in ENDS_VALUE:
        return Mistake("`if` comes before its values", form)
    if s.kind == "if" and s.before.kind in WANTS_MORE:
        return Mistake(f"an `if` after `{s.last}` needs brackets", "write `(if … then … else …)`")
    if s.before.kind not in ENDS_VALUE or s.kind in COMPARISONS or s.kind == "=":
        return None
    if ifs > thens:
        return Mistake("this `if` has no `then`", form)
    if thens > elses:
        return Mistake("this `if` has no `else`", form)
    if s.kind in ("then", "else"):
        return Mistake(f"this `{s.word}` belongs to no `if`", form)
    return None


def sign(s: ErrorContext) -> Mistake | None:
    pair = s.before.kind + s.kind if s.before.end == s.token.start else ""
    if pair in ("<>", "==="):
        meant = "!=" if pair == "<>" else "=="
        both = Token("", s.before.start, s.token.end)
        return Mistake(f"`{pair}` is no comparison", f"write `{meant}`", both)
    if s.before.kind == UNIT:
        cure = "`in` and its unit come last; write a unit as `FIT`, `1/h` or `A*h/V`"
        return Mistake(f"`{s.word}` cannot follow the unit", cure)
    if s.before.kind not in ENDS_VALUE:
        return None
    if s.kind in COMPARISONS:
        return Mistake("comparisons cannot be chained", "join them: `a < b and b < c`")
    if s.kind == "=":
        if s.after.kind in ("<", ">") and s.after.start == s.token.end:
            both = Token("", s.token.start, s.after.end)
            return Mistake(f"`={s.after.kind}` is no comparison", f"write `{s.after.kind}=`", both)
        cure = "to compare two values, write `==`"
        if s.bracket == "{" and "if" not in s.kinds:
            cure += "; to start another field, write `;` before its name"
        elif s.bracket == "(" and all(token.kind in (",", "=") for token in s.outer[-2:-1]):
            cure += "; a phase of a `profile` is written `((temp = 85 degC), 8 h)`, and elsewhere "
            cure += "conditions need a name, as in `conditions hot { temp = 85 degC }`"
        return Mistake("`=` gives a value to a name, and cannot stand here", cure)
    if s.kind == "in":
        cure = "leave it out: a value carries its unit, and a `hazard` may use `t` as it is"
        return Mistake("`in` only gives the unit of a whole report", cure)
    if s.kind == "->":
        cure = "write it as `network(start -> a -> end)`"
        return Mistake("`->` only links the items of a network", cure)
    if s.kind == "%":
        return Mistake("`%` can only follow a number", "write `5%`, or divide by 100")
    if s.kind == "[":
        return Mistake("a list cannot be indexed", "for a look-up, declare a `table`")
    if s.kind == "," and not s.in_list:
        return Mistake("a comma separates values only in brackets", "write a list as `[a, b]`")
    return None


def missing_value(s: ErrorContext) -> Mistake | None:
    if s.kind in (",", ")") and s.kinds[-2:] == [",", NAME] and "=" in s.kinds:
        return Mistake(f"`{s.last}` has no value", f"write `{s.last} = …`", s.before)
    if s.before.kind == ".":
        return Mistake("a name must follow `.`", "write a field's name, as in `fan.rate`")
    if s.kind == "," and s.before.kind in (",", "(", "["):
        return Mistake("there is no value before this comma", "add the value, or remove the comma")
    if s.kind == ")" and s.before.kind == "(":
        return Mistake("these brackets are empty", "put a value in them, or remove them")
    if s.before.kind not in WANTS_MORE | {"(", "[", "require", ""}:
        return None
    if s.kind == "{":
        cure = "write `part name { … }` with no `=`, or a list as `[a, b]`"
        return Mistake("a block is not a value", cure)
    if s.kind in ("/", "%"):
        return Mistake(f"a value is missing before `{s.word}`", "write a unit after its number")
    if s.kind == "not":
        return Mistake(f"`not` after `{s.last}` needs brackets", "write `(not …)`")
    if not s.before.kind:
        return Mistake(f"a value cannot start with `{s.word}`", "write one such as `85 degC`")
    if s.before.kind == "=":
        return Mistake("the value is missing after `=`", "write one, such as `500 FIT`", s.before)
    return Mistake(
        f"a value is missing after `{s.last}`", f"add it, or remove `{s.last}`", s.before
    )


def two_values(s: ErrorContext) -> Mistake | None:
    if s.before.kind not in ENDS_VALUE | {"}"} or s.kind not in STARTS_VALUE:
        return None
    gap = s.source.text[s.before.end : s.token.start]
    both = Token("", s.before.start, s.token.end)
    if s.before.kind == NUMBER and "\n" not in gap and (found := _split_number(s, gap, both)):
        return found
    if s.before.kind == NUMBER and not gap and (cure := vote_cure(s.source.text, s.before.start)):
        return Mistake(f"a vote is not written `{s.spelt(both)}`", cure, both)
    if s.before.kind == "}" or (s.word in DECLARATION_WORDS and not s.bracket):
        return Mistake(f"`{s.word}` needs a line of its own", "start a new line, or write `;`")
    if s.after.kind in ("=", ":") and s.bracket == "{":
        return Mistake(f"a `;` is missing before `{s.word}`", "write it, or start a new line")
    if s.word.lower() in RESERVED_WORDS and s.kind == NAME:
        return Mistake(f"`{s.word}` is written in lower case", f"write `{s.word.lower()}`")
    if s.word == "x":
        return Mistake("`x` is a name, and does not multiply", "write `*`")
    if s.word in units.UNITS and s.after.kind not in ("=", "(") and "\n" not in gap:
        return Mistake(f"the unit `{s.word}` can only follow a number", f"write `* 1 {s.word}`")
    if s.in_list:
        cure = "add `,` between two values, or an operator such as `*`"
        return Mistake(f"a comma is missing before `{s.word}`", cure)
    cure = "write one such as `*` or `+` between them"
    if s.before.kind == NUMBER and s.after.kind in ("(", "."):
        cure = f"to multiply, write `{s.last} * {s.word}…`"
    return Mistake(f"an operator is missing between `{s.last}` and `{s.word}`", cure)


def _split_number(s: ErrorContext, gap: str, both: Token) -> Mistake | None:
    unit = s.before.value.unit
    written = s.spelt(both)
    text, start = s.source.text, s.before.start
    if s.kind == NUMBER and not gap and unit is None:
        if _POINTED.match(text, start):
            message = f"`{written}` has a point as a thousands separator"
            return Mistake(message, ungrouped(text, start, "."), both)
        return Mistake(f"`{written}` is not a number", "write it with one decimal point", both)
    if s.kind == NUMBER and s.word.startswith(("1/", "1 /")):
        return Mistake("a unit has no `1` after a number", f"write `{s.last} {s.word[1:]}`")
    if s.kind == NUMBER and unit is None and not (s.in_list and len(s.word.split()[0]) != 3):
        cure = f"write `{s.last}{s.word}` or `{s.last}_{s.word}`"
        if s.last.isdecimal() and s.word.isdecimal():
            cure = ungrouped(text, start, gap)
        cure += "; for separate values, add a comma" if s.in_list else ""
        return Mistake(f"`{written}` has a space inside a number", cure, both)
    name = unit.span.text if unit else ""
    number = s.last.removesuffix(name).strip()
    if name in DECLARATION_WORDS:
        return Mistake(f"`{name}` needs a line of its own", "start a new line, or write `;`", both)
    if name == "per":
        return Mistake("`per` is written `/`", f"write `{number} /{s.word}`", both)
    if s.word == "per":
        return Mistake("`per` is written `/`", f"write `{s.last} /{s.spelt(s.after)}`")
    if name in ("deg", "degree", "degrees") and s.word in ("C", "F"):
        return Mistake("a unit is one word", f"write `{number} deg{s.word}`", both)
    if name in ("x", "X"):
        if "e" not in number.lower() and (power := _POWER_OF_TEN.match(text, s.token.start)):
            return Mistake("`x` does not multiply", f"write `{number}e{power[1]}`", both)
        return Mistake("`x` does not multiply", f"write `{number} * {s.word}`", both)
    if name and s.word in units.UNITS:
        return Mistake("a number has one unit", f"to multiply, write `{s.last} * 1 {s.word}`")
    return None
