"""The typed tree of a `.rel` file. Nodes are frozen, and each knows its place in the source."""

from __future__ import annotations

from fractions import Fraction
from typing import Annotated, Literal

from pydantic import BaseModel, ConfigDict, Field, SkipValidation

from reldsl.diagnostics import Span

Place = Annotated[Span, SkipValidation, Field(repr=False, exclude=True)]


class Node(BaseModel):
    model_config = ConfigDict(frozen=True, arbitrary_types_allowed=True, defer_build=True)

    span: Place


class Expr(Node):
    """An expression. Brackets that only group leave no node."""


class Name(Expr):
    """A name, where it is used or where it is declared. `text` is in Unicode form NFC."""

    text: str


class UnitFactor(Node):
    """One named unit. `divides` marks one after `/`, and `spaced` a blank after that `/`."""

    name: str
    power: int = 1
    divides: bool = False
    spaced: bool = False

    @property
    def signed_power(self) -> int:
        return -self.power if self.divides else self.power


class Unit(Node):
    """`FIT`, `/h`, `K/W`, `cm^2`. A name straight after a number is here even if it is no unit."""

    factors: tuple[UnitFactor, ...]


class Number(Expr):
    """A number and its unit. It is negative only for `-40 degC`, where the sign comes first."""

    value: Annotated[Fraction, SkipValidation]
    unit: Unit | None = None


class Text(Expr):
    value: str


class Boolean(Expr):
    value: bool


class Attribute(Expr):
    owner: Expr
    name: Name


class Argument(Node):
    name: Name | None
    value: Expr


class Call(Expr):
    callee: Expr
    arguments: tuple[Argument, ...]


class Unary(Expr):
    operator: Literal["-", "+", "not"]
    operand: Expr


class Binary(Expr):
    operator: Literal["+", "-", "*", "/", "^", "<", "<=", ">", ">=", "==", "!=", "and", "or"]
    left: Expr
    right: Expr


class Conditional(Expr):
    condition: Expr
    then: Expr
    otherwise: Expr


class Setting(Node):
    """`temp = 85 degC` or `mil.ambient = 85 degC`: a new value for a param."""

    target: Name | Attribute
    value: Expr


class Settings(Expr):
    """The unnamed conditions in `x at (temp = 85 degC)`."""

    settings: tuple[Setting, ...]


class At(Expr):
    subject: Expr
    conditions: Expr


class List(Expr):
    items: tuple[Expr, ...]


class Tuple(Expr):
    items: tuple[Expr, ...]


class Path(Expr):
    """`start -> a -> end`, an argument of `network`. Its two ends are plain names here."""

    stops: tuple[Expr, ...]


class Declaration(Node):
    """Anything that stands on its own in a file or in a block."""


class Named(Declaration):
    name: Name


class Input(Named):
    """`x = value`, `x: kind` or `x: kind = value`: a field, or a function's parameter."""

    kind: Name | None = None
    value: Expr | None = None


class Param(Input):
    pass


class Section(Named):
    """A `mechanism` in a part, or a `test` in a campaign."""

    fields: tuple[Input, ...]


class Part(Named):
    """`part p { … }`."""

    shared: bool = False
    fields: tuple[Input, ...]
    mechanisms: tuple[Section, ...]


class DerivedPart(Named):
    """`part q = p(field = value)`."""

    shared: bool = False
    value: Expr


class System(Named):
    shared: bool = False
    value: Expr


class Conditions(Named):
    settings: tuple[Setting, ...]


class Campaign(Named):
    fields: tuple[Input, ...]
    tests: tuple[Section, ...]


class Function(Named):
    parameters: tuple[Input, ...]
    body: Expr


class Key(Node):
    """One key of a table row: `"RC" or "RCR"`, `22`, `<= 100`, or `else`, which has no values."""

    operator: Literal["==", "<", "<=", ">", ">=", "else"]
    values: tuple[Expr, ...]


class Row(Node):
    keys: tuple[Key, ...]
    cells: tuple[Expr, ...]


class Table(Named):
    parameters: tuple[Input, ...]
    fields: tuple[Input, ...]
    rows: tuple[Row, ...]


class Report(Named):
    value: Expr
    unit: Unit | None = None


class Require(Declaration):
    condition: Expr


class Import(Declaration):
    """`target` is a file's path, or with `bundled` a dotted name such as `std.physics`."""

    target: Text
    bundled: bool
    arguments: tuple[Argument, ...]
    alias: Name | None


class Unreadable(Declaration):
    """A declaration with a syntax error. Its name is kept, so that its uses draw no more errors."""

    keyword: str | None
    name: Name | None


class Comment(Node):
    """`text` starts at the `#`. `alone` says that nothing stands before it on its line."""

    text: str
    alone: bool


class File(Node):
    declarations: tuple[Declaration, ...]
    comments: tuple[Comment, ...]
