"""The one CTMC type, and the search that builds one from the moves out of each state."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Generic, NamedTuple, TypeVar

from reldsl.diagnostics import Refusal

if TYPE_CHECKING:
    import numpy as np
    from numpy.typing import NDArray

    Column = Sequence[int] | NDArray[np.int64]
    Flags = Sequence[int] | NDArray[np.bool_] | NDArray[np.int64]

# The one absorbing state, as a transition's target. It indexes the last column of an array.
FAILED = -1

Rate = TypeVar("Rate", bound=Hashable)
OtherRate = TypeVar("OtherRate", bound=Hashable)
State = TypeVar("State", bound=Hashable)


class Transition(NamedTuple):
    """A move at `multiple * Ctmc.rates[rate]`. Moves between the same two states add up."""

    source: int
    target: int
    multiple: int
    rate: int


@dataclass(frozen=True, eq=False)
class Ctmc(Generic[Rate]):
    """States 0 to `size - 1` are in order of distance from the start, which is 0.

    A rate may be a float, a scalar or a formula, so one chain serves numbers and closed forms.
    `columns` holds the fields of the transitions, as lists or, in a large chain, as arrays.

    A chain for availability has no `FAILED`. It flags the states that are `down`, and the
    transitions that are `outages`, which include those that are repaired in an instant.
    `start` lists the states that it may start in, each with a weight, unless that is just 0.
    """

    size: int
    rates: tuple[Rate, ...]
    columns: tuple[Column, Column, Column, Column]
    down: Flags = ()
    outages: Flags = ()
    start: tuple[tuple[int, Rate], ...] = ()

    @staticmethod
    def of(size: int, rates: Iterable[Rate], transitions: Sequence[Transition]) -> Ctmc[Rate]:
        source, target, multiple, rate = ([each[i] for each in transitions] for i in range(4))
        return Ctmc(size, tuple(rates), (source, target, multiple, rate))

    @property
    def transitions(self) -> Iterator[Transition]:
        return (Transition(*map(int, row)) for row in zip(*self.columns, strict=True))

    def with_rates(self, convert: Callable[[Rate], OtherRate]) -> Ctmc[OtherRate]:
        start = tuple((state, convert(weight)) for state, weight in self.start)
        rates = tuple(map(convert, self.rates))
        return Ctmc(self.size, rates, self.columns, self.down, self.outages, start)

    def by_source(self) -> list[list[Transition]]:
        leaving: list[list[Transition]] = [[] for _ in range(self.size)]
        for transition in self.transitions:
            leaving[transition.source].append(transition)
        return leaving


def explore(
    start: State,
    moves: Callable[[State], Iterable[tuple[State | None, int, Rate]]],
    check_size: Callable[[int], None] | None = None,
) -> Ctmc[Rate]:
    """Breadth first. A move is its target, or None for `FAILED`, a multiple and a rate.

    `check_size` is told of each new number of states, and may refuse.
    """
    return search([start], moves, check_size)[1]


def search(
    starts: Iterable[State],
    moves: Callable[[State], Iterable[tuple[State | None, int, Rate]]],
    check_size: Callable[[int], None] | None = None,
) -> tuple[list[State], Ctmc[Rate]]:
    """As `explore`, from several states, which come first. Gives the states too."""
    states = list(starts)
    places = {state: place for place, state in enumerate(states)}
    # By identity first, since hashing a fraction is slow. An entry keeps its rate alive.
    seen: dict[int, tuple[Rate, int]] = {}
    rates: dict[Rate, int] = {}
    sources, targets, multiples, indices = columns = ([], [], [], [])  # type: ignore[var-annotated]
    for source, state in enumerate(states):
        for target, multiple, rate in moves(state):
            place = FAILED if target is None else places.setdefault(target, len(states))
            if target is not None and place == len(states):
                states.append(target)
                if check_size:
                    check_size(len(states))
            if id(rate) not in seen:
                seen[id(rate)] = rate, rates.setdefault(rate, len(rates))
            sources.append(source)
            targets.append(place)
            multiples.append(multiple)
            indices.append(seen[id(rate)][1])
    return states, Ctmc(len(states), tuple(rates), columns)


def beyond_range(subject: str) -> Refusal:
    return Refusal(
        "too-large",
        f"{subject} needs numbers beyond the range of 1e-308 to 1e308",
        "so much redundancy is limited by common causes: put one in series, as a part",
    )
