"""The formulas of a structure. This is the one way into the symbolic engine."""

from __future__ import annotations

from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import dataclass, replace
from functools import cached_property

from reldsl import limits
from reldsl.algebra.expressions import (
    INFINITY,
    Condition,
    Defined,
    Expr,
    Symbol,
    T,
    call,
    definitions_in,
    div,
    integral,
    log,
    neg,
    operands,
    symbols_in,
)
from reldsl.algebra.logic import entry
from reldsl.algebra.rewriting import at_time
from reldsl.components.probability_curve import no_steady_state
from reldsl.diagnostics import Refusal
from reldsl.scalars.guards import Guards
from reldsl.scalars.terms import Result, value_of
from reldsl.structure.blocks import Block
from reldsl.structure.coherence import has_curves, has_life, require_coherent
from reldsl.structure.decompose import decompose
from reldsl.structure.modules import Module, leaves
from reldsl.structure.proof_tests import dangerous_failures, with_policies
from reldsl.structure.repairable import is_repaired
from reldsl.structure.safety_function import safety_function
from reldsl.symbolic import pfd, rare_events, repair
from reldsl.symbolic.context import Context, no_formula
from reldsl.symbolic.counts import CountingBuilder, NoSymbolError, has_counted
from reldsl.symbolic.curves import Curves
from reldsl.symbolic.domain import FormulaDomain, Validity
from reldsl.symbolic.mean_life import mean_life
from reldsl.symbolic.outline import Cut, Outline, OutlinedCurves
from reldsl.symbolic.symbols import Symbols

_CURVES = ("reliability", "unreliability", "hazard")
_REPAIRED = ("availability", "unavailability", "repaired_mtbf")
QUANTITIES = (*_CURVES, "mtbf", *_REPAIRED, "pfd")
APPROXIMATED = (*rare_events.QUANTITIES, "pfd")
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

    @property
    def definitions(self) -> list[Defined]:
        """The subsystems that it names, each before its own."""
        return [] if self.expr is None else definitions_in([self.expr])


