import json
import re
from pathlib import Path

from reldsl.syntax.grammar import grammar_text
from reldsl.syntax.tokens import DECLARATION_WORDS, RESERVED_WORDS, SECTION_WORDS

GRAMMARS = Path(__file__).parents[2] / "grammars"
GRAMMAR = json.loads((GRAMMARS / "reldsl.tmLanguage.json").read_text("utf-8"))


def lark_keywords():
    return set(re.findall(r'"([a-z]+)"', re.sub("//.*", "", grammar_text())))


def keywords_in(rule):
    """The words of groups that capture, such as `(true|false)`, in a rule and those inside it."""
    groups = re.findall(r"\(([a-z|]+)\)", rule.get("match", ""))
    words = {word for group in groups for word in group.split("|")}
    return words.union(*map(keywords_in, rule.get("patterns", [])))


def test_the_editor_colours_exactly_the_keywords_of_the_grammar():
    used = [GRAMMAR["repository"][pattern["include"][1:]] for pattern in GRAMMAR["patterns"]]
    assert set().union(*map(keywords_in, used)) == lark_keywords()


def test_the_scanner_knows_exactly_the_keywords_of_the_grammar():
    assert {*DECLARATION_WORDS, *SECTION_WORDS, *RESERVED_WORDS, "as"} == lark_keywords()


def test_vim_colours_exactly_the_keywords_of_the_grammar():
    text = (GRAMMARS / "reldsl.vim").read_text("utf-8")
    lists = re.findall(r"^syntax keyword \w+ (.*)", text, re.MULTILINE)
    lists += re.findall(r"<\(([a-z|]+)\)>", text)
    assert set(re.findall("[a-z]+", " ".join(lists))) == lark_keywords()
