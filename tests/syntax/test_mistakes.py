import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from reldsl import ast
from reldsl.diagnostics import Source, span_of
from reldsl.syntax.parser import parse
from tests.grammar_models import damaged


def read(text):
    return parse(Source("m.rel", text))


@pytest.mark.parametrize(
    ("text", "marked", "words"),
    [
        ("part a { rate = 1,5 FIT }", "1,5 FIT", ["decimal comma", "`1.5 FIT`"]),
        ("param a = 1,500 FIT", "1,500 FIT", ["thousands", "`1500 FIT` or `1.500 FIT`"]),
        ("param a = 1,500,000 h", "1,500,000 h", ["`1500000 h`"]),
        ("param a = 1.500,5 h", "1.500,5 h", ["`1500.5 h`"]),
        ("param a = f(1,500 FIT)", "1,500 FIT", ["thousands", "space after the comma"]),
        ("param a = f(1,000)", "1,000", ["thousands"]),
        ("param a = f(0,7 eV, temp)", "0,7 eV", ["`0.7 eV`"]),
        ("param a = f(shape = 2,5, x = 1)", "2,5", ["`2.5`"]),
        ("param a = 1\xa0500 FIT", "1\xa0500 FIT", ["`1500 FIT`"]),
        ("param a = 2\u202f750\u202f000 h", "2\u202f750", ["`2750000` or `2_750_000`"]),
        ("param a = 2'750'000.5 h", "'", ["`2750000.5`"]),
        ("param a = 2.750.000 h", "2.750.000 h", ["thousands", "`2750000`"]),
        ("param a = 1.2 x 10^-6 /h", "1.2 x 10", ["`1.2e-6`"]),
        (
            "<<<<<<< HEAD\nparam a = 1\n=======\nparam a = 2\n>>>>>>> b",
            "<<<<<<<",
            ["merge conflict"],
        ),
        ("param a = 0.000'001 /h", "'", ["`0.000001`"]),
        ("param a = 0.000.001 /h", "0.000.001 /h", ["one decimal point"]),
        ("param a = 1 // one", "// one", ["`#`"]),
        ("param a = 'abc'", "'abc'", ['`"abc"`']),
        ('part a { source = "abc }', '"abc }', ["no closing quote"]),
        ('import "C:\\dir\\"', '"C:\\dir\\"', ["backslash"]),
        ("prat a { rate = 1 FIT }", "prat", ["did you mean `part`?"]),
        ("def f(x) = 1", "def", ["did you mean `fn`?"]),
        ("part p { mechansim m { } }", "mechansim", ["did you mean `mechanism`?"]),
        ("part p { test m { } }", "test", ["campaign"]),
        ("part p {\n  param x = 1\n}", "param", ["leave out `param`"]),
        ("x = 3", "x", ["`param x"]),
        ("require a = b", "=", ["`==`"]),
        ("require a => b", "=>", ["`>=`"]),
        ("require 1 < a <= 3", "<=", ["chained", "and"]),
        ("require a && b", "&&", ["`and`"]),
        ("system s = series(a b)", "b", ["comma is missing"]),
        ("system s = f(a = 1 b = 2)", "b", ["comma is missing"]),
        ("system s = f(a = 1, b)", "b", ["before the named"]),
        ("system s = f(a, g(b)", "(", ["never closed"]),
        ("param x = [1, 2)", ")", ["`]`"]),
        ("part p { rate = 1 FIT )", ")", ["`}`"]),
        ("part p { rate = 1 FIT, mdt = 8 h }", ",", ["`;`"]),
        ("part p { rate = 1 FIT mdt = 8 h }", "mdt", ["`;`"]),
        ("part p { rate: 1 FIT }", ":", ["write `=`"]),
        ("part p { in = 1 }", "in", ["cannot be a name"]),
        ("part my-part { }", "-", ["`_`"]),
        ("param x", "x", ["no value"]),
        ("param x = 1\n + 2", "+", ["end it with `+`"]),
        ("param x = 2 f(x)", "f", ["`2 * f"]),
        ("param x = 5 per hour", "5 per hour", ["`5 /hour`"]),
        ("param x = if a then b", "b", ["no `else`"]),
        ("param x = 2 * if a then b else c", "if", ["brackets"]),
        ("param x = a\u202e", "\u202e", ["U+202E"]),
        ("# off\u2028param x = 1", "\u2028", ["U+2028"]),
        ("table t(a) {\n 1 -> 2,\n 3 -> 4\n}", "->", ["comma at the end"]),
        ("report x = a in", "in", ["unit is missing"]),
        ("import parts/a.rel", "/", ["double quotes"]),
        ("table t(a) { GB -> 1 }", "GB", ['`"GB"`']),
    ],
)
def test_cause_and_cure(text, marked, words):
    (problem,) = read(text)[1]
    assert (problem.rule, span_of(problem).text) == ("syntax", marked)
    for word in words:
        assert word in f"{problem.message} {problem.help}"


def test_one_run_finds_every_error_and_keeps_the_names():
    lines = [
        "param a =",
        "part b {",
        "  life = weibull(2, 3 h",
        "  mdt = ",
        "  mechanism m { rate = * ; x = 1 }",
        '  source = "abc',
        "}",
        "system c = series(a,",
        "param d = 1,5",
        "prat e { rate = 1 FIT",
        "",
        'import "x" (1 2) as f',
        "part sound { rate = 1 FIT }",
    ]
    tree, problems = read("\n".join(lines))
    assert [problem.line for problem in problems] == [1, 3, 4, 5, 6, 8, 9, 10, 10, 12]
    assert [found.name.text for found in tree.declarations] == [*"abcdef", "sound"]
    assert [type(found) for found in tree.declarations] == [*[ast.Unreadable] * 6, ast.Part]


def test_a_file_that_is_no_model_gives_a_bounded_report():
    problems = read("R1,10k,0603\n" * 3000)[1]
    assert len(problems) == 201
    assert "rest are not shown" in problems[-1].message


@settings(derandomize=True, max_examples=300, deadline=None)
@given(damaged() | st.text(max_size=30))
def test_any_text_gives_a_tree_and_sound_diagnostics(text):
    tree, problems = read(text)
    assert problems or not any(type(found) is ast.Unreadable for found in tree.declarations)
    for problem in problems:
        assert 0 <= span_of(problem).start <= span_of(problem).end <= len(text)
        assert problem.help
        assert "``" not in problem.message
        assert str(problem).startswith("error[")
