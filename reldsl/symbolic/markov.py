"""Closed forms of small Markov chains. SymPy solves their linear systems."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from fractions import Fraction
from graphlib import CycleError, TopologicalSorter
from typing import Any

from reldsl.algebra.expressions import (
    INFINITY,
    Expr,
    add,
    div,
    mul,
    neg,
    power,
    split,
    sub,
    terms,
    total,
)
from reldsl.algebra.rewriting import expand, factored, tidy
from reldsl.algebra.simplify import simplified
from reldsl.diagnostics import Refusal
from reldsl.markov.ctmc import FAILED, Ctmc
from reldsl.structure.modules import Module, leaves
from reldsl.structure.repairable import has_constant_rates
from reldsl.symbolic import chains
from reldsl.symbolic.context import Context, no_formula
from reldsl.symbolic.counts import has_counted
from reldsl.symbolic.distributions import Probabilities
from reldsl.symbolic.exponential_sums import ExponentialSum, ExponentialTerm
from reldsl.symbolic.symbols import Symbols

# A formula is a quotient of determinants, which grow far faster than the chain does.
_MOST_STATES = 16
_MOST_WORK = 40_000  # terms of the determinant, times entries of the matrix
_MOST_ACYCLIC_STATES = 200


def unrepaired(module: Module, symbols: Symbols) -> Ctmc[Expr]:
    """The chain of a `markov` block or of spare gates, up to its first failure."""
    from reldsl.markov.repair import first_outage

    is_fixed = any(leaf.component.fixed_probabilities for leaf in leaves(module))
    if is_fixed or has_counted(module) or not has_constant_rates(module):
        raise no_formula("this standby group has a formula only for constant rates")
    chain = first_outage(module, by_value=False, repaired=False).chain
    if chain.size > _MOST_ACYCLIC_STATES:
        raise _too_long()
    return chain.with_rates(lambda rate: tidy(symbols(rate)))


def reliability(chain: Ctmc[Expr], context: Context) -> ExponentialSum:
    if (ordered := _acyclic(chain)) is not None:
        return chains.reliability(ordered, context)
    if chain.size > 2:
        raise no_formula(
            "with repair among more than two working states, R(t) rests on the roots of a "
            "polynomial of higher degree"
        )
    rates = _matrix(chain)
    (there, first), (back, second) = (rates[0][1], rates[0][2]), (rates[1][0], rates[1][2])
    leaving = tidy(expand(add(there, first))), tidy(expand(add(back, second)))
    gap = power(add(power(tidy(sub(*leaving)), 2), mul(4, there, back)), Fraction(1, 2))
    context.divides_by(gap)
    twice_fast = add(tidy(add(*leaving)), gap)
    # From the product of the roots, since their difference would cancel where repair is fast.
    slow = div(mul(2, tidy(add(mul(first, leaving[1]), mul(there, second)))), twice_fast)
    fast = div(twice_fast, 2)
    return {
        ExponentialTerm(slow): div(sub(fast, first), gap),
        ExponentialTerm(fast): neg(div(sub(slow, first), gap)),
    }


def _acyclic(chain: Ctmc[Expr]) -> Ctmc[Expr] | None:
    """With each state after those that lead to it."""
    before: dict[int, list[int]] = {state: [] for state in range(chain.size)}
    for move in chain.transitions:
        if move.target != FAILED:
            before[move.target].append(move.source)
    try:
        order = list(TopologicalSorter(before).static_order())
    except CycleError:
        return None
    place = {state: index for index, state in enumerate(order)} | {FAILED: FAILED}
    moves = [m._replace(source=place[m.source], target=place[m.target]) for m in chain.transitions]
    return Ctmc.of(chain.size, chain.rates, moves)


def _matrix(chain: Ctmc[Expr]) -> list[list[Expr]]:
    """The last column is `FAILED`."""
    rates: list[list[Expr]] = [[0] * (chain.size + 1) for _ in range(chain.size)]
    for source, target, multiple, rate in chain.transitions:
        rates[source][target] = add(rates[source][target], mul(multiple, chain.rates[rate]))
    return rates


def mean_life(chain: Ctmc[Expr], beside: Expr, context: Context) -> Expr:
    """Of a chain as its author wrote it, in series with the rate `beside`."""
    if (ordered := _acyclic(chain)) is not None:
        return simplified(chains.mean_life(ordered, beside, context))
    return context.fit(simplified(mean_time(chain, beside, pieces=lambda r: terms(expand(r)))))


def mean_time(
    chain: Ctmc[Expr],
    beside: Expr = 0,
    first: Sequence[Expr] = (),
    pieces: Callable[[Expr], Sequence[Expr]] = lambda rate: [rate],
) -> Expr:
    """Solves Σ rate·(mᵢ − mⱼ) = 1 for the mean m₀. The rates in `first` are written first."""
    ring = _Polynomials(chain, beside, first, pieces)
    solved = ring.solve(ring.matrix, [ring.one] * chain.size)
    return INFINITY if solved is None else ring.quotient(solved[0][0], solved[1])


def availability(chain: Ctmc[Expr], first: Sequence[Expr] = ()) -> Probabilities:
    """In the long run, from the balance equations with the start's probability set to 1."""
    if chain.start:
        raise no_formula("a group with a fixed probability in it has only a number")
    ring = _Polynomials(chain, 0, first, lambda rate: terms(expand(rate)))
    rest = range(1, chain.size)
    balance = [[ring.matrix[source][state] for source in rest] for state in rest]
    solved = ring.solve(balance, [-ring.matrix[0][state] for state in rest])
    if solved is None:
        raise no_formula("the chain does not always come back to its start")
    weights = [solved[1], *solved[0]]
    whole = sum(weights)
    down = sum((w for w, is_down in zip(weights, chain.down, strict=True) if is_down), 0 * whole)
    return Probabilities(ring.quotient(whole - down, whole), ring.quotient(down, whole))


