"""The formulas of a structure. This is the one way into the symbolic engine."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

from reldsl import limits
from reldsl.algebra.expressions import (
    INFINITY,
    Condition,
    Expr,
    Symbol,
    T,
    call,
    div,
    integral,
    log,
    neg,
    nodes_in,
    operands,
)
from reldsl.algebra.rewriting import at_time
from reldsl.components.distributions import Probability, Weibull
from reldsl.diagnostics import Refusal
from reldsl.scalars.terms import Label, Result, Scalar
from reldsl.structure.blocks import Block
from reldsl.structure.coherence import is_coherent, require_coherent
from reldsl.structure.decompose import decompose
from reldsl.structure.modules import BooleanDag, Leaf, Module, leaves, walk
from reldsl.symbolic import repair
from reldsl.symbolic.context import Context
from reldsl.symbolic.curves import Curves
from reldsl.symbolic.expansion import distributions_in
from reldsl.symbolic.mean_life import mean_life
from reldsl.symbolic.symbols import Symbols

_CURVES = ("reliability", "unreliability", "hazard")
QUANTITIES = (*_CURVES, "mtbf", "availability", "unavailability", "repaired_mtbf")
# Each query that feeds a part is expanded by a call within a call.
_DEEPEST_QUERY = 16


@dataclass(frozen=True)
class Formula:
    """`expr` holds under the `conditions`. `declined` says why there is no closed form.

    `expr` is then None, except for the MTBF, which is left as the integral of R(t).
    """

    expr: Expr | None
    conditions: tuple[Condition, ...] = ()
    declined: Refusal | None = None


class Formulas:
    """Each formula is made when it is first asked for, and none raises a refusal.

    A formula is right at the present values. Where those would make the usual one 0/0, it is
    the limit, with a condition that says so; `general` asks for the usual one all the same.
    """

    def __init__(self, module: Module, expand: bool = False) -> None:
        self.module, self.expand = module, expand
        self._made: dict[tuple[str, bool], Formula] = {}
        self._curves: dict[bool, Curves] = {}
        self._depth = 0

    @property
    def reliability(self) -> Formula:
        return self.formula("reliability")

    @property
    def unreliability(self) -> Formula:
        return self.formula("unreliability")

    @property
    def hazard(self) -> Formula:
        return self.formula("hazard")

    @property
    def mtbf(self) -> Formula:
        return self.formula("mtbf")

    @property
    def closed_form(self) -> bool:
        return self.mtbf.declined is None

    @property
    def is_repairable(self) -> bool:
        """Whether some part has an `mdt`, and so has every part that needs one."""
        parts = leaves(self.module)
        timed = [
            p
            for p in parts
            if not all(isinstance(distribution, Probability) for distribution in p.distributions)
        ]
        return bool(timed) and all(leaf.part.mdt is not None for leaf in timed)

    def formula(self, quantity: str, general: bool = False) -> Formula:
        if (quantity, general) not in self._made:
            try:
                with limits.deep_stack():
                    self._name_all()
                    curves = self._curves_for(quantity, general)
                    expr = _derived(quantity, self.module, curves)
                found = Formula(expr, curves.context.conditions_of(expr))
            except Refusal as refusal:
                found = Formula(None, declined=refusal)
                if quantity == "mtbf" and is_coherent(self.module):
                    curve = self.formula("reliability", general)
                    body = call("R", T) if curve.expr is None else curve.expr
                    found = Formula(integral(body, T, INFINITY), curve.conditions, refusal)
            self._made[quantity, general] = found
        return self._made[quantity, general]

    def legend(self, formulas: Iterable[Formula]) -> list[Symbol]:
        """The symbols of these formulas, in the order that the model first needs them."""
        roots: list[Expr] = []
        for formula in formulas:
            roots += [side for condition in formula.conditions for side in condition[:2]]
            roots += [] if formula.expr is None else [formula.expr]
        used = set(nodes_in(roots))
        return [symbol for symbol in self._symbols.order if symbol in used]

    def _curves_for(self, quantity: str, general: bool) -> Curves:
        """The three curves share their work and their conditions. The others each start anew."""
        fresh = Curves(self._symbols, Context(general))
        return self._curves.setdefault(general, fresh) if quantity in _CURVES else fresh

    @cached_property
    def _scalars(self) -> list[Scalar]:
        modules = list(walk(self.module))
        if any(isinstance(module, BooleanDag) for module in modules):
            # Its inputs stand in the order that suits a diagram. Keys follow the model's text.
            modules.sort(key=lambda each: each.part.key if isinstance(each, Leaf) else math.inf)
        return [scalar for module in modules for scalar in module.scalars()]

    @cached_property
    def _symbols(self) -> Symbols:
        times = [leaf.part.mdt for leaf in leaves(self.module)]
        known = [*self._scalars, *(time for time in times if time is not None)]
        symbols = Symbols(known, self.expand, self._answer)
        shapes = [
            distribution.shape
            for distribution in distributions_in([self.module])
            if isinstance(distribution, Weibull)
        ]
        symbols.share_shape([shape for shape in shapes if isinstance(shape, Label)])
        return symbols

    def _name_all(self) -> None:
        """So that no name depends on which formula was asked for first."""
        for scalar in self._scalars:
            self._symbols(scalar)

    def _answer(self, result: Result) -> Expr | None:
        """The formula of a life query that feeds a part, if it has one for all values."""
        quantity = {"mttf": "mtbf", "average_rate": "reliability"}.get(result.query, result.query)
        if quantity not in (*_CURVES, "mtbf") or not isinstance(result.subject, Block):
            return None
        if self._depth >= _DEEPEST_QUERY or (result.time is None) != (quantity == "mtbf"):
            return None
        self._depth += 1
        try:
            context = Context()
            found = _derived(quantity, decompose(result.subject), Curves(self._symbols, context))
            if found is INFINITY or any(condition.equal for condition in context.conditions):
                return None
            if result.time is None:
                return found
            time = self._symbols(result.time)
            if context.coincide(time, 0):
                return None
            found = at_time(found, time)
            if result.query == "average_rate":
                found = div(neg((operands(found, "exp") or [log(found)])[0]), time)
            return context.fit(found)
        except Refusal:
            return None
        finally:
            self._depth -= 1


def _derived(quantity: str, module: Module, curves: Curves) -> Expr:
    symbols, context = curves.symbols, curves.context
    if quantity in ("hazard", "mtbf", "repaired_mtbf"):
        require_coherent(module, f"`{quantity}`")
    match quantity:
        case "reliability":
            return curves.probabilities(module).working
        case "unreliability":
            return context.fit(curves.probabilities(module).failed)
        case "hazard":
            return curves.hazard(module)
        case "mtbf":
            return mean_life(module, symbols, context)
        case "availability":
            return repair.availability(module, symbols, context).working
        case "unavailability":
            return repair.availability(module, symbols, context).failed
        case "repaired_mtbf":
            return repair.repaired_mean_life(module, symbols, context)
    raise ValueError(f"there is no formula for {quantity!r}")
