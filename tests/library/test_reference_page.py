"""The library's page is written from its comments, which must say enough for it."""

import pytest

from reldsl import ast
from reldsl.diagnostics import Source
from reldsl.syntax.descriptions import Descriptions
from reldsl.syntax.parser import parse
from tests.commands import run
from tools import library_page


def test_the_page_has_every_module():
    folder = library_page.ROOT / "reldsl" / "std"
    assert sorted(library_page.MODULES) == sorted(path.stem for path in folder.glob("*.rel"))


@pytest.mark.parametrize("name", library_page.MODULES)
def test_every_public_entry_is_described_and_every_part_has_its_provenance(name):
    module = library_page.Module(name)
    public = [node for text, node in module.declared.items() if not text.startswith("_")]
    assert [node.name.text for node in public if not module.comments.of(node)] == []
    for part in (node for node in public if isinstance(node, ast.Part)):
        assert {"basis", "source", "description"} <= {field.name.text for field in part.fields}


def test_which_comments_describe_what():
    text = """# The file.

# First
# line.
#
# Second.
part p {
  a = 1  # after a
  b = 2
  # above c
  # allow(unused)
  c = 3
  d = 4; e = 5  # not sure whose
}
"""
    tree, _ = parse(Source("a.rel", text))
    comments, (part,) = Descriptions(tree), tree.declarations
    assert comments.of_file() == ["The file."]
    assert comments.of(part) == ["First line.", "Second."]
    assert [comments.of(field) for field in part.fields] == [["after a"], [], ["above c"], [], []]


@pytest.mark.parametrize("command", [("check", "--strict"), ("fmt", "--check")])
def test_the_library_is_clean(command):
    outcome = run(*command, library_page.ROOT / "reldsl" / "std")
    assert outcome.status == 0, outcome.out
