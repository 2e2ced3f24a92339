"""The frozen models use every construct. A new one needs a model in `cases/`, with its answer."""

import re
import unicodedata
from functools import cache
from importlib import resources
from typing import get_args, get_type_hints

import pytest

from reldsl import ast, units
from reldsl.ast import walk
from reldsl.checks import fields, types
from reldsl.checks.signatures import bind
from reldsl.diagnostics import Source
from reldsl.driver import compile_file, compile_source
from reldsl.evaluation.registry import builtins
from tests.test_cases import CASES

ANSWER = re.compile(r"^(report .*# = |system .*# \w+ = )", re.MULTILINE)


@cache
def answered():
    """Each node of the models that state answers, with the definitions that names refer to."""
    found = []
    for path in CASES:
        if ANSWER.search(path.read_text(encoding="utf-8")):
            checker = compile_file(path).checker
            found += [(node, checker.references) for node in walk(checker.program.root.tree)]
    return found


def nodes(kind):
    return [node for node, _ in answered() if isinstance(node, kind)]


def referred_to():
    return [references[id(node)][1] for node, references in answered() if id(node) in references]


def test_every_kind_of_node():
    kinds = {kind for kind in vars(ast).values() if isinstance(kind, type)}
    kinds = {kind for kind in kinds if issubclass(kind, ast.Node) and not kind.__subclasses__()}
    used = {type(node) for node in nodes(ast.Node)}
    assert kinds - used - {ast.Unreadable} == set()
    assert {type(node) for node in nodes(ast.Node) if getattr(node, "shared", False)} == {
        ast.Part,
        ast.DerivedPart,
        ast.System,
        ast.Markov,
    }


@pytest.mark.parametrize("kind", [ast.Unary, ast.Binary, ast.Key])
def test_every_operator(kind):
    operators = get_args(get_type_hints(kind)["operator"])
    assert {node.operator for node in nodes(kind)} == set(operators)


def test_every_unit_and_prefix():
    used = {unicodedata.normalize("NFKC", factor.name) for factor in nodes(ast.UnitFactor)}
    prefixed = {name[0] for name in used if name[1:] in units.UNITS and name[1:] not in ("h", "hr")}
    missing = [
        name
        for name in (unicodedata.normalize("NFKC", name) for name in units.UNITS)
        if name not in used and not (name[0] in prefixed and name[1:] in used)
    ]
    assert missing == []


def test_every_kind_of_input():
    assert {node.kind.text for node in nodes(ast.Input) if node.kind} == set(types.KINDS)


@pytest.mark.parametrize("role", fields.BY_ROLE)
def test_every_field_with_a_meaning(role):
    parts, campaigns = nodes(ast.Part), nodes(ast.Campaign)
    blocks = {
        "part": parts,
        "mechanism": [section for part in parts for section in part.mechanisms],
        "mode": [section for part in parts for section in part.modes],
        "campaign": campaigns,
        "test": [section for campaign in campaigns for section in campaign.tests],
    }[role]
    used = {field.name.text for block in blocks for field in block.fields}
    assert set(fields.BY_ROLE[role]) - used == set()


def test_every_built_in_with_each_argument():
    table = builtins()
    missing = {(name, None) for name in table}
    missing |= {(one.function, given.name) for one in table.values() for given in one.parameters}
    for node, references in answered():
        callee = getattr(node, "callee", None)
        if isinstance(callee, ast.Name) and id(callee) not in references:
            called = table[callee.text]
            missing.discard((called.name, None))
            missing -= {(called.function, name) for name in bind("", called.parameters, node)}
    assert missing == set()


def test_every_public_name_of_the_library():
    modules = [path.name for path in (resources.files("reldsl") / "std").iterdir()]
    text = "".join(
        f"import std.{name[:-4]} as {name[:-4]}\n" for name in modules if name.endswith(".rel")
    )
    library = compile_source(Source("library.rel", text)).checker.program.files[:-1]
    public = {
        (file.source.name, name)
        for file in library
        for name, definition in file.definitions.items()
        if file.exported(name) and definition.role != "import"
    }
    used = {(one.file.source.name, one.name) for one in referred_to() if one.owner is None}
    assert public
    assert public - used == set()
