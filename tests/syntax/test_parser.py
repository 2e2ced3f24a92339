import pickle
from fractions import Fraction

import pytest
from hypothesis import given, settings
from pydantic import ValidationError

from reldsl import ast
from reldsl.ast import children, walk
from reldsl.diagnostics import ModelError, Source
from reldsl.syntax.parser import parse, parse_expression, parse_unit
from tests.grammar_models import models


def declarations(text):
    tree, problems = parse(Source("m.rel", text))
    assert problems == []
    return tree.declarations


def expression(text):
    return parse_expression(Source("e", text))[0]


def shown(node):
    """Every operation in brackets, and every unit in braces."""
    match node:
        case ast.Name():
            return node.text
        case ast.Number():
            return str(node.value) + (shown(node.unit) if node.unit else "")
        case ast.Unit():
            return "{" + " ".join(f"{f.name}{f.signed_power}" for f in node.factors) + "}"
        case ast.Binary():
            return f"({shown(node.left)} {node.operator} {shown(node.right)})"
        case ast.Unary():
            return f"({node.operator}{shown(node.operand)})"
        case ast.Argument(name=None):
            return shown(node.value)
    return f"{type(node).__name__}[{', '.join(map(shown, children(node)))}]"


@pytest.mark.parametrize(
    ("text", "tree"),
    [
        ("a - b - c * d", "((a - b) - (c * d))"),
        ("a ^ b ** c", "(a ^ (b ^ c))"),
        ("-a^2", "(-(a ^ 2))"),
        ("2^-1 * a", "((2 ^ (-1)) * a)"),
        ("not a < b and c or d", "(((not(a < b)) and c) or d)"),
        ("if a then b else c + d", "Conditional[a, b, (c + d)]"),
        ("x at a at lib.b ^ 2", "(At[At[x, a], Attribute[lib, b]] ^ 2)"),
        ("x at (hot)", "At[x, hot]"),
        ("f(x) at (m.a = 1,) / b", "(At[Call[f, x], Settings[Setting[Attribute[m, a], 1]]] / b)"),
        ("n(start → p(x = 1) -> end)", "Call[n, Path[start, Call[p, Argument[x, 1]], end]]"),
        ("[(a, b), (a,), (a), []]", "List[Tuple[a, b], Tuple[a], a, List[]]"),
        ("a × b − c · d ≤ e", "(((a * b) - (c * d)) <= e)"),
        ("x² + x⁻¹", "((x ^ 2) + (x ^ (-1)))"),
        ("1.5 × 10⁻⁶ /h", "(3/2 * 1/1000000{h-1})"),
        ("1_000 + .5 + 1. + 1E−3", "(((1000 + 1/2) + 1) + 1/1000)"),
        ("vdd / 1.3 V", "(vdd / 13/10{V1})"),
        ("x / 1e-6/h", "(x / 1/1000000{h-1})"),
        ("(1e-6 # per\n /h)", "1/1000000{h-1}"),
        ("0.5% /kh", "1/2{%1 kh-1}"),
        ("1eV", "1{eV1}"),
        ("2 cpu", "2{cpu1}"),
        ("2 / cpu", "(2 / cpu)"),
        ("2 / min(a, b)", "(2 / Call[min, a, b])"),
        ("2 / m.x", "(2 / Attribute[m, x])"),
        ("2 V * A", "(2{V1} * A)"),
        ("2 cm^2 + 2 cm²", "(2{cm2} + 2{cm2})"),
        ("3 h^-1 + 3 h^(-1) + 3 h⁻¹", "((3{h-1} + 3{h-1}) + 3{h-1})"),
        ("4 h^0.5", "(4{h1} ^ 1/2)"),
        ("99%^3", "(99{%1} ^ 3)"),
        ("-40 degC", "-40{degC1}"),
        ("a * −40°F", "(a * -40{°F1})"),
        ("a -40 degC", "(a - 40{degC1})"),
        ("-40 K", "(-40{K1})"),
        ("-40 degC/W", "(-40{degC1 W-1})"),
        ("55 ℃ + 55 º C", "(55{℃1} + 55{°C1})"),
        ("if a then 1 else 2", "Conditional[a, 1, 2]"),
        ("k_of_n(2,3*a)", "Call[k_of_n, 2, (3 * a)]"),
        ("f(x,50,390 h)", "Call[f, x, 50, 390{h1}]"),
        ("part + test * table", "(part + (test * table))"),
        ("e\u0301 + \u00b5 + λ₁", "((\u00e9 + \u03bc) + λ₁)"),
    ],
)
def test_expression(text, tree):
    assert shown(expression(text)) == tree


@pytest.mark.parametrize(
    ("text", "tree"),
    [
        ("%", "{%1}"),
        ("1/h", "{h-1}"),
        ("/h", "{h-1}"),
        ("% /kh", "{%1 kh-1}"),
        ("A*h/V", "{A1 h1 V-1}"),
        ("W/cm^2", "{W1 cm-2}"),
    ],
)
def test_unit(text, tree):
    assert shown(parse_unit(Source("u", text))) == tree
    assert shown(parse_expression(Source("e", f"x in {text}"))[1]) == tree


@pytest.mark.parametrize("text", ["", "5", "h h", "h/", "W/m*K", "$"])
def test_what_is_no_unit(text):
    with pytest.raises(ModelError):
        parse_unit(Source("u", text))


