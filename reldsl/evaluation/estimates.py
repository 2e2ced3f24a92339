"""A fit's estimates as terms, which a draw or the search for a bound may give other values."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from typing import TYPE_CHECKING

from reldsl import units
from reldsl.diagnostics import Refusal
from reldsl.evaluation import draws
from reldsl.evaluation.call import Call
from reldsl.evaluation.memo import Memo
from reldsl.evaluation.values import Context
from reldsl.scalars.terms import (
    Param,
    ParamWithoutValue,
    RandomSource,
    Scalar,
    Uncertain,
    number,
    params_in,
)

if TYPE_CHECKING:
    from reldsl.analyses.life_data.bounds import Weibayes
    from reldsl.analyses.life_data.fitting import LifeFit
    from reldsl.analyses.life_data.growth import GrowthFit
    from reldsl.scalars.arrays import Array


@dataclass(eq=False)
class Estimates:
    """One fit, however often it is written. Weibayes with no failure has bounds but no `fit`."""

    source: RandomSource
    fit: LifeFit | GrowthFit | None
    weibayes: Weibayes | None = None


class Fitted(Uncertain):
    """Entry `index` of the estimate, on the scale on which that is nearly normal."""

    __slots__ = ("estimates", "index", "is_assumed")

    def __init__(self, of: Estimates, index: int, like: Uncertain, is_assumed: bool) -> None:
        super().__init__(like.source, like.point, like.quantile, (), like.args[0], like.trial)
        self.estimates, self.index, self.is_assumed = of, index, is_assumed


class _NoEstimate(Param):
    __slots__ = ()

    def why_no_value(self) -> Refusal:
        return ParamWithoutValue(
            "no-answer",
            f"no unit failed, so the {self.name} has no estimate of the scale, but only a bound",
            'ask for one, as in `bound(b_life(x, 10%), 90%, side = "lower")`',
            related=[(self.span, "the fit")] if self.span else [],
        )


# Of the context in which a bound evaluates its figure: the values to take for some estimates.
_ASSUMED = Memo[None, dict[Estimates, Sequence[float]]]()


def assuming(context: Context, points: dict[Estimates, Sequence[float]]) -> Context:
    """A context with guards of its own, since a bound does not move with the estimates."""
    inner = context.child({})
    inner.guards, inner.trial = {}, context.trial or bool(points)
    _ASSUMED.of(inner)[None] = points
    return inner


def outside_bounds(context: Context) -> Context:
    """Where the data are the same as here, and need not be read again."""
    while context.parent is not None and _ASSUMED.of(context):
        context = context.parent
    return context


def _assumptions(context: Context | None) -> Iterator[dict[Estimates, Sequence[float]]]:
    while context is not None:
        yield from _ASSUMED.of(context).values()
        context = context.parent


def terms(call: Call, estimates: Estimates, inputs: Sequence[Scalar]) -> list[Scalar]:
    """`inputs` are what the fit was made from."""
    source, context, fit = estimates.source, call.context, estimates.fit
    assumptions = list(_assumptions(context))
    assumed = next((points[estimates] for points in assumptions if estimates in points), None)
    values: list[Scalar]
    if assumed is not None:
        values = [*map(float, assumed)]
    elif fit is not None:
        values = [call.result(float(value), inputs) for value in fit.estimate]
    elif assumptions and (weibayes := estimates.weibayes):
        # Any value will do for a bound to learn what its figure rests on.
        values = [call.result(weibayes.log_exposure / weibayes.shape, inputs)]
    else:
        values = [_NoEstimate(source.name, units.NUMBER, None, source.span)]
    found: list[Scalar] = []
    for index, value in enumerate(values):
        quantile = partial(_drawn, estimates, index)
        if assumed is None and fit is not None:
            # A plain number, since a draw that moves the fit's own inputs must fit again.
            like = draws.uncertain_input(context, source, number(value), quantile)
            if like.args[0] is like.point:
                like = Uncertain(source, like.point, quantile, (), value, context.draw)
        else:
            like = Uncertain(source, value, quantile, (), value, context.draw)
        found.append(Fitted(estimates, index, like, assumed is not None))
    return found


def _drawn(estimates: Estimates, index: int, uniforms: Array) -> Array:
    import numpy as np
    from scipy.special import ndtri

    fit = estimates.fit
    assert fit is not None, "a figure with no value is never drawn"
    return np.asarray(
        fit.estimate[index] + ndtri(uniforms) @ np.linalg.cholesky(fit.covariance)[index]
    )


def fitted_in(scalars: Iterable[Scalar]) -> list[Fitted]:
    return [param for param in params_in(scalars) if isinstance(param, Fitted)]
