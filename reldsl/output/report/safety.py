"""A report's account of a system's safety figures."""

from __future__ import annotations

from collections.abc import Iterable, Iterator

from reldsl.analyses.safety import SafetyAnalysis
from reldsl.commands.safety import Safety, answers
from reldsl.diagnostics import Refusal
from reldsl.drawing import pictures
from reldsl.evaluation.evaluation import Evaluation
from reldsl.output import safety as shown
from reldsl.output.report.document import Chapter, Element, Heading, Note, Picture, table

_SIZE = (8.5, 3.3)


def safety_elements(safety: Safety, name: str, time: float, picture: str | None) -> list[Element]:
    """`picture` is the name for the saw-tooth, if pictures are wanted."""
    rows = shown.key_figures(safety, time)
    found: list[Element] = [Heading("Safety")]
    found += [table(["figure", "value", "remark"], [[*row] for row in rows])] * bool(rows)
    found += [Note(note, "doubt") for note in shown.notes_of(safety)]
    if picture and "pfd" in safety.figures:
        from reldsl.drawing.saw_tooth import saw_tooth

        title, analysis = f"PFD of {name}", SafetyAnalysis(safety.block)
        try:
            drawn = pictures.rendered(
                lambda axes: saw_tooth(axes, analysis, safety.over, title), "svg", _SIZE, picture
            )
            found.append(Picture(picture, title, drawn.decode()))
        except Refusal as refusal:
            found.append(Note(f"No picture of the PFD is shown: {refusal.message}."))
    return [*found, *_tables(shown.tables(safety))]


def questions_chapters(evaluation: Evaluation, in_chapters: list[Safety]) -> list[Chapter]:
    elements = list(_tables(shown.answer_tables(answers(evaluation, in_chapters))))
    return [Chapter("Safety figures", "behind the reports", elements)] if elements else []


def _tables(tables: Iterable[shown.SafetyTable]) -> Iterator[Element]:
    for one in tables:
        yield Heading(one.title)
        yield table(one.header, [[*row] for row in one.rows])
        yield from map(Note, one.notes)
