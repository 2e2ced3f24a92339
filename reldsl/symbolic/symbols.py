"""From a model's scalars to formulas: which become symbols, and under what names."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Collection, Iterable
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from reldsl.algebra import logic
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
    nodes_in,
    power,
    sub,
)
from reldsl.components.distributions import WEIBULL_SHAPE
from reldsl.scalars.arithmetic import same_value
from reldsl.scalars.operations import OperationTable
from reldsl.scalars.terms import (
    HAS_NAMED_PARAM,
    HAS_PLACEHOLDER,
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
_COMPARISONS = ("lt", "le", "eq")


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
    "if": logic.choice,
    "lt": partial(call, "lt"),
    "le": partial(call, "le"),
    "eq": partial(call, "eq"),
    "and": logic.both,
    "or": logic.either,
    "not": logic.negation,
}


class _Reading(NamedTuple):
    """`exact` is false if a computed number lies beneath, which params alone do not give."""

    formula: Expr
    exact: bool = True


class Symbols:
    """`answer` gives the formula of a query's result, where there is one.

    Whatever is made from one of the params named in `standing` is written out, down to that param.
    Those in `keep` stay symbols even if they are derived.
    """

    def __init__(
        self,
        scalars: Iterable[Scalar],
        expand: bool,
        answer: Callable[[Symbols, Result], Expr | None],
        standing: frozenset[str] = frozenset(),
        keep: Collection[str] = (),
    ) -> None:
        self.expand, self._answer = expand, answer
        self._standing, self._keep = standing, keep
        self.order: dict[Symbol, int] = {}
        self._reserved = {param.name for param in params_in(scalars) if param.is_symbol}
        self._taken = {T.name}
        # Proof tests of one interval have one symbol, in every formula.
        self.intervals: dict[Scalar, Expr] = {}
        self._numbers: dict[str, int] = {}
        self._by_name: dict[tuple[str, object], list[tuple[Scalar, Symbol]]] = {}
        self._owners: dict[Symbol, dict[str, None]] = {}
        self._readings: dict[Term, _Reading] = {TIME: _Reading(T)}
        self._follows: dict[Term, bool] = {}
        self._params: dict[Expr, Param] = {}
        self._unexpanded: list[Result] = []
        self._constants: set[Symbol] = set()
        self._indices: dict[int, Symbol] = {}
        self._context = Context()
        # Whether each down time is shown as μ = 1/mdt. It is all of them or none.
        self.shows_repair_rates = False

    def __call__(self, scalar: Scalar) -> Expr:
        for term in walk([scalar], self._looks_inside):
            if term not in self._readings:
                reading = self._readings[term] = self._read(term)
                self._context.fit(reading.formula)
        return self._reading(scalar).formula

    def follows(self, scalar: Scalar) -> bool:
        """Whether it is a standing param, or is made from one."""
        if not self._standing or not isinstance(scalar, Term):
            return False
        known = self._follows
        for term in walk([scalar], lambda term: term.flags & HAS_NAMED_PARAM and term not in known):
            if term not in known:
                inner = (known.get(arg, False) for arg in term.args if isinstance(arg, Term))
                known[term] = self._stands(term) or any(inner)
        return known[scalar]

    def _stands(self, term: Term) -> bool:
        return type(term) is Param and term.name in self._standing and _is_variable(term)

    def params_in(self, formulas: Iterable[Expr]) -> set[str]:
        """The names of the params that stand in these formulas."""
        shown = (self._params[node] for node in nodes_in(formulas) if node in self._params)
        return {param.name for param in shown if _is_variable(param)}

    def frozen_params(self) -> list[Param]:
        """The standing params that went into a number which no formula gives."""
        found = params_in(self._unexpanded)
        return [
            p for p in found if self._stands(p) and p.value is not None and self(p) in self._params
        ]

    def apart(self, scalar: Scalar) -> Expr:
        """In params, under symbols that are no part of any formula."""
        return Symbols([scalar], True, lambda symbols, result: None)(scalar)

    def define(self, label: Label, formula: Expr) -> None:
        self._readings[label] = _Reading(formula)

    def describe_count(self, count: Scalar) -> None:
        if isinstance(symbol := self(count), Symbol) and symbol.meaning == "param":
            symbol.meaning = "param, a whole number"

    def index(self, number: int) -> Symbol:
        """A variable for a sum, which has no line in the legend."""
        if number not in self._indices:
            self._indices[number] = Symbol(self.free_name(f"j_{number}"))
        return self._indices[number]

    def free_name(self, name: str, is_param: bool = False) -> str:
        free = name
        while free in self._taken or (free in self._reserved and not (is_param and free == name)):
            self._numbers[name] = self._numbers.get(name, 1) + 1
            free = f"{name}_{self._numbers[name]}"
        self._taken.add(free)
        return free

    def share_shape(self, shapes: list[Label]) -> None:
        """Weibull shapes that are one number get one symbol, as like shapes have a closed form."""
        if self.expand or any(_param_of(shape) or _is_no_wear(shape) for shape in shapes):
            return
        if any(map(self.follows, shapes)):
            return
        owners = dict.fromkeys(shape.owner for shape in shapes)
        if len(owners) > 1 and all(same_value(shapes[0], shape) for shape in shapes):
            symbol = self._symbol(
                "β", shapes[0], f"Weibull shape of {first_few(owners, _MOST_OWNERS)}", ""
            )
            self._readings |= dict.fromkeys(shapes, _Reading(symbol))

    def has_repair_rate(self, mdt: Scalar) -> bool:
        """Whether a down time is shown as μ = 1/mdt. A param is shown as itself."""
        if self.expand or not isinstance(mdt, Label) or self.follows(mdt):
            return False
        return not _param_of(mdt) and mdt.value != 0

    def repair_rate(self, mdt: Scalar) -> Expr:
        assert isinstance(mdt, Label)
        rate = Term("div", (Fraction(1), mdt), None if mdt.value is None else 1 / mdt.value)
        meaning = f"repair rate of {mdt.owner}, 1/mdt"
        return self._symbol(f"μ_{subscript(mdt.owner)}", rate, meaning, "1/h")

    def _looks_inside(self, term: Term) -> bool:
        if term in self._readings or isinstance(term, Result):
            return False
        if isinstance(term, Param):
            if type(term) is not Param or term.is_symbol:
                return not term.is_symbol
            if not _is_variable(term):
                # Conditions have put a number in its place, which its name would misrepresent.
                return True
            return self.follows(term.args[0]) or (self.expand and term.name not in self._keep)
        if isinstance(term, Label):
            return self.expand or self.follows(term)
        return True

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
            if self.expand or self.follows(term):
                inner = self._reading(term.args[0])
                is_named = not self.expand and _param_of(term) and inner.formula in self._params
                if not is_named and (inner.exact or self._shows_standing(inner.formula)):
                    return inner
            return _Reading(self._label(term))
        if isinstance(term, Param):
            if self._looks_inside(term):
                return self._reading(term.args[0])
            return _Reading(self._param(term))
        if isinstance(term, Result):
            is_open = self.expand or self.follows(term)
            if is_open and (root := closed_form(term)) is not None:
                self(root)
                return self._reading(root)
            found = self._answer(self, term) if is_open else None
            if found is not None:
                return _Reading(found)
            self._unexpanded.append(term)
            meaning = f"a number that `{term.query}` found"
            symbol = self._symbol(f"{term.query}_result", term, meaning, "")
            self._constants.add(symbol)
            return _Reading(symbol, exact=False)
        readings = [self._reading(arg) for arg in term.args]
        if term.op in _COMPARISONS and term.value is not None:
            sides = nodes_in(reading.formula for reading in readings)
            if not any(isinstance(node, Symbol) and node not in self._constants for node in sides):
                return _Reading(int(term.value))
        if term.op == "if" and not isinstance(readings[0].formula, Compound):
            return readings[1 if readings[0].formula else 2]
        args = [reading.formula for reading in readings]
        # A chain of definitions that each add one term costs the square of its length.
        self._context.spend(sum(len(arg.args) for arg in args if isinstance(arg, Compound)) // 8)
        return _Reading(
            _OPERATIONS[term.operator](*args), all(reading.exact for reading in readings)
        )

    def _shows_standing(self, formula: Expr) -> bool:
        return not self._standing.isdisjoint(self.params_in([formula]))

    def _label(self, label: Label) -> Symbol:
        letter, what = label.parameter.symbol, label.parameter.meaning
        unit = label.parameter.dimension.unit
        param = _param_of(label)
        if param is None or self.expand:
            name = f"{letter}_{subscript(label.owner)}"
            return self._symbol(name, label, f"{what} of {label.owner}", unit)
        symbol = self._param(param)
        owners = self._owners.setdefault(symbol, {})
        if not owners or symbol.meaning.startswith(what):
            owners[label.owner] = None
            symbol.meaning = f"{what} of {first_few(owners, _MOST_OWNERS)}"
        return symbol

    def _param(self, param: Param) -> Symbol:
        kind = "param" if param.is_symbol else "derived param"
        symbol = self._symbol(param.name, param, kind, param.dimension.unit, kind)
        self._params[symbol] = param
        return symbol

    def _symbol(self, name: str, scalar: Scalar, meaning: str, unit: str, kind: str = "") -> Symbol:
        """The one symbol for this name and value. Another value gets the name with a number."""
        value = scalar.value if isinstance(scalar, Term) else scalar
        known = self._by_name.setdefault((name, (kind or meaning, value)), [])
        for other, symbol in known:
            if same_value(other, scalar):
                return symbol
        symbol = Symbol(self.free_name(name, is_param=kind == "param"), meaning, value, unit)
        self.order[symbol] = len(self.order)
        known.append((scalar, symbol))
        return symbol


def _param_of(label: Label) -> Param | None:
    """The param that a label is, unless conditions have put a plain number in its place."""
    inner = label.args[0]
    while isinstance(inner, Label):
        inner = inner.args[0]
    return inner if type(inner) is Param and _is_variable(inner) else None


def _is_variable(param: Param) -> bool:
    return param.is_symbol or not param.args or bool(flags_of(param.args[0]) & HAS_NAMED_PARAM)


def _is_no_wear(label: Label) -> bool:
    """A Weibull life whose shape is written as 1 is a constant rate, and needs no β."""
    return (
        label.parameter is WEIBULL_SHAPE and label.value == 1 and not label.flags & ~HAS_PLACEHOLDER
    )


def subscript(owner: str) -> str:
    return re.sub(r"\W+", "_", owner).strip("_") or "part"
