"""The stock of spares that a fleet needs."""

from __future__ import annotations

from typing import TYPE_CHECKING, Annotated, Literal

from reldsl.evaluation.builtins.life import asked
from reldsl.evaluation.call import Call
from reldsl.evaluation.kinds import Chance, Count, Item, Number, Time, one_of
from reldsl.evaluation.registry import builtin
from reldsl.scalars.terms import Estimate, Scalar, exact, number
from reldsl.structure.blocks import Block

if TYPE_CHECKING:
    from reldsl.analyses.demand import Demand

Method = Annotated[Literal["poisson", "binomial"], one_of("poisson", "binomial")]


def _demand(call: Call, x: Block, fleet: int, time: Scalar, method: Method) -> Demand:
    from reldsl.analyses.spares import item_demand

    return item_demand(call.life(x), fleet, number(time), method)


@builtin("spares")
def spares(
    call: Call, x: Item, fleet: Count, time: Time, confidence: Chance, method: Method = "poisson"
) -> Number:
    """The least stock of x that lasts a fleet for that time, with that confidence.

    "poisson" needs a constant rate, and lets a replacement fail too. "binomial" takes any life,
    and counts each of the fleet at most once.
    """

    def stock() -> Estimate:
        found = _demand(call, x, fleet, time, method).stock(exact(confidence))
        return Estimate(float(found), call.life(x).method)

    return asked(call, x, stock, time, confidence)


@builtin("spares")
def spares_confidence(
    call: Call, x: Item, stock: Count, fleet: Count, time: Time, method: Method = "poisson"
) -> Number:
    """The chance that this stock of x lasts a fleet for that time."""

    def confidence() -> Estimate:
        found = _demand(call, x, fleet, time, method).confidence(stock)
        return Estimate(found, call.life(x).method)

    return asked(call, x, confidence, time)
