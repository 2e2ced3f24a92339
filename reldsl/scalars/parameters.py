"""What a number of a component or a structure stands for, and the values that it may take."""

from typing import Literal, NamedTuple

from reldsl import units
from reldsl.units import Dimension

Range = Literal["probability", "non-negative", "positive"]


class Parameter(NamedTuple):
    """A formula shows it as `symbol`, subscripted by its part, and explains it by `meaning`."""

    name: str
    symbol: str
    meaning: str
    dimension: Dimension
    range: Range


RATE = Parameter("rate", "λ", "failure rate", units.RATE, "non-negative")
PROBABILITY = Parameter("probability", "q", "probability of failure", units.NUMBER, "probability")
MDT = Parameter("mdt", "MDT", "mean down time", units.TIME, "non-negative")
SWITCH = Parameter("switch", "p", "chance that a take-over succeeds", units.NUMBER, "probability")
DORMANT = Parameter("dormant share", "d", "dormancy factor", units.NUMBER, "probability")
CORRELATION = Parameter("correlation", "r", "correlation", units.NUMBER, "probability")
BURN_IN_TIME = Parameter("burn-in time", "b", "burn-in time", units.TIME, "non-negative")
