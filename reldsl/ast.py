"""The typed AST of a `.rel` file. Nodes are frozen pydantic models, tagged by their `node`."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextvars import ContextVar
from fractions import Fraction
from itertools import zip_longest
from typing import TYPE_CHECKING, Annotated, Any, Literal

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    PlainSerializer,
    PlainValidator,
    WithJsonSchema,
    model_validator,
)

from reldsl.diagnostics import Source, Span

__all__ = [
    "Argument",
    "At",
    "Attribute",
    "Binary",
    "Boolean",
    "Call",
    "Campaign",
    "Comment",
    "Conditional",
    "Conditions",
    "Declaration",
    "DerivedPart",
    "Expr",
    "File",
    "Function",
    "Import",
    "Input",
    "Key",
    "List",
    "Markov",
    "Name",
    "Named",
    "Node",
    "Number",
    "Param",
    "Part",
    "Path",
    "Report",
    "Require",
    "Row",
    "Section",
    "Setting",
    "Settings",
    "System",
    "Table",
    "Text",
    "Transition",
    "Tuple",
    "Unary",
    "Unit",
    "UnitFactor",
    "children",
    "walk",
]

_NOWHERE = Span(Source("<generated>", ""), 0, 0)
# The text that the offsets refer to, while a file is read from JSON.
_source_being_read: ContextVar[Source] = ContextVar("source", default=_NOWHERE.source)


def _span(given: Any) -> Span:
    match given:
        case Span():
            return given
        case [int(start), int(end)] if 0 <= start <= end:
            return Span(_source_being_read.get(), start, end)
    raise ValueError("a span is two offsets, [start, end]")


def _source(given: Any) -> Source:
    match given:
        case Source():
            return given
        case {"name": str(name), "text": str(text)}:
            return Source(name, text)
    raise ValueError("a source has a name and a text")


def _fraction(given: Any) -> Fraction:
    try:
        return given if isinstance(given, Fraction) else Fraction(str(given))
    except ZeroDivisionError:
        raise ValueError("a number cannot have the denominator 0") from None


_STRING = {"type": "string"}
_Span = Annotated[
    Span,
    PlainValidator(_span),
    PlainSerializer(lambda span: [span.start, span.end]),
    WithJsonSchema({"type": "array", "items": {"type": "integer"}, "minItems": 2, "maxItems": 2}),
]
_Source = Annotated[
    Source,
    PlainValidator(_source),
    PlainSerializer(lambda source: {"name": source.name, "text": source.text}),
    WithJsonSchema({"type": "object", "properties": {"name": _STRING, "text": _STRING}}),
]
_Fraction = Annotated[
    Fraction, PlainValidator(_fraction), PlainSerializer(str), WithJsonSchema(_STRING)
]


class Node(BaseModel):
    """Two trees are equal when they differ in nothing but their places."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    span: _Span = Field(default_factory=lambda: _NOWHERE, repr=False)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Node) and all(
            _own(a) == _own(b) for a, b in zip_longest(walk(self), walk(other))
        )

    def __hash__(self) -> int:
        return hash(tuple(map(_own, walk(self))))


class Expr(Node):
    """An expression. Brackets that only group leave no node."""


class Name(Expr):
    """A name, where it is used or where it is declared. `text` is in Unicode form NFC."""

    node: Literal["name"] = Field(default="name", repr=False)
    text: str


class UnitFactor(Node):
    """One named unit. `divides` marks one after `/`, and `spaced` a blank after that `/`."""

    node: Literal["unit_factor"] = Field(default="unit_factor", repr=False)
    name: str
    power: int = 1
    divides: bool = False
    spaced: bool = False

    @property
    def signed_power(self) -> int:
        return -self.power if self.divides else self.power


class Unit(Node):
    """`FIT`, `/h`, `K/W`, `cm^2`. A name straight after a number is here even if it is no unit."""

    node: Literal["unit"] = Field(default="unit", repr=False)
    factors: tuple[UnitFactor, ...]


class Number(Expr):
    """A number and its unit. It is negative only for `-40 degC`, where the sign comes first."""

    node: Literal["number"] = Field(default="number", repr=False)
    value: _Fraction
    unit: Unit | None = None


