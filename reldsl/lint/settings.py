"""Which rules run: from `reldsl.toml`, `[tool.reldsl]` in `pyproject.toml`, and the flags."""

from __future__ import annotations

import os
import re
from collections.abc import Iterable
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from reldsl import files
from reldsl.diagnostics import Refusal, Source, Span, did_you_mean
from reldsl.lint.rule import rules

_KEYS = {"select": list, "extend-select": list, "ignore": list, "exclude": list, "strict": bool}


@dataclass(frozen=True)
class Settings:
    """`exclude` holds patterns of paths, which start from `folder`."""

    enabled: frozenset[str]
    strict: bool = False
    exclude: tuple[str, ...] = ()
    folder: Path = Path()

    def adjusted(
        self, select: Iterable[str], extend: Iterable[str], ignore: Iterable[str], strict: bool
    ) -> Settings:
        """`select` replaces the rules that run, `extend` adds to them, and `ignore` takes away."""
        enabled = (_named(select) if select else self.enabled) | _named(extend)
        return replace(self, enabled=enabled - _named(ignore, True), strict=self.strict or strict)


def defaults() -> Settings:
    return Settings(_named(["default"]))


class _BadRule(Refusal):
    def __init__(self, name: str, rule: str, message: str, help: str) -> None:
        super().__init__(rule, message, help)
        self.name = name


def _named(listed: Iterable[str], ignoring: bool = False) -> frozenset[str]:
    known = rules()
    warnings = {name: one for name, one in known.items() if one.severity != "error"}
    groups = {"all": [*warnings], "default": [n for n, one in warnings.items() if not one.opt_in]}
    found: set[str] = set()
    for name in [name.strip() for entry in listed for name in entry.split(",") if name.strip()]:
        if name not in known and name not in groups:
            cure = did_you_mean(name, [*known, *groups]) or "`reldsl explain` lists the rules"
            raise _BadRule(name, "unknown-name", f"there is no rule `{name}`", cure)
        if ignoring and name in known and name not in warnings:
            message = f"`{name}` is an error, and only a warning can be ignored"
            raise _BadRule(name, "unsupported", message, "remove it from the rules to ignore")
        found.update(groups.get(name, [name]))
    return frozenset(found)


def settings_for(path: Path) -> Settings:
    """From the nearest folder, at or above `path`, that has settings."""
    start = Path(os.path.abspath(path))
    for folder in (start, *start.parents):
        for name in ("reldsl.toml", "pyproject.toml"):
            if os.path.isfile(folder / name):
                source = files.read_source(folder / name)
                if (table := _table(source, name)) is not None:
                    return _from_table(table, source, folder)
    return defaults()


def _table(source: Source, name: str) -> Any:
    if name == "pyproject.toml" and not re.search(r"tool\W+reldsl", source.text):
        return None
    import tomllib

    try:
        table = tomllib.loads(source.text)
    except (tomllib.TOMLDecodeError, RecursionError) as problem:
        line = re.search(r"line (\d+)", str(problem))
        span = source.line_span(int(line[1]) if line else 1)
        raise Refusal("syntax", f"this is not TOML: {problem}", "mend it", span) from None
    tool = table.get("tool")
    nested = tool.get("reldsl") if isinstance(tool, dict) else None
    return nested if name == "pyproject.toml" or nested is not None else table


def _from_table(table: Any, source: Source, folder: Path) -> Settings:
    def place(text: str) -> Span:
        start = max(0, source.text.find(text, max(0, source.text.find("tool.reldsl"))))
        return Span(source, start, start + len(text))

    if not isinstance(table, dict):
        raise Refusal(
            "syntax", "`tool.reldsl` must be a table", "write [tool.reldsl]", place("reldsl")
        )
    for key, value in table.items():
        if key not in _KEYS:
            cure = did_you_mean(key, _KEYS) or f"the settings are {', '.join(_KEYS)}"
            raise Refusal("unknown-name", f"there is no setting `{key}`", cure, place(key))
        entries = value if isinstance(value, list) else ()
        if not isinstance(value, _KEYS[key]) or not all(isinstance(one, str) for one in entries):
            example = "true" if key == "strict" else '["name", …]'
            message = f"the setting `{key}` has the wrong kind of value"
            raise Refusal("syntax", message, f"write `{key} = {example}`", place(key))
    base = replace(defaults(), exclude=tuple(table.get("exclude", ())), folder=folder)
    lists = [table.get(key, []) for key in ("select", "extend-select", "ignore")]
    try:
        return base.adjusted(lists[0], lists[1], lists[2], table.get("strict", False))
    except _BadRule as refusal:
        refusal.span = place(refusal.name)
        raise
