"""Standby and coupled groups of constant rates, as Markov chains that never turn back."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from typing import NamedTuple

from reldsl.symbolic import sums
from reldsl.symbolic.algebra import scaled, tidy
from reldsl.symbolic.context import Context
from reldsl.symbolic.expressions import (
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
from reldsl.symbolic.sums import Decay, Sum

# How many of each member are left.
_Census = tuple[int, ...]
_Moves = tuple[Expr, list[tuple[_Census, Expr]]]


class State(NamedTuple):
    """It is left at the rate `leaving`. Each move gives a later state and the rate to it."""

    leaving: Expr
    moves: list[tuple[int, Expr]]


Chain = list[State]


def standby(
    members: Sequence[tuple[Expr, int]], switch: Expr, dormant: Expr, context: Context
) -> Chain:
    """The first member that is left is the one in service."""
    rates = [rate for rate, _ in members]

    def moves(census: _Census) -> _Moves:
        serving = next(index for index, count in enumerate(census) if count)
        waiting = _less(census, serving)
        idle = [mul(count, dormant, rate) for count, rate in zip(waiting, rates, strict=True)]
        onward = [(waiting, mul(switch, rates[serving]))] if any(waiting) else []
        onward += [(_less(census, index), rate) for index, rate in enumerate(idle) if rate != 0]
        return add(rates[serving], *idle), onward

    return _explore(tuple(count for _, count in members), moves, context)


def coupled(
    needed: int,
    members: Sequence[tuple[Expr, int]],
    correlation: Sequence[Sequence[Expr]],
    context: Context,
) -> Chain:
    """Each failure of i divides the rate of a survivor j by 1 − rᵢⱼ."""
    start = tuple(count for _, count in members)

    def moves(census: _Census) -> _Moves:
        rates = []
        for j, (rate, _) in enumerate(members):
            speed = product(
                power(sub(1, correlation[i][j]), census[i] - start[i])
                for i in range(len(start))
                if census[j]
            )
            rates.append(mul(census[j], rate, speed))
        onward = [(_less(census, j), rate) for j, rate in enumerate(rates) if rate != 0]
        return total(rates), onward if sum(census) > needed else []

    context.count(len(start) ** 2)
    return _explore(start, moves, context)


def _less(census: _Census, index: int) -> _Census:
    return (*census[:index], census[index] - 1, *census[index + 1 :])


def _explore(start: _Census, moves: Callable[[_Census], _Moves], context: Context) -> Chain:
    """Every move loses one member, so breadth first puts each state after those that reach it."""
    censuses, numbers = [start], {start: 0}
    chain: Chain = []
    for census in censuses:
        leaving, onward = moves(census)
        context.spend(16 * size_of(leaving) + 4 * len(census))
        by_target: dict[int, list[Expr]] = {}
        for target, rate in onward:
            if target not in numbers:
                numbers[target] = len(censuses)
                censuses.append(target)
            by_target.setdefault(numbers[target], []).append(rate)
        chain.append(State(tidy(leaving), [(to, tidy(total(r))) for to, r in by_target.items()]))
    return chain


def reliability(chain: Chain, context: Context) -> Sum:
    found: dict[int, Sum] = {}
    for index, state in reversed(list(enumerate(chain))):
        number, rest = split(state.leaving)
        staying: Sum = {Decay(scaled(rest, number)): 1}
        later = sums.combine([(rate, found[target]) for target, rate in state.moves], context)
        moved = sums.convolve(staying, later, context)
        found[index] = sums.shortened(sums.combine([(1, staying), (1, moved)], context), context)
    return found[0]


def mean_life(chain: Chain, beside: Expr, context: Context) -> Expr:
    """The mean times in all states, in series with the rate `beside`.

    Nothing is divided by a difference of rates, so this holds for equal rates too.
    """
    arrivals: dict[int, list[Expr]] = {0: [1]}
    times: list[Expr] = []
    for index, state in enumerate(chain):
        reached = total(arrivals.get(index, []))
        if reached == 0:
            continue
        leaving = tidy(add(beside, state.leaving))
        if leaving == 0:
            return INFINITY
        times.append(context.fit(div(reached, leaving)))
        context.spend(size_of(reached))
        for target, rate in state.moves:
            arrivals.setdefault(target, []).append(mul(rate, times[-1]))
    return total(times)
