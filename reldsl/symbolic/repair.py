"""Steady availability, and the mean time to the first failure with repair."""

from __future__ import annotations

from reldsl.algebra.expressions import (
    INDEX,
    INFINITY,
    Expr,
    add,
    call,
    div,
    mul,
    multiple_sum,
    power,
    product,
    sub,
    summation,
    total,
)
from reldsl.algebra.rewriting import tidy
from reldsl.algebra.simplify import has_decimals, simplified
from reldsl.components.distributions import Exponential, Probability
from reldsl.markov import repair
from reldsl.markov.ctmc import Ctmc
from reldsl.scalars.terms import Scalar, Term
from reldsl.structure.modules import (
    BooleanDag,
    BurnInModule,
    Leaf,
    Module,
    StandbyModule,
    Vote,
    leaves,
    walk,
)
from reldsl.structure.repairable import needs_chain, past_burn_in
from reldsl.symbolic import markov
from reldsl.symbolic.context import Context, no_formula
from reldsl.symbolic.counts import has_counted, is_counted, vote_formulas
from reldsl.symbolic.curves import combined
from reldsl.symbolic.distributions import Probabilities
from reldsl.symbolic.downtime import RepairedStandby, down_time, is_birth_death
from reldsl.symbolic.mean_life import mean_life
from reldsl.symbolic.outline import Outline, subsystem_of
from reldsl.symbolic.symbols import Symbols


def availability(
    root: Module, symbols: Symbols, context: Context, outline: Outline | None = None
) -> Probabilities:
    found: dict[Module, Probabilities] = {}
    for module in walk(root):
        if outline and (block := subsystem_of(module)):
            inner = availability(outline.module(block, "under gates"), symbols, context, outline)
            found[module] = outline.probabilities("AU", block.name, inner)
        elif isinstance(module, Leaf) and not needs_chain(module):
            found[module] = _part_availability(module, symbols, context)
        elif isinstance(module, Vote | BooleanDag) and not needs_chain(module):
            found[module] = combined(module, found.__getitem__, symbols, context)
        elif isinstance(module, BurnInModule):
            found[module] = found[past_burn_in(module)]
        elif isinstance(module, StandbyModule) and is_birth_death(module, symbols):
            group = RepairedStandby(module, symbols, symbols.shows_repair_rates)
            found[module] = group.probabilities()
        else:
            found[module] = _chain_availability(module, symbols)
        context.fit(found[module].working)
    return found[root]


def _part_availability(leaf: Leaf, symbols: Symbols, context: Context) -> Probabilities:
    fixed = [
        symbols(distribution.probability)
        for distribution in leaf.distributions
        if isinstance(distribution, Probability)
    ]
    lives = tuple(
        distribution
        for distribution in leaf.distributions
        if not isinstance(distribution, Probability)
    )
    sound = product(sub(1, probability) for probability in fixed)
    if not lives:
        return Probabilities.of(sound)
    mdt = leaf.component.down_time()
    rates = [
        symbols(distribution.rate)
        for distribution in lives
        if isinstance(distribution, Exponential)
    ]
    up: Expr
    if len(rates) < len(lives):
        up, down = mean_life(Leaf(leaf.part, lives), symbols, context), symbols(mdt)
        if up is INFINITY:
            return Probabilities.of(sound)
    elif symbols.shows_repair_rates:
        up, down = symbols.repair_rate(mdt), total(rates)
    else:
        up, down = 1, mul(total(rates), symbols(mdt))
    cycle = add(down, up) if up != 1 else add(up, down)
    if fixed:
        return Probabilities.of(div(mul(sound, up), cycle))
    return Probabilities(div(up, cycle), div(down, cycle))


def repaired_mean_life(root: Module, symbols: Symbols, context: Context) -> Expr:
    """The mean time to the first outage."""
    chain = repair.chain(root)
    formulas, failures = _formulas(chain, root, symbols)
    in_decimals = any(map(has_decimals, formulas.rates))
    return simplified(context.fit(markov.mean_time(formulas, first=failures)), in_decimals)


def _formulas(chain: Ctmc[Scalar], root: Module, symbols: Symbols) -> tuple[Ctmc[Expr], list[Expr]]:
    """The chain in symbols, and its failure rates, which stand first, as in (3λ + μ)/(2λ²)."""
    repairs = {time for leaf in leaves(root) for time in leaf.down_times}
    formulas = chain.with_rates(lambda rate: tidy(_rate(rate, repairs, symbols)))
    pairs = zip(chain.rates, formulas.rates, strict=True)
    return formulas, [formula for rate, formula in pairs if not _mdt(rate, repairs)]


def _chain_availability(group: Module, symbols: Symbols) -> Probabilities:
    if has_counted(group):
        raise no_formula("with repair, a count is a symbol only in one group of like parts")
    chain, failures = _formulas(repair.availability_chain(group), group, symbols)
    in_decimals = any(map(has_decimals, chain.rates))
    return Probabilities(
        *[simplified(x, in_decimals) for x in markov.availability(chain, failures)]
    )


def counted_mean_life(root: Module, symbols: Symbols, context: Context) -> Expr:
    """Of k of n like parts, or n in standby: the mean times from j down to j + 1, added up."""
    part, *others = root.children()
    if (
        others
        or not is_counted(root)
        or not isinstance(part, Leaf)
        or part.component.has_several_down_times
    ):
        raise no_formula("with repair, a count is a symbol only in one group of like parts")
    inner, in_rates = symbols.index(2), symbols.shows_repair_rates
    if isinstance(root, StandbyModule):
        group = RepairedStandby(root, symbols, in_rates)
        if group.switch != 1:
            raise no_formula("with repair, a count is a symbol only if the switch cannot fail")
        last, weight = sub(group.number, 1), group.weight
        failing = mul(group.rate, add(1, mul(sub(last, INDEX), group.dormant)))
    else:
        assert isinstance(root, Vote)
        needed, number = vote_formulas(root, symbols)
        rate = symbols(part.component.exponential_rate())
        if needed == number:
            return div(1, mul(number, rate))
        ratio = mul(rate, down_time(part.component.down_time(), symbols, in_rates))
        last, failing = sub(number, needed), mul(sub(number, INDEX), rate)

        def weight(down: Expr) -> Expr:
            return mul(call("binomial", number, down), power(ratio, down))

    so_far = multiple_sum(weight(inner), [(inner, 0, INDEX)])
    return summation(div(so_far, mul(failing, weight(INDEX))), 0, last)


def _mdt(rate: Scalar, repairs: set[Scalar | None]) -> Scalar | None:
    """The down time, if `rate` is one over it."""
    if isinstance(rate, Term) and rate.op == "div" and rate.args[1] in repairs:
        return rate.args[1] if rate.args[0] == 1 else None
    return None


def _rate(rate: Scalar, repairs: set[Scalar | None], symbols: Symbols) -> Expr:
    mdt = _mdt(rate, repairs)
    if mdt is not None and symbols.shows_repair_rates:
        return symbols.repair_rate(mdt)
    return symbols(rate)
