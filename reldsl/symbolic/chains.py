"""Formulas of the acyclic CTMCs of standby and load-sharing groups."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from reldsl.algebra.expressions import (
    INFINITY,
    Expr,
    add,
    div,
    mul,
    power,
    product,
    size_of,
    split,
    sub,
    total,
)
from reldsl.algebra.rewriting import scaled, tidy
from reldsl.markov.ctmc import FAILED, Ctmc, explore
from reldsl.markov.standby import Census, StandbyRates, one_fewer, standby_chain
from reldsl.symbolic import exponential_sums
from reldsl.symbolic.context import Context
from reldsl.symbolic.exponential_sums import ExponentialSum, ExponentialTerm


def standby(
    members: Sequence[tuple[Expr, int]], switch: Expr, dormant: Expr, context: Context
) -> Ctmc[Expr]:
    # λ − p·λ and not (1 − p)·λ, so that the rates out of a state add up to λ as they stand.
    rates = [
        StandbyRates(x, mul(switch, x), sub(x, mul(switch, x)), mul(dormant, x)) for x, _ in members
    ]
    cost = 16 * sum(size_of(each.waiting) for each in rates) + 4 * len(members)
    return standby_chain(rates, [count for _, count in members], lambda _: context.spend(cost))


def coupled(
    needed: int,
    members: Sequence[tuple[Expr, int]],
    correlation: Sequence[Sequence[Expr]],
    context: Context,
) -> Ctmc[Expr]:
    """Each failure of i divides the rate of a survivor j by 1 − rᵢⱼ."""
    start = tuple(count for _, count in members)

    def moves(census: Census) -> Iterator[tuple[Census | None, int, Expr]]:
        context.spend(4 * len(census))
        for j, (rate, _) in enumerate(members):
            if census[j] and rate != 0:
                slower = (
                    power(sub(1, correlation[i][j]), census[i] - n) for i, n in enumerate(start)
                )
                faster = mul(rate, product(slower))
                context.spend(16 * size_of(faster))
                yield one_fewer(census, j) if sum(census) > needed else None, census[j], faster

    context.count(len(start) ** 2)
    return explore(start, moves)


def _exits(chain: Ctmc[Expr]) -> list[tuple[Expr, list[tuple[int, Expr]]]]:
    """For each state, the rate at which it is left, and each working state with the rate to it."""
    exits = []
    for transitions in chain.by_source():
        rates = [(move.target, mul(move.multiple, chain.rates[move.rate])) for move in transitions]
        targets = dict.fromkeys(target for target, _ in rates if target != FAILED)
        onward = [
            (to, tidy(total(rate for target, rate in rates if target == to))) for to in targets
        ]
        exits.append((tidy(total(rate for _, rate in rates)), onward))
    return exits


def reliability(chain: Ctmc[Expr], context: Context) -> ExponentialSum:
    found: dict[int, ExponentialSum] = {}
    for index, (leaving, moves) in reversed(list(enumerate(_exits(chain)))):
        number, rest = split(leaving)
        staying: ExponentialSum = {ExponentialTerm(scaled(rest, number)): 1}
        later = exponential_sums.combine([(rate, found[target]) for target, rate in moves], context)
        moved = exponential_sums.convolve(staying, later, context)
        found[index] = exponential_sums.shortened(
            exponential_sums.combine([(1, staying), (1, moved)], context), context
        )
    return found[0]


def mean_life(chain: Ctmc[Expr], beside: Expr, context: Context) -> Expr:
    """The mean times in all states, in series with the rate `beside`.

    Nothing is divided by a difference of rates, so this holds for equal rates too.
    """
    arrivals: dict[int, list[Expr]] = {0: [1]}
    times: list[Expr] = []
    for index, (own, moves) in enumerate(_exits(chain)):
        reached = total(arrivals.get(index, []))
        if reached == 0:
            continue
        leaving = tidy(add(beside, own))
        if leaving == 0:
            return INFINITY
        times.append(context.fit(div(reached, leaving)))
        context.spend(size_of(reached))
        for target, rate in moves:
            arrivals.setdefault(target, []).append(mul(rate, times[-1]))
    return total(times)
