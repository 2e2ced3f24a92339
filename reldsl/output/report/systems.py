"""A report's chapters on each system."""

from __future__ import annotations

from dataclasses import replace

from reldsl.analyses.reliability import ReliabilityAnalysis
from reldsl.commands.report import SystemReport
from reldsl.commands.summary import EVERY_FAILURE, Summary
from reldsl.diagnostics import Refusal
from reldsl.drawing import labels, pictures
from reldsl.drawing.subjects import Options
from reldsl.output import results, uncertainty
from reldsl.output.formulas.sheet import RELIABILITY, sheet_of
from reldsl.output.report.document import (
    Cell,
    Chapter,
    Element,
    Formulas,
    Heading,
    KeyFigures,
    Note,
    Picture,
    Prose,
    table,
)
from reldsl.output.report.safety import safety_elements
from reldsl.structure import census
from reldsl.structure.blocks import Part
from reldsl.wording import counted, method_name

# In inches. The page is as wide as `_FULL`.
_FULL, _HALF = (8.5, 3.3), (4.2, 3.0)
_MISSIONS = 20
_TITLES = {"diagram": "Block diagram of", "states": "State diagram of", "pareto": "Contributors to"}


def system_chapter(system: SystemReport, number: int, time: float, draws: bool) -> Chapter:
    """`number` tells its pictures from those of other chapters."""
    subject, summary = system.subject, system.summary
    life = subject.life
    outlasted = summary is not None and _is_outlasted(life, time)

    def picture(kind: str, half: bool = False) -> list[Element]:
        name, title = (
            f"{number}-{kind}",
            f"{_TITLES.get(kind, f'{kind.capitalize()} of')} {subject.name}",
        )
        if not draws:
            return []
        # A mission that outlasts the system would leave its life a sliver at the left.
        options = Options(None if outlasted and kind in pictures.CURVES else time)
        if kind == "reliability" and summary and _is_young(summary):
            options = options._replace(until=_MISSIONS * time)
        try:
            drawn = pictures.picture(
                kind, [subject], options, "svg", _HALF if half else _FULL, name
            )
        except Refusal as refusal:
            return [Note(f"No {kind} picture is shown: {refusal.message}.")]
        return [Picture(name, title, drawn.decode(), half)]

    is_part = isinstance(life.block, Part)
    remark = "part" if is_part else f"system of {counted(census.count(life.block), 'part')}"
    is_chain = isinstance(life.block, Part) and life.block.chain is not None
    remark = "Markov chain" if is_chain else remark
    found: list[Element] = [*map(Prose, system.description)]
    overall: list[Element] = []
    if summary is None:
        overall.append(Note(f"No figures are shown: {system.why_not}.", "doubt"))
    else:
        figures = [
            (label, text, method_name(figure.method))
            for label, text, figure in results.key_figures(summary)
        ]
        overall += [KeyFigures(figures), *map(Note, summary.notes)]
    if outlasted:
        overall.append(Note("Hardly any survive this mission: set a shorter one with `--time`."))
    diagram = picture("diagram") if not is_part else picture("states") if is_chain else []
    safety: list[Element] = []
    if summary is not None and summary.safety:
        saw_tooth = f"{number}-pfd" if draws else None
        safety = safety_elements(summary.safety, subject.name, time, saw_tooth)
    if leads_with_safety := summary is not None and summary.leads_with_safety:
        found += [*safety, *diagram, Heading("Reliability"), *overall]
    else:
        found += [*overall, *diagram, *safety]
    if isinstance(system.derivation, str):
        found.append(Note(f"No formulas are shown: {system.derivation}."))
    else:
        sheet = sheet_of(subject.name, system.derivation, time)
        if life.is_timeless:
            sheet = replace(sheet, quantities=[RELIABILITY])
        found += [Heading("Formulas"), Formulas(sheet)]
    if summary is not None and not life.is_timeless:
        curves = [*picture("reliability", True), *picture("unreliability", True)]
        curves += picture("hazard") if life.rate is None else []
        found += [Heading("Curves"), *curves] if curves else []
    if summary is not None and (ranked := results.ranked(summary)):
        shown = picture("pareto")
        if not shown:
            rows: list[list[Cell | str]] = [[n, labels.percent(share)] for n, share in ranked[:12]]
            measure = results.ranking_title(summary)
            shown = [table(["item", measure], rows, (measure,))]
            shown += [Note(EVERY_FAILURE)] * leads_with_safety
        found += [Heading("Contributors"), *shown]
    if summary is not None:
        found += _uncertainty(summary, f"{number}-tornado", draws)
    return Chapter(subject.name, remark, found)


def _uncertainty(summary: Summary, name: str, draws: bool) -> list[Element]:
    spread, time = summary.uncertainty, results.mission_of(summary)
    if spread is None:
        return []
    header, *rows = uncertainty.range_rows(spread, time)
    elements: list[Element] = [
        Heading("Uncertainty"),
        Prose(f"{uncertainty.range_title(spread)}:"),
        table(["figure", *header[1:]], [[*row] for row in rows], tuple(header[1:])),
    ]
    if not spread.swings:
        return elements
    if not draws:
        swings = table(["input", "range"], [[*row] for row in uncertainty.swing_rows(spread)], ())
        return [*elements, Prose(f"{uncertainty.swing_title(spread, time)}:"), swings]
    title = f"Uncertain inputs of {summary.name}"
    drawn = uncertainty.tornado_picture(spread, time, title, "svg", name)
    return [*elements, Picture(name, title, drawn.decode())]


def _is_young(summary: Summary) -> bool:
    """Whether its whole life, which the plot beside shows, would dwarf the mission."""
    b10 = summary.figures.get("b10")
    return b10 is not None and float(b10) > _MISSIONS * summary.time > 0


def _is_outlasted(life: ReliabilityAnalysis, time: float) -> bool:
    try:
        return time > 2 * life.b_life(0.99).value > 0
    except Refusal:
        return False
