"""The pictures of `reldsl plot` that show life data."""

from __future__ import annotations

from typing import Literal, assert_never

from reldsl.analyses.life_data.growth import GrowthFit
from reldsl.checks import types
from reldsl.cli.common import Run
from reldsl.commands.life_subjects import life_subject, require_stress_levels
from reldsl.diagnostics import Refusal
from reldsl.drawing import pictures
from reldsl.drawing.growth import growth
from reldsl.drawing.life_stress import life_stress
from reldsl.drawing.probability import probability
from reldsl.drawing.subjects import Options
from reldsl.evaluation.estimates import fitted_in
from reldsl.evaluation.evaluation import Evaluation
from reldsl.evaluation.fits import growth_fits_asked
from reldsl.evaluation.values import Fit, narrowed

LifeKind = Literal["weibull", "lognormal", "life-stress"]


def _find_fits(evaluation: Evaluation) -> None:
    """An error elsewhere in the model does not stand in the way of a look at the data."""
    errors = dict(evaluation.errors)
    _ = evaluation.blocks, evaluation.reports, evaluation.requirements
    evaluation.errors = errors


def campaign_plot(
    run: Run, evaluation: Evaluation, names: list[str], kind: LifeKind, options: Options, form: str
) -> bytes:
    _find_fits(evaluation)
    subjects = []
    for name in names:
        with run.usage():
            query = evaluation.query(name, "NAME")
            if query.type.sort != "campaign":
                raise types.mismatch("a plot of life data", types.CAMPAIGN, query.type, name)
            if kind == "life-stress" and names[1:]:
                raise Refusal("out-of-range", "a life-stress plot shows one campaign", "name one")
        record = evaluation.record(query)
        with evaluation.error_boundary(record.definition.label.span):
            subject = life_subject(evaluation, record, None if kind == "life-stress" else kind)
            subjects.append(subject._replace(name=name))
            if kind == "life-stress":
                require_stress_levels(subject)
            if subject.scale != subjects[0].scale:
                message = f"`{name}` is in {subject.scale.name}, but `{names[0]}` is not"
                raise Refusal("unit-mismatch", message, "draw them in two pictures")
            if subject.scale.name != "h" and (options.since or options.until):
                message = (
                    f"`--since` and `--until` are times, but `{name}` is in {subject.scale.name}"
                )
                raise Refusal("unit-mismatch", message, "leave them out")
    match kind:
        case "life-stress":
            return pictures.rendered(lambda axes: life_stress(axes, subjects[0], options), form)
        case "weibull" | "lognormal":
            return pictures.rendered(lambda axes: probability(axes, subjects, options), form)
        case _:
            assert_never(kind)


def growth_plot(
    run: Run, evaluation: Evaluation, names: list[str], options: Options, form: str
) -> bytes:
    """Of the fit that is named, or else of the model's only one."""
    with run.usage():
        queries = [evaluation.query(name, "NAME") for name in names]
        if queries and queries[0].type.sort != "growth":
            raise types.mismatch("a growth plot", types.Type("growth"), queries[0].type, names[0])
    if queries:
        fields = narrowed(evaluation.answer(queries[0]), Fit).fields
        found = [term.estimates for term in fitted_in([fields["shape"]])][-1:] * len(queries)
    else:
        _ = evaluation.blocks, evaluation.reports, evaluation.requirements
        found = growth_fits_asked(evaluation.evaluator)
    if not found and evaluation.errors:
        run.finish()
    with run.usage():
        if len(found) != 1:
            message = f"a growth plot shows one fit, but there are {len(found)}"
            cure = "declare it as `param name = fit_growth(…)`, and give that name"
            raise Refusal("missing-value", message, cure)
    fit = narrowed(found[0].fit, GrowthFit)
    return pictures.rendered(lambda axes: growth(axes, fit, options), form)
