"""Short formulas for votes, from the chances of their members."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from itertools import combinations_with_replacement

from reldsl.algebra.expressions import (
    INDEX,
    Expr,
    add,
    call,
    div,
    mul,
    power,
    product,
    split,
    sub,
    summation,
    terms,
    total,
)
from reldsl.algebra.rewriting import joined, shortest
from reldsl.diagnostics import Refusal
from reldsl.symbolic import exponential_sums
from reldsl.symbolic.context import Context
from reldsl.symbolic.distributions import Probabilities
from reldsl.symbolic.exponential_sums import ExponentialSum, ExponentialTerm

Members = Sequence[tuple[Probabilities, int]]
Counted = Sequence[tuple[Probabilities, Expr]]

# A vote among like members is written out up to this many terms, and beyond that with Σ.
WRITTEN_OUT = 5
_MOST_POLYNOMIAL_TERMS = 300


def _flipped(probabilities: Probabilities) -> Probabilities:
    return Probabilities(probabilities.failed, probabilities.working)


def _dual(members: Members) -> Members:
    return [(_flipped(member), count) for member, count in members]


def series(members: Members) -> Probabilities:
    if len(members) == 1 and members[0][1] == 1:
        return members[0][0]
    return Probabilities.of(joined(power(member.working, count) for member, count in members))


def parallel(members: Members) -> Probabilities:
    return _flipped(series(_dual(members)))


def merged(members: Members) -> Members:
    counts: Counter[Probabilities] = Counter()
    for member, count in members:
        counts[member] += count
    return list(counts.items())


def vote(needed: int, members: Members, context: Context) -> Probabilities:
    members = merged(members)
    number = sum(count for _, count in members)
    if needed <= 0 or needed > number:
        return Probabilities.of(int(needed <= 0))
    if needed == number:
        return series(members)
    if needed == 1:
        return parallel(members)
    fatal = number - needed + 1
    if len(members) == 1:
        [(member, _)] = members
        working, failed = _tail(needed, number, member), _tail(fatal, number, _flipped(member))
        if fatal > WRITTEN_OUT >= needed:
            return Probabilities(
                sub(1, _head(needed, number, member)), _head(needed, number, member)
            )
        return Probabilities(working, shortest([failed, sub(1, working)]))
    candidates = [
        *polynomials(
            members, lambda formal, small: exponential_sums.at_least(needed, formal, small)
        ),
        *map(
            _flipped,
            polynomials(_dual(members), lambda f, s: exponential_sums.at_least(fatal, f, s)),
        ),
    ]
    return best(candidates) if candidates else _one_by_one(needed, members, context)


def best(candidates: Sequence[Probabilities]) -> Probabilities:
    return Probabilities(*[shortest(forms) for forms in zip(*candidates, strict=True)])


def _tail(needed: int, number: int, member: Probabilities) -> Expr:
    """The chance that `needed` or more of `number` like members work."""
    if number - needed >= WRITTEN_OUT:
        return summation(_binomial(number, INDEX, member), needed, number)
    return total(
        mul(inclusion(needed, number, j), joined([power(member.working, j)]))
        for j in range(needed, number + 1)
    )


def _head(needed: int, number: int, member: Probabilities) -> Expr:
    """The chance that fewer than `needed` work."""
    return total(_binomial(number, j, member) for j in range(needed))


def inclusion(needed: int, number: int, j: int) -> int:
    """The coefficient of Rʲ in a vote among like members."""
    return (1 - 2 * ((j - needed) % 2)) * math.comb(number, j) * math.comb(j - 1, needed - 1)


def _binomial(number: int, working: Expr, member: Probabilities) -> Expr:
    ways = (
        binomial(number, working) if isinstance(working, int) else call("binomial", number, working)
    )
    return mul(ways, power(member.working, working), power(member.failed, sub(number, working)))


def binomial(number: int, chosen: int, written_out: int = WRITTEN_OUT) -> Expr:
    """As a number, unless that would be a product of more than `written_out` factors."""
    few = min(chosen, number - chosen) <= written_out
    return math.comb(number, chosen) if few else call("binomial", number, chosen)


def like_vote_hazard(needed: int, number: int, member: Probabilities, hazard: Expr) -> Expr:
    """The member's hazard times k, times the chance that just k work given that k or more do."""
    working, spare = member.working, number - needed
    on_edge = mul(needed, binomial(number, needed), hazard, power(member.failed, spare))
    if spare < WRITTEN_OUT and (needed > 1 or spare == 1):
        steps = range(spare + 1)
        rest = total(mul(inclusion(needed, number, needed + j), power(working, j)) for j in steps)
        return div(on_edge, rest)
    whole = vote(needed, [(member, number)], Context()).working
    return div(mul(on_edge, power(working, needed)), whole)


