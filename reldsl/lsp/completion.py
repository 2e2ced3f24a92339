"""What may be typed at the cursor: keywords, names, fields, arguments and units."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from lsprotocol.types import CompletionItemKind as Kind

from reldsl import limits, units
from reldsl.checks import fields, names, types
from reldsl.checks.imports import bundled_modules, load_program
from reldsl.checks.program import Definition, ModelFile
from reldsl.diagnostics import Source
from reldsl.evaluation.evaluation import Evaluation
from reldsl.evaluation.registry import builtins
from reldsl.files import read_bytes
from reldsl.lint.rule import rules
from reldsl.lsp.cursor import Bracket, Cursor
from reldsl.syntax.literals import name_of
from reldsl.syntax.tokens import DECLARATION_WORDS, RESERVED_WORDS, SECTION_WORDS

_NAME = r"[^\W\d]\w*"
_DOTTED = rf"(?<![\w.)]){_NAME}(?:\.{_NAME})*"
_AFTER_NUMBER = r"(?<![\w.])\.?[0-9][0-9_.]*(?:[eE][-+]?[0-9]+)?\s*"
_KINDS = {
    "part": Kind.Class,
    "system": Kind.Class,
    "fn": Kind.Function,
    "table": Kind.Function,
    "import": Kind.Module,
    "field": Kind.Field,
}
_SECTION_OF = {"part": ["mechanism", "mode"], "campaign": ["test"]}


class Offer(NamedTuple):
    label: str
    kind: Kind
    detail: str = ""
    suffix: str = ""


def offers(evaluation: Evaluation, cursor: Cursor) -> list[Offer]:
    """The likeliest come first. The editor narrows them down by what is typed."""
    if re.search(r"#\s*allow\s*\([^)]*\Z", cursor.quoted):
        warnings = [rule for rule in rules().values() if rule.severity != "error"]
        return [Offer(rule.name, Kind.EnumMember, rule.summary) for rule in warnings]
    with limits.deep_stack():
        found = [] if cursor.quoted else _offers(evaluation, cursor)
    return list({(offer.label, offer.suffix): offer for offer in reversed(found)}.values())[::-1]


def _offers(evaluation: Evaluation, cursor: Cursor) -> list[Offer]:
    lead = cursor.lead
    bracket = cursor.brackets[-1] if cursor.brackets else None
    if not bracket and re.fullmatch(r"(shared\s+)?", lead):
        return _keywords(("part", "system", "markov") if lead else DECLARATION_WORDS)
    if re.fullmatch(r"import\s+(std\.)?", lead):
        prefix = "std." if lead.endswith(".") else ""
        return [Offer(name.removeprefix(prefix), Kind.Module) for name in bundled_modules()]
    if lead.strip() in (*DECLARATION_WORDS, *SECTION_WORDS) and lead.strip() != "require":
        return []  # a new name
    if re.search(r":\s*\Z", lead):
        return [
            Offer(name, Kind.TypeParameter, kind.described) for name, kind in types.KINDS.items()
        ]
    if re.search(rf"(\bin\s+[^\s]*|{_AFTER_NUMBER})\Z", lead):
        return _units()
    if dotted := re.search(rf"({_DOTTED})\.\Z", lead):
        return _members(evaluation, dotted[1])
    if lead.endswith("."):
        return []
    if bracket and bracket.sign == "{" and not lead:
        return _fields(evaluation, bracket)
    first: list[Offer] = []
    if re.search(rf"{_AFTER_NUMBER}[\w%°]*\s*/\Z", lead):
        first = _units()
    elif bracket and bracket.sign == "(" and not lead:
        first = _arguments(evaluation, bracket)
    return first + _values(evaluation, cursor)


def _keywords(words: Iterable[str]) -> list[Offer]:
    return [Offer(word, Kind.Keyword) for word in words]


def _units() -> list[Offer]:
    return [Offer(name, Kind.Unit, unit.dimension.described) for name, unit in units.UNITS.items()]


def _declared(definitions: Iterable[Definition], suffix: str = "") -> list[Offer]:
    return [
        Offer(d.name, _KINDS.get(d.role, Kind.Variable), d.role * (d.role != "unreadable"), suffix)
        for d in definitions
    ]


def _typed(known: Mapping[str, types.Type], suffix: str = "") -> list[Offer]:
    return [Offer(name, Kind.Field, kind.described, suffix) for name, kind in known.items()]


def _params(definitions: Iterable[Definition]) -> list[Offer]:
    return _declared((d for d in definitions if d.role == "param"), " = ")


def _public(definitions: Mapping[str, Definition]) -> list[Definition]:
    return [found for name, found in definitions.items() if not name.startswith("_")]


def _values(evaluation: Evaluation, cursor: Cursor) -> list[Offer]:
    local: list[str] = []
    for bracket in reversed(cursor.brackets):
        if bracket.sign == "{":
            own = re.sub(r"\{[^{}]*\}|\([^()]*\)", "", bracket.inside).partition("}")[0]
            local += re.findall(rf"(?:^|[;\n])\s*({_NAME})\s*(?::|=(?!=))", own)
    if heading := re.match(rf"(?:fn|table)\s+{_NAME}\s*(\([^)]*)", cursor.declaration):
        local += re.findall(rf"[(,]\s*({_NAME})", heading[1])
    return [
        *(Offer(name, Kind.Variable) for name in local),
        *_declared(evaluation.file.visible().values()),
        *(Offer(name, Kind.Function, function.usage) for name, function in builtins().items()),
        *(Offer(name, Kind.Constant, kind.described) for name, kind in names.CONSTANTS.items()),
        *_keywords(RESERVED_WORDS),
    ]


def _fields(evaluation: Evaluation, block: Bracket) -> list[Offer]:
    role = next(iter(block.before.removeprefix("shared").split()), "")
    if role == "conditions":
        return _params(evaluation.file.visible().values())
    if role == "markov":
        ends = re.findall(rf"({_NAME})\s*(?:->|→)\s*({_NAME})", block.inside.partition("}")[0])
        states = [Offer(state, Kind.EnumMember, "state") for pair in ends for state in pair]
        return states + [
            Offer(n, Kind.Field, "", " = ") for n in ("start", "down", *fields.PROVENANCE)
        ]
    if role == "table":
        return [Offer(name, Kind.Field, "", " = ") for name in (*fields.PROVENANCE, "columns")]
    section = _SECTION_OF.get(role, [])
    return _typed(fields.BY_ROLE.get(role, {}), " = ") + _keywords(section)


def _arguments(evaluation: Evaluation, call: Bracket) -> list[Offer]:
    """The names that may be given values in these brackets."""
    if re.search(r"\bat\Z", call.before):
        return _params(evaluation.file.visible().values())
    if call.before.startswith("import"):
        module = call.before.removeprefix("import").strip()
        if module not in bundled_modules():
            return []
        return _params(_public(_library(module).definitions))
    callee = re.search(rf"{_DOTTED}\Z", call.before[-200:])
    if callee is None or re.match(r"(fn|table)\s+\w+\Z", call.before):
        return []
    found = _resolved(evaluation, callee[0])
    block = evaluation.checker.type_of(found).definition if found else None
    if block is not None:
        inputs = [d for d in _public(block.members) if d.role in ("field", "argument")]
        return _declared(inputs, " = ") + _typed(fields.ADDABLE, " = ") * (block.role == "part")
    parameters = builtins()[callee[0]].parameters if callee[0] in builtins() else []
    return [Offer(p.name, Kind.Field, p.kind, " = ") for p in parameters if not p.variadic]


def _library(module: str) -> ModelFile:
    """A bundled module, while the import that names it is too unfinished to load it."""
    (link,) = load_program(Source("", f"import {module}"), None, read_bytes).root.links
    assert link.file is not None
    return link.file


def _members(evaluation: Evaluation, dotted: str) -> list[Offer]:
    found = _resolved(evaluation, dotted)
    if found and (kind := evaluation.checker.type_of(found)).sort in ("life", "growth"):
        return _typed(names.fields_of_fit(kind))
    return _declared(_public(_inside(evaluation, found))) if found else []


def _resolved(evaluation: Evaluation, dotted: str) -> Definition | None:
    first, *rest = name_of(dotted).split(".")
    found = evaluation.file.visible().get(first)
    for name in rest:
        found = _inside(evaluation, found).get(name) if found else None
    return found


def _inside(evaluation: Evaluation, owner: Definition) -> Mapping[str, Definition]:
    if owner.role == "import":
        file = owner.file.link_of(owner.node).file
        return file.definitions if file else {}
    kind = evaluation.checker.type_of(owner)
    return kind.definition.members if kind.definition and kind.sort != "function" else {}
