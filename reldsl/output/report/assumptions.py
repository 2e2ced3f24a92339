"""What a report's figures take for granted. Only what bears on this model is said."""

from __future__ import annotations

from collections.abc import Iterator

from reldsl.commands.report import Report
from reldsl.output import assumptions as ranked
from reldsl.output import numbers
from reldsl.output.report.document import Element, Heading, Note, table
from reldsl.structure import blocks
from reldsl.structure.blocks import BurnIn, Crews, DutyCycle, Group, Part, Standby, Tested
from reldsl.structure.ccf import CcfMember

_METHODS = {
    "exact": "`calculated` comes from a closed form, or is worked out directly in floating point",
    "quadrature": "`quadrature` is a numerical integral, to six digits or more",
    "simulation": "`simulation` is a Monte Carlo estimate, given ± one standard error",
}


def guesses(report: Report) -> Iterator[Element]:
    """Each system's guessed inputs in their order, and its parts that lie beyond a handbook."""
    for ranking in filter(None, (system.ranking for system in report.systems)):
        name = ranking.summary.name
        if ranking.swings or ranking.notes:
            yield Heading(f"Guessed inputs of {name}, by how far each could move the result")
        if ranking.swings:
            header, rows = ranked.swing_table(ranking)
            yield table(header, [[*row] for row in rows], tuple(header[3:]))
            yield Note(ranked.HOW_TO_RANK)
        yield from (Note(text, "doubt") for text in [*ranked.problems(ranking), *ranking.notes])
        if ranking.to_replace:
            header, rows = ranked.replaceable_table(ranking)
            yield Heading(f"Parts of {name} to replace with makers' figures")
            yield table(header, [[*row] for row in rows], tuple(header[3:]))
            yield Note(ranked.HOW_TO_REPLACE)


def assumptions(report: Report) -> Iterator[str]:
    lives = [system.subject.life for system in report.systems]
    every = [block for life in lives for block in blocks.walk(life.block)]
    groups = [block for block in every if isinstance(block, Group)]
    kinds = set(map(type, every))
    # One part is the same kind under other conditions, or in another system.
    rows = {row.part.key: row for system in report.systems for row in system.parts}.values()
    summaries = [system.summary for system in report.systems if system.summary]
    exceptions = {
        "a common cause": any(group.beta is not None for group in groups) or CcfMember in kinds,
        "a correlation": any(group.correlation is not None for group in groups),
        "standby": Standby in kinds,
    }
    if kinds - {Part}:
        named = " or ".join(name for name, applies in exceptions.items() if applies)
        but = f", except where the model gives {named}" if named else ""
        yield f"Parts fail independently{but}. An item that is used in several places is one item."
    if not all(life.has_life for life in lives):
        yield (
            "With negation or a probability curve, a failure can be undone. R(t) is then the "
            "chance of working at that time, and there is no MTBF or hazard."
        )
    if any(not summary.is_timeless for summary in summaries):
        yield (
            "R(t), the hazard, MTBF and B10 count from new, with no repair. "
            f"The mission time is {numbers.duration(report.time)}."
        )
    if any(row.rate is not None for row in rows):
        yield "A part with a constant rate neither wears out nor fails early."
    if Standby in kinds:
        yield (
            "In a standby group, the switch is tried once at each failure of the member in "
            "service, and the group fails if it does not work."
        )
    if DutyCycle in kinds:
        yield "An item with a duty cycle does not age while it is off."
    if BurnIn in kinds:
        yield "Items that fail during a burn-in are discarded, and time starts at its end."
    if any("availability" in summary.figures for summary in summaries):
        but = " outside `crews`" * (Crews in kinds)
        yield f"For availability, each part{but} is repaired by itself, with no wait for a crew."
        if Standby in kinds:
            yield (
                "In a repaired standby group, the first members that work are in service. After a "
                "failed take-over the group is down until one of its members is repaired."
            )
        if exceptions["a common cause"]:
            yield "A common cause of `beta` is repaired in the longest down time of its members."
    if Crews in kinds:
        yield "Repair crews take the parts in the order in which they failed."
    if any(isinstance(block, Part) and block.chain is not None for block in every):
        yield (
            "A Markov chain is followed as written, its own repairs included: for R(t), the "
            "hazard, MTBF and B10 until it first enters a down state, and for availability "
            "throughout."
        )
    if Tested in kinds:
        yield (
            "A proof test takes no time and does no harm, and always misses the same failures. "
            "PFD and PFH count the dangerous modes; availability counts all, and waits for a test "
            "to find those that are undetected."
        )
    if any(summary.safety for summary in summaries):
        yield "reldsl is not qualified to any standard."
    if report.campaigns:
        yield "A campaign's bounds are chi-square bounds on a constant rate, at use conditions."
    if unsourced := sum(not row.sources for row in rows):
        some = f"{unsourced:,} of the {len(rows):,} kinds of part"
        yield f"No source is given for {some if unsourced < len(rows) else 'any part'}."
    figures = [figure for summary in summaries for figure in summary.figures.values()]
    used = {figure.method for figure in [*figures, *report.evaluation.reports.values()]}
    if used:
        yield f"Methods: {'; '.join(text for name, text in _METHODS.items() if name in used)}."
        yield "A method says how a figure follows from the model, and not how true the model is."
    yield "A year is 8760 h. One FIT is one failure in 10⁹ h, and one FPMH is one in 10⁶ h."
