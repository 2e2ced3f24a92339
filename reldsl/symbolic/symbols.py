"""From a model's scalars to formulas: which become symbols, and under what names."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable
from fractions import Fraction
from functools import partial
from typing import NamedTuple, get_args

from reldsl.algebra.expressions import (
    Compound,
    Expr,
    Symbol,
    T,
    add,
    call,
    div,
    exp,
    log,
    mul,
    neg,
    power,
    sub,
)
from reldsl.components.distributions import WEIBULL_SHAPE
from reldsl.scalars.arithmetic import same_value
from reldsl.scalars.operations import Logical, OperationTable
from reldsl.scalars.terms import (
    HAS_NAMED_PARAM,
    TIME,
    Label,
    Param,
    Result,
    Scalar,
    Term,
    flags_of,
    params_in,
    walk,
)
from reldsl.symbolic.context import Context
from reldsl.symbolic.equations import closed_form
from reldsl.wording import first_few

_MOST_OWNERS = 3
_TRUTHS = get_args(Logical)


def _extreme(op: str, *args: Expr) -> Expr:
    distinct = list(dict.fromkeys(args))
    return call(op, *distinct) if distinct[1:] else distinct[0]


_OPERATIONS: OperationTable = {
    "add": add,
    "mul": mul,
    "sub": sub,
    "div": div,
    "pow": power,
    "neg": neg,
    "exp": exp,
    "expm1": lambda a: sub(exp(a), 1),
    "ln": log,
    "log10": lambda a: div(log(a), log(10)),
    "min": partial(_extreme, "min"),
    "max": partial(_extreme, "max"),
    "abs": partial(call, "abs"),
    "floor": partial(call, "floor"),
    "ceil": partial(call, "ceil"),
    "if": partial(call, "if"),
    "lt": partial(call, "lt"),
    "le": partial(call, "le"),
    "eq": partial(call, "eq"),
    "and": partial(call, "and"),
    "or": partial(call, "or"),
    "not": partial(call, "not"),
}


class _Reading(NamedTuple):
    """`exact` is false if a computed number lies beneath, which params alone do not give."""

    formula: Expr
    exact: bool = True


class Symbols:
    """`answer` gives the formula of a query's result, where there is one."""

    def __init__(
        self, scalars: Iterable[Scalar], expand: bool, answer: Callable[[Result], Expr | None]
    ) -> None:
        self.expand, self._answer = expand, answer
        self.order: dict[Symbol, int] = {}
        self._reserved = {param.name for param in params_in(scalars) if param.is_symbol}
        self._taken = {T.name}
        self._numbers: dict[str, int] = {}
        self._by_name: dict[tuple[str, object], list[tuple[Scalar, Symbol]]] = {}
        self._owners: dict[Symbol, dict[str, None]] = {}
        self._readings: dict[Term, _Reading] = {TIME: _Reading(T)}
        self._context = Context()

    def __call__(self, scalar: Scalar) -> Expr:
        for term in walk([scalar], self._looks_inside):
            if term not in self._readings:
                reading = self._readings[term] = self._read(term)
                self._context.fit(reading.formula)
        return self._reading(scalar).formula

    def share_shape(self, shapes: list[Label]) -> None:
        """Weibull shapes that are one number get one symbol, as like shapes have a closed form."""
        if self.expand or any(_param_of(shape) or _is_no_wear(shape) for shape in shapes):
            return
        owners = dict.fromkeys(shape.owner for shape in shapes)
        if len(owners) > 1 and all(same_value(shapes[0], shape) for shape in shapes):
            symbol = self._symbol(
                "β", shapes[0], f"Weibull shape of {first_few(owners, _MOST_OWNERS)}", ""
            )
            self._readings |= dict.fromkeys(shapes, _Reading(symbol))

    def has_repair_rate(self, mdt: Scalar) -> bool:
        """Whether a down time is shown as μ = 1/mdt. A param is shown as itself."""
        return not self.expand and isinstance(mdt, Label) and not _param_of(mdt) and mdt.value != 0

    def repair_rate(self, mdt: Scalar) -> Expr:
        assert isinstance(mdt, Label)
        rate = Term("div", (Fraction(1), mdt), None if mdt.value is None else 1 / mdt.value)
        meaning = f"repair rate of {mdt.owner}, 1/mdt"
        return self._symbol(f"μ_{_subscript(mdt.owner)}", rate, meaning, "1/h")

    def _looks_inside(self, term: Term) -> bool:
        if term in self._readings or isinstance(term, Result):
            return False
        if isinstance(term, Param):
            return self.expand and not term.is_symbol
        return self.expand or not isinstance(term, Label)

    def _reading(self, scalar: Scalar) -> _Reading:
        if isinstance(scalar, Term):
            return self._readings[scalar]
        if isinstance(scalar, Fraction):
            return _Reading(scalar.numerator if scalar.denominator == 1 else scalar)
        if math.isfinite(scalar):
            return _Reading(Fraction(repr(float(scalar))), exact=False)
        return _Reading(self._symbol("infinite", scalar, "an infinite value", ""), exact=False)

    def _read(self, term: Term) -> _Reading:
        if isinstance(term, Label):
            if _is_no_wear(term):
                return _Reading(1)
            inner = self._reading(term.args[0]) if self.expand else None
            return inner if inner and inner.exact else _Reading(self._label(term))
        if isinstance(term, Param):
            if self._looks_inside(term):
                return self._reading(term.args[0])
            return _Reading(self._param(term))
        if isinstance(term, Result):
            if self.expand and (root := closed_form(term)) is not None:
                self(root)
                return self._reading(root)
            found = self._answer(term) if self.expand else None
            if found is not None:
                return _Reading(found)
            meaning = f"the result of `{term.query}`"
            return _Reading(self._symbol(f"{term.query}_result", term, meaning, ""), exact=False)
        if term.op in _TRUTHS and term.value is not None:
            return _Reading(int(term.value))
        readings = [self._reading(arg) for arg in term.args]
        if term.op == "if" and not isinstance(readings[0].formula, Compound):
            return readings[1 if readings[0].formula else 2]
        args = [reading.formula for reading in readings]
        # A chain of definitions that each add one term costs the square of its length.
        self._context.spend(sum(len(arg.args) for arg in args if isinstance(arg, Compound)) // 8)
        return _Reading(
            _OPERATIONS[term.operator](*args), all(reading.exact for reading in readings)
        )

    def _label(self, label: Label) -> Symbol:
        letter, what = label.parameter.symbol, label.parameter.meaning
        unit = label.parameter.dimension.unit
        param = _param_of(label)
        if param is None or self.expand:
            name = f"{letter}_{_subscript(label.owner)}"
            return self._symbol(name, label, f"{what} of {label.owner}", unit)
        symbol = self._param(param)
        owners = self._owners.setdefault(symbol, {})
        if not owners or symbol.meaning.startswith(what):
            owners[label.owner] = None
            symbol.meaning = f"{what} of {first_few(owners, _MOST_OWNERS)}"
        return symbol

    def _param(self, param: Param) -> Symbol:
        kind = "param" if param.is_symbol else "derived param"
        return self._symbol(param.name, param, kind, param.dimension.unit, kind)

    def _symbol(self, name: str, scalar: Scalar, meaning: str, unit: str, kind: str = "") -> Symbol:
        """The one symbol for this name and value. Another value gets the name with a number."""
        value = scalar.value if isinstance(scalar, Term) else scalar
        known = self._by_name.setdefault((name, (kind or meaning, value)), [])
        for other, symbol in known:
            if same_value(other, scalar):
                return symbol
        free = name
        while free in self._taken or (free in self._reserved and (kind, free) != ("param", name)):
            self._numbers[name] = self._numbers.get(name, 1) + 1
            free = f"{name}_{self._numbers[name]}"
        self._taken.add(free)
        symbol = Symbol(free, meaning, value, unit)
        self.order[symbol] = len(self.order)
        known.append((scalar, symbol))
        return symbol


def _param_of(label: Label) -> Param | None:
    """The param that a label is, unless conditions have put a plain number in its place."""
    inner = label.args[0]
    while isinstance(inner, Label):
        inner = inner.args[0]
    if isinstance(inner, Param) and (inner.is_symbol or flags_of(inner.args[0]) & HAS_NAMED_PARAM):
        return inner
    return None


def _is_no_wear(label: Label) -> bool:
    """A Weibull life whose shape is written as 1 is a constant rate, and needs no β."""
    return label.parameter is WEIBULL_SHAPE and label.value == 1 and not label.flags


def _subscript(owner: str) -> str:
    return re.sub(r"\W+", "_", owner).strip("_") or "part"
