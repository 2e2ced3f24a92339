"""A component that its author wrote as a Markov chain."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from graphlib import CycleError, TopologicalSorter
from typing import NamedTuple

from reldsl import units
from reldsl.components.interface import Parameterised
from reldsl.scalars.arithmetic import mul
from reldsl.scalars.parameters import Parameter
from reldsl.scalars.terms import Scalar, value_of

TRANSITION_RATE = Parameter("rate", "λ", "transition rate", units.RATE, "non-negative")


class Link(NamedTuple):
    """A transition between two states, by their positions. `written` is its rate in the model."""

    origin: int
    target: int
    written: str = ""


@dataclass(frozen=True, slots=True)
class PhaseType(Parameterised):
    """As a life, the time until the chain first enters a state that is `down`.

    `states` are in order of distance from the start, and `rates` match `links`.
    """

    NAME, TITLE = "markov", "Markov chain"
    PARAMETERS = ()

    states: tuple[str, ...]
    down: frozenset[int]
    links: tuple[Link, ...]
    rates: tuple[Scalar, ...]

    def parameters(self) -> dict[Parameter, Scalar]:
        return {
            TRANSITION_RATE._replace(name=self.name_of(link)): rate
            for link, rate in zip(self.links, self.rates, strict=True)
        }

    def name_of(self, link: Link) -> str:
        return f"{self.states[link.origin]} -> {self.states[link.target]}"

    def scalars(self) -> list[Scalar]:
        return list(self.rates)

    def mapped(self, change: Callable[[Parameter, Scalar], Scalar]) -> PhaseType:
        return replace(self, rates=tuple(change(*each) for each in self.parameters().items()))

    def faster(self, speed: Scalar) -> PhaseType:
        """Nothing says which transitions are failures, so the whole clock runs faster."""
        return self.mapped(lambda _, rate: mul(speed, rate))

    @property
    def layout(self) -> object:
        """The same for two chains that differ only in their rates."""
        return self.states, self.down, tuple(link[:2] for link in self.links)

    @property
    def constant_rate(self) -> Scalar | None:
        return None

    @property
    def may_wear_out(self) -> bool:
        return False

    @property
    def is_repaired(self) -> bool:
        """Whether some transition leads back from a down state."""
        return any(a in self.down and b not in self.down for a, b, _ in self.links)

    @property
    def has_cycle(self) -> bool:
        """Whether some state can be entered twice."""
        sorter = TopologicalSorter[int]()
        for origin, target, _ in self.links:
            sorter.add(target, origin)
        try:
            sorter.prepare()
        except CycleError:
            return True
        return False

    @property
    def has_light_tail(self) -> bool:
        """Whether every state leads to a down state."""
        pairs = zip(self.links, self.rates, strict=True)
        backwards = [(link.target, link.origin) for link, rate in pairs if value_of(rate) != 0]
        return len(reached(self.down, backwards)) == len(self.states)


def reached(origins: Iterable[int], links: Iterable[tuple[int, int]]) -> list[int]:
    """The origins and all that they lead to, nearest first."""
    onward: dict[int, list[int]] = {}
    for origin, target in links:
        onward.setdefault(origin, []).append(target)
    order = list(origins)
    seen = set(order)
    for state in order:
        fresh = [target for target in dict.fromkeys(onward.get(state, ())) if target not in seen]
        seen.update(fresh)
        order += fresh
    return order