class Text(Expr):
    node: Literal["text"] = Field(default="text", repr=False)
    value: str


class Boolean(Expr):
    node: Literal["boolean"] = Field(default="boolean", repr=False)
    value: bool


class Attribute(Expr):
    node: Literal["attribute"] = Field(default="attribute", repr=False)
    owner: AnyExpr
    name: Name


class Argument(Node):
    node: Literal["argument"] = Field(default="argument", repr=False)
    name: Name | None = None
    value: AnyExpr


class Call(Expr):
    node: Literal["call"] = Field(default="call", repr=False)
    callee: AnyExpr
    arguments: tuple[Argument, ...]


class Unary(Expr):
    node: Literal["unary"] = Field(default="unary", repr=False)
    operator: Literal["-", "+", "not"]
    operand: AnyExpr


class Binary(Expr):
    node: Literal["binary"] = Field(default="binary", repr=False)
    operator: Literal["+", "-", "*", "/", "^", "<", "<=", ">", ">=", "==", "!=", "and", "or"]
    left: AnyExpr
    right: AnyExpr


class Conditional(Expr):
    node: Literal["conditional"] = Field(default="conditional", repr=False)
    condition: AnyExpr
    then: AnyExpr
    otherwise: AnyExpr


class Setting(Node):
    """`temp = 85 degC` or `mil.ambient = 85 degC`: a new value for a param."""

    node: Literal["setting"] = Field(default="setting", repr=False)
    target: Name | Attribute
    value: AnyExpr


class Settings(Expr):
    """The unnamed conditions in `x at (temp = 85 degC)`."""

    node: Literal["settings"] = Field(default="settings", repr=False)
    settings: tuple[Setting, ...]


class At(Expr):
    node: Literal["at"] = Field(default="at", repr=False)
    subject: AnyExpr
    conditions: AnyExpr


class List(Expr):
    node: Literal["list"] = Field(default="list", repr=False)
    items: tuple[AnyExpr, ...]


class Tuple(Expr):
    node: Literal["tuple"] = Field(default="tuple", repr=False)
    items: tuple[AnyExpr, ...]


class Path(Expr):
    """`start -> a -> end`, an argument of `network`. Its two ends are plain names here."""

    node: Literal["path"] = Field(default="path", repr=False)
    stops: tuple[AnyExpr, ...]


class Declaration(Node):
    """Anything that stands on its own in a file or in a block."""


class Named(Declaration):
    name: Name


class Input(Named):
    """`x = value`, `x: kind` or `x: kind = value`: a field, or a function's parameter."""

    node: Literal["input"] = Field(default="input", repr=False)
    kind: Name | None = None
    value: AnyExpr | None = None


class Param(Input):
    node: Literal["param"] = Field(default="param", repr=False)  # type: ignore[assignment]


class Section(Named):
    """A `mechanism` or a `mode` in a part, or a `test` in a campaign."""

    node: Literal["section"] = Field(default="section", repr=False)
    keyword: Literal["mechanism", "mode", "test"]
    fields: tuple[Input, ...]


class Part(Named):
    """`part p { … }`."""

    node: Literal["part"] = Field(default="part", repr=False)
    shared: bool = False
    fields: tuple[Input, ...]
    mechanisms: tuple[Section, ...] = ()
    modes: tuple[Section, ...] = ()


class DerivedPart(Named):
    """`part q = p(field = value)`."""

    node: Literal["derived_part"] = Field(default="derived_part", repr=False)
    shared: bool = False
    value: AnyExpr


class System(Named):
    node: Literal["system"] = Field(default="system", repr=False)
    shared: bool = False
    value: AnyExpr


class Transition(Node):
    """`origin -> target: rate`, in a `markov` block."""

    node: Literal["transition"] = Field(default="transition", repr=False)
    origin: Name
    target: Name
    rate: AnyExpr


class Markov(Named):
    """`markov m { … }`. The values of its fields `start` and `down` name its states."""

    node: Literal["markov"] = Field(default="markov", repr=False)
    shared: bool = False
    fields: tuple[Input, ...]
    transitions: tuple[Transition, ...]


class Conditions(Named):
    node: Literal["conditions"] = Field(default="conditions", repr=False)
    settings: tuple[Setting, ...]


