"""Writes the pages of the manual that come from declarations: `python -m tools.reference`."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterator
from enum import EnumType
from importlib import import_module
from pathlib import Path
from typing import get_args, get_type_hints

import typer

from reldsl import limits
from reldsl.checks.types import UNKNOWN, Type
from reldsl.cli.main import COMMANDS, application
from reldsl.evaluation.registry import Builtin, builtins
from reldsl.lint.rule import Rule, rules
from tools import library_page

DOCS = Path(__file__).parents[1] / "docs" / "reference"
GENERATED = "<!-- Written by `make docs`, from the declarations in the source. -->"
AREAS = [
    "structures",
    "life distributions",
    "life",
    "causes",
    "stress",
    "uncertainty",
    "evidence",
    "repair",
    "safety",
    "spares",
]
SHARED = ("settings", "at")


def functions() -> Iterator[str]:
    yield "# Functions"
    yield GENERATED
    yield (
        "Arguments go by position, then by name. An *item* is a part, a mechanism or a structure. "
        "A file's own names win over these. The [library](library.md) has more."
    )
    by_area: dict[str, dict[object, list[Builtin]]] = {area: {} for area in AREAS}
    for builtin in builtins().values():
        by_area.setdefault(builtin.area, {}).setdefault(builtin.function, []).append(builtin)
    for area, declared in by_area.items():
        yield f"## {area.capitalize()}"
        ordered = sorted(declared.values(), key=lambda names: names[0].name in ("bom", "cell"))
        for first, *aliases in ordered:
            yield f"### {first.name}"
            yield f"`{_signature(first)}`" + "".join(f", or `{other.name}`" for other in aliases)
            yield _unwrapped(first.description)


def _signature(builtin: Builtin) -> str:
    shown = [
        f"{p.name}{'…' * p.variadic}: {p.kind}"
        + ("" if p.default is None else " (optional)" if p.default == "…" else f" = {p.default}")
        for p in builtin.parameters
    ]
    result = builtin.returns
    gives = f" → {result.described}" if isinstance(result, Type) and result != UNKNOWN else ""
    return f"{builtin.name}({', '.join(shown)}){gives}"


def rule_list() -> Iterator[str]:
    yield "# Rules"
    yield GENERATED
    yield (
        "Every error and warning has a rule name, and `reldsl explain RULE` prints its entry. "
        "[Checks and formatting](ci.md) says how to choose rules and to silence a warning."
    )
    groups: dict[str, list[Rule]] = {"Warnings": [], "Opt-in warnings": [], "Errors": []}
    for rule in rules().values():
        title = "Errors" if rule.severity == "error" else "Opt-in warnings" if rule.opt_in else None
        groups[title or "Warnings"].append(rule)
    for title, members in groups.items():
        yield f"## {title}"
        for rule in members:
            yield f"### {rule.name}"
            yield f"{rule.summary}. {rule.why}"
            for name, text in rule.files.items():
                yield f"`{name}`:\n\n```text\n{text}```"
            yield f"```text\n# Bad\n{rule.bad}\n# Good\n{rule.good}```"


def commands() -> Iterator[str]:
    yield "# Commands"
    yield GENERATED
    yield (
        "Results go to standard output. Diagnostics and progress go to standard error, except that "
        "diagnostics are the result of `check`, and are part of any [JSON](json.md). Output is "
        "plain when it is piped or `NO_COLOR` is set. `python -m reldsl` is the same as `reldsl`."
    )
    yield (
        "| Exit status | Meaning |\n|---|---|\n| 0 | Fine |\n"
        "| 1 | An error in a model, a failed requirement, or a failed `--strict`, `--check` or "
        "`--fail-if-worse` |\n"
        "| 2 | Wrong usage, or a file that cannot be read or written |"
    )
    declared = typer.main.get_command(application()).commands
    yield "Every command that evaluates a model takes these:"
    yield _table([p for p in declared["eval"].params if p.name in SHARED], dict.fromkeys(SHARED))
    for name, command in declared.items():
        function = import_module(f"reldsl.cli.{COMMANDS[name]}").command
        arguments = [p for p in command.params if p.param_type_name == "argument"]
        options = [p for p in command.params if p not in arguments and p.name not in SHARED]
        yield f"## {name}"
        yield f"`{' '.join(['reldsl', name, *(p.metavar for p in arguments)])}`"
        yield _unwrapped(inspect.getdoc(function))
        yield _table([*arguments, *options], get_type_hints(function))


def _flag(parameter, kind) -> str:
    value = parameter.metavar or parameter.name.upper()
    if parameter.param_type_name == "argument":
        return value.removesuffix("...").replace("[", "").replace("]", "")
    for option in (kind, *get_args(kind)):
        if isinstance(option, EnumType):
            value = _cell("|".join(member.value for member in option))
    return ", ".join(parameter.opts) + ("" if kind is bool else f" {value}")


def _meaning(parameter) -> str:
    meaning = _cell(parameter.help or "")
    default = getattr(parameter.default, "value", parameter.default)
    if parameter.required and parameter.param_type_name == "option":
        return f"{meaning} Required."
    return meaning if default is None or default is False else f"{meaning} By default {default}."


def _table(parameters, kinds) -> str:
    rows = [f"| `{_flag(p, kinds[p.name])}` | {_meaning(p)} |" for p in parameters]
    return "\n".join(["| Argument | Meaning |", "|---|---|", *rows])


def _unwrapped(text: str) -> str:
    """A paragraph to a line, as in the written pages."""
    return "\n\n".join(" ".join(paragraph.split()) for paragraph in text.split("\n\n"))


def _cell(text: str) -> str:
    return text.replace("|", "\\|")


def _sentence(text: str) -> str:
    return text[0].upper() + text[1:]


def limit_table() -> str:
    found = [one for one in vars(limits).values() if isinstance(one, limits.Limit)]
    rows = [f"| {_sentence(one.counts)} | {one.default:,} | `{one.variable}` |" for one in found]
    return "\n".join(["| What is counted | Limit | Variable |", "|---|--:|---|", *rows])


def with_table(name: str, table: str) -> str:
    """A written page, with its first table replaced."""
    blocks = (DOCS / name).read_text(encoding="utf-8").split("\n\n")
    index = next(i for i, block in enumerate(blocks) if block.startswith("|"))
    return "\n\n".join([*blocks[:index], table, *blocks[index + 1 :]])


def _page(blocks: Callable[[], Iterator[str]]) -> Callable[[], str]:
    return lambda: "\n\n".join(blocks()) + "\n"


PAGES: dict[str, Callable[[], str]] = {
    "functions.md": _page(functions),
    "rules.md": _page(rule_list),
    "commands.md": _page(commands),
    "limits.md": lambda: with_table("limits.md", limit_table()),
    "library.md": library_page.page,
}

if __name__ == "__main__":
    for file, page in PAGES.items():
        (DOCS / file).write_text(page(), encoding="utf-8", newline="\n")
