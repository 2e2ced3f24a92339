"""What a diagram says on a block, and over a group."""

from __future__ import annotations

from collections.abc import Callable
from typing import assert_never

from reldsl import units
from reldsl.analyses.reliability import ReliabilityAnalysis
from reldsl.components import distributions
from reldsl.components.probability_curve import ProbabilityCurve
from reldsl.diagnostics import Refusal
from reldsl.drawing import labels
from reldsl.scalars.terms import Label, Param, Scalar, number, params_in, value_of
from reldsl.structure import census
from reldsl.structure.blocks import (
    Block,
    BurnIn,
    Crews,
    DutyCycle,
    Group,
    Negation,
    Network,
    Part,
    Standby,
    Tested,
)
from reldsl.wording import counted


def _shown(scalar: Scalar, text: Callable[[float], str]) -> str:
    """Its value, or else the params that it waits for."""
    if value_of(scalar) is not None:
        return text(number(scalar))
    while isinstance(scalar, Label):
        scalar = scalar.args[0]
    if isinstance(scalar, Param):
        return labels.plain(scalar.name, 20)
    missing = dict.fromkeys(param.name for param in params_in([scalar]) if not param.args)
    return f"f({labels.plain(', '.join(missing), 20)})"


def _percent(share: float) -> str:
    return f"{labels.figure(100 * share, 8)}%"


def _hours(hours: float) -> str:
    return f"{labels.figure(hours)} h"


def _distribution(distribution: distributions.Distribution) -> str:
    if isinstance(distribution, distributions.Exponential):
        return "λ = " * (value_of(distribution.rate) is None) + _shown(
            distribution.rate, labels.rate
        )
    if isinstance(distribution, distributions.Probability):
        return f"p = {_shown(distribution.probability, labels.chance)}"
    if isinstance(distribution, distributions.HazardCurve | ProbabilityCurve):
        return distribution.TITLE
    shown = [
        "σ " * (parameter.symbol == "σ")
        + _shown(value, _hours if parameter.dimension == units.TIME else labels.figure)
        for parameter, value in distribution.parameters().items()
    ]
    return f"{distribution.TITLE.split()[-1]} {', '.join(shown)}"


def _failure_figure(block: Block, time: float) -> list[str]:
    """Of one copy, by itself. There is none where it would take a simulation, or a value."""
    life = ReliabilityAnalysis(block)
    try:
        if life.rate is not None:
            return [_distribution(distributions.Exponential(life.rate))]
        if life.is_timeless:
            return [f"p = {labels.chance(life.unreliability(0).value)}"]
        if life.method != "simulation":
            return [f"{labels.rate(life.hazard(time).value)} at {labels.time(time)}"]
    except Refusal:
        pass
    return []


def details(block: Block, time: float) -> list[str]:
    """The lines under a block's name."""
    if not isinstance(block, Part):
        parts = counted(census.count(block), "part")
        return [*_failure_figure(block, time), parts]
    if len(block.causes) == 1 and isinstance(
        distribution := block.causes[0].distribution, distributions.Exponential
    ):
        return [_distribution(distribution)]
    if block.chain is not None:
        return [*_failure_figure(block, time), f"Markov, {len(block.chain.states):,} states"]
    if len(block.causes) > 1:
        return [*_failure_figure(block, time), counted(len(block.causes), "mechanism")]
    distribution = block.causes[0].distribution
    return [
        *(
            []
            if isinstance(distribution, distributions.Probability)
            else _failure_figure(block, time)
        ),
        _distribution(distribution),
    ]


def members(block: Block) -> str:
    """The names of the first few."""
    return ", ".join(member.block.name for member in block.members[:9] if member.block.name)


def form(block: Block) -> str:
    """How its members are joined, in a word or three."""
    if isinstance(block, Crews):
        return counted(block.count, "repair crew")
    if isinstance(block, Tested):
        share = block.test.coverage
        finds = "" if value_of(share) == 1 else f", finds {_shown(share, _percent)}"
        return f"tested every {_shown(block.test.every, _hours)}{finds}"
    if isinstance(block, Group):
        if block.form == "series":
            return "series"
        return f"{block.needed:,} of {block.size:,}" if block.form == "k_of_n" else "parallel"
    if isinstance(block, DutyCycle | BurnIn):
        return " ".join([kind(block), *settings(block)])
    if isinstance(block, Negation):
        counts = f" {block.least:,} to {block.most:,}" * (block.form == "cardinality")
        return block.form + counts
    return kind(block)


def kind(block: DutyCycle | BurnIn | Network | Standby | Part) -> str:
    if isinstance(block, DutyCycle):
        return "duty"
    if isinstance(block, BurnIn):
        return "burn-in"
    if isinstance(block, Network):
        return "network"
    if isinstance(block, Standby):
        return "standby"
    if isinstance(block, Part):
        return "part"
    assert_never(block)


def settings(block: DutyCycle | BurnIn | Network | Standby | Part) -> list[str]:
    """What its `kind` leaves unsaid."""
    if isinstance(block, DutyCycle):
        return [_shown(block.duty, lambda duty: f"{labels.figure(100 * duty)}%")]
    if isinstance(block, BurnIn):
        return [_shown(block.duration, _hours)]
    if isinstance(block, Standby):
        words = [f"{block.running:,} run"] * (block.running > 1)
        if value_of(block.switch) != 1:
            words.append(f"switch {_shown(block.switch, _percent)}")
        if value_of(block.dormant) != 0:
            words.append(f"dormant {_shown(block.dormant, _percent)}")
        return words
    if isinstance(block, Network | Part):
        return []
    assert_never(block)


def is_plain_series(block: Block) -> bool:
    is_series = isinstance(block, Group) and block.form == "series"
    return is_series and not isinstance(block, Tested | Crews)


def caption(block: Block) -> str:
    """All that the lines cannot show. A plain series needs none."""
    words = [form(block)]
    if isinstance(block, Group) and not isinstance(block, Tested | Crews):
        words = {"series": [], "k_of_n": [f"{words[0]} must work"]}.get(block.form, words)
        if isinstance(block.correlation, tuple):
            words.append("correlated")
        elif block.correlation is not None:
            words.append(f"correlation {_shown(block.correlation, labels.figure)}")
    elif isinstance(block, Standby):
        words += settings(block)
    return ", ".join(words)


def beta(group: Group) -> str:
    assert group.beta is not None
    return f"β = {_shown(group.beta, _percent)}"
