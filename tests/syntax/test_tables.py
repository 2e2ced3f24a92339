import pytest

from reldsl.syntax import tables


@pytest.fixture
def compiled(monkeypatch, tmp_path):
    """The grammars compiled so far, with an empty cache."""
    calls = []

    def compile_grammar(grammar):
        calls.append(grammar)
        return tables.Tables([{"NAME": 1}], [], {"declaration": 0}, {"declaration": 1})

    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path))
    monkeypatch.setattr(tables, "_compiled", compile_grammar)
    return calls


def test_the_cache_is_used_until_the_grammar_changes(compiled, monkeypatch):
    assert tables.load_tables() == tables.load_tables()
    assert len(compiled) == 1
    monkeypatch.setattr(tables, "grammar_text", lambda: "another")
    tables.load_tables()
    assert compiled[1:] == ["another"]


@pytest.mark.parametrize(
    "damage", [lambda data: data[:-5], lambda data: data.replace(b":1", b":2"), lambda data: b""]
)
def test_a_damaged_cache_changes_nothing(compiled, tmp_path, damage):
    sound = tables.load_tables()
    (path,) = (tmp_path / "reldsl").iterdir()
    path.write_bytes(damage(path.read_bytes()))
    assert tables.load_tables() == sound


def test_a_cache_that_cannot_be_written_changes_nothing(compiled, tmp_path):
    (tmp_path / "reldsl").write_text("a file where the folder should be")
    assert tables.load_tables() == tables.load_tables()
    assert len(compiled) == 2


def test_the_grammar_has_no_conflicts(caplog):
    from lark import Lark, logger

    with caplog.at_level("DEBUG", logger.name):
        Lark(tables.grammar_text(), parser="lalr", lexer="basic", start="declaration", debug=True)
    assert [message for message in caplog.messages if "conflict" in message.lower()] == []
