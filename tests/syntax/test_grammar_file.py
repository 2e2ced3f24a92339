"""The grammar file, read by Lark alone, and the cache of its tables."""

from pathlib import Path

import pytest
from lark import Lark, UnexpectedInput, logger

import reldsl
from reldsl.syntax import grammar

ROOT = Path(__file__).parents[2]
GRAMMAR = str(ROOT / "grammars" / "reldsl.lark")
MODELS = sorted([*(ROOT / "models").rglob("*.rel"), *(ROOT / "reldsl" / "std").rglob("*.rel")])


@pytest.fixture(scope="module")
def stock():
    return Lark.open(GRAMMAR, parser="lalr")


@pytest.mark.parametrize("path", MODELS, ids=lambda path: path.name)
def test_lark_alone_finds_the_same_declarations(stock, path):
    text = path.read_text(encoding="utf-8")
    assert len(stock.parse(text).children) == len(reldsl.parse(text).declarations)


def test_lark_reads_it_with_its_default_parser_too():
    text = (ROOT / "models" / "board.rel").read_text(encoding="utf-8")
    assert len(Lark.open(GRAMMAR).parse(text).children) == len(reldsl.parse(text).declarations)


@pytest.mark.parametrize("text", ["param = 1", "param x = 1 param y = 2", "part p { rate 1 }"])
def test_lark_alone_refuses_what_is_no_model(stock, text):
    with pytest.raises(UnexpectedInput):
        stock.parse(text)


@pytest.fixture
def value_with_a_new_parser(monkeypatch, tmp_path):
    def value():
        grammar._parser.cache_clear()
        return reldsl.parse("param x = 7").declarations[0].value.value

    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    return value


def test_a_damaged_cache_changes_nothing(value_with_a_new_parser, tmp_path):
    value_with_a_new_parser()
    (path,) = (tmp_path / "reldsl").iterdir()
    path.write_bytes(path.read_bytes()[:-500])
    assert value_with_a_new_parser() == 7


def test_a_cache_that_cannot_be_written_changes_nothing(value_with_a_new_parser, tmp_path):
    (tmp_path / "reldsl").write_text("a file where the folder should be")
    assert value_with_a_new_parser() == 7


def test_the_grammar_has_no_conflicts(caplog):
    with caplog.at_level("DEBUG", logger.name):
        Lark(grammar.grammar_text(), parser="lalr", debug=True)
    assert [message for message in caplog.messages if "conflict" in message.lower()] == []