class _Polynomials:
    """The chain's generator, negated, with a variable for each piece of a rate."""

    def __init__(
        self,
        chain: Ctmc[Expr],
        beside: Expr,
        first: Sequence[Expr],
        pieces: Callable[[Expr], Sequence[Expr]],
    ) -> None:
        if chain.size > _MOST_STATES:
            raise _too_long()
        from sympy.polys.domains import QQ
        from sympy.polys.rings import ring

        rates = [[split(piece) for piece in pieces(rate)] for rate in chain.rates]
        rates.append([split(beside)])
        leading = {split(piece)[1] for rate in first for piece in pieces(rate)}
        atoms = dict.fromkeys(atom for rate in rates for _, atom in rate if atom != 1)
        self._atoms = sorted(atoms, key=lambda atom: atom not in leading)
        self._ring, *variables = ring([f"x{index}" for index in range(len(atoms) or 1)], QQ)
        self.one = self._ring.one
        by_atom = {1: self.one, **dict(zip(self._atoms, variables, strict=False))}
        *values, always = (
            sum((by_atom[atom] * QQ(n.numerator, n.denominator) for n, atom in rate), 0 * self.one)
            for rate in rates
        )
        size = chain.size
        self.matrix = [[always * int(i == j) for j in range(size)] for i in range(size)]
        for move in chain.transitions:
            self.matrix[move.source][move.source] += values[move.rate] * move.multiple
            if move.target != FAILED:
                self.matrix[move.source][move.target] -= values[move.rate] * move.multiple

    def solve(self, matrix: list[list[Any]], given: list[Any]) -> tuple[list[Any], Any] | None:
        """The numerators of the unknowns, and their one denominator. None if it is singular."""
        from sympy.polys.matrices import DomainMatrix
        from sympy.polys.matrices.exceptions import DMNonInvertibleMatrixError

        # SymPy's solver cannot be stopped, so its work is bounded first. By the matrix-tree
        # theorem, the determinant has only terms that the product of the diagonal has.
        size, diagonal = len(matrix), self.one
        for index, row in enumerate(matrix):
            diagonal *= row[index]
            if len(diagonal) * size**2 > _MOST_WORK:
                raise _too_long()
        if not size:
            return [], self.one
        # The first state is eliminated last, which keeps the entries short.
        rows = [[*row[::-1], value] for row, value in zip(matrix, given, strict=True)][::-1]
        whole = DomainMatrix(rows, (size, size + 1), self._ring.to_domain()).to_sparse()
        try:
            numerators, denominator = whole[:, :size].solve_den(whole[:, size:], method="charpoly")
        except DMNonInvertibleMatrixError:
            return None
        return [numerators[i, 0].element for i in reversed(range(size))], denominator

    def quotient(self, above: Any, below: Any) -> Expr:
        above, below = above.cancel(below)
        return div(self._written(above), self._written(below))

    def _written(self, polynomial: Any) -> Expr:
        return factored(
            total(
                mul(
                    Fraction(int(n.numerator), int(n.denominator)), *map(power, self._atoms, powers)
                )
                for powers, n in polynomial.terms()
            )
        )


def _too_long() -> Refusal:
    return Refusal(
        "too-large",
        "with repair, only a small system has a formula that is short enough to use",
        "its numbers need no formula: ask for `mtbf(x, repair = true)` or `availability(x)`",
    )