def polynomials(
    members: Members, expand: Callable[[list[tuple[ExponentialSum, int]], Context], ExponentialSum]
) -> list[Probabilities]:
    """The structure multiplied out in its members' chances of working, if that is short."""
    atoms = [call("chance", member.working) for member, _ in members]
    formal: list[tuple[ExponentialSum, int]] = [
        ({ExponentialTerm(a): 1}, count) for a, (_, count) in zip(atoms, members, strict=True)
    ]
    try:
        expanded = expand(formal, Context(terms=_MOST_POLYNOMIAL_TERMS))
    except Refusal:
        return []
    places = {atom: place for place, atom in reversed(list(enumerate(atoms)))}
    monomials = [
        (sorted((places[atom], n) for n, atom in map(split, terms(key.rate)) if n), value)
        for key, value in expanded.items()
    ]
    monomials.sort(key=lambda each: (sum(n for _, n in each[0]), [(p, -n) for p, n in each[0]]))
    working = total(
        mul(value, joined(power(members[place][0].working, n) for place, n in powers))
        for powers, value in monomials
    )
    return [Probabilities.of(working)]


def either(
    member: Probabilities, if_working: Probabilities, if_failed: Probabilities
) -> Probabilities:
    """A structure taken apart by whether one member works."""
    if if_working == if_failed:
        return if_working
    if if_failed.working == 0:
        return series([(member, 1), (if_working, 1)])
    if if_working.failed == 0:
        return parallel([(member, 1), (if_failed, 1)])
    return Probabilities(
        *[
            add(joined([member.working, up]), joined([member.failed, down]))
            for up, down in zip(if_working, if_failed, strict=True)
        ]
    )


def _one_by_one(needed: int, members: Members, context: Context) -> Probabilities:
    number = sum(count for _, count in members)
    context.count(number)
    # Taken apart to the end, a vote has one branch for each way to pick `needed` members.
    context.count(math.comb(number, needed))
    by_need = [Probabilities.of(1), *[Probabilities.of(0)] * needed]
    for done, member in enumerate(m for m, count in reversed(members) for _ in range(count)):
        for need in range(min(needed, done + 1), max(0, needed - number + done), -1):
            by_need[need] = either(member, by_need[need - 1], by_need[need])
            context.fit(by_need[need].working)
    return by_need[needed]


def counted(needed: Expr, number: Expr, member: Probabilities) -> Probabilities:
    """A vote among like members, where k or n is a symbol."""
    if needed == number:
        return Probabilities.of(joined([power(member.working, number)]))
    if needed == 1:
        return _flipped(Probabilities.of(power(member.failed, number)))
    chances = power(member.working, INDEX), power(member.failed, sub(number, INDEX))
    exactly = mul(call("binomial", number, INDEX), *chances)
    return Probabilities(summation(exactly, needed, number), summation(exactly, 0, sub(needed, 1)))


def counted_hazard(needed: Expr, number: Expr, member: Probabilities, hazard: Expr) -> Expr:
    if needed == number:
        return mul(number, hazard)
    ways = number if needed == 1 else mul(needed, call("binomial", number, needed))
    chances = joined([power(member.working, needed)]), power(member.failed, sub(number, needed))
    return div(mul(ways, hazard, *chances), counted(needed, number, member).working)


def _exactly(working: int, members: Counted) -> Iterator[tuple[Counter[int], Expr]]:
    """Each way for just so many to work, as how many do at each place, with its chance."""
    for chosen in map(Counter, combinations_with_replacement(range(len(members)), working)):
        chances = []
        for place, (member, number) in enumerate(members):
            up = chosen[place]
            ways = div(product(sub(number, step) for step in range(up)), math.factorial(up))
            if ways == 0:
                break
            # Where there are fewer than `up`, the factor in front is 0, and so must be the term.
            down = (
                sub(number, up)
                if up == 0 or isinstance(number, int)
                else call("max", sub(number, up), 0)
            )
            chances += [ways, power(member.working, up), power(member.failed, down)]
        else:
            yield chosen, joined(chances)


def mixed(needed: int, members: Counted) -> Probabilities:
    """A vote among unlike members, some of whose counts are symbols."""
    ways = (chance for working in range(needed) for _, chance in _exactly(working, members))
    return _flipped(Probabilities.of(total(ways)))


def mixed_hazard(needed: int, members: Counted, hazards: Sequence[Expr]) -> Expr:
    on_edge = total(
        mul(total(mul(up, hazards[place]) for place, up in chosen.items()), chance)
        for chosen, chance in _exactly(needed, members)
    )
    return div(on_edge, mixed(needed, members).working)
