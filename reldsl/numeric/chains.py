"""Markov chains as rows of the evaluator: up to the first outage, at a time, in the long run."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial
from typing import Generic, TypeVar, assert_never

import numpy as np

from reldsl.components.component import Measure
from reldsl.components.phase_type import TRANSITION_RATE, PhaseType
from reldsl.diagnostics import Refusal
from reldsl.markov import repair
from reldsl.markov.ctmc import Ctmc, beyond_range
from reldsl.markov.elimination import of_many
from reldsl.markov.first_passage import generator_of
from reldsl.markov.generator import Generator, rates_of
from reldsl.markov.steady_state import LEAST, long_run, stationary
from reldsl.markov.transient import TransientSolver
from reldsl.numeric.substitution import distinct_rows
from reldsl.numeric.survival import Evaluate
from reldsl.scalars.arithmetic import ONE, sub
from reldsl.scalars.arrays import Array, Bindings, Indices
from reldsl.scalars.logspace import LogState, Times, from_smaller
from reldsl.scalars.replay import ParameterArray
from reldsl.scalars.terms import Scalar
from reldsl.structure.blocks import Cause, Part
from reldsl.structure.modules import Leaf, Module, leaves
from reldsl.structure.repairable import has_constant_rates

# From whether equal values make parts alike: a chain, and other scalars that go with it.
Build = Callable[[bool], tuple[Ctmc[Scalar], list[Scalar]]]
_Solved = TypeVar("_Solved")
_MOST_CACHED = 64
_MOST_STATES_AT_ONCE = 40


class _Cases(Generic[_Solved]):
    """A chain, solved once for each setting of the params that are bound."""

    def __init__(self, build: Build, solve: Callable[[Ctmc[float], list[float]], _Solved]) -> None:
        self._build, self._solve = build, solve
        self._built: dict[bool, tuple[Ctmc[Scalar], ParameterArray]] = {}
        self._solved: dict[tuple[object, ...], _Solved] = {}

    def values(self, bindings: Bindings, size: int) -> tuple[Ctmc[Scalar], Array]:
        """A row for each case: the rates, the weights of the start, and the other scalars."""
        by_value = not bindings
        if by_value not in self._built:
            chain, others = self._build(by_value)
            scalars = [*chain.rates, *(weight for _, weight in chain.start), *others]
            self._built[by_value] = chain, ParameterArray(TRANSITION_RATE, scalars)
        chain, scalars_of = self._built[by_value]
        values = scalars_of(bindings)
        return chain, np.broadcast_to(values, (len(values), size)).T

    def __call__(self, bindings: Bindings, size: int) -> Iterator[tuple[_Solved, Indices]]:
        chain, table = self.values(bindings, size)
        for row, positions in distinct_rows(table):
            if (key := (bool(bindings), *row)) not in self._solved:
                if len(self._solved) > _MOST_CACHED:
                    self._solved.clear()
                rates, rest = row[: len(chain.rates)], row[len(chain.rates) :]
                start = tuple(zip((state for state, _ in chain.start), rest, strict=False))
                numbers = Ctmc(chain.size, tuple(rates), chain.columns, chain.down, chain.outages)
                self._solved[key] = self._solve(replace(numbers, start=start), rest[len(start) :])
            yield self._solved[key], positions


def source_of(module: Module, measure: Measure) -> Evaluate:
    match measure:
        case "reliability" | "first outage":
            if measure == "reliability" and not has_constant_rates(module):
                raise Refusal(
                    "unsupported",
                    "a `standby` with several that run, or with a shared spare, can only be "
                    "simulated unless its rates are constant, and this needs exact curves",
                    "ask for `reliability` or `mtbf` of the whole",
                )
            repaired = measure == "first outage"
            return FirstOutageSource(partial(repair.first_outage, module, repaired=repaired))
        case "availability":
            return AvailabilitySource(module)
        case "steady availability":
            return SteadyStateSource(module)
        case _:
            assert_never(measure)


def life_source(written: PhaseType) -> Evaluate:
    """A `markov` block, up to its first down state."""
    return source_of(Leaf(Part(causes=(Cause(written),)), (written,)), "reliability")


class FirstOutageSource:
    """The chance of no outage up to a time."""

    def __init__(self, first_outage: Callable[[bool], repair.FirstOutage]) -> None:
        def build(by_value: bool) -> tuple[Ctmc[Scalar], list[Scalar]]:
            chain, sound = first_outage(by_value)
            return chain, [sound, sub(ONE, sound)]

        def solve(chain: Ctmc[float], chances: list[float]) -> tuple[TransientSolver, Array]:
            generator = Generator.of(chain)
            logs = np.array(from_smaller(np.log(np.array(chances)[:, None])))
            return TransientSolver(generator, generator.exits[None]), logs

        self._cases = _Cases(build, solve)

    def __call__(self, clock: Times, bindings: Bindings, hazard: bool) -> LogState:
        found = np.empty((3, len(clock.time)))
        for (solver, (sound, dead)), positions in self._cases(bindings, len(clock.time)):
            log_sf, log_cdf, [rate] = solver(clock.part(positions))
            found[:, positions] = sound + log_sf, np.logaddexp(dead, sound + log_cdf), rate
        return LogState(*found)


def _rewards(chain: Ctmc[float], generator: Generator) -> Array:
    """In each state: whether it is up, whether it is down, and its rate of outages."""
    down, outages = np.asarray(chain.down, bool), np.asarray(chain.outages, bool)
    sources = np.asarray(chain.columns[0], np.intp)
    failing = np.bincount(sources[outages], rates_of(chain)[outages], chain.size)
    return np.array([~down, down, failing], dtype=float)[:, generator.states]


def _state(logs: Array) -> LogState:
    """The hazard is the rate of outages while up."""
    return LogState(
        *from_smaller(logs[:2]), np.where(logs[0] > -np.inf, logs[2] - logs[0], -np.inf)
    )


def _whole_chain(module: Module, long_run: bool) -> Build:
    for leaf in leaves(module):
        if leaf.testing:
            raise Refusal(
                "unsupported",
                f"`{leaf.part.name}` is proof-tested, which is known only for parts that are "
                "independent, and so not in `crews`, `standby` or a group with `correlation`",
                "write the group with `parallel` or `k_of_n`, or as a `markov` block",
            )
    return lambda by_value: (repair.availability_chain(module, by_value, long_run), [])


class AvailabilitySource:
    """The chance of being up at a time, after a start with every part working."""

    def __init__(self, module: Module) -> None:
        def solve(chain: Ctmc[float], _: list[float]) -> TransientSolver:
            generator = Generator.of(chain)
            return TransientSolver(generator, _rewards(chain, generator))

        self._cases = _Cases(_whole_chain(module, long_run=False), solve)

    def __call__(self, clock: Times, bindings: Bindings, hazard: bool) -> LogState:
        found = np.empty((3, len(clock.time)))
        for solver, positions in self._cases(bindings, len(clock.time)):
            found[:, positions] = solver(clock.part(positions)).rewards
        return _state(found)


class SteadyStateSource:
    """The chance of being up in the long run."""

    def __init__(self, module: Module) -> None:
        self._written = [leaf for leaf in leaves(module) if leaf.component.chain is not None]
        self._cases = _Cases(_whole_chain(module, long_run=True), _long_run_rewards)

    def __call__(self, clock: Times, bindings: Bindings, hazard: bool) -> LogState:
        for leaf in self._written:
            assert leaf.component.chain is not None
            check_long_run(leaf, leaf.component.chain.down, "availability")
        size = len(clock.time)
        found = _many_long_runs(*self._cases.values(bindings, size)) if bindings else None
        if found is None:
            found = np.empty((3, size))
            for means, positions in self._cases(bindings, size):
                found[:, positions] = means[:, None]
        return _state(np.log(found))


def _long_run_rewards(chain: Ctmc[float], _: list[float]) -> Array:
    generator = Generator.of(chain)
    rewards = _rewards(chain, generator)
    means = rewards @ long_run(generator)
    recurs = (rewards[:, np.any(generator.closed_classes, axis=0)] > 0).any(axis=1)
    if (recurs & (means < LEAST)).any():
        raise beyond_range("the long run of this group")
    return np.asarray(means)


def _many_long_runs(chain: Ctmc[Scalar], table: Array) -> Array | None:
    """Of a small chain at all settings at once, if it is irreducible at each."""
    size = chain.size
    if not 1 < size <= _MOST_STATES_AT_ONCE or not (table > 0).all():
        return None
    pattern = Generator.of(chain.with_rates(lambda _: 1.0))
    if pattern.size < size or not pattern.closed_classes[0].all():
        return None
    sources, targets, multiples, indices = map(np.asarray, chain.columns)
    down, outages = np.asarray(chain.down, bool), np.asarray(chain.outages, bool)
    found = []
    for part in np.array_split(table, 1 + len(table) * size**2 // 4_000_000):
        rates = part[:, indices] * multiples
        matrices = np.zeros((len(part), size, size))
        for column, (source, target) in enumerate(zip(sources, targets, strict=True)):
            matrices[:, source, target] += rates[:, column]
        shares = of_many(matrices / rates.max(axis=1)[:, None, None])
        failing = (shares[:, sources] * rates)[:, outages].sum(axis=1)
        found.append([shares[:, ~down].sum(axis=1), shares[:, down].sum(axis=1), failing])
    means = np.concatenate(found, axis=1)
    return means if (means > LEAST).all() else None


def _written(leaf: Leaf) -> Generator:
    assert leaf.component.chain is not None
    return generator_of(repair.written_chain(leaf.component.chain))


def check_long_run(leaf: Leaf, states: frozenset[int], figure: str) -> None:
    """Refuses if the long-run chance of those states of a `markov` block rests on its start."""
    chain, generator = leaf.component.chain, _written(leaf)
    if len(classes := generator.closed_classes) < 2:
        return
    inside = np.isin(generator.states, list(states))
    values = [stationary(generator.within(each)) @ inside[each] for each in classes]
    low, high = int(np.argmin(values)), int(np.argmax(values))
    if values[high] - values[low] > 1e-12 * values[high]:
        assert chain is not None
        one, other = (chain.states[generator.states[classes[i]][0]] for i in sorted((low, high)))
        raise Refusal(
            "no-answer",
            f"the long-run {figure} of `{leaf.part.name}` depends on where it starts: nothing "
            f"leads from `{one}` to `{other}`, or back",
            "add the transition that is missing, or ask for it at a time",
            related=[(leaf.part.span, "declared here")] if leaf.part.span else [],
        )


def state_probability(leaf: Leaf, state: int, t: float | None) -> float:
    """Of a `markov` block, at a time or in the long run."""
    generator = _written(leaf)
    is_state = (generator.states == state).astype(float)
    if t is None:
        check_long_run(leaf, frozenset([state]), "probability of a state")
        return float(is_state @ long_run(generator))
    found = TransientSolver(generator, is_state[None])(Times.at(np.array([t])))
    return min(float(np.exp(found.rewards[0, 0])), 1.0)
