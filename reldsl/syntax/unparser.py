"""From the AST to text that parses to an equal AST. The formatter then lays it out."""

from __future__ import annotations

import re
from collections import deque
from collections.abc import Iterable
from decimal import Context
from fractions import Fraction

from reldsl import ast, limits, units
from reldsl.diagnostics import Refusal
from reldsl.syntax.literals import number_of, text_of
from reldsl.syntax.tokens import COMPARISONS

# Precedence, loosest first, as in the grammar.
_IF, _OR, _AND, _NOT, _COMPARISON, _SUM, _PRODUCT, _SIGN, _POWER, _AT, _POSTFIX = range(11)
_BINARY = {"or": _OR, "and": _AND, "+": _SUM, "-": _SUM, "*": _PRODUCT, "/": _PRODUCT, "^": _POWER}
_BINARY |= dict.fromkeys(COMPARISONS, _COMPARISON)


def file_text(file: ast.File) -> str:
    with limits.deep_stack():
        limits.make_room(3 * sum(1 for _ in ast.walk(file)))
        return _FileWriter(file).text()


def expression_text(node: ast.Expr) -> str:
    with limits.deep_stack():
        limits.make_room(3 * sum(1 for _ in ast.walk(node)))
        return _expression(node)


class _FileWriter:
    """Writes a line for each declaration and member, with the comments that stood by it."""

    def __init__(self, file: ast.File) -> None:
        self._file = file
        self._comments = deque(file.comments)
        self._lines: list[str] = []

    def text(self) -> str:
        for declaration in self._file.declarations:
            self._write(declaration)
        self._lines += [comment.text for comment in self._comments]
        return "\n".join(self._lines) + "\n"

    def _write(self, node: ast.Node) -> None:
        heading, members = _heading_and_members(node)
        source, start, end = node.span
        if source is not self._file.source:
            start = end = -1
        self._comments_before(start)
        self._line(heading if members is None else heading + " {", start)
        if members is not None:
            if all(member.span.source is source for member in members):
                members = sorted(members, key=lambda member: member.span.start)
            for member in members:
                self._write(member)
            self._comments_before(end)
            self._lines.append("}")
        while self._comments and self._comments[0].span.start < end:
            self._lines.insert(-1, self._comments.popleft().text)
        if (
            self._comments
            and end >= 0
            and not source.text[end : self._comments[0].span.start].strip(" ;")
        ):
            self._lines[-1] += " " + self._comments.popleft().text

    def _comments_before(self, offset: int) -> None:
        while self._comments and self._comments[0].span.start < offset:
            comment = self._comments.popleft()
            if not comment.alone and self._lines and self._lines[-1].endswith("{"):
                self._lines[-1] += " " + comment.text
            else:
                self._line(comment.text, comment.span.start)

    def _line(self, text: str, start: int) -> None:
        if start > 0 and self._file.source.text[max(0, start - 80) : start].rstrip(" ").endswith(
            "\n\n"
        ):
            self._lines.append("")
        self._lines.append(text)


def _heading_and_members(node: ast.Node) -> tuple[str, list[ast.Node] | None]:
    shared = "shared " if getattr(node, "shared", False) else ""
    match node:
        case ast.Param():
            return f"param {_input(node)}", None
        case ast.Input():
            return _input(node), None
        case ast.Part():
            return f"{shared}part {node.name.text}", [*node.fields, *node.mechanisms, *node.modes]
        case ast.DerivedPart():
            return f"{shared}part {node.name.text} = {_expression(node.value)}", None
        case ast.System():
            return f"{shared}system {node.name.text} = {_expression(node.value)}", None
        case ast.Markov():
            return f"{shared}markov {node.name.text}", [*node.fields, *node.transitions]
        case ast.Transition():
            return f"{node.origin.text} -> {node.target.text}: {_expression(node.rate)}", None
        case ast.Section():
            return f"{node.keyword} {node.name.text}", [*node.fields]
        case ast.Conditions():
            return f"conditions {node.name.text}", [*node.settings]
        case ast.Setting():
            return _setting(node), None
        case ast.Campaign():
            return f"campaign {node.name.text}", [*node.fields, *node.tests]
        case ast.Function():
            inputs = ", ".join(map(_input, node.parameters))
            return f"fn {node.name.text}({inputs}) = {_expression(node.body)}", None
        case ast.Table():
            inputs = ", ".join(map(_input, node.parameters))
            return f"table {node.name.text}({inputs})", [*node.fields, *node.rows]
        case ast.Row():
            return f"{', '.join(map(_key, node.keys))} -> {_listed(node.cells)}", None
        case ast.Report():
            unit = f" in {_unit(node.unit)}" if node.unit else ""
            return f"report {node.name.text} = {_expression(node.value)}{unit}", None
        case ast.Require():
            return f"require {_expression(node.condition)}", None
        case ast.Import():
            target = node.target.value if node.bundled else _expression(node.target)
            given = _arguments(node.arguments) if node.arguments else ""
            return f"import {target}{given}" + (
                f" as {node.alias.text}" if node.alias else ""
            ), None
    raise TypeError(f"a {type(node).__name__} is no declaration")


def _input(node: ast.Input) -> str:
    kind = f": {node.kind.text}" if node.kind else ""
    return node.name.text + kind + (f" = {_expression(node.value)}" if node.value else "")


