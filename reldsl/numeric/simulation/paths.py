"""Lives of a Markov chain, drawn by kinetic path sampling (Athènes and Bulatov).

A life may hold 1e20 repairs, so the path is not walked. States are removed until only the start
is left, and put back one by one, drawing how often each transition was taken. The time in each
state is then a gamma variate. That is exact, and owes nothing to the solver of R(t).
"""

from __future__ import annotations

from collections import defaultdict
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from reldsl.components.phase_type import PhaseType, reached
from reldsl.numeric.simulation.sources import Source
from reldsl.scalars.arrays import Array
from reldsl.scalars.terms import number

_FAILED, _NEVER = -1, -2
_MOST_DETOURS = 400
# Past this a count's scatter is under 1e-7 of it, and NumPy cannot draw much larger ones.
_MOST_COUNTED = 1e15


class _Removal(NamedTuple):
    """`returns` is the odds of coming straight back. A detour is a transition by way of the state,
    with its probability, and that of the same transition without it.
    """

    state: int
    returns: float
    detours: tuple[tuple[int, int, float, float], ...]


@dataclass(frozen=True, slots=True)
class PathSource(Source):
    removals: tuple[_Removal, ...]
    returns: float
    fails: float
    leaving: tuple[float, ...]

    @property
    def work(self) -> int:
        return len(self.leaving) + sum(len(each.detours) for each in self.removals)

    def draw(self, random: np.random.Generator, size: int) -> Array:
        once = np.ones(size)
        taken = defaultdict(lambda: 0 * once, {(0, _FAILED): once})
        taken[0, 0] = _returns(random, once, self.returns)
        for state, returns, detours in reversed(self.removals):
            visits = 0 * once
            for origin, target, by_way, direct in detours:
                count, taken[origin, target] = _split(random, taken[origin, target], by_way, direct)
                taken[origin, state] = taken[origin, state] + count
                taken[state, target] = taken[state, target] + count
                visits += count
            taken[state, state] = _returns(random, visits, returns)
        stays = np.zeros((len(self.leaving), size))
        for (origin, _), count in taken.items():
            stays[origin] += count
        lives = sum(random.standard_gamma(n) / q for n, q in zip(stays, self.leaving, strict=True))
        return np.where(random.random(size) < self.fails, lives, np.inf)

    def extremes(self) -> tuple[bool, bool]:
        return False, self.fails < 1


def _poisson(random: np.random.Generator, means: Array) -> Array:
    return np.where(means < _MOST_COUNTED, random.poisson(np.minimum(means, _MOST_COUNTED)), means)


def _returns(random: np.random.Generator, visits: Array, odds: float) -> Array:
    """Negative binomial."""
    return _poisson(random, random.standard_gamma(visits) * odds) if odds else 0 * visits


def _split(random: np.random.Generator, count: Array, one: float, other: float) -> list[Array]:
    """Binomial, in those proportions. The rarer is drawn, so that it keeps its digits."""
    chance, is_few = min(one, other) / (one + other), count < _MOST_COUNTED
    rarer = 0 * count
    if chance:
        rarer += random.binomial(np.where(is_few, count, 0).astype(np.int64), chance)
        rarer[~is_few] = _poisson(random, count[~is_few] * chance)
    return [rarer, count - rarer] if one < other else [count - rarer, rarer]


def path_source(chain: PhaseType) -> PathSource | None:
    """None if it has too many transitions, or never fails."""
    pairs = zip(chain.links, map(number, chain.rates), strict=True)
    rates = {(a, b): rate for (a, b, _), rate in pairs if rate and a not in chain.down}
    mortal = set(reached(chain.down, [(b, a) for a, b in rates]))
    states = [s for s in reached([0], rates) if s in mortal and s not in chain.down]
    if not states or len(rates) > _MOST_DETOURS:
        return None
    place = {state: i for i, state in enumerate(states)} | dict.fromkeys(chain.down, _FAILED)
    rows: list[defaultdict[int, float]] = [defaultdict(float) for _ in states]
    for (origin, target), rate in rates.items():
        if origin in place:
            rows[place[origin]][place.get(target, _NEVER)] += rate
    leaving = tuple(sum(row.values()) for row in rows)
    for row, whole in zip(rows, leaving, strict=True):
        row.update({target: rate / whole for target, rate in row.items()})
    removals = []
    for state in range(len(states) - 1, 0, -1):
        back = rows[state].pop(state, 0.0)
        onward = sum(rows[state].values())
        detours = []
        for origin, row in enumerate(rows[:state]):
            entering = row.pop(state, 0.0)
            for target, chance in rows[state].items():
                if by_way := entering * chance / onward:
                    detours.append((origin, target, by_way, row[target]))
                    row[target] += by_way
        removals.append(_Removal(state, back / onward if onward else 0.0, tuple(detours)))
        if sum(len(each.detours) for each in removals) > _MOST_DETOURS:
            return None
    ending = rows[0][_FAILED] + rows[0][_NEVER]
    if ending < 1e-250:
        return None
    return PathSource(tuple(removals), rows[0][0] / ending, rows[0][_FAILED] / ending, leaving)
