"""Writes docs/reference/library.md from the bundled library's declarations and comments."""

from __future__ import annotations

import re
from collections.abc import Iterator
from pathlib import Path

from reldsl import ast
from reldsl.ast import walk
from reldsl.diagnostics import Source
from reldsl.syntax.descriptions import Descriptions
from reldsl.syntax.parser import parse

ROOT = Path(__file__).parents[1]
MODULES = ["physics", "generic", "mil217f", "riac217plus", "iec62380", "iec61709", "modes"]

# A paragraph of a comment that starts with one of these goes to the list at the end of the page.
DOUBTS = {
    "No source": "Recalled or computed, and not checked against a source:",
    "One source": "Resting on one transcription:",
    "Sources differ": "Where transcriptions differ:",
}
FACTOR = re.compile(r"pi_\w+|lambda_\w+|[abc][12]")
NOT_INPUTS = {"rate", "basis", "source", "description"}

OPENING = """\
# The bundled library

<!-- Written by `make docs`, from reldsl/std. Edit those files, not this one. -->

The modules are written in the language itself: read them in [`reldsl/std`](../../reldsl/std) as a \
pattern for your own. [Physics and handbooks](../methods/physics.md) gives their assumptions, and \
[the last section here](#how-well-the-figures-are-sourced) says which figures are weakly sourced.

An import sets a module's params, and a call sets a part's fields. Text keys ignore letter case.

```rel file=sensor.rel
import std.mil217f(environment = "GF", ambient = 60 degC) as mil

part pull_up = mil.resistor(style = "RM", power = 0.05 W, rated_power = 0.1 W)
system sensor = series(mil.microprocessor(bits = 16), 4 * pull_up, mil.crystal(frequency = 16 MHz))
```

`--explain` shows where a rate comes from, and which inputs were left at their defaults:

```console
$ reldsl eval sensor.rel pull_up --explain
...
pull_up  resistor; MIL-HDBK-217F 9.1; operating hours; sensor.rel:3
  rate  78.558 FIT  = lambda_b * pi_t * pi_p * pi_s * pi_q * pi_e

  lambda_b           0.0037 FPMH   base rate                    MIL-HDBK-217F 9.1
  pi_t               1.3874        temperature                  MIL-HDBK-217F 9.1
...
  quality            "commercial"                               default
  environment        "GF"                                       param mil.environment
  style              "RM"                                       given at sensor.rel:3
...
```

It works on your own parts too: a field's comment is its description, and a table's `source` is \
the source of what is read from it. For a system it shows the 20 biggest contributors, and \
[JSON](json.md#explanations) has more.
"""


