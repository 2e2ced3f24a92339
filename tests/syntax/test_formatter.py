import pytest
from hypothesis import given, settings

from reldsl import ast
from reldsl.ast import walk
from reldsl.diagnostics import ModelError, Source
from reldsl.syntax.formatter import format_source
from reldsl.syntax.parser import parse
from tests.grammar_models import models

A, B, C = "a" * 40, "b" * 40, "c" * 40


def formatted(text):
    return format_source(Source("m.rel", text))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("", ""),
        (
            "\n\nparam a=1;param bb:rate=2\n\n\n#end  ",
            "param a        = 1\nparam bb: rate = 2\n\n#end\n",
        ),
        ("param a = f( -x**2 ,y=“z” )×−3", 'param a = f(-x^2, y = "z") * -3\n'),
        (
            "param a = [8h,5 %,1E-6/h,0.5%/kh,40 K /W,12/ V,- 40°C,1_000.0]",
            "param a = [8 h, 5%, 1E-6 /h, 0.5% /kh, 40 K/W, 12 / V, -40 °C, 1_000.0]\n",
        ),
        (
            "part a{rate=1 FIT;} # x\npart fan{rate=10 FIT;mdt=1 h}# y",
            "part a   { rate = 1 FIT }              # x\n"
            "part fan { rate = 10 FIT; mdt = 1 h }  # y\n",
        ),
        ("part a{\n\n\trate=1 FIT;mdt=1 h}", "part a {\n  rate = 1 FIT\n  mdt = 1 h\n}\n"),
        ("campaign c { test t1 { } }", "campaign c {\n  test t1 {}\n}\n"),
        ("system s = f(a,\n b)", "system s = f(a, b)\n"),
        ("system s = f(a, b,)", "system s = f(\n  a,\n  b,\n)\n"),
        ("param s = (a,)", "param s = (a,)\n"),
        (f"system ssssssss = f({A}, {B})", f"system ssssssss = f(\n  {A}, {B}\n)\n"),
        (f"system s = f({A}, {B}, {C})", f"system s = f(\n  {A},\n  {B},\n  {C},\n)\n"),
        (f"param s = {A} + {B} * {C}", f"param s = {A} +\n  {B} * {C}\n"),
        (f"param s = ({A} + {B} + {C})", f"param s = (\n  {A} + {B}\n  + {C}\n)\n"),
        (
            f"fn f(x) = if x then {A} else if y then {B} else 0",
            f"fn f(x) =\n  if x then {A}\n  else if y then {B}\n  else 0\n",
        ),
        ("param s = f(a, # x\n# y\nb # z\n)", "param s = f(\n  a,  # x\n  # y\n  b,  # z\n)\n"),
        ("param s = a+ # x\nb", "param s = a +  # x\n  b\n"),
        (
            'table t(a, b) { "x",<=1->1,2; "long",else->100,3 }',
            'table t(a, b) {\n  "x",    <= 1 -> 1,   2\n  "long", else -> 100, 3\n}\n',
        ),
        ("part 電源 { }\npart a { }", "part 電源 {}\npart a    {}\n"),
        ("param a=1;param b=2 # allow(unused)", "param a = 1; param b = 2  # allow(unused)\n"),
        (f"# allow(x)\nparam s = f({A},{B},{C})", f"# allow(x)\nparam s = f({A}, {B}, {C})\n"),
    ],
)
def test_layout(text, expected):
    assert formatted(text) == expected


def test_a_syntax_error_is_refused():
    with pytest.raises(ModelError):
        formatted("part a {")


def test_deep_and_long_expressions():
    text = "param a = " + "f(" * 400 + "1" + ")" * 400 + " + x" * 2000
    assert formatted(text).count("+") == 2000


def allowed(tree):
    """For each `# allow`, the nodes that start on the line of which it speaks."""
    nodes = [n for d in tree.declarations for n in walk(d) if not isinstance(n, ast.UnitFactor)]
    return [
        [n for n, node in enumerate(nodes) if node.span.line == c.span.line + c.alone]
        for c in tree.comments
        if "allow(" in c.text
    ]


@settings(derandomize=True, max_examples=200, deadline=None)
@given(models())
def test_it_settles_in_one_pass_and_changes_no_meaning(text):
    result = formatted(text)
    assert formatted(result) == result
    old, new = parse(Source("old", text))[0], parse(Source("new", result))[0]
    assert old.declarations == new.declarations
    assert [c.text for c in old.comments] == [c.text for c in new.comments]
    assert allowed(old) == allowed(new)
