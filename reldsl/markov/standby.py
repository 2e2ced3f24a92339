"""The acyclic CTMC of a standby group whose members have constant rates."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from typing import Generic, NamedTuple

from reldsl.markov.ctmc import Ctmc, Rate, explore

# How many of each member are left.
Census = tuple[int, ...]


class StandbyRates(NamedTuple, Generic[Rate]):
    """How one member fails: as the last, with a take-over, with a failed one, or while it waits."""

    last: Rate
    switched: Rate
    missed: Rate
    waiting: Rate


def one_fewer(census: Census, index: int) -> Census:
    return (*census[:index], census[index] - 1, *census[index + 1 :])


def standby_chain(
    members: Sequence[StandbyRates[Rate]],
    counts: Sequence[int],
    check_size: Callable[[int], None] | None = None,
) -> Ctmc[Rate]:
    """The first member that is left is the one in service.

    Every move loses one member, so each state comes after those that reach it.
    """

    def moves(census: Census) -> Iterator[tuple[Census | None, int, Rate]]:
        serving = next(index for index, count in enumerate(census) if count)
        spares, own = one_fewer(census, serving), members[serving]
        ways: list[tuple[Census | None, int, Rate]] = [(None, 1, own.last)]
        if any(spares):
            ways = [(spares, 1, own.switched), (None, 1, own.missed)]
        ways += [(one_fewer(census, i), n, members[i].waiting) for i, n in enumerate(spares) if n]
        return (way for way in ways if way[2] != 0)

    return explore(tuple(counts), moves, check_size)
