"""Mean lives that need no integration, and but for a Markov chain no NumPy."""

from __future__ import annotations

import math

from reldsl.components.distributions import Weibull
from reldsl.components.interface import Parametric, PowerLaw
from reldsl.diagnostics import Refusal
from reldsl.scalars.arithmetic import Overflow
from reldsl.scalars.terms import number
from reldsl.structure.dependence import constant_rate
from reldsl.structure.modules import Leaf, Module, SpareGates, Vote, walk


def mean_life(module: Module) -> float | None:
    """For a lone distribution, a series of like-shaped Weibulls, or k of n like constant rates."""
    if isinstance(module, Vote) and 0 < module.needed < sum(module.counts):
        rate = _common_rate(module)
        if rate is None:
            return None
        return _harmonic(module.needed, sum(module.counts)) / rate if rate else math.inf
    if isinstance(module, Leaf) and len(module.distributions) == 1:
        distribution = module.distributions[0]
        if isinstance(distribution, Parametric) and not isinstance(distribution, PowerLaw):
            return _exp(distribution.log_mean())
    is_written = isinstance(module, Leaf) and module.component.chain is not None
    if is_written or isinstance(module, SpareGates):
        from reldsl.markov.first_passage import mean_time_to_outage

        return mean_time_to_outage(module, repaired=False)
    return _weibull_series(module)


def _common_rate(vote: Vote) -> float | None:
    rates = set()
    for member in vote.members:
        rate = constant_rate(member)
        rates.add(None if rate is None else number(rate))
        if None in rates or len(rates) > 1:
            return None
    return rates.pop()


def _harmonic(first: int, last: int) -> float:
    """Σ 1/j from `first` to `last`. After 2,000 terms the Euler–Maclaurin formula is exact."""
    cut = min(last, first + 2000)
    total = math.fsum(1 / j for j in range(first, cut + 1))
    rest = last - cut
    ends = rest * (last + cut) / (12 * (cut * last) ** 2) - rest / (2 * cut * last)
    return total + math.log1p(rest / cut) + ends


def _weibull_series(root: Module) -> float | None:
    """Weibulls of one shape in series make another, with Σ scale^−shape as its scale^−shape."""
    shape = None
    scales: dict[Module, float] = {}
    for module in walk(root):
        if isinstance(module, Leaf):
            members = []
            for distribution in module.distributions:
                if not isinstance(distribution, Weibull) or shape not in (
                    None,
                    number(distribution.shape),
                ):
                    return None
                shape = number(distribution.shape)
                members.append((1, number(distribution.scale)))
        elif isinstance(module, Vote) and module.is_series:
            members = [(n, scales[m]) for n, m in zip(module.counts, module.members, strict=True)]
        else:
            return None
        if shape is None or not members or not (least := min(scale for _, scale in members)):
            return None
        weight = math.fsum(n * (least / scale) ** shape for n, scale in members)
        scales[module] = least * weight ** (-1 / shape)
    if shape is None or not scales[root]:
        return None
    if shape > 0.02:
        return scales[root] * math.gamma(1 + 1 / shape)
    return _exp(math.log(scales[root]) + math.lgamma(1 + 1 / shape))


def _exp(log: float) -> float:
    if 709.7 < log < math.inf:
        raise overflow()
    return math.exp(log)


def overflow() -> Refusal:
    return Overflow(
        "too-large",
        "overflow: the mean life rests on times past the largest number, about 1.8e308 h",
        "check each Weibull shape and lognormal sigma, or ask for `b_life`",
    )