class Formulas:
    """Each formula is made when it is first asked for, and none raises a refusal.

    A formula is right at the present values. Where those would make the usual one 0/0, it is
    the limit, with a condition that says so; `general` asks for the usual one all the same.
    `validity` says how far all of them hold for other values.

    `module` is that of `block`, whose evaluation left the `guards`. Without the block, no count
    is a symbol and no subsystem has a name.
    """

    def __init__(
        self,
        module: Module,
        expand: bool = False,
        block: Block | None = None,
        guards: Guards | None = None,
        keep: Collection[str] = (),
    ) -> None:
        self.module, self.expand, self._block = module, expand, block
        self._made: dict[tuple[str, bool, bool], Formula] = {}
        self._outlined: dict[tuple[str, bool, bool], Formula] = {}
        self._curves: dict[bool, Curves] = {}
        self._outlined_curves: dict[bool, OutlinedCurves] = {}
        self._depth = 0
        with limits.deep_stack():
            self._domain = FormulaDomain(
                module, block, guards or Guards(), expand, keep, self._answer
            )
        self._symbols = self._domain.symbols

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
        return is_repaired(self.module)

    @cached_property
    def validity(self) -> Validity:
        with limits.deep_stack():
            return self._domain.validity()

    def formula(self, quantity: str, general: bool = False, approximate: bool = False) -> Formula:
        """Whole, in the parts' own symbols."""
        key = quantity, general, approximate
        if key not in self._made:
            try:
                with limits.deep_stack():
                    found = self._whole(quantity, general, approximate)
            except Refusal as refusal:
                found = Formula(None, declined=refusal)
                if quantity == "mtbf" and has_life(self.module):
                    found = replace(self.as_integral(general), declined=refusal)
            self._made[key] = found
        return self._made[key]

    def as_integral(self, general: bool = False) -> Formula:
        """The MTBF as the integral of R(t)."""
        curve = self.formula("reliability", general)
        body = call("R", T) if curve.expr is None else curve.expr
        return Formula(integral(body, T, INFINITY), curve.conditions)

    def _whole(self, quantity: str, general: bool, approximate: bool) -> Formula:
        domain, symbols = self._domain, self._symbols
        if domain.refusal:
            raise domain.refusal
        if quantity == "pfd":
            return self._pfd(approximate, named=False)
        # The three curves share their work and their conditions. The others each start anew.
        curves = Curves(symbols, Context(general))
        if quantity in _CURVES and not approximate:
            curves = self._curves.setdefault(general, curves)
        try:
            self._require_counted_form(quantity)
            cases = [_derived(quantity, module, curves, approximate) for module in domain.modules]
        except Refusal:
            counts = domain.symbolic_counts
            if general or not counts or any(value_of(each.scalar) is None for each in counts):
                raise
            # There may be a formula for the present counts, though there is none for all.
            context = Context()
            expr = _derived(quantity, self.module, Curves(symbols, context), approximate)
            present = dict.fromkeys(Condition(symbols(n.scalar), int(n), "=") for n in counts)
            return Formula(expr, (*present, *context.conditions_of(expr)))
        selector = domain.selector
        expr = cases[0] if selector is None else entry(symbols(selector.scalar), cases)
        return Formula(expr, curves.context.conditions_of(expr))

    def _require_counted_form(self, quantity: str) -> None:
        if quantity in _REPAIRED and not self._domain.holds_with_repair:
            raise no_formula("with repair, a count is no symbol under `crews` or `running`")

    @property
    def is_tested(self) -> bool:
        return any(leaf.testing for leaf in leaves(self.module))

    @cached_property
    def safety_function(self) -> Module:
        """What is down while the dangerous failures have it down."""
        return decompose(self._safety_block)

    @cached_property
    def _safety_block(self) -> Block:
        if self._block is None:
            raise no_formula("a PFD needs the structure as it was written")
        return with_policies(safety_function(self._block), dangerous_failures)

    def _pfd(self, approximate: bool, named: bool) -> Formula:
        """For the present counts."""
        module, symbols, context = self.safety_function, self._symbols, Context()
        require_coherent(module, "`pfd`")
        counts = self._domain.symbolic_counts
        if any(value_of(count.scalar) is None for count in counts):
            raise no_formula("the PFD has a formula only for counts that have values")
        if approximate and named:
            expr = Outline(symbols, decompose).summed(
                "PFD", self._safety_block, lambda each: pfd.first_order(each, symbols, context)
            )
        elif approximate:
            expr = pfd.first_order(module, symbols, context)
        else:
            expr = pfd.closed_form(module, symbols, context, named)
        present = dict.fromkeys(Condition(symbols(n.scalar), int(n), "=") for n in counts)
        return Formula(expr, (*present, *context.conditions_of(expr)))

    def outlined(self, quantity: str, general: bool = False, approximate: bool = False) -> Formula:
        """With a name for each subsystem. Where there is none to name, it is the whole formula."""
        key = quantity, general, approximate
        if key not in self._outlined:
            found = whole = self.formula(*key)
            can_be_named = whole.declined is None or whole.declined.rule == "too-large"
            if can_be_named and quantity == "pfd":
                with suppress(Refusal), limits.deep_stack():
                    found = self._pfd(approximate, named=True)
            elif can_be_named and self._outline is not None:
                try:
                    with limits.deep_stack():
                        named = self._in_outline(self._outline, *key)
                    found = named if named.definitions else whole
                except (Refusal, NoSymbolError):
                    pass  # the whole formula says the same
            if found.declined and found.expr is not None:
                curve = self.outlined("reliability", general)
                if curve.expr is not None:
                    found = replace(found, expr=integral(curve.expr, T, INFINITY))
            self._outlined[key] = found
        return self._outlined[key]

    @cached_property
    def _outline(self) -> Outline | None:
        domain = self._domain
        if self._block is None or domain.selector is not None or domain.refusal:
            return None
        return Outline(self._symbols, lambda block: CountingBuilder(domain.kept).module(block))

    def _in_outline(
        self, outline: Outline, quantity: str, general: bool, approximate: bool
    ) -> Formula:
        assert self._block is not None
        self._require_counted_form(quantity)
        if quantity in _CURVES and not approximate:
            fresh = OutlinedCurves(outline, Context(general))
            curves, module = self._outlined_curves.setdefault(general, fresh).of(self._block)
        elif quantity == "repaired_mtbf" and not approximate:
            raise no_formula("one Markov chain covers all the subsystems")
        else:
            curves = Curves(self._symbols, Context(general))
            cut: Cut = "of constant rate" if quantity == "mtbf" else "under gates"
            module = outline.module(self._block, cut)
        expr = _derived(quantity, module, curves, approximate, outline)
        return Formula(expr, curves.context.conditions_of(expr))

    def legend(self, formulas: Iterable[Formula]) -> list[Symbol]:
        """The symbols of these formulas, in the order that the model first needs them."""
        roots: list[Expr] = [*self.validity.frozen, *self.validity.limits]
        for formula in formulas:
            roots += [side for condition in formula.conditions for side in condition[:2]]
            roots += [] if formula.expr is None else [formula.expr]
        used = symbols_in(roots)
        return [symbol for symbol in self._symbols.order if symbol in used]

    def _answer(self, symbols: Symbols, result: Result) -> Expr | None:
        """The formula of a life query that feeds a part, if it has one for all values."""
        quantity = {"mttf": "mtbf", "average_rate": "reliability"}.get(result.query, result.query)
        if quantity not in (*_CURVES, "mtbf") or not isinstance(result.subject, Block):
            return None
        if self._depth >= _DEEPEST_QUERY or (result.time is None) != (quantity == "mtbf"):
            return None
        self._depth += 1
        try:
            context = Context()
            found = _derived(quantity, decompose(result.subject), Curves(symbols, context))
            if found is INFINITY or any(condition.sign != "≠" for condition in context.conditions):
                return None
            if result.time is None:
                return found
            time = symbols(result.time)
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


def _derived(
    quantity: str,
    module: Module,
    curves: Curves,
    approximate: bool = False,
    outline: Outline | None = None,
) -> Expr:
    symbols, context = curves.symbols, curves.context
    if approximate:
        require_coherent(module, "the rare-event approximation")
        found = rare_events.approximation(quantity, module, symbols, context, outline)
        return context.unnested(found) if quantity == "repaired_mtbf" else found
    if quantity in ("hazard", "mtbf", "repaired_mtbf"):
        require_coherent(module, f"`{quantity}`")
    if quantity in ("availability", "unavailability") and has_curves(module):
        raise no_steady_state()
    match quantity:
        case "reliability":
            return curves.probabilities(module).working
        case "unreliability":
            return context.fit(curves.probabilities(module).failed)
        case "hazard":
            return curves.hazard(module)
        case "mtbf":
            return context.unnested(mean_life(module, symbols, context))
        case "availability":
            return context.unnested(repair.availability(module, symbols, context, outline).working)
        case "unavailability":
            return context.unnested(repair.availability(module, symbols, context, outline).failed)
        case "repaired_mtbf" if has_counted(module):
            return repair.counted_mean_life(module, symbols, context)
        case "repaired_mtbf":
            return repair.repaired_mean_life(module, symbols, context)
    raise ValueError(f"there is no formula for {quantity!r}")