class Module:
    def __init__(self, name: str) -> None:
        path = ROOT / "reldsl" / "std" / f"{name}.rel"
        tree, problems = parse(Source(path.name, path.read_text(encoding="utf-8")))
        if problems:
            raise SystemExit("\n\n".join(map(str, problems)))
        self.name = f"std.{name}"
        self.comments = Descriptions(tree)
        self.declared = {n.name.text: n for n in tree.declarations if isinstance(n, ast.Named)}
        # Who first listed a set of keys or a field, so that later parts can point there.
        self._first_with: dict[str, str] = {}

    def lines(self) -> Iterator[str]:
        yield f"## {self.name}"
        yield from self.comments.of_file()
        public = [node for name, node in self.declared.items() if not name.startswith("_")]
        params = [node for node in public if isinstance(node, ast.Param)]
        if params:
            rows = [self._row(param, [*self.declared.values()], "the params") for param in params]
            yield _table(["Param", "Default", "Meaning"], rows)
        parts = [node for node in public if isinstance(node, ast.Part)]
        if parts and not any(map(_inputs, parts)):
            yield _table(["Part", "Rate", "Is", "Source"], [self._fixed(part) for part in parts])
            return
        for node in public:
            if isinstance(node, ast.Part):
                yield from self._part(node)
            elif isinstance(node, ast.Function | ast.Table):
                yield from self._function(node)

    def doubts(self, label: str) -> Iterator[str]:
        for node in self.declared.values():
            for paragraph in self.comments.of(node):
                if paragraph.startswith(f"{label}: "):
                    text = paragraph.removeprefix(f"{label}: ")
                    yield f"- {text[0].upper()}{text[1:]}"

    def _about(self, node: ast.Node) -> list[str]:
        return [text for text in self.comments.of(node) if not text.startswith(tuple(DOUBTS))]

    def _fixed(self, part: ast.Part) -> list[str]:
        about = " ".join(self._about(part))
        return [f"`{part.name.text}`", _written(part, "rate"), about, _source(part)]

    def _function(self, node: ast.Function | ast.Table) -> Iterator[str]:
        yield f"### {node.name.text}"
        inputs = [
            entry.name.text + (f" = {entry.value.span.text}" if entry.value else "")
            for entry in node.parameters
        ]
        yield f"`{node.name.text}({', '.join(inputs)})`"
        yield from self._about(node)
        if isinstance(node, ast.Table):
            keys = ", ".join(_keys(node, 0, {}))
            yield f"Keys: {keys}. Source: {_source(node)}."

    def _part(self, part: ast.Part) -> Iterator[str]:
        name = part.name.text
        yield f"### {name}"
        yield from self._about(part)
        equations = [
            f"{'rate' if block is part else block.name.text} = {field.value.span.text}"
            for block in (part, *part.mechanisms)
            for field in block.fields
            if field.name.text in ("rate", "life") and field.value
        ]
        yield "\n".join(["```text", *equations, "```"])
        rows, repeated = [], dict[str, list[str]]()
        for field in _inputs(part):
            if not _is_factor(field):
                row = self._row(field, [part], f"[{name}](#{name})")
                keys = self._keys_of(field.name.text, [part], {})
                first = self._first_with.setdefault(f"{row[:2]}{self._about(field)}{keys}", name)
                if first == name:
                    rows.append(row)
                else:
                    repeated.setdefault(first, []).append(row[0])
        if rows:
            yield _table(["Field", "Default", "Meaning"], rows)
        also = [
            f"As in [{first}](#{first}): {', '.join(names)}." for first, names in repeated.items()
        ]
        factors = [
            f"`{field.name.text}` ({' '.join(self._about(field))})"
            for field in part.fields
            if _is_factor(field)
        ]
        yield " ".join([*also, f"Factors: {', '.join(factors)}.", f"Source: {_source(part)}."])

    def _row(self, field: ast.Input, users: list[ast.Named], owner: str) -> list[str]:
        meaning = [f"{text[0].upper()}{text[1:]}." for text in self._about(field)]
        keys = ", ".join(self._keys_of(field.name.text, users, {}))
        if keys:
            first = self._first_with.setdefault(keys, owner)
            meaning.append(f"One of {keys}." if first == owner else f"Keys as in {first}.")
        return [f"`{field.name.text}`", _default(field), " ".join(meaning)]

    def _keys_of(self, name: str, users: list[ast.Named], known: dict[str, str]) -> list[str]:
        """The keys of the table that a field is looked up in, perhaps by way of functions."""
        lists = [keys for user in users for keys in self._look_ups(name, user, known)]
        best = max(lists, key=lambda keys: ("else" not in keys, len(keys)), default=[])
        return [key for key in best if key != "else"]

    def _look_ups(self, name: str, user: ast.Node, known: dict[str, str]) -> Iterator[list[str]]:
        for call in walk(user):
            if not isinstance(call, ast.Call) or not isinstance(call.callee, ast.Name):
                continue
            callee = self.declared.get(call.callee.text)
            if not isinstance(callee, ast.Function | ast.Table) or _is_public(callee):
                continue
            names = [entry.name.text for entry in callee.parameters]
            written = [argument.value.span.text for argument in call.arguments]
            passed = dict(zip(names, (known.get(text, text) for text in written), strict=False))
            texts = {key: text for key, text in passed.items() if text.startswith('"')}
            if name in written and isinstance(callee, ast.Table):
                yield _keys(callee, written.index(name), texts)
            elif name in written:
                yield from self._look_ups(names[written.index(name)], callee, texts)


def _keys(table: ast.Table, position: int, known: dict[str, str]) -> list[str]:
    """The keys at one position, in the rows that go with the `known` arguments."""
    found = []
    for row in table.rows:
        listed = {
            entry.name.text: [value.span.text for value in key.values]
            for entry, key in zip(table.parameters, row.keys, strict=False)
        }
        if position < len(row.keys) and all(text in listed[name] for name, text in known.items()):
            key = row.keys[position]
            if key.operator == "==":
                found += [f"`{value.span.text.strip(chr(34))}`" for value in key.values]
            elif key.operator == "else":
                found.append("else")
    return [key for key in dict.fromkeys(found) if key != "else" or not _is_public(table)]


def _is_public(node: ast.Named) -> bool:
    return not node.name.text.startswith("_")


def _is_factor(field: ast.Input) -> bool:
    """A constant that the user must give is an input, whatever it is called."""
    return field.value is not None and FACTOR.fullmatch(field.name.text) is not None


def _inputs(part: ast.Part) -> list[ast.Input]:
    return [f for f in part.fields if _is_public(f) and f.name.text not in NOT_INPUTS]


def _default(field: ast.Input) -> str:
    value = field.value
    if value is None:
        return f"none ({field.kind.text.replace('_', ' ')})" if field.kind else "none"
    if isinstance(value, ast.Name) and value.text == field.name.text:
        return "the import's"
    while isinstance(value, ast.Conditional) and "given(" in value.condition.span.text:
        value = value.otherwise
    if isinstance(value, ast.Number | ast.Text | ast.Boolean | ast.Name):
        return f"`{value.span.text}`"
    return "worked out"


def _written(block: ast.Part | ast.Section | ast.Table, name: str) -> str:
    return next(f.value.span.text for f in block.fields if f.name.text == name and f.value)


def _source(block: ast.Part | ast.Table) -> str:
    return _written(block, "source").strip('"')


def _table(heads: list[str], rows: list[list[str]]) -> str:
    return "\n".join(f"| {' | '.join(row)} |" for row in [heads, ["---"] * len(heads), *rows])


def page() -> str:
    modules = [Module(name) for name in MODULES]
    blocks = [OPENING.rstrip(), *(line for module in modules for line in module.lines())]
    blocks += ["## How well the figures are sourced", "Section numbers are those of MIL-HDBK-217F."]
    for label, heading in DOUBTS.items():
        blocks += [heading, "\n".join(line for module in modules for line in module.doubts(label))]
    return "\n\n".join(blocks) + "\n"