@pytest.mark.parametrize("text", ["", "1 +", "1; 2", "1,5 FIT", "(1", "a = 1"])
def test_what_is_no_expression(text):
    with pytest.raises(ModelError):
        expression(text)


def test_a_blank_after_the_slash_is_kept():
    assert [expression(t).unit.factors[0].spaced for t in ("1 /V", "1 / V")] == [False, True]


@pytest.mark.parametrize(
    ("text", "value"),
    [
        (r'"a\"b\\c\n\t"', 'a"b\\c\n\t'),
        ("“a # b”", "a # b"),
        ('"the “x” part"', "the “x” part"),
        (r'"data\new\table.csv"', r"data\new\table.csv"),
        (r'"data\\new.csv"', r"data\new.csv"),
        (r'"R\d+"', r"R\d+"),
        ('"e\u0301"', "\u00e9"),
    ],
)
def test_text(text, value):
    assert expression(text).value == value


def test_declarations():
    found = declarations(
        """
        import std.mil217f(ambient = 40 degC) as mil; import "f.rel"
        param lam: rate = lam0
        shared part p { test = 3; x: time; mechanism mechanism { rate = 1 FIT } }
        part q = p(test = 4)
        campaign c { of = p; test test { failures = 0 } }
        report report = 1 in 1/h
        """
    )
    module, file, param, part, derived, campaign, report = found
    assert (module.target.value, module.bundled, module.alias.text) == ("std.mil217f", True, "mil")
    assert (file.target.value, file.bundled, file.alias) == ("f.rel", False, None)
    assert (param.kind.text, param.value.text) == ("rate", "lam0")
    assert (part.shared, derived.shared) == (True, False)
    assert (
        shown(part)
        == "Part[p, Input[test, 3], Input[x, time], Section[mechanism, Input[rate, 1{FIT1}]]]"
    )
    assert shown(campaign) == "Campaign[c, Input[of, p], Section[test, Input[failures, 0]]]"
    assert shown(report) == "Report[report, 1, {h-1}]"


def test_table():
    (table,) = declarations(
        """table c(kind, n: number = 1) {
          columns = ["a", "b"]
          "x" or "y", <= 100 -> 1,
            2
          -3, >= -40 degC ->
            none, 0
          else, true -> 3, 4
        }"""
    )
    assert [[key.operator for key in row.keys] for row in table.rows] == [
        ["==", "<="],
        ["==", ">="],
        ["else", "=="],
    ]
    assert [len(row.cells) for row in table.rows] == [2, 2, 2]
    assert table.rows[1].keys[1].values[0].value == -40


@pytest.mark.parametrize(
    "text",
    [
        "fn f(a) =\n  a +  # why\n\n  1",
        "fn f(a) =\n  if a\n  then 1\n  else if b then 2\n  else 3",
        "part p\n{ rate =\n 1 FIT }",
        "report r = a in\n FIT",
    ],
)
def test_an_unfinished_line_carries_on(text):
    assert declarations(text) == declarations(text.replace("# why", "").replace("\n", " "))


def test_places_and_comments():
    tree, _ = parse(Source("m.rel", "  # one\nparam x = (a + b) * c  # two\n"))
    assert tree.declarations[0].span.text == "param x = (a + b) * c"
    assert tree.declarations[0].value.left.span.text == "a + b"
    assert [(c.text, c.alone) for c in tree.comments] == [("# one", True), ("# two", False)]


def test_nodes_are_ordinary_frozen_models():
    number = expression("0.1")
    assert number == ast.Number(span=number.span, value=Fraction(1, 10))
    assert pickle.loads(pickle.dumps(number)).value == Fraction(1, 10)
    with pytest.raises(ValidationError):
        number.value = Fraction(1)


def test_same_tells_trees_apart():
    assert expression("(a)+1.0") == expression("a + 1")
    for other in ("a - 1", "a + 2", "b + 1", "a + 1 h", "a"):
        assert expression("a + 1") != expression(other)
    assert expression("[[a], b]") != expression("[[a, b]]")


@settings(derandomize=True, max_examples=100, deadline=None)
@given(models())
def test_every_text_of_the_grammar_gives_a_whole_tree(text):
    for declaration in declarations(text):
        for node in walk(declaration):
            assert list(vars(node)) == list(type(node).model_fields)
            for child in children(node):
                assert node.span.start <= child.span.start < child.span.end <= node.span.end


@pytest.mark.parametrize(
    "value",
    [
        "f(" * 50_000 + "1" + ")" * 50_000,
        "-" * 501 + "1",
        "2^" * 501 + "1",
        "if a then 1 else " * 501 + "1",
        "1e999999999",
        "9" * 5000,
        "1 kh^999999999",
    ],
    ids=range(7),
)
def test_too_large(value):
    tree, problems = parse(Source("m.rel", f"param x = {value}\nparam y = 1"))
    assert [problem.rule for problem in problems] == ["too-large"]
    assert [type(found) for found in tree.declarations] == [ast.Unreadable, ast.Param]


def test_what_is_long_or_just_within_the_limit_is_read():
    assert sum(type(n) is ast.Binary for n in walk(expression("+".join(["f(-a)"] * 5000)))) == 4999
    assert type(expression("(a - " * 500 + "1" + ")" * 500)) is ast.Binary


def test_a_limit_can_be_raised(monkeypatch):
    monkeypatch.setenv("RELDSL_MAX_DIGITS", "6000")
    assert expression("9" * 5000).value == 10**5000 - 1