def _setting(node: ast.Setting) -> str:
    return f"{_expression(node.target)} = {_expression(node.value)}"


def _key(node: ast.Key) -> str:
    if node.operator == "else":
        return "else"
    if node.operator == "==":
        return " or ".join(map(_expression, node.values))
    return f"{node.operator} {_expression(node.values[0], _SUM)}"


def _arguments(arguments: Iterable[ast.Argument]) -> str:
    texts = [(f"{a.name.text} = " if a.name else "") + _expression(a.value) for a in arguments]
    return f"({', '.join(texts)})"


def _listed(items: Iterable[ast.Expr]) -> str:
    return ", ".join(map(_expression, items))


def _expression(node: ast.Expr, loosest: int = _IF) -> str:
    text, precedence = _text_and_precedence(node)
    return f"({text})" if precedence < loosest else text


def _text_and_precedence(node: ast.Expr) -> tuple[str, int]:
    match node:
        case ast.Name():
            return node.text, _POSTFIX
        case ast.Number():
            return _number(node)
        case ast.Text():
            return _text(node.value), _POSTFIX
        case ast.Boolean():
            return str(node.value).lower(), _POSTFIX
        case ast.Attribute():
            return f"{_owner(node.owner)}.{node.name.text}", _POSTFIX
        case ast.Call():
            return _owner(node.callee) + _arguments(node.arguments), _POSTFIX
        case ast.Unary(operator="not"):
            return f"not {_expression(node.operand, _NOT)}", _NOT
        case ast.Unary():
            operand = _expression(node.operand, _SIGN)
            # Without brackets, `-40 degC` is one number.
            is_reading = re.match(r"\S+ (deg[CF]|°[CF]|℃|℉)", operand)
            return node.operator + (f"({operand})" if is_reading else operand), _SIGN
        case ast.Binary():
            return _binary(node)
        case ast.Conditional():
            test, then, otherwise = map(_expression, (node.condition, node.then, node.otherwise))
            return f"if {test} then {then} else {otherwise}", _IF
        case ast.At():
            return (
                f"{_expression(node.subject, _AT)} at {_expression(node.conditions, _POSTFIX)}",
                _AT,
            )
        case ast.Settings():
            return f"({', '.join(map(_setting, node.settings))})", _POSTFIX
        case ast.List():
            return f"[{_listed(node.items)}]", _POSTFIX
        case ast.Tuple():
            return f"({_listed(node.items)}{',' * (len(node.items) == 1)})", _POSTFIX
        case ast.Path():
            return " -> ".join(map(_expression, node.stops)), _IF
    raise TypeError(f"a {type(node).__name__} is no expression")


def _owner(node: ast.Expr) -> str:
    return _expression(node, _POSTFIX + isinstance(node, ast.Number))


def _binary(node: ast.Binary) -> tuple[str, int]:
    own = _BINARY[node.operator]
    left = _expression(node.left, own + (own in (_COMPARISON, _POWER)))
    right = _expression(node.right, _SIGN if own == _POWER else own + 1)
    if own == _POWER and left == "10" and re.match(r"[-+]?[0-9][^ ]* [^ ]+$", right):
        right = f"({right})"  # Without brackets, `10 ^ 6 h` is one number.
    # After a number, a unit would take in the power, or the name after `/`.
    last: ast.Node = node.left
    while isinstance(last, ast.Binary | ast.Unary | ast.At):
        last = ast.children(last)[-1]
    if isinstance(last, ast.Number) and not left.endswith(")"):
        if node.operator == "^" and last.unit:
            left = f"({left})"
        elif node.operator == "/" and re.split(r"[ (.]", right)[0] in units.UNITS:
            right = f"({right})"
    return f"{left} {node.operator} {right}", own


def _number(node: ast.Number) -> tuple[str, int]:
    unit = f" {_unit(node.unit)}" if node.unit else ""
    size, sign = abs(node.value), "-" * (node.value < 0)
    digits = _as_written(node, size) or _decimal(size)
    if digits is None:
        return f"{sign}{size.numerator}{unit} / {size.denominator}", _PRODUCT
    return sign + digits + unit, _SIGN if sign else _POSTFIX


def _as_written(node: ast.Number, size: Fraction) -> str | None:
    written = re.match(r"-?([0-9][0-9_]*(?:\.[0-9]+)?(?:[eE][-+]?[0-9]+)?)", node.span.text)
    try:
        return (
            written[1] if written and number_of(written[1], limits.DIGITS.value) == size else None
        )
    except Refusal:
        return None


def _decimal(size: Fraction) -> str | None:
    """None for a fraction such as 1/3, whose decimals do not end."""
    context = Context(prec=size.numerator.bit_length() + size.denominator.bit_length())
    decimal = context.divide(size.numerator, size.denominator)
    return str(decimal).lower() if Fraction(decimal) == size else None


def _unit(unit: ast.Unit) -> str:
    text = ""
    for factor in unit.factors:
        joint = ("/ " if factor.spaced else "/") if factor.divides else "*" * bool(text)
        text += joint + factor.name + (f"^{factor.power}" if factor.power != 1 else "")
    return text


def _text(value: str) -> str:
    escaped = value.replace("\\", "\\\\").replace('"', '\\"')
    spelling = '"' + escaped.replace("\n", "\\n").replace("\t", "\\t") + '"'
    return spelling if text_of(spelling) == value else f'"{escaped}"'
