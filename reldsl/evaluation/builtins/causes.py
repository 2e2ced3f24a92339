"""What a system is made of, and which of its items matter."""

from __future__ import annotations

from fractions import Fraction
from typing import Annotated

from reldsl.evaluation.builtins.life import asked
from reldsl.evaluation.call import Call
from reldsl.evaluation.kinds import Item, Number, Time, one_of
from reldsl.evaluation.modes import OneMode
from reldsl.evaluation.registry import builtin
from reldsl.scalars.arithmetic import ZERO, div, mul
from reldsl.scalars.terms import number
from reldsl.structure import census
from reldsl.structure.blocks import Part, walk

ImportanceMeasure = Annotated[
    str, one_of("birnbaum", "criticality", "raw", "rrw", "fussell_vesely", "diagnostic")
]


@builtin("causes")
def count(call: Call, x: Item) -> Number:
    """The number of physical parts in x. One that is shared counts once."""
    return Fraction(census.count(x))


@builtin("causes")
def share(call: Call, item: Item, x: Item, t: Time | None = None) -> Number:
    """The part of x's hazard at t that is due to item: a part, a mechanism or a subsystem.

    It covers all copies of item. With no t it is the chance that item's failure is the one
    that fails x, which for constant rates in series is its rate over the total.
    """
    from reldsl.analyses import shares

    mode = item.origin if isinstance(item, Part) else None
    if isinstance(mode, OneMode) and all(block.key != item.key for block in walk(x)):
        return mul(mode.share, share(call, mode.part, x, t))
    life = call.life(x)
    if life.rate is not None and call.admits(life.rate, (">", ZERO)):
        own = shares.rate_of(item, life)
        if own is not None:
            return div(own, life.rate)
    return asked(call, x, lambda: shares.share(item, life, None if t is None else number(t)), t=t)


@builtin("causes", "importance")
def importance_of(
    call: Call, item: Item, x: Item, t: Time, measure: ImportanceMeasure = "birnbaum"
) -> Number:
    """How much x's unreliability Q at t hangs on one copy of item.

    With Q₁ and Q₀ its value when item is failed and working: "birnbaum" is Q₁ − Q₀,
    "criticality" (Q₁ − Q₀)·q/Q, "raw" Q₁/Q, "rrw" Q/Q₀ and "diagnostic" q·Q₁/Q.
    "fussell_vesely" is the chance that a minimal cut set with item has failed, over Q.
    """
    from reldsl.analyses.importance import importance

    return asked(call, x, lambda: importance(item, call.life(x), number(t), measure), t=t)