class Campaign(Named):
    node: Literal["campaign"] = Field(default="campaign", repr=False)
    fields: tuple[Input, ...]
    tests: tuple[Section, ...] = ()


class Function(Named):
    node: Literal["function"] = Field(default="function", repr=False)
    parameters: tuple[Input, ...]
    body: AnyExpr


class Key(Node):
    """One key of a table row: `"RC" or "RCR"`, `22`, `<= 100`, or `else`, which has no values."""

    node: Literal["key"] = Field(default="key", repr=False)
    operator: Literal["==", "<", "<=", ">", ">=", "else"]
    values: tuple[AnyExpr, ...]


class Row(Node):
    node: Literal["row"] = Field(default="row", repr=False)
    keys: tuple[Key, ...]
    cells: tuple[AnyExpr, ...]


class Table(Named):
    node: Literal["table"] = Field(default="table", repr=False)
    parameters: tuple[Input, ...]
    fields: tuple[Input, ...]
    rows: tuple[Row, ...]


class Report(Named):
    node: Literal["report"] = Field(default="report", repr=False)
    value: AnyExpr
    unit: Unit | None = None


class Require(Declaration):
    node: Literal["require"] = Field(default="require", repr=False)
    condition: AnyExpr


class Import(Declaration):
    """`target` is a file's path, or with `bundled` a dotted name such as `std.physics`."""

    node: Literal["import"] = Field(default="import", repr=False)
    target: Text
    bundled: bool
    arguments: tuple[Argument, ...] = ()
    alias: Name | None = None


class Unreadable(Declaration):
    """A declaration with a syntax error. Its name is kept, so that its uses draw no more errors."""

    node: Literal["unreadable"] = Field(default="unreadable", repr=False)
    keyword: str | None
    name: Name | None


class Comment(Node):
    """`text` starts at the `#`. `alone` says that nothing stands before it on its line."""

    node: Literal["comment"] = Field(default="comment", repr=False)
    text: str
    alone: bool


class File(Node):
    node: Literal["file"] = Field(default="file", repr=False)
    declarations: tuple[AnyDeclaration, ...]
    comments: tuple[Comment, ...] = ()
    source: _Source = Field(default_factory=lambda: _NOWHERE.source, repr=False)

    @model_validator(mode="wrap")
    @classmethod
    def _placed_in_its_source(cls, data: Any, validate: Callable[[Any], File]) -> File:
        if not isinstance(data, dict) or "source" not in data:
            return validate(data)
        source = _source(data["source"])
        before = _source_being_read.set(source)
        try:
            return validate({**data, "source": source})
        finally:
            _source_being_read.reset(before)


if TYPE_CHECKING:
    AnyExpr = Expr
    AnyDeclaration = Declaration
else:
    AnyExpr = Annotated[
        Name
        | Number
        | Text
        | Boolean
        | Attribute
        | Call
        | Unary
        | Binary
        | Conditional
        | Settings
        | At
        | List
        | Tuple
        | Path,
        Field(discriminator="node"),
    ]
    AnyDeclaration = Annotated[
        Param
        | Part
        | DerivedPart
        | System
        | Markov
        | Conditions
        | Campaign
        | Function
        | Table
        | Report
        | Require
        | Import,
        Field(discriminator="node"),
    ]


def children(node: Node) -> list[Node]:
    """The nodes directly beneath one, in the order of its fields."""
    beneath: list[Node] = []
    for value in vars(node).values():
        if type(value) is tuple:
            beneath += value
        elif Node in type(value).__mro__:  # pydantic makes `isinstance` slow
            beneath.append(value)
    return beneath


def walk(node: Node) -> Iterator[Node]:
    """A node and every node beneath it, parents first, at any depth."""
    pending = [node]
    while pending:
        node = pending.pop()
        yield node
        pending += reversed(children(node))


def _own(node: Node | None) -> tuple[object, ...]:
    """What a node says itself, without its place and what lies beneath it."""
    facts: list[object] = [type(node)]
    for name, value in vars(node).items() if node else ():
        if name not in ("span", "source"):
            is_node = Node in type(value).__mro__
            facts.append(len(value) if type(value) is tuple else is_node or (value,))
    return tuple(facts)
