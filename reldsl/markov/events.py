"""CTMCs whose transitions are labelled as failure or repair, from which a structure's is built."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from reldsl import limits
from reldsl.diagnostics import Refusal
from reldsl.markov.ctmc import Ctmc, State, search
from reldsl.scalars.arithmetic import ONE, ZERO, mul
from reldsl.scalars.terms import Scalar

_TRANSITIONS_PER_STATE = 25


class Event(NamedTuple):
    """A failure or other step of ageing, or else a repair, which no duty or load slows.

    `job` is the kind of work for a crew that it starts or ends. An `instant` repair has no rate.
    One that is `unknown` is refused only if it is ever needed.
    """

    rate: Scalar = ZERO
    repairs: bool = False
    job: tuple[int, ...] | None = None
    instant: bool = False
    unknown: Refusal | None = None

    def scaled(self, factor: Scalar) -> Event:
        return self if factor is ONE else self._replace(rate=mul(factor, self.rate))


# `down` counts the copies that are down, and `start` holds each weight as an event's rate.
# A chain that is `pruned` has only the states that work, and leads to `FAILED` from them.
Chain = Ctmc[Event]
Move = tuple[State | None, int, Event]


def too_many_states() -> Refusal:
    refusal = limits.MARKOV_STATES.refusal("the exact answer")
    help = (
        "write a channel that is replaced whole as one part, `{ rate = rate(board); mdt = 8 h }`, "
        "and like parts as `n * x`; with no `crews`, `mean_up_time` needs no chain, and is nearly "
        "the MTBF where repair is fast; "
    )
    return Refusal(refusal.rule, refusal.message, f"{help}{refusal.help}")


def size_check() -> Callable[..., None]:
    limit = limits.MARKOV_STATES.value

    def check(states: float, transitions: int = 0) -> None:
        if states > limit or transitions > _TRANSITIONS_PER_STATE * limit:
            raise too_many_states()

    return check


def found_from(
    starts: dict[State, Scalar],
    moves: Callable[[State], list[Move[State]]],
    down: Callable[[State], int],
    most_down: int | None,
) -> Chain:
    """By a search state by state. It is pruned if there is a most that may be down."""

    def works(state: State | None) -> bool:
        return state is not None and (most_down is None or down(state) <= most_down)

    def kept(state: State) -> list[Move[State]]:
        found = moves(state)
        # No time passes in a state that has an instant repair.
        found = [move for move in found if move[2].instant] or found
        return [(after if works(after) else None, n, event) for after, n, event in found]

    starts = {state: weight for state, weight in starts.items() if works(state)}
    states, chain = search(starts, kept, size_check())
    start = tuple(enumerate(map(Event, starts.values())))
    return replace(chain, down=np.array([*map(down, states)], dtype=np.int64), start=start)


def moves_by_state(chain: Chain) -> list[list[tuple[int, int, Event]]]:
    leaving: list[list[tuple[int, int, Event]]] = [[] for _ in range(chain.size)]
    columns = (np.asarray(column).tolist() for column in chain.columns)
    for source, target, multiple, rate in zip(*columns, strict=True):
        leaving[source].append((target, multiple, chain.rates[rate]))
    return leaving


def joint_starts(each: Iterable[Sequence[tuple[State, Scalar]]]) -> dict[tuple[State, ...], Scalar]:
    """Of members that start independently."""
    check = size_check()
    joint: list[tuple[list[State], Scalar]] = [([], ONE)]
    for own in each:
        check(len(joint) * len(own) * 10)
        if len(own) > 1:
            joint = [([*states, state], mul(a, b)) for states, a in joint for state, b in own]
        elif own:
            for states, _ in joint:
                states.append(own[0][0])
            joint = [(states, mul(weight, own[0][1])) for states, weight in joint]
        else:
            return {}
    return {tuple(states): weight for states, weight in joint}


def starts_of(chain: Chain) -> list[tuple[int, Scalar]]:
    return [(state, weight.rate) for state, weight in chain.start]


def with_own_jobs(chain: Chain, position: int) -> Chain:
    """So that a crew tells its parts from those of its neighbours."""
    if all(event.job is None for event in chain.rates):
        return chain
    return chain.with_rates(
        lambda event: event if event.job is None else event._replace(job=(position, *event.job))
    )
