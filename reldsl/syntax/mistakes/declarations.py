"""Mistakes in the form of a declaration, a field or a row."""

from __future__ import annotations

from functools import lru_cache

from reldsl.diagnostics import nearest
from reldsl.syntax.mistakes.context import STOPS, ErrorContext, Mistake
from reldsl.syntax.tokens import (
    DECLARATION_WORDS,
    ENDS_VALUE,
    FINISH,
    NAME,
    NUMBER,
    OPERATORS,
    RESERVED_WORDS,
    SECTION_WORDS,
    STARTS_VALUE,
    TEXT,
)

EXAMPLES = {
    "param": "param temp = 55 degC",
    "part": "part fan { rate = 500 FIT }",
    "shared": "shared part supply { rate = 500 FIT }",
    "system": "system unit = series(a, b)",
    "markov": "markov unit { start = up; down = [out]; up -> out: 1e-4 /h; out -> up: 0.1 /h }",
    "conditions": "conditions hot { temp = 125 degC }",
    "campaign": "campaign qual { test htol { hours = 1e6 h; failures = 0 } }",
    "fn": "fn twice(x) = 2 * x",
    "table": 'table factor(grade) { "A" -> 1; "B" -> 2 }',
    "report": "report life = mtbf(unit) in yr",
    "require": "require mtbf(unit) >= 10 yr",
    "import": 'import "parts.rel" as lib',
    "mechanism": "mechanism wear { rate = 5 FIT }",
    "mode": 'mode stuck { share = 60%; effect = "dangerous" }',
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


@lru_cache(maxsize=1024)
def meant_keyword(word: str) -> str | None:
    return _FROM_OTHER_LANGUAGES.get(word.lower()) or nearest(word, DECLARATION_WORDS)


def no_declaration(s: ErrorContext) -> Mistake | None:
    if s.bracket or s.keyword == "query" or s.kinds not in ([], ["shared"]):
        return None
    if s.kinds:
        cure = f"write it as `{EXAMPLES['shared']}`"
        return Mistake("`shared` goes before `part`, `system` or `markov`", cure)
    if s.kind == NAME and s.after.kind in ("=", ":"):
        cure = f"write `param {s.word} …`, or `part`, `system` or `report` in place of `param`"
        return Mistake(f"`{s.word}` is declared without saying what it is", cure)
    if s.word in SECTION_WORDS:
        home = "campaign" if s.word == "test" else "part"
        return Mistake(f"a {s.word} cannot stand on its own", f"move it into a {home}'s block")
    if s.kind in OPERATORS | {"in"}:
        return _leading_operator(s)
    cure = "start with one of " + ", ".join(f"`{word}`" for word in DECLARATION_WORDS)
    if s.kind == NAME and s.after.kind == "(":
        cure = f"to print a value, write `report name = {s.word}(…)`"
    elif s.kind == NAME and (meant := meant_keyword(s.word)):
        cure = f"did you mean `{meant}`?"
    return Mistake(f"a declaration cannot start with `{s.word}`", cure)


def _leading_operator(s: ErrorContext) -> Mistake:
    cure = f"to carry on the line above, end it with `{s.word}`, or put the whole in brackets"
    return Mistake(f"a line cannot start with `{s.word}`", cure)


def reserved_name(s: ErrorContext) -> Mistake | None:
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


def heading(s: ErrorContext) -> Mistake | None:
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


def parameters(s: ErrorContext) -> Mistake | None:
    outer = [token.kind for token in s.outer]
    if outer in (["fn", NAME, "("], ["table", NAME, "("]) and s.before.kind in ("(", ","):
        return Mistake("a parameter's name is needed here", "write `x`, `x = 1` or `x: rate`")
    return None


def import_(s: ErrorContext) -> Mistake | None:
    if s.kinds[:1] != ["import"]:
        return None
    if s.before.kind == "as":
        return Mistake("`as` needs a name", f"the form is `{EXAMPLES['import']}`")
    if s.kind in (".", "/", "-") and TEXT not in s.kinds:
        return Mistake("a file's path goes in double quotes", f"write `{EXAMPLES['import']}`")
    cure = f'write `{EXAMPLES["import"]}` or `import std.mil217f(environment = "GM") as mil`'
    return Mistake("an import names one file or module, then its arguments, then `as`", cure)


def transition(s: ErrorContext) -> Mistake | None:
    if s.keyword != "markov" or s.bracket != "{" or s.kinds[1:2] == ["="]:
        return None
    form = "a transition is written `up -> degraded: 2 * lam`"
    if s.kinds in ([], [NAME, "->"]) and s.kind not in (*STOPS, *OPERATORS):
        cure = "write one word with no quotes that starts with a letter, such as `s0`"
        return Mistake(f"`{s.word}` cannot be the name of a state", cure)
    if s.kinds == [NAME, "->", NAME]:
        if s.kind == "->":
            return Mistake("a transition has only one `->`", "give each a line and a rate")
        return Mistake("`:` and a rate must follow the two states", form)
    if s.kinds == [NAME, "->", NAME, ":"] and s.kind in STOPS:
        return Mistake("the rate is missing after `:`", form, s.before)
    if s.kinds == [NAME] and s.word not in DECLARATION_WORDS and s.last not in DECLARATION_WORDS:
        if s.last in ("start", "down"):
            return Mistake(f"`=` must follow `{s.last}`", f"the form is `{EXAMPLES['markov']}`")
        return Mistake(f"`->` must follow the state `{s.last}`", form)
    return None


def kind(s: ErrorContext) -> Mistake | None:
    if s.keyword == "markov" and s.kinds[1:2] == ["->"]:
        return None
    if ":" in s.kinds[-2:] and s.kind not in (NAME, ":", ","):
        if s.before.kind == ":" and s.kind in (*STOPS, "=", ")"):
            return Mistake("the kind is missing after `:`", "write one such as `rate` or `time`")
        colon = s.before if s.before.kind == ":" else s.level[-2]
        return Mistake("`:` gives a kind, such as `rate`, and not a value", "write `=`", colon)
    if s.kind == ":" and s.before.kind == NAME and s.bracket and "if" not in s.kinds:
        return Mistake("a value is given with `=`, not `:`", f"write `{s.last} = …`")
    return None


def member(s: ErrorContext) -> Mistake | None:
    if s.bracket != "{":
        return None
    first = s.level[0] if s.level else s.token
    word, owner = s.spelt(first), s.outer[0].kind if len(s.outer) > 1 else s.keyword
    if first.kind in SECTION_WORDS and not s.level:
        home = "campaign" if word == "test" else "part"
        return Mistake(f"a {word} cannot stand here", f"it belongs directly in a {home}'s block")
    if s.kinds == [NAME] and word in DECLARATION_WORDS and s.kind in STARTS_VALUE:
        cure = "move it out, or add the `}` that should end the block before it"
        if word == "param":
            cure = "leave out `param`, since every field is one, or move it out of the block"
        return Mistake(f"`{word}` cannot stand inside a block", cure, first)
    if s.kinds == [NAME] and s.kind == NAME and s.after.kind == "{":
        meant = "test" if s.keyword == "campaign" else "mechanism"
        if meant == "mechanism" and "mod" in word.lower():
            meant = "mode"
        return Mistake(f"`{word}` starts no block", f"did you mean `{meant}`?", first)
    if owner == "table" and "=" not in s.kinds:
        return _row(s)
    if s.kind == "," and s.before.kind in ENDS_VALUE:
        return Mistake("a comma does not end a field", "write `;`, or start a new line")
    if not s.level:
        if s.kind in OPERATORS:
            return _leading_operator(s)
        return Mistake(f"a field cannot start with `{s.word}`", "write it as `name = value`")
    if s.kinds == [NAME] and s.kind in STOPS:
        return Mistake(f"`{word}` has no value", f"write `{word} = …`", first)
    if s.kinds == [NAME] and s.kind == NAME and s.after.kind == "=":
        return Mistake("a name cannot hold a space", f"write `{word}_{s.word}`")
    if "=" not in s.kinds and ":" not in s.kinds and first.kind not in SECTION_WORDS:
        return Mistake(f"`=` must follow `{s.last}`", "write the field as `name = value`")
    return None


def _row(s: ErrorContext) -> Mistake | None:
    form = 'a row is keys, `->` and values, as in `"mos", <= 100 -> 0.01`'
    if "->" in s.kinds:
        cure = "a comma at the end of a line carries its row on, so remove it from the row before"
        return Mistake("a row has only one `->`", cure) if s.kind == "->" else None
    if s.kind in STOPS:
        return Mistake("this row has no `->`", form)
    if s.kind == NAME or s.kinds == [NAME]:
        name = s.token if s.kind == NAME and s.kinds != [NAME] else s.before
        cure = f'write `"{s.spelt(name)}"` for text, or `else` to match anything'
        return Mistake("a key cannot be a name", cure, name)
    return Mistake(f"`{s.word}` cannot stand in a row's keys", form)
