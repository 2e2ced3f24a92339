"""The mean time to the first outage of a structure, at the present values."""

from __future__ import annotations

from reldsl.markov import repair
from reldsl.markov.ctmc import Ctmc
from reldsl.markov.generator import Generator
from reldsl.markov.steady_state import mean_time_to_absorption
from reldsl.scalars.terms import Scalar, no_value, number, value_of
from reldsl.structure.modules import Module


def generator_of(chain: Ctmc[Scalar]) -> Generator:
    if any(value_of(rate) is None for rate in chain.rates):
        raise no_value(chain.rates)
    return Generator.of(chain.with_rates(number))


def mean_time_to_outage(module: Module, repaired: bool = True) -> float:
    chain, sound = repair.first_outage(module, True, repaired)
    return number(sound) * mean_time_to_absorption(generator_of(chain))
