"""From a campaign, and the fit that the model asks of it, to what its pictures are drawn from."""

from __future__ import annotations

from contextlib import suppress

import numpy as np

from reldsl import units
from reldsl.analyses.life_data.likelihood import FamilyName
from reldsl.commands.campaigns import display_unit
from reldsl.commands.fits import level_names
from reldsl.commands.params import declared_unit
from reldsl.diagnostics import Refusal
from reldsl.drawing import labels
from reldsl.drawing.life_subjects import LifeSubject
from reldsl.evaluation import figures, fits
from reldsl.evaluation.evaluation import Evaluation
from reldsl.evaluation.fits import FitRequest
from reldsl.evaluation.values import Record
from reldsl.scalars.arrays import Array
from reldsl.scalars.terms import no_value


def _model(evaluation: Evaluation, campaign: Record, family: FamilyName | None) -> FitRequest:
    """The model's own fit of that family, or else one with the same free params."""
    evaluator = evaluation.evaluator
    asked = [
        one.model
        for one in fits.fits_asked(evaluator)
        if evaluator.key_of(one.levels.record.scope) == evaluator.key_of(campaign.scope)
    ]
    own = next((model for model in asked if family in (None, model.family)), None)
    return own or FitRequest(family or "weibull", asked[0].free if asked else ())


def life_subject(
    evaluation: Evaluation, campaign: Record, family: FamilyName | None
) -> LifeSubject:
    """Evaluate the model first, so that its fits are known. With no `family`, it is the model's."""
    evaluator, model, fit = evaluation.evaluator, _model(evaluation, campaign, family), None
    try:
        with suppress(Refusal):
            found = fits.campaign_fit(evaluator, campaign, model)
            fit, levels = found.fit, found.levels
        if fit is None:
            levels = fits.levels_of(evaluator, campaign)[0]
    except fits.MissingValue as waiting:
        raise no_value(waiting.inputs) from None
    if not levels.data.failures:
        message = f"`{campaign.name}` has no failure, so a plot of its lives would be empty"
        raise Refusal("no-answer", message, "`reldsl eval` gives its bounds")

    def log_speeds(free: Array) -> Array:
        return np.asarray(levels.law(free)[0] + levels.log_speed(free))

    said = []
    for (_, param), value in zip(model.free, fit.free_values, strict=True) if fit else ():
        shown, name = figures.display_unit(evaluation.type_of(param), declared_unit(param))
        said.append(f"{param.name} {labels.figure(shown.from_base(float(value)))} {name}".rstrip())
    unit = display_unit(levels.tests)
    scale = labels.Scale(unit, float(units.UNITS[unit].scale))
    names = level_names(levels)
    return LifeSubject(
        campaign.name, levels.data, names, log_speeds, model.family, fit, scale, (*said,)
    )


def require_stress_levels(subject: LifeSubject) -> None:
    if len(subject.speeds) == 1 and np.allclose(subject.speeds, 1):
        message = f"all of `{subject.name}` ran at the use conditions, so it has no stress axis"
        raise Refusal("no-answer", message, "give its tests an `acceleration`, or `under`")
    if subject.fit is None:
        message = f"no life fits `{subject.name}`, so there is no line to draw"
        raise Refusal("no-answer", message, "`reldsl eval` says why, if the model asks for the fit")
