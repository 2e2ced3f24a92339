"""Questions about an item whose parts are repaired, each in its own `mdt`."""

from __future__ import annotations

from fractions import Fraction
from typing import TYPE_CHECKING

from reldsl.diagnostics import did_you_mean
from reldsl.evaluation.builtins.life import asked, with_complement
from reldsl.evaluation.call import Call
from reldsl.evaluation.kinds import Count, Duration, Item, Number, Rate, Text, Time
from reldsl.evaluation.memo import Memo
from reldsl.evaluation.registry import builtin
from reldsl.scalars.arithmetic import mul
from reldsl.scalars.terms import Estimate, Scalar, number
from reldsl.structure.blocks import Block, Crews, Member, named
from reldsl.structure.modules import Leaf
from reldsl.units import HOURS_PER_YEAR

if TYPE_CHECKING:
    from reldsl.analyses.availability import AvailabilityAnalysis


_ANALYSES: Memo[Block, AvailabilityAnalysis] = Memo()


def _repair(call: Call, x: Block) -> AvailabilityAnalysis:
    from reldsl.analyses.availability import AvailabilityAnalysis

    known = _ANALYSES.of(call.context)
    if x not in known:
        known[x] = AvailabilityAnalysis(call.life(x).module)
    return known[x]


def _time(t: Scalar | None) -> float | None:
    return None if t is None else number(t)


@builtin("repair")
def availability(call: Call, x: Item, t: Time | None = None) -> Number:
    """The share of the time that x works, in the long run.

    With t, it is the chance that x works at that time, after a start with every part working.
    """
    found = asked(
        call, x, lambda: _repair(call, x).availability(_time(t)), t=t, arrays="availability"
    )
    return with_complement(call, found, unavailability, x, t)


@builtin("repair")
def unavailability(call: Call, x: Item, t: Time | None = None) -> Number:
    """1 − availability, to full accuracy however small it is."""
    return asked(
        call, x, lambda: _repair(call, x).unavailability(_time(t)), t=t, arrays="unavailability"
    )


@builtin("repair")
def nines(call: Call, x: Item) -> Number:
    """The availability as a number of nines, −log10(unavailability): 99.999% is 5."""
    return asked(call, x, _repair(call, x).nines, arrays="nines")


@builtin("repair")
def downtime(call: Call, x: Item, period: Duration | None = None) -> Time:
    """The time that x is down in a period, on average. The period is a year unless given."""
    call = call.named("unavailability")
    return mul(Fraction(HOURS_PER_YEAR) if period is None else period, unavailability(call, x))


@builtin("repair")
def mean_up_time(call: Call, x: Item) -> Time:
    """The mean time from the end of one outage of x to the start of the next, in the long run."""
    return asked(call, x, _repair(call, x).mean_up_time)


@builtin("repair")
def outage_frequency(call: Call, x: Item) -> Rate:
    """How often x goes down, in the long run: 1/(mean up time + mean down time)."""
    return asked(call, x, _repair(call, x).outage_frequency)


@builtin("repair")
def crews(call: Call, x: Item, n: Count) -> Item:
    """x, with at most n of its parts under repair at once, in the order in which they failed."""
    if n < 1:
        cure = "give at least 1; for no repair at all, ask for `reliability`"
        raise call.refuse("n", "with no crew nothing is ever repaired", cure)
    members = (Member(x, None, call.span("x")),)
    return Crews(
        key=call.key(), span=call.span(), members=members, form="series", needed=1, count=n
    )


@builtin("repair")
def state_probability(call: Call, x: Item, state: Text, t: Time | None = None) -> Number:
    """The chance that the `markov` block x is in that state at t, or without t in the long run."""
    from reldsl.numeric import chains

    leaf = call.life(x).module
    if not isinstance(leaf, Leaf) or (chain := leaf.component.chain) is None:
        message = f"{named(x, 'this')} is no `markov` block, so it has no named states"
        raise call.refuse("x", message, "name the block itself, or ask for `availability(x)`")
    if state not in chain.states:
        listed = ", ".join(f'"{name}"' for name in chain.states[:8])
        cure = did_you_mean(state, chain.states) or f"its states include {listed}"
        raise call.refuse("state", f'{named(x)} has no state "{state}"', cure, "unknown-name")
    place = chain.states.index(state)
    return asked(call, x, lambda: Estimate(chains.state_probability(leaf, place, _time(t))), t=t)


@builtin("repair")
def mean_down_time(call: Call, x: Item) -> Time:
    """The mean length of an outage of x, in the long run."""
    return asked(call, x, _repair(call, x).mean_down_time)
