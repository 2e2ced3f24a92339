"""Lives and growth curves fitted to data, and confidence bounds on what rests on them."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import Annotated, Literal

from reldsl import ast, units
from reldsl.analyses.evidence import Side as SideName
from reldsl.checks import time_scales, types
from reldsl.checks.signatures import Checked
from reldsl.checks.types import Type
from reldsl.components import distributions
from reldsl.diagnostics import Refusal
from reldsl.evaluation import selections
from reldsl.evaluation.call import Call
from reldsl.evaluation.kinds import (
    Campaign,
    Chance,
    Duration,
    Kind,
    Positive,
    deferred,
    list_of,
    one_of,
)
from reldsl.evaluation.registry import builtin
from reldsl.evaluation.values import Fit, Lazy, Record, Slot
from reldsl.scalars.arithmetic import ONE, div, exp, mul, power
from reldsl.scalars.terms import Scalar, number, value_of

_SCORES = (("log_likelihood", types.NUMBER), ("aic", types.NUMBER))
_GROWTH = Type(
    "growth",
    fields=(("shape", types.NUMBER), ("mtbf", types.TIME), ("scale", types.TIME), *_SCORES),
)


def _listed_params(node: ast.Expr) -> list[ast.Name | ast.Attribute]:
    entries = node.items if isinstance(node, ast.List) else [node]
    return [entry for entry in entries if isinstance(entry, ast.Name | ast.Attribute)]


def _slots(call: Call, argument: Lazy, name: str) -> tuple[Slot, ...]:
    return tuple(
        call.evaluator.locate(one, argument.scope) for one in _listed_params(argument.node)
    )


Params = Annotated[tuple[Slot, ...], Kind("[params]", (types.UNKNOWN,), _slots)]
Times = Annotated[list[Scalar], list_of("list of times", types.TIME)]
Figure = Annotated[Lazy, Kind("quantity", (), deferred)]
Side = Annotated[SideName, one_of("lower", "upper")]
Method = Annotated[Literal["likelihood", "fisher"], one_of("likelihood", "fisher")]


def _of_fit(given: Mapping[str, Sequence[Checked]]) -> Type:
    fields = dict(_SCORES)
    for node, found in given.get("free", ()):
        for entry, kind in zip(_listed_params(node), found.items, strict=True):
            name = (entry.name if isinstance(entry, ast.Attribute) else entry).text
            if name in fields or name in ("shape", "scale", "median", "sigma"):
                message = f"the fit already has a `{name}`, so this one could not be read by name"
                cure = "list each param once, and rename one that clashes with the life's own"
                raise Refusal("duplicate-name", message, cure, entry.span)
            if kind.sort != "quantity":
                message = f"only a quantity can be fitted, but `{name}` is {kind.described}"
                raise Refusal("unit-mismatch", message, "take it out of `free`", entry.span)
            fields[name] = kind
    return Type("life", given["c"][0].type.dimension, fields=tuple(fields.items()))


@builtin("evidence", returns=_of_fit)
def fit_weibull(
    call: Call, c: Campaign, free: Params | None = None, shape: Positive | None = None
) -> Fit:
    """The most likely Weibull life in use, from failures and survivors.

    It can be a part's `life`, and has `.shape`, `.scale`, `.median`, `.log_likelihood` and `.aic`.
    The params in `free` are those of the acceleration that are fitted too, and each is read by
    its name, as in `.ea`. With a given `shape` it is Weibayes, which has a `bound` even with no
    failure.
    """
    return _fit(call, c, "weibull", free or (), shape)


@builtin("evidence", returns=_of_fit)
def fit_lognormal(call: Call, c: Campaign, free: Params | None = None) -> Fit:
    """The most likely lognormal life in use: as `fit_weibull`, with `.median` and `.sigma`."""
    return _fit(call, c, "lognormal", free or (), None)


def _fit(
    call: Call,
    record: Record,
    family: Literal["weibull", "lognormal"],
    free: tuple[Slot, ...],
    shape: Scalar | None,
) -> Fit:
    from reldsl.evaluation import fits

    checker = call.evaluator.checker
    time_scale = time_scales.campaign_time_scale(checker, record.definition)
    if time_scale not in checker.time_scales.get(id(call.arguments["c"][0]), {units.TIME}):
        message = f"`{record.name}` is in {units.TIME_SCALES[time_scale]}, which is not known here"
        raise call.refuse("c", message, "name the campaign itself in the fit", "unit-mismatch")
    selections.note_fit(call.evaluator, record)
    try:
        if shape is not None and value_of(shape) is None:
            raise fits.MissingValue([shape])
        model = fits.FitRequest(family, free, None if shape is None else number(shape))
        found = fits.campaign_fit(call.evaluator, record, model)
    except fits.MissingValue as waiting:
        first, second = (call.result(None, waiting.inputs) for _ in range(2))
        names = [*dict(_SCORES), *(param.name for _, param in free)]
        kind = distributions.Weibull if family == "weibull" else distributions.Lognormal
        fields: dict[str, Scalar] = {name: call.result(None, waiting.inputs) for name in names}
        return Fit(kind(first if shape is None else shape, second), fields)
    fits.note_asked(call, found)
    return fits.fitted_life(call, found, shape)


@builtin("evidence", returns=_GROWTH)
def fit_growth(call: Call, times: Times, end: Duration | None = None) -> Fit:
    """The Crow-AMSAA growth curve of one repaired system, from its cumulative failure times.

    A `.shape` below 1 means growth, and `.mtbf` is the MTBF reached at the `end` of the test.
    Without `end`, the test ended at the last failure. By the time t, (t/`.scale`)^`.shape`
    failures are expected.
    """
    from reldsl.evaluation import estimates, fits

    inputs = [*times, *([] if end is None else [end])]
    if any(value_of(one) is None for one in inputs):
        return Fit(None, {name: call.result(None, inputs) for name, _ in _GROWTH.fields})
    found = fits.growth_estimates(call, [*map(number, times)], None if end is None else number(end))
    assert found.fit is not None
    shape, mtbf = map(exp, estimates.terms(call, found, inputs))
    last = max(times, key=number) if end is None else end
    scale = div(last, power(div(last, mul(shape, mtbf)), div(ONE, shape)))
    fields: dict[str, Scalar] = {"shape": shape, "mtbf": mtbf, "scale": scale}
    fields["log_likelihood"] = call.result(found.fit.log_likelihood, inputs)
    return Fit(None, fields | {"aic": call.result(found.fit.aic, inputs)})


@builtin("evidence", returns=lambda given: given["x"][0].type)
def bound(
    call: Call, x: Figure, confidence: Chance, side: Side, method: Method = "likelihood"
) -> Scalar:
    """A one-sided confidence bound on any figure that rests on one fit.

    The two sides at 95% make an interval at 90%. `method` is the likelihood ratio or the Fisher
    matrix. Weibayes has chi-square bounds instead, and unless `method` is given, so have a growth
    fit's shape, and Crow's its MTBF. Where the data set no limit, the bound is 0 or infinite.
    """
    from reldsl.evaluation.bounds import bound_of

    return bound_of(call, x, confidence, side, method if "method" in call.arguments else None)
