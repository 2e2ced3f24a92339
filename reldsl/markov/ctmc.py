"""The one CTMC type, and the search that builds one from the moves out of each state."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterable
from dataclasses import dataclass
from typing import Generic, NamedTuple, TypeVar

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


@dataclass(frozen=True)
class Ctmc(Generic[Rate]):
    """States 0 to `size - 1` are in order of distance from the start, which is 0.

    A rate may be a float, a scalar or a formula, so one chain serves numbers and closed forms.
    """

    size: int
    rates: tuple[Rate, ...]
    transitions: tuple[Transition, ...]

    def with_rates(self, convert: Callable[[Rate], OtherRate]) -> Ctmc[OtherRate]:
        return Ctmc(self.size, tuple(map(convert, self.rates)), self.transitions)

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
    states, places = [start], {start: 0}
    # By identity first, since hashing a fraction is slow. An entry keeps its rate alive.
    seen: dict[int, tuple[Rate, int]] = {}
    rates: dict[Rate, int] = {}
    transitions: list[Transition] = []
    for source, state in enumerate(states):
        for target, multiple, rate in moves(state):
            if target is not None and target not in places:
                places[target] = len(states)
                states.append(target)
                if check_size:
                    check_size(len(states))
            if id(rate) not in seen:
                seen[id(rate)] = rate, rates.setdefault(rate, len(rates))
            place = FAILED if target is None else places[target]
            transitions.append(Transition(source, place, multiple, seen[id(rate)][1]))
    return Ctmc(len(states), tuple(rates), tuple(transitions))
