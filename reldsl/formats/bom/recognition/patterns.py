"""The patterns of `classes.toml` and `packages.toml`, and those that a user adds."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cache
from importlib import resources
from typing import Any, NamedTuple

from reldsl.diagnostics import Refusal, Source, Span, did_you_mean

# What stands before and after each sort of pattern. A word may touch a digit, as in `LED0603`.
_WORD = (r"(?<![a-z])(?<![a-z][0-9])", "(?![a-z])")
_FRAMES = {
    "prefixes": ("^", "$"),
    "also": ("^", "$"),
    "heads": _WORD,
    "words": _WORD,
    "hints": ("(?<![a-z])", "(?![a-z])"),
    "numbers": ("(?<![a-z0-9.])", ""),
    "values": ("^", ""),
    "packages": ("^", ""),
    "settles": ("^", ""),
}
_MOUNTINGS = ("leadless", "gull wing", "J lead", "through hole")
_BODIES = ("small", "medium", "large")


@dataclass(eq=False)
class ClassPatterns:
    """`is_own` if they are the user's, which outweigh ours."""

    name: str
    family: str
    is_own: bool
    tests: dict[str, re.Pattern[str]] = field(default_factory=dict)
    kinds: dict[str, re.Pattern[str]] = field(default_factory=dict)


class Package(NamedTuple):
    pattern: re.Pattern[str]
    mounting: str
    pins: int | None
    body: str | None


class Chip(NamedTuple):
    metric: str
    power: float
    length: float


class Fallback(NamedTuple):
    """The class of a part of which only the family is known, if the conditions hold."""

    family: str
    name: str
    conditions: dict[str, Any]


@dataclass(frozen=True, eq=False)
class Patterns:
    classes: list[ClassPatterns]
    packages: list[Package]
    chips: dict[str, Chip]
    fallbacks: list[Fallback]


def bundled(name: str) -> dict[str, Any]:
    return tomllib.loads((resources.files(__package__) / name).read_text("utf-8"))


class _BadEntry(Refusal):
    """TOML's values keep no place, so the line is found by the `word` at fault."""

    def __init__(self, word: str, rule: str, fault: str, cure: str) -> None:
        super().__init__(rule, f"`{word}`{fault}", cure)
        self.word = word


@cache
def standard_patterns() -> Patterns:
    classes, packages = bundled("classes.toml"), bundled("packages.toml")
    return Patterns(
        [
            _class(name, keys.pop("family", name), keys, False)
            for name, keys in classes["class"].items()
        ],
        [_package(keys) for keys in packages["package"]],
        {size: Chip(**keys) for size, keys in packages["chip"].items()},
        [Fallback(one.pop("family"), one.pop("class"), one) for one in classes["otherwise"]],
    )


def with_own_patterns(source: Source) -> Patterns:
    standard = standard_patterns()
    families = {one.name: one.family for one in standard.classes}
    kinds = {one.name: one.kinds for one in standard.classes}
    try:
        own = tomllib.loads(source.text)
        _check_names(own, ["class", "package"], "table")
        classes = []
        for name, keys in _table(own.get("class", {}), "class").items():
            _check_names([name], list(families), "class")
            classes.append(_class(name, families[name], _table(keys, name), True))
            _check_names(classes[-1].kinds, list(kinds[name]), f"kind of {name}")
        listed = own.get("package", [])
        packages = [
            _package(_table(one, "package"))
            for one in (listed if isinstance(listed, list) else [listed])
        ]
    except tomllib.TOMLDecodeError as problem:
        line = re.search(r"line ([0-9]+)", str(problem))
        raise Refusal(
            "syntax",
            f"`{source.name}` is not TOML: {problem}",
            "write each pattern between single quotes, under a heading such as `[class.mosfet]`",
            source.line_span(int(line[1]) if line else 1),
        ) from None
    except _BadEntry as refusal:
        at = max(source.text.find(refusal.word), 0)
        refusal.span = source.line_span(Span(source, at, at).line)
        raise
    return Patterns(
        classes + standard.classes, packages + standard.packages, standard.chips, standard.fallbacks
    )


def _table(value: object, name: str) -> dict[str, Any]:
    if not isinstance(value, dict):
        raise _BadEntry(name, "syntax", " must be a table", "write it as in `[class.mosfet]`")
    return value


def _check_names(names: Mapping[str, object] | list[str], known: list[str], what: str) -> None:
    for name in names:
        if name not in known:
            cure = did_you_mean(name, known) or f"write one of {', '.join(known) or 'none'}"
            raise _BadEntry(name, "unknown-name", f" is no {what}", cure)


def _class(name: str, family: str, keys: dict[str, Any], is_own: bool) -> ClassPatterns:
    _check_names(keys, [*_FRAMES, "kinds"], "key of a class")
    kinds = _table(keys.pop("kinds", {}), "kinds")
    return ClassPatterns(
        name,
        family,
        is_own,
        {key: _compiled(key, text, *_FRAMES[key]) for key, text in keys.items()},
        {kind: _compiled(kind, text, "(?<![a-z0-9])", "(?![a-z])") for kind, text in kinds.items()},
    )


def _package(keys: dict[str, Any]) -> Package:
    _check_names(keys, ["pattern", "mounting", "pins", "body"], "key of a package")
    mounting, pins, body = (
        str(keys.get("mounting", "gull wing")),
        keys.get("pins"),
        keys.get("body"),
    )
    _check_names([mounting], list(_MOUNTINGS), "mounting")
    _check_names([] if body is None else [str(body)], list(_BODIES), "body")
    if pins is not None and (type(pins) is not int or pins < 1):
        raise _BadEntry("pins", "out-of-range", " must be a whole number above 0", "correct it")
    return Package(
        _compiled("pattern", keys.get("pattern"), "(?<![a-z0-9])", ""), mounting, pins, body
    )


def _compiled(key: str, text: object, before: str, after: str) -> re.Pattern[str]:
    if not isinstance(text, str) or not text.split():
        cure = f"write them between single quotes, with spaces between: {key} = 'abc\\d xyz'"
        raise _BadEntry(key, "syntax", " must hold patterns", cure)
    choices = [re.sub(r"_\??", "[- ]?", choice) for choice in text.split()]
    try:
        return re.compile(f"{before}(?:{'|'.join(choices)}){after}", re.I)
    except re.error as problem:
        raise _BadEntry(
            text.split()[0],
            "syntax",
            f", or a pattern after it, is no regular expression: {problem.msg}",
            "put a backslash before a bracket or a `+` that is meant as it stands",
        ) from None
