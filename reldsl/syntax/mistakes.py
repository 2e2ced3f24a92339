"""Says what a token that the grammar cannot take most likely means, and how to mend it."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple

from reldsl import units
from reldsl.diagnostics import Diagnostic, Source, Span, error, nearest
from reldsl.syntax.tokens import (
    CLOSER,
    COMPARISONS,
    DECLARATION_WORDS,
    END,
    ENDS_VALUE,
    FINISH,
    NAME,
    NUMBER,
    OPERATORS,
    RESERVED_WORDS,
    SECTION_WORDS,
    STARTS_VALUE,
    TEXT,
    UNIT,
    WANTS_MORE,
    Token,
)

EXAMPLES = {
    "param": "param temp = 55 degC",
    "part": "part fan { rate = 500 FIT }",
    "shared": "shared part supply { rate = 500 FIT }",
    "system": "system unit = series(a, b)",
    "conditions": "conditions hot { temp = 125 degC }",
    "campaign": "campaign qual { test htol { hours = 1e6 h; failures = 0 } }",
    "fn": "fn twice(x) = 2 * x",
    "table": 'table factor(grade) { "A" -> 1; "B" -> 2 }',
    "report": "report life = mtbf(unit) in yr",
    "require": "require mtbf(unit) >= 10 yr",
    "import": 'import "parts.rel" as lib',
    "mechanism": "mechanism wear { rate = 5 FIT }",
    "test": "test htol { hours = 1e6 h; failures = 0 }",
}
_FROM_OTHER_LANGUAGES = {
    **dict.fromkeys(("let", "var", "const", "parameter", "input", "set"), "param"),
    **dict.fromkeys(("def", "func", "function"), "fn"),
    **dict.fromkeys(("include", "use", "from"), "import"),
    **dict.fromkeys(("component", "item", "device"), "part"),
    "print": "report",
    "assert": "require",
}
_HEADING_SIGNS = {
    "param": "`=` or `:`",
    "part": "`{` or `=`",
    "system": "`=`",
    "report": "`=`",
    "fn": "`(`",
    "table": "`(`",
}
_STOPS = (END, FINISH, "}")
_LONGEST_QUOTE = 40


class Mistake(NamedTuple):
    message: str
    cure: str
    token: Token | None = None


class Scene:
    """The token that cannot come next, and what surrounds it."""

    def __init__(self, source: Source, tokens: list[Token], place: int, keyword: str | None):
        self.source, self.keyword = source, keyword
        self.token, self.kind = tokens[place], tokens[place].kind
        self.before = tokens[place - 1] if place else Token("", 0, 0)
        self.after = tokens[min(place + 1, len(tokens) - 1)]
        # `level` holds the tokens since the innermost open bracket, less those of inner ones.
        levels: list[list[Token]] = [[]]
        for token in tokens[:place]:
            if token.kind in CLOSER.values() and len(levels) > 1:
                levels.pop()
            levels[-1].append(token)
            if token.kind in CLOSER:
                levels.append([])
        self.level = levels[-1]
        self.kinds = [token.kind for token in self.level]
        self.outer = levels[-2] if len(levels) > 1 else []
        self.bracket = self.outer[-1].kind if self.outer else ""
        self.in_list = self.bracket in ("(", "[")

    def spelt(self, token: Token) -> str:
        text = " ".join(self.source.text[token.start : token.end].split())
        return text if len(text) <= _LONGEST_QUOTE else text[: _LONGEST_QUOTE - 1] + "…"

    @property
    def word(self) -> str:
        return self.spelt(self.token)

    @property
    def last(self) -> str:
        return self.spelt(self.before)


def explain(source: Source, tokens: list[Token], place: int, keyword: str | None) -> Diagnostic:
    """`keyword` is that of the declaration, or `query` for an expression on its own."""
    scene = Scene(source, tokens, place, keyword)
    mistake = next((found for guess in _GUESSES if (found := guess(scene))), None)
    example = EXAMPLES.get(keyword or "", "85 degC")
    message, cure, token = mistake or Mistake(
        f"`{scene.word or scene.last}` cannot stand here", f"the usual form is `{example}`"
    )
    token = token or (scene.token if scene.word else scene.before)
    return error("syntax", message, Span(source, token.start, token.end), cure)


@lru_cache(maxsize=1024)
def meant_keyword(word: str) -> str | None:
    return _FROM_OTHER_LANGUAGES.get(word.lower()) or nearest(word, DECLARATION_WORDS)


def _no_declaration(s: Scene) -> Mistake | None:
    if s.bracket or s.keyword == "query" or s.kinds not in ([], ["shared"]):
        return None
    if s.kinds:
        cure = f"write it as `{EXAMPLES['shared']}`"
        return Mistake("`shared` goes before `part` or `system`", cure)
    if s.kind == NAME and s.after.kind in ("=", ":"):
        cure = f"write `param {s.word} …`, or `part`, `system` or `report` in place of `param`"
        return Mistake(f"`{s.word}` is declared without saying what it is", cure)
    if s.word in SECTION_WORDS:
        home = "part" if s.word == "mechanism" else "campaign"
        return Mistake(f"a {s.word} cannot stand on its own", f"move it into a {home}'s block")
    if s.kind in OPERATORS | {"in"}:
        return _leading_operator(s)
    cure = "start with one of " + ", ".join(f"`{word}`" for word in DECLARATION_WORDS)
    if s.kind == NAME and s.after.kind == "(":
        cure = f"to print a value, write `report name = {s.word}(…)`"
    elif s.kind == NAME and (meant := meant_keyword(s.word)):
        cure = f"did you mean `{meant}`?"
    return Mistake(f"a declaration cannot start with `{s.word}`", cure)


def _leading_operator(s: Scene) -> Mistake:
    cure = f"to carry on the line above, end it with `{s.word}`, or put the whole in brackets"
    return Mistake(f"a line cannot start with `{s.word}`", cure)


def _reserved_name(s: Scene) -> Mistake | None:
    token = s.token if s.kind in RESERVED_WORDS else s.before
    named = s.before.kind in (".", "as", *EXAMPLES) and s.before.kind != "require"
    if token.kind in RESERVED_WORDS and (
        (s.kind in ("=", ":") and len(s.level) == 1)
        or (token is s.token and (named or (s.after.kind in ("=", ":") and s.bracket)))
    ):
        word = token.kind
        cure = f"choose another, such as `{word}_`"
        return Mistake(f"`{word}` is a word of the language, and cannot be a name", cure, token)
    return None


def _heading(s: Scene) -> Mistake | None:
    kinds = s.kinds[s.kinds[:1] == ["shared"] :]
    if not kinds or kinds[0] not in EXAMPLES or kinds[0] in ("require", "import"):
        return None
    word, cure = kinds[0], f"the form is `{EXAMPLES[kinds[0]]}`"
    if len(kinds) == 1:
        if s.kind == NUMBER:
            return Mistake("a name cannot start with a digit", "start it with a letter or `_`")
        if s.kind == TEXT:
            return Mistake("a name has no quotes", "write one word, with `_` for a space")
        return Mistake(f"`{word}` needs a name", cure, s.before)
    if len(kinds) == 2:
        joined = s.kind in ("-", ".", "/") and s.before.end == s.token.start
        if joined or (s.kind in (NAME, NUMBER) and s.after.kind in ("=", "{", ":")):
            sign = f"`{s.word}`" if joined else "a space"
            return Mistake(f"a name cannot hold {sign}", "join its words with `_`")
        if word == "report" and s.kind in ("(", FINISH, "in"):
            return Mistake("a report needs a name and a value", cure, s.before)
        if word == "param" and s.kind == FINISH:
            cure = f"write `param {s.last} = …`, or its kind, as in `param {s.last}: rate`"
            return Mistake(f"`{s.last}` has no value", cure)
        return Mistake(f"{_HEADING_SIGNS.get(word, '`{`')} must follow `{word} {s.last}`", cure)
    if kinds[2:] == ["(", ")"]:
        return Mistake(f"{'`=`' if word == 'fn' else '`{`'} must follow the parameters", cure)
    return None


def _parameters(s: Scene) -> Mistake | None:
    outer = [token.kind for token in s.outer]
    if outer in (["fn", NAME, "("], ["table", NAME, "("]) and s.before.kind in ("(", ","):
        return Mistake("a parameter's name is needed here", "write `x`, `x = 1` or `x: rate`")
    return None


def _import(s: Scene) -> Mistake | None:
    if s.kinds[:1] != ["import"]:
        return None
    if s.before.kind == "as":
        return Mistake("`as` needs a name", f"the form is `{EXAMPLES['import']}`")
    if s.kind in (".", "/", "-") and TEXT not in s.kinds:
        return Mistake("a file's path goes in double quotes", f"write `{EXAMPLES['import']}`")
    cure = f'write `{EXAMPLES["import"]}` or `import std.mil217f(environment = "GM") as mil`'
    return Mistake("an import names one file or module, then its arguments, then `as`", cure)


def _kind(s: Scene) -> Mistake | None:
    if ":" in s.kinds[-2:] and s.kind not in (NAME, ":", ","):
        if s.before.kind == ":" and s.kind in (*_STOPS, "=", ")"):
            return Mistake("the kind is missing after `:`", "write one such as `rate` or `time`")
        colon = s.before if s.before.kind == ":" else s.level[-2]
        return Mistake("`:` gives a kind, such as `rate`, and not a value", "write `=`", colon)
    if s.kind == ":" and s.before.kind == NAME and s.bracket and "if" not in s.kinds:
        return Mistake("a value is given with `=`, not `:`", f"write `{s.last} = …`")
    return None


def _member(s: Scene) -> Mistake | None:
    if s.bracket != "{":
        return None
    first = s.level[0] if s.level else s.token
    word, owner = s.spelt(first), s.outer[0].kind if len(s.outer) > 1 else s.keyword
    if first.kind in SECTION_WORDS and not s.level:
        home = "part" if word == "mechanism" else "campaign"
        return Mistake(f"a {word} cannot stand here", f"it belongs directly in a {home}'s block")
    if s.kinds == [NAME] and word in DECLARATION_WORDS and s.kind in STARTS_VALUE:
        cure = "move it out, or add the `}` that should end the block before it"
        if word == "param":
            cure = "leave out `param`, since every field is one, or move it out of the block"
        return Mistake(f"`{word}` cannot stand inside a block", cure, first)
    if s.kinds == [NAME] and s.kind == NAME and s.after.kind == "{":
        meant = "test" if s.keyword == "campaign" else "mechanism"
        return Mistake(f"`{word}` starts no block", f"did you mean `{meant}`?", first)
    if owner == "table" and "=" not in s.kinds:
        return _row(s)
    if s.kind == "," and s.before.kind in ENDS_VALUE:
        return Mistake("a comma does not end a field", "write `;`, or start a new line")
    if not s.level:
        if s.kind in OPERATORS:
            return _leading_operator(s)
        return Mistake(f"a field cannot start with `{s.word}`", "write it as `name = value`")
    if s.kinds == [NAME] and s.kind in _STOPS:
        return Mistake(f"`{word}` has no value", f"write `{word} = …`", first)
    if s.kinds == [NAME] and s.kind == NAME and s.after.kind == "=":
        return Mistake("a name cannot hold a space", f"write `{word}_{s.word}`")
    if "=" not in s.kinds and ":" not in s.kinds and first.kind not in SECTION_WORDS:
        return Mistake(f"`=` must follow `{s.last}`", "write the field as `name = value`")
    return None


def _row(s: Scene) -> Mistake | None:
    form = 'a row is keys, `->` and values, as in `"mos", <= 100 -> 0.01`'
    if "->" in s.kinds:
        return Mistake("a row has only one `->`", form) if s.kind == "->" else None
    if s.kind in _STOPS:
        return Mistake("this row has no `->`", form)
    if s.kind == NAME or s.kinds == [NAME]:
        name = s.token if s.kind == NAME and s.kinds != [NAME] else s.before
        cure = f'write `"{s.spelt(name)}"` for text, or `else` to match anything'
        return Mistake("a key cannot be a name", cure, name)
    return Mistake(f"`{s.word}` cannot stand in a row's keys", form)


def _conditional(s: Scene) -> Mistake | None:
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


def _sign(s: Scene) -> Mistake | None:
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


def _missing_value(s: Scene) -> Mistake | None:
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


def _two_values(s: Scene) -> Mistake | None:
    if s.before.kind not in ENDS_VALUE | {"}"} or s.kind not in STARTS_VALUE:
        return None
    gap = s.source.text[s.before.end : s.token.start]
    both = Token("", s.before.start, s.token.end)
    if s.before.kind == NUMBER and "\n" not in gap and (found := _split_number(s, gap, both)):
        return found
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


def _split_number(s: Scene, gap: str, both: Token) -> Mistake | None:
    unit = s.before.value.unit
    written = s.spelt(both)
    if s.kind == NUMBER and not gap and unit is None:
        return Mistake(f"`{written}` is not a number", "write it with one decimal point", both)
    if s.kind == NUMBER and s.word.startswith(("1/", "1 /")):
        return Mistake("a unit has no `1` after a number", f"write `{s.last} {s.word[1:]}`")
    if s.kind == NUMBER and unit is None and not (s.in_list and len(s.word.split()[0]) != 3):
        cure = f"write `{s.last}{s.word}` or `{s.last}_{s.word}`"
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
        return Mistake("`x` does not multiply", f"write `{number} * {s.word}`", both)
    if name and s.word in units.UNITS:
        return Mistake("a number has one unit", f"to multiply, write `{s.last} * 1 {s.word}`")
    return None


_GUESSES: tuple[Callable[[Scene], Mistake | None], ...] = (
    _no_declaration,
    _reserved_name,
    _heading,
    _parameters,
    _import,
    _kind,
    _member,
    _conditional,
    _sign,
    _missing_value,
    _two_values,
)
