"""The chains that answer questions about a structure: up to its first outage, or throughout."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from reldsl import limits
from reldsl.components.phase_type import PhaseType
from reldsl.diagnostics import Refusal
from reldsl.markov.ctmc import FAILED, Ctmc, Transition
from reldsl.markov.events import Chain, Event, starts_of
from reldsl.markov.structures import ChainBuilder
from reldsl.scalars.arithmetic import ONE, div, mul, power, total
from reldsl.scalars.terms import Scalar
from reldsl.structure.coherence import require_coherent
from reldsl.structure.modules import Module, leaves
from reldsl.structure.repairable import split_series


class FirstOutage(NamedTuple):
    """The states that work, given that it works at the start, which has the chance `sound`."""

    chain: Ctmc[Scalar]
    sound: Scalar


def chain(module: Module, by_value: bool = False) -> Ctmc[Scalar]:
    """Up to the first outage of a repaired structure that is sure to start in state 0."""
    for leaf in leaves(module):
        leaf.component.refuse_fixed_probability()
    return first_outage(module, by_value).chain


def first_outage(module: Module, by_value: bool, repaired: bool = True) -> FirstOutage:
    """Refuses past `limits.MARKOV_STATES`, and what has no constant rates."""
    require_coherent(module, "the time to a first outage")
    builder = ChainBuilder(by_value, repaired)
    fatal, rest = split_series(module)
    sound: Scalar = ONE
    members = []
    with limits.deep_stack():
        for member, count in builder.counted(rest, rest.values()).items():
            own = builder.chain(member, pruned=True)
            if not own.start:
                message = (
                    "this does not work even when every part does, so it has no time to failure"
                )
                raise Refusal("no-answer", message, "check for a group with too few members")
            if builder.has_burn_in and builder.has_demand:
                raise Refusal(
                    "unsupported",
                    "with repair, a fixed `probability` cannot stand beside the `burn_in` of a "
                    "redundant assembly",
                    "put `burn_in` on the parts",
                )
            chance = total(weight for _, weight in starts_of(own))
            if repaired and builder.has_demand:
                own = _drawn_afresh(own, chance)
            sound = mul(sound, power(chance, ONE * count))
            members.append((own, count))
        whole = _finished(builder.voted(members, 0, True, fatal))
    return FirstOutage(replace(whole, down=(), outages=()), ONE if builder.has_burn_in else sound)


def availability_chain(
    module: Module, by_value: bool = False, long_run: bool = False
) -> Ctmc[Scalar]:
    """Every state, those that are down too. One for the `long_run` may serve for that alone."""
    builder = ChainBuilder(by_value)
    with limits.deep_stack():
        shared = builder.processor_sharing(module) if long_run else None
        return _finished(shared or builder.chain(module))


def written_chain(written: PhaseType) -> Ctmc[Scalar]:
    """That of a `markov` block, with its states in their own order."""
    moves = [Transition(a, b, 1, index) for index, (a, b, _) in enumerate(written.links)]
    return Ctmc.of(len(written.states), written.rates, moves)


def _drawn_afresh(chain: Chain, chance: Scalar) -> Chain:
    """Joins the states that it may start in, so each return there meets new demands."""
    count = len(chain.start)
    source, target, multiple, rate = (np.array(column, np.int64) for column in chain.columns)
    events = list(chain.rates)
    if count > 1:
        shares = [div(weight, chance) for _, weight in starts_of(chain)]
        for place in np.flatnonzero(source < count):
            events.append(chain.rates[rate[place]].scaled(shares[source[place]]))
            rate[place] = len(events) - 1
    source = np.maximum(source - count + 1, 0)
    target = np.where(target == FAILED, FAILED, np.maximum(target - count + 1, 0))
    size = chain.size - count + 1
    columns = source, target, multiple, rate
    return Ctmc(size, tuple(events), columns, np.zeros(size, np.int64), start=((0, Event(ONE)),))


def _finished(chain: Chain) -> Ctmc[Scalar]:
    """Without the states that an instant repair leaves at once, and with plain rates."""
    source, target, multiple, rate = (np.asarray(column, np.int64) for column in chain.columns)
    used = np.flatnonzero(np.bincount(rate, minlength=len(chain.rates)))
    for event in (chain.rates[index] for index in used):
        if event.unknown:
            raise event.unknown
    down = np.append(np.asarray(chain.down) > 0, True)
    outages = ~down[source] & down[target]
    start = starts_of(chain)
    instant = np.array([event.instant for event in chain.rates], dtype=bool)[rate]
    if instant.any():
        onward = np.append(np.arange(chain.size), FAILED)
        onward[source[instant]] = target[instant]
        while not np.array_equal(further := onward[onward], onward):
            onward = further
        lasting = onward == np.append(np.arange(chain.size), FAILED)
        number = np.append(np.cumsum(lasting[:-1]) - 1, FAILED)
        source, target, multiple, rate, outages = (
            column[~instant]
            for column in (number[source], number[onward[target]], multiple, rate, outages)
        )
        start = [(int(number[onward[state]]), weight) for state, weight in start]
        down, used = down[lasting], np.unique(rate)
    rates, rate = _distinct(chain.rates, used.tolist(), rate)
    return Ctmc(
        len(down) - 1,
        rates,
        (source, target, multiple, rate),
        down[:-1],
        outages,
        () if [state for state, _ in start] == [0] else tuple(start),
    )


def _distinct(
    events: Sequence[Event], used: list[int], indices: np.ndarray
) -> tuple[tuple[Scalar, ...], np.ndarray]:
    places: dict[Scalar, int] = {}
    new = np.zeros(len(events), np.int64)
    new[used] = [places.setdefault(events[index].rate, len(places)) for index in used]
    return tuple(places), new[indices]
