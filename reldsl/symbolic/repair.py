"""Steady availability, and the mean time to the first failure with repair."""

from __future__ import annotations

from fractions import Fraction
from typing import Any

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
    split,
    sub,
    summation,
    total,
)
from reldsl.algebra.rewriting import factored, tidy
from reldsl.components.distributions import Exponential, Probability
from reldsl.diagnostics import Refusal
from reldsl.markov import repair
from reldsl.markov.ctmc import FAILED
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
from reldsl.structure.repairable import past_burn_in, unsupported
from reldsl.symbolic.context import Context, no_formula
from reldsl.symbolic.counts import is_counted, vote_formulas
from reldsl.symbolic.curves import combined
from reldsl.symbolic.distributions import Probabilities
from reldsl.symbolic.downtime import RepairedStandby, down_time
from reldsl.symbolic.mean_life import mean_life
from reldsl.symbolic.outline import Outline, subsystem_of
from reldsl.symbolic.symbols import Symbols

# The formula is a quotient of determinants, which grow far faster than the chain does.
_MOST_STATES = 16
_MOST_WORK = 40_000  # terms of the determinant, times entries of the matrix


def availability(
    root: Module, symbols: Symbols, context: Context, outline: Outline | None = None
) -> Probabilities:
    found: dict[Module, Probabilities] = {}
    for module in walk(root):
        if outline and (block := subsystem_of(module)):
            inner = availability(outline.module(block, "under gates"), symbols, context, outline)
            found[module] = outline.probabilities("AU", block.name, inner)
        elif isinstance(module, Leaf):
            found[module] = _part_availability(module, symbols, context)
        elif isinstance(module, Vote | BooleanDag):
            found[module] = combined(module, found.__getitem__, symbols, context)
        elif isinstance(module, BurnInModule):
            found[module] = found[past_burn_in(module)]
        elif isinstance(module, StandbyModule):
            group = RepairedStandby(module, symbols, symbols.shows_repair_rates)
            found[module] = group.probabilities()
        else:
            raise unsupported(module)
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
    """Solves Σ rate·(mᵢ − mⱼ) = 1 for the mean m₀, in polynomials of the rates."""
    chain = repair.chain(root)
    if chain.size > _MOST_STATES:
        raise _too_long()
    repairs = {leaf.part.mdt for leaf in leaves(root)}
    rates = [tidy(_rate(rate, repairs, symbols)) for rate in chain.rates]
    atoms = list(dict.fromkeys(split(rate)[1] for rate in rates if split(rate)[1] != 1))
    # Failure rates first, as in (3λ + μ)/(2λ²).
    slow = {split(tidy(_rate(r, repairs, symbols)))[1] for r in chain.rates if not _mdt(r, repairs)}
    atoms.sort(key=lambda atom: atom not in slow)

    from sympy.polys.domains import QQ
    from sympy.polys.rings import ring

    polynomials, *variables = ring([f"x{index}" for index in range(len(atoms) or 1)], QQ)
    by_atom = {1: polynomials.one, **dict(zip(atoms, variables, strict=False))}
    rows = [[polynomials.zero] * chain.size + [polynomials.one] for _ in range(chain.size)]
    for move in chain.transitions:
        number, atom = split(rates[move.rate])
        rate = by_atom[atom] * QQ(move.multiple * number.numerator, number.denominator)
        rows[move.source][move.source] += rate
        if move.target != FAILED:
            rows[move.source][move.target] -= rate
    above, below = _first_unknown(rows, polynomials)
    if not below:
        return INFINITY
    above, below = above.cancel(below)
    return context.fit(div(_written(above, atoms), _written(below, atoms)))


def counted_mean_life(root: Module, symbols: Symbols, context: Context) -> Expr:
    """Of k of n like parts, or n in standby: the mean times from j down to j + 1, added up."""
    part = root.children()[0]
    if not is_counted(root) or not isinstance(part, Leaf):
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


def _too_long() -> Refusal:
    return Refusal(
        "too-large",
        "with repair, only a small system has a formula that is short enough to use",
        "its number needs no formula: ask for `mtbf(x, repair = true)`",
    )


def _first_unknown(rows: list[list[Any]], polynomials: Any) -> tuple[Any, Any]:
    """The numerator and denominator of the first unknown, from the augmented matrix."""
    from sympy.polys.matrices import DomainMatrix
    from sympy.polys.matrices.exceptions import DMNonInvertibleMatrixError

    # SymPy's solver cannot be stopped, so its work is bounded first. By the matrix-tree theorem,
    # the determinant has only terms that the product of the diagonal has.
    size, diagonal = len(rows), polynomials.one
    for index, row in enumerate(rows):
        diagonal *= row[index]
        if len(diagonal) * size**2 > _MOST_WORK:
            raise _too_long()
    # The first state is eliminated last, which keeps the entries short.
    augmented = [[*row[-2::-1], row[-1]] for row in reversed(rows)]
    matrix = DomainMatrix(augmented, (size, size + 1), polynomials.to_domain()).to_sparse()
    try:
        numerators, denominator = matrix[:, :size].solve_den(matrix[:, size:], method="charpoly")
    except DMNonInvertibleMatrixError:
        return polynomials.one, 0
    return numerators[size - 1, 0].element, denominator


def _written(polynomial: Any, atoms: list[Expr]) -> Expr:
    return factored(
        total(
            mul(
                Fraction(int(number.numerator), int(number.denominator)), *map(power, atoms, powers)
            )
            for powers, number in polynomial.terms()
        )
    )
