"""A confidence bound as a term, so that each figure made from it can say what it is."""

from __future__ import annotations

from typing import Literal, NamedTuple

from reldsl.analyses.evidence import Side
from reldsl.scalars.terms import HAS_RESULT, Estimate, Label, Param, Result, Scalar, Term, walk

BoundMethod = Literal["likelihood", "fisher", "chi-square", "crow"]
METHOD_NAMES: dict[BoundMethod, str] = {
    "likelihood": "likelihood ratio",
    "fisher": "Fisher matrix",
    "chi-square": "chi-square",
    "crow": "Crow",
}


class Confidence(NamedTuple):
    """Of a one-sided bound. `is_direct` is false for a figure that was worked out from one."""

    level: float
    side: Side
    method: BoundMethod
    is_unbounded: bool = False
    is_direct: bool = True

    def __str__(self) -> str:
        said = f"{100 * self.level:.10g}% {self.side} bound by {METHOD_NAMES[self.method]}"
        said = said if self.is_direct else f"from the {said}"
        return f"{said}: unbounded, as the data set no limit" if self.is_unbounded else said


class BoundResult(Result):
    __slots__ = ("confidence",)

    def __init__(self, like: Result, confidence: Confidence, figure: Scalar) -> None:
        estimate = None if like.value is None else Estimate(float(like.value), like.method)
        super().__init__(like.query, estimate, [arg for arg in like.args if isinstance(arg, Param)])
        self.confidence = confidence
        # What the figure was asked of, so that the bound keeps its caveats.
        asked = [term for term in walk([figure]) if isinstance(term, Result) and term.subject]
        self.subject, self.time = (asked[-1].subject, asked[-1].time) if asked else (None, None)


def bounds_in(value: Scalar) -> tuple[Confidence, ...]:
    """The bound that this is, or those that it was worked out from."""
    while isinstance(value, Param | Label) and value.args:
        value = value.args[0]
    if isinstance(value, BoundResult):
        return (value.confidence,)
    if not isinstance(value, Term):
        return ()
    found = walk([value], lambda term: term.flags & HAS_RESULT)
    bounds = [term.confidence for term in found if isinstance(term, BoundResult)]
    return tuple(dict.fromkeys(one._replace(is_direct=False) for one in bounds))
