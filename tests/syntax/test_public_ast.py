"""The AST as its users meet it: JSON, and back to text."""

import json
from pathlib import Path

import pytest
from hypothesis import given, settings
from pydantic import ValidationError

import reldsl
from reldsl import ast
from tests import grammar_models

ROOT = Path(__file__).parents[2]
MODELS = sorted([*(ROOT / "models").glob("*.rel"), *(ROOT / "reldsl" / "std").rglob("*.rel")])


def without_places(data):
    if isinstance(data, dict):
        return {k: without_places(v) for k, v in data.items() if k not in ("span", "source")}
    return [without_places(item) for item in data] if isinstance(data, list | tuple) else data


def generated(tree):
    return ast.File.model_validate(without_places({**tree.model_dump(), "comments": []}))


@pytest.mark.parametrize("path", MODELS, ids=lambda path: path.name)
def test_a_model_goes_to_json_and_to_text_and_back(path):
    text = path.read_text(encoding="utf-8")
    tree = reldsl.parse(text)
    back = ast.File.model_validate_json(tree.model_dump_json())
    assert back == tree
    assert [node.span.text for node in ast.walk(back)] == [n.span.text for n in ast.walk(tree)]
    assert reldsl.unparse(back) == text
    assert reldsl.parse(reldsl.unparse(generated(tree))).declarations == tree.declarations


@settings(max_examples=60, deadline=None, derandomize=True, database=None)
@given(grammar_models.models())
def test_any_tree_is_written_as_text_that_parses_to_it(text):
    tree = generated(reldsl.parse(text))
    assert reldsl.parse(reldsl.unparse(tree)) == tree


def test_an_edited_tree_keeps_its_comments_and_spellings():
    text = "# why\nparam x = 1e-6 /h  # allow(unused)\n\npart p {\n  # sheet\n  rate = x\n}\n"
    tree = reldsl.parse(text)
    added = ast.Param(name=ast.Name(text="y"), value=ast.Number(value=0.25))
    edited = tree.model_copy(update={"declarations": (*tree.declarations, added)})
    assert reldsl.unparse(edited) == reldsl.unparse(reldsl.parse(text + "param y = 0.25\n"))


@pytest.mark.parametrize(
    "text", ["2 / (h)", "-(40 degC)", "(2 cm) ^ 2", "a - (b - c)", "(a ^ b) ^ c"]
)
def test_brackets_that_change_the_meaning_are_written(text):
    assert reldsl.unparse(reldsl.parse(f"param x = {text}").declarations[0].value) == text


def test_nodes_are_tagged_and_validated():
    schema = ast.File.model_json_schema()
    assert schema["properties"]["declarations"]["items"]["discriminator"]["propertyName"] == "node"
    with pytest.raises(ValidationError):
        ast.File.model_validate_json(json.dumps({"declarations": [{"node": "name", "text": "x"}]}))


def test_a_syntax_error_is_raised_with_its_place():
    with pytest.raises(reldsl.ModelError, match=r"a\.rel:1"):
        reldsl.parse("param = 1", "a.rel")
