"""A report's chapters on each campaign, with its data, its fits and their plots."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import partial
from typing import TYPE_CHECKING

from reldsl.commands.campaigns import CampaignReport
from reldsl.commands.fits import FitReport
from reldsl.commands.report import Report
from reldsl.drawing import pictures
from reldsl.drawing.life_subjects import LifeSubject
from reldsl.drawing.subjects import Options
from reldsl.output import campaigns, fits
from reldsl.output.report.document import (
    Cell,
    Chapter,
    Element,
    Heading,
    Note,
    Picture,
    Prose,
    table,
)

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# In inches: as wide as the page, and high enough for a legend of several stress levels.
_SIZE = (8.5, 3.8)


def campaign_chapters(report: Report, draws: bool) -> Iterator[Chapter]:
    others = list(report.fits)
    for number, campaign in enumerate(report.campaigns, 1):
        chapter = _campaign(campaign)
        for fit in [fit for fit in others if fit.name.partition(".")[0] == campaign.name]:
            title, remark = fits.heading(fit)
            chapter.elements += [Heading(title), Note(f"{remark}."), *_fit(fit)]
            others.remove(fit)
        if draws and campaign.name in report.life_data:
            chapter.elements += _plots(report.life_data[campaign.name], number)
        yield chapter
    for number, fit in enumerate(others, 1):
        chapter = Chapter(*fits.heading(fit), _fit(fit))
        if draws and fit.growth is not None:
            from reldsl.drawing.growth import growth

            draw = partial(growth, fit=fit.growth, options=Options())
            chapter.elements.append(_picture(f"growth-{number}", "Reliability growth", draw))
        yield chapter


def _converted(source: campaigns.CampaignTable, *words: str) -> Element:
    """The first column and those named in `words` are text, and the others numbers."""
    rows: list[list[Cell | str]] = [
        [
            Cell("blind", tone="doubt") if at and x == "blind" else x.strip()
            for at, x in enumerate(row)
        ]
        for row in source.rows
    ]
    return table(source.header, rows, tuple(x for x in source.header[1:] if x not in words))


def _campaign(campaign: CampaignReport) -> Chapter:
    said = [campaign.description, campaign.source and f"Source: {campaign.source}"]
    found: list[Element] = [Prose(text) for text in said if text]
    found += [
        _converted(campaigns.tests_table(campaign), "under"),
        Prose(f"Use conditions: {campaigns.use_conditions(campaign)}."),
    ]
    if campaign.bounds:
        found.append(_converted(campaigns.bounds_table(campaign)))
    if campaign.mechanisms:
        found.append(_converted(campaigns.mechanisms_table(campaign), ""))
    found += map(Note, campaign.notes)
    for account in campaign.files:
        found.append(Prose(f"{campaigns.account_title(account)}."))
        found.append(_converted(campaigns.account_table(account), "taken as"))
    return Chapter(
        campaign.name, f"campaign on {campaign.of}" if campaign.of else "campaign", found
    )


def _fit(fit: FitReport) -> list[Element]:
    notes = [Note(text, "doubt") if doubt else Note(text) for text, doubt in fits.findings(fit)]
    return [_converted(fits.estimates_table(fit), "method"), *notes]


def _picture(file: str, title: str, draw: Callable[[Axes], object]) -> Picture:
    return Picture(file, title, pictures.rendered(draw, "svg", _SIZE, file).decode())


def _plots(subjects: list[LifeSubject], number: int) -> list[Element]:
    """The model's own family comes first."""
    from reldsl.drawing.life_stress import life_stress
    from reldsl.drawing.probability import probability

    found: list[Element] = [
        _picture(
            f"campaign-{number}-{one.family}",
            f"{one.family.capitalize()} plot of {one.name}",
            partial(probability, subjects=[one], options=Options()),
        )
        for one in subjects
    ]
    if (own := subjects[0]).fit is not None and len(own.speeds) > 1:
        draw = partial(life_stress, subject=own, options=Options())
        found.append(
            _picture(f"campaign-{number}-stress", f"Life against stress in {own.name}", draw)
        )
    return found
