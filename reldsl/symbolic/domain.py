"""The domain of an item's formulas: which params stand in them, and for which values they hold.

A param that stands anywhere must act everywhere. So each rate that it goes into is written out,
and each count that it decides becomes a symbol. What cannot follow it becomes a condition.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Collection
from fractions import Fraction
from typing import NamedTuple

from reldsl.algebra.expressions import Compound, Expr, Symbol, call, nodes_in
from reldsl.algebra.logic import joined_by, tightest, truth
from reldsl.components.distributions import Exponential, Weibull
from reldsl.diagnostics import Refusal
from reldsl.scalars.arithmetic import ONE, apply
from reldsl.scalars.guards import Count, Guards
from reldsl.scalars.terms import Label, Param, Result, Scalar, no_value, params_in, value_of
from reldsl.structure.blocks import Block
from reldsl.structure.modules import BooleanDag, Leaf, Module, leaves, walk
from reldsl.symbolic.counts import CountingBuilder, NoSymbolError, counts_in
from reldsl.symbolic.expansion import distributions_in
from reldsl.symbolic.symbols import Symbols

# The k of a vote among unlike members is written case by case, up to this many.
_MOST_CASES = 12


class Validity(NamedTuple):
    """Truths in the params. Outside `frozen` the model has another formula, and outside `limits`
    it has none. `fixed` is like `frozen`, for params that stand in no formula. `counts` are whole.
    """

    frozen: tuple[Expr, ...] = ()
    limits: tuple[Expr, ...] = ()
    fixed: tuple[Expr, ...] = ()
    counts: tuple[Expr, ...] = ()


class FormulaDomain:
    """`modules` has one module, or one for each value from 1 up of the count `selector`."""

    def __init__(
        self,
        module: Module,
        block: Block | None,
        guards: Guards,
        expand: bool,
        keep: Collection[str],
        answer: Callable[[Symbols, Result], Expr | None],
    ) -> None:
        self._present, self._block, self._guards = module, block, guards
        self.modules = [module]
        self.selector: Count | None = None
        self.kept: dict[int, Count] = {}
        self.refusal: Refusal | None = None
        self.holds_with_repair = True
        self._limits: list[Scalar] = []
        used = [] if block is None or not guards.counts else counts_in(block)
        self._free = {id(count): count for count in used if not count.is_fixed}
        self._size = 0
        open_counts = [count.scalar for count in guards.counts if value_of(count.scalar) is None]
        names = {*keep, *(param.name for param in params_in(open_counts) if not param.args)}
        everything = [*guards.choices, *guards.limits, *(count.scalar for count in guards.counts)]
        known = [*_scalars(module), *everything]
        while True:
            self.symbols = Symbols(known, expand, answer, frozenset(names), keep)
            self._keep_counts()
            try:
                found = self._read()
            except Refusal as refusal:
                self.refusal = refusal
                break
            if found <= names:
                break
            names |= found
        for count in self.frozen_counts:
            if value_of(count.scalar) is None:
                raise _needs_value(count)

    @property
    def frozen_counts(self) -> list[Count]:
        return [c for c in self._guards.counts if id(c) not in self.kept and c is not self.selector]

    @property
    def symbolic_counts(self) -> list[Count]:
        return [*self.kept.values(), *([] if self.selector is None else [self.selector])]

    def _keep_counts(self) -> None:
        while self._block is not None and (self._free or self.kept or self.selector is not None):
            self.kept = {at: c for at, c in self._free.items() if self.symbols.follows(c.scalar)}
            values = range(1, self._size + 1)
            builders = [CountingBuilder(self.kept, {id(self.selector): k}) for k in values]
            builders = builders or [CountingBuilder(self.kept)]
            try:
                is_plain = not self.symbolic_counts
                self.modules = [
                    self._present if is_plain else each.module(self._block) for each in builders
                ]
            except NoSymbolError as error:
                del self._free[id(error.count)]
                if self.selector is None and error.size and error.size <= _MOST_CASES:
                    self.selector, self._size = error.count, error.size
                self.modules = [self._present]
                continue
            self._limits = builders[0].limits
            self.holds_with_repair = all(each.holds_with_repair for each in builders)
            if self.selector is not None:
                k = self.selector.scalar
                self._limits += [apply("le", ONE, k), apply("le", k, Fraction(self._size))]
            return

    def _read(self) -> set[str]:
        """Names all symbols, so that no name depends on which formula is asked for first."""
        symbols = self.symbols
        lives = distributions_in(self.modules)
        shapes = [life.shape for life in lives if isinstance(life, Weibull)]
        symbols.share_shape([shape for shape in shapes if isinstance(shape, Label)])
        roots = [scalar for module in self.modules for scalar in _scalars(module)]
        roots += [count.scalar for count in self.symbolic_counts]
        formulas = list(map(symbols, roots))
        parts = [leaf for module in self.modules for leaf in leaves(module)]
        symbols.shows_repair_rates = all(
            symbols.has_repair_rate(time)
            and not leaf.component.has_several_down_times
            and all(isinstance(each, Exponential) for each in leaf.component.lives)
            for leaf in parts
            for time in leaf.down_times
            if time is not None
        )
        for count in self.symbolic_counts:
            symbols.describe_count(count.scalar)
        guards = [*self._choices(), *self._guards.limits]
        formulas += [symbols(guard) for guard in guards if symbols.follows(guard)]
        return symbols.params_in(formulas)

    def _choices(self) -> list[Scalar]:
        counts = [count for count in self.frozen_counts if value_of(count.scalar) is not None]
        return [*self._guards.choices, *(apply("eq", c.scalar, Fraction(c)) for c in counts)]

    def validity(self) -> Validity:
        symbols = self.symbols
        if self.refusal:
            return Validity()
        choices = self._choices()
        frozen = [symbols(guard) for guard in choices if symbols.follows(guard)]
        for param in symbols.frozen_params():
            assert param.value is not None
            frozen.append(call("eq", symbols(param), symbols(param.value)))
        limits = [guard for guard in self._guards.limits if symbols.follows(guard)]
        # With a symbol for each rate, a choice that went into a rate is of no account.
        others = choices if symbols.expand else choices[len(self._guards.choices) :]
        fixed = [symbols.apart(guard) for guard in others if not symbols.follows(guard)]
        return Validity(
            _truths(frozen),
            _truths(
                [symbols(limit) for limit in [*limits, *self._limits] if symbols.follows(limit)]
            ),
            _truths(fixed),
            tuple(dict.fromkeys(symbols(count.scalar) for count in self.symbolic_counts)),
        )


def _truths(formulas: list[Expr]) -> tuple[Expr, ...]:
    found = [part for formula in formulas for part in joined_by("and", truth(formula))]
    return tightest([part for part in found if isinstance(part, Compound) and _has_symbol(part)])


def _has_symbol(expr: Expr) -> bool:
    return any(isinstance(node, Symbol) for node in nodes_in([expr]))


def _scalars(root: Module) -> list[Scalar]:
    modules = list(walk(root))
    if any(isinstance(module, BooleanDag) for module in modules):
        # Its inputs stand in the order that suits a diagram. Keys follow the model's text.
        modules.sort(key=lambda each: each.part.key if isinstance(each, Leaf) else math.inf)
    times = [time for leaf in leaves(root) for time in leaf.part.down_times if time is not None]
    return [*(scalar for module in modules for scalar in module.scalars()), *times]


def _needs_value(count: Count) -> Refusal:
    refusal = no_value([count.scalar])
    [name, *_] = [p.name for p in params_in([count.scalar]) if isinstance(p, Param) and not p.args]
    refusal.help = (
        f'give a value in the model or with `--set "{name}=..."`; a count stays a symbol in a '
        "series, a parallel, a vote among copies of one item, and `standby` (with `running`, of "
        "one part of constant rate), but not under `correlation` or in a query"
    )
    return refusal
