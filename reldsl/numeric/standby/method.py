"""Which method evaluates a standby group, and what is left to simulation. Needs no NumPy."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from itertools import groupby
from typing import assert_never

from reldsl.scalars.terms import Method, Scalar, value_of
from reldsl.structure.dependence import constant_rate
from reldsl.structure.modules import (
    BooleanDag,
    BurnInModule,
    Leaf,
    LoadSharingModule,
    Module,
    SpareGates,
    StandbyModule,
    Vote,
    walk,
)
from reldsl.structure.repairable import has_constant_rates

# Past these sizes a chain or a convolution takes many seconds, and simulation does not.
MOST_STATES = 300
MOST_CONVOLVED = 24


def standby_method(module: StandbyModule) -> Method:
    """`exact` is good to nine digits or more, and `quadrature` to six or more."""
    rates = constant_rates(module)
    if rates is not None:
        counts = [count for _, count in runs_of(map(_likeness, rates), module.counts)]
        if has_exact_form(counts, warm=value_of(module.dormant) != 0):
            return "exact"
    return "quadrature" if sum(module.counts) <= MOST_CONVOLVED else "simulation"


def only_simulated(module: Module) -> bool:
    """Whether this module itself, whatever its members are, is beyond the other methods."""
    match module:
        case StandbyModule():
            return sum(module.counts) > MOST_CONVOLVED and standby_method(module) == "simulation"
        case SpareGates():
            return not has_constant_rates(module)
        case LoadSharingModule():
            return True
        case Leaf() | Vote() | BooleanDag() | BurnInModule():
            return False
        case _:
            assert_never(module)


def needs_simulation(module: Module) -> bool:
    """Whether it holds coupled failures, or a standby group too long to convolve."""
    return any(map(only_simulated, walk(module)))


def constant_rates(module: StandbyModule) -> list[Scalar] | None:
    rates = [rate for member in module.members if (rate := constant_rate(member)) is not None]
    return rates if len(rates) == len(module.members) else None


def runs_of(rates: Iterable[float], counts: Sequence[int]) -> list[tuple[float, int]]:
    """Each rate in turn with its copies, neighbours of one rate taken together."""
    runs = groupby(zip(rates, counts, strict=True), key=lambda pair: pair[0])
    return [(rate, sum(count for _, count in run)) for rate, run in runs]


def has_exact_form(counts: Sequence[int], warm: bool) -> bool:
    """Whether runs of constant rates have a closed form, or a chain that is small enough."""
    states, behind = 0, 1
    for count in reversed(counts):
        states += count * behind
        behind *= count + 1 if warm else 1
        if states > MOST_STATES:
            return len(counts) == 1
    return True


def _likeness(rate: Scalar) -> float:
    value = value_of(rate)
    return -id(rate) if value is None else float(value)
